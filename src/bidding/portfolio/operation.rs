//! A day's operation of one asset: what it injects, what it costs, and the state that it leaves.

use serde::{Deserialize, Serialize};

use super::asset::{Asset, Kind, State, mean_power};
use super::heat_pump::HeatPump;
use crate::time::{Intervals, MINUTES_PER_HOUR, resample_day};
use crate::units::{Hours, Mw};

/// What an asset does in each interval of a day.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Operation {
    /// Its power as an injection: negative for a load, and for storage that charges.
    pub mw: Vec<f64>,
    /// Whether a unit is on, a contract is called, or a fleet is plugged in.
    pub on: Vec<bool>,
    /// For a heat pump, the heat in its buildings at the end of each interval on which it was planned.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub heat_mwh: Vec<f64>,
    /// The energy that it needed over the day and did not get.
    #[serde(default)]
    pub unserved_mwh: f64,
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
        Self {
            mw: resample_day(&self.mw, intervals),
            on: on.collect(),
            heat_mwh: self.heat_mwh.clone(),
            ..*self
        }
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

impl Asset {
    /// The day's true cost, with that of any energy that it needed and did not get.
    pub(crate) fn cost(&self, state: State, operation: &Operation) -> f64 {
        self.kind.cost(state, operation) + self.site.unserved_price * operation.unserved_mwh
    }
}

impl HeatPump {
    /// The heat at the end of each of an operation's intervals.
    fn levels(&self, state: State, operation: &Operation) -> Vec<f64> {
        let (own, planned) = (operation.intervals(), Intervals::of_day(&operation.heat_mwh));
        let level = |interval: usize| {
            let end_minute = own.start_minute(interval + 1);
            let within = (end_minute - 1) / planned.minutes() as usize;
            let start = within.checked_sub(1).map_or(state.stored_mwh, |before| operation.heat_mwh[before]);
            let part =
                Hours((end_minute - planned.start_minute(within)) as f64 / f64::from(MINUTES_PER_HOUR));
            self.heat_within((start, operation.heat_mwh[within]), part, planned.length())
        };
        (0..own.count()).map(level).collect()
    }
}

impl Kind {
    /// The mean power that it injects in each interval.
    pub(crate) fn mean_mw(&self, state: State, operation: &Operation) -> Vec<f64> {
        mean_power(&operation.mw, state.mw, self.is_ramped())
    }

    /// The day's cost of operation. A flexible load's is its utility, negated.
    fn cost(&self, state: State, operation: &Operation) -> f64 {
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
            Self::Renewable(_) | Self::Load(_) | Self::Fleet(_) | Self::HeatPump(_) => 0.0,
            Self::Contract(contract) => total(&|mw| contract.price * mw) + contract.cost_call * starts,
        }
    }

    /// The energy that a store, a fleet or a heat pump's buildings hold at the end of each interval.
    pub(crate) fn levels(&self, state: State, operation: &Operation) -> Option<Vec<f64>> {
        let storage = match self {
            Self::Storage(storage) => storage,
            Self::Fleet(fleet) => return Some(fleet.levels(state, &operation.on, &operation.mw)),
            Self::HeatPump(pump) => return Some(pump.levels(state, operation)),
            _ => return None,
        };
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
        let mut next = State {
            mw: operation.mw[last],
            on: operation.on[last],
            stored_mwh: self.levels(state, &operation).map_or(0.0, |levels| levels[last]),
            break_minutes: if matches!(self, Self::Contract(_)) { operation.break_minutes() } else { 0 },
            stayed_all_day: false,
        };
        if let Self::Fleet(fleet) = self {
            next.stayed_all_day = operation.on.iter().all(|&is_plugged| is_plugged);
            if fleet.stays(&operation.on, state).ends_with(last) {
                // Anything that it lacks has been counted as unserved.
                next.stored_mwh = fleet.energy_mwh;
            }
        }
        next
    }
}
