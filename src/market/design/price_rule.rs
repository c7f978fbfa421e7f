//! Which order sets the price of a market that has one price for all its buses.

use super::{Cleared, Session};
use crate::market::commitment::plant::WITHIN;
use crate::market::energy::{Award, Bid, PriceLimits};
use crate::units::{Market, Mw, Price};

/// A bid is marginal if it is within this share of the price, which may come from a solver's duals.
const AT_THE_MARGIN: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PriceRule {
    /// The marginal order sets the price, whether it is a seller's or a buyer's.
    Marginal,
    /// Only a seller sets it, also in an interval in which a buyer is the one that is cut.
    HighestAcceptedOffer,
}

/// The price of the last MW accepted along a bid's curve, if any was. A sliver of a segment is rounding.
fn last_accepted(bid: &Bid, award: &Award) -> Option<Price> {
    let accepted = bid.curve.truncated(award.scheduled - bid.fixed);
    accepted.segments().iter().rfind(|segment| segment.mw > Mw(WITHIN)).map(|segment| segment.to)
}

/// The price of an interval under [`PriceRule::HighestAcceptedOffer`]. It is never above the marginal
/// price, so no buyer pays more than it bid. An interval without any trade has a price of 0.
fn highest_accepted_offer(orders: &[(&Bid, &Award)], marginal: Price, limits: PriceLimits) -> Price {
    if orders.iter().all(|(_, award)| award.net().0.abs() <= WITHIN && award.spilled.0 <= WITHIN) {
        return Price(0.0).max(limits.floor).min(limits.cap);
    }
    let is_marginal = |price: Price| price.0 >= marginal.0 - AT_THE_MARGIN * marginal.0.abs();
    let (mut is_set_by_buyer, mut highest_offer) = (false, None::<Price>);
    for &(bid, award) in orders {
        let price = last_accepted(bid, award);
        if award.scheduled.0 > WITHIN {
            highest_offer = highest_offer.into_iter().chain(price).reduce(Price::max);
        } else {
            // A buyer's curve is the demand that it gives up.
            is_set_by_buyer |= award.shed.0 > WITHIN || price.is_some_and(is_marginal);
        }
    }
    highest_offer.filter(|_| is_set_by_buyer).map_or(marginal, |offer| offer.min(marginal))
}

impl Session<'_> {
    /// Replaces the marginal prices of a cleared day where the design has another rule.
    pub(super) fn apply_price_rule(&self, market: Market, cleared: &mut Cleared) {
        if self.design.price_rule == PriceRule::Marginal {
            return;
        }
        let Some(bus) = self.expected.network().buses.iter().position(|bus| bus.in_service) else { return };
        for interval in 0..self.intervals(market).count() {
            let bids = self.entries.iter().map(|entry| &entry.bids(market)[interval]);
            let orders: Vec<(&Bid, &Award)> = bids.zip(&cleared.traded.clearings[interval].awards).collect();
            let price = highest_accepted_offer(&orders, cleared.clearings()[interval].lmp[bus], self.limits);
            let redispatched = cleared.redispatched.as_mut().map(|redispatched| &mut redispatched.schedule);
            for schedule in redispatched.into_iter().chain([&mut cleared.traded]) {
                schedule.clearings[interval].lmp.fill(price);
                schedule.clearings[interval].energy.fill(price);
            }
        }
    }
}
