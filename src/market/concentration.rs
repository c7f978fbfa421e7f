//! How concentrated a day's sales were, and whether demand could be met without any one seller.
//! Quantities are in the market's own unit.

use serde::{Deserialize, Serialize};

use crate::units::HOURS;

/// The monitor's thresholds for HHI.
pub(crate) const UNCONCENTRATED: f64 = 0.10;
pub(crate) const CONCENTRATED: f64 = 0.18;
/// A largest share above these is flagged.
pub(crate) const LARGE_SHARES: [f64; 2] = [0.25, 0.20];

pub(crate) fn verdict(hhi: f64) -> &'static str {
    if hhi > CONCENTRATED {
        "concentrated"
    } else if hhi < UNCONCENTRATED {
        "unconcentrated"
    } else {
        "moderately concentrated"
    }
}

/// Less output or demand than this is rounding.
const NOTHING: f64 = 1e-6;

/// What a firm, or a group that bids as one, sold and could have sold.
#[derive(Clone, Default)]
pub(crate) struct Seller {
    pub output: f64,
    /// In each of the market's intervals.
    pub capacity: Vec<f64>,
}

/// The account of an order book's sell orders without an actor. It stands for many sellers, each too small to have a share.
pub(crate) const SMALL_SELLERS: &str = "order_book_sellers";

/// The sellers' shares of output, largest first. Those of [`SMALL_SELLERS`] are left out, so they may sum to less than 1.
pub(crate) struct Shares(Vec<f64>);

impl Shares {
    /// `None` if nothing was sold.
    pub(crate) fn of(outputs: impl IntoIterator<Item = f64>) -> Option<Self> {
        Self::of_named(outputs.into_iter().map(|output| ("", output)))
    }

    /// The same for sellers with their names.
    pub(crate) fn of_named<'a>(outputs: impl IntoIterator<Item = (&'a str, f64)>) -> Option<Self> {
        let (mut own, mut total) = (Vec::new(), 0.0);
        for (name, output) in outputs {
            own.push(if name == SMALL_SELLERS { 0.0 } else { output });
            total += output;
        }
        own.sort_by(|a, b| b.total_cmp(a));
        (total > NOTHING).then(|| Self(own.into_iter().map(|output| output / total).collect()))
    }

    pub(crate) fn hhi(&self) -> f64 {
        self.0.iter().map(|share| share * share).sum()
    }

    /// The `count` largest together.
    pub(crate) fn largest(&self, count: usize) -> f64 {
        self.0.iter().take(count).sum()
    }

    /// The least and greatest HHI for someone who knows the number of sellers and only the `known`
    /// largest shares (Sahraie and others, 2019): the rest is spread evenly, or heaped as high as it can be.
    pub(crate) fn hhi_bounds(&self, known: usize) -> (f64, f64) {
        let (seen, unseen) = self.0.split_at(known.clamp(1, self.0.len()));
        let (squares, rest) =
            (seen.iter().map(|share| share * share).sum::<f64>(), unseen.iter().sum::<f64>());
        if rest == 0.0 {
            return (squares, squares);
        }
        let smallest = seen[seen.len() - 1];
        let heaps = (rest / smallest).floor();
        (
            squares + rest * rest / unseen.len() as f64,
            squares + heaps * smallest * smallest + (rest - heaps * smallest).powi(2),
        )
    }
}

pub(crate) struct ResidualSupply {
    /// The lowest index of any interval. `None` on a day without demand.
    pub lowest: Option<f64>,
    pub pivotal_hours: u32,
}

/// For a seller with this `capacity` in each interval of a day, of a `total` of all sellers'.
/// An hour counts as pivotal if the seller is so in any of its intervals.
pub(crate) fn residual_supply(capacity: &[f64], total: &[f64], demand: &[f64]) -> ResidualSupply {
    let (mut lowest, mut is_pivotal) = (None::<f64>, [false; HOURS]);
    for interval in (0..demand.len()).filter(|&interval| demand[interval] > NOTHING) {
        let rest = total[interval] - capacity[interval];
        let index = rest / demand[interval];
        lowest = Some(lowest.map_or(index, |lowest| lowest.min(index)));
        is_pivotal[interval * HOURS / demand.len()] |=
            capacity[interval] > 0.0 && rest < demand[interval] - NOTHING;
    }
    ResidualSupply { lowest, pivotal_hours: is_pivotal.into_iter().map(u32::from).sum() }
}

/// A part of a whole, if there is anything of that.
pub(crate) fn share(part: f64, whole: f64) -> Option<f64> {
    (whole > NOTHING).then(|| part / whole)
}

/// A day's load, valued at the prices of the run and at those of the clearing at true cost. Summed
/// over the days, they give the Lerner index of the whole run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LoadValue {
    pub actual: f64,
    pub competitive: f64,
}

/// How far a market's day stood from the same day at true cost.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Excess {
    pub lerner: Option<f64>,
    /// What loads paid above it.
    pub payment: f64,
    pub welfare_loss: Option<f64>,
    /// Of an energy market. It is 0 in the others.
    #[serde(skip)]
    pub load_value: LoadValue,
    /// What buyers other than loads paid above it in an energy market.
    #[serde(skip)]
    pub other_buyers: f64,
}

impl Excess {
    /// For a market that is judged by its payment alone.
    pub(crate) fn of_payment(payment: f64, competitive: f64) -> Self {
        Self { lerner: lerner(payment, competitive), payment: payment - competitive, ..Self::default() }
    }
}

/// The share of a price, or of a payment, that lies above the competitive one. `None` unless it is positive.
pub(crate) fn lerner(price: f64, competitive: f64) -> Option<f64> {
    if price == competitive { Some(0.0) } else { (price > 0.0).then(|| (price - competitive) / price) }
}

#[cfg(test)]
mod tests {
    use super::Shares;
    use crate::math::random::Stream;

    #[test]
    fn the_hhi_bounds_match_a_hand_calculation() {
        // Of six shares 0.3 and 0.2 are known. The other half is four eighths, or 0.2, 0.2 and 0.1.
        let (lower, upper) = Shares::of([15.0, 30.0, 5.0, 20.0, 15.0, 15.0]).unwrap().hhi_bounds(2);
        assert!((lower - 0.1925).abs() < 1e-12 && (upper - 0.22).abs() < 1e-12);
    }

    #[test]
    fn the_hhi_bounds_enclose_the_hhi_and_close_on_it() {
        let mut stream = Stream::new(1, "test", "", 0);
        for count in (1..12).cycle().take(300) {
            let outputs =
                (0..count).map(|seller| if seller == 0 { 1.0 } else { stream.below(5).pow(2) as f64 });
            let shares = Shares::of(outputs).unwrap();
            for (lower, upper) in (1..=count).map(|known| shares.hhi_bounds(known)) {
                assert!(lower <= shares.hhi() + 1e-12 && shares.hhi() <= upper + 1e-12);
            }
            assert_eq!(shares.hhi_bounds(count), (shares.hhi(), shares.hhi()));
        }
    }
}
