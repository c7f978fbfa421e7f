//! What every plugin builds on: the stages and the calendar, actors and their owners, what an actor
//! can do, order books, the public board, the ledger, and the registers of saved state and of tables.

mod accounts;
mod actor;
mod blocks;
mod calendar;
mod capacity;
mod demand;
mod gate;
mod grid;
mod orders;
mod ownership;
mod plant;
mod prices;
mod reactive;
mod replay;
mod setting;
mod setup;
mod stage;
mod state;
mod strategy;
mod supply;
mod tables;
mod weather;

use bevy_ecs::prelude::*;

use crate::error::Result;
pub use accounts::Accounts;
pub(super) use accounts::TakesRemainder;
pub use actor::{Actor, TrueCost};
pub(super) use blocks::{BookTrader, PricesSetByBlocks};
pub(super) use calendar::Stamp;
pub use calendar::Today;
pub(super) use capacity::{CapacitySeller, PlannedLoad, ResponseSeller};
pub use demand::Demand;
pub(super) use grid::{Grid, Operator, ReserveRequirement};
pub use orders::Orders;
pub(super) use orders::{Order, RealTimeOperation, SelfDispatched};
pub use ownership::OwnedBy;
pub(super) use ownership::{Firm, MemberOf, Members, Ownership};
pub(super) use plant::Operated;
pub use prices::Prices;
pub(super) use prices::{Competitive, Outcome, Receipts};
pub(super) use reactive::ReactiveSource;
pub(super) use replay::{Owners, Replay};
pub(super) use setting::Setting;
pub(super) use setup::Systems;
pub use setup::{Plugin, Setup};
pub(super) use stage::{Halted, Step};
pub use stage::{Stage, halt};
pub(super) use state::{Fit, RESERVED_KEYS, SavedState, State, StateRegister};
pub(super) use strategy::Bidding;
pub use supply::Supply;
pub(super) use supply::{Conduct, Technology};
pub(super) use tables::TableRegister;
pub use tables::{Rows, Table};
pub use weather::Weather;

/// Comes before every other plugin.
pub(super) fn plugin(setup: &mut Setup) -> Result<()> {
    calendar::plugin(setup);
    accounts::plugin(setup)?;
    ownership::plugin(setup);
    weather::plugin(setup);
    grid::plugin(setup)?;
    gate::plugin(setup);
    plant::plugin(setup);
    strategy::plugin(setup);
    setup.world.init_resource::<Rows>();
    setup.world.init_resource::<Prices>();
    setup.world.init_resource::<Competitive>();
    setup.world.init_resource::<PricesSetByBlocks>();
    setup.state.resource::<Prices>("prices");
    let restore_real_time = |world: &mut World, saved, _| {
        world.resource_mut::<Prices>().restore_real_time(saved);
        Ok(())
    };
    let save_real_time = |world: &World| Ok(world.resource::<Prices>().save_real_time());
    setup.state.custom("real_time_prices", save_real_time, restore_real_time).optional();
    setup.state.components::<Supply>("offers");
    setup.state.components::<ReactiveSource>("reactive_offers");
    setup.add(Step::StartDay, (tables::start_day, actor::start_day).chain());
    Ok(())
}
