//! What an asset never does in an optimal schedule, whatever the rest of its portfolio does.
//!
//! With real time on, a MWh is always worth between the price of a surplus and that of a deficit.
//! That settles many decisions before any program is built, and keeps the optimum.

use std::ops::Range;

use super::DualPrices;
use super::asset::{Contract, Dispatchable, FlexibleLoad, State};
use crate::time::{Intervals, resample_day};

/// The least and the most that one more MWh can be worth to the portfolio, in each of an asset's intervals.
pub(super) struct EnergyValue {
    intervals: Intervals,
    pub least: Vec<f64>,
    most: Vec<f64>,
}

/// A cost per hour of `quadratic·P² + linear·P` at a mean injection of `P` MW.
pub(super) struct RunningCost {
    pub quadratic: f64,
    pub linear: f64,
    /// The least and the most that `P` can be.
    pub range: (f64, f64),
    ramped: bool,
}

impl RunningCost {
    pub(super) fn of_unit(unit: &Dispatchable) -> Self {
        Self {
            quadratic: unit.cost_quadratic,
            linear: unit.cost_linear,
            range: (0.0, unit.max_mw),
            ramped: unit.ramped,
        }
    }

    /// A load may start its first day from outside its limits.
    pub(super) fn of_load(load: &FlexibleLoad, state: State) -> Self {
        Self {
            quadratic: -load.utility_quadratic,
            linear: load.utility_linear,
            range: (state.mw.min(-load.max_mw), state.mw.max(-load.min_mw)),
            ramped: load.ramped,
        }
    }

    /// What one more MW in an interval earns per hour, at these values of energy and an injection of `mw`.
    /// A ramped asset delivers half of it in the next interval.
    fn margin(&self, values: &[f64], interval: usize, mw: f64) -> f64 {
        let (count, share) = if self.ramped { (2, 0.5) } else { (1, 1.0) };
        let affected = values[interval..].iter().take(count);
        affected.map(|value| share * (value - self.linear - 2.0 * self.quadratic * mw)).sum()
    }
}

/// The direction in which it always pays to move an interval's injection, if there is one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Up,
    Down,
    Either,
}

impl Direction {
    /// The part of a range in which the best injection lies.
    pub(super) fn narrow(self, least: f64, most: f64) -> (f64, f64) {
        match self {
            Self::Up => (most, most),
            Self::Down => (least, least),
            Self::Either => (least, most),
        }
    }
}

impl EnergyValue {
    /// Without imbalance a MWh may be what makes a schedule feasible, so its value has no limits.
    /// It may also save the grid fee on an import.
    pub(super) fn new(
        prices: &[f64],
        imbalance: Option<DualPrices>,
        grid_fee: f64,
        intervals: Intervals,
    ) -> Self {
        let limit = |without_imbalance: f64, settle: &dyn Fn(DualPrices, f64) -> f64| {
            let value = |&price: &f64| imbalance.map_or(without_imbalance, |dual| settle(dual, price));
            resample_day(&prices.iter().map(value).collect::<Vec<_>>(), intervals)
        };
        Self {
            intervals,
            least: limit(f64::NEG_INFINITY, &DualPrices::sell),
            most: limit(f64::INFINITY, &|dual, price| dual.buy(price) + grid_fee),
        }
    }

    /// In real time, what is past is fixed and the present interval has a price of its own.
    pub(super) fn unbounded_in_first(mut self, intervals: usize) -> Self {
        self.least[..intervals].fill(f64::NEG_INFINITY);
        self.most[..intervals].fill(f64::INFINITY);
        self
    }

    pub(super) fn best_direction(&self, cost: &RunningCost, interval: usize) -> Direction {
        if cost.margin(&self.least, interval, cost.range.1) >= 0.0 {
            Direction::Up
        } else if cost.margin(&self.most, interval, cost.range.0) <= 0.0 {
            Direction::Down
        } else {
            Direction::Either
        }
    }

    /// From the first to the last of the `switching` intervals in which the unit would be on if energy
    /// had its greatest value. Cutting any schedule down to these loses nothing, and adds no start.
    pub(super) fn useful_span(
        &self,
        unit: &Dispatchable,
        state: State,
        switching: Intervals,
    ) -> Range<usize> {
        if self.most[0].is_infinite() {
            return 0..switching.count();
        }
        // The best gain so far, and the span of its time on, for a unit that is now off and now on.
        type Path = (f64, Option<Range<usize>>);
        let better = |a: Path, b: Path| if b.0 > a.0 { b } else { a };
        let (mut off, mut on): (Path, Path) = if state.on {
            ((0.0, Some(0..0)), (0.0, Some(0..0)))
        } else {
            ((0.0, None), (f64::NEG_INFINITY, None))
        };
        let cost = RunningCost::of_unit(unit);
        let gain_in = |interval: usize| {
            let margin = cost.margin(&self.most, interval, 0.0);
            ((margin * unit.min_mw).max(margin * unit.max_mw) - unit.cost_no_load) * self.intervals.length().0
        };
        for interval in 0..switching.count() {
            let gain: f64 = self.intervals.within(switching, interval).map(gain_in).sum();
            let (before, span) = better(on.clone(), (off.0 - unit.cost_start, off.1.clone()));
            off = better(off, on);
            on = (before + gain, Some(span.map_or(interval, |span| span.start)..interval + 1));
        }
        better(off, on).1.unwrap_or(0..0)
    }

    /// Whether a call can pay, and cannot be bettered by dropping its first or last interval.
    pub(super) fn may_call(&self, contract: &Contract, call: Range<usize>) -> bool {
        let pays = |interval: usize| self.most[interval] > contract.price;
        let is_shortest = call.len() == contract.min_hours * self.intervals.per_hour();
        let margin = || self.most[call.clone()].iter().map(|value| value - contract.price).sum::<f64>();
        (is_shortest || (pays(call.start) && pays(call.end - 1)))
            && contract.mw * margin() * self.intervals.length().0 > contract.cost_call
    }
}
