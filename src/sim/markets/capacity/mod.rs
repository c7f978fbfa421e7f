//! The capacity market: a periodic auction, and the daily payments that follow from it.

mod auction;
mod record;

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

use crate::bidding::strategy::Earnings;
use crate::error::Result;
use crate::market::capacity::{Award, Offer};
use crate::market::concentration::Excess;
use crate::sim::core::{Accounts, Actor, CapacitySeller, SavedState, Setting, Setup, Step, Today, halt};
use crate::units::Money;

/// The ledger's item, both for what sellers are paid and for what loads are charged.
const ITEM: &str = "capacity";

/// A seller's place in the latest auction.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Position {
    pub name: Arc<str>,
    /// With what it withheld.
    pub unforced_mw: f64,
    offer: Offer,
    pub award: Award,
    /// Over its true cost of capacity, for a day.
    earnings: Earnings,
}

/// The latest auction, which holds until the next.
#[derive(Resource, Clone, Default, Serialize, Deserialize)]
pub(crate) struct CapacityMarket {
    pub positions: Vec<Position>,
    price: Option<f64>,
    pub required_mw: f64,
    pub excess: Excess,
}

impl CapacityMarket {
    fn by_seller(&self) -> BTreeMap<&str, &Position> {
        self.positions.iter().map(|position| (&*position.name, position)).collect()
    }
}

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    setup.world.init_resource::<CapacityMarket>();
    setup.state.resource::<CapacityMarket>("capacity");
    if setup.scenario.capacity.is_on {
        let is_due = |setting: Res<Setting>, today: Res<Today>| setting.is_auction_day(today.day());
        setup
            .add(Step::CapacityAuction, auction::hold.pipe(halt).run_if(is_due))
            .add(Step::SettleServices, settle);
    }
    Ok(())
}

fn settle(
    market: Res<CapacityMarket>,
    mut accounts: ResMut<Accounts>,
    sellers: Query<(&Actor, &mut CapacitySeller)>,
) {
    for Position { name, award, .. } in &market.positions {
        let payment = Money(award.mw * award.price);
        accounts.pay_from_iso(name, ITEM, payment);
        accounts.hold(ITEM, -payment);
    }
    let positions = market.by_seller();
    for (actor, mut seller) in sellers {
        (seller.payment, seller.earnings) = positions
            .get(actor.name())
            .map(|position| (position.award.mw * position.award.price, position.earnings))
            .unwrap_or_default();
    }
}

impl SavedState for CapacityMarket {
    type Saved = Self;

    fn save(&self) -> Self::Saved {
        self.clone()
    }

    fn restore(&mut self, saved: Self) {
        *self = saved;
    }
}
