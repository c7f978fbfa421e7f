//! `sweep`: many runs with progress, and their main effects.

use std::io::IsTerminal;
use std::num::NonZero;
use std::path::PathBuf;

use clap::Args;

use super::interrupt::Interrupt;
use super::options::{OutputOptions, ScenarioOptions, key_and_value};
use super::print::{self, count};
use crate::error::{Error, Result};
use crate::report;
use crate::scenario::Experiment;
use crate::sweep::{Grid, Start, Summary, Sweep};

const SHOWN: [&str; 12] = [
    "gain",
    "mean_price",
    "observed.mae",
    "observed.correlation",
    "window.paid_price",
    "regret",
    "production_cost",
    "shed_mwh",
    "lerner",
    "realised_surplus",
    "validated_surplus",
    "surplus",
];
const MOST_SETTINGS_SHOWN: usize = 12;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// A key and its values, as in risk.beta=0,0.5; may be repeated. The key `config` takes files to lay over the scenario
    #[arg(long, value_name = "KEY=A,B,C", value_parser = key_and_value)]
    vary: Vec<(String, String)>,
    /// How many seeds each setting gets, from the scenario's on [default: 10]
    #[arg(long, value_name = "N")]
    seeds: Option<u32>,
    /// Simulate this many days, in place of the scenario's
    #[arg(long, value_name = "N")]
    days: Option<u32>,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Make only the I-th of every N runs. Shards may share a folder, and the last to end writes the effects
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
    /// Take the runs of shards that had folders of their own, and make any that are missing
    #[arg(long, value_name = "DIR", num_args = 1..)]
    merge: Vec<PathBuf>,
    /// Keep the runs that the folder has, and make the rest
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    #[command(flatten)]
    output: OutputOptions,
}

/// Job arrays count from 0 or from 1, so 0 is the same shard as N.
fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    parts
        .filter(|&(index, count)| count > 0 && index <= count)
        .ok_or("expected I/N with I from 1 to N, such as 2/8")
}

/// Splits at commas that are in neither brackets nor quotes.
fn values(text: &str) -> Vec<String> {
    let (mut depth, mut is_quoted) = (0, false);
    let is_separator = |character: char| {
        is_quoted ^= character == '"';
        depth += i32::from(!is_quoted)
            * (i32::from("[{".contains(character)) - i32::from("]}".contains(character)));
        character == ',' && depth == 0 && !is_quoted
    };
    text.split(is_separator).map(|value| value.trim().to_owned()).collect()
}

pub(super) fn sweep(arguments: &Arguments) -> Result<()> {
    let Arguments { scenario, vary, seeds, days, jobs, shard, merge, resume, output } = arguments;
    let loader = days.iter().fold(scenario.loader(), |loader, days| loader.set("simulation.days", days));
    let grid = Grid::new(
        loader,
        Experiment {
            vary: vary.iter().map(|(key, text)| (key.trim().to_owned(), values(text))).collect(),
            seeds: *seeds,
        },
    )?;
    print::warnings(&grid.provenance.warnings);
    let name = format!("{}-sweep", grid.plan.name);
    let start = match shard {
        _ if output.force => Start::Replace,
        Some(_) => Start::Share,
        None if *resume || !merge.is_empty() => Start::Resume,
        None => Start::Fresh,
    };
    let (path, interrupt) = (output.path(&name), Interrupt::catch()?);
    let sweep = Sweep::open(grid, &path, start)?;
    sweep.merge(merge)?;
    let mut runs = sweep.pending()?;
    runs.retain(|run| shard.is_none_or(|(index, count)| (run + 1) % count == index % count));

    let bar = print::progress("run", runs.len() as u64);
    let done = || {
        bar.inc(1);
        if !std::io::stderr().is_terminal() && bar.position().is_multiple_of(runs.len().div_ceil(20) as u64) {
            print::aside(format_args!("run {} of {}", bar.position(), runs.len()));
        }
    };
    sweep.work(&runs, jobs.map(NonZero::get), &|| interrupt.is_asked(), &done)?;
    drop(bar);
    let summary = sweep.finish(|| report::write(&path))?;
    if interrupt.is_asked() && summary.done < summary.runs {
        return Err(Error::failure(format_args!(
            "interrupted with {} of {} runs kept; the same command with --resume, and without --force, goes on",
            summary.done, summary.runs
        )));
    }
    print::warnings(&summary.warnings);
    output.print(&name, &summary, &account(&summary))?;
    summary.first_error.map_or(Ok(()), |error| {
        Err(Error::failure(format_args!(
            "{} of {} runs failed, and runs.csv has each. The first is {error}",
            summary.failed, summary.runs
        )))
    })
}

fn account(summary: &Summary) -> String {
    let heading = format!(
        "{}: {} by {}",
        summary.name,
        count(summary.settings.len(), "setting", "settings"),
        count(summary.seeds as usize, "seed", "seeds")
    );
    if summary.done < summary.runs {
        return format!(
            "{heading}\n\n  {} of {} runs are in the folder. The effects follow once all are.\n",
            summary.done, summary.runs
        );
    }
    let mut lines = Vec::new();
    // The last days differ from the whole run only where firms adapt, and there regret is measured.
    let has_regret =
        summary.effects.iter().any(|effect| effect.measure == "regret" && effect.level.mean.is_some());
    for measure in SHOWN.into_iter().filter(|&measure| has_regret || measure != "window.paid_price") {
        let effects = || {
            summary
                .effects
                .iter()
                .filter(|effect| effect.measure == measure && effect.setting < MOST_SETTINGS_SHOWN)
        };
        for effect in effects()
            .filter(|_| effects().any(|effect| effect.level.mean != Some(0.0) || measure == "regret"))
        {
            let difference = if effect.setting == 0 {
                String::new()
            } else {
                format!("; from the first {}", report::with_interval(effect.difference.figures()))
            };
            let setting: String = summary
                .keys
                .iter()
                .zip(&summary.settings[effect.setting])
                .map(|(key, value)| format!("{key}={value}  "))
                .collect();
            lines.push((
                measure,
                format!("{setting}{}{difference}", report::with_interval(effect.level.figures())),
            ));
        }
    }
    print::panel(&format!("{heading}, with 95% intervals"), &lines)
}
