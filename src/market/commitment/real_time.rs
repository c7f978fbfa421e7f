//! Real time under a day-ahead schedule: each interval clears on what really happens, together with
//! the next few hours as they are forecast.

use std::borrow::Cow;
use std::ops::Range;

use super::coarse::Held;
use super::offered::{Offered, Status};
use super::plant::{Limits, Plant, State};
use super::{Commitment, Horizon, Participant, Period, Schedule};
use crate::error::{Error, Result};
use crate::market::energy::{Bid, NO_DISPATCH};
use crate::math::mixed::MipLimits;
use crate::time::Intervals;
use crate::units::{Money, Mw};

/// Storage may leave its schedule, but must be back on it this many hours later.
const STORAGE_LOOK_AHEAD_HOURS: usize = 5;
/// A start whose gain is less than this share of the unit's revenue is not worth a search.
const NEGLIGIBLE_GAIN: f64 = 1e-9;

/// Clears the `real` periods in turn. `plan` is the day-ahead schedule and `forecast` the horizon
/// that it was made for. The real-time `intervals` may be shorter than theirs.
pub(crate) fn clear(
    forecast: &Horizon,
    plan: &Schedule,
    intervals: Intervals,
    real: &[Period],
    search: MipLimits,
) -> Result<Schedule> {
    let forecast = forecast.divided_into(intervals);
    let (plan, ramp_breaches) = if plan.intervals == intervals {
        (Cow::Borrowed(plan), vec![false; forecast.periods.len()])
    } else {
        let held = forecast.hold(plan);
        let ramp_breaches = forecast.ramp_breaches(&held);
        (Cow::Owned(held), ramp_breaches)
    };
    let mut states: Vec<State> = forecast.participants.iter().map(|participant| participant.state).collect();
    // A unit whose output before the run is not known is taken to have been at its first scheduled output.
    for (state, first) in states.iter_mut().zip(&plan.duties[0]) {
        if state.on && first.state.on {
            state.mw = state.mw.or(first.state.mw);
        }
    }

    let mut schedule = Schedule { intervals, ..Schedule::default() };
    while let Some(now) = real.get(schedule.clearings.len()) {
        let (first, span) = (now.interval_of_day, forecast.window_span(now));
        let is_on_plan = first == 0
            || plan.duties[first - 1].iter().zip(&states).all(|(duty, state)| duty.state.is_like(state));
        // With no surprise, the rest of the day-ahead answer is still the best one, prices included.
        if is_on_plan && now.is_like(&forecast.periods[first]) && !ramp_breaches[span.clone()].contains(&true)
        {
            schedule.append(&plan, first..first + 1, &mut states);
            continue;
        }
        let window = forecast.window(span, &plan, now, &states);
        let solve = |window: &Horizon| {
            window.relaxing_link_minimums(|window| window.follow(&plan, |limits| limits.quick_start, search))
        };
        let answer = window
            .solve_coarsely(Some(&plan), solve)
            .and_then(
                |held| if let Held::Feasible(answer) = held { Ok(Some(answer)) } else { solve(&window) },
            )
            .and_then(|answer| answer.ok_or_else(|| Error::input(NO_DISPATCH)))
            .map_err(|error| error.within(intervals.describe(first)))?;
        // The answer stands for the rest of the hour, or until something happens that it did not expect.
        let expected = window.periods[..window.binding].iter().zip(&real[first..]);
        let standing = 1 + expected.skip(1).take_while(|(expected, real)| real.is_like(expected)).count();
        schedule.mip_bounds.extend(&answer.mip_bounds);
        schedule.append(&answer, 0..standing, &mut states);
    }
    Ok(schedule)
}

impl Schedule {
    /// Appends some intervals of another schedule, and moves the plants' `states` on to their end.
    fn append(&mut self, other: &Schedule, intervals: Range<usize>, states: &mut Vec<State>) {
        for interval in intervals {
            let (mut clearing, mut duties) =
                (other.clearings[interval].clone(), other.duties[interval].clone());
            // Those who bid only in real time come last, and the day-ahead schedule does not have them.
            clearing.awards.resize(states.len(), Default::default());
            duties.resize(states.len(), Default::default());
            *states = duties.iter().map(|duty| duty.state).collect();
            self.clearings.push(clearing);
            self.duties.push(duties);
            self.reserves.push(other.reserves[interval]);
        }
    }
}

impl<'a> Horizon<'a> {
    /// The intervals that clear together: an hour from `now`, and as many more as ramps and storage make matter.
    fn window_span(&self, now: &Period) -> Range<usize> {
        let look_ahead_hours = |(participant, bid): (&Participant, &&Bid)| match participant.plant {
            None => 0,
            Some(Plant::Unit(unit)) => unit.limits.look_ahead_hours(bid.curve.mw().0, self.intervals),
            Some(Plant::Storage(..)) => STORAGE_LOOK_AHEAD_HOURS,
        };
        let hours = self.participants.iter().zip(&now.bids).map(look_ahead_hours).max().unwrap_or(0);
        let count = hours.saturating_add(1).saturating_mul(self.intervals.per_hour());
        now.interval_of_day..self.periods.len().min(now.interval_of_day.saturating_add(count))
    }

    /// The first interval of `span` as it really is, and the others as they are now expected.
    fn window(&self, span: Range<usize>, plan: &Schedule, now: &Period<'a>, states: &[State]) -> Self {
        let forecast_of_now = &self.periods[span.start];
        let end_of_hour = self.intervals.in_hour(self.intervals.hour_of(span.start)).end;
        let expected = |period: &Period<'a>| {
            let bid = |(slot, participant): (usize, &Participant)| {
                // A unit that has failed is taken to stay out, and one that is back to stay so.
                let is_out = |period: &Period| period.bids[slot].curve.mw() == Mw(0.0);
                let has_changed = participant.plant.is_some() && is_out(now) != is_out(forecast_of_now);
                // Any other surprise is taken to last out the hour, unless the forecast itself changes.
                let persists =
                    period.interval_of_day < end_of_hour && period.bids[slot] == forecast_of_now.bids[slot];
                if has_changed || persists { now.bids[slot] } else { period.bids[slot] }
            };
            Period {
                topology: now.topology,
                bids: self.participants.iter().enumerate().map(bid).collect(),
                ..*period
            }
        };
        let planned = &plan.duties[span.end - 1];
        let participant = |(slot, participant): (usize, &Participant<'a>)| Participant {
            state: states[slot],
            target_mwh: planned.get(slot).map_or(0.0, |duty| duty.state.stored_mwh),
            ..*participant
        };
        Horizon {
            participants: self.participants.iter().enumerate().map(participant).collect(),
            periods: [now.clone()]
                .into_iter()
                .chain(self.periods[span.start + 1..span.end].iter().map(expected))
                .collect(),
            binding: end_of_hour - span.start,
            ..*self
        }
    }

    /// Keeps the plan's commitments as far as outages allow, and starts units that `can_start` where that pays.
    pub(super) fn follow(
        &self,
        plan: &Schedule,
        can_start: fn(&Limits) -> bool,
        search: MipLimits,
    ) -> Result<Option<Schedule>> {
        let planned = |period: &Period| {
            plan.monitored_branches
                .get(self.intervals.containing(period.interval_of_day, plan.intervals))
                .cloned()
        };
        let held = Commitment {
            statuses: self.statuses(Some(plan), |_| false),
            mip_bound: None,
            monitored_branches: self.periods.iter().map_while(planned).collect(),
        };
        let without_starts = self.dispatch(&held)?;
        let may_start = |slot: usize| {
            let gains = |offered: &Offered| {
                without_starts
                    .as_ref()
                    .is_none_or(|schedule| self.would_gain(slot, offered, &held.statuses[slot], schedule))
            };
            self.offered(slot).is_some_and(|offered| can_start(&offered.unit.limits) && gains(&offered))
        };
        let monitored_branches = without_starts
            .as_ref()
            .map_or(&held.monitored_branches, |schedule| &schedule.monitored_branches)
            .clone();
        match self.commit(self.statuses(Some(plan), may_start), monitored_branches, search)? {
            Some(commitment) if commitment.statuses != held.statuses => self.dispatch(&commitment),
            _ => Ok(without_starts),
        }
    }

    /// Whether a unit could earn more than its costs in the intervals in which it is off, at the
    /// prices without it. If no unit could, no start lowers the total cost.
    fn would_gain(&self, slot: usize, offered: &Offered, statuses: &[Status], schedule: &Schedule) -> bool {
        let (limits, length) = (&offered.unit.limits, self.intervals.length());
        let gain = |interval: usize| {
            let (bid, price) =
                (offered.bids[interval], schedule.clearings[interval].lmp[self.participants[slot].bus.0]);
            let (mw, reserve) =
                (bid.at(price).max(Mw(limits.min_mw)), Mw(limits.reserve_mw.min(offered.ranges[interval]?)));
            let revenue = mw * length * price + reserve * length * schedule.reserves[interval].price;
            let cost = (bid.asked(mw) + Money(self.fixed_costs(offered.unit, interval).no_load)) * length.0;
            Some(((revenue - cost).0 - NEGLIGIBLE_GAIN * revenue.0.abs()).max(0.0))
        };
        let gain: f64 =
            (0..statuses.len()).filter(|&interval| statuses[interval] == Some(false)).filter_map(gain).sum();
        let needs_start = !offered.state.on && !statuses.contains(&Some(true));
        gain > f64::from(needs_start) * self.fixed_costs(offered.unit, 0).start(offered.state.hours)
    }
}
