//! Price slopes: how far the day-ahead price at each of some buses falls for each further MW that is injected at them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ResidualMarket;
use crate::math::scale::median_size;
use crate::units::BusId;

/// For each day-ahead interval, the slope of the price at the first bus against the injection at the second.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PriceSlopes(Vec<BTreeMap<(BusId, BusId), f64>>);

impl ResidualMarket<'_> {
    /// Raises and lowers the injection at each bus in turn. A probe that the network cannot carry shows no slope.
    fn slopes(&self) -> BTreeMap<(BusId, BusId), f64> {
        let (probe_mw, mut slopes) = (self.probe_mw(), BTreeMap::new());
        for &at in self.injected.keys().filter(|_| probe_mw > 0.0) {
            let (Ok(higher), Ok(lower)) = (self.prices(at, -probe_mw), self.prices(at, probe_mw)) else {
                continue;
            };
            for (&bus, higher) in &higher {
                // A jump to the price cap or the floor says nothing about ordinary trades, so a fall
                // counts only up to the smaller of the two prices.
                let limit = median_size([*higher, lower[&bus]]);
                slopes.insert((bus, at), (higher - lower[&bus]).clamp(-limit, limit) / (2.0 * probe_mw));
            }
        }
        slopes
    }
}

impl PriceSlopes {
    /// From the market in each interval of a day.
    pub(crate) fn measure(markets: &[ResidualMarket]) -> Self {
        Self(markets.iter().map(ResidualMarket::slopes).collect())
    }

    /// How far the price at a bus falls in an interval, given a day of further injections at each bus.
    pub(crate) fn fall(&self, interval: usize, bus: BusId, more_mw: &BTreeMap<BusId, Vec<f64>>) -> f64 {
        let slope = |at: BusId| self.0[interval].get(&(bus, at)).copied().unwrap_or(0.0);
        more_mw.iter().map(|(&at, day)| slope(at) * day[interval]).sum()
    }
}
