//! Block orders in the competitive benchmark. They are selected again, as other prices would accept others.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::market::blocks::Block;
use crate::market::design::{BlockBook, Cleared, Entry, SelectedBlocks, add_fixed};
use crate::market::energy::Bid;
use crate::sim::core::Operator;
use crate::sim::markets::energy::{DayBlocks, TradingDay};
use crate::units::{Market, Money, Mw};

/// The blocks that the benchmark accepts, and the bids that follow from them.
pub(super) struct Reselection {
    selected: SelectedBlocks,
    /// By slot.
    real_time: BTreeMap<usize, Vec<Bid>>,
    /// What the blocks that the run accepts ask, less what those of the benchmark ask.
    pub extra_cost: Money,
}

impl Reselection {
    /// Clears the day-ahead market at true cost, without the blocks of the sellers in the slots `at_cost`.
    /// `None` if no other blocks are left.
    pub(super) fn clear(
        operator: &Operator,
        (run, blocks): (TradingDay, &DayBlocks),
        (truthful, at_cost): (&[Entry], &[usize]),
    ) -> Result<Option<(Cleared, Self)>> {
        let all = &blocks.book;
        let kept: Vec<usize> =
            (0..all.blocks.len()).filter(|&block| !at_cost.contains(&all.slots[block][0])).collect();
        if kept.is_empty() {
            return Ok(None);
        }
        let renumbered = |&block: &usize| {
            let parent = all.blocks[block].parent.and_then(|parent| kept.binary_search(&parent).ok());
            (Block { parent, ..all.blocks[block].clone() }, all.slots[block].clone())
        };
        let (own, slots) = kept.iter().map(renumbered).unzip();
        let book = BlockBook { blocks: own, slots };
        let mut entries = truthful[..run.prices.day_ahead.slots()].to_vec();
        for (&slot, [today, tomorrow]) in
            blocks.simple_bids.iter().filter(|(slot, _)| !at_cost.contains(slot))
        {
            (entries[slot].day_ahead, entries[slot].tomorrow) = (today, tomorrow);
        }
        let session = operator.session(Market::DayAhead, entries);
        let (cleared, selected) =
            session.clear_with_blocks(&book).map_err(|error| error.within("at true cost"))?;

        let mut real_time = BTreeMap::new();
        let orders = run.traders.iter().flat_map(|trader| trader.orders.cleared(Market::DayAhead));
        for order in orders.filter(|_| run.setting.rules().real_time) {
            let Some(own) = selected.bids.get(&order.slot()) else { continue };
            let change: Vec<Mw> =
                own.accepted.iter().zip(&order.accepted_blocks).map(|(&new, &old)| new - old).collect();
            let mut bids = truthful[order.slot()].real_time.to_vec();
            add_fixed(&mut bids, &change);
            real_time.insert(order.slot(), bids);
        }
        let asked = |(&block, ratio): (&usize, &f64)| {
            (ratio - blocks.ratios[block]) * all.blocks[block].gain(|_| 0.0)
        };
        let per_hour: f64 = kept.iter().zip(&selected.ratios).map(asked).sum();
        let extra_cost = Money(per_hour * run.setting.intervals(Market::DayAhead).length().0);
        Ok(Some((cleared, Self { selected, real_time, extra_cost })))
    }

    pub(super) fn replace<'a>(&'a self, entries: &mut [Entry<'a>]) {
        for (&slot, own) in &self.selected.bids {
            let entry = &mut entries[slot];
            (entry.day_ahead, entry.tomorrow) = (&own.day_ahead, &own.tomorrow);
            entry.real_time = self.real_time.get(&slot).map_or(entry.real_time, |bids| bids);
        }
    }
}
