//! The five kinds of asset, and what a day's operation of one yields and costs.

pub(crate) use crate::market::storage::Storage;
use serde::{Deserialize, Serialize};

use crate::time::Intervals;
use crate::units::{BusId, HOURS, Hourly, Mw, ProfileId, hourly};

#[derive(Clone, Debug)]
pub(crate) struct Asset {
    pub name: String,
    pub bus: BusId,
    pub kind: Kind,
}

impl Asset {
    /// Whether it is a load that leaves its owner nothing to decide.
    pub(crate) fn is_fixed_load(&self) -> bool {
        matches!(&self.kind, Kind::FlexibleLoad(load) if load.min_mw == load.max_mw)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Dispatchable(Dispatchable),
    FlexibleLoad(FlexibleLoad),
    Storage(Storage),
    Renewable(Renewable),
    Contract(Contract),
}

#[derive(Clone, Debug)]
pub(crate) struct Dispatchable {
    pub min_mw: f64,
    pub max_mw: f64,
    pub cost_quadratic: f64,
    pub cost_linear: f64,
    pub cost_no_load: f64,
    pub cost_start: f64,
    pub max_starts: usize,
    pub ramped: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct FlexibleLoad {
    pub min_mw: f64,
    pub max_mw: f64,
    pub initial_mw: f64,
    pub ramp_mw_per_h: f64,
    pub min_daily_mwh: f64,
    /// Zero or negative.
    pub utility_quadratic: f64,
    pub utility_linear: f64,
    pub utility_constant: f64,
    pub ramped: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Renewable {
    pub max_mw: f64,
    pub profile: ProfileId,
}

#[derive(Clone, Debug)]
pub(crate) struct Contract {
    pub mw: f64,
    pub price: f64,
    pub cost_call: f64,
    pub min_hours: usize,
    pub max_hours: usize,
    pub max_calls: usize,
}

/// Where an asset stands at midnight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    /// The last hour's injection.
    pub mw: f64,
    pub on: bool,
    pub stored_mwh: f64,
}

/// What an asset does through a day.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Operation {
    /// Its power as an injection: negative for a load, and for storage that charges.
    pub mw: Hourly<f64>,
    /// Whether a unit is on, or a contract is called.
    pub on: Hourly<bool>,
}

impl FlexibleLoad {
    /// The most that it can take in a day that starts from `initial_mw`.
    pub(crate) fn most_daily_mwh(&self, initial_mw: f64) -> f64 {
        let path = hourly(|hour| (initial_mw + self.ramp_mw_per_h * (hour + 1) as f64).min(self.max_mw));
        energy_of(&path, initial_mw, self.ramped).iter().sum()
    }

    /// The least power to end a day on, if the next is to reach its daily energy.
    pub(crate) fn least_final_mw(&self) -> f64 {
        if self.most_daily_mwh(self.min_mw) >= self.min_daily_mwh {
            return self.min_mw;
        }
        let (mut short, mut enough) = (self.min_mw, self.initial_mw.clamp(self.min_mw, self.max_mw));
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (short + enough) / 2.0;
            *(if self.most_daily_mwh(middle) >= self.min_daily_mwh { &mut enough } else { &mut short }) =
                middle;
        }
        enough
    }
}

fn energy_of(mw: &Hourly<f64>, before: f64, ramped: bool) -> Hourly<f64> {
    if !ramped {
        return *mw;
    }
    hourly(|hour| (mw[hour] + if hour == 0 { before } else { mw[hour - 1] }) / 2.0)
}

impl Kind {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Dispatchable(_) => "dispatchable",
            Self::FlexibleLoad(_) => "flexible_load",
            Self::Storage(_) => "storage",
            Self::Renewable(_) => "renewable",
            Self::Contract(_) => "contract",
        }
    }

    /// Whether it is on or off in each hour.
    pub(crate) fn is_switched(&self) -> bool {
        matches!(self, Self::Dispatchable(_) | Self::Contract(_))
    }

    pub(crate) fn initial_state(&self) -> State {
        match self {
            Self::FlexibleLoad(load) => State { mw: -load.initial_mw, ..State::default() },
            Self::Storage(storage) => State { stored_mwh: storage.initial_mwh, ..State::default() },
            _ => State::default(),
        }
    }

    /// The energy that it injects in each hour.
    pub(crate) fn energy(&self, state: State, operation: &Operation) -> Hourly<f64> {
        let ramped = matches!(
            self,
            Self::Dispatchable(Dispatchable { ramped: true, .. })
                | Self::FlexibleLoad(FlexibleLoad { ramped: true, .. })
        );
        energy_of(&operation.mw, state.mw, ramped)
    }

    /// The day's true cost. A flexible load's is its utility, negated.
    pub(crate) fn cost(&self, state: State, operation: &Operation) -> f64 {
        let energy = self.energy(state, operation);
        let total = |per_hour: &dyn Fn(f64) -> f64| energy.iter().map(|&mwh| per_hour(mwh)).sum::<f64>();
        let hours_on = operation.on.iter().filter(|&&on| on).count() as f64;
        let was_on = |hour: usize| if hour == 0 { state.on } else { operation.on[hour - 1] };
        let starts = (0..HOURS).filter(|&hour| operation.on[hour] && !was_on(hour)).count() as f64;
        match self {
            Self::Dispatchable(unit) => {
                total(&|mwh| (unit.cost_quadratic * mwh + unit.cost_linear) * mwh)
                    + unit.cost_no_load * hours_on
                    + unit.cost_start * starts
            }
            Self::FlexibleLoad(load) => -total(&|mwh| {
                load.utility_quadratic * mwh * mwh - load.utility_linear * mwh + load.utility_constant
            }),
            Self::Storage(storage) => total(&|mwh| storage.cost_throughput * mwh.abs()),
            Self::Renewable(_) => 0.0,
            Self::Contract(contract) => total(&|mwh| contract.price * mwh) + contract.cost_call * starts,
        }
    }

    /// The level of storage at the end of each hour.
    pub(crate) fn levels(&self, state: State, operation: &Operation) -> Option<Hourly<f64>> {
        let Self::Storage(storage) = self else { return None };
        let mut level = state.stored_mwh;
        Some(hourly(|hour| {
            let change = storage.level_change_at(Mw(operation.mw[hour]), Intervals::HOURLY.length());
            level = (level + change.0).clamp(storage.min_mwh, storage.max_mwh);
            level
        }))
    }

    pub(crate) fn next_state(&self, state: State, operation: &Operation) -> State {
        let last = HOURS - 1;
        State {
            mw: operation.mw[last],
            on: operation.on[last],
            stored_mwh: self.levels(state, operation).map_or(0.0, |levels| levels[last]),
        }
    }
}
