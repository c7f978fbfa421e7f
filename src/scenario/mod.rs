//! Files to a validated [`Scenario`]. Past this module nothing is checked twice.

mod bidding_setup;
pub(crate) mod built_in;
pub(crate) mod capacity;
pub(crate) mod changing_limits;
mod climate;
pub(crate) mod environment;
pub(crate) mod exchange;
mod experiment;
pub(crate) mod formats;
pub(crate) mod fuels;
pub(crate) mod input;
mod loader;
pub(crate) mod monitor;
pub(crate) mod observed;
pub(crate) mod order_book;
mod owner;
pub(crate) mod ownership;
pub(crate) mod planning;
mod players;
mod reactive;
mod repetition;
pub(crate) mod retail;
mod sections;
mod series;
mod series_file;
mod swings;
mod unit;
mod unit_terms;

use std::sync::Arc;

use jiff::ToSpan;
use jiff::civil::Date;

use crate::bidding::bidder::Behaviour;
use crate::bidding::consumer::Retailer;
use crate::bidding::portfolio::DualPrices;
use crate::error::{Error, Place, Result};
use crate::grid::{Branch, Network, Reliability};
use crate::market::design::Design;
use crate::market::energy::PriceLimits;
use crate::market::mitigation::Mitigation;
use crate::market::storage::Storage;
use crate::results::Output;
use crate::results::folder::Origin;
use crate::time::Intervals;
use crate::units::{BusId, Market, Price, ProfileId};
use capacity::{CapacityRules, ReliabilityRules};
use environment::Environment;
pub(crate) use experiment::Experiment;
use fuels::Fuels;
use input::source::Provenance;
#[cfg(feature = "python")]
pub(crate) use loader::Packed;
pub(crate) use loader::Plugins;
pub use loader::ScenarioLoader;
pub(crate) use owner::*;
use ownership::OwnershipChanges;
pub(crate) use planning::*;
pub(crate) use players::*;
pub(crate) use reactive::ReactiveRules;
use retail::RetailMarket;
pub(crate) use series::Level;
pub(crate) use series_file::report::{SeriesReport, Statistics};
pub(crate) use unit::Unit;

/// The version of the scenario format.
pub(crate) const FORMAT: u32 = 1;
/// The name of the system operator's account.
pub(crate) const ISO: &str = "iso";
/// The name and the kind of the actor behind given prices.
pub(crate) const MARKET: &str = "market";

/// A world to simulate, read and checked.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) name: String,
    pub(crate) network: Arc<Network>,
    pub(crate) changing_limits: changing_limits::ChangingLimits,
    pub(crate) order_book: Option<Arc<order_book::OrderBook>>,
    /// Those in service.
    pub(crate) units: Vec<Unit>,
    pub(crate) fuels: Fuels,
    pub(crate) stores: Vec<Store>,
    pub(crate) demand_bids: Vec<DemandBid>,
    pub(crate) exchanges: Vec<exchange::Exchange>,
    /// Those of day 1, in the order of their names.
    pub(crate) firms: Vec<Firm>,
    pub(crate) cartels: Vec<Cartel>,
    pub(crate) ownership_changes: OwnershipChanges,
    pub(crate) overrides: Vec<monitor::Override>,
    pub(crate) mitigation: Option<Mitigation>,
    pub(crate) monitor: monitor::Monitor,
    pub(crate) owners: Vec<Owner>,
    pub(crate) retailers: Vec<Retailer>,
    pub(crate) retail: RetailMarket,
    pub(crate) environment: Environment,
    /// Present if they stand in for the markets.
    pub(crate) prices: Option<GivenPrices>,
    pub(crate) rules: MarketRules,
    pub(crate) design: Design,
    pub(crate) reserve: Option<Requirement>,
    /// Whether units and branches fail by chance in a run.
    pub(crate) forced_outages: bool,
    /// Absent if that market is off.
    pub(crate) reactive: Option<ReactiveRules>,
    pub(crate) capacity: CapacityRules,
    pub(crate) reliability: ReliabilityRules,
    pub(crate) planning: Planning,
    pub(crate) coalitions: Coalitions,
    pub(crate) output: Output,
    pub(crate) observed: observed::Observed,
    pub(crate) calibration: observed::CalibrationPlan,
    /// Why a run would refuse it, though a study may not.
    pub(crate) obstacles: Vec<String>,
    /// All layers merged, as TOML.
    pub(crate) resolved: String,
    pub(crate) provenance: Provenance,
    pub(crate) plugins: Plugins,
}

impl Scenario {
    /// Reads a TOML file, a folder that holds `scenario.toml`, or a built-in scenario by name.
    pub fn load(scenario: impl AsRef<std::path::Path>) -> Result<Self> {
        Self::loader(scenario).load()
    }

    /// Like [`Scenario::load`], with changes laid over the scenario first.
    pub fn loader(scenario: impl AsRef<std::path::Path>) -> ScenarioLoader {
        ScenarioLoader::new(scenario.as_ref())
    }

    /// Its `name` key, or else that of its file or folder.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many days a run of it lasts.
    pub fn days(&self) -> u32 {
        self.calendar().days
    }

    /// The bus with this number, if it is in service.
    pub fn bus(&self, number: u32) -> Option<BusId> {
        self.network.find(number)
    }

    /// The bus with this name in the table of buses, if it is in service.
    pub fn bus_named(&self, name: &str) -> Option<BusId> {
        self.network.find_by_name(name)
    }

    /// What was read in a way that its author may not expect.
    pub fn warnings(&self) -> &[String] {
        &self.provenance.warnings
    }

    pub(crate) fn calendar(&self) -> Calendar {
        self.environment.calendar
    }

    /// A firm's position among them all.
    pub(crate) fn firm(&self, name: &str) -> Option<usize> {
        self.firms.binary_search_by(|firm| firm.name.as_str().cmp(name)).ok()
    }

    /// The name that a firm bids under: its cartel's, or its own.
    pub(crate) fn bidder<'a>(&'a self, firm: &'a str) -> &'a str {
        self.cartels
            .iter()
            .find(|cartel| cartel.members.iter().any(|member| member == firm))
            .map_or(firm, |cartel| &cartel.name)
    }

    /// What a run draws the outages of a unit or a branch from.
    pub(crate) fn in_a_run(&self, reliability: Reliability) -> Reliability {
        if self.forced_outages { reliability } else { Reliability::PERFECT }
    }

    pub(crate) fn origin(&self) -> Origin<'_> {
        self.provenance.origin(Some(&self.resolved))
    }

    pub(crate) fn check_runnable(&self) -> Result<()> {
        self.obstacles.first().map_or(Ok(()), |obstacle| Err(Error::input(obstacle)))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Calendar {
    pub start: Date,
    pub days: u32,
    pub seed: u64,
    /// The shortest that a market clears. Every series is read onto them.
    pub intervals: Intervals,
    /// The standard time that zoned series are read onto, in seconds ahead of UTC, if the scenario names a zone.
    pub standard: Option<i32>,
}

impl Calendar {
    /// The date of a day counted from 1.
    pub(crate) fn date(self, day: u32) -> Date {
        self.start.saturating_add((i64::from(day) - 1).days())
    }
}

/// Refuses a branch in service that the AC model cannot hold.
fn check_impedance(branch: Branch, place: &Place) -> Result<Branch> {
    if branch.in_service && (branch.circuit.resistance, branch.circuit.reactance) == (0.0, 0.0) {
        return Err(place.error("the branch has no impedance (zero resistance and zero reactance), so its flow is not defined; give it a small reactance, or merge its buses"));
    }
    Ok(branch)
}

/// Refuses a branch in service that the DC model cannot hold.
fn check_branch(branch: Branch, place: &Place) -> Result<Branch> {
    let branch = check_impedance(branch, place)?;
    let (least, most) = branch.flow_limits();
    let fault = if !branch.in_service {
        return Ok(branch);
    } else if !branch.susceptance.is_finite() {
        "the branch has zero reactance, so its flow is not defined; give it a small one, or merge its buses"
    } else if branch.angle_limits_rad.0 > branch.angle_limits_rad.1 || least > most {
        "the branch's angle limits and rating allow no flow; expected angmin below angmax"
    } else {
        return Ok(branch);
    };
    Err(place.error(fault))
}

#[derive(Clone, Debug)]
pub(crate) struct Firm {
    pub name: String,
    pub strategy: Behaviour,
    /// The share of its output at true cost that it has sold forward. Units that have changed hands keep
    /// their own shares, of which this is the largest.
    pub forward_share: f64,
}

/// Firms that bid as one.
#[derive(Clone, Debug)]
pub(crate) struct Cartel {
    /// The members that it was founded with, joined by `+`.
    pub name: String,
    /// In the order of their names.
    pub members: Vec<String>,
    pub strategy: Behaviour,
}

/// Storage that the ISO schedules.
#[derive(Clone, Debug)]
pub(crate) struct Store {
    pub name: String,
    pub firm: String,
    pub bus: BusId,
    pub storage: Storage,
    pub capacity_offer: f64,
}

/// A load that buys only while the price is below its value, which falls in a straight line from its first MW to its last.
#[derive(Clone, Debug)]
pub(crate) struct DemandBid {
    pub name: String,
    pub bus: BusId,
    pub mw: f64,
    pub price: Price,
    pub last_price: Price,
    pub profile: Option<ProfileId>,
}

#[derive(Clone, Debug)]
pub(crate) struct GivenPrices {
    pub day_ahead: series::Series,
    /// Without them, the day-ahead ones hold in real time too.
    pub real_time: Option<series::Series>,
}

/// How much spinning reserve the ISO buys.
#[derive(Clone, Debug)]
pub(crate) enum Requirement {
    Mw(Level),
    LargestUnit,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MarketRules {
    pub limits: PriceLimits,
    pub offer_cap: Price,
    pub real_time: bool,
    /// Without them, portfolios' deviations settle at the real-time price.
    pub dual_prices: Option<DualPrices>,
    /// Day-ahead and in real time. With real time off, both are the day-ahead ones.
    intervals: [Intervals; 2],
}

impl MarketRules {
    /// The markets that clear each day, in their order.
    pub(crate) fn markets(&self) -> &'static [Market] {
        if self.real_time { &[Market::DayAhead, Market::RealTime] } else { &[Market::DayAhead] }
    }

    /// The intervals that a market clears.
    pub(crate) fn intervals(&self, market: Market) -> Intervals {
        self.intervals[market as usize]
    }

    /// The market whose awards are what really happens.
    pub(crate) fn last_market(&self) -> Market {
        if self.real_time { Market::RealTime } else { Market::DayAhead }
    }

    /// The same rules with real time off.
    pub(crate) fn without_real_time(self) -> Self {
        Self { real_time: false, intervals: [self.intervals[0]; 2], ..self }
    }

    /// The prices of imbalance that portfolios plan with.
    pub(crate) fn planned_imbalance(&self) -> Option<DualPrices> {
        self.real_time.then(|| self.dual_prices.unwrap_or(DualPrices::FOR_PLANNING))
    }
}

/// The name of the actor that stands for a bus's load.
pub(crate) fn load_name(bus_number: u32) -> String {
    format!("load{bus_number}")
}
