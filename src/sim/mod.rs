//! The ECS world: every actor is an entity, and one tick is one day.
//!
//! A world is built by adding plugins. `core` holds what they all share, `markets` and `actors` know
//! nothing of each other, and `monitor` watches the markets. `schedule.rs` shows the day.

mod actors;
mod checkpoint;
mod core;
mod fork;
mod markets;
mod monitor;
mod plugins;
mod prices_only;
mod schedule;
mod twin;

use std::path::Path;
use std::sync::Arc;

use bevy_ecs::prelude::{IntoScheduleConfigs, World};
use bevy_ecs::system::ScheduleSystem;

pub use self::core::{
    Accounts, Actor, Demand, Orders, OwnedBy, Plugin, Prices, Rows, Setup, Stage, Supply, Table, Today,
    TrueCost, Weather, halt,
};
use self::core::{Bidding, Firm, StateRegister, Step, TableRegister};
use crate::bidding::bidder::Bidder;
use crate::bidding::outlook::Outlook;
use crate::bidding::strategy::Strategy;
use crate::error::{Error, Result, suggestion};
use crate::market::price_impact::ResidualCurves;
use crate::results::folder::Folder;
use crate::results::{BiddingSetup, Day, Recorder, Summary, Tally, Written};
use crate::scenario::Scenario;
use crate::units::{BusId, Hourly, Mw};
use schedule::DailySchedule;
use twin::Twins;

/// A scenario in motion.
pub struct Simulation {
    scenario: Arc<Scenario>,
    world: World,
    schedule: DailySchedule,
    state: StateRegister,
    tables: TableRegister,
    tally: Tally,
    bidding_setup: BiddingSetup,
    recorder: Option<Recorder>,
    /// For a fork, what its parent had recorded by then.
    inherited: Option<Written>,
    /// Whether it has systems that belong to no plugin, which a fork or a resumed run would lack.
    has_loose_systems: bool,
    /// Whether it was resumed from a finished run, so that its world has not seen the days.
    has_ended_elsewhere: bool,
    has_failed: bool,
    twins: Twins,
}

impl Simulation {
    /// Builds the world, at the eve of day 1.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let mut simulation = Self::without_twins(scenario)?;
        simulation.twins = simulation.first_twins()?;
        Ok(simulation)
    }

    /// One that reports no surplus for its cartels, no gains for its coalitions and no capture.
    pub(crate) fn without_twins(scenario: &Scenario) -> Result<Self> {
        Self::build(Arc::new(scenario.clone()))
    }

    fn build(scenario: Arc<Scenario>) -> Result<Self> {
        Self::build_without(scenario, &[])
    }

    fn build_without(scenario: Arc<Scenario>, skipped: &[Step]) -> Result<Self> {
        scenario.check_runnable()?;
        let Setup { world, mut systems, state, tables, .. } = plugins::build(&scenario)?;
        systems.retain(|(step, _)| !skipped.contains(step));
        Ok(Self {
            world,
            schedule: DailySchedule::new(systems),
            state,
            tables,
            tally: Tally::new(scenario.name(), scenario.calendar().seed),
            bidding_setup: scenario.bidding_setup(),
            recorder: None,
            inherited: None,
            has_loose_systems: false,
            has_ended_elsewhere: false,
            has_failed: false,
            twins: Twins::default(),
            scenario,
        })
    }

    /// Lets a firm bid by your strategy, in place of the scenario's. A cartel goes by its members, joined with `+`.
    ///
    /// The simulation can then be neither saved nor forked, and it reports neither a cartel's surplus nor
    /// a coalition's gain, as those are measured on forks. A strategy registered with [`ScenarioLoader::strategy`](crate::ScenarioLoader::strategy) has neither limit.
    pub fn set_strategy(&mut self, firm: &str, strategy: impl Strategy + 'static) -> Result<()> {
        let mut firms = self.world.query::<(&Firm, &mut Bidding)>();
        if let Some((_, mut bidding)) = firms.iter_mut(&mut self.world).find(|(own, _)| &*own.name == firm) {
            bidding.bidder = Bidder::Own(Box::new(strategy));
            self.twins = Twins::default();
            return Ok(());
        }
        Err(Error::input(match self.scenario.bidder(firm) {
            cartel if cartel != firm => {
                format!("the firm \"{firm}\" bids in a cartel; give the strategy to \"{cartel}\"")
            }
            _ => format!(
                "there is no firm \"{firm}\"; {}",
                suggestion(firm, self.scenario.firms.iter().map(|firm| firm.name.as_str()))
            ),
        }))
    }

    /// Adds systems to a stage of the day. They run after its own, and after any added before.
    /// Systems added together need an order if they touch the same data.
    ///
    /// The simulation can then be neither saved nor forked, and coalitions report no gain, as the twin run would
    /// lack them. Systems that a [`Plugin`] adds have no such limit.
    pub fn add_systems<M>(
        &mut self,
        stage: Stage,
        systems: impl IntoScheduleConfigs<ScheduleSystem, M>,
    ) -> &mut Self {
        self.schedule.add(Step::Users(stage), systems.into_configs());
        self.has_loose_systems = true;
        self.twins.apart = None;
        self
    }

    /// The world, in which to read an actor's components or a plugin's [`Table`].
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The world, in which to change an actor's state or its owner, or to spawn an [`Actor`].
    ///
    /// Cartels then report no surplus and coalitions no gain, as the forks that those are measured on would lack your change.
    pub fn world_mut(&mut self) -> &mut World {
        self.twins = Twins::default();
        &mut self.world
    }

    /// Streams the days to tables in a folder, which must not hold results yet.
    ///
    /// Call it before the first day, or on a new fork of a simulation that records. That fork's tables begin with its parent's.
    pub fn record_to(&mut self, folder: impl AsRef<Path>) -> Result<()> {
        self.record(Folder::new(folder.as_ref(), false)?)
    }

    pub(crate) fn record(&mut self, folder: Folder) -> Result<()> {
        if self.summary().days > 0 && self.inherited.is_none() {
            return Err(Error::input(
                "recording must start before the first day, or on a new fork of a run that records",
            ));
        }
        let mut recorder =
            Recorder::start(folder, &self.scenario.origin(), &self.scenario.output, self.tables.tables())?;
        self.inherited.iter().try_for_each(|written| recorder.inherit(written))?;
        self.recorder = Some(recorder);
        self.finish_if_last()
    }

    /// Simulates the next day and returns its rows, or `None` once the last is done.
    pub fn step(&mut self) -> Result<Option<&Day>> {
        let day = self.summary().days + 1;
        if self.has_failed {
            return Err(Error::failure(format_args!("day {day} failed, so the simulation cannot go on")));
        }
        if day > self.scenario.days() {
            return Ok(None);
        }
        self.simulate(day).inspect_err(|_| self.has_failed = true)?;
        Ok(Some(self.world.resource::<Rows>().day()))
    }

    /// Simulates all the days that are left.
    pub fn run(&mut self) -> Result<&Summary> {
        while self.step()?.is_some() {}
        Ok(self.summary())
    }

    /// The headline measures of the days so far.
    pub fn summary(&self) -> &Summary {
        self.tally.summary()
    }

    /// Makes the next day's forecasts, and returns what each firm will see when it bids.
    #[cfg(feature = "python")]
    pub(crate) fn morning(&mut self) -> Result<Vec<(String, crate::bidding::strategy::FirmView)>> {
        use bevy_ecs::system::RunSystemOnce;

        self.schedule.run(&mut self.world, Stage::Forecast).inspect_err(|_| self.has_failed = true)?;
        self.world.run_system_once(actors::firm::views).map_err(Error::failure)
    }

    /// Gives best responses on day 1 the schedules to expect of portfolios and stores, in place of yesterday's.
    pub(crate) fn expect_schedules(&mut self, schedules: Vec<(Arc<str>, BusId, Hourly<Mw>)>) {
        self.world.insert_resource(actors::firm::Published::from_iter(schedules));
    }

    /// What portfolios planned on for the last day, if there are any.
    pub(crate) fn outlook(&self) -> Option<&Outlook> {
        self.world.resource::<actors::portfolio::Outlooks>().today.as_ref()
    }

    /// The residual curves that they expected around it, if any of them is a price maker.
    pub(crate) fn residual_curves(&self) -> Option<&ResidualCurves> {
        self.world.resource::<actors::portfolio::ExpectedCurves>().today.as_ref()
    }

    fn simulate(&mut self, day: u32) -> Result<()> {
        self.inherited = None;
        self.step_twins()?;
        let of_plugins =
            self.schedule.run(&mut self.world, Stage::Reflect).and_then(|()| self.tables.rows(&self.world));
        let of_plugins = of_plugins.map_err(|error| error.within(format_args!("day {day}")))?;
        self.record_gains();
        let rows = &mut self.world.resource_mut::<Rows>().into_inner().0;
        rows.observed = self.scenario.observed.compare(day, &rows.prices);
        let rows = self.world.resource::<Rows>().day();
        self.recorder.as_mut().map_or(Ok(()), |recorder| recorder.append(rows, &of_plugins))?;
        self.tally.add(rows, &self.bidding_setup);
        self.finish_if_last()
    }

    fn finish_if_last(&mut self) -> Result<()> {
        let is_last = self.summary().days >= self.scenario.days();
        self.recorder.take_if(|_| is_last).map_or(Ok(()), |recorder| recorder.finish(self.tally.summary()))
    }
}
