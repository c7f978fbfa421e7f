//! Today's day-ahead market as far as it is public in the morning: an hourly copy, without commitment, to try offers on.

use super::cleared::{ClearedDay, Holdings, Interval, OrderBook, Rules, Seller};
use super::storage_plan::{Aim, StoreView};
use super::strategy::{FirmView, UnitView};
use crate::error::Result;
use crate::grid::Topology;
use crate::market::energy::{Bid, PriceLimits};
use crate::market::mitigation::{Hour, Mitigation, Screened};
use crate::units::{BusId, HOURS, Hourly, Mw, hourly};

/// A generator, as all can know it.
#[derive(Clone)]
pub(crate) struct Unit {
    pub bus: BusId,
    pub seller: usize,
    pub at_cost: Hourly<Bid>,
    /// Yesterday's offer, cut to what it has today.
    pub expected: Hourly<Bid>,
    pub forward_share: f64,
}

#[derive(Clone)]
pub(crate) struct Market<'a> {
    /// The network that sets the prices, in each hour. Every bus here is one of its own.
    pub topologies: Hourly<&'a Topology>,
    pub limits: PriceLimits,
    pub pays_as_bid: bool,
    pub mitigation: Option<Mitigation>,
    pub units: Vec<Unit>,
    /// Loads as they are forecast, and everyone else at yesterday's schedule.
    pub others: Vec<(BusId, Hourly<Bid>)>,
    /// The position of each store among `others`.
    pub stores: Vec<usize>,
    /// Where redispatch is a market: the grid, and on it the bus of each unit and then of each other.
    pub redispatch: Option<(Hourly<&'a Topology>, Vec<BusId>)>,
}

/// A firm in the morning.
#[derive(Clone, Copy)]
pub(crate) struct Firm<'a> {
    pub view: &'a FirmView,
    pub stores: &'a [StoreView],
    /// Where the view's units and its stores are in the market.
    pub own: &'a Holdings,
}

impl Market<'_> {
    pub(crate) fn hour(&self, hour: usize) -> Hour<'_> {
        let units = self.units.iter().map(|unit| Screened {
            bus: unit.bus,
            bid: &unit.expected[hour],
            reference: Some((unit.seller, &unit.at_cost[hour])),
        });
        let others =
            self.others.iter().map(|(bus, bids)| Screened { bus: *bus, bid: &bids[hour], reference: None });
        Hour { topology: self.topologies[hour], limits: self.limits, bids: units.chain(others).collect() }
    }

    /// For each hour, the first in which all bids, and the costs of these firms, are the same.
    pub(crate) fn first_like(&self, views: &[&FirmView]) -> Hourly<usize> {
        let is_like = |a: usize, b: usize| {
            let units = self.units.iter().flat_map(|unit| [&unit.at_cost, &unit.expected]);
            let mut own = views.iter().flat_map(|view| &view.units);
            let mut networks =
                [&self.topologies].into_iter().chain(self.redispatch.iter().map(|(grids, _)| grids));
            networks.all(|by_hour| std::ptr::eq(by_hour[a], by_hour[b]))
                && units.chain(self.others.iter().map(|(_, bids)| bids)).all(|bids| bids[a] == bids[b])
                && own.all(|unit| unit.marginal_cost(a) == unit.marginal_cost(b))
        };
        hourly(|hour| (0..hour).find(|&earlier| is_like(earlier, hour)).unwrap_or(hour))
    }

    /// What each of some units has sold forward.
    pub(crate) fn forward_mw(&self, hour: usize, own: &[usize]) -> Result<Vec<Mw>> {
        if own.iter().all(|&unit| self.units[unit].forward_share == 0.0) {
            return Ok(vec![Mw(0.0); own.len()]);
        }
        let competitive = self.hour(hour).clear(|_, own| own.reference.map(|(_, reference)| reference))?;
        Ok(own
            .iter()
            .map(|&unit| competitive.awards[unit].net().max(Mw(0.0)) * self.units[unit].forward_share)
            .collect())
    }

    /// A store's slot in each hour's bids.
    pub(crate) fn slot_of_store(&self, store: usize) -> usize {
        self.units.len() + self.stores[store]
    }

    /// Plans each of a firm's stores in turn, with its units as they are expected to bid, and expects those schedules from then on.
    pub(crate) fn plan_stores(&mut self, firm: Firm, aim: Aim) -> Result<Vec<Vec<f64>>> {
        let mut schedules = Vec::new();
        for (index, &store) in firm.own.stores.iter().enumerate() {
            let schedule = self.plan_store(firm, index, aim)?;
            self.others[self.stores[store]].1 = hourly(|hour| Bid::fixed(Mw(schedule[hour])));
            schedules.push(schedule);
        }
        Ok(schedules)
    }

    fn plan_store(&mut self, firm: Firm, store: usize, aim: Aim) -> Result<Vec<f64>> {
        self.others[self.stores[firm.own.stores[store]]].1 = hourly(|_| Bid::NONE);
        let first_like = self.first_like(&[firm.view]);
        let firsts: Vec<usize> = (0..HOURS).filter(|&hour| first_like[hour] == hour).collect();
        let day = ClearedDay {
            distinct: firsts.iter().map(|&hour| self.interval(firm, hour)).collect::<Result<_>>()?,
            positions: first_like.iter().map(|first| firsts.partition_point(|hour| hour < first)).collect(),
        };
        let own = Holdings { units: (0..firm.own.units.len()).collect(), stores: firm.own.stores.clone() };
        firm.stores[store].best_schedule(aim, &day, &own, store)
    }

    /// An hour in which only this firm's units are sellers.
    fn interval<'a>(&'a self, firm: Firm<'a>, hour: usize) -> Result<Interval<'a>> {
        let units = firm.own.units.iter().zip(&firm.view.units).zip(self.forward_mw(hour, &firm.own.units)?);
        let seller = |((&slot, unit), forward_mw): ((&usize, &'a UnitView), Mw)| Seller {
            slot,
            cost: (unit.marginal_cost(hour), unit.available[hour]),
            forward_mw,
        };
        Ok(Interval {
            rules: Rules { pays_as_bid: self.pays_as_bid, offer_cap: firm.view.offer_cap, mitigation: None },
            books: vec![OrderBook { priced: self.hour(hour), on_grid: None, redispatch: None }],
            sellers: units.map(seller).collect(),
            stores: (0..self.stores.len()).map(|store| self.slot_of_store(store)).collect(),
        })
    }
}
