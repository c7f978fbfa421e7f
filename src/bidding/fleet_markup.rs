//! The markups that a fleet adds to its costs, by how tight the forecast says that each hour is.

use super::strategy::EnergyOffer;
use crate::market::curve::Curve;
use crate::units::{ByHour, HOURS, Mw, Price};

/// An hour is compared with so many hours on each side of it.
const CYCLE_REACH: usize = 8;

/// For each hour, the forecast of residual load as a share of the capacity that does not follow the weather.
pub(crate) struct Tightness {
    level: Vec<f64>,
    /// The level less its mean over the hours around.
    swing: Vec<f64>,
}

impl Tightness {
    /// From each hour's residual load and capacity.
    pub(crate) fn new(hours: impl Iterator<Item = (Mw, Mw)>) -> Self {
        let share = |(load, capacity): (Mw, Mw)| if capacity.0 > 0.0 { load.0 / capacity.0 } else { 0.0 };
        let level: Vec<f64> = hours.map(share).collect();
        let swing = |hour: usize| {
            let around = &level[hour.saturating_sub(CYCLE_REACH)..level.len().min(hour + CYCLE_REACH + 1)];
            around.iter().map(|other| level[hour] - other).sum::<f64>() / around.len() as f64
        };
        Self { swing: (0..level.len()).map(swing).collect(), level }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FleetMarkup {
    /// For a MWh, in every hour.
    pub base: f64,
    /// A share of cost, when residual load takes all the capacity.
    pub scarcity: f64,
    pub scarcity_exponent: f64,
    /// For a MWh, at a swing of all the capacity.
    pub cycling: f64,
}

/// A unit's marginal cost with its markups, in each hour of today and of the look-ahead.
pub(crate) type MarkedUp = ByHour<Curve>;

impl FleetMarkup {
    pub(crate) const NONE: Self = Self { base: 0.0, scarcity: 0.0, scarcity_exponent: 2.0, cycling: 0.0 };

    pub(crate) fn is_none(self) -> bool {
        [self.base, self.scarcity, self.cycling] == [0.0; 3]
    }

    fn raise(self, curve: &Curve, tightness: &Tightness, hour: usize) -> Curve {
        let share = self.scarcity * tightness.level[hour].max(0.0).powf(self.scarcity_exponent);
        let adder = Price(self.base + self.cycling * tightness.swing[hour]);
        curve.repriced(1, |price, _| price + price.max(Price(0.0)) * share + adder)
    }

    /// Tomorrow's costs are taken to be today's.
    pub(crate) fn on_costs(self, costs: &ByHour<Curve>, tightness: &Tightness) -> MarkedUp {
        if self.is_none() {
            return costs.clone();
        }
        let hours = 0..tightness.level.len();
        ByHour::each(Vec::from_iter(hours.map(|hour| self.raise(costs.at(hour), tightness, hour))))
    }

    pub(crate) fn on_offer(
        self,
        offer: EnergyOffer,
        tightness: &Tightness,
        (floor, cap): (Price, Price),
    ) -> EnergyOffer {
        if self.is_none() {
            return offer;
        }
        let raise = |curves: &ByHour<Curve>| {
            let curve = |hour: usize| self.raise(curves.at(hour), tightness, hour).clamped(floor, cap);
            ByHour::each(Vec::from_iter((0..HOURS).map(curve)))
        };
        EnergyOffer {
            before_withholding: offer.before_withholding.as_ref().map(raise),
            ..EnergyOffer::of(raise(&offer.curves))
        }
    }
}
