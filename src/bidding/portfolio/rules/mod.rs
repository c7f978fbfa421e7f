//! Each kind of asset as columns and rows of a program, for one future.

mod contract;
mod fleet;
mod heat_pump;
mod load;
mod running_cost;
mod storage;
mod unit;

use std::ops::Range;

use super::asset::{Kind, Renewable, power_intervals};
use super::dominance::EnergyValue;
use super::{Holding, Operation, Setting};
use crate::bidding::outlook::Future;
use crate::math::builder::Builder;
use crate::math::dive::Choice;
use crate::math::linear::{Column, Expression, Program, Solution};
use crate::time::Intervals;
use crate::units::Mwh;

/// Less unserved energy than this, in per-unit figures, is the solver's tolerance.
const NOTHING_UNSERVED: f64 = 1e-7;

/// A contract that cuts this share of its power cuts all of it, but for the solver's tolerance.
const WHOLE_CUT: f64 = 1.0 - 1e-5;

/// What a program is built for.
#[derive(Clone)]
pub(super) struct Scope {
    /// The one holding whose choices are open, if not all holdings' are.
    pub holding: Option<usize>,
    /// The hours whose on-off choices are open. Elsewhere the known operation's stand.
    pub choices: Range<usize>,
    /// The hours in which power is free.
    pub power: Range<usize>,
    /// Whether open choices must be whole. The columns are the same either way.
    pub is_whole: bool,
    /// The error allowed in one hour of one curved cost.
    pub tolerance: f64,
}

/// An asset's part of the program, over the asset's own intervals.
#[derive(Default)]
pub(super) struct Formulation {
    intervals: Intervals,
    /// Its power as an injection, and its mean injection, which differs if it is ramped.
    mw: Vec<Expression>,
    mean_mw: Vec<Expression>,
    /// Empty for an asset that is not switched.
    on: Vec<Expression>,
    /// Empty for all but storage.
    level_change: Vec<Expression>,
    /// Empty for all but a heat pump.
    heat: Vec<Expression>,
    /// The share of its limits that its profile leaves it.
    shares: Vec<f64>,
    /// The MWh that it needs and does not get.
    unserved: Expression,
    /// With the cost of what is unserved, and less the value of what it carries into tomorrow.
    pub cost: Expression,
}

impl Formulation {
    /// Its mean injection in one of the program's intervals, which are no longer than its own.
    pub(super) fn mean_mw_in(&self, intervals: Intervals, interval: usize) -> &Expression {
        &self.mean_mw[intervals.containing(interval, self.intervals)]
    }

    pub(super) fn operation(&self, kind: &Kind, solution: &Solution) -> Operation {
        let unserved_mwh =
            Some(self.unserved.value(solution)).filter(|&mwh| mwh > NOTHING_UNSERVED).unwrap_or(0.0);
        let in_interval = |(interval, mw): (usize, &Expression)| {
            let on = self.on.get(interval).is_some_and(|on| on.value(solution) > 0.5);
            let share = self.shares[interval];
            let mw = match kind {
                // Reading storage by its level nets any interval in which it both charged and discharged.
                Kind::Storage(storage) => {
                    let change = Mwh(self.level_change[interval].value(solution));
                    storage.injection_for(change, self.intervals.length()).0
                }
                Kind::Dispatchable(_) | Kind::Contract(_) if !on => 0.0,
                Kind::Dispatchable(unit) => {
                    mw.value(solution).clamp(unit.min_mw * share, unit.max_mw * share)
                }
                Kind::Contract(contract) => Some(mw.value(solution).max(0.0))
                    .filter(|&mw| mw < WHOLE_CUT * contract.mw * share)
                    .unwrap_or(contract.mw * share),
                Kind::FlexibleLoad(load) => {
                    let least = if unserved_mwh > 0.0 { 0.0 } else { load.min_mw * share };
                    mw.value(solution).clamp(-load.max_mw * share, -least)
                }
                Kind::Load(_) | Kind::HeatPump(_) => mw.value(solution).min(0.0),
                Kind::Fleet(_) => mw.value(solution),
                Kind::Renewable(_) => mw.value(solution).max(0.0),
            };
            (mw, on)
        };
        let (mw, on) = self.mw.iter().enumerate().map(in_interval).unzip();
        let heat_mwh = self.heat.iter().map(|heat| heat.value(solution).max(0.0)).collect();
        Operation { mw, on, heat_mwh, unserved_mwh }
    }
}

/// Writes one asset into a program.
pub(super) struct Writer<'a> {
    program: &'a mut Program,
    choices: &'a mut Vec<Choice>,
    holding: Holding<'a>,
    setting: Setting<'a>,
    future: usize,
    scope: &'a Scope,
    /// The intervals for which the asset's power is chosen. They are no shorter than the outlook's.
    intervals: Intervals,
    /// The best operation so far, over those intervals.
    known: Option<Operation>,
    /// In each of those intervals, the share of its limits that its profile leaves it.
    shares: Vec<f64>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(
        (program, choices): (&'a mut Program, &'a mut Vec<Choice>),
        holding: Holding<'a>,
        setting: Setting<'a>,
        future: usize,
        scope: &'a Scope,
        known: Option<&Operation>,
    ) -> Self {
        let intervals = match &holding.asset.kind {
            Kind::Contract(_) => setting.switching.longer_of(setting.outlook.intervals),
            kind => power_intervals(kind.is_ramped(), setting.outlook.intervals),
        };
        let known = known.map(|operation| operation.over(intervals));
        let shares = holding.asset.shares(&setting.outlook.futures[future].profiles, intervals);
        Self { program, choices, holding, setting, future, scope, intervals, known, shares }
    }

    /// `index` is the holding's position in its portfolio.
    pub(super) fn write(mut self, index: usize) -> Formulation {
        let asset = self.holding.asset;
        // Behind a limit or to a price maker, as without imbalance, a MWh may be worth anything.
        let imbalance =
            self.setting.imbalance.filter(|_| !asset.site.has_limit() && self.setting.residual.is_none());
        let value = EnergyValue::new(self.prices(), imbalance, asset.site.fee.import_per_mwh, self.intervals)
            .unbounded_in_first(self.intervals_with_present());
        let mut part = match &asset.kind {
            Kind::FlexibleLoad(load) if asset.site.has_limit() || asset.profile.is_some() => {
                self.constrained_flexible_load(load)
            }
            Kind::Dispatchable(unit) => self.dispatchable(unit, &value),
            Kind::FlexibleLoad(load) => self.flexible_load(load, &value),
            Kind::Storage(storage) => self.storage(storage, &value),
            Kind::Contract(contract) => self.contract(contract, &value),
            Kind::Renewable(plant) => self.renewable(plant, &value),
            Kind::Load(load) => self.load(load),
            Kind::Fleet(fleet) => self.fleet(fleet),
            Kind::HeatPump(pump) => self.heat_pump(pump),
        };
        part.cost.add_all(asset.site.unserved_price, &part.unserved);
        self.keep_past(&part, index);
        part
    }

    /// How many of the asset's intervals have begun before the present one.
    fn intervals_begun(&self) -> usize {
        let minute = self
            .setting
            .present
            .map_or(0, |present| self.setting.outlook.intervals.start_minute(present.interval));
        minute.div_ceil(self.intervals.minutes() as usize)
    }

    /// Likewise, with the one that holds the present interval.
    fn intervals_with_present(&self) -> usize {
        self.setting.present.map_or(0, |present| {
            self.setting.outlook.intervals.containing(present.interval, self.intervals) + 1
        })
    }

    /// Holds the asset to what it has done so far today.
    fn keep_past(&mut self, part: &Formulation, index: usize) {
        let Some((present, past)) =
            self.setting.present.and_then(|present| Some((present, present.past.get(index)?)))
        else {
            return;
        };
        let past = past.over(self.intervals);
        for interval in 0..self.intervals_begun() {
            let mw = past.mw[interval] / present.base.power;
            self.program.require(mw, mw, &part.mw[interval]);
            if let Some(on) = part.on.get(interval) {
                self.program.require(f64::from(past.on[interval]), f64::from(past.on[interval]), on);
            }
        }
    }

    fn future(&self) -> &'a Future {
        &self.setting.outlook.futures[self.future]
    }

    /// Credits the asset with what its level at midnight is worth to the days after.
    fn add_closing_value(&mut self, part: &mut Formulation, level: &Expression) {
        if let Some(value) = self.setting.closing_value(self.holding, self.future()) {
            part.cost.add_all(-1.0, &value.add(self.program, level));
        }
    }

    /// It is curtailed only where energy may have a negative value.
    fn renewable(&mut self, plant: &Renewable, value: &EnergyValue) -> Formulation {
        let mw = self.shares.iter().zip(&value.least).map(|(share, &least_value)| {
            let most = share * plant.max_mw;
            self.program.add_variable(if least_value >= 0.0 { most } else { 0.0 }, most)
        });
        let mw = mw.collect();
        self.formulation(mw)
    }

    /// The asset with this power in each of its intervals, as yet without a status or a cost.
    fn formulation(&self, mw: Vec<Expression>) -> Formulation {
        let mean_mw = if self.holding.asset.kind.is_ramped() {
            let at_midnight = Expression::constant(self.holding.state.mw);
            let before = std::iter::once(&at_midnight).chain(&mw);
            before.zip(&mw).map(|(before, now)| before.times(0.5).plus(0.5, now)).collect()
        } else {
            mw.clone()
        };
        Formulation {
            intervals: self.intervals,
            mw,
            mean_mw,
            shares: self.shares.clone(),
            ..Formulation::default()
        }
    }

    /// The day-ahead prices at its bus, over the outlook's intervals.
    fn prices(&self) -> &'a [f64] {
        &self.future().prices[&self.holding.asset.bus]
    }

    /// The known operation's power in an interval in which it is not free.
    fn fixed_mw(&self, interval: usize) -> Option<f64> {
        let is_free = self.scope.power.contains(&self.intervals.hour_of(interval));
        self.known.as_ref().filter(|_| !is_free).map(|known| known.mw[interval])
    }

    /// A yes or no about some intervals, of which `answer` reads the known operation's. It is no if it
    /// is open and not `worthwhile`. If it `separates` two columns, it matters only while both are above zero.
    fn choice(
        &mut self,
        span: Range<usize>,
        worthwhile: bool,
        separates: Option<[Column; 2]>,
        answer: impl FnOnce(&Operation) -> bool,
    ) -> Expression {
        let hint = self.known.as_ref().is_some_and(answer);
        let (open_hours, per_hour) = (&self.scope.choices, self.intervals.per_hour());
        let is_open = span.start < open_hours.end * per_hour && open_hours.start * per_hour < span.end;
        if !(is_open && worthwhile) {
            return Expression::constant(f64::from(hint && !is_open));
        }
        let column =
            if self.scope.is_whole { self.program.binary() } else { self.program.column(0.0, 0.0, 1.0) };
        self.choices.push(Choice { column, cluster: self.future, hint, separates });
        Expression::of(column)
    }
}
