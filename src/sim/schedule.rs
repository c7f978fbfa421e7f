//! The day, whole.

use std::ops::RangeInclusive;

use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{LogLevel, ScheduleBuildSettings, ScheduleConfigs};
use bevy_ecs::system::ScheduleSystem;

use super::{
    availability, benchmark, buyer, capacity, cartel, clock, coalition, demand_bid, firm, forward, generator,
    given_prices, iso, learning, local_power, mitigation, monitor, operation, outlook, planning, portfolio,
    price_impact, public, reactive, record, retailer, settlement, storage, weather,
};
use crate::error::{Error, Result};

/// The stages of a day, in their order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Weather, demand and known outages are forecast.
    Forecast,
    /// The capacity auction is held, and coalitions merge and split, on the days that they are due.
    Review,
    /// Actors submit their day-ahead orders.
    Bid,
    /// The day-ahead market clears. Submit real-time orders by the end of this stage.
    DayAhead,
    /// Reactive power is offered and cleared, hour by hour, on the day-ahead schedule.
    Reactive,
    /// The day happens, and the real-time market clears.
    RealTime,
    /// Every payment is booked. Set an actor's true cost by the end of this stage.
    Settle,
    /// The day is measured and recorded, and strategies learn.
    Reflect,
}

#[rustfmt::skip]
fn the_day() -> [(Stage, ScheduleConfigs<ScheduleSystem>); STAGES] {
    [
        (Stage::Forecast, (
            clock::dawn, weather::forecast.pipe(halt), availability::foresee,
            generator::foresee, buyer::foresee_loads, retailer::foresee, operation::require_reserve,
            outlook::build.pipe(halt),
        ).chain()),
        (Stage::Review, (
            (capacity::auction.pipe(halt), retailer::foresee).chain().run_if(capacity::is_due),
            planning::review.pipe(halt),
        ).chain()),
        (Stage::Bid, (
            firm::bid.pipe(halt), storage::bid, buyer::bid, demand_bid::bid,
            planning::plan.pipe(halt), portfolio::bid,
        ).chain()),
        (Stage::DayAhead, (
            given_prices::bid_day_ahead, mitigation::screen_day_ahead.pipe(halt), iso::clear_day_ahead.pipe(halt),
        ).chain()),
        (Stage::Reactive, (
            reactive::muster, reactive::bid.pipe(halt), reactive::clear.pipe(halt),
        ).chain().run_if(reactive::is_on)),
        (Stage::RealTime, (
            weather::happen.pipe(halt), availability::happen,
            generator::operate, buyer::draw_loads, demand_bid::draw, retailer::serve, portfolio::redispatch.pipe(halt),
            given_prices::bid_real_time, mitigation::screen_real_time.pipe(halt), iso::clear_real_time.pipe(halt),
        ).chain()),
        (Stage::Settle, (
            benchmark::clear.pipe(halt), settlement::pay_for_energy, forward::settle,
            operation::pay_for_reserve, operation::make_whole, operation::pay_for_redispatch,
            generator::count_costs, storage::count_costs, demand_bid::count_value, portfolio::count_costs,
            reactive::settle, capacity::settle, retailer::settle, coalition::divide, settlement::pass_on,
        ).chain()),
        (Stage::Reflect, (
            record::markets, record::accounts, operation::record_markets, operation::record_plants, cartel::record,
            monitor::measure, local_power::test, price_impact::measure.pipe(halt),
            reactive::record.run_if(reactive::is_on), capacity::measure.run_if(capacity::is_on),
            operation::close_day, portfolio::close_day, outlook::remember, public::publish, learning::learn,
        ).chain()),
    ]
}

const STAGES: usize = 8;

/// Why the day was cut short, if it was.
#[derive(Resource, Default)]
struct Halted(Option<Error>);

fn halt(In(result): In<Result<()>>, mut halted: ResMut<Halted>) {
    halted.0 = result.err();
}

/// The systems that were added to a stage together, numbered in the order of adding.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Batch(Stage, usize);

/// The stages that are to run.
#[derive(Resource)]
struct Due(RangeInclusive<usize>);

pub(super) struct DailySchedule {
    /// How many of today's stages have run.
    done: usize,
    schedule: Schedule,
    batches: [usize; STAGES],
}

impl DailySchedule {
    pub(super) fn new() -> Self {
        let mut schedule = Schedule::default();
        schedule.set_build_settings(ScheduleBuildSettings {
            ambiguity_detection: LogLevel::Error,
            ..ScheduleBuildSettings::default()
        });
        let day = the_day();
        for pair in day.windows(2) {
            schedule.configure_sets(pair[1].0.after(pair[0].0));
        }
        let mut daily = Self { schedule, batches: [0; STAGES], done: 0 };
        for (stage, systems) in day {
            daily.add(stage, systems.distributive_run_if(|halted: Res<Halted>| halted.0.is_none()));
        }
        daily
    }

    pub(super) fn add<M>(&mut self, stage: Stage, systems: impl IntoScheduleConfigs<ScheduleSystem, M>) {
        let count = &mut self.batches[stage as usize];
        *count += 1;
        let batch = Batch(stage, *count);
        self.schedule.configure_sets(batch.in_set(stage).after(Batch(stage, *count - 1)).run_if(
            move |halted: Res<Halted>, due: Res<Due>| halted.0.is_none() && due.0.contains(&(stage as usize)),
        ));
        self.schedule.add_systems(systems.in_set(batch));
    }

    /// The stages of the day that have not run yet, up to `last`.
    pub(super) fn run(&mut self, world: &mut World, last: Stage) -> Result<()> {
        world.insert_resource(Due(self.done..=last as usize));
        self.done = (last as usize + 1) % STAGES;
        world.init_resource::<Halted>();
        if let Err(fault) = self.schedule.initialize(world) {
            return Err(Error::input(format_args!(
                "the systems cannot be put in order: {}",
                fault.to_string(self.schedule.graph(), world)
            )));
        }
        self.schedule.run(world);
        world.resource_mut::<Halted>().0.take().map_or(Ok(()), Err)
    }
}
