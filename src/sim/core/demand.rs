//! The capability to consume: an actor that buys what it needs, and shares in what the ISO passes on.

use bevy_ecs::prelude::*;

use super::{Actor, Orders};
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::scenario::Scenario;
use crate::time::{Intervals, hourly_means};
use crate::units::{BusId, Hourly, Market, Mw, Price};

/// Makes an actor a load. It buys its forecast day-ahead and its actual need in real time, and shares
/// by its energy in uplift, congestion rent and all else that the ISO passes on to loads.
#[derive(Component)]
pub struct Demand {
    pub(crate) bus: BusId,
    intervals: [Intervals; 2],
    /// For each day-ahead interval.
    pub(crate) forecast: Vec<Mw>,
    /// For the look-ahead, if that has a forecast of its own.
    pub(crate) tomorrow: Option<Vec<Mw>>,
    /// For each real-time interval. Empty until it is known.
    pub(crate) actual: Vec<Mw>,
    /// What its first and its last MW are worth to it. Without them it buys at any price.
    pub(crate) values: Option<(Price, Price)>,
    /// Whether it is its bus's own load, whose reactive power follows its active power.
    pub(crate) is_bus_load: bool,
    /// Whether its day-ahead order is that of its present forecast.
    is_submitted: bool,
    closed: Option<Market>,
    missed: Option<Market>,
}

impl Demand {
    /// A load at a bus that buys at any price. Each day it needs nothing until you set its need.
    pub fn new(scenario: &Scenario, bus: BusId) -> Self {
        let intervals = [Market::DayAhead, Market::RealTime].map(|market| scenario.rules.intervals(market));
        Self {
            bus,
            intervals,
            forecast: vec![Mw(0.0); intervals[0].count()],
            tomorrow: None,
            actual: Vec::new(),
            values: None,
            is_bus_load: false,
            is_submitted: false,
            // Until the first day begins.
            closed: Some(Market::RealTime),
            missed: None,
        }
    }

    /// Sets today's need in each of a market's intervals, counted from 0: the forecast in
    /// [`Stage::Forecast`](super::Stage::Forecast), and the actual need, if that differs, by
    /// [`Stage::RealTimeBid`](super::Stage::RealTimeBid).
    pub fn set_need(&mut self, market: Market, mw: impl FnMut(usize) -> Mw) {
        if Some(market) <= self.closed {
            self.missed = Some(market);
            return;
        }
        self.is_submitted &= market != Market::DayAhead;
        let need = if market == Market::DayAhead { &mut self.forecast } else { &mut self.actual };
        need.clear();
        need.extend((0..self.intervals[market as usize].count()).map(mw));
    }

    pub(crate) fn with_values(self, first: Price, last: Price) -> Self {
        Self { values: Some((first, last)), ..self }
    }

    pub(crate) fn of_bus(self) -> Self {
        Self { is_bus_load: true, ..self }
    }

    /// Those that buy at any price and then the others, each by name.
    pub(crate) fn in_order<'a>(
        loads: impl Iterator<Item = (&'a Actor, &'a Self)>,
    ) -> impl Iterator<Item = &'a Self> {
        let mut loads: Vec<_> = loads.collect();
        loads.sort_by_key(|&(actor, load)| (load.values.is_some(), actor));
        loads.into_iter().map(|(_, load)| load)
    }

    /// It withdraws all of its need, and offers that back from the MW that it values least.
    fn bid(&self, mw: Mw) -> Bid {
        match self.values {
            None => Bid::fixed(-mw),
            Some((first, last)) => {
                Bid { fixed: -mw, curve: [Segment { mw, from: last, to: first }].into_iter().collect() }
            }
        }
    }

    fn bids(&self, need: &[Mw]) -> Vec<Bid> {
        need.iter().map(|&mw| self.bid(mw)).collect()
    }

    pub(crate) fn day_ahead_bids(&self) -> Vec<Bid> {
        self.bids(&self.forecast)
    }

    /// Its day-ahead bids for each hour's mean forecast.
    pub(crate) fn hourly_bids(&self) -> Hourly<Bid> {
        hourly_means(&self.forecast).map(|mw| self.bid(mw))
    }

    /// The same for so many hours of today and tomorrow.
    pub(crate) fn expected_bids(&self, hours: usize) -> Vec<Bid> {
        let days = [&self.forecast, self.tomorrow.as_ref().unwrap_or(&self.forecast)];
        days.into_iter().flat_map(|day| hourly_means(day)).take(hours).map(|mw| self.bid(mw)).collect()
    }

    pub(super) fn missed(&self) -> Option<Market> {
        self.missed
    }
}

pub(super) fn start_day(loads: Query<&mut Demand>) {
    for mut load in loads {
        load.forecast.fill(Mw(0.0));
        load.actual.clear();
        (load.tomorrow, load.closed, load.is_submitted) = (None, None, false);
    }
}

pub(super) fn bid_day_ahead(loads: Query<(&mut Demand, &mut Orders)>) {
    for (mut load, mut orders) in loads.into_iter().filter(|(load, _)| !load.is_submitted) {
        load.is_submitted = true;
        let tomorrow = load.tomorrow.as_ref().map(|need| load.bids(need));
        orders.submit_ahead(Market::DayAhead, load.bus, load.day_ahead_bids(), tomorrow);
    }
}

pub(super) fn close_day_ahead(loads: Query<&mut Demand>) {
    loads.into_iter().for_each(|mut load| load.closed = Some(Market::DayAhead));
}

/// A load with neither an actual need nor a real-time order of its own needs what it forecast.
pub(super) fn bid_real_time(loads: Query<(&mut Demand, &mut Orders)>) {
    for (mut load, mut orders) in loads {
        load.closed = Some(Market::RealTime);
        if !load.actual.is_empty() {
            orders.submit_intervals(Market::RealTime, load.bus, load.bids(&load.actual));
        } else if orders.of(Market::RealTime).next().is_none() {
            orders.submit_intervals(Market::RealTime, load.bus, load.day_ahead_bids());
        }
    }
}
