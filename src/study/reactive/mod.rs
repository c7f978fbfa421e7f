//! The reactive-power market for one hour, at the case's own loads and active outputs.

mod states;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::flow::write_branches;
use super::omissions::{self, Feature};
use crate::bidding::strategy::Arena;
use crate::error::{Error, Result, listing};
use crate::grid::ac::{Admittances, Complex};
use crate::grid::{Bus, Network, Topology};
use crate::market::concentration::Shares;
use crate::market::cost::Cost;
use crate::market::reactive::contingency::{Intact, Outcome, Sample};
use crate::market::reactive::{
    self, Award, Clearing, Effort, Indices, Losses, Moment, ReactivePrices, Region, Supplier,
};
use crate::math::spread::Spread;
use crate::results::Fixed;
use crate::results::folder::Folder;
use crate::scenario::{ReactiveRules, Scenario, Unit};
use states::Stochastic;

const OMITTED: [(Feature, &str); 12] = [
    (Feature::LaterOwners, "the changes of ownership after the first day"),
    (Feature::Strategies(Arena::Reactive), "the firms' strategies, so every unit offers its true cost"),
    (Feature::DemandSeries, "the series of demand, in place of which it takes the network's own loads"),
    (Feature::ScheduledOutages, "the outages of events"),
    (Feature::Portfolios, "portfolios"),
    (Feature::Stores, "stores"),
    (Feature::Retailers, "retailers"),
    (Feature::DemandBids, "demand bids"),
    (Feature::OrderBook, "the order book"),
    (Feature::LinkLimits, "the changes in link limits, for which their means stand"),
    (Feature::Exchanges, "trade with neighbours"),
    (Feature::PlannedOutages, "the availability and maintenance of units"),
];

/// With contingencies, all but `stochastic` is of the intact state.
#[derive(Serialize)]
pub(crate) struct Summary {
    pub total_payment: f64,
    pub violation: f64,
    pub violations: Vec<Violation>,
    pub prices: ReactivePrices,
    pub indices: Indices,
    pub weighted_mean: Option<f64>,
    pub net_surplus: f64,
    pub selected: usize,
    pub units: usize,
    pub loss_mw: Option<f64>,
    /// The three of concentration are on the units' shares of absolute output.
    pub hhi: Option<f64>,
    pub top_share: Option<f64>,
    pub cr4: Option<f64>,
    pub hhi_by_firm: Option<f64>,
    pub variation: Variation,
    pub warnings: Vec<String>,
    #[serde(flatten)]
    pub stochastic: Option<Stochastic>,
}

#[derive(Serialize)]
pub(crate) struct Violation {
    pub cause: String,
    pub size: f64,
}

/// Coefficients of variation over all units.
#[derive(Serialize)]
pub(crate) struct Variation {
    payment: Option<f64>,
    net_surplus: Option<f64>,
    output: Option<f64>,
}

struct Study<'a> {
    network: Arc<Network>,
    /// By name, so that the order of rows changes nothing.
    units: Vec<&'a Unit>,
    /// Their positions there, in the order of the input.
    listed: Vec<usize>,
}

pub(crate) fn run(scenario: &Scenario, mut folder: Folder) -> Result<Summary> {
    let rules = scenario.reactive.ok_or_else(|| Error::input("the scenario has no reactive market; expected [market.reactive] with a table of offers, and enabled not false"))?;
    let mut order: Vec<usize> = (0..scenario.units.len()).collect();
    order.sort_by_key(|&unit| &scenario.units[unit].name);
    let mut listed: Vec<usize> = (0..order.len()).collect();
    listed.sort_by_key(|&position| order[position]);
    let study = Study {
        network: scenario.network.clone(),
        units: order.iter().map(|&unit| &scenario.units[unit]).collect(),
        listed,
    };

    let topology = Topology::intact(study.network.clone())?;
    let moment = study.moment(&topology, &rules)?;
    let effort = rules.effort.unwrap_or(Effort::Thorough);
    let clearing = reactive::clear(&moment, rules.objective, effort, None)?;
    let mut summary = study.summary(&clearing);
    summary.warnings.extend(omissions::warning(scenario, &OMITTED));

    let mut tables = vec!["units", "buses", "branches", "hhi_bounds"];
    let mut stochastic = None;
    if let Some(contingencies) = rules.contingencies {
        let rates: Vec<(&str, f64)> = study
            .units
            .iter()
            .map(|unit| (unit.name.as_str(), unit.reliability.forced_outage_rate))
            .collect();
        let sample = Sample::draw(&rates, contingencies, scenario.calendar().seed, 0);
        let prices = scenario.fuels.prices(1);
        let costs: Vec<Cost> = study.units.iter().map(|unit| unit.costs(prices.at(0)).0).collect();
        let costs: Vec<&Cost> = costs.iter().collect();
        let intact = Intact {
            moment: &moment,
            clearing: &clearing,
            costs: &costs,
            objective: rules.objective,
            effort,
        };
        let outcomes: Vec<Outcome> =
            sample.states.iter().map(|state| intact.after(state)).collect::<Result<_>>()?;
        summary.stochastic = Some(Stochastic::of(&sample, &outcomes, contingencies.samples));
        tables.extend(["states", "state_units", "outages"]);
        stochastic = Some((sample, outcomes, contingencies.samples));
    }

    folder.begin(&scenario.origin(), &tables)?;
    study.write(&folder, &topology, &clearing)?;
    if let Some((sample, outcomes, samples)) = stochastic {
        study.write_states(&folder, &sample, &outcomes, samples)?;
    }
    folder.finish(&summary)?;
    Ok(summary)
}

fn unit_shares(clearing: &Clearing) -> Option<Shares> {
    Shares::of(clearing.awards.iter().map(|award| award.mvar.abs()))
}

impl Study<'_> {
    fn moment<'t>(&self, topology: &'t Topology, rules: &ReactiveRules) -> Result<Moment<'t>> {
        let supplier = |unit: &&Unit| {
            let mw = unit.output_mw.or((unit.max_mw == 0.0).then_some(0.0)).ok_or_else(|| {
                unit.place.error(format_args!(
                    "{} has no active output for this study; expected output_mw in the table of units",
                    unit.name
                ))
            })?;
            Ok(Supplier {
                bus: unit.bus,
                mw,
                max_mw: unit.max_mw,
                capability: rules.capability(unit),
                offer: unit.reactive_cost,
            })
        };
        let load =
            |bus: &Bus| if bus.in_service { Complex::new(bus.load_mw, bus.load_mvar) } else { Complex::ZERO };
        Ok(Moment {
            topology,
            withdrawals: self.network.buses.iter().map(load).collect(),
            suppliers: self.units.iter().map(supplier).collect::<Result<_>>()?,
            losses: Losses::Reference,
        })
    }

    fn warnings(&self, clearing: &Clearing) -> Vec<String> {
        /// Less than this past a limit, in MW, is not worth a word.
        const SLIGHT: f64 = 0.01;

        let links = self.network.links.len();
        let links = (links > 0)
            .then(|| format!("like MATPOWER, this study leaves DC lines out ({links} in service)"));
        let strained = self.units.iter().zip(&clearing.awards).filter(|(unit, award)| {
            !(unit.min_mw.min(0.0) - SLIGHT..=unit.max_mw + SLIGHT).contains(&award.mw)
        });
        let strained: Vec<String> = strained
            .map(|(unit, award)| format!("{} at {:.1} of {} MW", unit.name, award.mw, unit.max_mw))
            .collect();
        let strained = (!strained.is_empty()).then(|| {
            format!(
                "the active outputs balance the load only with units outside their range: {}",
                listing(&strained, 5)
            )
        });
        links.into_iter().chain(strained).collect()
    }

    fn summary(&self, clearing: &Clearing) -> Summary {
        let (awards, shares) = (&clearing.awards, unit_shares(clearing));
        let mut firms = BTreeMap::<&str, f64>::new();
        self.units
            .iter()
            .zip(awards)
            .for_each(|(unit, award)| *firms.entry(&unit.firm).or_default() += award.mvar.abs());
        let spread = |value: fn(&Award) -> f64| awards.iter().map(value).collect::<Spread>();
        Summary {
            total_payment: clearing.total_payment(),
            violation: clearing.violation(),
            violations: clearing
                .breaches
                .iter()
                .map(|&(breach, size)| Violation { cause: breach.describe(&self.network), size })
                .collect(),
            prices: clearing.prices,
            indices: clearing.indices,
            weighted_mean: clearing.weighted_mean,
            net_surplus: awards.iter().map(|award| award.net_surplus).sum(),
            selected: awards.iter().filter(|award| award.region != Region::None).count(),
            units: awards.len(),
            loss_mw: clearing.loss_mw,
            hhi: shares.as_ref().map(Shares::hhi),
            top_share: shares.as_ref().map(|shares| shares.largest(1)),
            cr4: shares.as_ref().map(|shares| shares.largest(4)),
            hhi_by_firm: Shares::of(firms.into_values()).as_ref().map(Shares::hhi),
            variation: Variation {
                payment: spread(|award| award.payment).variation(),
                net_surplus: spread(|award| award.net_surplus).variation(),
                output: spread(|award| award.mvar.abs()).variation(),
            },
            warnings: self.warnings(clearing),
            stochastic: None,
        }
    }

    fn write(&self, folder: &Folder, topology: &Topology, clearing: &Clearing) -> Result<()> {
        let network = &*self.network;
        let unit_row = |&position: &usize| {
            let (unit, Award { region, mvar, mw, payment, net_surplus }) =
                (self.units[position], clearing.awards[position]);
            let vm = clearing.magnitude(unit.bus).map(Fixed);
            (
                unit.name.as_str(),
                region.name(),
                Fixed(mvar),
                vm,
                payment,
                net_surplus,
                network.number(unit.bus),
                mw,
            )
        };
        let columns = ["unit", "region", "q_mvar", "vm", "payment", "net_surplus", "bus", "mw"];
        folder.table("units", &columns)?.append(&self.listed.iter().map(unit_row).collect::<Vec<_>>())?;

        let voltages = clearing.voltages.as_deref().unwrap_or_default();
        let buses = network.buses.iter().zip(voltages).filter(|(bus, _)| bus.in_service);
        let buses: Vec<_> = buses
            .map(|(bus, voltage)| (bus.number, Fixed(voltage.norm()), voltage.arg().to_degrees()))
            .collect();
        folder.table("buses", &["bus", "vm", "va_deg"])?.append(&buses)?;
        let closed =
            if voltages.is_empty() { &vec![false; network.branches.len()] } else { topology.closed() };
        write_branches(folder, network, &Admittances::new(network, closed), voltages)?;

        let shares = unit_shares(clearing);
        let bounds = shares
            .iter()
            .flat_map(|shares| (1..=self.units.len()).map(|known| (known as u32, shares.hhi_bounds(known))));
        let bounds: Vec<_> = bounds.map(|(known, (lower, upper))| (known, lower, upper)).collect();
        folder.table("hhi_bounds", &["known_shares", "hhi_lower", "hhi_upper"])?.append(&bounds)
    }
}
