//! Clearing a horizon with block orders, by the rules of the European exchanges.
//!
//! Welfare is maximised over those selections of blocks that have prices at which no accepted block
//! loses money, its accepted descendants counted with it. A block that would gain may be rejected.
//! `search` finds the selection. The horizon then clears in the usual way, with the accepted
//! quantities fixed, and `prices` moves its prices only as far as the accepted blocks need.

mod prices;
mod program;
mod search;
mod trim;

use super::{Horizon, Participant, Period, Schedule};
use crate::error::{Error, Result};
use crate::market::blocks::Block;
use crate::market::energy::{self, Bid, NO_DISPATCH};
use crate::math::mixed::{MipBound, MipLimits};
use crate::units::Mw;
use program::BlockProgram;

/// The search solves at most so many linear programs, unless the scenario sets another limit.
const USUAL_NODES: u32 = 3000;

/// A horizon that has cleared with blocks.
pub(crate) struct BlockClearing {
    /// For each block, the share of it that is accepted.
    pub ratios: Vec<f64>,
    /// The awards include the accepted blocks.
    pub schedule: Schedule,
}

impl Horizon<'_> {
    /// `slot` gives the participant that a leg is awarded to, from the positions of its block and of the leg. No unit may be left to commit.
    pub(crate) fn clear_with_blocks(
        &self,
        blocks: &[Block],
        slot: impl Fn(usize, usize) -> usize,
        limits: MipLimits,
    ) -> Result<BlockClearing> {
        let (trimmed_bids, trimmed_cost) = trim::trim(self, blocks)?;
        let trimmed = self.with_bids(&trimmed_bids);
        let without_least_flows = Horizon { least_link_flows: false, ..trimmed.clone() };
        for horizon in [&trimmed, &without_least_flows] {
            let mut program = BlockProgram::new(horizon, blocks)?;
            let Some(selection) = search::best(&mut program, limits.nodes.unwrap_or(USUAL_NODES))? else {
                continue;
            };
            let ratios = program.ratios(&selection.values);
            let mut bids: Vec<Vec<Bid>> =
                self.periods.iter().map(|period| period.bids.iter().copied().cloned().collect()).collect();
            for (position, (block, ratio)) in blocks.iter().zip(&ratios).enumerate() {
                for (index, leg) in block.legs.iter().enumerate() {
                    bids[leg.interval][slot(position, index)].fixed += Mw(ratio * leg.mw);
                }
            }
            let mut schedule = self.with_bids(&bids).clear_without_blocks(limits)?;
            program.support_blocks(&selection, &mut schedule)?;
            if let Some(lower_bound) = selection.lower_bound {
                let in_money = |cost: f64| (cost + trimmed_cost) * self.intervals.length().0;
                let bound = MipBound { cost: in_money(selection.cost), lower_bound: in_money(lower_bound) };
                schedule.mip_bounds.push((0, bound));
            }
            return Ok(BlockClearing { ratios, schedule });
        }
        Err(Error::input(NO_DISPATCH))
    }

    /// The same horizon with other bids, by period and participant.
    fn with_bids<'b>(&'b self, bids: &'b [Vec<Bid>]) -> Horizon<'b> {
        let periods = self.periods.iter().zip(bids);
        let periods = periods.map(|(period, bids)| Period { bids: bids.iter().collect(), ..period.clone() });
        Horizon { periods: periods.collect(), ..self.clone() }
    }

    /// Whether a store, a unit's limits or a reserve ties its bids together.
    fn is_coupled(&self) -> bool {
        self.participants.iter().any(|participant| participant.plant.is_some())
            || self.periods.iter().any(|period| period.reserve_mw > 0.0)
    }

    fn clear_without_blocks(&self, search: MipLimits) -> Result<Schedule> {
        let schedule = if self.is_coupled() {
            self.schedule(None, true, search)?
        } else {
            let clear = |period: &Period| {
                let buses = self.participants.iter().map(|participant: &Participant| participant.bus);
                let bids: Vec<_> = buses.zip(period.bids.iter().copied()).collect();
                energy::clear(period.topology, &bids, self.limits)
            };
            let clearings: Option<Vec<_>> = self.periods.iter().map(clear).collect::<Result<_>>()?;
            clearings.map(|clearings| Schedule::of(self.intervals, clearings))
        };
        schedule.ok_or_else(|| Error::input(NO_DISPATCH))
    }
}
