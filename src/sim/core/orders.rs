//! An actor's order book for the day.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::{Actor, Setting};
use crate::bidding::portfolio::Hindsight;
pub(crate) use crate::bidding::portfolio::RealTimeOperation;
use crate::bidding::strategy::BlockOrder;
use crate::market::blocks::NamedBlock;
use crate::market::energy::{Award, Bid, PriceLimits};
use crate::time::{Intervals, hold_day, hourly_means};
use crate::units::{BusId, HOURS, Hourly, Market, Money, Mw};

/// What an actor brings to one market at one bus.
pub(crate) struct Order {
    pub market: Market,
    pub bus: BusId,
    /// One for each of the market's intervals, once the gate has closed.
    pub bids: Vec<Bid>,
    /// What the look-ahead takes it to bid, if not the same again.
    pub tomorrow: Option<Vec<Bid>>,
    /// Its position among the market's entries, from the closing of the gate on.
    slot: Option<usize>,
    /// What is to happen on the network, once the market has cleared. After redispatch it is not what was traded.
    pub awards: Vec<Award>,
    /// If the actor has blocks at this bus, their accepted MW in each day-ahead interval. It is part of the fixed MW in `bids`.
    pub accepted_blocks: Vec<Mw>,
}

impl Order {
    /// For an order of [`Orders::cleared`].
    pub(crate) fn slot(&self) -> usize {
        self.slot.unwrap_or_default()
    }

    /// Gives it a bid for each of its market's intervals, or says why the ISO refuses it.
    pub(crate) fn admit(&mut self, setting: &Setting) -> Result<(), String> {
        let intervals = setting.intervals(self.market);
        if self.bids.len() != intervals.count() {
            if self.bids.len() != HOURS && self.bids.len() != setting.intervals(Market::DayAhead).count() {
                return Err(format!(
                    "has {} bids; expected one for each of the market's {} intervals, or one for each hour",
                    self.bids.len(),
                    intervals.count()
                ));
            }
            self.bids = hold_day(&self.bids, intervals);
        }
        if self.bus.0 >= setting.network().buses.len() {
            return Err("is for a bus of another network".to_owned());
        }
        if self.bids.iter().any(|bid| !bid.fixed.0.is_finite()) {
            return Err("holds a figure that is not finite".to_owned());
        }
        let PriceLimits { floor, cap } = setting.rules().limits;
        self.bids.iter().find_map(|bid| bid.curve.fault(floor, cap)).map_or(Ok(()), Err)
    }
}

/// An actor's orders for the day, and what the ISO has made of them. Emptied each morning.
#[derive(Component, Default)]
pub struct Orders {
    orders: Vec<Order>,
    /// By bus, until the day-ahead gate closes.
    pub(super) submitted_blocks: BTreeMap<BusId, Vec<BlockOrder>>,
    /// The blocks that the market selects among, and once it has cleared their ratios.
    pub(crate) blocks: Vec<NamedBlock>,
    pub(crate) block_ratios: Vec<f64>,
    /// By market, its bids at a bus for the redispatch after it, where that is a market of its own.
    pub(crate) redispatch: [Option<(BusId, Vec<Bid>)>; 2],
    /// The last market that takes no more orders.
    closed: Option<Market>,
    /// A market that was sent an order after that.
    missed: Option<Market>,
}

impl Orders {
    /// Submits a bid for each hour, in place of any other for that market and bus. It holds in each interval of its hour.
    ///
    /// A real-time bid is for the whole injection, not the change. With none, the actor injects
    /// nothing and buys its day-ahead sale back. An order for a market that has already cleared stops the run.
    pub fn submit(&mut self, market: Market, bus: BusId, bids: Hourly<Bid>) {
        self.submit_intervals(market, bus, bids.into());
    }

    /// Like [`Orders::submit`], with a bid for each of the market's [intervals](super::Today::intervals).
    pub fn submit_intervals(&mut self, market: Market, bus: BusId, bids: Vec<Bid>) {
        self.submit_ahead(market, bus, bids, None);
    }

    /// Submits block orders to the day-ahead market, in place of any others at that bus and beside any bids.
    ///
    /// What is accepted of them is part of the actor's award. In real time it is delivered on top of any bid for that market.
    pub fn submit_blocks(&mut self, bus: BusId, blocks: Vec<BlockOrder>) {
        if self.closed.is_some() {
            self.missed = Some(Market::DayAhead);
        } else if blocks.is_empty() {
            self.submitted_blocks.remove(&bus);
        } else {
            self.submitted_blocks.insert(bus, blocks);
        }
    }

    /// The accepted share of the actor's block with this name. It is 0 until the day-ahead market has cleared.
    pub fn block_ratio(&self, actor: &Actor, name: &str) -> f64 {
        let name = format!("{}/{name}", actor.name);
        let mut ratios = self.blocks.iter().zip(&self.block_ratios);
        ratios.find(|(block, _)| *block.name == name).map_or(0.0, |(_, &ratio)| ratio)
    }

    /// Submits an order, with what the actor expects to bid tomorrow.
    pub(crate) fn submit_ahead(
        &mut self,
        market: Market,
        bus: BusId,
        bids: Vec<Bid>,
        tomorrow: Option<Vec<Bid>>,
    ) {
        if Some(market) <= self.closed {
            self.missed = Some(market);
            return;
        }
        self.orders.retain(|order| (order.market, order.bus) != (market, bus));
        self.orders.push(Order {
            market,
            bus,
            bids,
            tomorrow,
            slot: None,
            awards: Vec::new(),
            accepted_blocks: Vec::new(),
        });
    }

    /// What the actor injects on average in each hour, over all buses, once that market has cleared.
    pub fn awarded(&self, market: Market) -> Hourly<Mw> {
        let intervals = self.cleared(market).next().map_or(HOURS, |order| order.awards.len());
        hourly_means(&self.sum_awards(market, intervals))
    }

    /// Like [`Orders::awarded`], for each of `intervals`, which must be the market's own.
    pub fn awarded_by_interval(&self, market: Market, intervals: Intervals) -> Vec<Mw> {
        self.sum_awards(market, intervals.count())
    }

    fn sum_awards(&self, market: Market, count: usize) -> Vec<Mw> {
        let mut sums = vec![Mw(0.0); count];
        for order in self.cleared(market) {
            sums.iter_mut().zip(&order.awards).for_each(|(sum, award)| *sum += award.net());
        }
        sums
    }

    /// The bids for redispatch that go with an order, if they are not its own.
    pub(crate) fn redispatch_of(&self, order: &Order) -> Option<&[Bid]> {
        let (bus, bids) = self.redispatch[order.market as usize].as_ref()?;
        (*bus == order.bus).then_some(bids)
    }

    pub(crate) fn all(&self) -> &[Order] {
        &self.orders
    }

    pub(crate) fn of(&self, market: Market) -> impl Iterator<Item = &Order> {
        self.orders.iter().filter(move |order| order.market == market)
    }

    pub(crate) fn of_mut(&mut self, market: Market) -> impl Iterator<Item = &mut Order> {
        self.orders.iter_mut().filter(move |order| order.market == market)
    }

    /// Its orders that a market has taken.
    pub(crate) fn cleared(&self, market: Market) -> impl Iterator<Item = &Order> {
        self.of(market).filter(|order| order.slot.is_some())
    }

    /// Takes no more orders for a market, and numbers those that it has. An order at a bus where an
    /// earlier market had one keeps that one's slot, and any other takes the next of `slots`.
    pub(crate) fn close(&mut self, market: Market, slots: &mut usize) {
        self.closed = Some(market);
        for index in 0..self.orders.len() {
            let Order { market: own, bus, .. } = self.orders[index];
            if own == market {
                let earlier = self.orders.iter().find_map(|order| order.slot.filter(|_| order.bus == bus));
                let slot = earlier.unwrap_or(*slots);
                (self.orders[index].slot, *slots) = (Some(slot), (*slots).max(slot + 1));
            }
        }
    }

    /// One of `markets` that it has sent an order to in vain.
    pub(super) fn missed(&self, markets: &[Market]) -> Option<Market> {
        let untaken = self.orders.iter().filter(|order| order.slot.is_none()).map(|order| order.market);
        self.missed.into_iter().chain(untaken).find(|market| markets.contains(market))
    }

    pub(super) fn reopen(&mut self) {
        self.orders.clear();
        self.submitted_blocks.clear();
        self.blocks.clear();
        self.block_ratios.clear();
        (self.closed, self.missed, self.redispatch) = (None, None, [None, None]);
    }
}

/// An actor that schedules its own assets. Redispatch leaves it at what it has traded, and its
/// deviations settle at the imbalance prices, if there are any.
#[derive(Component)]
pub(crate) struct SelfDispatched {
    /// Its `kind` in `dispatch.csv`.
    pub label: &'static str,
    /// Whether it has any choice in what it injects.
    pub has_choice: bool,
    /// In each market, the net injection of each owner's assets in each interval.
    pub by_owner: BTreeMap<Market, BTreeMap<Arc<str>, Vec<f64>>>,
    /// For a price maker, what it would have done today as a price taker.
    pub competitive: Option<CompetitivePlan>,
    /// For a price maker on a day that the regret monitor measures, what other positions would have gained.
    pub hindsight: Option<Hindsight>,
    /// If it bids in real time interval by interval, what the market calls on for each bid.
    pub real_time: Option<RealTimeOperation>,
}

/// A price maker's day in the competitive benchmark.
pub(crate) struct CompetitivePlan {
    /// The MW that it would have sold at each bus in each day-ahead interval.
    pub positions: BTreeMap<BusId, Vec<f64>>,
    /// By how much its expected true cost would have been higher.
    pub extra_cost: Money,
}

impl SelfDispatched {
    pub(crate) fn new(label: &'static str, has_choice: bool) -> Self {
        Self {
            label,
            has_choice,
            by_owner: BTreeMap::new(),
            competitive: None,
            hindsight: None,
            real_time: None,
        }
    }

    pub(crate) fn declare_competitive_plan(
        &mut self,
        positions: BTreeMap<BusId, Vec<f64>>,
        extra_cost: Money,
    ) {
        self.competitive = Some(CompetitivePlan { positions, extra_cost });
    }
}
