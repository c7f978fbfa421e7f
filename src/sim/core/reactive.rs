//! The capability to sell reactive power.

use bevy_ecs::prelude::*;

use super::{SavedState, Setup};
use crate::bidding::strategy::{Earnings, ReactiveOffer};
use crate::error::{Error, Result};
use crate::market::reactive::{Award, Capability, ReactivePrices};
use crate::scenario::ReactiveRules;
use crate::units::{BusId, HOURS, Hourly};

/// A seller in the reactive market, which clears hour by hour.
#[derive(Component)]
pub(crate) struct ReactiveSource {
    pub bus: BusId,
    pub capability: Capability,
    pub cost: ReactivePrices,
    pub forced_outage_rate: f64,
    /// The share of its active capacity that it gives up at its greatest reactive output.
    full_derate: f64,
    /// Whether it works at bidding.
    pub is_available: bool,
    pub offer: ReactiveOffer,
    /// The hours in which it takes part.
    pub is_running: Hourly<bool>,
    /// One for each hour.
    pub awards: Vec<Award>,
    pub earnings: Earnings,
}

impl ReactiveSource {
    pub(crate) fn new(
        rules: &ReactiveRules,
        bus: BusId,
        capability: Capability,
        cost: ReactivePrices,
    ) -> Self {
        Self {
            bus,
            capability,
            cost,
            forced_outage_rate: 0.0,
            full_derate: rules.derate,
            is_available: true,
            offer: ReactiveOffer::new(cost),
            is_running: [true; HOURS],
            awards: Vec::new(),
            earnings: Earnings::default(),
        }
    }

    pub(crate) fn offered(&self) -> Capability {
        Capability { offered: 1.0 - self.offer.withhold, ..self.capability }
    }

    /// The share of its active capacity that it has given up for an hour.
    pub(super) fn derate(&self, hour: usize) -> f64 {
        self.awards.get(hour).map_or(0.0, |award| self.full_derate * self.capability.strain(award.mvar))
    }
}

impl Setup<'_> {
    /// Lets an actor sell reactive power from `min_mvar` to `max_mvar` at a bus, if that market is on.
    /// Its firm's strategy makes the offer, which is otherwise `cost`. Give it its [`Supply`](super::Supply) first.
    pub fn sell_reactive_power(
        &mut self,
        actor: Entity,
        bus: BusId,
        (min_mvar, max_mvar): (f64, f64),
        cost: ReactivePrices,
    ) -> Result<()> {
        let name = self.seller_name(actor, bus)?;
        let is_range = (f64::MIN..=0.0).contains(&min_mvar) && (0.0..f64::MAX).contains(&max_mvar);
        let range = (!is_range)
            .then(|| format!("runs from {min_mvar} to {max_mvar} MVAr; expected a range that holds 0"));
        if let Some(fault) = range.or_else(|| ReactiveOffer::new(cost).fault()) {
            return Err(Error::input(format_args!("the reactive offer of {name} {fault}")));
        }
        if let Some(rules) = &self.scenario.reactive {
            let has_energy = self.world.get::<super::Supply>(actor).is_some();
            let capability = rules.capability_of((min_mvar, max_mvar), has_energy);
            self.world.entity_mut(actor).insert(ReactiveSource::new(rules, bus, capability, cost));
        }
        Ok(())
    }

    /// The name of an actor that is to sell at a bus.
    pub(super) fn seller_name(&self, actor: Entity, bus: BusId) -> Result<String> {
        let actor =
            self.world.get::<super::Actor>(actor).ok_or_else(|| Error::input("only an actor can sell"))?;
        if bus.0 >= self.scenario.network.buses.len() {
            return Err(Error::input(format_args!("{} is at a bus of another network", actor.name)));
        }
        Ok(actor.name.to_string())
    }
}

impl SavedState for ReactiveSource {
    /// Its offer.
    type Saved = ([f64; 4], f64);

    fn save(&self) -> Self::Saved {
        (self.offer.prices.list(), self.offer.withhold)
    }

    fn restore(&mut self, (prices, withhold): Self::Saved) {
        self.offer = ReactiveOffer { prices: ReactivePrices::from_list(prices), withhold };
    }
}
