//! A zonal market, and the redispatch that makes its schedule fit the network.

use super::{Cleared, Entry, Redispatched, Session, Transfer, Zones, market_after};
use crate::error::Result;
use crate::grid::Topology;
use crate::market::commitment::Schedule;
use crate::market::energy::{self, Bid, Clearing};
use crate::math::separable::AT_LIMIT;
use crate::units::{BusId, Market, Mw};

impl Session<'_> {
    /// Under zonal pricing, the day-ahead network of the zones: one for the day, or one for each interval if limits change.
    pub(crate) fn zonal_topologies(&self) -> Result<Vec<Topology>> {
        let count = if self.expected_by_interval.is_empty() { 1 } else { self.day_ahead_intervals.count() };
        let zonal = |interval: usize| self.design.zonal_topology(self.topology(Market::DayAhead, interval));
        (0..count).filter_map(|interval| zonal(interval).transpose()).collect()
    }

    /// The network that sets the prices of a day-ahead interval, given the [`Self::zonal_topologies`].
    pub(crate) fn pricing_topology<'b>(&'b self, zonal: &'b [Topology], interval: usize) -> &'b Topology {
        zonal.get(interval).or(zonal.first()).unwrap_or(self.topology(Market::DayAhead, interval))
    }

    /// Does some work on the same session with one bus for each zone.
    pub(super) fn in_zones<T>(&self, zones: &Zones, work: impl FnOnce(&Session) -> Result<T>) -> Result<T> {
        let by_zones =
            |grids: &[&Topology]| grids.iter().map(|grid| zones.topology(grid)).collect::<Result<Vec<_>>>();
        let (expected, real) = (zones.topology(self.expected)?, by_zones(&self.real)?);
        let by_interval = by_zones(&self.expected_by_interval)?;
        work(&Session {
            entries: self.entries.iter().map(|entry| Entry { bus: zones.bus(entry.bus), ..*entry }).collect(),
            expected: &expected,
            expected_by_interval: by_interval.iter().collect(),
            real: real.iter().collect(),
            ..*self
        })
    }

    /// `traded` is the schedule of the zones' market, if that has cleared already.
    pub(super) fn clear_by_zones(
        &self,
        zones: &Zones,
        day_ahead: Option<&Cleared>,
        traded: Option<Schedule>,
    ) -> Result<Cleared> {
        self.in_zones(zones, |zonal| {
            let traded =
                traded.map_or_else(|| zonal.schedule(day_ahead.map(|cleared| &cleared.traded)), Ok)?;
            self.fit_to_network((zones, zonal), day_ahead, traded)
        })
    }

    fn fit_to_network(
        &self,
        (zones, zonal): (&Zones, &Session),
        day_ahead: Option<&Cleared>,
        traded: Schedule,
    ) -> Result<Cleared> {
        let market = market_after(day_ahead);
        let (mut schedule, was_needed) = self.redispatch(zones, &traded, day_ahead)?;
        let (mut transfers, mut local_prices) = (Vec::new(), Vec::new());
        for (interval, (clearing, by_zone)) in schedule
            .clearings
            .iter_mut()
            .zip(&traded.clearings)
            .take(self.intervals(market).count())
            .enumerate()
        {
            let (grid, price) = (self.topology(market, interval), |bus: BusId| by_zone.lmp[zones.bus(bus).0]);
            local_prices
                .push(std::mem::replace(&mut clearing.lmp, grid.network().bus_ids().map(price).collect()));
            clearing.energy = grid.network().bus_ids().map(|bus| price(grid.reference(bus))).collect();
            let borders = zonal.topology(market, interval).network().links.iter().zip(&by_zone.links);
            transfers.push(
                borders.map(|(border, flow)| Transfer::over(border, flow.mw.0, zones.unlimited_mw)).collect(),
            );
        }
        Ok(Cleared {
            traded,
            redispatched: Some(Redispatched { schedule, was_needed, local_prices, transfers }),
        })
    }

    /// The traded schedule where the network can carry it, and otherwise the one that it can carry
    /// at the least offered cost. Also says whether anything had to change.
    fn redispatch(
        &self,
        zones: &Zones,
        traded: &Schedule,
        day_ahead: Option<&Cleared>,
    ) -> Result<(Schedule, bool)> {
        let market = market_after(day_ahead);
        let carried: Vec<Option<Clearing>> = (0..self.intervals(market).count())
            .map(|interval| self.carry(zones, market, interval, &traded.clearings[interval]))
            .collect::<Result<_>>()?;
        let was_needed = day_ahead
            .and_then(|cleared| cleared.redispatched.as_ref())
            .is_some_and(|earlier| earlier.was_needed);
        if !(was_needed && self.is_coupled()) && carried.iter().all(Option::is_some) {
            let mut schedule = traded.clone();
            (schedule.clearings, schedule.mip_bounds) = (carried.into_iter().flatten().collect(), Vec::new());
            return Ok((schedule, false));
        }

        let held = |schedule: &Schedule, slot: usize| -> Vec<Bid> {
            let bid = |clearing: &Clearing| {
                Bid::fixed(clearing.awards.get(slot).map_or(Mw(0.0), |award| award.scheduled))
            };
            schedule.clearings[..schedule.intervals.count()].iter().map(bid).collect()
        };
        let held: Vec<Option<[Vec<Bid>; 2]>> = (0..self.entries.len())
            .map(|slot| {
                self.entries[slot].is_self_dispatched.then(|| {
                    [held(day_ahead.map_or(traded, |cleared| &cleared.traded), slot), held(traded, slot)]
                })
            })
            .collect();
        let entries = self.entries.iter().zip(&held).map(|(entry, held)| match held {
            Some([day_ahead, real_time]) => Entry { day_ahead, tomorrow: day_ahead, real_time, ..*entry },
            None => entry.in_redispatch(),
        });
        let nodal = Session { entries: entries.collect(), held: None, ..self.clone() };
        let schedule = if !self.is_coupled() {
            let clearings = carried.into_iter().enumerate().map(|(interval, carried)| {
                carried.map_or_else(|| nodal.clear_interval(market, interval), Ok)
            });
            Schedule::of(self.intervals(market), clearings.collect::<Result<_>>()?)
        } else if let Some(day_ahead) = day_ahead {
            nodal.schedule(Some(day_ahead.physical()))?
        } else {
            // Units that have sold stay on, unless their output would then be spilled.
            let spilled = |schedule: &Schedule| {
                schedule
                    .clearings
                    .iter()
                    .flat_map(|clearing| &clearing.awards)
                    .map(|award| award.spilled.0)
                    .sum::<f64>()
            };
            let kept = nodal.commit(Some(traded))?;
            if spilled(&kept) > spilled(traded) + AT_LIMIT { nodal.commit(None)? } else { kept }
        };
        Ok((schedule, true))
    }

    /// An interval's awards with their flows on the network, if it can carry them.
    fn carry(
        &self,
        zones: &Zones,
        market: Market,
        interval: usize,
        traded: &Clearing,
    ) -> Result<Option<Clearing>> {
        let bids: Vec<Bid> = traded.awards.iter().map(|award| Bid::fixed(award.net())).collect();
        let bids: Vec<(BusId, &Bid)> = self.entries.iter().map(|entry| entry.bus).zip(&bids).collect();
        let grid = self.topology(market, interval);
        let keeps_least_flows =
            |carried: &Clearing| {
                grid.network().links.iter().zip(&carried.links).all(|(link, flow)| {
                    (link.min_mw - AT_LIMIT..=link.max_mw + AT_LIMIT).contains(&flow.mw.0)
                })
            };
        Ok(energy::clear(grid, &bids, None)?
            .filter(keeps_least_flows)
            .map(|carried| carried.with_awards_of(traded, &zones.of_bus)))
    }
}
