//! The day, whole: its stages, the steps within each, and the running of them.

use std::ops::RangeInclusive;

use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{LogLevel, ScheduleBuildSettings};

use super::core::{Halted, Stage, Step, Systems};
use crate::error::{Error, Result};

/// Plugins add their systems to the steps. Within a step, systems run in the order of adding.
#[rustfmt::skip]
const THE_DAY: [(Stage, &[Step]); 9] = {
    use Step::*;
    [
        (Stage::Forecast, &[StartDay, ForecastWeather, ForecastOutages, ForecastActors, Users(Stage::Forecast)]),
        (Stage::Review, &[
            DeclarePlants, BuildOutlook, CapacityAuction, FollowAuction, FormCoalitions, Users(Stage::Review),
        ]),
        (Stage::Bid, &[MakeOffers, Users(Stage::Bid)]),
        (Stage::DayAhead, &[CloseDayAheadGate, MitigateDayAhead, ClearDayAhead, Users(Stage::DayAhead)]),
        (Stage::Reactive, &[ClearReactive, Users(Stage::Reactive)]),
        (Stage::RealTimeBid, &[RealiseWeather, RealiseOutages, Operate, Users(Stage::RealTimeBid)]),
        (Stage::RealTime, &[CloseRealTimeGate, MitigateRealTime, ClearRealTime, Users(Stage::RealTime)]),
        (Stage::Settle, &[
            ClearAtTrueCost, SettleEnergy, SettleContracts, SettleReserve, SettleMakeWhole, SettleRedispatch,
            CountCosts, SettleServices, SettleCustomers, Users(Stage::Settle), CloseBooks,
        ]),
        (Stage::Reflect, &[RecordAccounts, Record, Measure, EndDay, Learn, Users(Stage::Reflect), RefuseLateActions]),
    ]
};

/// The systems that were added to a step together, numbered in the order of adding.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Batch(usize);

/// The stages that are to run, by their positions in the day.
#[derive(Resource)]
struct Due(RangeInclusive<usize>);

pub(super) struct DailySchedule {
    schedule: Schedule,
    /// For each batch, the position of its step in the day.
    batches: Vec<usize>,
    /// How many of today's stages have run.
    done: usize,
}

impl DailySchedule {
    pub(super) fn new(mut systems: Vec<(Step, Systems)>) -> Self {
        let mut schedule = Schedule::default();
        let settings = ScheduleBuildSettings {
            ambiguity_detection: LogLevel::Error,
            ..ScheduleBuildSettings::default()
        };
        schedule.set_build_settings(settings);
        let mut daily = Self { schedule, batches: Vec::new(), done: 0 };
        systems.sort_by_key(|&(step, _)| locate(step).1);
        systems.into_iter().for_each(|(step, systems)| daily.add(step, systems));
        daily
    }

    /// Chains the systems in between the batches that come before and after them.
    pub(super) fn add(&mut self, step: Step, systems: Systems) {
        let ((stage, position), batch) = (locate(step), Batch(self.batches.len()));
        let others = || self.batches.iter().copied().zip(0..);
        let before = others().filter(|&(other, _)| other <= position).max().map(|(_, index)| Batch(index));
        let after = others().filter(|&(other, _)| other > position).min().map(|(_, index)| Batch(index));
        let is_due = move |halted: Res<Halted>, due: Res<Due>| halted.0.is_none() && due.0.contains(&stage);
        let mut set = batch.in_set(THE_DAY[stage].0).run_if(is_due);
        set = before.into_iter().fold(set, |set, before| set.after(before));
        set = after.into_iter().fold(set, |set, after| set.before(after));
        self.schedule.configure_sets(set).add_systems(systems.in_set(batch));
        self.batches.push(position);
    }

    /// Whether a day has begun and not ended.
    pub(super) fn is_within_day(&self) -> bool {
        self.done > 0
    }

    /// Runs the stages of the day that have not run yet, up to `last`.
    pub(super) fn run(&mut self, world: &mut World, last: Stage) -> Result<()> {
        let (last, _) = locate(Step::Users(last));
        world.insert_resource(Due(self.done..=last));
        self.done = (last + 1) % THE_DAY.len();
        world.init_resource::<Halted>();
        if let Err(fault) = self.schedule.initialize(world) {
            let fault = fault.to_string(self.schedule.graph(), world);
            return Err(Error::input(format_args!("the systems cannot be put in order: {fault}")));
        }
        self.schedule.run(world);
        world.resource_mut::<Halted>().0.take().map_or(Ok(()), Err)
    }
}

/// The position in the day of a step's stage, and that of the step itself.
fn locate(step: Step) -> (usize, usize) {
    let steps =
        THE_DAY.iter().enumerate().flat_map(|(stage, (_, steps))| steps.iter().map(move |own| (stage, own)));
    let found = steps.enumerate().find(|&(_, (_, &own))| own == step);
    found.map(|(position, (stage, _))| (stage, position)).expect("every step is in the day")
}
