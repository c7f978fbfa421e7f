//! One trader's orders of one day, as the market takes them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::market::blocks::{Leg, NamedBlock, as_simple_orders, link, most_sold};
use crate::market::energy::Bid;
use crate::scenario::order_book::OrderBook;
use crate::units::{BusId, Mw};

#[derive(Clone, Default)]
pub(super) struct DayOrders {
    /// Its simple orders at each bus, as one net curve for each interval.
    pub bids: BTreeMap<BusId, Vec<Bid>>,
    /// The blocks that today's market selects among.
    pub blocks: Vec<NamedBlock>,
    /// By bus and interval, what is accepted of the blocks that are selected across midnight.
    pub selected: BTreeMap<BusId, Vec<Mw>>,
    /// The most that it offers to sell in each interval.
    pub offered: Vec<Mw>,
    /// The sum of MW times limit price over the fixed parts of its bids, in which a purchase is negative.
    pub fixed_cost: f64,
}

impl DayOrders {
    /// Each trader's orders in these intervals of the book, which are counted from 0 again.
    pub(super) fn of_all(book: &OrderBook, intervals: Range<usize>) -> Vec<Self> {
        let empty = || vec![Bid::NONE; intervals.len()];
        let none = Self { offered: vec![Mw(0.0); intervals.len()], ..Self::default() };
        let mut traders = vec![none; book.traders.len()];
        let orders = book.orders_in(&intervals);
        for same in orders.chunk_by(|a, b| (a.interval, a.trader, a.bus) == (b.interval, b.trader, b.bus)) {
            let (own, interval) =
                (&mut traders[same[0].trader as usize], same[0].interval as usize - intervals.start);
            own.bids.entry(same[0].bus).or_insert_with(empty)[interval] =
                Bid::NONE.with_orders(same.iter().map(|order| (order.mw, order.price)));
            own.offered[interval] += Mw(same.iter().map(|order| order.mw.max(0.0)).sum());
            own.fixed_cost += same.iter().map(|order| order.mw.min(0.0) * order.price).sum::<f64>();
        }
        for (trader, block) in
            book.auctions[book.auctions_in(&intervals)].iter().flat_map(|auction| &auction.blocks)
        {
            let legs = block.legs.iter().filter(|leg| intervals.contains(&leg.interval));
            let legs: Vec<Leg> =
                legs.map(|&leg| Leg { interval: leg.interval - intervals.start, ..leg }).collect();
            for leg in &legs {
                traders[*trader].bids.entry(leg.bus).or_insert_with(empty);
            }
            traders[*trader].blocks.push(NamedBlock { legs, ..block.clone() });
        }
        for own in &mut traders {
            let in_blocks = most_sold(&link(&own.blocks), intervals.len());
            own.offered.iter_mut().zip(in_blocks).for_each(|(offered, mw)| *offered += mw);
        }
        traders
    }

    pub(super) fn with_blocks_as_simple_orders(mut self) -> Vec<(BusId, Vec<Bid>)> {
        for (_, leg) in as_simple_orders(&link(&self.blocks)) {
            self.bids.entry(leg.bus).and_modify(|bids| {
                bids[leg.interval] = bids[leg.interval].with_orders([(leg.mw, leg.price)])
            });
        }
        self.bids.into_iter().collect()
    }
}
