//! How a session clears: interval by interval where nothing ties the intervals together, and as one
//! program where something does.

use super::{Cleared, Entry, NO_BIDS, Pricing, Session, market_after};
use crate::error::{Error, Result};
use crate::grid::Topology;
use crate::market::commitment::plant::Plant;
use crate::market::commitment::{Horizon, Participant, Period, Schedule, real_time};
use crate::market::energy::{self, Bid, Clearing};
use crate::time::Intervals;
use crate::units::{BusId, Market};

impl<'a> Session<'a> {
    /// Clears the day-ahead market, or with its answer at hand the real-time one.
    pub(crate) fn clear(&self, day_ahead: Option<&Cleared>) -> Result<Cleared> {
        let market = market_after(day_ahead);
        let cleared = self.check_intervals(market).and_then(|()| match &self.design.pricing {
            Pricing::Zonal(zones) => self.clear_by_zones(zones, day_ahead, None),
            _ => self
                .schedule(day_ahead.map(|cleared| &cleared.traded))
                .map(|traded| Cleared { traded, redispatched: None }),
        });
        let mut cleared = cleared.map_err(|error| error.within(market.name()))?;
        self.apply_price_rule(market, &mut cleared);
        Ok(cleared)
    }

    pub(crate) fn intervals(&self, market: Market) -> Intervals {
        if market == Market::DayAhead { self.day_ahead_intervals } else { self.real_time_intervals }
    }

    /// A series of the wrong length would be read at the wrong times of day, so it stops the run.
    fn check_intervals(&self, market: Market) -> Result<()> {
        let (day_ahead, real_time) = (self.day_ahead_intervals.count(), self.real_time_intervals.count());
        if real_time < day_ahead {
            return Err(Error::failure("the real-time intervals are longer than the day-ahead ones"));
        }
        let check = |what: &str, found: usize, expected: usize| match found == expected {
            true => Ok(()),
            false => Err(Error::failure(format_args!("there are {found} {what} for {expected} intervals"))),
        };
        let check_bids = |bids: &[Bid], expected: usize| match std::ptr::eq(bids, NO_BIDS.as_slice()) {
            true => Ok(()),
            false => check("bids in an order", bids.len(), expected),
        };
        for entry in &self.entries {
            check_bids(entry.day_ahead, day_ahead)?;
            check_bids(entry.tomorrow, day_ahead)?;
        }
        if !self.reserve_mw.is_empty() {
            check("reserve requirements", self.reserve_mw.len(), 2 * day_ahead)?;
        }
        if market == Market::RealTime {
            check("topologies", self.real.len(), real_time)?;
            self.entries.iter().try_for_each(|entry| check_bids(entry.real_time, real_time))?;
        }
        Ok(())
    }

    /// Whether its intervals must clear together.
    pub(super) fn is_coupled(&self) -> bool {
        !self.reserve_mw.is_empty() || self.entries.iter().any(|entry| entry.plant.is_some())
    }

    pub(super) fn has_storage(&self) -> bool {
        self.entries.iter().any(|entry| matches!(entry.plant, Some(Plant::Storage(..))))
    }

    pub(crate) fn topology(&self, market: Market, interval: usize) -> &'a Topology {
        match market {
            Market::DayAhead => self.expected_by_interval.get(interval).copied().unwrap_or(self.expected),
            Market::RealTime => self.real[interval],
        }
    }

    /// The day-ahead schedule, or the real-time one under a `plan`.
    pub(super) fn schedule(&self, plan: Option<&Schedule>) -> Result<Schedule> {
        let mut schedule = self.dispatch(plan)?;
        plan.into_iter().for_each(|plan| self.keep_prices_of_blocks(plan, &mut schedule));
        Ok(schedule)
    }

    fn dispatch(&self, plan: Option<&Schedule>) -> Result<Schedule> {
        if !self.is_coupled() {
            return self.clear_one_by_one(market_after(plan));
        }
        match plan {
            None => self.commit(None),
            Some(_) if self.has_self_scheduled() => self.clear_self_scheduled(plan),
            Some(_) if self.design.auction_hours.is_some() => self.clear_in_sequence(Market::RealTime, 1),
            Some(plan) => {
                let intervals = self.real_time_intervals;
                let real: Vec<Period> =
                    (0..intervals.count()).map(|interval| self.period(Market::RealTime, interval)).collect();
                real_time::clear(&self.horizon(), plan, intervals, &real, self.design.search)
            }
        }
    }

    pub(super) fn commit(&self, kept: Option<&Schedule>) -> Result<Schedule> {
        if self.has_self_scheduled() {
            return self.clear_self_scheduled(None);
        }
        if let Some(auction_hours) = self.design.auction_hours {
            return self
                .clear_in_sequence(Market::DayAhead, auction_hours * self.day_ahead_intervals.per_hour());
        }
        let schedule =
            self.horizon().schedule(self.held.or(kept), self.held.is_none(), self.design.search)?;
        schedule.ok_or_else(|| Error::input(energy::NO_DISPATCH))
    }

    /// Within an hour, an interval with the same inputs as the one before it has the same answer.
    fn clear_one_by_one(&self, market: Market) -> Result<Schedule> {
        let (intervals, mut clearings) = (self.intervals(market), Vec::<Clearing>::new());
        for interval in 0..intervals.count() {
            let repeats = interval % intervals.per_hour() > 0
                && self.period(market, interval).is_like(&self.period(market, interval - 1));
            clearings.push(if repeats {
                clearings[interval - 1].clone()
            } else {
                self.clear_interval(market, interval)?
            });
        }
        Ok(Schedule::of(intervals, clearings))
    }

    pub(super) fn clear_interval(&self, market: Market, interval: usize) -> Result<Clearing> {
        self.clear_bids(market, interval, self.entries.iter().map(|entry| &entry.bids(market)[interval]))
    }

    /// Clears one interval by itself, with one bid for each entry.
    pub(super) fn clear_bids<'b>(
        &self,
        market: Market,
        interval: usize,
        bids: impl Iterator<Item = &'b Bid>,
    ) -> Result<Clearing> {
        let bids: Vec<(BusId, &Bid)> = self.entries.iter().map(|entry| entry.bus).zip(bids).collect();
        energy::clear(self.topology(market, interval), &bids, Some(self.limits))
            .and_then(|clearing| clearing.ok_or_else(|| Error::input(energy::NO_DISPATCH)))
            .map_err(|error| error.within(self.intervals(market).describe(interval)))
    }

    /// An interval of today or, in the day-ahead market, of the look-ahead into tomorrow.
    pub(super) fn period(&self, market: Market, interval: usize) -> Period<'a> {
        let intervals = self.intervals(market);
        let bid = |entry: &Entry<'a>| match interval.checked_sub(intervals.count()) {
            None => &entry.bids(market)[interval],
            Some(of_tomorrow) => &entry.tomorrow[of_tomorrow],
        };
        Period {
            interval_of_day: interval,
            topology: self.topology(market, interval),
            bids: self.entries.iter().map(bid).collect(),
            reserve_mw: self
                .reserve_mw
                .get(intervals.containing(interval, self.day_ahead_intervals))
                .copied()
                .unwrap_or(0.0),
            shortage_price: Some(self.design.shortage_price),
        }
    }

    /// The day-ahead market with its look-ahead.
    pub(super) fn horizon(&self) -> Horizon<'a> {
        let participant = |entry: &Entry<'a>| Participant {
            bus: entry.bus,
            plant: entry.plant,
            state: entry.state,
            target_mwh: if let Some(Plant::Storage(storage, _)) = entry.plant {
                storage.initial_mwh
            } else {
                0.0
            },
        };
        let intervals = self.day_ahead_intervals;
        let count = intervals.count() + self.design.looks_ahead(self.has_storage()) * intervals.per_hour();
        Horizon {
            intervals,
            participants: self.entries.iter().map(participant).collect(),
            periods: (0..count).map(|interval| self.period(Market::DayAhead, interval)).collect(),
            binding: intervals.count(),
            limits: Some(self.limits),
            least_link_flows: true,
        }
    }
}
