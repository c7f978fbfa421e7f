//! `study`: one question answered without a run.

use std::path::{Path, PathBuf};

use clap::Subcommand;

use super::options::{OutputOptions, ScenarioOptions};
use super::print::{self, count, figure};
use crate::error::{Result, listing};
use crate::market::reactive::{Indices, ReactivePrices};
use crate::study::{coalition, dispatch, flow, game, reactive, schedule};

#[derive(Subcommand)]
pub(super) enum Kind {
    /// The DC optimal power flow of a MATPOWER case: its cost and its price at each bus
    Dispatch {
        /// A MATPOWER case (.m)
        case: PathBuf,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// The AC power flow of a MATPOWER case: its voltages, flows and losses
    Flow {
        /// A MATPOWER case (.m)
        case: PathBuf,
        /// Let a bus's voltage go where holding it would pass its units' reactive limits
        #[arg(long)]
        reactive_limits: bool,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// One portfolio's best bids and schedules for a day
    Schedule {
        #[command(flatten)]
        scenario: ScenarioOptions,
        /// The players who bid as one [default: all]
        #[arg(long, value_name = "A,B", value_delimiter = ',')]
        members: Vec<String>,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// The value of every coalition of a scenario's players, their fair shares, and profit against risk
    Coalition {
        #[command(flatten)]
        scenario: ScenarioOptions,
        /// Solve the frontier and all four cases at the scenario's effort, not fast
        #[arg(long)]
        thorough: bool,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// One hour of the reactive-power market, at the network's own loads and active outputs
    Reactive {
        #[command(flatten)]
        scenario: ScenarioOptions,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// The Shapley value, the nucleolus and the core of a cooperative game
    Game {
        /// A table of coalition,value with members joined by +
        file: PathBuf,
        #[command(flatten)]
        output: OutputOptions,
    },
}

pub(super) fn study(kind: &Kind) -> Result<()> {
    match kind {
        Kind::Dispatch { case, output } => study_dispatch(case, output),
        Kind::Flow { case, reactive_limits, output } => study_flow(case, *reactive_limits, output),
        Kind::Schedule { scenario, members, output } => study_schedule(scenario, members, output),
        Kind::Coalition { scenario, thorough, output } => study_coalition(scenario, *thorough, output),
        Kind::Reactive { scenario, output } => study_reactive(scenario, output),
        Kind::Game { file, output } => study_game(file, output),
    }
}

fn study_dispatch(case: &Path, output: &OutputOptions) -> Result<()> {
    let name = format!("{}-dispatch", case.file_stem().unwrap_or_default().display());
    let folder = output.folder(&name)?;
    let result = dispatch::solve(case)?;
    print::warnings(&result.provenance.warnings);
    result.write(folder)?;

    let summary = &result.summary;
    let mut lines = vec![
        ("Cost", format!("{} an hour", figure(summary.objective, 2))),
        (
            "Prices",
            format!("from {} to {} per MWh", figure(summary.min_price, 2), figure(summary.max_price, 2)),
        ),
        ("Congestion", count(summary.binding_branches, "branch binds", "branches bind")),
    ];
    if !summary.feasible {
        lines.push((
            "Infeasible",
            format!(
                "{} MW shed and {} MW spilled",
                figure(summary.shed_mw, 3),
                figure(summary.spilled_mw, 3)
            ),
        ));
    }
    output.conclude(
        &name,
        summary,
        &print::panel(&format!("DC optimal power flow of {}", case.display()), &lines),
    )
}

fn study_flow(case: &Path, reactive_limits: bool, output: &OutputOptions) -> Result<()> {
    let name = format!("{}-flow", case.file_stem().unwrap_or_default().display());
    let flow::Study { summary, warnings, failure } = flow::run(case, reactive_limits, output.folder(&name)?)?;
    print::warnings(&warnings);
    let mut lines = vec![(
        "Converged",
        summary.iterations.map_or("no".to_owned(), |done| {
            format!("in {}", count(done as usize, "iteration", "iterations"))
        }),
    )];
    lines.extend(summary.loss_mw.map(|mw| ("Losses", format!("{} MW", figure(mw, 3)))));
    lines.extend(
        summary
            .min_vm
            .zip(summary.max_vm)
            .map(|(least, most)| ("Voltages", format!("from {least:.4} to {most:.4} per unit"))),
    );
    let limits = summary.buses_at_reactive_limit.zip(summary.buses_past_reactive_limit).map(|(at, past)| {
        if reactive_limits {
            format!("enforced; {} at one", count(at, "bus stands", "buses stand"))
        } else {
            format!("not enforced; {} one", count(past, "bus passes", "buses pass"))
        }
    });
    lines.extend(limits.map(|line| ("Reactive limits", line)));
    output.conclude(
        &name,
        &summary,
        &print::panel(&format!("AC power flow of {}", case.display()), &lines),
    )?;
    failure.map_or(Ok(()), Err)
}

fn study_reactive(scenario: &ScenarioOptions, output: &OutputOptions) -> Result<()> {
    let scenario = scenario.load(|loader| loader)?;

    let name = format!("{}-reactive", scenario.name());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("clearing", || reactive::run(&scenario, folder))?;
    print::warnings(&summary.warnings);
    let causes: Vec<&String> = summary.violations.iter().map(|violation| &violation.cause).collect();
    let violation = if causes.is_empty() {
        "none".to_owned()
    } else {
        format!("{:.6}: {}", summary.violation, listing(&causes, 3))
    };
    if !causes.is_empty() {
        print::warnings(&[format!(
            "nothing feasible was found; holding the voltages at units first, the violation is {violation}"
        )]);
    }
    let named = |names: &[&str], values: &[f64], decimals: usize| {
        names
            .iter()
            .zip(values)
            .map(|(name, &value)| format!("{name} {}", figure(value, decimals)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut lines = vec![
        (
            "Payment",
            format!(
                "{} to {} of {}",
                figure(summary.total_payment, 2),
                summary.selected,
                count(summary.units, "unit", "units")
            ),
        ),
        ("Prices", named(&ReactivePrices::NAMES, &summary.prices.list(), 3)),
        ("Violation", violation),
        ("Indices", named(&Indices::NAMES, &summary.indices.list(), 2)),
    ];
    lines.extend(summary.weighted_mean.map(|mean| ("Indices", format!("weighted mean {}", figure(mean, 3)))));
    lines.extend(summary.hhi.map(|hhi| ("Concentration", format!("HHI {hhi:.4} by unit"))));
    if let Some(stochastic) = &summary.stochastic {
        let expected = stochastic.expected_payment.map_or("none".to_owned(), |payment| figure(payment, 2));
        let (states, covered) =
            (count(stochastic.states, "state", "states"), 100.0 * stochastic.covered_probability);
        lines.push((
            "Outages",
            format!(
                "expected payment {expected} over {states}, which cover {covered:.1}% of the probability"
            ),
        ));
        lines.push((
            "Outages",
            format!(
                "{} with a violation, {} with shed load",
                stochastic.states_with_violation, stochastic.states_with_shed_load
            ),
        ));
    }
    output.conclude(
        &name,
        &summary,
        &print::panel(&format!("The reactive market of {}", scenario.name()), &lines),
    )
}

fn setting(real_time: bool, beta: f64, effort: &str) -> String {
    format!("real time {}, beta {beta}, {effort} effort", if real_time { "on" } else { "off" })
}

fn study_schedule(scenario: &ScenarioOptions, members: &[String], output: &OutputOptions) -> Result<()> {
    let scenario = scenario.load(|loader| loader)?;
    let name = format!("{}-schedule", scenario.name());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("scheduling", || schedule::run(&scenario, members, folder))?;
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

fn study_coalition(scenario: &ScenarioOptions, thorough: bool, output: &OutputOptions) -> Result<()> {
    let scenario = scenario.load(|loader| loader)?;
    let name = format!("{}-coalition", scenario.name());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("valuing coalitions", || coalition::run(&scenario, thorough, folder))?;
    let surplus = |case: &coalition::Case| {
        let [surplus, lower, upper] =
            [case.surplus, case.surplus_lower, case.surplus_upper].map(|money| figure(money, 2));
        format!(
            "{surplus} (bounds {lower} to {upper}) with {}",
            setting(case.real_time, case.beta, case.effort)
        )
    };
    let mut lines = vec![("Surplus", surplus(&summary.case))];
    lines.extend(game_lines(&summary.game));
    lines.push(("Best partition", summary.best_partition.join(", ")));
    lines.extend(summary.cases.iter().map(|case| ("Four cases", surplus(case))));
    output.conclude(
        &name,
        &summary,
        &print::panel(&format!("The coalitions of {}", summary.game.players.join(", ")), &lines),
    )
}

fn study_game(file: &Path, output: &OutputOptions) -> Result<()> {
    let name = format!("{}-game", file.file_stem().unwrap_or_default().display());
    let summary = game::run(file, output.folder(&name)?)?;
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
        let objection = verdict.would_leave.as_ref().zip(verdict.leaving_gain);
        lines.push((
            label,
            objection.map_or("in the core".to_owned(), |(group, gain)| {
                format!("not in the core: {group} would gain {} by leaving", figure(gain, 2))
            }),
        ));
    }
    lines
}
