//! Whether a generator or a condenser works.

use bevy_ecs::prelude::*;

use super::actor::Actor;
use super::clock::{Given, Today};
use crate::grid::OutageChain;
use crate::scenario::Unit;
use crate::units::{HOURS, Hourly};

#[derive(Component)]
pub(super) struct Availability {
    chain: OutageChain,
    /// A unit that is out at bidding is expected to stay out all day.
    pub expected: bool,
    /// Yesterday's until the real-time stage.
    pub real: Hourly<bool>,
}

impl Availability {
    pub(super) fn new(unit: &Unit, seed: u64) -> Self {
        Self {
            chain: OutageChain::new(unit.reliability, seed, "unit outage", &unit.name),
            expected: true,
            real: [true; HOURS],
        }
    }
}

fn is_taken_out(given: &Given, today: &Today, actor: &Actor) -> bool {
    given.environment.events_on(today.day()).any(|event| event.units.iter().any(|name| *name == *actor.name))
}

pub(super) fn foresee(given: Res<Given>, today: Res<Today>, units: Query<(&Actor, &mut Availability)>) {
    for (actor, mut availability) in units {
        availability.expected = availability.chain.is_up() && !is_taken_out(&given, &today, actor);
    }
}

/// Units fail and are repaired.
pub(super) fn happen(given: Res<Given>, today: Res<Today>, units: Query<(&Actor, &mut Availability)>) {
    for (actor, mut availability) in units {
        let up = availability.chain.advance(today.day());
        availability.real = if is_taken_out(&given, &today, actor) { [false; HOURS] } else { up };
    }
}
