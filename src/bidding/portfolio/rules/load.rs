//! A flexible load: its range, its ramp and its daily energy.

use super::{Formulation, Writer};
use crate::bidding::portfolio::asset::FlexibleLoad;
use crate::bidding::portfolio::dominance::{Direction, EnergyValue, RunningCost};
use crate::math::builder::Builder;
use crate::math::linear::{Expression, INFINITY};
use crate::units::HOURS;

impl Writer<'_> {
    pub(super) fn flexible_load(&mut self, load: &FlexibleLoad, value: &EnergyValue) -> Formulation {
        let (state, count) = (self.holding.state, self.intervals.count());
        let (cost, ramp_mw) = (RunningCost::of_load(load, state), load.ramp_mw(self.intervals));
        let ramp_may_bind = ramp_mw < cost.range.1 - cost.range.0;
        let energy_may_bind = load.min_daily_mwh > HOURS as f64 * -cost.range.1;
        let range = |interval: usize| {
            let next_day = self.setting.next_day.filter(|_| interval == count - 1);
            let least = next_day.map_or(load.min_mw, |intervals| load.least_final_mw(intervals));
            // Its ramp or its daily energy may keep a load from going where prices alone would take it.
            let direction = value.best_direction(&cost, interval);
            let may_be_held_back = ramp_may_bind || (energy_may_bind && direction != Direction::Down);
            let direction = if may_be_held_back { Direction::Either } else { direction };
            self.fixed_mw(interval).map_or(direction.narrow(-load.max_mw, -least), |mw| (mw, mw))
        };
        let ranges: Vec<(f64, f64)> = (0..count).map(range).collect();
        let mw = ranges.iter().map(|&(least, most)| self.program.add_variable(least, most)).collect();
        let mut part = self.formulation(mw);
        if ramp_may_bind {
            let mut before = &Expression::constant(state.mw);
            for mw in &part.mw {
                self.program.require(-ramp_mw, ramp_mw, &mw.clone().plus(-1.0, before));
                before = mw;
            }
        }
        if energy_may_bind {
            let length = self.intervals.length().0;
            let taken = part.mean_mw.iter().fold(Expression::default(), |taken, mw| taken.plus(-length, mw));
            self.program.require(load.min_daily_mwh, INFINITY, &taken);
        }
        part.cost.constant -= HOURS as f64 * load.utility_constant;
        self.add_running_cost(&mut part, &cost, &ranges);
        part
    }
}
