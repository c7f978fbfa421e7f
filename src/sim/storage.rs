//! Storage that the ISO schedules at cost.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, OwnedBy, TrueCost};
use super::clock::Given;
use super::iso::Prices;
use super::operation::Operated;
use crate::market::commitment::plant::{Duty, Plant, State};
use crate::scenario::Scenario;
use crate::units::{BusId, Money};

#[derive(Component)]
pub(super) struct Store {
    bus: BusId,
    cost_throughput: f64,
}

impl Store {
    pub(super) fn cost(&self, duty: &Duty) -> Money {
        Money(self.cost_throughput * (duty.charge_mw + duty.discharge_mw))
    }
}

pub(super) fn spawn(world: &mut World, scenario: &Scenario, firms: &BTreeMap<&str, Entity>) {
    for store in &scenario.stores {
        let operated = Operated {
            plant: Some(Plant::Storage(store.storage.clone())),
            state: State { stored_mwh: store.storage.initial_mwh, ..State::default() },
        };
        let own = Store { bus: store.bus, cost_throughput: store.storage.cost_throughput };
        let mut entity = world.spawn((Actor::owned(&store.name, "storage", &store.firm), own, operated));
        if let Some(&firm) = firms.get(store.firm.as_str()) {
            entity.insert(OwnedBy(firm));
        }
    }
}

/// It asks no price: its orders only put it in the markets.
pub(super) fn bid(given: Res<Given>, stores: Query<(&Store, &mut Orders)>) {
    for (store, mut orders) in stores {
        given.rules.markets().iter().for_each(|&market| orders.submit(market, store.bus, Default::default()));
    }
}

pub(super) fn count_costs(
    given: Res<Given>,
    prices: Res<Prices>,
    stores: Query<(&Store, &Orders, &mut TrueCost)>,
) {
    for (store, orders, mut cost) in stores {
        cost.0 = orders
            .of(given.rules.last_market())
            .flat_map(|order| prices.outcome(order).duties)
            .map(|duty| store.cost(&duty))
            .sum();
    }
}
