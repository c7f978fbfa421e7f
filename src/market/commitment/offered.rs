//! A unit with its offers over a horizon, and the statuses that its limits settle before any search.

use super::plant::{IntervalLimits, State, Unit, WITHIN};
use crate::market::energy::Bid;
use crate::time::Intervals;

/// Whether a unit is on in an interval, or `None` where that is still to be chosen.
pub(super) type Status = Option<bool>;

pub(super) struct Offered<'a> {
    pub unit: &'a Unit,
    pub limits: IntervalLimits,
    /// Before the first interval.
    pub state: State,
    pub bids: Vec<&'a Bid>,
    /// What it offers above its minimum. `None` in an interval in which it cannot run: there it is
    /// off, whatever its minimum up time and its ramp would ask.
    pub ranges: Vec<Option<f64>>,
}

impl<'a> Offered<'a> {
    pub(super) fn new(unit: &'a Unit, intervals: Intervals, state: State, bids: Vec<&'a Bid>) -> Self {
        let range = |bid: &&Bid| {
            let (mw, min_mw) = (bid.curve.mw().0, unit.limits.min_mw);
            (mw > 0.0 && mw >= min_mw - WITHIN).then(|| (mw - min_mw).max(0.0))
        };
        Self {
            unit,
            limits: unit.limits_over(intervals),
            state,
            ranges: bids.iter().map(range).collect(),
            bids,
        }
    }

    /// Its output above the minimum in a state, if that is known.
    pub(super) fn above_minimum(&self, state: State) -> Option<f64> {
        state.output_mw().map(|mw| (mw - self.unit.limits.min_mw).max(0.0))
    }

    /// Its output above the minimum before the first interval, if that is known.
    pub(super) fn initial(&self) -> Option<f64> {
        self.above_minimum(self.state)
    }

    /// How far its output may fall into an interval: by its ramp, or as far as its capacity does.
    pub(super) fn ramp_down(&self, interval: usize) -> f64 {
        let before = if interval == 0 { self.initial() } else { self.ranges[interval - 1] };
        let fall = before.unwrap_or(0.0) - self.ranges[interval].unwrap_or(0.0);
        self.limits.ramp_down_mw.max(fall)
    }

    /// It is on wherever it is `wanted` and can be, and wherever its limits then keep it on. Other
    /// intervals in which it could run are open if it `may_start`. `wanted` may reach past the horizon.
    pub(super) fn statuses(&self, wanted: &[bool], may_start: bool) -> Vec<Status> {
        let (limits, per_hour) = (&self.limits, self.limits.intervals.per_hour());
        let always_on = self.unit.limits.must_run || !self.unit.is_switched();
        let is_wanted = |interval: usize| always_on || wanted.get(interval) == Some(&true);
        // If it ramps down as fast as it can: its output above the minimum, and how many more
        // intervals it needs to have spent an hour within its limit before a stop.
        let (mut state, mut lowest) = (self.state, self.initial().unwrap_or(0.0));
        let is_too_high_to_stop = |mw: f64| mw > limits.stop_range_mw + WITHIN;
        let mut until_stop = if is_too_high_to_stop(lowest) { per_hour } else { 0 };
        let status = |(interval, range): (usize, &Option<f64>)| {
            let returns_soon = || wanted.iter().skip(interval).take(limits.min_down()).any(|&on| on);
            let on = range.is_some()
                && if state.on {
                    is_wanted(interval)
                        || state.elapsed_minutes() < limits.intervals.start_minute(limits.min_up) as u64
                        || lowest > limits.before_stop() + WITHIN
                        || until_stop > 0
                        || returns_soon()
                } else {
                    is_wanted(interval) && state.elapsed_minutes() >= limits.min_down_minutes
                };
            lowest = if on { (lowest - self.ramp_down(interval)).max(0.0) } else { 0.0 };
            until_stop = if is_too_high_to_stop(lowest) {
                per_hour
            } else {
                usize::from(on) * until_stop.saturating_sub(1)
            };
            state = state.next(on, 0.0, limits.intervals);
            let minutes_off = self.state.elapsed_minutes() + limits.intervals.start_minute(interval) as u64;
            let must_stay_off = !self.state.on && minutes_off < limits.min_down_minutes;
            (on || !may_start || always_on || must_stay_off || range.is_none()).then_some(on)
        };
        self.ranges.iter().enumerate().map(status).collect()
    }
}
