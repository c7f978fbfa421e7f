//! What a group's plan leads to on a sample of scenarios, and from that a cheap estimate of what groups would gain by merging.

use std::collections::BTreeMap;

use crate::bidding::outlook::Future;
use crate::bidding::portfolio::asset::Kind;
use crate::bidding::portfolio::{Course, Holding, Portfolio, net_injection};
use crate::math::risk::Risk;
use crate::math::spread::Spread;
use crate::units::BusId;

/// Moving a flexible asset to make up for a partner has a cost of its own, so it is taken to save only this share of the charge.
const SHARE_SAVED_BY_FLEXIBILITY: f64 = 0.25;

/// A group's trade at one bus in one interval of a scenario.
#[derive(Clone, Copy)]
struct Trade {
    /// What it delivers beyond its day-ahead position.
    imbalance_mw: f64,
    /// The price of a deficit less that of a surplus.
    spread: f64,
}

/// How one scenario turns out for a group.
pub(super) struct Outcome {
    probability: f64,
    /// Before the fees of membership.
    pub profit: f64,
    interval_hours: f64,
    trades: BTreeMap<BusId, Vec<Trade>>,
}

impl Outcome {
    /// Deviations settle as the portfolio's setting says.
    pub(super) fn of(portfolio: &Portfolio, future: &Future, course: &Course, probability: f64) -> Self {
        let spread =
            |price: f64| portfolio.setting.imbalance.map_or(0.0, |dual| dual.buy(price) - dual.sell(price));
        let at_bus = |(bus, net): (BusId, Vec<f64>)| {
            let day = net.into_iter().zip(&course.positions[&bus]).zip(&future.prices[&bus]);
            let trade = |((net_mw, position), &price): ((f64, &f64), &f64)| Trade {
                imbalance_mw: net_mw - position,
                spread: spread(price),
            };
            (bus, day.map(trade).collect())
        };
        Self {
            probability,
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
    days: Vec<Vec<Outcome>>,
    /// By bus, the power that its assets can move at will.
    flexible_mw: BTreeMap<BusId, f64>,
}

/// A profit for each scenario of each day.
type Profits = Vec<Vec<f64>>;

impl Outcomes {
    pub(super) fn new(holdings: &[Holding], days: Vec<Vec<Outcome>>) -> Self {
        let mut flexible_mw = BTreeMap::new();
        for Holding { asset, .. } in holdings {
            let is_flexible = !matches!(asset.kind, Kind::Renewable(_)) && !asset.is_fixed_load();
            *flexible_mw.entry(asset.bus).or_default() +=
                if is_flexible { asset.kind.rated_mw() } else { 0.0 };
        }
        Self { days, flexible_mw }
    }

    /// The sum of some groups' profits, scenario by scenario.
    fn total(groups: &[&Self]) -> Profits {
        let sum =
            |day: usize, scenario: usize| groups.iter().map(|group| group.days[day][scenario].profit).sum();
        let days = groups[0].days.iter().enumerate();
        days.map(|(day, scenarios)| (0..scenarios.len()).map(|scenario| sum(day, scenario)).collect())
            .collect()
    }

    /// For each day, the objective of these profits on its own scenarios.
    fn objectives(&self, profits: &Profits, risk: Risk) -> Vec<f64> {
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

    /// What these groups would gain as one, before fees, if each kept its bids: their deviations offset
    /// each other, idle flexibility makes up for some of the rest, and their risks are pooled. It solves nothing.
    pub(super) fn estimate_merger(parts: &[&Self], risk: Risk) -> f64 {
        let mut profits = Self::total(parts);
        let mut by_bus: BTreeMap<BusId, Vec<&Self>> = BTreeMap::new();
        for &part in parts {
            part.flexible_mw.keys().for_each(|&bus| by_bus.entry(bus).or_default().push(part));
        }
        for (&bus, here) in by_bus.iter().filter(|(_, here)| here.len() > 1) {
            for (day, profits) in profits.iter_mut().enumerate() {
                for (scenario, profit) in profits.iter_mut().enumerate() {
                    *profit += Self::saving_at(bus, here, (day, scenario));
                }
            }
        }
        let together = parts[0].objectives(&profits, risk).iter().sum::<f64>() / profits.len() as f64;
        together - parts.iter().map(|part| part.value(risk)).sum::<f64>()
    }

    fn saving_at(bus: BusId, parts: &[&Self], (day, scenario): (usize, usize)) -> f64 {
        let trades: Vec<(&[Trade], f64)> = parts
            .iter()
            .map(|part| (&part.days[day][scenario].trades[&bus][..], part.flexible_mw[&bus]))
            .collect();
        let saving = |interval: usize| {
            let imbalances =
                trades.iter().map(|(day, flexible_mw)| (day[interval].imbalance_mw, *flexible_mw));
            trades[0].0[interval].spread * offset_mw(imbalances)
        };
        (0..trades[0].0.len()).map(saving).sum::<f64>() * parts[0].days[day][scenario].interval_hours
    }
}

/// The power that groups would settle among themselves, from each one's flow and its flexible power.
/// A group that has a flow in the direction of the sum has already found that moving does not pay.
fn offset_mw(flows: impl Iterator<Item = (f64, f64)>) -> f64 {
    /// A smaller flow is the solver's rounding.
    const NO_FLOW_MW: f64 = 1e-9;

    let (mut surplus, mut deficit, mut can_absorb, mut can_supply) = (0.0, 0.0, 0.0, 0.0);
    for (mw, flexible_mw) in flows {
        surplus += mw.max(0.0);
        deficit += (-mw).max(0.0);
        can_absorb += if mw > NO_FLOW_MW { 0.0 } else { flexible_mw };
        can_supply += if mw < -NO_FLOW_MW { 0.0 } else { flexible_mw };
    }
    let moved = f64::min((surplus - deficit).abs(), if surplus > deficit { can_absorb } else { can_supply });
    f64::min(surplus, deficit) + SHARE_SAVED_BY_FLEXIBILITY * moved
}
