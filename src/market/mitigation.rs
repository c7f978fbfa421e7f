//! The rules by which the ISO lowers offers before an hour clears.

use std::collections::BTreeSet;

use super::curve::{Curve, Segment};
use super::energy::{self, Bid, Clearing, PriceLimits};
use crate::error::Result;
use crate::grid::Topology;
use crate::units::{BusId, Price};

/// The least threshold of conduct or impact, where costs are in the tens. Without one, any markup
/// at all would pass a threshold that is a share of a price near zero.
const LEAST_THRESHOLD: f64 = 1.0;
/// A difference of less than this share of the prices or the MW compared is rounding.
const ROUNDING: f64 = 1e-8;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mitigation {
    /// A seller without whom load would be shed must offer all that it has, at most the share `adder` above cost.
    Pivotal { adder: f64 },
    /// An offer that withholds, or passes cost by the share `conduct`, is reset to cost if it raises a price by the share `impact`.
    /// Neither threshold is less than the price `least_threshold`.
    ConductImpact { conduct: f64, impact: f64, least_threshold: f64 },
}

/// One bid in an hour. A generator's has its seller, and what it would bid at true cost.
#[derive(Clone, Copy)]
pub(crate) struct Screened<'a> {
    pub bus: BusId,
    pub bid: &'a Bid,
    pub reference: Option<(usize, &'a Bid)>,
}

/// An hour of a market, without commitment.
#[derive(Clone)]
pub(crate) struct Hour<'a> {
    pub topology: &'a Topology,
    pub limits: PriceLimits,
    pub bids: Vec<Screened<'a>>,
}

impl<'a> Hour<'a> {
    /// Its bids, with some replaced.
    pub(crate) fn bids_with<'b>(
        &self,
        replaced: impl Fn(usize, &Screened<'a>) -> Option<&'b Bid>,
    ) -> Vec<(BusId, &'b Bid)>
    where
        'a: 'b,
    {
        self.bids
            .iter()
            .enumerate()
            .map(|(index, own)| (own.bus, replaced(index, own).unwrap_or(own.bid)))
            .collect()
    }

    /// Clears it with some bids replaced, for its awards and prices.
    pub(crate) fn clear<'b>(
        &self,
        replaced: impl Fn(usize, &Screened<'a>) -> Option<&'b Bid>,
    ) -> Result<Clearing>
    where
        'a: 'b,
    {
        energy::clear_for_prices(self.topology, &self.bids_with(replaced), self.limits)
    }
}

/// The price at each bus that some bids clear at.
pub(crate) type Pricer<'a> = &'a mut dyn FnMut(&[(BusId, &Bid)]) -> Result<Vec<Price>>;

fn raised(price: Price, share: f64, least: f64) -> Price {
    price + Price((share * price.0.abs()).max(least))
}

impl Mitigation {
    pub(crate) fn conduct_impact(conduct: f64, impact: f64) -> Self {
        Self::ConductImpact { conduct, impact, least_threshold: LEAST_THRESHOLD }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Pivotal { .. } => "pivotal",
            Self::ConductImpact { .. } => "conduct_impact",
        }
    }

    /// The most that a unit with this cost can ask and never be touched.
    pub(crate) fn safe_offer(self, cost: &Curve) -> Curve {
        let (share, least) = match self {
            Self::Pivotal { adder } => (adder, 0.0),
            Self::ConductImpact { conduct, least_threshold, .. } => (conduct, least_threshold),
        };
        let mut highest = Price(f64::NEG_INFINITY);
        let rising = |mut segment: Segment| {
            (segment.from, segment.to) =
                (segment.from.max(highest), segment.to.max(segment.from).max(highest));
            highest = segment.to;
            segment
        };
        cost.repriced(1, |price, _| raised(price, share, least))
            .segments()
            .iter()
            .copied()
            .map(rising)
            .collect()
    }

    /// How far any offer may raise this price, if the rule looks at that.
    pub(crate) fn unnoticed_price(self, price: Price) -> Option<Price> {
        if let Self::ConductImpact { impact, least_threshold, .. } = self {
            Some(raised(price, impact, least_threshold))
        } else {
            None
        }
    }

    /// What takes the place of an offer that is caught.
    pub(crate) fn remedy(self, offer: &Curve, cost: &Curve, cap: Price) -> Curve {
        match self {
            Self::Pivotal { .. } => offer.held_to(&self.safe_offer(cost).clamped(Price(f64::MIN), cap)),
            Self::ConductImpact { .. } => offer.held_to(cost),
        }
    }

    pub(crate) fn is_breached(self, bid: &Bid, reference: &Bid) -> bool {
        let passes = |(own, limit): (Option<Segment>, Segment)| {
            let rounding = ROUNDING * limit.from.0.abs().max(limit.to.0.abs());
            limit.mw > reference.curve.mw() * ROUNDING
                && own.is_none_or(|own| (own.from - limit.from).max(own.to - limit.to).0 > rounding)
        };
        bid != reference && bid.curve.beside(&self.safe_offer(&reference.curve)).into_iter().any(passes)
    }

    /// The positions of the bids that the rule catches.
    pub(crate) fn screen(self, hour: &Hour) -> Result<Vec<usize>> {
        self.screen_by(hour, &mut |bids| Ok(energy::clear_for_prices(hour.topology, bids, hour.limits)?.lmp))
    }

    /// The same, where the impact on prices is found in a way of the caller's.
    pub(crate) fn screen_by(self, hour: &Hour, pricer: Pricer) -> Result<Vec<usize>> {
        let seller = |own: &Screened| {
            own.reference
                .filter(|(_, reference)| self.is_breached(own.bid, reference))
                .map(|(seller, _)| seller)
        };
        let suspects: Vec<Option<usize>> = hour.bids.iter().map(seller).collect();
        let sellers: BTreeSet<usize> = suspects.iter().flatten().copied().collect();
        let caught = match self {
            _ if sellers.is_empty() => sellers,
            Self::Pivotal { .. } => pivotal(hour, sellers)?,
            Self::ConductImpact { impact, least_threshold, .. } => {
                with_impact((hour, pricer), &suspects, sellers, impact, least_threshold)?
            }
        };
        Ok((0..suspects.len())
            .filter(|&index| suspects[index].is_some_and(|seller| caught.contains(&seller)))
            .collect())
    }
}

/// Those without whom more load would be shed, with all the others' capacity on offer.
pub(crate) fn pivotal(hour: &Hour, sellers: BTreeSet<usize>) -> Result<BTreeSet<usize>> {
    static NO_BID: Bid = Bid::NONE;

    let shed_without = |absent: Option<usize>| {
        let clearing = hour.clear(|_, own| {
            own.reference.map(|(seller, reference)| if Some(seller) == absent { &NO_BID } else { reference })
        })?;
        Ok(clearing.awards.iter().map(|award| award.shed.0).sum::<f64>())
    };
    let (unavoidable, mut pivotal): (f64, _) = (shed_without(None)?, BTreeSet::new());
    let demand_mw: f64 = hour.bids.iter().map(|own| own.bid.sheddable().0).sum();
    for seller in sellers {
        let shed: Result<f64> = shed_without(Some(seller));
        pivotal.extend((shed? > unavoidable + ROUNDING * demand_mw).then_some(seller));
    }
    Ok(pivotal)
}

/// While the suspect offers together raise a price, those sellers are caught who do so alone, or all if none does.
fn with_impact(
    (hour, pricer): (&Hour, Pricer),
    suspects: &[Option<usize>],
    mut left: BTreeSet<usize>,
    impact: f64,
    least_threshold: f64,
) -> Result<BTreeSet<usize>> {
    let mut prices = |is_reset: &dyn Fn(usize) -> bool| {
        pricer(&hour.bids_with(|index, own| {
            own.reference.filter(|_| suspects[index].is_some_and(is_reset)).map(|(_, reference)| reference)
        }))
    };
    let is_above = |prices: &[Price], others: &[Price]| {
        prices.iter().zip(others).any(|(&price, &other)| {
            let rounding = ROUNDING * price.0.abs().max(least_threshold);
            price.0 > raised(other, impact, least_threshold).0 + rounding
        })
    };
    let (all_reset, mut caught) = (prices(&|_| true)?, BTreeSet::new());
    while !left.is_empty() {
        let standing = prices(&|seller| caught.contains(&seller))?;
        if !is_above(&standing, &all_reset) {
            break;
        }
        let mut guilty = BTreeSet::new();
        for &suspect in left.iter().filter(|_| left.len() > 1) {
            guilty.extend(
                is_above(&standing, &prices(&|seller| seller == suspect || caught.contains(&seller))?)
                    .then_some(suspect),
            );
        }
        caught.extend(if guilty.is_empty() { &left } else { &guilty });
        left.retain(|seller| !caught.contains(seller));
    }
    Ok(caught)
}
