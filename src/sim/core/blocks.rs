//! Block orders from the gate to delivery, and the actors that stand for the rows of an order book.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::{Actor, Operated, Orders, Setting, Supply};
use crate::error::{Error, Result};
use crate::market::blocks::{as_simple_orders, fault_in_links, link};
use crate::market::design::add_fixed;
use crate::market::energy::{Bid, Clearing};
use crate::time::{Intervals, hold_day};
use crate::units::{BusId, HOURS, Hourly, Market, Mw, hourly};

/// An actor of the scenario's order book. Its orders are given, and its true costs are not known.
#[derive(Component, Default)]
pub(crate) struct BookTrader {
    /// Whether any of its orders sells. If none does, it counts as a load.
    pub sells: bool,
    /// The most that it offers to sell in each of today's day-ahead intervals.
    pub offered: Vec<Mw>,
    /// What others can expect it to bid at each bus: yesterday's orders, or on the first day that day's, with blocks as simple orders.
    pub expected: Vec<(BusId, Vec<Bid>)>,
}

impl BookTrader {
    /// What all of them are expected to bid, in the order of their names.
    pub(crate) fn all_expected(traders: &Query<(&Actor, &Self)>) -> Vec<(BusId, Vec<Bid>)> {
        traders.iter().sort::<&Actor>().flat_map(|(_, trader)| trader.expected.iter().cloned()).collect()
    }

    /// The same as `expected`, with each hour's mean quantities.
    pub(crate) fn expected_by_hour(&self) -> impl Iterator<Item = (BusId, Hourly<Bid>)> {
        let mean = |bids: &[Bid]| {
            let share = 1.0 / bids.len() as f64;
            let steps = bids.iter().flat_map(|bid| bid.curve.segments());
            Bid::fixed(bids.iter().map(|bid| bid.fixed * share).sum())
                .with_orders(steps.map(|step| (share * step.mw.0, step.from.0)))
        };
        self.expected
            .iter()
            .map(move |(bus, bids)| (*bus, hourly(|hour| mean(&bids[Intervals::of_day(bids).in_hour(hour)]))))
    }
}

/// By day-ahead interval, the clearings whose prices blocks have set that were selected across midnight.
#[derive(Resource, Default)]
pub(crate) struct PricesSetByBlocks(pub BTreeMap<usize, Clearing>);

impl Orders {
    /// A day-ahead order's bids with the actor's blocks as simple orders, if it has any.
    pub(crate) fn bids_with_blocks(&self, bus: BusId, bids: &[Bid]) -> Option<Vec<Bid>> {
        let mut bids = (!self.blocks.is_empty()).then(|| bids.to_vec())?;
        for (_, leg) in as_simple_orders(&link(&self.blocks)).filter(|(_, leg)| leg.bus == bus) {
            bids[leg.interval] = bids[leg.interval].with_orders([(leg.mw, leg.price)]);
        }
        Some(bids)
    }

    /// Makes sure of an order at a bus, even an empty one, for blocks to be awarded to.
    fn open_at(&mut self, market: Market, bus: BusId) {
        if !self.of(market).any(|order| order.bus == bus) {
            self.submit_intervals(market, bus, vec![Bid::NONE; HOURS]);
        }
    }

    /// Takes the blocks that the actor has submitted, or says why the ISO refuses them.
    fn admit_blocks(&mut self, actor: &Actor, setting: &Setting) -> Result<(), String> {
        let (limits, intervals) = (setting.rules().limits, setting.intervals(Market::DayAhead));
        for (bus, orders) in std::mem::take(&mut self.submitted_blocks) {
            for order in orders {
                order.fault(limits.floor, limits.cap).map_or(Ok(()), Err)?;
                self.blocks.push(order.of_actor(&actor.name, bus, intervals)?);
            }
        }
        if let Some((position, fault)) = fault_in_links(&self.blocks) {
            return Err(format!("has a faulty block {:?}: {fault}", self.blocks[position].name));
        }
        // A block without any quantity is rejected at once, and so are its descendants.
        while let Some(position) = self.blocks.iter().position(|block| block.legs.is_empty()) {
            let name = self.blocks.remove(position).name;
            self.blocks
                .iter_mut()
                .filter(|block| block.parent.as_ref() == Some(&name))
                .for_each(|child| child.legs.clear());
        }
        Ok(())
    }
}

type Bidder<'a> = (&'a Actor, &'a mut Orders, Option<&'a Operated>, Has<Supply>);

pub(super) fn close_day_ahead(setting: Res<Setting>, mut bidders: Query<Bidder>) -> Result<()> {
    let mut bidders: Vec<_> = bidders
        .iter_mut()
        .filter(|(_, orders, ..)| !orders.submitted_blocks.is_empty() || !orders.blocks.is_empty())
        .collect();
    bidders.sort_by_key(|bidder| bidder.0);
    for (actor, mut orders, operated, is_seller) in bidders {
        let refusal =
            |fault: String| Error::input(format_args!("the day-ahead order of {} {fault}", actor.name));
        let obstacles = [
            setting.design().obstacle_to_blocks(),
            operated
                .is_some_and(|own| own.plant.is_some())
                .then_some("holding reserve or being scheduled by the ISO"),
            (is_seller && setting.mitigation().is_some()).then_some("mitigation, which screens curves only"),
        ];
        if let Some(obstacle) = obstacles.into_iter().flatten().next() {
            return Err(refusal(format!("has blocks, which cannot go with {obstacle}")));
        }
        if !orders.submitted_blocks.is_empty() {
            orders.admit_blocks(actor, &setting).map_err(refusal)?;
        }
        let buses: Vec<BusId> =
            orders.blocks.iter().flat_map(|block| &block.legs).map(|leg| leg.bus).collect();
        buses.into_iter().for_each(|bus| orders.open_at(Market::DayAhead, bus));
    }
    Ok(())
}

/// Accepted blocks are delivered on top of any real-time bid. A seller delivers as much of them as it can produce.
pub(super) fn deliver(setting: Res<Setting>, bidders: Query<(&mut Orders, Option<&Supply>)>) {
    for (mut orders, supply) in bidders.into_iter().filter(|(orders, _)| !orders.blocks.is_empty()) {
        let with_blocks = orders.cleared(Market::DayAhead).filter(|order| !order.accepted_blocks.is_empty());
        for (bus, accepted) in
            with_blocks.map(|order| (order.bus, order.accepted_blocks.clone())).collect::<Vec<_>>()
        {
            orders.open_at(Market::RealTime, bus);
            for order in orders.of_mut(Market::RealTime).filter(|order| order.bus == bus) {
                // The clearing refuses a faulty order by name.
                if order.admit(&setting).is_err() {
                    continue;
                }
                let mut delivered = hold_day(&accepted, setting.intervals(Market::RealTime));
                if let Some(supply) = supply.filter(|supply| supply.bus == bus) {
                    for (interval, (bid, mw)) in order.bids.iter_mut().zip(&mut delivered).enumerate() {
                        let available = supply.available_in(Market::RealTime, interval);
                        *mw = mw.min(available);
                        bid.curve = bid.curve.truncated(available - *mw - bid.fixed);
                    }
                }
                add_fixed(&mut order.bids, &delivered);
            }
        }
    }
}
