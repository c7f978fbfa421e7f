//! `check`: read and validate a scenario, and say what is in it.

use std::collections::BTreeMap;

use clap::Args;
use serde::Serialize;

use super::check_series;
use super::options::ScenarioOptions;
use super::print::{self, count, figure};
use crate::error::{Result, listing};
use crate::grid::Topology;
use crate::market::design::Pricing;
use crate::results::folder::to_json;
use crate::scenario::environment::{Driver, Sight, Values};
use crate::scenario::{Scenario, SeriesReport};
use crate::units::HOURS;

const MOST_LISTED: usize = 6;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Findings<'a> {
    name: &'a str,
    days: u32,
    buses: usize,
    branches: usize,
    dc_links: usize,
    islands: usize,
    firms: usize,
    generators: usize,
    condensers: usize,
    stores: usize,
    demand_bids: usize,
    capacity_mw: f64,
    peak_load_mw: f64,
    portfolios: usize,
    assets: usize,
    retailers: usize,
    consumers: usize,
    segments: usize,
    simple_orders: usize,
    block_orders: usize,
    warnings: &'a [String],
    /// Why `run` would refuse it.
    obstacles: &'a [String],
    series: &'a [SeriesReport],
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let scenario = arguments.scenario.load(|loader| loader)?;
    let findings = Findings::of(&scenario)?;
    print::answer(&if arguments.json { to_json(&findings)? } else { findings.account(&scenario) })
}

impl<'a> Findings<'a> {
    fn of(scenario: &'a Scenario) -> Result<Self> {
        let network = &scenario.network;
        let buses = network.buses.iter().filter(|bus| bus.in_service).count();
        let condensers = scenario.units.iter().filter(|unit| unit.is_condenser()).count();
        let hourly_loads = (1..=scenario.days()).flat_map(|day| {
            let loads = scenario
                .environment
                .conditions(network, day, Sight::Real, crate::time::Intervals::HOURLY)
                .loads;
            (0..HOURS).map(move |hour| {
                loads
                    .iter()
                    .zip(&network.buses)
                    .filter(|(_, bus)| bus.in_service)
                    .map(|(load, _)| load[hour].0)
                    .sum::<f64>()
            })
        });
        let (book, per_day) =
            (scenario.order_book.as_ref(), scenario.rules.intervals(crate::units::Market::DayAhead).count());
        let run = per_day..(scenario.days() as usize + 1) * per_day;
        Ok(Self {
            name: scenario.name(),
            days: scenario.days(),
            buses,
            branches: network.branches.iter().filter(|branch| branch.in_service).count(),
            dc_links: network.links.len(),
            islands: Topology::intact(network.clone())?.island_count() - (network.buses.len() - buses),
            firms: scenario.firms.len(),
            generators: scenario.units.len() - condensers,
            condensers,
            stores: scenario.stores.len(),
            demand_bids: scenario.demand_bids.len(),
            capacity_mw: scenario.units.iter().map(|unit| unit.max_mw.max(0.0)).sum(),
            peak_load_mw: hourly_loads.fold(0.0, f64::max),
            portfolios: scenario.owners.len(),
            assets: scenario.owners.iter().map(|owner| owner.assets.len()).sum(),
            retailers: scenario.retailers.len(),
            consumers: (scenario.retailers.iter().enumerate())
                .filter(|&(index, _)| !scenario.retail.includes(index))
                .map(|(_, retailer)| retailer.consumers.len())
                .sum(),
            segments: scenario.retail.segments.len(),
            simple_orders: book.map_or(0, |book| book.orders_in(&run).len()),
            block_orders: book.map_or(0, |book| {
                book.auctions[book.auctions_in(&run)].iter().map(|auction| auction.blocks.len()).sum()
            }),
            warnings: scenario.warnings(),
            obstacles: &scenario.obstacles,
            series: &scenario.provenance.series,
        })
    }

    fn account(&self, scenario: &Scenario) -> String {
        let counts = |counts: &[(usize, &str, &str)]| {
            let present: Vec<String> = counts
                .iter()
                .filter(|entry| entry.0 > 0)
                .map(|&(number, one, many)| count(number, one, many))
                .collect();
            if present.is_empty() { "none".to_owned() } else { present.join(", ") }
        };
        let origin = |driver: &Driver| {
            let name = driver.name.rsplit_once('.').map_or(driver.name.as_str(), |(_, name)| name);
            format!(
                "{name} {}",
                if matches!(driver.values, Values::Series(_)) { "from a file" } else { "synthetic" }
            )
        };
        let (calendar, environment) = (scenario.calendar(), &scenario.environment);
        let drivers: Vec<String> = [&environment.demand.factor, &environment.temperature]
            .into_iter()
            .chain(&environment.profiles)
            .map(origin)
            .collect();
        let mut lines = vec![
            (
                "Period",
                format!(
                    "{} from {}, seed {}",
                    count(self.days as usize, "day", "days"),
                    calendar.start,
                    calendar.seed
                ),
            ),
            (
                "Network",
                counts(&[
                    (self.buses, "bus", "buses"),
                    (self.branches, "branch", "branches"),
                    (self.dc_links, "DC link", "DC links"),
                    (self.islands, "island", "islands"),
                ]),
            ),
            (
                "Units",
                counts(&[
                    (self.generators, "generator", "generators"),
                    (self.condensers, "condenser", "condensers"),
                    (self.stores, "store", "stores"),
                    (self.demand_bids, "demand bid", "demand bids"),
                    (self.firms, "firm", "firms"),
                ]),
            ),
            (
                "Balance",
                format!(
                    "{} MW of generators for a peak load of {} MW, without retailers",
                    figure(self.capacity_mw, 1),
                    figure(self.peak_load_mw, 1)
                ),
            ),
            (
                "Portfolios",
                counts(&[
                    (self.portfolios, "owner", "owners"),
                    (self.assets, "asset", "assets"),
                    (scenario.coalitions.players.len(), "player", "players"),
                    (scenario.coalitions.groups.len(), "coalition", "coalitions"),
                ]),
            ),
            (
                "Retail",
                counts(&[
                    (self.retailers, "retailer", "retailers"),
                    (self.consumers, "consumer", "consumers"),
                    (self.segments, "segment", "segments"),
                ]),
            ),
            ("Series", listing(&drivers, MOST_LISTED)),
            ("Events", counts(&[(environment.events.len(), "event", "events")])),
            (
                "Markets",
                [
                    ("day-ahead", true),
                    ("real time", scenario.rules.real_time),
                    ("reserve", scenario.reserve.is_some()),
                    ("reactive power", scenario.reactive.is_some()),
                    ("capacity", scenario.capacity.is_on),
                ]
                .into_iter()
                .filter_map(|(market, is_on)| is_on.then_some(market))
                .collect::<Vec<_>>()
                .join(", "),
            ),
        ];
        if scenario.order_book.is_some() {
            let orders = [
                (self.simple_orders, "simple order", "simple orders"),
                (self.block_orders, "block", "blocks"),
            ];
            lines.insert(3, ("Order book", counts(&orders)));
            lines.retain(|&(label, _)| label != "Balance" || self.generators > 0);
        }
        let pricing = match &scenario.design.pricing {
            Pricing::Nodal => "nodal prices".to_owned(),
            Pricing::Zonal(zones) => format!("prices by zone ({})", listing(&zones.names, MOST_LISTED)),
            Pricing::PayAsBid => "paid as bid".to_owned(),
        };
        lines.push(("Design", format!("{pricing}, {}", scenario.design.rules_in_words())));
        let mut strategies: BTreeMap<&str, usize> = BTreeMap::new();
        for firm in scenario.firms.iter().filter(|firm| scenario.bidder(&firm.name) == firm.name) {
            *strategies.entry(firm.strategy.name()).or_default() += 1;
        }
        let alone = strategies
            .into_iter()
            .map(|(name, firms)| format!("{name} by {}", count(firms, "firm", "firms")));
        let bidding: Vec<String> = alone
            .chain(
                scenario
                    .cartels
                    .iter()
                    .map(|cartel| format!("{} by the cartel {}", cartel.strategy.name(), cartel.name)),
            )
            .collect();
        lines.extend((!bidding.is_empty()).then(|| ("Bidding", bidding.join(", "))));
        lines.extend(scenario.mitigation.map(|rule| ("Mitigation", rule.name().to_owned())));
        lines.extend(self.obstacles.iter().map(|obstacle| ("Cannot run", obstacle.clone())));
        print::panel(&format!("{} is valid", self.name), &lines) + &check_series::panels(self.series)
    }
}
