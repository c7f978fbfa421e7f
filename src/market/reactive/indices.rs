//! The eight quality indices of Sahraie and others (2019), and their weighted mean.

use serde::Serialize;

use super::{ReactivePrices, Region, Supplier};
use crate::math::dot;
use crate::math::spread::Spread;

/// A unit at this share of a reactive limit, or beyond, is near it.
pub(super) const NEAR_LIMIT: f64 = 0.9;
/// A smaller net surplus, or a smaller distance in MVAr, is rounding.
const ROUNDING: f64 = 1e-9;

/// All are percentages. One whose denominator is zero is 0.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Indices {
    /// Selected units, of all.
    pub upr: f64,
    /// Net surplus, of the total payment.
    pub mpr: f64,
    /// Units with a net surplus, of those selected.
    pub ppnr: f64,
    /// The standard deviation of the shares of net surplus.
    pub nsdr: f64,
    /// The standard deviation of the shares of absolute output.
    pub gsr: f64,
    /// Units near a limit, of those selected.
    pub rwcl: f64,
    /// Payment to units in the opportunity region, of the total.
    pub crlo: f64,
    /// Units in the opportunity region, of those selected.
    pub ngo: f64,
}

impl Indices {
    pub(crate) const NAMES: [&str; 8] = ["upr", "mpr", "ppnr", "nsdr", "gsr", "rwcl", "crlo", "ngo"];

    pub(crate) fn list(&self) -> [f64; 8] {
        [self.upr, self.mpr, self.ppnr, self.nsdr, self.gsr, self.rwcl, self.crlo, self.ngo]
    }
}

/// The indices, and the total payment.
pub(super) fn measure(
    suppliers: &[Supplier],
    regions: &[Region],
    prices: ReactivePrices,
    mvar: &[f64],
) -> (Indices, f64) {
    let (mut surpluses, mut outputs) = (Spread::default(), Spread::default());
    let [mut total, mut opportunity_total, mut selected, mut gaining, mut near, mut in_opportunity] =
        [0.0; 6];
    for ((Supplier { capability, offer, .. }, &region), &mvar) in suppliers.iter().zip(regions).zip(mvar) {
        let payment = capability.payment(prices, region, mvar);
        let surplus = payment - capability.payment(*offer, region, mvar);
        surpluses.add(surplus);
        outputs.add(mvar.abs());
        if region != Region::None {
            let limit = if mvar < 0.0 { capability.min } else { capability.max };
            total += payment;
            selected += 1.0;
            gaining += f64::from(surplus > ROUNDING);
            near += f64::from(limit != 0.0 && mvar.abs() >= NEAR_LIMIT * limit.abs() - ROUNDING);
        }
        if region == Region::Opportunity {
            opportunity_total += payment;
            in_opportunity += 1.0;
        }
    }
    let percent = |part: f64, whole: f64| if whole > ROUNDING { 100.0 * part / whole } else { 0.0 };
    let indices = Indices {
        upr: percent(selected, suppliers.len() as f64),
        mpr: percent(surpluses.sum(), total),
        ppnr: percent(gaining, selected),
        nsdr: percent(surpluses.deviation(), surpluses.sum()),
        gsr: percent(outputs.deviation(), outputs.sum()),
        rwcl: percent(near, selected),
        crlo: percent(opportunity_total, total),
        ngo: percent(in_opportunity, selected),
    };
    (indices, total)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Weights {
    /// In the order of [`Indices::NAMES`].
    pub indices: [f64; 8],
    /// On the payment as a percentage of the least one.
    pub payment: f64,
}

impl Weights {
    pub(crate) fn sum(&self) -> f64 {
        self.indices.iter().sum::<f64>() + self.payment
    }

    pub(super) fn mean(&self, indices: &Indices, payment: f64, least_payment: f64) -> f64 {
        let percentage = 100.0 * payment.max(ROUNDING) / least_payment.max(ROUNDING);
        // The first three should be high, and the others low.
        let (weights, values) = (&self.indices, indices.list());
        (dot(&weights[..3], &values[..3]) - dot(&weights[3..], &values[3..]) - self.payment * percentage)
            / self.sum()
    }
}
