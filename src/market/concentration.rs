//! How concentrated a day's sales were, and whether demand could be met without any one seller.

use crate::units::{HOURS, Hourly, Mw, Price};

/// Less output or demand than this, in MWh, is rounding.
const NO_ENERGY: f64 = 1e-6;

/// What a firm, or a group that bids as one, sold and could have sold.
#[derive(Clone, Default)]
pub(crate) struct Seller {
    pub output: Mw,
    pub capacity: Hourly<Mw>,
}

pub(crate) struct Shares {
    pub hhi: f64,
    pub top_share: f64,
    pub cr4: f64,
}

/// The measures on shares of output. `None` if nothing was sold.
pub(crate) fn shares(sellers: &[Seller]) -> Option<Shares> {
    let total: f64 = sellers.iter().map(|seller| seller.output.0).sum();
    let mut shares: Vec<f64> = sellers.iter().map(|seller| seller.output.0 / total).collect();
    shares.sort_by(|a, b| b.total_cmp(a));
    (total > NO_ENERGY).then(|| Shares {
        hhi: shares.iter().map(|share| share * share).sum(),
        top_share: shares[0],
        cr4: shares.iter().take(4).sum(),
    })
}

pub(crate) struct ResidualSupply {
    /// The lowest index of any seller in any hour. `None` on a day without demand.
    pub lowest: Option<f64>,
    pub pivotal_hours: u32,
}

pub(crate) fn residual_supply(sellers: &[Seller], demand: &Hourly<Mw>) -> ResidualSupply {
    let mut result = ResidualSupply { lowest: None, pivotal_hours: 0 };
    for hour in (0..HOURS).filter(|&hour| demand[hour].0 > NO_ENERGY) {
        let capacities = || sellers.iter().map(|seller| seller.capacity[hour]);
        let largest = capacities().fold(Mw(0.0), Mw::max);
        let rest = capacities().sum::<Mw>() - largest;
        let index = rest.0 / demand[hour].0;
        result.lowest = Some(result.lowest.map_or(index, |lowest| lowest.min(index)));
        result.pivotal_hours += u32::from(largest.0 > 0.0 && rest.0 < demand[hour].0 - NO_ENERGY);
    }
    result
}

/// The share of the price that lies above the competitive one. `None` unless it is positive.
pub(crate) fn lerner(price: Price, competitive: Price) -> Option<f64> {
    if price == competitive { Some(0.0) } else { (price.0 > 0.0).then(|| (price - competitive).0 / price.0) }
}
