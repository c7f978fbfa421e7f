//! What a strategy sees and offers in the reactive market.

use super::{price_fault, withholding_fault};
use crate::market::reactive::ReactivePrices;
use crate::units::{HOURS, Hourly, Mw};

/// What a firm knows when it offers reactive power.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReactiveView {
    /// The day to bid for, counted from 1.
    pub day: u32,
    /// The firm's generators and condensers that are available, by name.
    pub units: Vec<ReactiveUnitView>,
    /// The forecast of the network's total active load.
    pub demand_forecast: Hourly<Mw>,
    /// Yesterday's prices. Absent on the first day.
    pub last_prices: Option<Hourly<ReactivePrices>>,
    /// Random bits for this firm and day, apart from those for its energy offers.
    pub random_seed: u64,
}

impl ReactiveView {
    /// A view to test a strategy on, with no demand, no past prices and a seed of 0.
    pub fn new(day: u32, units: Vec<ReactiveUnitView>) -> Self {
        Self { day, units, demand_forecast: [Mw(0.0); HOURS], last_prices: None, random_seed: 0 }
    }
}

/// One of the firm's own sources of reactive power.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReactiveUnitView {
    /// Its name in the scenario.
    pub name: String,
    /// The number of its bus.
    pub bus: u32,
    /// Its least output, which is 0 or negative.
    pub min_mvar: f64,
    /// Its greatest output.
    pub max_mvar: f64,
    /// Its true costs.
    pub cost: ReactivePrices,
    /// Its day-ahead schedule of active power.
    pub scheduled: Hourly<Mw>,
}

impl ReactiveUnitView {
    /// A unit to test a strategy on: at bus 1, with no active power scheduled.
    pub fn new(name: &str, (min_mvar, max_mvar): (f64, f64), cost: ReactivePrices) -> Self {
        Self { name: name.to_owned(), bus: 1, min_mvar, max_mvar, cost, scheduled: [Mw(0.0); HOURS] }
    }
}

/// One unit's offer of reactive power for a day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReactiveOffer {
    pub(crate) prices: ReactivePrices,
    pub(crate) withhold: f64,
}

impl ReactiveOffer {
    /// The unit's whole range at these prices.
    pub fn new(prices: ReactivePrices) -> Self {
        Self { prices, withhold: 0.0 }
    }

    /// Keeps back this share of each end of the range.
    pub fn withholding(self, share: f64) -> Self {
        Self { withhold: share, ..self }
    }

    /// Why the ISO would refuse it, if it would.
    pub(crate) fn fault(&self) -> Option<String> {
        let mut prices = ReactivePrices::NAMES.into_iter().zip(self.prices.list());
        prices
            .find_map(|(name, price)| Some(format!("under {name} {}", price_fault(price, None)?)))
            .or_else(|| withholding_fault(self.withhold))
    }
}
