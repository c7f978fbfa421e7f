//! Whether a generator or a condenser works.

use bevy_ecs::prelude::*;

use super::actor::Actor;
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use crate::grid::OutageChain;
use crate::scenario::{Scenario, Unit};
use crate::units::{HOURS, Hourly};

#[derive(Component)]
pub(super) struct Availability {
    chain: OutageChain,
    /// A unit that is out at bidding is expected to stay out all day.
    pub expected: bool,
    pub expected_tomorrow: bool,
    /// Yesterday's until the real-time stage.
    pub real: Hourly<bool>,
}

impl Availability {
    pub(super) fn new(unit: &Unit, scenario: &Scenario) -> Self {
        Self {
            chain: OutageChain::new(
                scenario.in_a_run(unit.reliability),
                scenario.calendar().seed,
                "unit outage",
                &unit.name,
            ),
            expected: true,
            expected_tomorrow: true,
            real: [true; HOURS],
        }
    }
}

fn is_taken_out(given: &Given, day: u32, actor: &Actor) -> bool {
    given.environment.events_on(day).any(|event| event.units.iter().any(|name| *name == *actor.name))
}

pub(super) fn foresee(given: Res<Given>, today: Res<Today>, units: Query<(&Actor, &mut Availability)>) {
    for (actor, mut availability) in units {
        [availability.expected, availability.expected_tomorrow] = [today.day(), today.day() + 1]
            .map(|day| availability.chain.is_up() && !is_taken_out(&given, day, actor));
    }
}

/// Units fail and are repaired.
pub(super) fn happen(given: Res<Given>, today: Res<Today>, units: Query<(&Actor, &mut Availability)>) {
    for (actor, mut availability) in units {
        let up = availability.chain.advance(today.day());
        availability.real = if is_taken_out(&given, today.day(), actor) { [false; HOURS] } else { up };
    }
}

impl Lasting for Availability {
    type Saved = bool;

    fn saved(&self) -> Self::Saved {
        self.chain.is_up()
    }

    fn restore(&mut self, is_up: bool) {
        self.chain.set_up(is_up);
    }
}
