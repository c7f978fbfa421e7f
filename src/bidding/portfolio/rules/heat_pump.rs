//! A heat pump: its power, and the heat balance of its buildings.

use super::{Formulation, Writer};
use crate::bidding::portfolio::heat_pump::{HeatPump, outdoor_c};
use crate::math::builder::Builder;
use crate::math::linear::{Expression, INFINITY};
use crate::time::mean;

impl Writer<'_> {
    pub(super) fn heat_pump(&mut self, pump: &HeatPump) -> Formulation {
        let (length, profile) = (self.intervals.length(), &self.future().profiles[pump.outdoor.0]);
        let outdoor: Vec<f64> = profile.iter().map(|&value| outdoor_c(value)).collect();
        let cops: Vec<f64> = outdoor.iter().map(|&celsius| pump.cop_at(celsius)).collect();
        let power = |(&share, &celsius): (&f64, &f64)| {
            self.program.add_variable(if celsius < pump.max_c { -pump.max_mw * share } else { 0.0 }, 0.0)
        };
        let mw = self.shares.iter().zip(&outdoor).map(power).collect();
        let mut part = self.formulation(mw);

        let (balance, mean_cop) = (pump.balance(length), mean(&cops));
        let (mut heat, mut most) =
            (Expression::constant(self.holding.state.stored_mwh), self.holding.state.stored_mwh);
        for (interval, &celsius) in outdoor.iter().enumerate() {
            // It cannot cool, so warm weather may take the buildings above their band.
            most = pump.drift(most, celsius, balance).max(pump.heat_at(pump.max_c));
            let (after, lacking_mw) =
                (self.program.add_variable(0.0, most), self.program.add_variable(0.0, INFINITY));
            // The heat that holds the band comes from the pump, from the buildings' store, or is lacking.
            let supplied = lacking_mw
                .clone()
                .plus(-cops[interval], &part.mw[interval])
                .plus(balance.kept / balance.hours, &heat)
                .plus(-1.0 / balance.hours, &after);
            self.program.require(pump.least_loss_mw(celsius), pump.least_loss_mw(celsius), &supplied);
            // With each interval's own COP, it would pay to book a lack in a milder hour before it is felt.
            part.unserved.add_all(length.0 / mean_cop, &lacking_mw);
            part.heat.push(after.clone());
            heat = after;
        }
        self.add_closing_value(&mut part, &heat);
        part
    }
}
