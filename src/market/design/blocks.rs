//! A day-ahead market with block orders, under any design that can take them.

use std::collections::BTreeMap;

use super::{Cleared, Design, Entry, PriceRule, Pricing, Session};
use crate::error::{Error, Result};
use crate::market::blocks::{Block, Leg, as_simple_orders};
use crate::market::commitment::Schedule;
use crate::market::energy::Bid;
use crate::units::{Market, Mw};

/// A day's blocks. Each leg belongs to one of the session's entries.
#[derive(Clone, Default)]
pub(crate) struct BlockBook {
    pub blocks: Vec<Block>,
    /// By block and leg.
    pub slots: Vec<Vec<usize>>,
}

/// What an entry bids once the blocks are selected.
pub(crate) struct BidsWithBlocks {
    /// In each day-ahead interval, what its accepted blocks sell, or if negative buy.
    pub accepted: Vec<Mw>,
    /// Its simple orders, with the accepted blocks as fixed quantities.
    pub day_ahead: Vec<Bid>,
    /// For the look-ahead, which takes today's blocks to come again as simple orders.
    pub tomorrow: Vec<Bid>,
}

pub(crate) struct SelectedBlocks {
    pub ratios: Vec<f64>,
    /// By slot, for the entries that have blocks.
    pub bids: BTreeMap<usize, BidsWithBlocks>,
}

impl Design {
    /// The part of the design that block orders cannot go with, if there is one.
    pub(crate) fn obstacle_to_blocks(&self) -> Option<&'static str> {
        let obstacles = [
            (self.commits, "optimal commitment, in which the ISO decides which units run"),
            (self.auction_hours.is_some(), "sequential commitment, which clears the day in several auctions"),
            (
                self.has_self_commitment,
                "the strategy \"self_commit\", whose units clear interval by interval",
            ),
            (self.pays_as_bid(), "pay as bid, which has no uniform price to judge a block by"),
            (self.price_rule != PriceRule::Marginal, "the price rule \"highest_accepted_offer\""),
        ];
        obstacles.into_iter().find_map(|(is_there, obstacle)| is_there.then_some(obstacle))
    }
}

/// Adds fixed quantities by day-ahead interval to a market's bids, which may be for shorter intervals.
pub(crate) fn add_fixed(bids: &mut [Bid], mw: &[Mw]) {
    let per_interval = bids.len() / mw.len();
    bids.iter_mut().enumerate().for_each(|(interval, bid)| bid.fixed += mw[interval / per_interval]);
}

impl Session<'_> {
    /// Clears the day-ahead market on the entries' simple orders and these blocks.
    pub(crate) fn clear_with_blocks(&self, book: &BlockBook) -> Result<(Cleared, SelectedBlocks)> {
        let mut bids: BTreeMap<usize, BidsWithBlocks> = BTreeMap::new();
        let count = self.day_ahead_intervals.count();
        for &slot in book.slots.iter().flatten() {
            bids.entry(slot).or_insert_with(|| BidsWithBlocks {
                accepted: vec![Mw(0.0); count],
                day_ahead: self.entries[slot].day_ahead[..count].to_vec(),
                tomorrow: self.entries[slot].tomorrow[..count].to_vec(),
            });
        }
        if self.design.looks_ahead(self.has_storage()) > 0 {
            for ((_, leg), slot) in as_simple_orders(&book.blocks).zip(book.slots.iter().flatten()) {
                bids.entry(*slot).and_modify(|own| {
                    own.tomorrow[leg.interval] = own.tomorrow[leg.interval].with_orders([(leg.mw, leg.price)])
                });
            }
        }
        let within_market = |error: Error| error.within(Market::DayAhead.name());
        let (ratios, traded) = self.with_bids(&bids).select_blocks(book).map_err(within_market)?;
        for ((block, slots), ratio) in book.blocks.iter().zip(&book.slots).zip(&ratios) {
            for (leg, slot) in block.legs.iter().zip(slots) {
                bids.entry(*slot).and_modify(|own| own.accepted[leg.interval] += Mw(ratio * leg.mw));
            }
        }
        bids.values_mut().for_each(|own| add_fixed(&mut own.day_ahead, &own.accepted));
        let cleared = match &self.design.pricing {
            Pricing::Zonal(zones) => {
                self.with_bids(&bids).clear_by_zones(zones, None, Some(traded)).map_err(within_market)?
            }
            _ => Cleared { traded, redispatched: None },
        };
        Ok((cleared, SelectedBlocks { ratios, bids }))
    }

    fn with_bids<'b>(&'b self, bids: &'b BTreeMap<usize, BidsWithBlocks>) -> Session<'b> {
        let mut session: Session<'b> = self.clone();
        for (&slot, own) in bids {
            let entry = session.entries[slot];
            session.entries[slot] = Entry { day_ahead: &own.day_ahead, tomorrow: &own.tomorrow, ..entry };
        }
        session
    }

    /// The blocks' ratios and what is traded, on the network that sets the prices.
    fn select_blocks(&self, book: &BlockBook) -> Result<(Vec<f64>, Schedule)> {
        let at_priced_buses = |block: &Block| {
            let legs = block.legs.iter().map(|&leg| Leg { bus: self.design.priced_at(leg.bus), ..leg });
            Block { legs: legs.collect(), ..*block }
        };
        let blocks: Vec<Block> = book.blocks.iter().map(at_priced_buses).collect();
        let select = |priced: &Session| {
            let slot = |block: usize, leg: usize| book.slots[block][leg];
            let cleared = priced.horizon().clear_with_blocks(&blocks, slot, self.design.search)?;
            Ok((cleared.ratios, cleared.schedule))
        };
        match &self.design.pricing {
            Pricing::Zonal(zones) => self.in_zones(zones, select),
            _ => select(self),
        }
    }

    /// Accepted blocks are fixed in real time, and so they cannot set a price there. An interval in which
    /// nothing has changed therefore keeps the day-ahead prices that they have set.
    pub(super) fn keep_prices_of_blocks(&self, plan: &Schedule, real_time: &mut Schedule) {
        for &planned in plan.set_by_blocks.iter().filter(|&&own| own < self.day_ahead_intervals.count()) {
            let expected = self.period(Market::DayAhead, planned);
            for interval in self.real_time_intervals.within(self.day_ahead_intervals, planned) {
                if self.period(Market::RealTime, interval).is_like(&expected) {
                    real_time.clearings[interval].copy_prices(&plan.clearings[planned]);
                }
            }
        }
    }
}
