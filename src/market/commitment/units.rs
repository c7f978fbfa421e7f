//! One unit in the ISO's program: its commitment, with its offer curve, its reserve and its ramps.
//!
//! Output is counted above the unit's minimum, as in Knueven, Ostrowski and Watson (2020).

use super::formulation::{Formulation, Purpose, Role};
use super::offered::{Offered, Status};
use super::plant::IntervalLimits;
use super::switching::{Derating, Stops, Switches, Switching};
use crate::market::curve::Segment;
use crate::math::model::Sum;
use crate::units::Mw;

/// A unit's output above its minimum, and its reserve, in one interval.
#[derive(Clone, Default)]
struct Output {
    above: Sum,
    reserve: Sum,
}

struct UnitRows<'a, 'b> {
    formulation: &'b mut Formulation<'a>,
    offered: &'b Offered<'a>,
    limits: IntervalLimits,
    switching: Switching<usize>,
    outputs: Vec<Output>,
}

pub(super) fn add<'a>(
    formulation: &mut Formulation<'a>,
    slot: usize,
    offered: &Offered<'a>,
    statuses: &[Status],
) {
    let (limits, model) = (offered.limits, &mut formulation.model);
    let mut switching = Switching::new(limits, offered.state);
    for (interval, status) in statuses.iter().enumerate() {
        let on = status.map_or_else(|| model.binary(), |on| Sum::constant(f64::from(on)));
        switching.push(on, offered.ranges[interval].is_some());
        switching.add_transition(model, interval, Stops::Tracked);
    }
    let (outputs, has_choices) = (vec![Output::default(); statuses.len()], statuses.contains(&None));
    let mut rows = UnitRows { formulation, offered, limits, switching, outputs };
    for interval in (0..statuses.len()).filter(|&interval| statuses[interval] != Some(false)) {
        rows.add_output(interval);
        rows.add_reserve(interval);
        rows.add_capacity(interval);
        rows.add_first_and_last_hour(interval);
    }
    for interval in 0..statuses.len() {
        // Statuses that are all given already keep the minimum times.
        if has_choices {
            rows.switching.add_minimum_times(&mut rows.formulation.model, interval);
        }
        rows.add_ramps(interval);
    }
    if rows.formulation.purpose == Purpose::Commit {
        rows.add_fixed_costs();
    }

    let UnitRows { formulation, switching, outputs, .. } = rows;
    if has_choices {
        let on = switching.intervals.iter().map(|switches| switches.on.clone());
        formulation.model.sequences.push([switching.was_on(0)].into_iter().chain(on).collect());
    }
    let min_mw = offered.unit.limits.min_mw;
    let is_inflexible = min_mw > 0.0 || limits.ramp_down_mw.is_finite();
    for ((layout, Switches { on, .. }), Output { above, reserve }) in
        formulation.layouts.iter_mut().zip(switching.intervals).zip(outputs)
    {
        let part = &mut layout.parts[slot];
        part.injection = above.plus(min_mw, &on);
        if is_inflexible {
            part.spillable = part.injection.clone();
        }
        (part.on, part.reserve) = (on, reserve);
    }
}

impl UnitRows<'_, '_> {
    fn range(&self, interval: usize) -> f64 {
        self.offered.ranges[interval].unwrap_or(0.0)
    }

    fn holds_reserve(&self, interval: usize) -> bool {
        self.formulation.horizon.periods[interval].reserve_mw > 0.0
    }

    /// Adds a variable for each piece of the offer curve above the minimum.
    fn add_output(&mut self, interval: usize) {
        let (curve, min_mw) = (&self.offered.bids[interval].curve, Mw(self.offered.unit.limits.min_mw));
        let (on, cost_of_minimum) =
            (&self.switching.intervals[interval].on, curve.truncated(min_mw).area().0);
        self.formulation.model.charge(cost_of_minimum, on);

        let no_load = self.formulation.horizon.fixed_costs(self.offered.unit, interval).no_load;
        let is_open = on.as_constant().is_none();
        let (mut above, mut reached) = (Sum::default(), 0.0);
        for &segment in self.formulation.pieces(&curve.beyond(min_mw), cost_of_minimum + no_load).segments() {
            let (piece, Segment { mw: Mw(width), .. }) = (self.formulation.block(interval, segment), segment);
            if is_open {
                let derating = Derating {
                    starting_mw: self.limits.reach_after_start(0, false) - reached,
                    stopping_mw: self.limits.before_stop() - reached,
                    ..Derating::default()
                };
                self.switching.add_output_limit(
                    &mut self.formulation.model,
                    interval,
                    &piece,
                    width,
                    &derating,
                );
            }
            above.add_all(1.0, &piece);
            reached += width;
        }
        if is_open && above.as_constant().is_none() {
            // One variable for all pieces keeps the other rows short.
            let total = self.formulation.model.variable(reached, 0.0, 0.0);
            self.formulation.model.row(0.0, 0.0, &above.plus(-1.0, &total));
            above = total;
        }
        self.outputs[interval].above = above;
    }

    fn add_reserve(&mut self, interval: usize) {
        if !self.holds_reserve(interval) {
            return;
        }
        let (most_mw, range) = (self.offered.unit.limits.reserve_mw, self.range(interval));
        let reserve = self.formulation.variable(interval, Role::Free, most_mw.min(range), 0.0);
        if most_mw < range {
            self.formulation.model.at_most(&reserve, &self.switching.intervals[interval].on.times(most_mw));
        }
        self.outputs[interval].reserve = reserve;
    }

    fn output_and_reserve(&self, interval: usize) -> Sum {
        self.outputs[interval].above.clone().plus(1.0, &self.outputs[interval].reserve)
    }

    /// The intervals after this one, up to `count` of them, in which the unit could choose to stop.
    fn coming(&self, interval: usize, count: usize) -> impl Iterator<Item = usize> {
        (interval + 1..).take(count).take_while(|&later| self.switching.is_available(later))
    }

    /// Output and reserve fit in the range, less what a recent start or a coming stop rules out.
    fn add_capacity(&mut self, interval: usize) {
        let (range, limits, switches) = (self.range(interval), self.limits, &self.switching.intervals);
        let reach = |since_start: usize| limits.reach_after_start(since_start, self.holds_reserve(interval));
        let mut derating =
            Derating { starting_mw: reach(0), stopping_mw: limits.stop_range_mw, ..Derating::default() };
        for started in self.switching.within_minimum_up_time(interval).take(limits.min_up - 1).skip(1) {
            let out_of_reach = (range - reach(interval - started)).max(0.0);
            derating.after_earlier_starts.add_all(out_of_reach, &switches[started].start);
        }
        let held = self.output_and_reserve(interval);
        self.switching.add_output_limit(&mut self.formulation.model, interval, &held, range, &derating);

        if limits.ramp_down_mw < range {
            let (mut limit, mut reach) = (switches[interval].on.times(range), limits.before_stop());
            for stopped in self.coming(interval, limits.min_up) {
                limit.add_all(-(range - reach).max(0.0), &switches[stopped].stop);
                reach += self.offered.ramp_down(stopped);
            }
            self.formulation.model.at_most(&self.outputs[interval].above, &limit);
        }
    }

    /// `start_mw` and `stop_mw` hold through the first and the last hour of a run. Where an hour is
    /// one interval, the capacity rows have said so already.
    fn add_first_and_last_hour(&mut self, interval: usize) {
        let (range, limits, state) = (self.range(interval), self.limits, self.offered.state);
        let per_hour = limits.intervals.per_hour();
        if per_hour == 1 {
            return;
        }
        let mut starts =
            self.switching.starts(self.switching.within_minimum_up_time(interval).take(per_hour));
        let minutes_on = state.elapsed_minutes() + limits.intervals.start_minute(interval) as u64;
        let has_just_started = state.on && minutes_on < limits.intervals.start_minute(per_hour) as u64;
        starts.constant +=
            f64::from(has_just_started && (0..interval).all(|earlier| self.switching.is_available(earlier)));
        let stops = self.switching.stops(self.coming(interval, per_hour));

        let (held, on) = (self.output_and_reserve(interval), &self.switching.intervals[interval].on);
        for (most_mw, switches) in [(limits.start_range_mw, starts), (limits.stop_range_mw, stops)] {
            if most_mw < range && switches.as_constant() != Some(0.0) {
                self.formulation.model.at_most(&held, &on.times(range).plus(most_mw - range, &switches));
            }
        }
    }

    /// Reserve must be deliverable within an hour, so it takes its share of each interval's ramp.
    fn add_ramps(&mut self, interval: usize) {
        let (before, most_before) = match (interval.checked_sub(1), self.offered.initial()) {
            _ if !self.switching.is_available(interval) => return,
            (Some(previous), _) => (self.outputs[previous].above.clone(), self.range(previous)),
            (None, Some(above)) => (Sum::constant(above), above),
            // From an unknown output, the ramp limits only the reserve.
            (None, None) => (self.outputs[0].above.clone(), 0.0),
        };
        let (limits, up, down) = (self.limits, self.limits.ramp_up_mw, self.offered.ramp_down(interval));
        let (Switches { on, start, stop, .. }, Output { above, reserve }) =
            (&self.switching.intervals[interval], &self.outputs[interval]);
        if up < self.range(interval) {
            let rise = above.clone().plus(limits.intervals.length().0, reserve).plus(-1.0, &before);
            let most = on.times(up).plus(limits.reach_after_start(0, false) - up, start);
            self.formulation.model.at_most(&rise, &most);
        }
        if down < most_before {
            let most = self.switching.was_on(interval).times(down).plus(limits.before_stop() - down, stop);
            self.formulation.model.at_most(&before.plus(-1.0, above), &most);
        }
    }

    fn add_fixed_costs(&mut self) {
        let (horizon, unit) = (self.formulation.horizon, self.offered.unit);
        let costs = |interval: usize| horizon.fixed_costs(unit, interval);
        let start_cost = self.switching.add_start_cost(&mut self.formulation.model, costs);
        self.formulation.add_cost(&self.switching.no_load_cost(costs));
        self.formulation.add_cost(&start_cost);
    }
}
