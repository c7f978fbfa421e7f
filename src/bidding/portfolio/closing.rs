//! What the energy that an asset holds at midnight is worth to the days after.
//!
//! A plan covers one day. What lies beyond it enters as a concave, piecewise linear value of the
//! closing level, which a backward recursion over the hours past midnight gives exactly.

use super::asset::{Kind, Storage};
use super::fleet::Fleet;
use super::heat_pump::{HeatPump, outdoor_c};
use super::{DualPrices, Holding, Operation, Setting};
use crate::bidding::outlook::Future;
use crate::math::builder::Builder;
use crate::math::linear::{Expression, INFINITY, Program};
use crate::time::{Intervals, resample_day};
use crate::units::HOURS;

/// At equal prices a fleet charges early and feeds nothing back: the alternative is made worse by this share of the price.
pub(super) const TIE_BREAK: f64 = 1e-6;

/// A range of levels within which each further MWh has the same value.
#[derive(Clone, Copy)]
struct Step {
    mwh: f64,
    price: f64,
}

impl Step {
    fn plus(self, price: f64) -> Self {
        Self { price: self.price + price, ..self }
    }

    /// The same trade in terms of a level that each of its MWh changes by `factor`.
    fn in_level(self, factor: f64) -> Self {
        Self { mwh: self.mwh * factor, price: self.price / factor }
    }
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
    fn precede_by_trade(&mut self, raise: Vec<Step>, lower: Vec<Step>) {
        self.least -= raise.iter().map(|step| step.mwh).sum::<f64>();
        self.steps.extend(raise.into_iter().chain(lower));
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
        /// Buildings that keep less of their heat for an hour than this share carry nothing past midnight.
        const LEAST_KEPT: f64 = 1e-3;

        let looks_ahead = self.hours_ahead() > 0;
        match &holding.asset.kind {
            Kind::Fleet(fleet) => self.rest_of_stay(fleet, holding, future),
            Kind::HeatPump(pump) if looks_ahead || pump.initial_c > pump.min_c => {
                let keeps_heat = pump.balance(Intervals::HOURLY.length()).kept > LEAST_KEPT;
                keeps_heat.then(|| self.buildings_ahead(pump, holding, future))
            }
            Kind::Storage(storage) if looks_ahead => Some(self.store_ahead(storage, holding, future)),
            Kind::Storage(storage) => self.refill(storage, holding),
            _ => None,
        }
    }

    /// What a holding's day has added to the value of the energy that it holds.
    pub(crate) fn carried_value(&self, holding: Holding, future: &Future, operation: &Operation) -> f64 {
        let closing_level = || holding.asset.kind.next_state(holding.state, operation).stored_mwh;
        self.closing_value(holding, future).map_or(0.0, |value| value.at(closing_level()))
    }

    /// The hours past midnight that portfolios plan for.
    fn hours_ahead(&self) -> usize {
        self.outlook.ahead.values().next().map_or(0, Vec::len)
    }

    /// The price that is expected at a holding's bus in an interval past midnight. Beyond the look-ahead it is that of the same time today.
    fn price_ahead(&self, holding: Holding, intervals: Intervals, interval: usize) -> f64 {
        let (futures, bus) = (self.outlook.futures.iter(), holding.asset.bus);
        let foreseen =
            self.outlook.ahead.get(&bus).and_then(|prices| prices.get(intervals.hour_of(interval)));
        let today = || futures.map(|future| future.probability * future.prices[&bus][interval]).sum();
        foreseen.copied().unwrap_or_else(today)
    }

    /// What a holding would earn for each MWh of an injection up to `mw` in an interval past midnight, or
    /// pay with the grid fee if `mw` is negative. For a price maker that changes from step to step, along today's curve.
    fn trades_ahead(
        &self,
        holding: Holding,
        (intervals, interval): (Intervals, usize),
        mw: f64,
    ) -> Vec<Step> {
        const PRICE_MAKER_STEPS: u32 = 16;

        let fee = if mw < 0.0 { holding.asset.site.fee.import_per_mwh } else { 0.0 };
        let (price, mwh) = (self.price_ahead(holding, intervals, interval), mw.abs() * intervals.length().0);
        // Of two equal prices it prefers today's.
        let price = price + fee - mw.signum() * TIE_BREAK * price.abs();
        let Some(residual) = self.residual.filter(|_| mw != 0.0) else { return vec![Step { mwh, price }] };
        let area = residual.area(intervals, interval % intervals.count(), holding.asset.bus);
        let (count, width) = (f64::from(PRICE_MAKER_STEPS), mw / f64::from(PRICE_MAKER_STEPS));
        let step = |index: u32| {
            let from = width * f64::from(index);
            Step { mwh: mwh / count, price: price + (area.gain(from + width) - area.gain(from)) / width }
        };
        (0..PRICE_MAKER_STEPS).map(step).collect()
    }

    /// In real time a store may end the day below its initial level, and then it may need more than the
    /// next day to get back. What it lacks is valued at the dearest deficit of the day.
    fn refill(&self, storage: &Storage, holding: Holding) -> Option<ClosingValue> {
        /// A level that is lower by less than this share of the store's size is the solver's tolerance.
        const ROUNDING: f64 = 1e-8;

        let opening = holding.state.stored_mwh;
        if self.present.is_none() && opening >= storage.initial_mwh - ROUNDING * storage.max_mwh {
            return None;
        }
        let prices = self.outlook.futures.iter().flat_map(|future| &future.prices[&holding.asset.bus]);
        let dearest =
            self.imbalance.unwrap_or(DualPrices::FOR_PLANNING).buy(prices.copied().fold(0.0, f64::max));
        let price = dearest + holding.asset.site.fee.import_per_mwh + storage.cost_throughput;
        let shortfall_price = price * (1.0 + TIE_BREAK) / storage.charge_efficiency;
        Some(ClosingValue::target(
            storage.initial_mwh,
            storage.max_mwh - storage.initial_mwh,
            shortfall_price,
            opening,
        ))
    }

    /// A store trades through the look-ahead, and ends that no lower than its initial level.
    fn store_ahead(&self, storage: &Storage, holding: Holding, future: &Future) -> ClosingValue {
        let (site, shares) = (&holding.asset.site, holding.asset.shares(&future.profiles, Intervals::HOURLY));
        let room = storage.max_mwh - storage.initial_mwh;
        let mut value =
            ClosingValue::target(storage.initial_mwh, room, site.unserved_price, holding.state.stored_mwh);
        for hour in (0..self.hours_ahead()).rev() {
            let trades = |sign: f64, mw: f64| {
                let mw = (mw * shares[hour % HOURS]).min(site.tightest_limit_mw());
                self.trades_ahead(holding, (Intervals::HOURLY, hour), sign * mw).into_iter()
            };
            let wear = storage.cost_throughput;
            let raise: Vec<Step> = trades(-1.0, storage.charge_mw)
                .map(|step| step.plus(wear).in_level(storage.charge_efficiency))
                .collect();
            let lower = trades(1.0, storage.discharge_mw)
                .map(|step| step.plus(-wear).in_level(1.0 / storage.discharge_efficiency));
            // At a negative price its losses would make it pay to charge and discharge at once, which it cannot.
            let lower: Vec<Step> =
                lower.map(|step| Step { price: step.price.min(raise[0].price), ..step }).collect();
            value.precede_by_trade(raise, lower);
            value.confine((storage.min_mwh, storage.max_mwh));
        }
        value
    }

    /// Buildings are heated through the look-ahead in today's weather, and end it no colder than they began the run.
    fn buildings_ahead(&self, pump: &HeatPump, holding: Holding, future: &Future) -> ClosingValue {
        let (site, shares) = (&holding.asset.site, holding.asset.shares(&future.profiles, Intervals::HOURLY));
        let (least, most) = (pump.heat_at(pump.initial_c), pump.heat_at(pump.max_c));
        let mut value =
            ClosingValue::target(least, most - least, site.unserved_price, holding.state.stored_mwh);
        let outdoor = resample_day(&future.profiles[pump.outdoor.0], Intervals::HOURLY);
        let balance = pump.balance(Intervals::HOURLY.length());
        for hour in (0..self.hours_ahead()).rev() {
            let celsius = outdoor_c(outdoor[hour % HOURS]);
            let mw = (pump.max_mw * shares[hour % HOURS]).min(site.tightest_limit_mw());
            let trades = self.trades_ahead(holding, (Intervals::HOURLY, hour), -mw).into_iter();
            let raise: Vec<Step> =
                trades.map(|step| step.in_level(balance.hours * pump.cop_at(celsius))).collect();
            // Heat from warm weather that finds no room in the band is worth nothing.
            let spare =
                Step { mwh: pump.drift(0.0, celsius, balance).max(0.0), price: raise[0].price.min(0.0) };
            value.precede_by_trade(raise, vec![spare]);
            value.least = (value.least - pump.drift(0.0, celsius, balance)) / balance.kept;
            value.steps.iter_mut().for_each(|step| *step = step.in_level(1.0 / balance.kept));
            value.confine((0.0, most));
        }
        let price = value.steps.last().map_or(0.0, |step| step.price.min(0.0));
        value.steps.push(Step { mwh: INFINITY, price });
        value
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
            let trades = |mw: f64| self.trades_ahead(holding, (intervals, interval), mw * shares[interval]);
            value.precede_by_trade(trades(-charge_mw), trades(discharge_mw));
            value.confine(fleet.level_range);
        }
        Some(value)
    }
}
