//! A price taker that offers in the zonal market what it expects redispatch to pay or charge (Hirth and Schlecht, 2019).
//!
//! Where the ISO will buy more, a unit gives up the local price by selling now, and asks no less. Where the ISO
//! will sell back, a unit can cover a sale at the local price without producing, and asks no more.

use std::cmp::Ordering;

use super::morning::{Firm, Market};
use super::strategy::EnergyOffer;
use crate::error::Result;
use crate::market::energy;
use crate::units::{BusId, HOURS, Mw, Price, hourly};

/// A difference of less than this share of the prices or the MW compared is rounding.
const ROUNDING: f64 = 1e-7;

/// By hour and bus of the grid: the local price, and how it stands to the zone's. An hour without redispatch has none.
pub(crate) struct LocalPrices(Vec<Vec<(Price, Ordering)>>);

fn compare(one: f64, other: f64) -> Ordering {
    if (one - other).abs() <= ROUNDING * one.abs().max(other.abs()) {
        Ordering::Equal
    } else {
        one.total_cmp(&other)
    }
}

impl Market<'_> {
    /// Those that today's forecasts lead to, with everyone at true cost.
    pub(crate) fn local_prices(&self) -> Result<LocalPrices> {
        let (first_like, mut by_hour) = (self.first_like(&[]), Vec::<Vec<_>>::new());
        for (hour, first) in first_like.into_iter().enumerate() {
            by_hour.push(if first < hour { by_hour[first].clone() } else { self.local_prices_in(hour)? });
        }
        Ok(LocalPrices(by_hour))
    }

    fn local_prices_in(&self, hour: usize) -> Result<Vec<(Price, Ordering)>> {
        let Some((grids, buses)) = &self.redispatch else { return Ok(Vec::new()) };
        let grid = grids[hour];
        let by_zone = self.hour(hour).bids_with(|_, own| own.reference.map(|(_, at_cost)| at_cost));
        let zonal = energy::clear_for_prices(self.topologies[hour], &by_zone, self.limits)?;
        let traded: Vec<(BusId, Mw)> =
            buses.iter().copied().zip(zonal.awards.iter().map(|award| award.net())).collect();
        if energy::can_carry(grid, &traded)? {
            return Ok(Vec::new());
        }
        let on_grid: Vec<_> = buses.iter().copied().zip(by_zone.iter().map(|&(_, bid)| bid)).collect();
        let nodal = energy::clear_for_prices(grid, &on_grid, self.limits)?;
        // For each bus, its injection before and after redispatch, and its zone's price.
        let mut by_bus = vec![(0.0, 0.0, 0.0); nodal.lmp.len()];
        for (slot, &(bus, mw)) in traded.iter().enumerate() {
            let (before, after, _) = by_bus[bus.0];
            by_bus[bus.0] =
                (before + mw.0, after + nodal.awards[slot].net().0, zonal.lmp[by_zone[slot].0.0].0);
        }
        let side = |(&local, (before, after, zonal)): (&Price, _)| {
            (local, compare(local.0, zonal).then(compare(after, before)))
        };
        Ok(nodal.lmp.iter().zip(by_bus).map(side).collect())
    }

    pub(crate) fn opportunity_cost_offers(&self, firm: Firm, expected: &LocalPrices) -> Vec<EnergyOffer> {
        let (floor, cap) = (firm.view.price_floor, firm.view.offer_cap);
        let offer = |(unit, &slot): (&super::strategy::UnitView, &usize)| {
            let curve = |hour: usize| {
                let local =
                    self.redispatch.as_ref().and_then(|(_, buses)| expected.0[hour].get(buses[slot].0));
                let (least, most) = match local.map(|&(price, side)| (price.max(floor).min(cap), side)) {
                    Some((price, Ordering::Greater)) => (price, cap),
                    Some((price, Ordering::Less)) => (floor, price),
                    _ => (floor, cap),
                };
                unit.marginal_cost(hour).clamped(least, most)
            };
            EnergyOffer::hourly(hourly(curve))
        };
        firm.view.units.iter().zip(&firm.own.units).map(offer).collect()
    }
}

impl LocalPrices {
    /// For a day on which no redispatch is expected.
    pub(crate) fn none() -> Self {
        Self(vec![Vec::new(); HOURS])
    }
}
