//! Loads: one that follows its profile, and a flexible one with its range, its ramp and its daily energy.

use super::{Formulation, Writer};
use crate::bidding::portfolio::asset::{FlexibleLoad, Load};
use crate::bidding::portfolio::dominance::{Direction, EnergyValue, RunningCost};
use crate::math::builder::Builder;
use crate::math::linear::{Expression, INFINITY};
use crate::units::HOURS;

impl Writer<'_> {
    /// It goes short only where a limit leaves no other way.
    pub(super) fn load(&mut self, load: &Load) -> Formulation {
        let (may_go_short, length) = (self.holding.asset.site.has_limit(), self.intervals.length().0);
        let power = |&share: &f64| {
            let wanted = -load.max_mw * share;
            self.program.add_variable(wanted, if may_go_short { 0.0 } else { wanted })
        };
        let mw = self.shares.iter().map(power).collect();
        let mut part = self.formulation(mw);
        for (mw, share) in part.mw.iter().zip(&self.shares).filter(|_| may_go_short) {
            part.unserved.add_all(length, &Expression::constant(load.max_mw * share).plus(1.0, mw));
        }
        part
    }

    /// A flexible load whose needs a limit or its own profile may put out of reach. What it takes below
    /// its least power, below what its ramp lets it fall to, or below its daily energy is unserved.
    pub(super) fn constrained_flexible_load(&mut self, load: &FlexibleLoad) -> Formulation {
        let (state, length) = (self.holding.state, self.intervals.length().0);
        let ranges: Vec<(f64, f64)> = self.shares.iter().map(|share| (-load.max_mw * share, 0.0)).collect();
        let mw = ranges.iter().map(|&(least, most)| self.program.add_variable(least, most)).collect();
        let mut part = self.formulation(mw);
        let (ramp_mw, mut before) = (load.ramp_mw(self.intervals), &Expression::constant(state.mw));
        let mut most_before = -state.mw;
        for (mw, share) in part.mw.iter().zip(&self.shares) {
            let lacking_mw = self.program.add_variable(0.0, INFINITY);
            let wanted = mw.clone().plus(-1.0, &lacking_mw);
            self.program.require(-INFINITY, -load.min_mw * share, &wanted);
            if ramp_mw.is_finite() {
                self.program.require(-ramp_mw, INFINITY, &mw.clone().plus(-1.0, before));
                // A profile that falls faster than the ramp takes the load down with it.
                let fall_mw = ramp_mw.max(most_before - load.max_mw * share);
                self.program.require(-INFINITY, fall_mw, &wanted.plus(-1.0, before));
            }
            part.unserved.add_all(length, &lacking_mw);
            (before, most_before) = (mw, load.max_mw * share);
        }
        part.unserved.add_all(1.0, &self.program.add_variable(0.0, INFINITY));
        let taken = part.mean_mw.iter().fold(part.unserved.clone(), |taken, mw| taken.plus(-length, mw));
        self.program.require(load.min_daily_mwh, INFINITY, &taken);
        if let Some((intervals, last)) = self.setting.next_day.zip(part.mw.last()) {
            // It ends high enough to reach the next day's energy, if it can.
            let least = load.least_final_mw(intervals);
            if least > load.min_mw {
                let lacking_mw = self.program.add_variable(0.0, INFINITY);
                let least = least * self.shares[self.shares.len() - 1];
                self.program.require(-INFINITY, -least, &last.clone().plus(-1.0, &lacking_mw));
                part.unserved.add_all(length, &lacking_mw);
            }
        }
        part.cost.constant -= HOURS as f64 * load.utility_constant;
        self.add_running_cost(&mut part, &RunningCost::of_load(load, state), &ranges);
        part
    }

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
