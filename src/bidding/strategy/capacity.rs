//! What a strategy sees and offers in a capacity auction. Prices are per MW and day.

use super::{price_fault, withholding_fault};

/// What a firm knows when it offers capacity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CapacityView {
    /// The first day of the period, counted from 1.
    pub day: u32,
    /// The firm's generators, by name.
    pub units: Vec<CapacityUnitView>,
    /// The period's peak demand with its reserve margin.
    pub required_mw: f64,
    /// The last auction's price. Absent at the first.
    pub last_price: Option<f64>,
    /// No offer may ask more, if there is one.
    pub price_cap: Option<f64>,
    /// Random bits for this firm and auction.
    pub random_seed: u64,
}

impl CapacityView {
    /// A view to test a strategy on: a first auction, with no cap and a seed of 0.
    pub fn new(day: u32, units: Vec<CapacityUnitView>, required_mw: f64) -> Self {
        Self { day, units, required_mw, last_price: None, price_cap: None, random_seed: 0 }
    }
}

/// One of the firm's own generators.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CapacityUnitView {
    /// Its name in the scenario.
    pub name: String,
    /// What it can be counted on for.
    pub unforced_mw: f64,
    /// Its `capacity_offer`, held to the cap.
    pub cost: f64,
}

impl CapacityUnitView {
    /// A unit to test a strategy on.
    pub fn new(name: &str, unforced_mw: f64, cost: f64) -> Self {
        Self { name: name.to_owned(), unforced_mw, cost }
    }
}

/// One unit's offer of capacity for a period.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CapacityOffer {
    pub(crate) price: f64,
    pub(crate) withhold: f64,
}

impl CapacityOffer {
    /// All of the unit's unforced capacity at this price.
    pub fn new(price: f64) -> Self {
        Self { price, withhold: 0.0 }
    }

    /// Keeps back this share of it.
    pub fn withholding(self, share: f64) -> Self {
        Self { withhold: share, ..self }
    }

    /// Why the ISO would refuse it, if it would.
    pub(crate) fn fault(&self, cap: Option<f64>) -> Option<String> {
        price_fault(self.price, cap).or_else(|| withholding_fault(self.withhold))
    }
}
