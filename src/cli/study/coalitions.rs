//! `study schedule`, `study coalition` and `study game`.

use std::path::Path;

use crate::cli::options::{OutputOptions, ScenarioOptions};
use crate::cli::print::{self, count, figure};
use crate::error::Result;
use crate::study::{coalition, game, schedule};

fn setting(real_time: bool, beta: f64, effort: &str) -> String {
    format!("real time {}, beta {beta}, {effort} effort", if real_time { "on" } else { "off" })
}

pub(super) fn study_schedule(
    scenario: &ScenarioOptions,
    members: &[String],
    output: &OutputOptions,
) -> Result<()> {
    let scenario = scenario.load(|loader| loader)?;
    let name = format!("{}-schedule", scenario.name());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("scheduling", || schedule::run(&scenario, members, folder))?;
    print::warnings(&summary.warnings);
    let lines = [
        (
            "Setting",
            format!(
                "{}, {}",
                count(summary.scenarios, "scenario", "scenarios"),
                setting(summary.real_time, summary.beta, summary.effort)
            ),
        ),
        (
            "Objective",
            format!(
                "{}; no schedule passes {}",
                figure(summary.objective, 2),
                figure(summary.upper_bound, 2)
            ),
        ),
        ("Expected profit", figure(summary.expected_profit, 2)),
        ("CVaR", format!("{} at alpha {}", figure(summary.cvar, 2), summary.alpha)),
    ];
    output.conclude(&name, &summary, &print::panel(&format!("The schedule of {}", summary.members), &lines))
}

pub(super) fn study_coalition(
    scenario: &ScenarioOptions,
    thorough: bool,
    output: &OutputOptions,
) -> Result<()> {
    let scenario = scenario.load(|loader| loader)?;
    let name = format!("{}-coalition", scenario.name());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("valuing coalitions", || coalition::run(&scenario, thorough, folder))?;
    print::warnings(&summary.warnings);
    let surplus = |case: &coalition::Case| {
        let [surplus, lower, upper] =
            [case.surplus, case.surplus_lower, case.surplus_upper].map(|money| figure(money, 2));
        format!(
            "{surplus} (solver's bounds {lower} to {upper}) with {}",
            setting(case.real_time, case.beta, case.effort)
        )
    };
    let mut lines = vec![("Surplus", surplus(&summary.case))];
    lines.extend(game_lines(&summary.game));
    lines.push(("Best partition", summary.best_partition.join(", ")));
    for (outsiders, verdict) in &summary.stability {
        lines
            .push(("Stability", format!("if outsiders {outsiders}, the shares are {}", core_check(verdict))));
    }
    let other_cases = summary.cases.iter().filter(|_| summary.cases.len() > 1);
    lines.extend(other_cases.map(|case| ("Four cases", surplus(case))));
    output.conclude(
        &name,
        &summary,
        &print::panel(&format!("The coalitions of {}", summary.game.players.join(", ")), &lines),
    )
}

pub(super) fn study_game(file: &Path, output: &OutputOptions) -> Result<()> {
    let name = format!("{}-game", file.file_stem().unwrap_or_default().display());
    let (summary, warnings) = game::run(file, output.folder(&name)?)?;
    print::warnings(&warnings);
    output.conclude(
        &name,
        &summary,
        &print::panel(&format!("The game of {}", summary.players.join(", ")), &game_lines(&summary)),
    )
}

fn game_lines(game: &game::Summary) -> Vec<(&'static str, String)> {
    let epsilon = game
        .least_core_epsilon
        .map_or(String::new(), |epsilon| format!("; least-core epsilon {}", figure(epsilon, 4)));
    let mut lines = vec![
        ("Value", format!("{} together", figure(game.value, 2))),
        ("Core", format!("{}{epsilon}", if game.core_empty { "empty" } else { "not empty" })),
    ];
    for (label, verdict) in [("Shapley", &game.rules["shapley"]), ("Nucleolus", &game.rules["nucleolus"])] {
        let shares: Vec<String> = game
            .players
            .iter()
            .zip(&verdict.allocations)
            .map(|(player, &share)| format!("{player} {}", figure(share, 2)))
            .collect();
        lines.push((label, shares.join(", ")));
        lines.push((label, core_check(verdict)));
    }
    lines
}

fn core_check(verdict: &game::Verdict) -> String {
    verdict
        .would_leave
        .as_ref()
        .zip(verdict.leaving_gain)
        .map_or("in the core".to_owned(), |(group, gain)| {
            format!("not in the core: {group} would gain {} by leaving", figure(gain, 2))
        })
}
