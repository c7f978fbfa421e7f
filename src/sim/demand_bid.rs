//! Loads that buy only while the price is below their value.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, TrueCost};
use super::clock::Given;
use super::weather::{Forecast, LookAhead, Reality};
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::scenario::environment::Conditions;
use crate::scenario::{DemandBid, Scenario};
use crate::units::{BusId, Hourly, Market, Mw, hourly};

#[derive(Component)]
pub(super) struct PriceSensitive(DemandBid);

impl PriceSensitive {
    /// It withdraws all of its load, and offers that back from the MW that it values least.
    pub(super) fn order(&self, conditions: &Conditions) -> (BusId, Hourly<Bid>) {
        let DemandBid { bus, mw, price, last_price, profile, .. } = self.0;
        let bids = hourly(|hour| {
            let mw = Mw(mw * profile.map_or(1.0, |profile| conditions.profiles[profile.0][hour]));
            Bid { fixed: -mw, curve: [Segment { mw, from: last_price, to: price }].into_iter().collect() }
        });
        (bus, bids)
    }
}

pub(super) fn spawn(world: &mut World, scenario: &Scenario) {
    world.spawn_batch(
        scenario.demand_bids.iter().map(|bid| (Actor::new(&bid.name, "load"), PriceSensitive(bid.clone()))),
    );
}

pub(super) fn bid(
    forecast: Res<Forecast>,
    look_ahead: Res<LookAhead>,
    loads: Query<(&PriceSensitive, &mut Orders)>,
) {
    for (load, mut orders) in loads {
        let (bus, bids) = load.order(&forecast.0);
        orders.submit_ahead(
            Market::DayAhead,
            bus,
            bids,
            look_ahead.0.as_ref().map(|tomorrow| load.order(tomorrow).1),
        );
    }
}

pub(super) fn draw(reality: Res<Reality>, loads: Query<(&PriceSensitive, &mut Orders)>) {
    for (load, mut orders) in loads {
        let (bus, bids) = load.order(&reality.0);
        orders.submit(Market::RealTime, bus, bids);
    }
}

/// What it takes is worth its bid, so its profit is its consumer surplus.
pub(super) fn count_value(given: Res<Given>, loads: Query<(&Orders, &mut TrueCost), With<PriceSensitive>>) {
    for (orders, mut cost) in loads {
        let hours =
            orders.of(given.rules.last_market()).flat_map(|order| order.bids.iter().zip(order.awards));
        cost.0 = hours.map(|(bid, award)| bid.asked(award.net()) - bid.curve.area()).sum();
    }
}
