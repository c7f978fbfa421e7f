//! `study`: one question answered without a run.

mod capacity;
mod coalitions;
mod commitment;
mod market_power;
mod network;

use std::path::PathBuf;

use clap::Subcommand;

use super::options::{OutputOptions, ScenarioOptions};
use crate::error::Result;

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
    /// The cheapest commitment of a PGLib-UC problem, and a bound on its cost
    Commitment(commitment::Arguments),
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
    /// A capacity auction with the retailers' best offers, and what they and their outage rates change
    Capacity {
        #[command(flatten)]
        scenario: ScenarioOptions,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// How often load would be lost, where, and what each resource and a new MW are worth
    Adequacy {
        #[command(flatten)]
        scenario: ScenarioOptions,
        /// Whose load-carrying capability to find [default: retailers, portfolios, and units if that is quick]
        #[arg(long, value_name = "A,B", value_delimiter = ',')]
        elcc: Vec<String>,
        #[command(flatten)]
        output: OutputOptions,
    },
    /// Who could raise prices, by how much and where, and what a merger would change
    MarketPower(market_power::Arguments),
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
        Kind::Dispatch { case, output } => network::study_dispatch(case, output),
        Kind::Flow { case, reactive_limits, output } => network::study_flow(case, *reactive_limits, output),
        Kind::Commitment(arguments) => commitment::study_commitment(arguments),
        Kind::Schedule { scenario, members, output } => coalitions::study_schedule(scenario, members, output),
        Kind::Coalition { scenario, thorough, output } => {
            coalitions::study_coalition(scenario, *thorough, output)
        }
        Kind::Reactive { scenario, output } => network::study_reactive(scenario, output),
        Kind::Capacity { scenario, output } => capacity::study_capacity(scenario, output),
        Kind::Adequacy { scenario, elcc, output } => capacity::study_adequacy(scenario, elcc, output),
        Kind::MarketPower(arguments) => market_power::study(arguments),
        Kind::Game { file, output } => coalitions::study_game(file, output),
    }
}
