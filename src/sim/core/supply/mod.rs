//! The capability to produce at a true cost that the ISO knows.

mod blocks;
mod costs;
mod offer;
mod terms;

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::Operated;
use crate::bidding::strategy::EnergyOffer;
use crate::market::commitment::plant::{self, Duty, FixedCosts, Limits, Plant};
use crate::market::cost::Cost;
use crate::market::curve::Curve;
use crate::scenario::{MarketRules, Scenario};
use crate::time::Intervals;
use crate::units::{BusId, ByHour, Market, Money, Mw, Price};
use costs::Costs;
pub(crate) use terms::Conduct;

/// What a seller can produce in each interval, or `None` while it is out.
type Capacity = Vec<Option<Mw>>;

/// A unit's limits, and whether the ISO commits it.
pub(crate) struct Technology {
    pub min_mw: f64,
    pub max_mw: f64,
    pub limits: Limits,
    pub commits: bool,
}

/// Makes an actor a seller with a true cost, as a generator is.
///
/// Each day it is offered by its firm's strategy, by [`Supply::offer`], or else at true cost. The offer
/// stands day-ahead and in real time, cut to what is available. The ISO counts the actor's true cost,
/// the monitor measures its markup, and mitigation can lower its offer.
#[derive(Component)]
#[require(Operated)]
pub struct Supply {
    pub(crate) bus: BusId,
    technology: Technology,
    pub(crate) conduct: Conduct,
    /// Whether its firm commits it today.
    commits_itself: bool,
    premium: ByHour<f64>,
    must_run: ByHour<Mw>,
    rules: MarketRules,
    costs: ByHour<Costs>,
    /// What `costs` return to in the morning, if they were changed for the day.
    usual_costs: Option<ByHour<Costs>>,
    /// As it stands after any mitigation. Until it bids that is yesterday's, and at first true cost.
    offer: EnergyOffer,
    /// The strategy that has made today's offer, if one has.
    strategy: Option<Arc<str>>,
    is_submitted: bool,
    expected: Capacity,
    /// For the look-ahead, if that has a forecast of its own.
    tomorrow: Option<Capacity>,
    /// Empty until it is known.
    actual: Capacity,
    closed: Option<Market>,
    missed: Option<Market>,
}

impl Supply {
    /// A seller at a bus, whose capacity is the width of its marginal cost curve.
    pub fn new(scenario: &Scenario, bus: BusId, marginal_cost: Curve) -> Self {
        let limits = Limits { reserve_mw: 0.0, ..Limits::NONE };
        let technology = Technology { min_mw: 0.0, max_mw: marginal_cost.mw().0, limits, commits: false };
        let costs = ByHour::all_day(Costs::of_marginal(marginal_cost, &scenario.rules));
        Self::with_costs(scenario.rules, bus, technology, costs)
    }

    /// Lets it hold up to so much spinning reserve, where the ISO buys any.
    #[must_use]
    pub fn holding_reserve(mut self, most: Mw) -> Self {
        self.technology.limits.reserve_mw = most.0.max(0.0);
        self
    }

    /// Sets its true marginal cost for today, up to its capacity. Do it in [`Stage::Forecast`](super::Stage::Forecast).
    pub fn set_marginal_cost(&mut self, marginal_cost: Curve) {
        if self.is_in_time(Market::DayAhead) {
            let today =
                ByHour::all_day(Costs::of_marginal(marginal_cost.truncated(self.max_mw()), &self.rules));
            let before = std::mem::replace(&mut self.costs, today);
            self.usual_costs.get_or_insert(before);
        }
    }

    /// Sets what it can produce today in each of a market's intervals, counted from 0: the forecast in
    /// [`Stage::Forecast`](super::Stage::Forecast), and what it really has, if that differs, by
    /// [`Stage::RealTimeBid`](super::Stage::RealTimeBid). Without this it has its whole capacity.
    pub fn set_available(&mut self, market: Market, mut mw: impl FnMut(usize) -> Mw) {
        let most = self.max_mw().0;
        self.set_capacity(market, |interval| Some(Mw(mw(interval).0.clamp(0.0, most))));
    }

    pub(crate) fn of_unit(
        rules: MarketRules,
        bus: BusId,
        technology: Technology,
        costs: &ByHour<(Cost, FixedCosts)>,
    ) -> Self {
        let range = (technology.min_mw, technology.max_mw);
        Self::with_costs(rules, bus, technology, costs.map(|costs| Costs::new(costs.clone(), range, &rules)))
    }

    fn with_costs(rules: MarketRules, bus: BusId, technology: Technology, costs: ByHour<Costs>) -> Self {
        Self {
            offer: EnergyOffer::of(costs.map(|costs| costs.competitive.clone())),
            expected: vec![None; rules.intervals(Market::DayAhead).count()],
            bus,
            technology,
            rules,
            costs,
            usual_costs: None,
            conduct: Conduct::USUAL,
            commits_itself: false,
            premium: ByHour::all_day(0.0),
            must_run: ByHour::all_day(Mw(0.0)),
            strategy: None,
            is_submitted: false,
            tomorrow: None,
            actual: Vec::new(),
            // Until the first day begins.
            closed: Some(Market::RealTime),
            missed: None,
        }
    }

    /// Notes a change that comes after a market's gate has closed.
    fn is_in_time(&mut self, market: Market) -> bool {
        let is_late = Some(market) <= self.closed;
        self.missed = self.missed.or(is_late.then_some(market));
        !is_late
    }

    pub(super) fn missed(&self) -> Option<Market> {
        self.missed
    }

    pub(crate) fn set_costs<T>(&mut self, prices: &ByHour<T>, costs: impl Fn(&T) -> (Cost, FixedCosts)) {
        let range = (self.technology.min_mw, self.technology.max_mw);
        self.costs = prices.map(|prices| Costs::new(costs(prices), range, &self.rules));
    }

    pub(crate) fn set_capacity(&mut self, market: Market, mw: impl FnMut(usize) -> Option<Mw>) {
        if self.is_in_time(market) {
            let count = self.intervals(market).count();
            let capacity = if market == Market::DayAhead { &mut self.expected } else { &mut self.actual };
            capacity.clear();
            capacity.extend((0..count).map(mw));
            self.is_submitted = false;
        }
    }

    pub(crate) fn set_capacity_tomorrow(&mut self, mw: impl FnMut(usize) -> Option<Mw>) {
        self.tomorrow = Some((0..self.expected.len()).map(mw).collect());
    }

    fn intervals(&self, market: Market) -> Intervals {
        self.rules.intervals(market)
    }

    pub(crate) fn max_mw(&self) -> Mw {
        Mw(self.technology.max_mw.max(0.0))
    }

    /// Whether it is committed, and so pays its fixed costs.
    pub(crate) fn commits(&self) -> bool {
        self.technology.commits || self.commits_itself
    }

    fn capacity(&self, market: Market) -> &[Option<Mw>] {
        if market == Market::DayAhead { &self.expected } else { &self.actual }
    }

    pub(crate) fn available_in(&self, market: Market, interval: usize) -> Mw {
        self.capacity(market)[interval].unwrap_or_default()
    }

    pub(crate) fn available(&self, market: Market) -> Vec<Mw> {
        self.capacity(market).iter().map(|mw| mw.unwrap_or_default()).collect()
    }

    pub(crate) fn available_tomorrow(&self, interval: usize) -> Mw {
        self.tomorrow.as_ref().unwrap_or(&self.expected)[interval].unwrap_or_default()
    }

    pub(crate) fn cost_by_output(&self, hour: usize) -> Cost {
        self.costs.at(hour).by_output()
    }

    pub(crate) fn marginal_cost(&self, hour: usize) -> &Curve {
        &self.costs.at(hour).marginal
    }

    pub(crate) fn marginal_costs(&self) -> ByHour<Curve> {
        self.costs.map(|costs| costs.marginal.clone())
    }

    /// What it pays in an interval of a market beside its output.
    pub(crate) fn fixed_cost(&self, market: Market, interval: usize, duty: &Duty) -> Money {
        let intervals = self.intervals(market);
        let fixed = &self.costs.at(intervals.hour_of(interval)).fixed;
        Money(if self.commits() { fixed.of(duty, intervals.length()) } else { 0.0 })
    }

    pub(crate) fn true_cost(&self, market: Market, interval: usize, mw: Mw, duty: &Duty) -> Money {
        let intervals = self.intervals(market);
        self.costs.at(intervals.hour_of(interval)).variable(mw) * intervals.length().0
            + self.fixed_cost(market, interval, duty)
    }

    /// What the ISO must know of it beyond its bids, if anything.
    pub(crate) fn plant(&self, buys_reserve: bool, is_sequential: bool) -> Option<Plant> {
        let (Technology { min_mw, limits, .. }, commits) = (&self.technology, self.commits());
        let (min_mw, limits, commits_itself) = (*min_mw, *limits, self.commits_itself);
        let free = Limits { reserve_mw: limits.reserve_mw, quick_start: limits.quick_start, ..Limits::NONE };
        let holds_reserve = buys_reserve && limits.reserve_mw > 0.0 && min_mw >= 0.0;
        if !commits && !holds_reserve && !is_sequential {
            return None;
        }
        let unit = if commits {
            plant::Unit { limits, costs: self.costs.map(|costs| costs.fixed.clone()), commits_itself }
        } else {
            plant::Unit {
                limits: if is_sequential { limits } else { free },
                costs: ByHour::all_day(FixedCosts::default()),
                commits_itself,
            }
        };
        (holds_reserve || unit.limits != free || unit.is_switched()).then_some(Plant::Unit(unit))
    }

    /// Why its cost or its capacity cannot be used, if one cannot.
    fn fault(&self, market: Market) -> Option<String> {
        let is_own = self.usual_costs.is_some() || self.strategy.is_none();
        let cost = |costs: &Costs| costs.marginal.fault(Price(f64::MIN), Price(f64::MAX));
        let cost = self.costs.values().iter().filter(|_| is_own && market == Market::DayAhead).find_map(cost);
        let has_nan = self.capacity(market).iter().flatten().any(|mw| mw.0.is_nan());
        cost.map(|fault| format!("rests on a marginal cost that {fault}"))
            .or_else(|| has_nan.then(|| "rests on an availability that is not a number".to_owned()))
    }
}

pub(super) fn start_day(sellers: Query<&mut Supply>) {
    for mut supply in sellers {
        if let Some(usual) = supply.usual_costs.take() {
            supply.costs = usual;
        }
        let whole = Some(supply.max_mw());
        supply.expected.fill(whole);
        supply.actual.clear();
        (supply.commits_itself, supply.offer.reference) = (false, None);
        (supply.tomorrow, supply.strategy, supply.closed, supply.is_submitted) = (None, None, None, false);
    }
}
