//! Real-time bids that are made interval by interval, each knowing the awards before it.
//!
//! The real-time market never looks at later bids. So each interval is cleared here once to tell the
//! bidders their awards, and the clearing of the whole day then gives the same answer.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Bidder, session};
use crate::error::{Error, Result};
use crate::market::design::{Cleared, Pricing};
use crate::market::energy::{self, Award, Bid, NO_DISPATCH};
use crate::sim::core::Operator;
use crate::sim::core::RealTimeOperation;
use crate::units::{BusId, Market, Mw};

/// Completes the real-time orders of the bidders that bid interval by interval.
pub(super) fn collect(
    operator: &Operator,
    day_ahead: &Cleared,
    bidders: &mut [Bidder],
    slots: usize,
) -> Result<()> {
    let take = |(index, bidder): (usize, &mut Bidder)| Some((index, bidder.3.as_mut()?.real_time.take()?));
    let mut operations: Vec<(usize, RealTimeOperation)> =
        bidders.iter_mut().enumerate().filter_map(take).collect();
    if operations.is_empty() {
        return Ok(());
    }
    for interval in 0..operator.setting.intervals(Market::RealTime).count() {
        let offers: Vec<_> =
            operations.par_iter_mut().map(|(_, operation)| operation.offer(interval)).collect();
        for ((index, _), offer) in operations.iter().zip(offers) {
            let offer = offer.map_err(|error| error.within(&bidders[*index].0.name))?;
            submit(&mut bidders[*index], interval, offer);
        }
        // One that cannot follow its award bids what it can deliver as a fixed quantity, and the interval clears again.
        let mut open: Vec<&mut (usize, RealTimeOperation)> = operations.iter_mut().collect();
        while !open.is_empty() {
            let awards = clear_interval(operator, day_ahead, (bidders, slots), interval)?;
            let (count, mut obedient) = (open.len(), Vec::new());
            for entry in open {
                let (bidder, operation) = (&mut bidders[entry.0], &mut entry.1);
                let own = bidder
                    .1
                    .cleared(Market::RealTime)
                    .map(|order| (order.bus, awards[order.slot()].scheduled));
                let own: BTreeMap<BusId, Mw> = own.collect();
                match operation.follow(interval, &own).map_err(|error| error.within(&bidder.0.name))? {
                    Some(nearest) => submit(
                        bidder,
                        interval,
                        nearest.into_iter().map(|(bus, mw)| (bus, Bid::fixed(mw))).collect(),
                    ),
                    None => obedient.push(entry),
                }
            }
            open = if obedient.len() == count { Vec::new() } else { obedient };
        }
    }
    for (index, operation) in operations {
        if let Some(own) = &mut bidders[index].3 {
            own.real_time = Some(operation);
        }
    }
    Ok(())
}

fn submit(bidder: &mut Bidder, interval: usize, mut bids: BTreeMap<BusId, Bid>) {
    for order in bidder.1.of_mut(Market::RealTime) {
        order.bids[interval] = bids.remove(&order.bus).unwrap_or_default();
    }
}

/// The awards of one interval. Where intervals depend on those before them, or zones set the price, the whole day is cleared.
fn clear_interval(
    operator: &Operator,
    day_ahead: &Cleared,
    (bidders, slots): (&[Bidder], usize),
    interval: usize,
) -> Result<Vec<Award>> {
    let session = session(operator, Market::RealTime, bidders, slots);
    let stands_alone = session.reserve_mw.is_empty()
        && session.entries.iter().all(|entry| entry.plant.is_none())
        && !matches!(session.design.pricing, Pricing::Zonal(_));
    if !stands_alone {
        return Ok(session.clear(Some(day_ahead))?.traded.clearings.swap_remove(interval).awards);
    }
    let bids: Vec<(BusId, &Bid)> =
        session.entries.iter().map(|entry| (entry.bus, &entry.real_time[interval])).collect();
    let clearing = energy::clear(session.real[interval], &bids, Some(session.limits))?;
    clearing.map(|clearing| clearing.awards).ok_or_else(|| Error::input(NO_DISPATCH))
}
