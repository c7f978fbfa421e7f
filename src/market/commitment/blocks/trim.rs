//! Leaves out of the search those simple orders that no selection of blocks can bring to the margin.
//!
//! Where buses trade over links alone, more supply at any bus raises no price. So every selection has
//! prices between those with all sales accepted and those with all purchases accepted.

use crate::error::Result;
use crate::market::blocks::Block;
use crate::market::commitment::Horizon;
use crate::market::energy::{self, Bid};
use crate::units::{BusId, Mw, Price};

/// The bids by period and participant, and the cost per hour of the orders that are taken as accepted.
pub(super) fn trim(horizon: &Horizon, blocks: &[Block]) -> Result<(Vec<Vec<Bid>>, f64)> {
    let (mut sales, mut purchases) =
        (vec![Vec::new(); horizon.periods.len()], vec![Vec::new(); horizon.periods.len()]);
    for leg in blocks.iter().flat_map(|block| &block.legs) {
        let side = if leg.mw > 0.0 { &mut sales } else { &mut purchases };
        side[leg.interval].push((leg.bus, Bid::fixed(Mw(leg.mw))));
    }
    let (mut trimmed, mut cost, is_coupled) = (Vec::new(), 0.0, horizon.is_coupled());
    for (interval, period) in horizon.periods.iter().enumerate() {
        let is_monotone = !is_coupled && period.topology.network().branches.is_empty();
        let Some(limits) = horizon.limits.filter(|_| is_monotone) else {
            trimmed.push(period.bids.iter().copied().cloned().collect());
            continue;
        };
        let buses = horizon.participants.iter().map(|participant| participant.bus);
        let bids: Vec<(BusId, &Bid)> = buses.zip(period.bids.iter().copied()).collect();
        let prices_with = |legs: &[(BusId, Bid)]| {
            let all: Vec<_> = bids.iter().copied().chain(legs.iter().map(|(bus, bid)| (*bus, bid))).collect();
            energy::clear_for_prices(period.topology, &all, limits).map(|clearing| clearing.lmp)
        };
        let (lowest, highest) = (prices_with(&sales[interval])?, prices_with(&purchases[interval])?);
        let trim_bid = |&(bus, bid): &(BusId, &Bid)| {
            let kept = between(bid, lowest[bus.0], highest[bus.0]);
            cost += bid.asked(kept.fixed).0;
            kept
        };
        trimmed.push(bids.iter().map(trim_bid).collect());
    }
    Ok((trimmed, cost))
}

/// The part of a bid between two prices, with one more segment on each side to bound the price there.
fn between(bid: &Bid, lowest: Price, highest: Price) -> Bid {
    let segments = bid.curve.segments();
    let first = segments.partition_point(|segment| segment.to < lowest).saturating_sub(1);
    let end = (segments.partition_point(|segment| segment.from <= highest) + 1).clamp(first, segments.len());
    Bid {
        fixed: bid.fixed + segments[..first].iter().map(|segment| segment.mw).sum::<Mw>(),
        curve: segments[first..end].iter().copied().collect(),
    }
}
