//! A portfolio's store, on the formulation that it shares with the ISO.

use super::{Formulation, Writer};
use crate::bidding::portfolio::dominance::EnergyValue;
use crate::market::storage::{Storage, StorageFlows};
use crate::math::linear::{Column, Expression};
use crate::units::Mwh;

impl Writer<'_> {
    pub(super) fn storage(&mut self, storage: &Storage, value: &EnergyValue) -> Formulation {
        let (count, length) = (self.intervals.count(), self.intervals.length());
        let add_columns = |interval: usize| match self.fixed_mw(interval) {
            Some(mw) => [(-mw).max(0.0), mw.max(0.0)].map(|mw| self.program.column(0.0, mw, mw)),
            None => [storage.charge_mw, storage.discharge_mw]
                .map(|most| self.program.column(0.0, 0.0, most * self.shares[interval])),
        };
        let columns: Vec<[Column; 2]> = (0..count).map(add_columns).collect();
        let flows: Vec<_> = columns
            .iter()
            .map(|&[charge, discharge]| StorageFlows {
                charge: Expression::of(charge),
                discharge: Expression::of(discharge),
            })
            .collect();
        let mut part = self.formulation(flows.iter().map(StorageFlows::injection).collect());
        let is_lossy = storage.charge_efficiency * storage.discharge_efficiency < 1.0;
        let closing = self.setting.closing_value(self.holding, self.future());
        let mut level = Expression::constant(self.holding.state.stored_mwh);
        for (interval, flows) in flows.iter().enumerate() {
            let least = Mwh(if interval == count - 1 && closing.is_none() {
                storage.initial_mwh
            } else {
                storage.min_mwh
            });
            level = storage.add_energy_balance(self.program, &level, flows, length, least);
            part.cost.add_all(1.0, &storage.throughput_cost(flows, length));
            // Charging and discharging at once burns energy, which pays only where a surplus costs or is forbidden.
            if is_lossy && value.least[interval] < 0.0 {
                let is_charging =
                    self.choice(interval..interval + 1, true, Some(columns[interval]), |known| {
                        known.mw[interval] < 0.0
                    });
                storage.add_direction_limit(self.program, flows, Some(&is_charging));
            }
        }
        if let Some(closing) = closing {
            part.cost.add_all(-1.0, &closing.add(self.program, &level));
        }
        part.level_change = flows.iter().map(|flows| storage.level_change(flows, length)).collect();
        part
    }
}
