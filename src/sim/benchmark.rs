//! The day cleared again with every generator at true cost, and all else as it was bid.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::actor::Orders;
use super::buyer::Buyer;
use super::demand_bid::PriceSensitive;
use super::generator::Generator;
use super::iso::{self, Prices, Setting};
use super::operation::Operated;
use super::portfolio::Trader;
use crate::error::Result;
use crate::market::concentration;
use crate::market::design::Cleared;
use crate::market::energy::{Bid, Clearing};
use crate::units::{BusId, HOURS, Hourly, Market, Money, Mw};

#[derive(Resource, Default)]
pub(super) struct Benchmark {
    pub lerner: BTreeMap<Market, Option<f64>>,
}

type Participant<'a> =
    (&'a Orders, Option<&'a Operated>, Has<Trader>, Option<&'a Generator>, Has<Buyer>, Has<PriceSensitive>);

/// A generator's slot, its bids at true cost in each market, and those for the look-ahead.
type Truthful = (usize, Vec<Hourly<Bid>>, Option<Hourly<Bid>>);

pub(super) fn clear(
    setting: Setting,
    prices: Res<Prices>,
    mut benchmark: ResMut<Benchmark>,
    actors: Query<Participant>,
) -> Result<()> {
    let markets = setting.0.rules.markets();
    let truthful =
        |(orders, _, _, generator, ..): (&Orders, _, _, Option<&Generator>, _, _)| -> Option<Truthful> {
            let (generator, slot) = generator.zip(orders.of(Market::DayAhead).next()?.slot)?;
            Some((
                slot,
                markets.iter().map(|&market| generator.competitive_bids(market)).collect(),
                generator.competitive_bids_tomorrow(),
            ))
        };
    let truthful: Vec<Truthful> = actors.iter().filter_map(truthful).collect();

    // The day-ahead market at true cost, if that is not the one that cleared.
    let mut day_ahead: Option<Cleared> = None;
    for &market in markets {
        let books =
            actors.iter().map(|(orders, operated, is_portfolio, ..)| (orders, operated, is_portfolio));
        let (mut entries, mut differs) =
            (iso::entries(books, market, prices.cleared(market).slots()), day_ahead.is_some());
        for (slot, bids, tomorrow) in &truthful {
            let entry = &mut entries[*slot];
            differs |= *entry.bids(market) != bids[market as usize];
            (entry.day_ahead, entry.tomorrow, entry.real_time) =
                (&bids[0], tomorrow.as_ref().unwrap_or(&bids[0]), &bids[market as usize]);
        }
        if !differs {
            benchmark.lerner.insert(market, Some(0.0));
            continue;
        }
        let plan = (market == Market::RealTime)
            .then(|| day_ahead.as_ref().unwrap_or(prices.cleared(Market::DayAhead)));
        let competitive = iso::session(&setting, market, entries)
            .clear(plan)
            .map_err(|error| error.within("at true cost"))?;
        benchmark
            .lerner
            .insert(market, lerner(&loads(&actors, market), prices.hours(market), competitive.hours()));
        day_ahead = Some(competitive);
    }
    Ok(())
}

/// What each load asks for at any price or at its own, by slot.
fn loads(actors: &Query<Participant>, market: Market) -> BTreeMap<Option<usize>, (BusId, Hourly<Mw>)> {
    let orders = actors
        .iter()
        .filter(|&(.., is_buyer, is_bid)| is_buyer || is_bid)
        .flat_map(|(orders, ..)| orders.of(market));
    orders
        .map(|order| (order.slot, (order.bus, order.bids.each_ref().map(|bid| (-bid.fixed).max(Mw(0.0))))))
        .collect()
}

fn lerner(
    loads: &BTreeMap<Option<usize>, (BusId, Hourly<Mw>)>,
    cleared: &[Clearing],
    competitive: &[Clearing],
) -> Option<f64> {
    let energy: Mw = loads.values().flat_map(|&(_, mw)| mw).sum();
    let load_weighted = |hours: &[Clearing]| {
        let payments =
            loads.values().flat_map(|(bus, mw)| (0..HOURS).map(|hour| mw[hour] * hours[hour].lmp[bus.0]));
        payments.sum::<Money>().0 / energy.0
    };
    (energy.0 > 0.0)
        .then(|| concentration::lerner(load_weighted(cleared), load_weighted(competitive)))
        .flatten()
}
