//! One unit's rows, after the tight formulation of Knueven, Ostrowski and Watson (2020).
//!
//! Where a status is given, the unit's switches are constants, and rows that then cannot bind drop out.

use super::formulation::{Formulation, Purpose, Role};
use super::plant::{Limits, Offered, Status};
use crate::market::curve::Segment;
use crate::math::model::Sum;
use crate::units::Mw;

/// A unit's variables in one hour.
#[derive(Default)]
struct Hour {
    on: Sum,
    start: Sum,
    stop: Sum,
    /// Output above the minimum.
    above: Sum,
    reserve: Sum,
}

struct Rows<'a, 'b> {
    formulation: &'b mut Formulation<'a>,
    offered: &'b Offered<'a>,
    limits: Limits,
    hours: Vec<Hour>,
}

pub(super) fn add<'a>(
    formulation: &mut Formulation<'a>,
    slot: usize,
    offered: &Offered<'a>,
    statuses: &[Status],
) {
    let mut rows = Rows { formulation, offered, limits: offered.unit.limits, hours: Vec::new() };
    statuses.iter().for_each(|&status| rows.add_switches(status));
    let running: Vec<usize> = (0..statuses.len()).filter(|&hour| statuses[hour] != Some(false)).collect();
    for &hour in &running {
        rows.add_output(hour);
        rows.add_capacity(hour);
    }
    for hour in 0..statuses.len() {
        rows.add_minimum_times(hour);
        rows.add_ramps(hour);
    }
    if rows.formulation.purpose == Purpose::Commit {
        rows.add_start_costs();
    }

    let Rows { formulation, limits, hours, .. } = rows;
    if statuses.contains(&None) {
        let before = Sum::constant(f64::from(offered.state.on));
        formulation
            .model
            .sequences
            .push([before].into_iter().chain(hours.iter().map(|hour| hour.on.clone())).collect());
    }
    let is_stiff = limits.min_mw > 0.0 || limits.ramp_down_mw.is_finite();
    for (layout, Hour { on, above, reserve, .. }) in formulation.layouts.iter_mut().zip(hours) {
        let part = &mut layout.parts[slot];
        part.injection = above.plus(limits.min_mw, &on);
        if is_stiff {
            part.spillable = part.injection.clone();
        }
        (part.on, part.reserve) = (on, reserve);
    }
}

impl Rows<'_, '_> {
    fn was_on(&self, hour: usize) -> Sum {
        hour.checked_sub(1)
            .map_or(Sum::constant(f64::from(self.offered.state.on)), |last| self.hours[last].on.clone())
    }

    fn range(&self, hour: usize) -> f64 {
        self.offered.ranges[hour].unwrap_or(0.0)
    }

    /// Whether an hour is in the horizon, and the unit could run in it.
    fn is_free(&self, hour: usize) -> bool {
        self.offered.ranges.get(hour).is_some_and(Option::is_some)
    }

    /// The stop that follows an hour, unless it is forced.
    fn stop_after(&self, hour: usize) -> Sum {
        if self.is_free(hour + 1) { self.hours[hour + 1].stop.clone() } else { Sum::default() }
    }

    /// This hour and those before it, latest first, in which a start would keep the unit on now.
    fn recent(&self, hour: usize) -> impl Iterator<Item = usize> {
        (0..=hour).rev().take(self.limits.min_up_hours as usize).take_while(|&hour| self.is_free(hour))
    }

    fn add_switches(&mut self, status: Status) {
        let was_on = self.was_on(self.hours.len());
        let model = &mut self.formulation.model;
        let on = status.map_or_else(|| model.binary(), |on| Sum::constant(f64::from(on)));
        let change = on.clone().plus(-1.0, &was_on);
        let (start, stop) = match (was_on.as_constant(), on.as_constant()) {
            (Some(0.0), _) | (_, Some(1.0)) => (change, Sum::default()),
            (Some(_), _) | (_, Some(_)) => (Sum::default(), change.times(-1.0)),
            (None, None) => {
                let (start, stop) = (model.binary(), model.binary());
                model.row(0.0, 0.0, &change.plus(-1.0, &start).plus(1.0, &stop));
                (start, stop)
            }
        };
        self.hours.push(Hour { on, start, stop, ..Hour::default() });
    }

    fn add_minimum_times(&mut self, hour: usize) {
        let starts =
            self.recent(hour).fold(Sum::default(), |sum, hour| sum.plus(1.0, &self.hours[hour].start));
        let stops = self.hours[..=hour]
            .iter()
            .rev()
            .take(self.limits.min_down_hours as usize)
            .fold(Sum::default(), |sum, hour| sum.plus(1.0, &hour.stop));
        let on = &self.hours[hour].on;
        self.formulation.model.at_most(&starts, on);
        self.formulation.model.at_most(&stops, &Sum::constant(1.0).plus(-1.0, on));
    }

    /// The limit on something that can be `full`, but only `starting` after a start and `stopping` before a stop.
    fn limit(&mut self, hour: usize, sum: &Sum, full: f64, (starting, stopping): (f64, f64), earlier: &Sum) {
        let (starting, stopping) = (starting.clamp(0.0, full), stopping.clamp(0.0, full));
        let (Hour { on, start, .. }, stop) = (&self.hours[hour], self.stop_after(hour));
        let with = |at_start: f64, at_stop: f64| {
            on.times(full).plus(-at_start, start).plus(-at_stop, &stop).plus(-1.0, earlier)
        };
        let model = &mut self.formulation.model;
        if self.limits.min_up_hours > 1 || starting == full || stopping == full {
            model.at_most(sum, &with(full - starting, full - stopping));
        } else {
            model.at_most(sum, &with(full - starting, (starting - stopping).max(0.0)));
            model.at_most(sum, &with((stopping - starting).max(0.0), full - stopping));
        }
    }

    fn add_output(&mut self, hour: usize) {
        let (curve, min_mw) = (&self.offered.bids[hour].curve, Mw(self.limits.min_mw));
        let period = &self.formulation.horizon.periods[hour];
        let at_minimum = curve.truncated(min_mw).area().0 + self.offered.unit.costs.at(period.hour).no_load;
        let holds_reserve = period.reserve_mw > 0.0;
        self.formulation.model.charge(at_minimum, &self.hours[hour].on);

        let is_open = self.hours[hour].on.as_constant().is_none();
        let (mut above, mut reached) = (Sum::default(), 0.0);
        for &segment in self.formulation.pieces(&curve.beyond(min_mw), at_minimum).segments() {
            let (piece, Segment { mw: Mw(width), .. }) = (self.formulation.block(hour, segment), segment);
            if is_open {
                let ends = (self.limits.after_start() - reached, self.limits.before_stop() - reached);
                self.limit(hour, &piece, width, ends, &Sum::default());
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
        self.hours[hour].above = above;
        if holds_reserve {
            let reserve = self.formulation.variable(
                hour,
                Role::Free,
                self.limits.reserve_mw.min(self.range(hour)),
                0.0,
            );
            if self.limits.reserve_mw < self.range(hour) {
                self.formulation.model.at_most(&reserve, &self.hours[hour].on.times(self.limits.reserve_mw));
            }
            self.hours[hour].reserve = reserve;
        }
    }

    /// Output and reserve fit in the range, less what a recent start or a coming stop rules out.
    fn add_capacity(&mut self, hour: usize) {
        let (range, Limits { ramp_up_mw, min_up_hours, stop_mw, min_mw, .. }) =
            (self.range(hour), self.limits);
        let mut climbing = Sum::default();
        for started in self.recent(hour).take(min_up_hours as usize - 1).skip(1) {
            let reach = self.limits.after_start() + (hour - started) as f64 * ramp_up_mw;
            climbing.add_all((range - reach).max(0.0), &self.hours[started].start);
        }
        let held = self.hours[hour].above.clone().plus(1.0, &self.hours[hour].reserve);
        self.limit(hour, &held, range, (self.limits.after_start(), stop_mw - min_mw), &climbing);

        let (mut descending, mut reach) = (Sum::default(), self.limits.before_stop());
        for stopped in (hour + 1..).take(min_up_hours as usize).take_while(|&hour| self.is_free(hour)) {
            descending.add_all((range - reach).max(0.0), &self.hours[stopped].stop);
            reach += self.offered.ramp_down(stopped);
        }
        if self.limits.ramp_down_mw < range {
            let Hour { on, above, .. } = &self.hours[hour];
            self.formulation.model.at_most(above, &on.times(range).plus(-1.0, &descending));
        }
    }

    fn add_ramps(&mut self, hour: usize) {
        let (before, most_before) = match (hour.checked_sub(1), self.offered.initial()) {
            _ if !self.is_free(hour) => return,
            (Some(last), _) => (self.hours[last].above.clone(), self.range(last)),
            (None, Some(above)) => (Sum::constant(above), above),
            // From an unknown output, the ramp limits only the reserve.
            (None, None) => (self.hours[0].above.clone(), 0.0),
        };
        let (up, down, was_on) = (self.limits.ramp_up_mw, self.offered.ramp_down(hour), self.was_on(hour));
        let Hour { on, start, stop, above, reserve } = &self.hours[hour];
        if up < self.range(hour) {
            let rise = above.clone().plus(1.0, reserve).plus(-1.0, &before);
            self.formulation.model.at_most(&rise, &on.times(up).plus(self.limits.after_start() - up, start));
        }
        if down < most_before {
            let fall = before.plus(-1.0, above);
            self.formulation
                .model
                .at_most(&fall, &was_on.times(down).plus(self.limits.before_stop() - down, stop));
        }
    }

    /// Every start pays the coldest cost, and gets some back if it is matched with a recent stop.
    fn add_start_costs(&mut self) {
        let may_happen = |switch: &Sum| switch.as_constant() != Some(0.0);
        let state = self.offered.state;
        let last_stop = (!state.on).then(|| (-i64::from(state.hours), Sum::constant(1.0)));
        let stops = (0..)
            .zip(&self.hours)
            .filter(|(_, hour)| may_happen(&hour.stop))
            .map(|(at, hour)| (at, hour.stop.clone()));
        let mut stops: Vec<(i64, Sum, Sum)> =
            last_stop.into_iter().chain(stops).map(|(at, stop)| (at, stop, Sum::default())).collect();
        for (hour, Hour { start, .. }) in
            self.hours.iter().enumerate().filter(|(_, hour)| may_happen(&hour.start))
        {
            let costs = self.offered.unit.costs.at(self.formulation.horizon.periods[hour].hour);
            let (coldest, model) = (costs.start(u32::MAX), &mut self.formulation.model);
            model.charge(coldest, start);
            let mut matches = Sum::default();
            for (at, _, matched) in &mut stops {
                let Ok(hours_off) = u32::try_from(hour as i64 - *at) else { continue };
                if hours_off >= self.limits.min_down_hours && costs.start(hours_off) < coldest {
                    let pair = model.variable(1.0, costs.start(hours_off) - coldest, 0.0);
                    matches.add_all(1.0, &pair);
                    matched.add_all(1.0, &pair);
                }
            }
            if matches.as_constant().is_none() {
                model.at_most(&matches, start);
            }
        }
        for (_, stop, matched) in stops.iter().filter(|(.., matched)| matched.as_constant().is_none()) {
            self.formulation.model.at_most(matched, stop);
        }
    }
}
