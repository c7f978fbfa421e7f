//! The market behind a series of prices: an actor that buys and sells any amount at them.

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::scenario::{GivenPrices, MARKET};
use crate::sim::core::{Actor, Operated, Orders, Setting, Setup, Step, TakesRemainder, Today};
use crate::units::{Market, Mw, Price};

#[derive(Component)]
struct Counterparty(GivenPrices);

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let Some(prices) = &setup.scenario.prices else { return Ok(()) };
    setup.spawn(Actor::new(MARKET, MARKET), (Counterparty(prices.clone()), TakesRemainder))?;
    let bid_in = |market: Market| {
        move |setting: Res<Setting>, today: Res<Today>, books: Books| bid(market, &setting, &today, books)
    };
    setup.add(Step::CloseDayAheadGate, bid_in(Market::DayAhead));
    if setup.scenario.rules.real_time {
        setup.add(Step::CloseRealTimeGate, bid_in(Market::RealTime));
    }
    Ok(())
}

type Books<'w, 's, 'a> = (
    Query<'w, 's, (&'a Counterparty, &'a mut Orders)>,
    Query<'w, 's, (&'a Actor, &'a Orders, Option<&'a Operated>), Without<Counterparty>>,
);

/// It offers more each way than all the others together could trade, so it always sets the price.
fn bid(market: Market, setting: &Setting, today: &Today, (own, others): Books) {
    let most_traded = |(_, orders, operated): (&Actor, &Orders, Option<&Operated>)| {
        let largest = orders.all().iter().map(|order| {
            let bids = order.bids.iter().chain(order.tomorrow.iter().flatten());
            bids.map(|bid| bid.fixed.0.abs() + bid.curve.mw().0).fold(0.0, f64::max)
        });
        let in_blocks = orders.blocks.iter().flat_map(|block| &block.legs).map(|leg| leg.mw.abs());
        let storage =
            operated.and_then(Operated::storage).map(|storage| storage.charge_mw.max(storage.discharge_mw));
        largest.chain(storage).chain(in_blocks).sum::<f64>()
    };
    let traded: f64 = others.iter().sort::<&Actor>().map(most_traded).sum();
    let depth = Mw(if traded > 0.0 { 2.0 * traded } else { 1.0 });
    for (Counterparty(prices), mut orders) in own {
        let bid = |price: f64| Bid {
            fixed: -depth,
            curve: [Segment::flat(depth * 2.0, Price(price))].into_iter().collect(),
        };
        // Without real-time prices of its own, the day-ahead ones hold.
        let prices = match prices.real_time.as_ref().filter(|_| market == Market::RealTime) {
            Some(series) => series.over(today.day(), today.intervals(market)),
            None => prices.day_ahead.over(today.day(), today.intervals(Market::DayAhead)),
        };
        let bids: Vec<Bid> = prices.into_iter().map(bid).collect();
        setting.network().bus_ids().for_each(|bus| orders.submit_intervals(market, bus, bids.clone()));
    }
}
