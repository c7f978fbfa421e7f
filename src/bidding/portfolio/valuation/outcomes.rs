//! What a group's plan leads to on a sample of scenarios.

use std::collections::{BTreeMap, BTreeSet};

use crate::bidding::outlook::Future;
use crate::bidding::portfolio::site::Bottleneck;
use crate::bidding::portfolio::{Course, Holding, Portfolio, net_injection};
use crate::math::risk::Risk;
use crate::math::spread::Spread;
use crate::units::BusId;

/// A group's trade at one bus in one interval of a scenario.
#[derive(Clone, Copy)]
pub(super) struct Trade {
    pub net_mw: f64,
    /// What it delivers beyond its day-ahead position.
    pub imbalance_mw: f64,
    /// The price of a deficit less that of a surplus.
    pub spread: f64,
}

/// A group's use of a feeder in one scenario.
pub(super) struct FeederUse {
    /// The sum of its owners' parts of the limit.
    pub part_mw: f64,
    /// In each interval, its net injection behind the feeder and the day-ahead price there.
    pub net_mw: Vec<f64>,
    pub prices: Vec<f64>,
}

fn feeder_uses(holdings: &[Holding], future: &Future, course: &Course) -> BTreeMap<usize, FeederUse> {
    let (mut uses, mut counted) = (BTreeMap::new(), BTreeSet::new());
    for (Holding { asset, state, .. }, operation) in holdings.iter().zip(&course.operations) {
        for limit in &asset.site.limits {
            let Bottleneck::Feeder(feeder) = limit.on else { continue };
            let (mw, prices) = (asset.kind.mean_mw(*state, operation), &future.prices[&asset.bus]);
            let unused = || FeederUse { part_mw: 0.0, net_mw: vec![0.0; mw.len()], prices: prices.clone() };
            let own: &mut FeederUse = uses.entry(feeder).or_insert_with(unused);
            own.part_mw += if counted.insert((feeder, asset.site.owner)) { limit.mw } else { 0.0 };
            own.net_mw.iter_mut().zip(mw).for_each(|(net_mw, mw)| *net_mw += mw);
        }
    }
    uses
}

/// How one scenario turns out for a group.
pub(super) struct Outcome {
    probability: f64,
    /// Before the fees of membership.
    pub profit: f64,
    pub interval_hours: f64,
    pub trades: BTreeMap<BusId, Vec<Trade>>,
    pub feeders: BTreeMap<usize, FeederUse>,
}

impl Outcome {
    /// Deviations settle as the portfolio's setting says.
    pub(super) fn of(portfolio: &Portfolio, future: &Future, course: &Course, probability: f64) -> Self {
        let spread =
            |price: f64| portfolio.setting.imbalance.map_or(0.0, |dual| dual.buy(price) - dual.sell(price));
        let at_bus = |(bus, net): (BusId, Vec<f64>)| {
            let day = net.into_iter().zip(&course.positions[&bus]).zip(&future.prices[&bus]);
            let trade = |((net_mw, position), &price): ((f64, &f64), &f64)| Trade {
                net_mw,
                imbalance_mw: net_mw - position,
                spread: spread(price),
            };
            (bus, day.map(trade).collect())
        };
        Self {
            probability,
            feeders: feeder_uses(&portfolio.holdings, future, course),
            profit: portfolio.profit(future, course),
            interval_hours: portfolio.intervals().length().0,
            trades: net_injection(&portfolio.holdings, &course.operations).into_iter().map(at_bus).collect(),
        }
    }

    /// Settles the deviations at real-time prices in place of the day-ahead ones.
    pub(super) fn reprice(
        &mut self,
        day_ahead: &BTreeMap<BusId, Vec<f64>>,
        real_time: &BTreeMap<BusId, Vec<f64>>,
    ) {
        for (bus, trades) in &self.trades {
            for ((trade, day_ahead), real_time) in trades.iter().zip(&day_ahead[bus]).zip(&real_time[bus]) {
                self.profit += (real_time - day_ahead) * trade.imbalance_mw * self.interval_hours;
            }
        }
    }
}

/// A group's outcomes on each of several days, which count equally.
pub(super) struct Outcomes {
    pub days: Vec<Vec<Outcome>>,
    /// By bus, the power that its assets can move at will.
    pub flexible_mw: BTreeMap<BusId, f64>,
    /// The grid fee per MWh, if a group pays it on its joint import.
    pub shared_fee: f64,
}

/// A profit for each scenario of each day.
type Profits = Vec<Vec<f64>>;

impl Outcomes {
    pub(super) fn new(holdings: &[Holding], days: Vec<Vec<Outcome>>) -> Self {
        let mut flexible_mw = BTreeMap::new();
        for Holding { asset, .. } in holdings {
            *flexible_mw.entry(asset.bus).or_default() += asset.kind.flexible_mw();
        }
        let fees = holdings.iter().map(|holding| holding.asset.site.fee).filter(|fee| fee.is_shared);
        Self { days, flexible_mw, shared_fee: fees.map(|fee| fee.import_per_mwh).fold(0.0, f64::max) }
    }

    /// The sum of some groups' profits, scenario by scenario.
    pub(super) fn total(groups: &[&Self]) -> Profits {
        let sum =
            |day: usize, scenario: usize| groups.iter().map(|group| group.days[day][scenario].profit).sum();
        let days = groups[0].days.iter().enumerate();
        days.map(|(day, scenarios)| (0..scenarios.len()).map(|scenario| sum(day, scenario)).collect())
            .collect()
    }

    /// For each day, the objective of these profits on its own scenarios.
    pub(super) fn objectives(&self, profits: &Profits, risk: Risk) -> Vec<f64> {
        let objective = |(day, profits): (&Vec<Outcome>, &Vec<f64>)| {
            risk.objective(profits, &day.iter().map(|outcome| outcome.probability).collect::<Vec<_>>())
        };
        self.days.iter().zip(profits).map(objective).collect()
    }

    fn own_objectives(&self, risk: Risk) -> Vec<f64> {
        self.objectives(&Self::total(&[self]), risk)
    }

    /// Its objective, as a mean over the days.
    pub(super) fn value(&self, risk: Risk) -> f64 {
        self.own_objectives(risk).iter().sum::<f64>() / self.days.len() as f64
    }

    /// The standard error of what the groups `after` gain over those `before`, on equally likely scenarios.
    /// The scenarios of one day share its forecast, so it is no less than the spread between the days shows.
    pub(super) fn error(before: &[&Self], after: &[&Self], risk: Risk) -> f64 {
        let of_mean = |sample: Vec<f64>| {
            sample.iter().copied().collect::<Spread>().deviation() / (sample.len() as f64).sqrt()
        };
        let [old, new] = [before, after].map(|groups| Self::total(groups).concat());
        let by_scenario = new.iter().zip(old).map(|(new, old)| new - old).collect();
        let mut by_day = vec![0.0; before[0].days.len()];
        for (sign, groups) in [(-1.0, before), (1.0, after)] {
            for objectives in groups.iter().map(|group| group.own_objectives(risk)) {
                by_day.iter_mut().zip(objectives).for_each(|(gain, objective)| *gain += sign * objective);
            }
        }
        of_mean(by_scenario).max(of_mean(by_day))
    }
}
