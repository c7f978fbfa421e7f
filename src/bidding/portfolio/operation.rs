//! A day's operation of one asset: what it injects, what it costs, and the state that it leaves.

use serde::{Deserialize, Serialize};

use super::asset::{Kind, State, mean_power};
use crate::time::{Intervals, MINUTES_PER_HOUR, resample_day};
use crate::units::Mw;

/// What an asset does in each interval of a day.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Operation {
    /// Its power as an injection: negative for a load, and for storage that charges.
    pub mw: Vec<f64>,
    /// Whether a unit is on, or a contract is called.
    pub on: Vec<bool>,
}

impl Operation {
    fn intervals(&self) -> Intervals {
        Intervals::of_day(&self.mw)
    }

    /// The longest intervals within which it does not change.
    pub(super) fn longest_constant_intervals(&self) -> Intervals {
        Intervals::longest_constant(&self.mw, f64::eq)
            .shorter_of(Intervals::longest_constant(&self.on, bool::eq))
    }

    /// Over other intervals, each with its mean power and the status at its start.
    pub(super) fn over(&self, intervals: Intervals) -> Self {
        let own = self.intervals();
        let on = (0..intervals.count()).map(|interval| self.on[intervals.containing(interval, own)]);
        Self { mw: resample_day(&self.mw, intervals), on: on.collect() }
    }

    /// Without repeated intervals, so that a sum over the day is rounded alike however the day is divided.
    fn condensed(&self) -> Self {
        self.over(self.longest_constant_intervals())
    }

    /// What is left at midnight of the hour's break after a call that has ended.
    fn break_minutes(&self) -> u32 {
        match self.on.iter().rev().position(|&on| on) {
            None | Some(0) => 0,
            Some(idle) => MINUTES_PER_HOUR.saturating_sub(idle as u32 * self.intervals().minutes()),
        }
    }
}

impl Kind {
    /// The mean power that it injects in each interval.
    pub(crate) fn mean_mw(&self, state: State, operation: &Operation) -> Vec<f64> {
        mean_power(&operation.mw, state.mw, self.is_ramped())
    }

    /// The day's true cost. A flexible load's is its utility, negated.
    pub(crate) fn cost(&self, state: State, operation: &Operation) -> f64 {
        let operation = operation.condensed();
        let (mean_mw, length) = (self.mean_mw(state, &operation), operation.intervals().length().0);
        let total =
            |per_hour: &dyn Fn(f64) -> f64| mean_mw.iter().map(|&mw| per_hour(mw)).sum::<f64>() * length;
        let hours_on = operation.on.iter().filter(|&&on| on).count() as f64 * length;
        let was_on = std::iter::once(&state.on).chain(&operation.on);
        let starts = operation.on.iter().zip(was_on).filter(|&(&on, &was_on)| on && !was_on).count() as f64;
        match self {
            Self::Dispatchable(unit) => {
                total(&|mw| (unit.cost_quadratic * mw + unit.cost_linear) * mw)
                    + unit.cost_no_load * hours_on
                    + unit.cost_start * starts
            }
            Self::FlexibleLoad(load) => -total(&|mw| {
                load.utility_quadratic * mw * mw - load.utility_linear * mw + load.utility_constant
            }),
            Self::Storage(storage) => total(&|mw| storage.cost_throughput * mw.abs()),
            Self::Renewable(_) => 0.0,
            Self::Contract(contract) => total(&|mw| contract.price * mw) + contract.cost_call * starts,
        }
    }

    /// The level of storage at the end of each interval.
    pub(crate) fn levels(&self, state: State, operation: &Operation) -> Option<Vec<f64>> {
        let Self::Storage(storage) = self else { return None };
        let (mut level, length) = (state.stored_mwh, operation.intervals().length());
        let after = |&mw: &f64| {
            level =
                (level + storage.level_change_at(Mw(mw), length).0).clamp(storage.min_mwh, storage.max_mwh);
            level
        };
        Some(operation.mw.iter().map(after).collect())
    }

    pub(crate) fn next_state(&self, state: State, operation: &Operation) -> State {
        let operation = operation.condensed();
        let last = operation.mw.len() - 1;
        State {
            mw: operation.mw[last],
            on: operation.on[last],
            stored_mwh: self.levels(state, &operation).map_or(0.0, |levels| levels[last]),
            break_minutes: if matches!(self, Self::Contract(_)) { operation.break_minutes() } else { 0 },
        }
    }
}
