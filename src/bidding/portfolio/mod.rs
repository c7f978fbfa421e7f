//! The day-ahead schedule of a set of assets with one owner of the risk (Shabanzadeh,
//! Sheikh-El-Eslami and Haghifam, 2017). A VPP, an aggregator and a coalition are all portfolios.

pub(crate) mod asset;
mod closing;
mod coarse;
mod coupling;
mod curved;
mod dominance;
pub(crate) mod equilibrium;
pub(crate) mod fleet;
pub(crate) mod heat_pump;
mod hindsight;
mod model;
mod offer;
mod operation;
mod per_unit;
mod price_making;
mod real_time;
mod rules;
mod search;
pub(crate) mod site;
mod solve;
pub(crate) mod valuation;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::outlook::{Future, Outlook};
use crate::math::dot;
use crate::math::risk::Risk;
use crate::time::Intervals;
use crate::units::{BusId, ProfileId};
use asset::{Asset, Kind, State};

pub(crate) use hindsight::Hindsight;
pub(crate) use operation::Operation;
pub(crate) use price_making::Residual;
use real_time::Present;
pub(crate) use real_time::RealTimeOperation;
pub(crate) use site::grid_fee;
pub(crate) use solve::Effort;

/// The MW sold, or if negative bought, in each interval at each bus where a portfolio has assets.
pub(crate) type Positions = BTreeMap<BusId, Vec<f64>>;

/// What a deviation from the position settles at, relative to the day-ahead price.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DualPrices {
    pub sell_factor: f64,
    pub buy_factor: f64,
}

impl DualPrices {
    /// What portfolios plan with where deviations settle at a real-time price that they cannot know.
    pub(crate) const FOR_PLANNING: Self = Self { sell_factor: 0.8, buy_factor: 1.2 };

    pub(crate) fn sell(self, price: f64) -> f64 {
        price - (1.0 - self.sell_factor) * price.abs()
    }

    pub(crate) fn buy(self, price: f64) -> f64 {
        price + (self.buy_factor - 1.0) * price.abs()
    }

    /// What a surplus earns, or a deficit costs as a negative amount.
    pub(crate) fn revenue(self, price: f64, surplus_mwh: f64) -> f64 {
        surplus_mwh * if surplus_mwh > 0.0 { self.sell(price) } else { self.buy(price) }
    }
}

/// An asset as it stands at the start of the day.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holding<'a> {
    pub asset: &'a Asset,
    pub state: State,
    /// Whether its owner may let the position rise with the price. Then any portfolio that holds it may.
    pub offers_curve: bool,
}

/// What all portfolios face on a day.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub outlook: &'a Outlook,
    /// Absent with real time off: then there is no imbalance.
    pub imbalance: Option<DualPrices>,
    /// Units start and stop, and calls begin and end, only between two of these intervals.
    pub switching: Intervals,
    /// The intervals on which the next day is delivered, if one follows. This day must leave its limits within reach.
    pub next_day: Option<Intervals>,
    pub effort: Effort,
    /// The market that a price maker faces. Without it every portfolio takes prices as given.
    pub residual: Option<Residual<'a>>,
    /// For a plan that is made in the course of the day.
    pub present: Option<Present<'a>>,
}

impl<'a> Setting<'a> {
    /// A day that stands alone, in which units and calls switch between any two of the outlook's intervals.
    pub(crate) fn new(outlook: &'a Outlook, imbalance: Option<DualPrices>, effort: Effort) -> Self {
        Self {
            outlook,
            imbalance,
            switching: outlook.intervals,
            next_day: None,
            effort,
            residual: None,
            present: None,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Portfolio<'a> {
    pub holdings: Vec<Holding<'a>>,
    pub risk: Risk,
    pub setting: Setting<'a>,
    /// Positions that are already awarded, and no longer a choice.
    pub awarded: Option<&'a Positions>,
}

/// What a portfolio does in one future (one scenario of its outlook).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Course {
    pub positions: Positions,
    /// In the order of the holdings.
    pub operations: Vec<Operation>,
}

/// A feasible schedule, valued at true costs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Plan {
    /// In the order of the outlook's futures.
    pub courses: Vec<Course>,
    pub objective: f64,
    /// No schedule has a greater objective.
    pub upper_bound: f64,
}

impl Plan {
    /// With real time off and one weather, every future's operations deliver the same position.
    pub(crate) fn cheapest_operations(&self, holdings: &[Holding]) -> Vec<Operation> {
        let cost = |course: &Course| {
            true_cost(holdings, &course.operations) + grid_fee(holdings, &course.operations)
        };
        self.courses
            .iter()
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))
            .map(|course| course.operations.clone())
            .unwrap_or_default()
    }
}

/// The mean power that holdings inject together at each bus in each interval.
pub(crate) fn net_injection(holdings: &[Holding], operations: &[Operation]) -> Positions {
    let mut net = Positions::new();
    for (holding, operation) in holdings.iter().zip(operations) {
        add_at(&mut net, holding.asset.bus, &holding.asset.kind.mean_mw(holding.state, operation));
    }
    net
}

pub(crate) fn true_cost(holdings: &[Holding], operations: &[Operation]) -> f64 {
    holdings
        .iter()
        .zip(operations)
        .map(|(holding, operation)| holding.asset.cost(holding.state, operation))
        .sum()
}

/// The sum of some injections, each times a factor.
pub(crate) fn sum_of<'a>(terms: impl IntoIterator<Item = (f64, &'a Positions)>) -> Positions {
    let mut sum = Positions::new();
    for (factor, positions) in terms {
        for (&bus, day) in positions {
            add_at(&mut sum, bus, &day.iter().map(|mw| factor * mw).collect::<Vec<_>>());
        }
    }
    sum
}

fn add_at(positions: &mut Positions, bus: BusId, mw: &[f64]) {
    let total = positions.entry(bus).or_insert_with(|| vec![0.0; mw.len()]);
    total.iter_mut().zip(mw).for_each(|(total, mw)| *total += mw);
}

impl Portfolio<'_> {
    fn futures(&self) -> &[Future] {
        &self.setting.outlook.futures
    }

    fn intervals(&self) -> Intervals {
        self.setting.outlook.intervals
    }

    /// A price maker bids quantities.
    pub(crate) fn offers_curve(&self) -> bool {
        !self.is_price_maker() && self.holdings.iter().any(|holding| holding.offers_curve)
    }

    fn buses(&self) -> Vec<BusId> {
        let mut buses: Vec<BusId> = self.holdings.iter().map(|holding| holding.asset.bus).collect();
        buses.sort();
        buses.dedup();
        buses
    }

    /// The positions of its holdings at some buses.
    fn holdings_at(&self, buses: &[BusId]) -> Vec<usize> {
        (0..self.holdings.len()).filter(|&index| buses.contains(&self.holdings[index].asset.bus)).collect()
    }

    /// The most that the assets at a bus could draw, as a negative figure, and deliver in an interval.
    fn position_limits(&self, bus: BusId, interval: usize) -> (f64, f64) {
        let limits = self.holdings.iter().filter(|holding| holding.asset.bus == bus).map(
            |Holding { asset, .. }| {
                // A ramped asset and a contract keep one power over several intervals, whatever their profile does in these.
                let is_steady = asset.kind.is_ramped() || matches!(asset.kind, Kind::Contract(_));
                let highest = |profile: ProfileId| {
                    self.futures()
                        .iter()
                        .map(|future| future.profiles[profile.0][interval])
                        .fold(0.0, f64::max)
                };
                let (share, (least, most)) =
                    (asset.profile.filter(|_| !is_steady).map_or(1.0, highest), asset.kind.power_range());
                (least * share, most * share)
            },
        );
        limits.fold((0.0, 0.0), |sum, limits| (sum.0 + limits.0, sum.1 + limits.1))
    }

    /// Whether its owners could do no better together than apart if the day were certain.
    pub(crate) fn is_sum_of_parts_when_certain(&self) -> bool {
        let shares_meter = |holding: &Holding| holding.asset.site.fee.import_per_mwh > 0.0;
        !self.is_price_maker()
            && !self.holdings.iter().any(|holding| shares_meter(holding) || holding.asset.site.has_limit())
    }

    /// With the change in the value of the energy that it carries into tomorrow.
    fn profit(&self, future: &Future, course: &Course) -> f64 {
        let length = self.intervals().length().0;
        let mut profit = -true_cost(&self.holdings, &course.operations);
        profit -= grid_fee(&self.holdings, &course.operations);
        for (&holding, operation) in self.holdings.iter().zip(&course.operations) {
            profit += Setting { residual: self.residual(), ..self.setting }
                .carried_value(holding, future, operation);
        }
        let net = net_injection(&self.holdings, &course.operations);
        if self.residual().is_some() {
            profit += self.gain_from_price_changes(&net);
        }
        for (bus, net) in net {
            for (interval, (&price, net)) in future.prices[&bus].iter().zip(net).enumerate() {
                let position = course.positions[&bus][interval];
                let (sold, surplus) = (position * length, (net - position) * length);
                let settled = |[sell, buy]: [f64; 2]| surplus * if surplus > 0.0 { sell } else { buy };
                profit += price * sold + self.imbalance_prices(bus, interval, price).map_or(0.0, settled);
            }
        }
        profit
    }

    pub(crate) fn profits(&self, courses: &[Course]) -> Vec<f64> {
        self.futures().iter().zip(courses).map(|(future, course)| self.profit(future, course)).collect()
    }

    pub(crate) fn mean_and_cvar(&self, courses: &[Course]) -> (f64, f64) {
        let (profits, probabilities) = (self.profits(courses), self.setting.outlook.probabilities());
        (dot(&profits, &probabilities), self.risk.cvar(&profits, &probabilities))
    }

    fn objective(&self, courses: &[Course]) -> f64 {
        self.risk.objective(&self.profits(courses), &self.setting.outlook.probabilities())
    }
}
