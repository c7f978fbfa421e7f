//! The command line: arguments, progress and printing. One file a command.

mod account;
mod check;
mod import;
mod init;
mod interrupt;
mod options;
mod print;
mod run;
mod scenario_files;
mod study;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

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

/// The whole program. Exits with 0 when done, 2 on bad input or usage, and 1 on anything else.
pub fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Init(arguments) => init::init(&arguments),
        Command::Import(format) => import::import(&format),
        Command::Study(kind) => study::study(&kind),
    };
    result.map_or_else(
        |error| {
            print::aside(format_args!("error: {error}"));
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        },
        |()| ExitCode::SUCCESS,
    )
}
