//! `run`: simulate, show progress, and close with what a reader wants to know.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use clap::Args;

use super::account::account;
use super::interrupt::Interrupt;
use super::options::{OutputOptions, ScenarioOptions};
use super::print;
use crate::error::{Error, Result};
use crate::report::{self, Digest};
use crate::sim::Simulation;

/// The least time between two checkpoints, and how many times as long as the last one took.
const LEAST_BETWEEN_SAVES: Duration = Duration::from_millis(200);
const WORK_PER_SAVE: u32 = 50;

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
    /// Go on with the run in the results folder, from its last checkpoint
    #[arg(long, conflicts_with = "force")]
    resume: bool,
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
    let (output, name) = (&arguments.output, scenario.name());
    let interrupt = Interrupt::catch()?;
    let finished = if arguments.resume {
        simulation.resume_in(output.folder_to_resume(name)?)?
    } else {
        simulation.record(output.folder(name)?).map(|()| None)?
    };
    match (&finished, simulation.summary().days) {
        (Some(_), _) => print::aside("the run is finished already"),
        (None, 0) if arguments.resume => print::aside("there is no checkpoint, so the run starts from day 1"),
        (None, 0) => {}
        (None, day) => print::aside(format_args!("going on after day {day}")),
    }
    let mut digest =
        (finished.is_none() && simulation.summary().days == 0).then(|| Digest::watching(&scenario));
    let summary = match finished {
        Some(summary) => summary,
        None => simulate(&mut simulation, scenario.days(), &interrupt, &mut digest)
            .map(|()| simulation.summary().clone())?,
    };
    print::warnings(&summary.warnings);
    report::write_with(&output.path(name), digest)?;
    output.print(name, &summary, &account(&scenario, &summary))
}

/// The days that are left, with progress and checkpoints.
fn simulate(
    simulation: &mut Simulation,
    days: u32,
    interrupt: &Interrupt,
    digest: &mut Option<Digest>,
) -> Result<()> {
    let bar = print::progress("day", days.into()).with_position(simulation.summary().days.into());
    bar.reset_eta();
    let mut next_save = Instant::now() + LEAST_BETWEEN_SAVES;
    while let Some(rows) = simulation.step()? {
        digest.iter_mut().for_each(|digest| digest.add(rows));
        let day = rows.day;
        bar.inc(1);
        if !std::io::stderr().is_terminal() && day % days.div_ceil(10).max(5) == 0 {
            print::aside(format_args!("day {day} of {days}"));
        }
        let (now, stops) = (Instant::now(), interrupt.is_asked() && day < days);
        if stops || now >= next_save {
            simulation.checkpoint()?;
            next_save = Instant::now() + LEAST_BETWEEN_SAVES.max(WORK_PER_SAVE * now.elapsed());
        }
        if stops {
            return Err(Error::failure(format_args!(
                "interrupted after day {day} of {days}, which is saved; the same command with --resume, and without --force, goes on"
            )));
        }
    }
    Ok(())
}
