//! Plants from one day to the next: their state, the reserve that they must hold, and their pay beside energy.

mod record;
mod settle;

use bevy_ecs::prelude::*;

use super::actor::Orders;
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use super::generator::Generator;
use super::iso::Prices;
use crate::market::commitment::plant::{Plant, State};
use crate::scenario;
use crate::units::{HOURS, Hourly, Market, Mw, hourly};
pub(super) use record::{record_markets, record_plants};
pub(super) use settle::{make_whole, pay_for_redispatch, pay_for_reserve};

/// A generator or a store, as the ISO schedules it.
#[derive(Component)]
pub(super) struct Operated {
    /// Absent if its bids say it all.
    pub plant: Option<Plant>,
    /// As it stood last midnight.
    pub state: State,
}

/// The spinning reserve for each hour of today and tomorrow. Empty if none is bought.
#[derive(Resource, Default)]
pub(super) struct Requirement(pub Vec<f64>);

pub(super) fn require_reserve(
    given: Res<Given>,
    today: Res<Today>,
    mut requirement: ResMut<Requirement>,
    generators: Query<&Generator>,
) {
    let largest = |available: fn(&Generator) -> Hourly<Mw>| {
        generators
            .iter()
            .map(available)
            .fold([0.0; HOURS], |largest: Hourly<f64>, own| hourly(|hour| largest[hour].max(own[hour].0)))
    };
    let (today, tomorrow) = match &given.reserve {
        None => return,
        Some(scenario::Requirement::Mw(level)) => (level.day(today.day()), level.day(today.day() + 1)),
        Some(scenario::Requirement::LargestUnit) => (
            largest(|generator| generator.available(Market::DayAhead)),
            largest(Generator::available_tomorrow),
        ),
    };
    requirement.0 = [today, if tomorrow.iter().any(|mw| mw.is_nan()) { today } else { tomorrow }].concat();
}

/// Carries what really happened across midnight.
pub(super) fn close_day(given: Res<Given>, prices: Res<Prices>, plants: Query<(&mut Operated, &Orders)>) {
    for (mut operated, orders) in plants.into_iter().filter(|(operated, _)| operated.plant.is_some()) {
        for order in orders.of(given.rules.last_market()) {
            operated.state = prices.outcome(order).duties[HOURS - 1].state;
        }
    }
}

impl Lasting for Operated {
    type Saved = State;

    fn saved(&self) -> Self::Saved {
        self.state
    }

    fn restore(&mut self, state: State) {
        self.state = state;
    }
}
