//! Auctions that follow one another through the day, in which each unit keeps its own offers within
//! what it can reach. The ISO commits nothing and does not look ahead.

use std::borrow::Cow;

use super::Session;
use crate::error::Result;
use crate::market::commitment::Schedule;
use crate::market::commitment::plant::{Duty, Plant, State, Unit, WITHIN};
use crate::market::energy::Bid;
use crate::time::Intervals;
use crate::units::{Market, Mw};

/// What a unit takes as its last output when it makes its next offer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RampFrom {
    /// What it sold.
    Schedule,
    /// The nearest output to that which its limits allow.
    FeasibleOutput,
}

/// How much of `offered` a unit can deliver in the interval after `before`. Its ramp never keeps it from
/// reaching its minimum output, or it could not start at all.
fn deliverable(unit: &Unit, intervals: Intervals, before: State, offered: Mw) -> Mw {
    let (limits, min_mw) = (unit.limits_over(intervals), unit.limits.min_mw);
    let must_stay_off = !before.on && before.elapsed_minutes() < limits.min_down_minutes;
    if must_stay_off || offered.0 < min_mw - WITHIN {
        return Mw(0.0);
    }
    before.output_mw().map_or(offered, |last_mw| offered.min(Mw((last_mw + limits.ramp_up_mw).max(min_mw))))
}

/// The nearest output to `sold` that a unit with `offered` MW can have in the interval after `before`.
/// It may stop from any output, once its minimum up time is over.
fn feasible_output(unit: &Unit, intervals: Intervals, before: State, sold: Mw, offered: Mw) -> Mw {
    let limits = &unit.limits;
    let must_stay_on = before.on && before.hours < limits.min_up_hours && limits.min_mw > 0.0;
    if (sold.0 <= WITHIN && !must_stay_on) || offered.0 < limits.min_mw - WITHIN {
        return sold;
    }
    let least_mw = (before.mw.unwrap_or(0.0) - limits.over(intervals).ramp_down_mw).max(limits.min_mw);
    sold.max(Mw(least_mw).min(offered))
}

fn duty_after(before: State, output: Mw, intervals: Intervals) -> Duty {
    let is_on = output.0 > WITHIN;
    Duty::after(before, is_on, if is_on { output.0 } else { 0.0 }, intervals)
}

impl Session<'_> {
    /// Clears a day in auctions of `auction_length` intervals each. A unit bids for all of an auction
    /// before it learns any result, so within one auction it ramps from its own last offer.
    pub(super) fn clear_in_sequence(&self, market: Market, auction_length: usize) -> Result<Schedule> {
        let mut actual: Vec<State> = self.entries.iter().map(|entry| entry.state).collect();
        let mut assumed = actual.clone();
        let intervals = self.intervals(market);
        let mut schedule = Schedule::of(intervals, Vec::new());
        for interval in 0..intervals.count() {
            if interval % auction_length == 0 {
                assumed.clone_from(&actual);
            }
            let mut bids: Vec<Cow<Bid>> = Vec::new();
            for (entry, state) in self.entries.iter().zip(&mut assumed) {
                let bid = &entry.bids(market)[interval];
                bids.push(match entry.plant {
                    Some(Plant::Unit(unit)) => {
                        let mw = deliverable(unit, intervals, *state, bid.curve.mw());
                        *state = duty_after(*state, mw, intervals).state;
                        Cow::Owned(Bid { fixed: bid.fixed, curve: bid.curve.truncated(mw) })
                    }
                    _ => Cow::Borrowed(bid),
                });
            }
            let clearing = self.clear_bids(market, interval, bids.iter().map(|bid| &**bid))?;

            let mut duties = vec![Duty::default(); self.entries.len()];
            for (slot, entry) in self.entries.iter().enumerate() {
                let Some(Plant::Unit(unit)) = entry.plant else { continue };
                let (sold, offered) =
                    (clearing.awards[slot].scheduled, entry.bids(market)[interval].curve.mw());
                let output = match self.design.ramp_from {
                    RampFrom::Schedule => sold,
                    RampFrom::FeasibleOutput => feasible_output(unit, intervals, actual[slot], sold, offered),
                };
                duties[slot] = duty_after(actual[slot], output, intervals);
                actual[slot] = duties[slot].state;
            }
            schedule.clearings.push(clearing);
            schedule.duties.push(duties);
        }
        Ok(schedule)
    }
}
