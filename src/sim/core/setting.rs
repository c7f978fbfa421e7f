//! The parts of a scenario that are not actors: the network, the weather and the markets' rules.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::grid::Network;
use crate::market::capacity::Auction;
use crate::market::design::Design;
use crate::scenario::capacity::{CapacityRules, Horizon, PlannedActors, PlanningDemand};
use crate::scenario::changing_limits::ChangingLimits;
use crate::scenario::environment::Environment;
use crate::scenario::{Calendar, MarketRules, Scenario};
use crate::time::Intervals;
use crate::units::Market;

/// The scenario itself stays private, so that systems know actors only from the world.
#[derive(Resource)]
pub(crate) struct Setting(Arc<Scenario>);

impl Setting {
    pub(super) fn new(scenario: Arc<Scenario>) -> Self {
        Self(scenario)
    }

    pub(crate) fn network(&self) -> &Arc<Network> {
        &self.0.network
    }

    pub(crate) fn changing_limits(&self) -> &ChangingLimits {
        &self.0.changing_limits
    }

    pub(crate) fn environment(&self) -> &Environment {
        &self.0.environment
    }

    pub(crate) fn calendar(&self) -> Calendar {
        self.0.calendar()
    }

    pub(crate) fn rules(&self) -> &MarketRules {
        &self.0.rules
    }

    pub(crate) fn intervals(&self, market: Market) -> Intervals {
        self.0.rules.intervals(market)
    }

    pub(crate) fn design(&self) -> &Design {
        &self.0.design
    }

    pub(crate) fn mitigation(&self) -> Option<crate::market::mitigation::Mitigation> {
        self.0.mitigation
    }

    pub(crate) fn buys_reserve(&self) -> bool {
        self.0.reserve.is_some()
    }

    pub(crate) fn buys_reactive_power(&self) -> bool {
        self.0.reactive.is_some()
    }

    pub(crate) fn capacity(&self) -> &CapacityRules {
        &self.0.capacity
    }

    pub(crate) fn is_auction_day(&self, day: u32) -> bool {
        self.0.capacity.is_on && (day - 1).is_multiple_of(self.0.capacity.period_days)
    }

    /// The capacity auction of a day among these actors, and the demand that it plans for.
    pub(crate) fn auction(&self, day: u32, actors: &PlannedActors) -> Result<(Auction<'_>, PlanningDemand)> {
        let horizon = Horizon::Auction { day };
        let demand = self.0.planning_demand_with(horizon, actors)?;
        Ok((self.0.auction_among(actors, &demand, self.0.adequacy_method(horizon)), demand))
    }
}
