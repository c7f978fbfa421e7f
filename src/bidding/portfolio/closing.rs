//! What the energy that an asset holds at midnight is worth to the days after.
//!
//! A plan covers one day. What lies beyond it enters as a concave, piecewise linear value of the
//! closing level, which a backward recursion over the hours past midnight gives exactly.

use super::asset::Kind;
use super::fleet::Fleet;
use super::{Holding, Operation, Setting};
use crate::bidding::outlook::Future;
use crate::math::builder::Builder;
use crate::math::linear::{Expression, INFINITY, Program};

/// At equal prices a fleet charges early and feeds nothing back: the alternative is made worse by this share of the price.
pub(super) const TIE_BREAK: f64 = 1e-6;

/// A range of levels within which each further MWh has the same value.
#[derive(Clone, Copy)]
struct Step {
    mwh: f64,
    price: f64,
}

pub(super) struct ClosingValue {
    /// Each MWh by which the level ends below this costs `shortfall_price`.
    least: f64,
    shortfall_price: f64,
    /// From `least` upward, with falling prices. The level may not end above the last.
    steps: Vec<Step>,
    /// The level at the start of the day. A day is credited only with the change in value since then.
    opening: f64,
}

impl ClosingValue {
    /// A level that must be reached, with `room` above it that is worth nothing.
    fn target(least: f64, room: f64, shortfall_price: f64, opening: f64) -> Self {
        Self { least, shortfall_price, steps: vec![Step { mwh: room, price: 0.0 }], opening }
    }

    /// Goes back over an interval in which the level can be raised and lowered at these prices.
    fn precede_by_trade(&mut self, raise: Step, lower: Step) {
        self.least -= raise.mwh;
        self.steps.extend([raise, lower]);
        self.steps.sort_by(|a, b| b.price.total_cmp(&a.price));
    }

    /// Cuts off the levels outside a range.
    fn confine(&mut self, (lowest, highest): (f64, f64)) {
        let mut start = self.least;
        for step in &mut self.steps {
            let end = start + step.mwh;
            (step.mwh, start) = (end.min(highest) - start.max(lowest), end);
        }
        self.steps.retain(|step| step.mwh > 0.0);
        self.least = self.least.clamp(lowest, highest);
    }

    /// The value of the steps below a level.
    fn area_below(&self, level: f64) -> f64 {
        let mut left = level - self.least;
        let filled = |step: &Step| {
            let mwh = left.clamp(0.0, step.mwh);
            left -= step.mwh;
            mwh * step.price
        };
        self.steps.iter().map(filled).sum()
    }

    fn at(&self, level: f64) -> f64 {
        /// A level that the solver puts at its target may miss it by this share.
        const ROUNDING: f64 = 1e-9;

        let shortfall = Some(self.least - level).filter(|&mwh| mwh > ROUNDING * self.least.abs());
        self.area_below(level)
            - self.area_below(self.opening)
            - self.shortfall_price * shortfall.unwrap_or(0.0)
    }

    /// Adds the value of a closing level to a program, and returns it.
    pub(super) fn add(&self, program: &mut Program, level: &Expression) -> Expression {
        let shortfall = program.add_variable(0.0, INFINITY);
        let mut value =
            Expression::constant(-self.area_below(self.opening)).plus(-self.shortfall_price, &shortfall);
        let mut rest = level.clone().plus(1.0, &shortfall);
        for step in &self.steps {
            let filled = program.add_variable(0.0, step.mwh);
            value.add_all(step.price, &filled);
            rest.add_all(-1.0, &filled);
        }
        program.require(self.least, self.least, &rest);
        value
    }
}

impl Setting<'_> {
    /// The value of a holding's closing level, unless its own limits say all that there is to say about it.
    pub(super) fn closing_value(&self, holding: Holding, future: &Future) -> Option<ClosingValue> {
        let (opening, shortfall_price) = (holding.state.stored_mwh, holding.asset.site.unserved_price);
        match &holding.asset.kind {
            Kind::Fleet(fleet) => self.rest_of_stay(fleet, holding, future),
            Kind::HeatPump(pump) if pump.heat_at(pump.initial_c) > 0.0 => {
                Some(ClosingValue::target(pump.heat_at(pump.initial_c), INFINITY, shortfall_price, opening))
            }
            _ => None,
        }
    }

    /// What a holding's day has added to the value of the energy that it holds.
    pub(crate) fn carried_value(&self, holding: Holding, future: &Future, operation: &Operation) -> f64 {
        let closing_level = || holding.asset.kind.next_state(holding.state, operation).stored_mwh;
        self.closing_value(holding, future).map_or(0.0, |value| value.at(closing_level()))
    }

    /// The price that is expected at a holding's bus in an interval past midnight: that of the same time today.
    fn price_ahead(&self, holding: Holding, interval: usize) -> f64 {
        let (futures, bus) = (self.outlook.futures.iter(), holding.asset.bus);
        futures.map(|future| future.probability * future.prices[&bus][interval]).sum()
    }

    /// A fleet that stays past midnight takes the rest of its energy in the cheapest hours before it
    /// leaves. It expects to leave when it did this morning.
    fn rest_of_stay(&self, fleet: &Fleet, holding: Holding, future: &Future) -> Option<ClosingValue> {
        let (site, intervals) = (&holding.asset.site, self.outlook.intervals);
        let shares = holding.asset.shares(&future.profiles, intervals);
        let plugged: Vec<bool> = shares.iter().map(|&share| share > 0.0).collect();
        let stays = fleet.stays(&plugged, holding.state);
        if !stays.is_open_at_midnight() {
            return None;
        }
        // Behind a tight limit it counts on no more than the steady power that would serve the whole stay.
        let (morning, evening) = Fleet::hours_around_midnight(&shares);
        let charge_mw = fleet.headroom_mw.max(fleet.energy_mwh / (morning + evening)).min(fleet.charge_mw);
        // It takes more than it needs only if it is sure to be able to feed that back.
        let is_sure = fleet.hours.is_some() && !site.has_limit();
        let discharge_mw = if is_sure { fleet.discharge_mw } else { 0.0 };

        let opening = if plugged[0] { stays.first_level } else { fleet.energy_mwh };
        let mut value = ClosingValue::target(fleet.energy_mwh, 0.0, site.unserved_price, opening);
        for interval in (0..plugged.iter().take_while(|&&is_plugged| is_plugged).count()).rev() {
            let (hours, price) =
                (shares[interval] * intervals.length().0, self.price_ahead(holding, interval));
            let margin = TIE_BREAK * price.abs();
            value.precede_by_trade(
                Step { mwh: charge_mw * hours, price: price + margin + site.fee.import_per_mwh },
                Step { mwh: discharge_mw * hours, price: price - margin },
            );
            value.confine(fleet.level_range);
        }
        Some(value)
    }
}
