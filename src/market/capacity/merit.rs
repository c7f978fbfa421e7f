//! The auction's first step: offers in merit order against the ISO's demand, at one price.

use serde::{Deserialize, Serialize};

/// Less capacity than this, in MW, is rounding.
pub(crate) const NO_CAPACITY: f64 = 1e-9;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Offer {
    pub mw: f64,
    /// Per MW and day.
    pub price: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Demand {
    /// The peak with its reserve margin.
    pub required_mw: f64,
    /// Points of rising MW and prices that do not rise. Without any, `required_mw` is bought at any price.
    pub curve: Vec<Offer>,
}

impl Demand {
    /// How far sums of offers may be off by rounding, in MW. In a large system that is more than [`NO_CAPACITY`].
    pub(crate) fn rounding_mw(&self) -> f64 {
        /// Some hundreds of times the precision of a double.
        const ROUNDING: f64 = 1e-13;

        NO_CAPACITY.max(ROUNDING * self.required_mw)
    }

    /// The most that the ISO would buy at a price.
    pub(crate) fn at(&self, price: f64) -> f64 {
        match self.curve.partition_point(|point| point.price >= price) {
            _ if self.curve.is_empty() => self.required_mw,
            0 => 0.0,
            all if all == self.curve.len() => self.curve[all - 1].mw,
            next => {
                let (from, to) = (self.curve[next - 1], self.curve[next]);
                from.mw + (to.mw - from.mw) * (from.price - price) / (from.price - to.price)
            }
        }
    }
}

/// The price of the last offer accepted, and the share that is accepted of all offers at that price.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Margin {
    pub price: f64,
    share: f64,
}

impl Margin {
    /// The share of an offer at this price that is accepted.
    pub(crate) fn share(self, price: f64) -> f64 {
        if price == self.price { self.share } else { f64::from(price < self.price) }
    }
}

/// Offers by rising price, with equal prices merged.
pub(crate) struct Book<'a> {
    pub demand: &'a Demand,
    pub levels: Vec<Offer>,
}

impl<'a> Book<'a> {
    pub(crate) fn new(demand: &'a Demand, offers: impl IntoIterator<Item = Offer>) -> Self {
        let mut offers: Vec<Offer> = offers.into_iter().filter(|offer| offer.mw > NO_CAPACITY).collect();
        offers.sort_by(|a, b| a.price.total_cmp(&b.price).then(a.mw.total_cmp(&b.mw)));
        let level =
            |same: &[Offer]| Offer { mw: same.iter().map(|offer| offer.mw).sum(), price: same[0].price };
        Self { demand, levels: offers.chunk_by(|a, b| a.price == b.price).map(level).collect() }
    }

    /// Clears with one more offer, which may be empty.
    pub(crate) fn clear_with(&self, extra: Offer) -> Margin {
        let (cheaper, rest) =
            self.levels.split_at(self.levels.partition_point(|level| level.price < extra.price));
        let tied = rest.first().filter(|level| level.price == extra.price);
        let joined = Offer { mw: extra.mw + tied.map_or(0.0, |level| level.mw), ..extra };
        let (mut margin, mut bought) = (Margin::default(), 0.0);
        let rounding_mw = self.demand.rounding_mw();
        for level in cheaper
            .iter()
            .chain([&joined])
            .chain(&rest[usize::from(tied.is_some())..])
            .filter(|level| level.mw > NO_CAPACITY)
        {
            let room = self.demand.at(level.price) - bought;
            if room <= rounding_mw {
                break;
            }
            margin = Margin {
                price: level.price,
                share: if room >= level.mw - rounding_mw { 1.0 } else { room / level.mw },
            };
            bought += level.mw;
        }
        margin
    }
}
