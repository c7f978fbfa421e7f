//! The command line: arguments, progress and printing. One file a command.

mod account;
mod calibrate;
mod check;
mod check_series;
mod import;
mod init;
mod interrupt;
mod options;
mod print;
mod run;
mod scenario_files;
mod study;
mod sweep;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::report;
use crate::results::folder::REPORT;
use crate::scenario::ScenarioLoader;

/// An agent-based simulator of electricity markets.
#[derive(Parser)]
#[command(name = "gridbazaar", version, after_help = "To begin: gridbazaar run rts24")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a scenario day by day
    Run(run::Arguments),
    /// Run a grid of settings by seeds, and compare them with intervals
    Sweep(sweep::Arguments),
    /// Fit keys to observed prices, and write them as a layer for --config
    Calibrate(calibrate::Arguments),
    /// Write report.html from the results of a run, a study, a sweep or a calibration
    Report {
        /// Their folder
        results: PathBuf,
    },
    /// Read and validate a scenario, and say what is in it
    Check(check::Arguments),
    /// Write out a built-in scenario to edit, or list them
    Init(init::Arguments),
    /// Turn an ASSUME case or RTS-GMLC into a scenario
    #[command(subcommand)]
    Import(import::Format),
    /// Answer one question without a run
    #[command(subcommand)]
    Study(study::Kind),
}

/// Runs the whole `gridbazaar` command line in your own program, with your strategies and plugins.
///
/// `extend` registers them with each scenario that is read, so runs, sweeps and studies have them.
pub fn run_program(extend: fn(ScenarioLoader) -> ScenarioLoader) -> ExitCode {
    options::EXTEND.get_or_init(|| extend);
    main(std::env::args_os()).into()
}

/// The whole program, from its name on. Its exit status is 0 when done, 2 on bad input or usage, and 1 on anything else.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Arguments::parse_from(arguments).command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Sweep(arguments) => sweep::sweep(&arguments),
        Command::Calibrate(arguments) => calibrate::calibrate(&arguments),
        Command::Report { results } => report::write(&results)
            .and_then(|()| print::answer(&format!("Wrote {}\n", results.join(REPORT).display()))),
        Command::Check(arguments) => check::check(&arguments),
        Command::Init(arguments) => init::init(&arguments),
        Command::Import(format) => import::import(&format),
        Command::Study(kind) => study::study(&kind),
    };
    result.map_or_else(
        |error| {
            print::aside(format_args!("error: {error}"));
            if error.is_bad_input() { 2 } else { 1 }
        },
        |()| 0,
    )
}
