//! Storage that the ISO schedules, within what its firm offers of it.

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::market::commitment::plant::{Plant, State};
use crate::market::energy::Bid;
use crate::sim::core::{Actor, Operated, Orders, OwnedBy, Setting, Setup, Step};
use crate::units::BusId;

#[derive(Component)]
pub(crate) struct Store(pub BusId);

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    for store in &setup.scenario.stores {
        let operated = Operated {
            plant: Some(Plant::Storage(store.storage.clone(), None)),
            state: State { stored_mwh: store.storage.initial_mwh, ..State::default() },
        };
        let owner = OwnedBy(setup.firm(&store.firm));
        setup.spawn(Actor::new(&store.name, "storage"), (Store(store.bus), operated, owner))?;
    }
    if !setup.scenario.stores.is_empty() {
        setup.add(Step::MakeOffers, bid);
    }
    Ok(())
}

/// Its orders only put it in the markets. What its firm offers is part of its plant.
fn bid(setting: Res<Setting>, stores: Query<(&Store, &mut Orders)>) {
    for (&Store(bus), mut orders) in stores {
        for &market in setting.rules().markets() {
            orders.submit_intervals(market, bus, vec![Bid::default(); setting.intervals(market).count()]);
        }
    }
}
