//! What an hour's output truly costs a seller, and the bids that follow from it.

use crate::market::commitment::plant::FixedCosts;
use crate::market::cost::Cost;
use crate::market::curve::Curve;
use crate::market::energy::Bid;
use crate::scenario::MarketRules;
use crate::units::{Money, Mw};

/// At one hour's prices of fuel and carbon.
#[derive(Clone)]
pub(super) struct Costs {
    /// Absent for a seller that has only given its marginal cost.
    total: Option<Cost>,
    pub fixed: FixedCosts,
    pub marginal: Curve,
    /// Its marginal cost within the market's price limits.
    pub competitive: Curve,
    /// A unit with a negative minimum is also a price-sensitive load, and bids that at true value.
    consumption: Bid,
}

impl Costs {
    pub(super) fn new(
        (cost, fixed): (Cost, FixedCosts),
        (min_mw, max_mw): (f64, f64),
        rules: &MarketRules,
    ) -> Self {
        let least = Mw(min_mw.min(0.0));
        let given_up =
            cost.marginal(least, Mw(max_mw.min(0.0))).clamped(rules.limits.floor, rules.limits.cap);
        let production = Self::of_marginal(cost.marginal(Mw(0.0), Mw(max_mw.max(0.0))), rules);
        Self { consumption: Bid { fixed: least, curve: given_up }, total: Some(cost), fixed, ..production }
    }

    pub(super) fn of_marginal(marginal: Curve, rules: &MarketRules) -> Self {
        Self {
            total: None,
            fixed: FixedCosts::default(),
            competitive: marginal.clamped(rules.limits.floor, rules.offer_cap),
            marginal,
            consumption: Bid::default(),
        }
    }

    /// The same true cost, for a seller whose own marginal cost is another.
    pub(super) fn with_marginal(&self, marginal: Curve, rules: &MarketRules) -> Self {
        Self {
            total: Some(self.by_output()),
            fixed: self.fixed.clone(),
            consumption: self.consumption.clone(),
            ..Self::of_marginal(marginal, rules)
        }
    }

    /// The cost of an hour at this output, without the no-load cost.
    pub(super) fn variable(&self, mw: Mw) -> Money {
        self.total.as_ref().map_or_else(|| self.marginal.truncated(mw).area(), |cost| cost.variable(mw))
    }

    /// The cost by output. That of a marginal cost alone is exact at the ends of its segments, and straight between them.
    pub(super) fn by_output(&self) -> Cost {
        self.total.clone().unwrap_or_else(|| {
            let ends = self.marginal.segments().iter().scan(Mw(0.0), |mw, segment| {
                *mw += segment.mw;
                Some(*mw)
            });
            let points: Vec<_> =
                [Mw(0.0)].into_iter().chain(ends).map(|mw| (mw.0, self.variable(mw).0)).collect();
            Cost::piecewise(&points).unwrap_or(Cost::FREE)
        })
    }

    /// The bid that offers so much of a curve.
    pub(super) fn bid(&self, offer: &Curve, capacity: Mw) -> Bid {
        let production = offer.truncated(capacity);
        if self.consumption.curve.segments().is_empty() {
            return Bid { fixed: self.consumption.fixed, curve: production };
        }
        let segments = self.consumption.curve.segments().iter().chain(production.segments());
        Bid { fixed: self.consumption.fixed, curve: segments.copied().collect() }
    }
}
