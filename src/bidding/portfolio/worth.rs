//! What an asset never does in an optimal schedule, whatever the rest of its portfolio does.
//!
//! With real time on, a MWh is always worth between the price of a surplus and that of a deficit.
//! That settles many decisions before any program is built, and keeps the optimum.

use std::ops::Range;

use super::DualPrices;
use super::asset::{Contract, Dispatchable, FlexibleLoad, State};
use crate::units::{HOURS, Hourly};

/// The least and the most that one more MWh can be worth in each hour.
pub(super) struct Worth {
    pub least: Hourly<f64>,
    most: Hourly<f64>,
}

/// A cost of `quadratic·E² + linear·E` for the energy `E` injected in an hour.
pub(super) struct Running {
    pub quadratic: f64,
    pub linear: f64,
    /// The least and the most that `E` can be.
    pub range: (f64, f64),
    ramped: bool,
}

impl Running {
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

    /// What one more MW of an hour's power earns, at this worth and with each hour's energy at `mwh`.
    fn margin(&self, worth: &Hourly<f64>, hour: usize, mwh: f64) -> f64 {
        let (hours, share) =
            if self.ramped { (hour..(hour + 2).min(HOURS), 0.5) } else { (hour..hour + 1, 1.0) };
        worth[hours].iter().map(|worth| share * (worth - self.linear - 2.0 * self.quadratic * mwh)).sum()
    }
}

/// Which way an hour's injection is always better off.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pull {
    Up,
    Down,
    Either,
}

impl Pull {
    pub(super) fn narrow(self, least: f64, most: f64) -> (f64, f64) {
        match self {
            Self::Up => (most, most),
            Self::Down => (least, least),
            Self::Either => (least, most),
        }
    }
}

impl Worth {
    /// Without imbalance a MWh may be what makes a schedule feasible, so its worth has no limits.
    pub(super) fn new(prices: &Hourly<f64>, imbalance: Option<DualPrices>) -> Self {
        Self {
            least: prices.map(|price| imbalance.map_or(f64::NEG_INFINITY, |dual| dual.sell(price))),
            most: prices.map(|price| imbalance.map_or(f64::INFINITY, |dual| dual.buy(price))),
        }
    }

    pub(super) fn pull(&self, running: &Running, hour: usize) -> Pull {
        if running.margin(&self.least, hour, running.range.1) >= 0.0 {
            Pull::Up
        } else if running.margin(&self.most, hour, running.range.0) <= 0.0 {
            Pull::Down
        } else {
            Pull::Either
        }
    }

    /// From the first to the last hour in which the unit would be on if energy had its greatest worth.
    /// Cutting any schedule down to these hours loses nothing, and adds no start.
    pub(super) fn useful_hours(&self, unit: &Dispatchable, state: State) -> Range<usize> {
        if self.most[0].is_infinite() {
            return 0..HOURS;
        }
        // The best gain so far, and the span of its hours on, for a unit that is now off and now on.
        type Path = (f64, Option<Range<usize>>);
        let better = |a: Path, b: Path| if b.0 > a.0 { b } else { a };
        let (mut off, mut on): (Path, Path) = if state.on {
            ((0.0, Some(0..0)), (0.0, Some(0..0)))
        } else {
            ((0.0, None), (f64::NEG_INFINITY, None))
        };
        let running = Running::of_unit(unit);
        for hour in 0..HOURS {
            let margin = running.margin(&self.most, hour, 0.0);
            let gain = (margin * unit.min_mw).max(margin * unit.max_mw) - unit.cost_no_load;
            let (before, span) = better(on.clone(), (off.0 - unit.cost_start, off.1.clone()));
            off = better(off, on);
            on = (before + gain, Some(span.map_or(hour, |span| span.start)..hour + 1));
        }
        better(off, on).1.unwrap_or(0..0)
    }

    /// Whether a call can pay, and cannot be bettered by dropping its first or last hour.
    pub(super) fn may_call(&self, contract: &Contract, hours: Range<usize>) -> bool {
        let pays = |hour: usize| self.most[hour] > contract.price;
        let margin: f64 = self.most[hours.clone()].iter().map(|worth| worth - contract.price).sum();
        contract.mw * margin > contract.cost_call
            && (hours.len() == contract.min_hours || (pays(hours.start) && pays(hours.end - 1)))
    }
}
