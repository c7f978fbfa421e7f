//! A plugin for each kind of actor. They reach the markets only through the capabilities of `core`.

pub(super) mod cartel;
pub(super) mod exchange;
pub(super) mod firm;
pub(super) mod generator;
pub(super) mod given_prices;
pub(super) mod load;
pub(super) mod order_book;
pub(super) mod portfolio;
pub(super) mod retailer;
pub(super) mod segments;
pub(super) mod storage;
pub(super) mod support;

use super::core::{CapacitySeller, Setup};
use crate::error::Result;

/// Gives the scenario's units, stores and portfolios their capacity to sell, once they have been spawned.
pub(super) fn sell_capacity(setup: &mut Setup) -> Result<()> {
    if setup.scenario.capacity.is_on {
        for (rank, seller) in setup.scenario.planned_actors().sellers.into_iter().enumerate() {
            if let Some(entity) = setup.actor(&seller.name) {
                setup.world.entity_mut(entity).insert(CapacitySeller::new(seller.capacity, rank));
            }
        }
    }
    Ok(())
}
