//! A store of energy and its one formulation, which the ISO and the portfolios share.

use crate::math::builder::{Builder, Expression, Unknown};
use crate::units::{Hours, Mw, Mwh};

#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub min_mwh: f64,
    pub max_mwh: f64,
    pub initial_mwh: f64,
    pub charge_mw: f64,
    pub discharge_mw: f64,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    /// The cost of each MWh that is charged or discharged.
    pub cost_throughput: f64,
}

/// A store's charging and discharging power in one interval, in MW at the grid.
pub(crate) struct StorageFlows<U> {
    pub charge: Expression<U>,
    pub discharge: Expression<U>,
}

impl<U: Unknown> StorageFlows<U> {
    pub(crate) fn injection(&self) -> Expression<U> {
        self.discharge.clone().plus(-1.0, &self.charge)
    }
}

impl Storage {
    /// What it can inject through a peak of so many hours.
    pub(crate) fn firm_mw(&self, hours: f64) -> f64 {
        self.discharge_mw.min((self.max_mwh - self.min_mwh) * self.discharge_efficiency / hours)
    }

    /// The change of its level over an interval at a steady injection, which is negative while it charges.
    pub(crate) fn level_change_at(&self, injection: Mw, length: Hours) -> Mwh {
        let Mwh(taken) = -injection * length;
        Mwh(if taken > 0.0 { taken * self.charge_efficiency } else { taken / self.discharge_efficiency })
    }

    /// The steady injection that changes its level by this much over an interval.
    pub(crate) fn injection_for(&self, Mwh(change): Mwh, length: Hours) -> Mw {
        let taken =
            if change > 0.0 { change / self.charge_efficiency } else { change * self.discharge_efficiency };
        Mw(-taken / length.0)
    }

    /// The change of its level over an interval, in MWh.
    pub(crate) fn level_change<U: Unknown>(&self, flows: &StorageFlows<U>, length: Hours) -> Expression<U> {
        let stored = flows.charge.times(self.charge_efficiency * length.0);
        stored.plus(-length.0 / self.discharge_efficiency, &flows.discharge)
    }

    /// The cost of an interval's throughput.
    pub(crate) fn throughput_cost<U: Unknown>(
        &self,
        flows: &StorageFlows<U>,
        length: Hours,
    ) -> Expression<U> {
        flows.charge.clone().plus(1.0, &flows.discharge).times(self.cost_throughput * length.0)
    }

    /// Adds the energy balance of an interval, and returns the level at its end, which is at least `least`.
    pub(crate) fn add_energy_balance<U: Unknown>(
        &self,
        program: &mut impl Builder<U>,
        level_before: &Expression<U>,
        flows: &StorageFlows<U>,
        length: Hours,
        least: Mwh,
    ) -> Expression<U> {
        let level = program.add_variable(least.0, self.max_mwh);
        program.add_row(
            0.0,
            0.0,
            &self.level_change(flows, length).plus(1.0, level_before).plus(-1.0, &level),
        );
        level
    }

    /// Keeps it from charging and discharging at the same moment. With `is_charging`, a choice of 0
    /// or 1, it does only one of them in the interval. Without it, it may do both in turn, which is
    /// the convex hull of that choice.
    pub(crate) fn add_direction_limit<U: Unknown>(
        &self,
        program: &mut impl Builder<U>,
        StorageFlows { charge, discharge }: &StorageFlows<U>,
        is_charging: Option<&Expression<U>>,
    ) {
        let displaced_by_charging = match is_charging {
            Some(is_charging) => {
                program.add_at_most(charge, &is_charging.times(self.charge_mw));
                is_charging.times(self.discharge_mw)
            }
            None if self.charge_mw > 0.0 && self.discharge_mw > 0.0 => {
                charge.times(self.discharge_mw / self.charge_mw)
            }
            None => return,
        };
        program.add_at_most(
            &displaced_by_charging.plus(1.0, discharge),
            &Expression::constant(self.discharge_mw),
        );
    }
}
