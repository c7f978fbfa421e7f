//! The public board of results: what each energy market has cleared, and what it would have at true cost.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::{Order, Orders, SavedState};
use crate::bidding::portfolio::DualPrices;
use crate::market::commitment::Schedule;
use crate::market::commitment::plant::Duty;
use crate::market::design::Cleared;
use crate::market::energy::{Award, Clearing};
use crate::math::mixed::MipBound;
use crate::scenario::MarketRules;
use crate::time::{Intervals, hourly_means};
use crate::units::{BusId, Hourly, Market, Money, Mw, Price};

/// The latest published prices: yesterday's, until today's market has cleared.
#[derive(Resource, Default)]
pub struct Prices {
    pub(crate) day_ahead: Cleared,
    pub(crate) real_time: Cleared,
}

/// What a schedule has in it for one order.
#[derive(Clone, Copy)]
pub(crate) struct Outcome<'a> {
    schedule: &'a Schedule,
    slot: usize,
}

impl<'a> Outcome<'a> {
    pub(crate) fn of(schedule: &'a Schedule, slot: usize) -> Self {
        Self { schedule, slot }
    }

    pub(crate) fn award(self, interval: usize) -> Award {
        self.schedule.clearings[interval].awards[self.slot]
    }

    pub(crate) fn duty(self, interval: usize) -> Duty {
        self.schedule.duties.get(interval).map_or_else(Duty::default, |duties| duties[self.slot])
    }

    /// What the actor itself makes or takes, with whatever of it is spilled.
    pub(crate) fn output(self, interval: usize) -> Mw {
        let award = self.award(interval);
        award.scheduled + award.shed
    }
}

impl Prices {
    /// Each hour's mean locational marginal price at a bus, or `None` if that market has not cleared yet.
    pub fn lmp(&self, market: Market, bus: BusId) -> Option<Hourly<Price>> {
        self.lmp_by_interval(market, bus).map(|prices| hourly_means(&prices))
    }

    /// Like [`Prices::lmp`], for each of the market's intervals.
    pub fn lmp_by_interval(&self, market: Market, bus: BusId) -> Option<Vec<Price>> {
        self.clearings(market).first()?.lmp.get(bus.0).map(|_| self.at(market, bus))
    }

    /// For a market that has cleared.
    pub(crate) fn at(&self, market: Market, bus: BusId) -> Vec<Price> {
        self.clearings(market).iter().map(|clearing| clearing.lmp[bus.0]).collect()
    }

    /// What these injections would have been awarded in a market that has cleared without them.
    pub(crate) fn ration(&self, market: Market, bus: BusId, mw: impl IntoIterator<Item = Mw>) -> Vec<Award> {
        self.clearings(market).iter().zip(mw).map(|(clearing, mw)| clearing.ration(bus, mw)).collect()
    }

    pub(crate) fn cleared(&self, market: Market) -> &Cleared {
        if market == Market::DayAhead { &self.day_ahead } else { &self.real_time }
    }

    /// One for each of the market's intervals.
    pub(crate) fn clearings(&self, market: Market) -> &[Clearing] {
        self.cleared(market).clearings()
    }

    /// What an order is to do on the network.
    pub(crate) fn outcome(&self, order: &Order) -> Outcome<'_> {
        Outcome::of(self.cleared(order.market).physical(), order.slot())
    }

    /// What an order has bought or sold, which is the same but for redispatch.
    pub(crate) fn traded(&self, order: &Order) -> Outcome<'_> {
        Outcome::of(&self.cleared(order.market).traded, order.slot())
    }
}

impl SavedState for Prices {
    /// The day-ahead prices, by interval and bus.
    type Saved = Vec<Vec<f64>>;

    fn save(&self) -> Self::Saved {
        prices_of(&self.day_ahead)
    }

    fn restore(&mut self, saved: Self::Saved) {
        self.day_ahead = of_prices(saved);
    }
}

impl Prices {
    /// The real-time prices by interval and bus, which only users' actors read on the next day.
    pub(super) fn save_real_time(&self) -> Vec<Vec<f64>> {
        prices_of(&self.real_time)
    }

    pub(super) fn restore_real_time(&mut self, saved: Vec<Vec<f64>>) {
        self.real_time = of_prices(saved);
    }
}

fn prices_of(cleared: &Cleared) -> Vec<Vec<f64>> {
    cleared.clearings().iter().map(|clearing| clearing.lmp.iter().map(|price| price.0).collect()).collect()
}

fn of_prices(saved: Vec<Vec<f64>>) -> Cleared {
    let intervals = Intervals::ALL.into_iter().find(|own| own.count() == saved.len()).unwrap_or_default();
    let clearings = saved.into_iter().map(|lmp| Clearing::of_prices(lmp.into_iter().map(Price).collect()));
    Cleared { traded: Schedule::of(intervals, clearings.collect()), redispatched: None }
}

/// Today's markets with every seller at true cost, as the monitor has cleared them.
#[derive(Resource, Default)]
pub(crate) struct Competitive {
    /// Absent if that is the day-ahead market that cleared.
    pub day_ahead: Option<Cleared>,
    /// Of its searches for a commitment, each with the interval that it began at.
    pub bounds: BTreeMap<Market, Vec<(usize, MipBound)>>,
}

impl Competitive {
    /// What a seller would have traded day-ahead, and the price at its bus in an interval.
    pub(crate) fn trade<'a>(
        &'a self,
        prices: &'a Prices,
        orders: &Orders,
        bus: BusId,
    ) -> Option<(Outcome<'a>, impl Fn(usize) -> Price + use<'a>)> {
        let order = orders.cleared(Market::DayAhead).find(|order| order.bus == bus)?;
        let cleared = self.day_ahead.as_ref().unwrap_or(&prices.day_ahead);
        Some((Outcome::of(&cleared.traded, order.slot()), move |interval: usize| {
            cleared.clearings()[interval].lmp[bus.0]
        }))
    }
}

/// What positions and deviations are worth under two-settlement.
#[derive(Default)]
pub(crate) struct Receipts {
    pub day_ahead: Money,
    /// The deviations at real-time prices.
    pub at_real_time: Money,
    /// The deviations at the prices that they settle at.
    pub deviations: Money,
}

impl Receipts {
    /// Adds one bus, with what was sold in each day-ahead interval and delivered in each real-time one.
    pub(crate) fn add(
        &mut self,
        (rules, prices): (&MarketRules, &Prices),
        bus: BusId,
        (sold, delivered): (impl Fn(usize) -> Mw, impl Fn(usize) -> Mw),
        dual: Option<DualPrices>,
    ) {
        let [planned, actual] = [Market::DayAhead, Market::RealTime].map(|market| rules.intervals(market));
        let day_ahead = prices.clearings(Market::DayAhead);
        let revenue = |interval: usize| sold(interval) * planned.length() * day_ahead[interval].lmp[bus.0];
        self.day_ahead += (0..planned.count()).map(revenue).sum();
        for (interval, clearing) in
            prices.clearings(Market::RealTime).iter().enumerate().filter(|_| rules.real_time)
        {
            let earlier = actual.containing(interval, planned);
            let deviation = (delivered(interval) - sold(earlier)) * actual.length();
            let at_real_time = deviation * clearing.lmp[bus.0];
            self.at_real_time += at_real_time;
            self.deviations += dual.map_or(at_real_time, |dual| {
                Money(dual.revenue(day_ahead[earlier].lmp[bus.0].0, deviation.0))
            });
        }
    }

    pub(crate) fn total(&self) -> Money {
        self.day_ahead + self.deviations
    }
}
