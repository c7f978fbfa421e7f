//! A dispatchable unit: its status, its output and its starts.

use super::{Formulation, Writer};
use crate::bidding::portfolio::asset::Dispatchable;
use crate::bidding::portfolio::dominance::{EnergyValue, RunningCost};
use crate::market::commitment::plant::{self, FixedCosts, Limits};
use crate::market::commitment::switching::{Derating, Stops, Switching};
use crate::math::builder::Builder;
use crate::math::linear::{Column, Expression, INFINITY};
use crate::time::{Intervals, hold};
use crate::units::HOURS;

impl Writer<'_> {
    pub(super) fn dispatchable(&mut self, unit: &Dispatchable, value: &EnergyValue) -> Formulation {
        let status_intervals = self.setting.switching.longer_of(self.intervals);
        let statuses = self.add_statuses(unit, value, status_intervals);
        let before = plant::State { on: self.holding.state.on, ..plant::State::default() };
        let mut switching = Switching::new(Limits::NONE.over(status_intervals), before);
        statuses.iter().for_each(|on| switching.push(on.clone(), true));

        let (on, cost) = (hold(&statuses, status_intervals, self.intervals), RunningCost::of_unit(unit));
        let add_output = |(interval, on): (usize, &Expression)| {
            let share = self.shares[interval];
            let (least, most) = self.fixed_mw(interval).map_or_else(
                || value.best_direction(&cost, interval).narrow(unit.min_mw * share, unit.max_mw * share),
                |mw| (mw, mw),
            );
            let range = on.as_constant().map_or((0.0, most), |on| (on * least, on * most));
            if least == most {
                return (on.times(most), range);
            }
            let mw = self.program.add_variable(range.0, range.1);
            if on.as_constant().is_none() {
                let status = self.intervals.containing(interval, status_intervals);
                switching.add_output_limit(self.program, status, &mw, most, &Derating::default());
                if least > 0.0 {
                    self.program.require(0.0, INFINITY, &mw.clone().plus(-least, on));
                }
            }
            (mw, range)
        };
        let (mw, ranges): (Vec<_>, Vec<_>) = on.iter().enumerate().map(add_output).unzip();
        let mut part = self.formulation(mw);
        part.cost = self.commitment_cost(unit, switching);
        part.on = on;
        self.add_running_cost(&mut part, &cost, &ranges);
        part
    }

    /// Whether the unit is on in each of `status_intervals`.
    fn add_statuses(
        &mut self,
        unit: &Dispatchable,
        value: &EnergyValue,
        status_intervals: Intervals,
    ) -> Vec<Expression> {
        let (state, day) = (self.holding.state, 0..status_intervals.count());
        let idles_for_free = unit.min_mw == 0.0
            && unit.cost_no_load == 0.0
            && unit.cost_start == 0.0
            && (unit.max_starts > 0 || state.on);
        if idles_for_free {
            return vec![Expression::constant(1.0); day.len()];
        }
        // While some hours keep their known status, running at any time may pay for a unit that runs at all.
        let useful = Some(value.useful_span(unit, state, status_intervals))
            .filter(|_| self.holding.asset.profile.is_none())
            .filter(|useful| useful.is_empty() || self.scope.choices.len() == HOURS)
            .unwrap_or(day.clone());
        day.map(|status| {
            let span = self.intervals.within(status_intervals, status);
            self.choice(span.clone(), useful.contains(&status), None, |known| known.on[span.start])
        })
        .collect()
    }

    /// Limits a unit's starts, and returns what they and its time on cost.
    fn commitment_cost(&mut self, unit: &Dispatchable, mut switching: Switching<Column>) -> Expression {
        let costs = FixedCosts { no_load: unit.cost_no_load, starts: vec![(0, unit.cost_start)] };
        let (no_load_cost, count) = (switching.no_load_cost(|_| &costs), switching.intervals.len());
        let is_limited = 2 * unit.max_starts < count;
        if unit.cost_start == 0.0 && !is_limited {
            return no_load_cost;
        }
        (0..count).for_each(|interval| switching.add_transition(self.program, interval, Stops::Untracked));
        if is_limited {
            self.program.require(-INFINITY, unit.max_starts as f64, &switching.starts(0..count));
        }
        no_load_cost.plus(1.0, &switching.add_start_cost(self.program, |_| &costs))
    }
}
