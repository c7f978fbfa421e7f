//! How far trades move the day-ahead prices: those of price takers after the event, and as the
//! residual curves that price makers plan against.

mod curve;
mod residual;
mod slopes;

use serde::{Deserialize, Serialize};

use super::commitment::Schedule;
use super::design::{PriceRule, Session};
use super::energy::{self, Bid};
use crate::error::Result;
use crate::units::BusId;
pub(crate) use curve::PriceCurve;
pub(crate) use residual::{ResidualCurves, ResidualMarket};
pub(crate) use slopes::PriceSlopes;

/// One actor's trades, valued at the prices with the price takers in the market and without them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PriceImpact {
    /// Its sales less its purchases, at the prices without the price takers.
    pub net_value: f64,
    /// How much less that comes to at the prices with them.
    pub loss: f64,
    /// Its sales plus its purchases, at the absolute prices without the price takers.
    pub turnover: f64,
    /// Its sales plus its purchases, in MWh.
    pub volume: f64,
}

/// The impact on each entry of a day-ahead session, where the price takers are the self-dispatched entries.
///
/// Each interval is cleared alone, once with the price takers and once without. Both clearings leave out
/// commitment and reserve and hold stores to their schedule, so they differ in the price takers alone.
pub(crate) fn measure(session: &Session, traded: &Schedule) -> Result<Vec<PriceImpact>> {
    let Session { design, entries, limits, .. } = session;
    let zonal = session.zonal_topologies()?;
    let takers = || entries.iter().enumerate().filter(|(_, entry)| entry.is_self_dispatched);
    let cleared_the_same_way = zonal.is_empty()
        && design.price_rule == PriceRule::Marginal
        && entries.iter().all(|entry| entry.plant.is_none());

    let mut impacts = vec![PriceImpact::default(); entries.len()];
    for (interval, real) in traded.clearings.iter().enumerate().take(traded.intervals.count()) {
        if takers().all(|(slot, _)| real.awards[slot].net().0 == 0.0) {
            continue;
        }
        let awarded: Vec<Bid> = real.awards.iter().map(|award| Bid::fixed(award.net())).collect();
        let clear = |with_takers: bool| {
            let book: Vec<(BusId, &Bid)> = entries
                .iter()
                .zip(&awarded)
                .filter(|(entry, _)| with_takers || !entry.is_self_dispatched)
                .map(|(entry, awarded)| {
                    // A store asks no price, so it has an empty bid.
                    let bid = &entry.day_ahead[interval];
                    (design.priced_at(entry.bus), if *bid == Bid::NONE { awarded } else { bid })
                })
                .collect();
            energy::clear(session.pricing_topology(&zonal, interval), &book, Some(*limits))
        };
        let cleared_again = if cleared_the_same_way { None } else { clear(true)? };
        let (with, Some(without)) = (cleared_again.as_ref().unwrap_or(real), clear(false)?) else { continue };
        for (slot, entry) in takers() {
            let (mwh, bus) =
                ((real.awards[slot].net() * traded.intervals.length()).0, design.priced_at(entry.bus).0);
            let impact = &mut impacts[slot];
            impact.net_value += mwh * without.lmp[bus].0;
            impact.loss += mwh * (without.lmp[bus] - with.lmp[bus]).0;
            impact.volume += mwh.abs();
            impact.turnover += (mwh * without.lmp[bus].0).abs();
        }
    }
    Ok(impacts)
}

impl std::iter::Sum for PriceImpact {
    fn sum<I: Iterator<Item = Self>>(impacts: I) -> Self {
        impacts.fold(Self::default(), |total, next| Self {
            net_value: total.net_value + next.net_value,
            loss: total.loss + next.loss,
            turnover: total.turnover + next.turnover,
            volume: total.volume + next.volume,
        })
    }
}
