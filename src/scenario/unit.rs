//! A generator or a condenser, and what its output costs, burns and emits.

use super::fuels::FuelPrices;
use super::unit_terms::UnitTerms;
use crate::error::{Place, Result};
use crate::grid::Reliability;
use crate::market::commitment::plant::{Duty, FixedCosts, Limits, State};
use crate::market::cost::Cost;
use crate::market::reactive::ReactivePrices;
use crate::units::{BusId, Hours, Mw, ProfileId};

#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub name: String,
    pub firm: String,
    /// A label by which keys under `[fleet]` find it.
    pub technology: Option<String>,
    pub bus: BusId,
    pub min_mw: f64,
    pub max_mw: f64,
    pub reactive_mvar: (f64, f64),
    pub reactive_cost: ReactivePrices,
    /// What it produces in a study of one moment, if the input says.
    pub output_mw: Option<f64>,
    pub output_mvar: f64,
    pub voltage_setpoint: f64,
    /// Without fuel and carbon. Absent where the input gives none, as in a case meant for power flow alone.
    pub cost: Option<Cost>,
    /// In rising order of hours off.
    pub starts: Vec<Start>,
    pub burn: Option<Burn>,
    /// Tonnes for each MWh, beside those of its fuel.
    pub emission_rate: f64,
    /// Its minimum here is 0: see [`Unit::limits`].
    pub(super) rules: Limits,
    /// On the eve of day 1.
    pub initial: State,
    pub reliability: Reliability,
    pub capacity_offer: Option<f64>,
    pub profile: Option<ProfileId>,
    pub terms: UnitTerms,
    pub in_service: bool,
    pub place: Place,
}

impl Unit {
    pub(super) fn new(name: String, bus: BusId, place: Place) -> Self {
        Self {
            firm: name.clone(),
            name,
            bus,
            min_mw: 0.0,
            max_mw: 0.0,
            reactive_mvar: (0.0, 0.0),
            reactive_cost: ReactivePrices::default(),
            output_mw: None,
            output_mvar: 0.0,
            voltage_setpoint: 1.0,
            cost: None,
            starts: Vec::new(),
            burn: None,
            emission_rate: 0.0,
            rules: Limits::NONE,
            initial: State::default(),
            reliability: Reliability::PERFECT,
            capacity_offer: None,
            profile: None,
            in_service: true,
            technology: None,
            terms: UnitTerms::NONE,
            place,
        }
    }

    /// Its rules under commitment.
    pub(crate) fn limits(&self) -> Limits {
        Limits { min_mw: self.min_mw.max(0.0), ..self.rules }
    }

    fn has_active_power(&self) -> bool {
        (self.min_mw, self.max_mw) != (0.0, 0.0)
    }

    pub(crate) fn is_condenser(&self) -> bool {
        !self.has_active_power() && self.reactive_mvar.0 < self.reactive_mvar.1
    }

    pub(crate) fn check_reactive_order(&self) -> Result<()> {
        let (least, most) = self.reactive_mvar;
        if least > most {
            return Err(self.place.error(format_args!("the reactive limits of {} are in the wrong order: the least is {least} MVAr and the most {most}", self.name)));
        }
        Ok(())
    }

    /// Its cost without fuel and carbon, for a market that needs one.
    pub(crate) fn known_cost(&self) -> Result<&Cost> {
        let cost = self.cost.as_ref().or((!self.has_active_power()).then_some(&Cost::FREE));
        cost.ok_or_else(|| {
            self.place.error(format_args!(
                "{} has no cost; expected mpc.gencost, or cost_linear in a table of units",
                self.name
            ))
        })
    }
}

/// What a start takes after at least so many hours off.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Start {
    pub hours_off: u32,
    pub cost: f64,
    pub fuel: f64,
}

/// A unit's use of a fuel.
#[derive(Clone, Debug)]
pub(crate) struct Burn {
    /// The fuel's position in its scenario's list.
    pub fuel: usize,
    /// By output, for an hour.
    pub used: Cost,
    /// Tonnes for each unit of fuel.
    pub emission_factor: f64,
}

impl Unit {
    /// Its cost of an hour and its fixed costs, with fuel and carbon at these prices.
    pub(crate) fn costs(&self, prices: &FuelPrices) -> (Cost, FixedCosts) {
        let mut cost = self.cost.as_ref().unwrap_or(&Cost::FREE).clone();
        if prices.carbon * self.emission_rate != 0.0 {
            cost = cost.plus(prices.carbon, &Cost::linear(self.emission_rate));
        }
        let mut fuel_price = 0.0;
        if let Some(burn) = &self.burn {
            fuel_price = prices.fuels[burn.fuel] + prices.carbon * burn.emission_factor;
            cost = cost.plus(fuel_price, &burn.used);
        }
        let starts =
            self.starts.iter().map(|start| (start.hours_off, start.cost + fuel_price * start.fuel)).collect();
        let no_load = cost.total(Mw(0.0)).0;
        (cost, FixedCosts { no_load, starts })
    }

    /// The fuel that an interval burns, and the tonnes that it emits. Without a `duty` there is no commitment, and only output counts.
    pub(crate) fn burns(&self, mw: Mw, duty: Option<&Duty>, length: Hours) -> (f64, f64) {
        let direct = self.emission_rate * mw.0.max(0.0) * length.0;
        let Some(Burn { used, emission_factor, .. }) = &self.burn else { return (0.0, direct) };
        let fixed = |duty: &Duty| {
            let starts = self.starts.iter().map(|start| (start.hours_off, start.fuel)).collect();
            FixedCosts { no_load: used.total(Mw(0.0)).0, starts }.of(duty, length)
        };
        let fuel = used.variable(mw).0 * length.0 + duty.map_or(0.0, fixed);
        (fuel, direct + emission_factor * fuel)
    }
}
