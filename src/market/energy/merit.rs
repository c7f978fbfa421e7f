//! Clearing at one bus: the cheapest blocks first, and equal ones pro rata.

use crate::market::curve::Segment;
use crate::math::separable::AT_LIMIT;

/// A segment whose price rises by less than this share of itself is a step.
const FLAT: f64 = 1e-12;

/// Who goes first among blocks at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Turn {
    /// Fixed injection; what is not accepted is spilled.
    Spillable,
    Offer,
    /// Giving up fixed withdrawal.
    Shedding,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    pub mw: f64,
    pub from: f64,
    pub to: f64,
    pub turn: Turn,
}

impl Block {
    pub(crate) fn new(segment: Segment, turn: Turn) -> Self {
        let (from, to) = (segment.from.0, segment.to.0);
        let to = if to - from > FLAT * from.abs().max(1.0) { to } else { from };
        Self { mw: segment.mw.0, from, to, turn }
    }

    fn is_step_at(&self, price: f64) -> bool {
        self.from == price && self.to == price
    }

    /// What it offers for `price` or less.
    pub(crate) fn up_to(&self, price: f64) -> f64 {
        if price >= self.to { self.mw } else { self.below(price) }
    }

    /// What it offers for less than `price`.
    pub(crate) fn below(&self, price: f64) -> f64 {
        if price <= self.from {
            0.0
        } else if price >= self.to {
            self.mw
        } else {
            self.mw * (price - self.from) / (self.to - self.from)
        }
    }
}

pub(crate) struct Merit {
    /// The price of the last MW accepted, or with none accepted the first on offer.
    /// Absent if there are no blocks.
    pub price: Option<f64>,
    pub accepted: Vec<f64>,
}

/// Accepts `need` MW, or `None` if that is negative or more than the blocks hold.
pub(crate) fn clear(blocks: &[Block], need: f64) -> Option<Merit> {
    if need < -AT_LIMIT {
        return None;
    }
    let below = |price: f64| blocks.iter().map(|block| block.below(price)).sum::<f64>();
    let steps = |price: f64| blocks.iter().filter(move |block| block.is_step_at(price));
    let up_to = |price: f64| blocks.iter().map(|block| block.up_to(price)).sum::<f64>();

    let mut corners: Vec<f64> = blocks.iter().flat_map(|block| [block.from, block.to]).collect();
    corners.dedup();
    corners.sort_unstable_by(f64::total_cmp);
    corners.dedup();
    let index = corners.partition_point(|&price| up_to(price) < need - AT_LIMIT);
    let Some(&corner) = corners.get(index) else {
        return (need <= AT_LIMIT).then(|| Merit { price: None, accepted: Vec::new() });
    };

    let cheaper = below(corner);
    if index > 0 && cheaper > need {
        // Between two corners only slopes add to supply, and they do so linearly.
        let before = corners[index - 1];
        let share = (need - up_to(before)) / (cheaper - up_to(before));
        let accepted = blocks.iter().map(|block| {
            let start = if block.is_step_at(before) { block.mw } else { block.below(before) };
            start + share * (block.below(corner) - start)
        });
        return Some(Merit { price: Some(before + share * (corner - before)), accepted: accepted.collect() });
    }

    let mut accepted: Vec<f64> = blocks.iter().map(|block| block.below(corner)).collect();
    let mut left = need - cheaper;
    for turn in [Turn::Spillable, Turn::Offer, Turn::Shedding] {
        let offered: f64 = steps(corner).filter(|block| block.turn == turn).map(|block| block.mw).sum();
        for (block, mw) in blocks.iter().zip(&mut accepted) {
            if block.is_step_at(corner) && block.turn == turn && offered > 0.0 {
                *mw = block.mw * (left / offered).clamp(0.0, 1.0);
            }
        }
        left -= offered;
    }
    Some(Merit { price: Some(corner), accepted })
}
