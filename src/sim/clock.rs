//! The scenario and the date, and the clean slate that each day starts from.

use std::ops::Deref;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::actor::{Orders, TrueCost};
use super::benchmark::Benchmark;
use super::capacity::CapacityMarket;
use super::checkpoint::Lasting;
use super::outlook::Outlooks;
use super::planning::KnownPlans;
use super::public::Published;
use super::reactive::ReactiveMarket;
use super::record::Rows;
use super::settlement::Accounts;
use crate::scenario::Scenario;
use crate::units::{Hourly, hourly};

#[derive(Resource)]
pub(super) struct Given(Scenario);

impl Deref for Given {
    type Target = Scenario;

    fn deref(&self) -> &Scenario {
        &self.0
    }
}

/// The day being simulated.
#[derive(Resource, Default)]
pub struct Today {
    day: u32,
    /// The start of each hour, in ISO 8601.
    times: Hourly<Arc<str>>,
}

impl Today {
    /// Counted from 1.
    pub fn day(&self) -> u32 {
        self.day
    }

    /// The `day`, `hour` and `time` columns for an hour counted from 0.
    pub(super) fn stamp(&self, hour: usize) -> (u32, u32, Arc<str>) {
        (self.day, hour as u32 + 1, self.times[hour].clone())
    }
}

pub(super) fn install(world: &mut World, scenario: &Scenario) {
    world.insert_resource(Given(scenario.clone()));
    world.init_resource::<Today>();
    world.init_resource::<Rows>();
    world.init_resource::<Accounts>();
    world.init_resource::<Benchmark>();
    world.init_resource::<Published>();
    world.init_resource::<CapacityMarket>();
    world.init_resource::<Outlooks>();
    world.init_resource::<ReactiveMarket>();
    world.init_resource::<KnownPlans>();
}

pub(super) fn dawn(
    given: Res<Given>,
    mut today: ResMut<Today>,
    mut rows: ResMut<Rows>,
    mut accounts: ResMut<Accounts>,
    actors: Query<(&mut Orders, &mut TrueCost)>,
) {
    let day = today.day + 1;
    let date = given.calendar().date(day);
    *today = Today { day, times: hourly(|hour| format!("{date}T{hour:02}:00:00").into()) };
    rows.0.clear(day);
    *accounts = Accounts::default();
    for (mut orders, mut cost) in actors {
        orders.0.clear();
        *cost = TrueCost::default();
    }
}

impl Lasting for Today {
    type Saved = u32;

    fn saved(&self) -> Self::Saved {
        self.day
    }

    fn restore(&mut self, day: u32) {
        self.day = day;
    }
}
