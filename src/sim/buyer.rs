//! Those who buy whatever they need at any price: each bus's load, and retailers.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::clock::Given;
use super::weather::{Forecast, LookAhead, Reality};
use crate::market::energy::Bid;
use crate::scenario::{Scenario, load_name};
use crate::units::{BusId, HOURS, Hourly, Market, Mw};

/// Buys its forecast day-ahead, and shares in whatever the ISO passes on.
#[derive(Component)]
pub(super) struct Buyer {
    pub bus: BusId,
    pub forecast: Hourly<Mw>,
}

impl Buyer {
    pub(super) fn at(bus: BusId) -> Self {
        Self { bus, forecast: [Mw(0.0); HOURS] }
    }

    pub(super) fn day_ahead_bids(&self) -> Hourly<Bid> {
        self.forecast.map(|mw| Bid::fixed(-mw))
    }
}

/// The network's own load at a bus.
#[derive(Component)]
pub(super) struct Load;

pub(super) fn spawn_loads(world: &mut World, scenario: &Scenario) {
    let network = &scenario.network;
    for bus in network.bus_ids().filter(|&bus| scenario.environment.has_load(network, bus)) {
        world.spawn((Actor::new(&load_name(network.number(bus)), "load"), Buyer::at(bus), Load));
    }
}

pub(super) fn foresee_loads(forecast: Res<Forecast>, loads: Query<&mut Buyer, With<Load>>) {
    for mut load in loads {
        load.forecast = forecast.0.loads[load.bus.0];
    }
}

pub(super) fn bid(look_ahead: Res<LookAhead>, buyers: Query<(&Buyer, &mut Orders, Has<Load>)>) {
    for (buyer, mut orders, is_load) in buyers {
        let tomorrow = look_ahead
            .0
            .as_ref()
            .filter(|_| is_load)
            .map(|tomorrow| tomorrow.loads[buyer.bus.0].map(|mw| Bid::fixed(-mw)));
        orders.submit_ahead(Market::DayAhead, buyer.bus, buyer.day_ahead_bids(), tomorrow);
    }
}

pub(super) fn draw_loads(
    given: Res<Given>,
    reality: Res<Reality>,
    loads: Query<(&Buyer, &mut Orders), With<Load>>,
) {
    for (load, mut orders) in loads.into_iter().filter(|_| given.rules.real_time) {
        orders.submit(Market::RealTime, load.bus, reality.0.loads[load.bus.0].map(|mw| Bid::fixed(-mw)));
    }
}
