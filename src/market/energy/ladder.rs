//! Many blocks at one bus summed into one rising curve, of which only a short stretch bears on any clearing.

use super::merit::{Block, Turn};
use crate::math::separable::AT_LIMIT;

pub(super) struct Ladder {
    /// In merit order. No two overlap in price, but for steps at one price that differ in their turn.
    blocks: Vec<Block>,
    /// For each, the MW of all before it.
    starts: Vec<f64>,
}

impl Ladder {
    pub(super) fn of(blocks: &[Block]) -> Self {
        // At each price: a step of so many MW, or a change in the MW that slopes add for each unit of price.
        let mut events: Vec<(f64, Turn, f64, f64)> = Vec::with_capacity(2 * blocks.len());
        for &Block { mw, from, to, turn } in blocks {
            match to > from {
                true => {
                    events.extend([(from, turn, 0.0, mw / (to - from)), (to, turn, 0.0, -mw / (to - from))])
                }
                false => events.push((from, turn, mw, 0.0)),
            }
        }
        events.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let (mut merged, mut last_price, mut rate, mut slopes) = (Vec::<Block>::new(), f64::MIN, 0.0, 0);
        for (price, turn, mw, change) in events {
            if slopes > 0 && price > last_price {
                merged.push(Block {
                    mw: rate * (price - last_price),
                    from: last_price,
                    to: price,
                    turn: Turn::Offer,
                });
            }
            match merged.last_mut() {
                _ if mw == 0.0 => {}
                Some(step) if step.from == price && step.turn == turn => step.mw += mw,
                _ => merged.push(Block { mw, from: price, to: price, turn }),
            }
            slopes += i32::from(change > 0.0) - i32::from(change < 0.0);
            (last_price, rate) = (price, if slopes > 0 { rate + change } else { 0.0 });
        }
        let starts =
            merged.iter().scan(0.0, |sum, block| Some(std::mem::replace(sum, *sum + block.mw))).collect();
        Self { blocks: merged, starts }
    }

    /// The blocks that matter if from `least` to `most` MW are accepted, and the MW before them, which are accepted anyway.
    pub(super) fn between(&self, least: f64, most: f64) -> (&[Block], f64) {
        let first = self.starts.partition_point(|&start| start < least - AT_LIMIT).saturating_sub(1);
        let end = self.starts.partition_point(|&start| start <= most + AT_LIMIT).max(first);
        (&self.blocks[first..end], self.starts.get(first).copied().unwrap_or(0.0))
    }
}
