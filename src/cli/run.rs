//! `run`: simulate, show progress, and close with what a reader wants to know.

use std::io::IsTerminal;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use super::account::account;
use super::options::{OutputOptions, ScenarioOptions};
use super::print;
use crate::error::Result;
use crate::sim::Simulation;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Simulate this many days, in place of the scenario's
    #[arg(long, value_name = "N")]
    days: Option<u32>,
    /// Use this seed, in place of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    output: OutputOptions,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let changes = [("simulation.days", arguments.days.map(u64::from)), ("simulation.seed", arguments.seed)];
    let changes = changes.into_iter().filter_map(|(key, value)| Some((key, value?)));
    let scenario = arguments
        .scenario
        .load(|loader| changes.fold(loader, |loader, (key, value)| loader.set(key, value)))?;
    let mut simulation = Simulation::new(&scenario)?;
    simulation.record(arguments.output.folder(scenario.name())?)?;

    let days = scenario.days();
    let style = ProgressStyle::with_template("day {pos}/{len} {wide_bar} {elapsed}, about {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(days.into()).with_style(style);
    bar.tick();
    while let Some(day) = simulation.step().inspect_err(|_| bar.finish_and_clear())? {
        bar.inc(1);
        if !std::io::stderr().is_terminal() && day.day % days.div_ceil(10).max(5) == 0 {
            print::aside(format_args!("day {} of {days}", day.day));
        }
    }
    bar.finish_and_clear();
    if let days @ 1.. = simulation.summary().days_at_node_limit {
        let gap = 100.0 * simulation.summary().commitment_gap.unwrap_or_default();
        let days = print::count(days as usize, "day", "days");
        print::warnings(&[format!(
            "on {days} the search for a commitment stopped at its node limit, with a gap of up to {gap:.3}%; gaps.csv has each, and solver.commitment_nodes allows more"
        )]);
    }
    arguments.output.conclude(
        scenario.name(),
        simulation.summary(),
        &account(&scenario, simulation.summary()),
    )
}
