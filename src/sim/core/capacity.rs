//! The capability to sell capacity, and the loads that the capacity auction plans for.

use bevy_ecs::prelude::*;

use super::Setup;
use crate::bidding::consumer::Retailer;
use crate::bidding::retailer::Decision;
use crate::bidding::strategy::Earnings;
use crate::error::{Error, Result};
use crate::scenario::capacity::Capacity;
use crate::units::{BusId, Mw};

/// A seller in the capacity auction, and what the latest one has brought it.
#[derive(Component)]
pub(crate) struct CapacitySeller {
    pub capacity: Capacity,
    /// Sellers enter the auction in rising order of this, and then by name.
    pub rank: usize,
    /// For a day.
    pub payment: f64,
    pub earnings: Earnings,
}

impl CapacitySeller {
    pub(crate) fn new(capacity: Capacity, rank: usize) -> Self {
        Self { capacity, rank, payment: 0.0, earnings: Earnings::default() }
    }
}

/// A seller of its consumers' demand response, who chooses their incentives against the other offers.
#[derive(Component)]
pub(crate) struct ResponseSeller {
    pub retailer: Retailer,
    /// Its place among those who answer each other's offers.
    pub rank: usize,
    /// What it has decided in today's auction, until it has acted on that.
    pub decision: Option<Decision>,
}

/// A load beside the network's own that capacity must cover in every hour.
#[derive(Component)]
pub(crate) struct PlannedLoad {
    pub bus: BusId,
    pub mw: f64,
    /// Loads are summed in rising order of this.
    pub rank: usize,
}

impl Setup<'_> {
    /// Lets an actor sell capacity at a bus, if that market is on. It counts as `mw` less its forced outage rate.
    /// Its firm's strategy makes the offer, which is otherwise `cost` for each MW and day.
    pub fn sell_capacity(
        &mut self,
        actor: Entity,
        bus: BusId,
        mw: Mw,
        forced_outage_rate: f64,
        cost: f64,
    ) -> Result<()> {
        let name = self.seller_name(actor, bus)?;
        if !(0.0..=1.0).contains(&forced_outage_rate)
            || [mw.0, cost].iter().any(|value| !(0.0..f64::MAX).contains(value))
        {
            return Err(Error::input(format_args!(
                "{name} offers {} MW of capacity at {cost}, with a forced outage rate of {forced_outage_rate}; expected figures of at least 0, and a rate of at most 1",
                mw.0
            )));
        }
        let capacity = Capacity::of_unit(bus, mw.0, None, forced_outage_rate, cost);
        self.world.entity_mut(actor).insert(CapacitySeller::new(capacity, usize::MAX));
        Ok(())
    }
}
