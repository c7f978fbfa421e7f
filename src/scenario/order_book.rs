//! The orders of `[order_book]`. Intervals are counted from the first of day 0, the day before the run.

use std::ops::Range;
use std::sync::Arc;

use crate::market::blocks::NamedBlock;
use crate::units::BusId;

/// The account of all buy orders without an actor. That of the sell orders is [`SMALL_SELLERS`](crate::market::concentration::SMALL_SELLERS).
pub(crate) const SMALL_BUYERS: &str = "order_book_buyers";

#[derive(Clone, Debug)]
pub(crate) struct OrderBook {
    /// In the order of their names.
    pub traders: Vec<Trader>,
    /// In the order of their intervals, traders and buses.
    pub orders: Vec<SimpleOrder>,
    /// In the order of time. No two overlap.
    pub auctions: Vec<BlockAuction>,
    /// Whether blocks cross the run's midnight, as where the market's days are in summer time.
    pub crosses_midnight: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Trader {
    pub name: Arc<str>,
    pub sells: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SimpleOrder {
    pub interval: u32,
    pub trader: u32,
    pub bus: BusId,
    /// Positive to sell and negative to buy.
    pub mw: f64,
    pub price: f64,
}

/// Blocks that must be selected together, because they overlap in time or are linked.
#[derive(Clone, Debug)]
pub(crate) struct BlockAuction {
    pub intervals: Range<usize>,
    /// Each with its trader, in the order of their names.
    pub blocks: Vec<(usize, NamedBlock)>,
}

impl OrderBook {
    pub(crate) fn orders_in(&self, intervals: &Range<usize>) -> &[SimpleOrder] {
        let position =
            |interval: usize| self.orders.partition_point(|order| (order.interval as usize) < interval);
        &self.orders[position(intervals.start)..position(intervals.end)]
    }

    /// The positions of the auctions that overlap these intervals.
    pub(crate) fn auctions_in(&self, intervals: &Range<usize>) -> Range<usize> {
        self.auctions.partition_point(|auction| auction.intervals.end <= intervals.start)
            ..self.auctions.partition_point(|auction| auction.intervals.start < intervals.end)
    }
}
