//! What each part of a scenario means: one file a part, and here the order in which they are read.

mod bidding;
mod bus_names;
mod calibration;
mod capacity;
mod coalitions;
mod conflicts;
mod costs;
mod demand;
mod design;
mod exchanges;
mod feeders;
mod firms;
mod fleet;
mod fleet_conflicts;
mod fuels;
mod idle;
mod initial_state;
mod link_limits;
mod lookalikes;
mod markets;
mod monitor;
mod network;
mod observed;
mod operation;
mod order_book;
mod outlook;
mod ownership;
mod portfolios;
mod prices;
mod reactive;
mod retail;
mod retailers;
mod scale;
mod storage;
mod timed_table;
mod unit_keys;
mod unit_terms;
mod units;
mod weather;

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::date;

use super::changing_limits::ChangingLimits;
use super::environment::Environment;
use super::fuels::Fuels;
use super::input::document::Node;
use super::input::range::{BUS_NUMBER, Whole};
use super::input::section::{DATE, FLAG, Field, SEED, Section, TEXT};
use super::input::source::{Inputs, Provenance};
use super::{Calendar, FORMAT, ISO, Planning, Scenario, load_name, series_file};
use crate::bidding::portfolio::Effort;
use crate::bidding::registry::Registration;
use crate::error::{Error, Result};
use crate::grid::{Bus, Network, Topology};
use crate::math::risk::Risk;
use crate::results::{Output, TableName};
use crate::time::Intervals;
use crate::units::BusId;
use weather::Profiles;

const KEYS: &[&str] = &[
    "format",
    "name",
    "merged",
    "simulation",
    "network",
    "order_book",
    "prices",
    "demand",
    "weather",
    "profiles",
    "event",
    "fuels",
    "carbon",
    "storage",
    "demand_bid",
    "market",
    "zone",
    "transfer",
    "bidding",
    "firm",
    "cartel",
    "mitigation",
    "monitor",
    "vpp",
    "aggregator",
    "retailer",
    "risk",
    "outlook",
    "solver",
    "coalitions",
    "reliability",
    "output",
];
/// A century.
const MOST_DAYS: u32 = 36_525;
/// Counted with firms and the loads of buses.
const MOST_ACTORS: usize = 300_000;

/// What the parts of a scenario share while they are read.
struct Context {
    inputs: Inputs,
    calendar: Calendar,
    network: Network,
    /// Without a `[network]`, a bus comes into being when an actor names it.
    has_network: bool,
    changing_limits: ChangingLimits,
    profiles: Profiles,
    fuels: Fuels,
    /// Each name in the ledger, and what has it.
    accounts: BTreeMap<String, &'static str>,
    obstacles: Vec<String>,
    /// The user's own strategies.
    strategies: Vec<Registration>,
}

impl Context {
    /// Takes a name for an actor, or says what has it already.
    fn claim(&mut self, name: &str, what: &'static str) -> Result<(), String> {
        if self.accounts.len() >= MOST_ACTORS {
            return Err(format!("that is one actor too many; the limit is {MOST_ACTORS}"));
        }
        match self.accounts.insert(name.to_owned(), what) {
            Some(holder) => {
                Err(format!("that is already the name of {holder}, and every actor needs its own"))
            }
            None => Ok(()),
        }
    }

    fn actor_name(&mut self, section: &Section, what: &'static str) -> Result<String> {
        let field = section.key("name");
        let name = field.required(TEXT)?;
        self.claim(&name, what).map_err(|fault| field.refusal(fault))?;
        Ok(name)
    }

    /// The bus that a key names. It may be left out where there is only one.
    fn bus(&mut self, field: &Field) -> Result<BusId> {
        if !field.is_given() && (!self.has_network || self.network.buses.len() == 1) {
            return Ok(BusId(0));
        }
        if self.has_network {
            return bus_names::in_key(field, &self.network);
        }
        let number = field.optional(BUS_NUMBER)?;
        match (number.and_then(|number| self.network.find(number)), number) {
            (Some(bus), _) => Ok(bus),
            (None, Some(number)) => {
                self.network.buses.push(Bus::new(number, 0.0));
                Ok(BusId(self.network.buses.len() - 1))
            }
            _ => Err(field.refusal("expected the number of one of the network's buses")),
        }
    }

    /// Notes something that only a run must refuse.
    fn obstacle(&mut self, error: Error) {
        self.obstacles.push(error.to_string());
    }
}

pub(super) fn read(
    document: &Node,
    default_name: &str,
    mut inputs: Inputs,
    strategies: &[Registration],
) -> Result<Scenario> {
    check_format(document)?;
    let root = Field::root(document).section(
        &[
            KEYS,
            ownership::ROOT_KEYS,
            feeders::ROOT_KEYS,
            retail::ROOT_KEYS,
            fleet::ROOT_KEYS,
            exchanges::ROOT_KEYS,
            observed::ROOT_KEYS,
            calibration::ROOT_KEYS,
        ]
        .concat(),
    )?;
    inputs.is_merged = root.key("merged").or(FLAG, false)?;
    let simulation =
        root.key("simulation").section(&["start", "days", "seed", "timezone", "forced_outages"])?;
    let (calendar, forced_outages) = (
        read_calendar(&simulation, document, markets::intervals(&root)?[1])?,
        simulation.key("forced_outages").or(FLAG, true)?,
    );
    let standard = series_file::implied_standard_time(&root, calendar, &mut inputs)?;
    let calendar = Calendar { standard, ..calendar };
    let fuels = fuels::read(&root, calendar, &mut inputs)?;
    let mut context = Context {
        inputs,
        fuels,
        calendar,
        network: Network::new(vec![Bus::new(1, 0.0)], Vec::new()),
        has_network: root.key("network").is_given(),
        changing_limits: ChangingLimits::default(),
        profiles: Profiles::default(),
        accounts: BTreeMap::from([(ISO.to_owned(), "the ISO")]),
        obstacles: Vec::new(),
        strategies: strategies.to_vec(),
    };
    let outlook_file = outlook::open(&root, &mut context)?;
    weather::read_profiles(&root, &mut context)?;
    let mut units = network::read(&root, &mut context)?;
    fleet::amend(&root, &mut units, &mut context)?;
    let prices = prices::read(&root, &mut context)?;
    let rules = markets::read(&root, prices::usual_limits(prices.as_ref()))?;
    let reactive = reactive::read(&root, rules.real_time, &mut units, &mut context)?;
    let capacity = capacity::read(&root, &units, &mut context)?;
    let reliability = capacity::read_reliability(&root, rules, &mut context)?;
    let events = weather::read_events(&root, &units, &context)?;
    units.retain(|unit| unit.in_service);

    let temperature = weather::read_temperature(&root, &mut context)?;
    let demand = demand::read(&root, &mut context)?;
    let mut environment = Environment { calendar, temperature, profiles: Vec::new(), demand, events };
    let loads: Vec<BusId> =
        context.network.bus_ids().filter(|&bus| environment.has_load(&context.network, bus)).collect();
    context
        .accounts
        .extend(loads.iter().map(|&bus| (load_name(context.network.number(bus)), "a bus's load")));

    let firms = firms::read(&root, &units, &mut context)?;
    let cartels = firms::read_cartels(&root, &firms, &mut context)?;
    firms::check_capacity_cap(&root, (&firms, &cartels), &capacity, &mut context);
    let mitigation = bidding::read_mitigation(&root, &mut context)?;
    let stores = storage::read(&root, &units, &mut context)?;
    let demand_bids = demand::read_bids(&root, rules.limits, &mut context)?;
    let risk = portfolios::read_risk(&root.key("risk"), Risk::NEUTRAL)?;
    let owners = portfolios::read(&root, risk, rules, &mut context)?;
    let retailers = retailers::read(&root, rules.limits, risk, capacity.is_on, &mut context)?;
    let coalitions = coalitions::read(&root, &owners, &mut context)?;
    let outlook = outlook::read(&root, outlook_file.as_deref(), &owners, rules, &mut context)?;
    let (design, reserve) =
        (design::read(&root, rules, &mut context)?, design::read_reserve(&root, &mut context)?);
    let effort = design::solver(&root)?
        .key("effort")
        .optional(&[("fast", Effort::Fast), ("exact", Effort::Exact)][..])?;
    if prices.is_none()
        && !order_book::is_given(&root)
        && loads.is_empty()
        && retailers.is_empty()
        && demand_bids.is_empty()
    {
        context
            .obstacle(root.key("demand").error(
                "gives no load, and the network has none; expected a file with a column such as bus1",
            ));
    }
    environment.profiles = context.profiles.clone().into_drivers();

    let network = Arc::new(context.network.clone());
    Topology::intact(network.clone())
        .map_err(|error| root.key("network").error(format_args!("cannot be used: {error}")))?;
    let name = root.key("name").or(TEXT, default_name.to_owned())?;
    let mut scenario = Scenario {
        resolved: resolved(document, &name, calendar, context.inputs.has_idle_keys)?,
        name,
        network,
        changing_limits: std::mem::take(&mut context.changing_limits),
        order_book: None,
        units,
        fuels: context.fuels.clone(),
        stores,
        demand_bids,
        firms,
        cartels,
        mitigation,
        monitor: Default::default(),
        overrides: Vec::new(),
        owners,
        retailers,
        environment,
        prices,
        rules,
        design,
        reserve,
        forced_outages,
        reactive,
        capacity,
        reliability,
        planning: Planning::new(risk, effort, outlook),
        coalitions,
        output: read_output(&root, calendar)?,
        obstacles: Vec::new(),
        ownership_changes: Default::default(),
        retail: Default::default(),
        exchanges: Vec::new(),
        observed: Default::default(),
        calibration: Default::default(),
        provenance: Provenance::default(),
        plugins: Vec::new(),
    };
    exchanges::complete(&root, &mut scenario, &mut context)?;
    ownership::complete(&root, &mut scenario, &mut context)?;
    feeders::complete(&root, &mut scenario, &mut context)?;
    retail::complete(&root, &mut scenario, &mut context)?;
    monitor::complete(&root, &mut scenario, &mut context)?;
    fleet_conflicts::complete(&root, &mut scenario, &mut context)?;
    order_book::complete(&root, &mut scenario, &mut context)?;
    observed::complete(&root, &mut scenario, &mut context)?;
    calibration::complete(&root, &mut scenario, &mut context)?;
    scale::fit_defaults(&root, &mut scenario)?;
    outlook::check(&root, &scenario, &mut context)?;
    coalitions::check(&root, &scenario, &mut context)?;
    prices::check(&root, &scenario, &mut context.inputs)?;
    initial_state::complete(&mut scenario, &mut context.inputs);
    conflicts::check(&root, &scenario, &mut context.inputs)?;
    idle::warn(&root, &scenario, &mut context.inputs)?;
    lookalikes::warn(document, &scenario.units, &mut context.inputs);
    scenario.obstacles = context.obstacles;
    scenario.provenance = context.inputs.finish();
    Ok(scenario)
}

/// Comes first, because a newer format may have keys that this one does not.
fn check_format(document: &Node) -> Result<()> {
    for (_, field) in Field::root(document).entries()?.iter().filter(|(key, _)| *key == "format") {
        if field.required(Whole(1, u32::MAX))? > FORMAT {
            return Err(field
                .refusal(format_args!("this version of gridbazaar reads format {FORMAT}, so upgrade it")));
        }
    }
    Ok(())
}

fn read_calendar(section: &Section, document: &Node, intervals: Intervals) -> Result<Calendar> {
    let start = section.key("start").or(DATE, date(2024, 1, 1))?;
    if !(1..9900).contains(&start.year()) {
        return Err(section.key("start").refusal("expected a year from 1 to 9899"));
    }
    Ok(Calendar {
        start,
        days: section.key("days").or(Whole(1, MOST_DAYS), 30)?,
        seed: section.key("seed").or(SEED, 1)?,
        intervals,
        standard: series_file::standard_time(&section.key("timezone"), document, start.year())?,
    })
}

fn read_output(root: &Section, calendar: Calendar) -> Result<Output> {
    let section = root.key("output").section(&["tables", "format"])?;
    let is_parquet = section.key("format").or(&[("csv", false), ("parquet", true)][..], false)?;
    let tables = section.key("tables");
    let chosen = tables.list(&TableName::ALL.map(|table| (table.name(), table))[..])?;
    Ok(Output {
        tables: TableName::ALL
            .into_iter()
            .filter(|table| !tables.is_given() || chosen.contains(table))
            .collect(),
        is_parquet,
        has_minutes: calendar.intervals != Intervals::HOURLY,
    })
}

/// The merged document, with the format, the name and the calendar spelled out.
fn resolved(document: &Node, name: &str, calendar: Calendar, has_idle_keys: bool) -> Result<String> {
    let failed = |cause: &dyn std::fmt::Display| {
        Error::failure(format_args!("cannot write the scenario out: {cause}"))
    };
    let Calendar { start, days, seed, .. } = calendar;
    let mut table: toml::Table =
        format!("format = {FORMAT}\nsimulation = {{ start = {start}, days = {days}, seed = {seed} }}")
            .parse()
            .map_err(|cause| failed(&cause))?;
    table.insert("name".to_owned(), name.into());
    table.extend(has_idle_keys.then(|| ("merged".to_owned(), true.into())));
    for (key, node) in document.entries() {
        match (table.entry(key).or_insert_with(|| node.resolved()), key.as_str()) {
            (toml::Value::Table(own), "simulation") => own.extend(
                node.entries()
                    .iter()
                    .filter(|(key, _)| ["timezone", "forced_outages"].contains(&key.as_str()))
                    .map(|(key, node)| (key.clone(), node.resolved())),
            ),
            _ => continue,
        }
    }
    toml::to_string(&table).map_err(|cause| failed(&cause))
}
