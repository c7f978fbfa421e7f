//! Solving a horizon of short intervals as one of longer intervals, where that changes nothing.
//!
//! If no input varies within an hour, the hourly schedule can be held over each hour's intervals.
//! Units then start and stop on the hour, and the short intervals need a program of their own only
//! if the held schedule breaks a ramp. Hourly inputs thus give the hourly results, at about the
//! hourly cost. The same holds for quarter-hours in a five-minute market.

use super::formulation::{Formulation, Purpose};
use super::plant::{Duty, Plant, State, WITHIN};
use super::{Horizon, Participant, Period, Schedule};
use crate::error::Result;
use crate::math::mixed::{MipBound, MipLimits, Relaxation};
use crate::time::{Intervals, hold};

/// With more open statuses than this, a search over short intervals takes many times as long as an hourly one.
const MANY_CHOICES: usize = 1000;

/// A schedule of longer intervals, held over a horizon's own.
pub(super) enum Held {
    Feasible(Schedule),
    BreaksRamps(Schedule),
    /// The inputs vary within every longer interval, or nothing is feasible.
    None,
}

impl Horizon<'_> {
    /// What `solve` makes of the longest intervals that will do. `kept` is a commitment that it follows.
    pub(super) fn solve_coarsely(
        &self,
        kept: Option<&Schedule>,
        solve: impl Fn(&Horizon) -> Result<Option<Schedule>>,
    ) -> Result<Held> {
        let mut longer = Intervals::ALL.into_iter().take_while(|&longer| longer != self.intervals);
        let Some(longer) = longer.find(|&longer| self.is_constant_over(longer, kept)) else {
            return Ok(Held::None);
        };
        let Some(coarse) = solve(&self.divided_into(longer))? else { return Ok(Held::None) };
        let held = self.hold(&coarse);
        Ok(if self.ramp_breaches(&held).contains(&true) {
            Held::BreaksRamps(held)
        } else {
            Held::Feasible(held)
        })
    }

    pub(super) fn has_many_choices(&self, kept: Option<&Schedule>) -> bool {
        self.statuses(kept, |_| true).iter().flatten().filter(|status| status.is_none()).count()
            > MANY_CHOICES
    }

    /// Keeps the commitment of a held schedule, starts further units where that pays, and dispatches
    /// within the ramps. The lower bound stays that of the longer intervals, whose ramps are looser.
    pub(super) fn refine(&self, held: &Schedule, search: MipLimits) -> Result<Option<Schedule>> {
        let Some(mut schedule) = self.follow(held, |_| true, search)? else { return Ok(None) };
        let statuses = self.statuses(Some(&schedule), |_| false);
        let mut formulation =
            Formulation::new(self, &statuses, Purpose::Commit, &schedule.monitored_branches);
        let cost = loop {
            let Some(solution) = Relaxation::default().solve(&formulation.model)? else { return Ok(None) };
            if !formulation.drop_unavoidable_penalties(&solution.values) {
                break solution.bound * self.intervals.length().0;
            }
        };
        let with_cost = |&(first, coarse): &(usize, MipBound)| {
            (first, MipBound { cost, lower_bound: coarse.lower_bound.min(cost) })
        };
        schedule.mip_bounds = held.mip_bounds.iter().map(with_cost).collect();
        Ok(Some(schedule))
    }

    /// Whether the horizon consists of whole `longer` intervals, with nothing changing inside any of them.
    fn is_constant_over(&self, longer: Intervals, kept: Option<&Schedule>) -> bool {
        let (first, size) = (self.periods[0].interval_of_day, self.intervals.within(longer, 0).len());
        let is_whole = [first, self.binding, self.periods.len()].iter().all(|count| count % size == 0);
        let period_repeats = |(interval, period): (usize, &Period)| {
            let first = &self.periods[interval - interval % size];
            period.is_like(first) && period.reserve_mw == first.reserve_mw
        };
        let unit_repeats = |(slot, participant): (usize, &Participant)| {
            let Some(Plant::Unit(unit)) = participant.plant else { return true };
            let (state, on) = (participant.state, kept.map(|kept| kept.on(slot, self)).unwrap_or_default());
            let is_past_minimum_times =
                state.hours >= unit.limits.min_up_hours.max(unit.limits.min_down_hours);
            (is_past_minimum_times || state.minutes % longer.minutes() == 0)
                && (0..self.periods.len()).all(|interval| {
                    let first = interval - interval % size;
                    on.get(interval) == on.get(first)
                        && self.fixed_costs(unit, interval) == self.fixed_costs(unit, first)
                })
        };
        is_whole
            && self.periods.iter().enumerate().all(period_repeats)
            && self.participants.iter().enumerate().all(unit_repeats)
    }

    /// The same span of time in other intervals, each with the inputs that hold at its start.
    pub(super) fn divided_into(&self, intervals: Intervals) -> Self {
        let converted = |count: usize| self.intervals.containing(count, intervals);
        let first = converted(self.periods[0].interval_of_day);
        let period = |interval: usize| Period {
            interval_of_day: first + interval,
            ..self.periods[intervals.containing(interval, self.intervals)].clone()
        };
        Self {
            intervals,
            participants: self.participants.clone(),
            periods: (0..converted(self.periods.len())).map(period).collect(),
            binding: converted(self.binding),
            ..*self
        }
    }

    /// A schedule of longer intervals, held over this horizon's. A store's level moves evenly through each.
    pub(super) fn hold(&self, coarse: &Schedule) -> Schedule {
        let (from, to) = (coarse.intervals, self.intervals);
        let size = to.within(from, 0).len();
        let mut states: Vec<State> = self.participants.iter().map(|participant| participant.state).collect();
        let mut duties = hold(&coarse.duties, from, to);
        for (interval, duties) in duties.iter_mut().enumerate() {
            let intervals_left = (size - interval % size) as f64;
            for ((duty, state), participant) in duties.iter_mut().zip(&mut states).zip(&self.participants) {
                match participant.plant {
                    Some(Plant::Unit(_)) => {
                        let State { on, mw, .. } = duty.state;
                        *duty = Duty {
                            reserve_mw: duty.reserve_mw,
                            ..Duty::after(*state, on, mw.unwrap_or(0.0), to)
                        };
                    }
                    Some(Plant::Storage(..)) => {
                        let still_to_store =
                            (duty.state.stored_mwh - state.stored_mwh) * (1.0 - 1.0 / intervals_left);
                        duty.state.stored_mwh -= still_to_store;
                    }
                    None => {}
                }
                *state = duty.state;
            }
        }
        Schedule {
            set_by_blocks: Vec::new(),
            intervals: to,
            clearings: hold(&coarse.clearings, from, to),
            duties,
            reserves: hold(&coarse.reserves, from, to),
            mip_bounds: coarse.mip_bounds.iter().map(|&(first, bound)| (first * size, bound)).collect(),
            monitored_branches: hold(&coarse.monitored_branches, from, to),
        }
    }

    /// For each interval, whether a schedule asks some unit to ramp faster into it than the unit can.
    pub(super) fn ramp_breaches(&self, schedule: &Schedule) -> Vec<bool> {
        let mut breaches = vec![false; self.periods.len()];
        for (slot, offered) in
            (0..self.participants.len()).filter_map(|slot| Some((slot, self.offered(slot)?)))
        {
            let mut before = offered.initial();
            let duties = schedule.duties.iter().filter_map(|duties| duties.get(slot));
            for (interval, duty) in duties.enumerate() {
                let now = offered.above_minimum(duty.state);
                let rise = now.zip(before).map_or(0.0, |(now, before)| now - before);
                let is_too_fast = rise + duty.reserve_mw * self.intervals.length().0
                    > offered.limits.ramp_up_mw + WITHIN
                    || -rise > offered.ramp_down(interval) + WITHIN;
                breaches[interval] |= is_too_fast && offered.ranges[interval].is_some();
                before = now;
            }
        }
        breaches
    }
}
