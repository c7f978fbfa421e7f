//! Heat pumps and the buildings that they heat, as one store of heat that leaks.
//!
//! The indoor temperature `T` follows `capacity·dT/dt = cop·power − loss·(T − outdoor)`. The state
//! is the heat held above the lowest allowed temperature, `capacity·(T − min_c)`.

use crate::units::{Hours, ProfileId};

/// The outdoor temperature travels in an outlook as a profile, whose 0 and 1 are these in °C.
const PROFILE_RANGE_C: (f64, f64) = (-90.0, 60.0);
const ZERO_CELSIUS_K: f64 = 273.15;
/// A compressor works across at least this difference, which keeps the COP finite in mild weather.
const LEAST_LIFT_C: f64 = 15.0;

#[derive(Clone, Debug)]
pub(crate) struct HeatPump {
    pub max_mw: f64,
    pub min_c: f64,
    pub max_c: f64,
    /// The indoor temperature when the run begins.
    pub initial_c: f64,
    pub loss_mw_per_c: f64,
    pub capacity_mwh_per_c: f64,
    pub cop: Cop,
    /// The profile that carries the outdoor temperature.
    pub outdoor: ProfileId,
}

/// The coefficient of performance: the heat that a MWh of electricity gives.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cop {
    Constant(f64),
    /// A share of what an ideal (Carnot) pump gives between the outdoor air and the water that it supplies.
    Carnot {
        share: f64,
        supply_c: f64,
    },
}

/// The exact solution over an interval of steady power and weather: the heat at its end is
/// `kept` times that at its start, plus `hours` times the net inflow at the lowest allowed temperature.
#[derive(Clone, Copy)]
pub(super) struct HeatBalance {
    pub kept: f64,
    pub hours: f64,
}

/// The temperature that a value of the outdoor profile stands for.
pub(crate) fn outdoor_c(value: f64) -> f64 {
    PROFILE_RANGE_C.0 + value * (PROFILE_RANGE_C.1 - PROFILE_RANGE_C.0)
}

impl HeatPump {
    pub(crate) fn cop_at(&self, outdoor_c: f64) -> f64 {
        match self.cop {
            Cop::Constant(cop) => cop,
            Cop::Carnot { share, supply_c } => {
                (share * (supply_c + ZERO_CELSIUS_K) / (supply_c - outdoor_c).max(LEAST_LIFT_C)).max(1.0)
            }
        }
    }

    /// The heat that the buildings lose at their lowest allowed temperature, in MW. It is negative in warm weather.
    pub(super) fn least_loss_mw(&self, outdoor_c: f64) -> f64 {
        self.loss_mw_per_c * (self.min_c - outdoor_c)
    }

    /// The electric power that just holds the lowest allowed temperature.
    pub(crate) fn holding_mw(&self, outdoor_c: f64) -> f64 {
        self.least_loss_mw(outdoor_c).max(0.0) / self.cop_at(outdoor_c)
    }

    /// The heat that the buildings hold at an indoor temperature, in MWh.
    pub(super) fn heat_at(&self, indoor_c: f64) -> f64 {
        self.capacity_mwh_per_c * (indoor_c - self.min_c)
    }

    pub(super) fn balance(&self, Hours(length): Hours) -> HeatBalance {
        if self.capacity_mwh_per_c == 0.0 {
            return HeatBalance { kept: 0.0, hours: length };
        }
        let decay = length * self.loss_mw_per_c / self.capacity_mwh_per_c;
        HeatBalance {
            kept: (-decay).exp(),
            hours: if decay > 0.0 { -length * (-decay).exp_m1() / decay } else { length },
        }
    }

    /// The heat at the end of an interval without heating.
    pub(super) fn drift(&self, heat: f64, outdoor_c: f64, balance: HeatBalance) -> f64 {
        balance.kept * heat - balance.hours * self.least_loss_mw(outdoor_c)
    }

    /// Whether `mw` keeps the buildings in their band through the first interval of a run.
    pub(crate) fn holds_at_start(&self, mw: f64, outdoor_c: f64, length: Hours) -> bool {
        /// A pump of exactly the size needed may miss by this share of the heat lost.
        const ROUNDING: f64 = 1e-9;

        let balance = self.balance(length);
        let lack = -self.drift(self.heat_at(self.initial_c), outdoor_c, balance);
        balance.hours * self.cop_at(outdoor_c) * mw >= lack * (1.0 - ROUNDING)
    }

    /// The heat after a part of an interval, from that at its start and its end.
    pub(super) fn heat_within(&self, (start, end): (f64, f64), part: Hours, whole: Hours) -> f64 {
        if self.capacity_mwh_per_c == 0.0 {
            return 0.0;
        }
        start + (end - start) * self.balance(part).hours / self.balance(whole).hours
    }
}
