//! Auctions that follow one another through the day, in which each unit keeps its own offers within
//! what it can reach. The ISO commits nothing and does not look ahead.

use std::borrow::Cow;

use super::Session;
use crate::error::Result;
use crate::market::commitment::Schedule;
use crate::market::commitment::plant::{Duty, Limits, Plant, State, WITHIN};
use crate::market::energy::Bid;
use crate::units::{HOURS, Market, Mw};

/// What a unit takes as its last output when it makes its next offer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RampFrom {
    /// What it sold.
    Schedule,
    /// The nearest output to that which its limits allow.
    FeasibleOutput,
}

/// How much of `offered` a unit can deliver in the hour after `before`. Its ramp never keeps it from
/// reaching its minimum output, or it could not start at all.
fn deliverable(limits: &Limits, before: State, offered: Mw) -> Mw {
    let must_stay_off = !before.on && before.hours < limits.min_down_hours;
    if must_stay_off || offered.0 < limits.min_mw - WITHIN {
        return Mw(0.0);
    }
    before.mw.map_or(offered, |last_mw| offered.min(Mw((last_mw + limits.ramp_up_mw).max(limits.min_mw))))
}

/// The nearest output to `sold` that a unit with `offered` MW can have in the hour after `before`.
/// It may stop from any output, once its minimum up time is over.
fn feasible_output(limits: &Limits, before: State, sold: Mw, offered: Mw) -> Mw {
    let must_stay_on = before.on && before.hours < limits.min_up_hours && limits.min_mw > 0.0;
    if (sold.0 <= WITHIN && !must_stay_on) || offered.0 < limits.min_mw - WITHIN {
        return sold;
    }
    let least_mw = (before.mw.unwrap_or(0.0) - limits.ramp_down_mw).max(limits.min_mw);
    sold.max(Mw(least_mw).min(offered))
}

fn duty_after(before: State, output: Mw) -> Duty {
    let is_on = output.0 > WITHIN;
    Duty::after(before, is_on, if is_on { output.0 } else { 0.0 })
}

impl Session<'_> {
    /// Clears a day in auctions of `auction_hours` each. A unit bids for all the hours of an auction
    /// before it learns any result, so within one auction it ramps from its own last offer.
    pub(super) fn clear_in_sequence(&self, market: Market, auction_hours: usize) -> Result<Schedule> {
        let mut actual: Vec<State> = self.entries.iter().map(|entry| entry.state).collect();
        let mut assumed = actual.clone();
        let mut schedule = Schedule::default();
        for hour in 0..HOURS {
            if hour % auction_hours == 0 {
                assumed.clone_from(&actual);
            }
            let mut bids: Vec<Cow<Bid>> = Vec::new();
            for (entry, state) in self.entries.iter().zip(&mut assumed) {
                let bid = &entry.bids(market)[hour];
                bids.push(match entry.plant {
                    Some(Plant::Unit(unit)) => {
                        let mw = deliverable(&unit.limits, *state, bid.curve.mw());
                        *state = duty_after(*state, mw).state;
                        Cow::Owned(Bid { fixed: bid.fixed, curve: bid.curve.truncated(mw) })
                    }
                    _ => Cow::Borrowed(bid),
                });
            }
            let clearing = self.clear_bids(market, hour, bids.iter().map(|bid| &**bid))?;

            let mut duties = vec![Duty::default(); self.entries.len()];
            for (slot, entry) in self.entries.iter().enumerate() {
                let Some(Plant::Unit(unit)) = entry.plant else { continue };
                let (sold, offered) = (clearing.awards[slot].scheduled, entry.bids(market)[hour].curve.mw());
                let output = match self.design.ramp_from {
                    RampFrom::Schedule => sold,
                    RampFrom::FeasibleOutput => feasible_output(&unit.limits, actual[slot], sold, offered),
                };
                duties[slot] = duty_after(actual[slot], output);
                actual[slot] = duties[slot].state;
            }
            schedule.hours.push(clearing);
            schedule.duties.push(duties);
        }
        Ok(schedule)
    }
}
