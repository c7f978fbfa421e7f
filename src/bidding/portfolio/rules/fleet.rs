//! A fleet of electric vehicles: its power while it is plugged in, and the energy of each stay.

use super::{Formulation, Writer};
use crate::bidding::portfolio::closing::TIE_BREAK;
use crate::bidding::portfolio::fleet::Fleet;
use crate::math::builder::Builder;
use crate::math::linear::{Expression, INFINITY};

impl Writer<'_> {
    pub(super) fn fleet(&mut self, fleet: &Fleet) -> Formulation {
        let plugged: Vec<bool> = self.shares.iter().map(|&share| share > 0.0).collect();
        let (stays, length) = (fleet.stays(&plugged, self.holding.state), self.intervals.length().0);
        let power =
            |&share: &f64| self.program.add_variable(-fleet.charge_mw * share, fleet.discharge_mw * share);
        let mw = self.shares.iter().map(power).collect();
        let mut part = self.formulation(mw);
        part.on = plugged.iter().map(|&is_plugged| Expression::constant(f64::from(is_plugged))).collect();
        part.unserved.constant = stays.missed_mwh;

        let (lowest, highest) = fleet.level_range;
        let mut level = Expression::constant(stays.first_level);
        for interval in (0..plugged.len()).filter(|&interval| plugged[interval]) {
            level.add_all(-length, &part.mw[interval]);
            let margin = TIE_BREAK * self.prices()[interval].abs() * length;
            part.cost.add_all(-margin * interval as f64 / plugged.len() as f64, &part.mw[interval]);
            if fleet.discharge_mw > 0.0 {
                let fed_back = self.program.add_variable(0.0, INFINITY);
                self.program.add_at_most(&part.mw[interval], &fed_back);
                part.cost.add_all(2.0 * margin, &fed_back);
            }
            if fleet.discharge_mw > 0.0 && (lowest.is_finite() || highest.is_finite()) {
                self.program.require(lowest, highest, &level);
            }
            if stays.ends_with(interval) {
                let unserved = self.program.add_variable(0.0, INFINITY);
                let with_unserved = std::mem::take(&mut level).plus(1.0, &unserved);
                // Cars that leave earlier than forecast take with them what they were to feed back.
                let is_over = fleet.hours.is_none()
                    && self.setting.present.is_some()
                    && self.intervals.hour_of(interval) <= self.intervals.hour_of(self.intervals_begun());
                self.program.require(
                    fleet.energy_mwh,
                    if is_over { INFINITY } else { fleet.energy_mwh },
                    &with_unserved,
                );
                part.unserved.add_all(1.0, &unserved);
            }
        }
        self.add_closing_value(&mut part, &level);
        part
    }
}
