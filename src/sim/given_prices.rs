//! The market behind a series of prices: an actor that buys and sells any amount at them.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::clock::{Given, Today};
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::scenario::{MARKET, Scenario};
use crate::units::{Market, Mw, Price};

#[derive(Component)]
pub(super) struct Counterparty;

pub(super) fn spawn(world: &mut World, scenario: &Scenario) {
    if scenario.prices.is_some() {
        world.spawn((Actor::new(MARKET, MARKET), Counterparty));
    }
}

type Books<'w, 's, 'a> = (
    Query<'w, 's, &'a mut Orders, With<Counterparty>>,
    Query<'w, 's, (&'a Actor, &'a Orders), Without<Counterparty>>,
);

pub(super) fn bid_day_ahead(given: Res<Given>, today: Res<Today>, books: Books) {
    bid(Market::DayAhead, &given, today.day(), books);
}

pub(super) fn bid_real_time(given: Res<Given>, today: Res<Today>, books: Books) {
    bid(Market::RealTime, &given, today.day(), books);
}

/// It offers more each way than all the others together could trade, so it always sets the price.
fn bid(market: Market, given: &Given, day: u32, (own, others): Books) {
    let Some(prices) = &given.prices else { return };
    let series =
        prices.real_time.as_ref().filter(|_| market == Market::RealTime).unwrap_or(&prices.day_ahead);
    let orders = others.iter().sort::<&Actor>().flat_map(|(_, orders)| &orders.0);
    let largest = orders.map(|order| {
        order
            .bids
            .iter()
            .chain(order.tomorrow.iter().flat_map(|bids| bids.iter()))
            .map(|bid| bid.fixed.0.abs() + bid.curve.mw().0)
            .fold(0.0, f64::max)
    });
    let stores = given.stores.iter().map(|store| store.storage.charge_mw.max(store.storage.discharge_mw));
    let depth = Mw(largest.chain(stores).sum::<f64>().ceil() + 1.0);
    let bids = series.day(day).map(|price| Bid {
        fixed: -depth,
        curve: [Segment::flat(depth * 2.0, Price(price))].into_iter().collect(),
    });
    for mut orders in own {
        given.network.bus_ids().for_each(|bus| orders.submit(market, bus, bids.clone()));
    }
}
