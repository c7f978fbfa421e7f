//! A seller's block orders, which take its capacity before its curve does.

use super::Supply;
use crate::bidding::strategy::{BlockOrder, EnergyOffer};
use crate::market::blocks::{link, most_sold};
use crate::units::{Market, Mw};

impl Supply {
    /// The most that some blocks can sell together in each day-ahead interval.
    fn most_sold_in(&self, blocks: &[BlockOrder]) -> Vec<Mw> {
        let intervals = self.intervals(Market::DayAhead);
        let named: Vec<_> =
            blocks.iter().filter_map(|block| block.of_actor("", self.bus, intervals).ok()).collect();
        most_sold(&link(&named), intervals.count())
    }

    /// An offer's blocks, each cut in turn to the capacity that the earlier ones leave.
    pub(super) fn blocks_of(&self, offer: &EnergyOffer) -> Vec<BlockOrder> {
        let mut blocks: Vec<BlockOrder> = Vec::new();
        for block in &offer.blocks {
            let is_rival =
                |other: &&BlockOrder| block.exclusive.is_some() && other.exclusive == block.exclusive;
            let taken = self
                .most_sold_in(&blocks.iter().filter(|other| !is_rival(other)).cloned().collect::<Vec<_>>());
            let cut = |(interval, mw): (usize, Mw)| {
                mw.min(self.available_in(Market::DayAhead, interval) - taken[interval]).max(Mw(0.0))
            };
            // The gate refuses a block with the wrong number of quantities.
            let mw = block
                .mw_in(self.intervals(Market::DayAhead))
                .map(|mw| mw.into_iter().enumerate().map(cut).collect());
            blocks.push(BlockOrder { mw: mw.unwrap_or_else(|_| block.mw.clone()), ..block.clone() });
        }
        blocks
    }

    /// In each day-ahead interval, the capacity that its blocks may need.
    pub(super) fn mw_in_blocks(&self) -> Vec<Mw> {
        self.most_sold_in(&self.blocks_of(&self.offer))
    }
}
