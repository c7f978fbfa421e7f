//! The ECS world: every actor is an entity, and one tick is one day.

mod actor;
mod availability;
mod benchmark;
mod buyer;
mod capacity;
mod cartel;
mod checkpoint;
mod clock;
mod coalition;
mod demand_bid;
mod firm;
mod forward;
mod generator;
mod given_prices;
mod iso;
mod learning;
mod local_power;
mod mitigation;
mod monitor;
mod operation;
mod outlook;
mod planning;
mod portfolio;
mod price_impact;
mod public;
mod reactive;
mod record;
mod retailer;
mod schedule;
mod settlement;
mod storage;
mod weather;

use std::path::Path;

use bevy_ecs::prelude::{IntoScheduleConfigs, World};
use bevy_ecs::system::ScheduleSystem;

use crate::bidding::bidder::Bidder;
use crate::bidding::outlook::Outlook;
use crate::bidding::strategy::Strategy;
use crate::error::{Error, Result, suggestion};
use crate::results::folder::Folder;
use crate::results::{BiddingSetup, Day, Recorder, Summary, Tally};
use crate::scenario::Scenario;
use crate::units::{BusId, Hourly, Mw};
pub use actor::{Actor, Orders, TrueCost};
use clock::Given;
pub use clock::Today;
use firm::Firm;
pub use iso::Prices;
pub use record::Rows;
use schedule::DailySchedule;
pub use schedule::Stage;

/// A scenario in motion.
pub struct Simulation {
    world: World,
    schedule: DailySchedule,
    tally: Tally,
    bidding_setup: BiddingSetup,
    recorder: Option<Recorder>,
    has_failed: bool,
    /// For each cartel, the same run without it.
    twins: Vec<Simulation>,
}

impl Simulation {
    /// Builds the world, at the eve of day 1.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let twin = |index: usize| {
            let mut apart = scenario.clone();
            apart.cartels.remove(index);
            Self::without_twins(&apart)
        };
        let twins = (0..scenario.cartels.len()).map(twin).collect::<Result<_>>()?;
        Ok(Self { twins, ..Self::without_twins(scenario)? })
    }

    /// One that reports no surplus for its cartels.
    pub(crate) fn without_twins(scenario: &Scenario) -> Result<Self> {
        scenario.check_runnable()?;
        let mut world = World::new();
        clock::install(&mut world, scenario);
        weather::install(&mut world, scenario)?;
        iso::spawn(&mut world);
        given_prices::spawn(&mut world, scenario);
        let firms = firm::spawn(&mut world, scenario);
        generator::spawn(&mut world, scenario, &firms);
        storage::spawn(&mut world, scenario, &firms);
        demand_bid::spawn(&mut world, scenario);
        buyer::spawn_loads(&mut world, scenario);
        retailer::spawn(&mut world, scenario);
        portfolio::spawn(&mut world, scenario);
        coalition::regroup(&mut world, &scenario.coalitions.groups);
        Ok(Self {
            world,
            schedule: DailySchedule::new(),
            tally: Tally::new(scenario.name(), scenario.calendar().seed),
            bidding_setup: scenario.bidding_setup(),
            recorder: None,
            has_failed: false,
            twins: Vec::new(),
        })
    }

    /// Lets a firm bid by your strategy, in place of the scenario's. A cartel goes by its members, joined with `+`.
    ///
    /// Cartels then report no surplus, as the run without them that it is measured on cannot have your strategy too.
    pub fn set_strategy(&mut self, firm: &str, strategy: impl Strategy + 'static) -> Result<()> {
        let mut firms = self.world.query::<&mut Firm>();
        if let Some(mut found) = firms.iter_mut(&mut self.world).find(|own| &*own.name == firm) {
            found.bidder = Bidder::Own(Box::new(strategy));
            self.twins.clear();
            return Ok(());
        }
        let scenario = self.scenario();
        Err(Error::input(match scenario.bidder(firm) {
            cartel if cartel != firm => {
                format!("the firm \"{firm}\" bids in a cartel; give the strategy to \"{cartel}\"")
            }
            _ => format!(
                "there is no firm \"{firm}\"; {}",
                suggestion(firm, scenario.firms.iter().map(|firm| firm.name.as_str()))
            ),
        }))
    }

    /// Adds systems to a stage of the day. They run after its own, and after any added before.
    /// Systems added together need an order if they touch the same data.
    pub fn add_systems<M>(
        &mut self,
        stage: Stage,
        systems: impl IntoScheduleConfigs<ScheduleSystem, M>,
    ) -> &mut Self {
        self.schedule.add(stage, systems);
        self
    }

    /// The world, in which to spawn an [`Actor`] or keep a resource of your own.
    ///
    /// As after [`Simulation::set_strategy`], cartels then report no surplus.
    pub fn world_mut(&mut self) -> &mut World {
        self.twins.clear();
        &mut self.world
    }

    /// Streams the days to tables in a folder, which must not hold results yet.
    pub fn record_to(&mut self, folder: impl AsRef<Path>) -> Result<()> {
        self.record(Folder::new(folder.as_ref(), false)?)
    }

    pub(crate) fn record(&mut self, folder: Folder) -> Result<()> {
        if self.summary().days > 0 {
            return Err(Error::input("recording must start before the first day"));
        }
        let scenario = self.scenario();
        self.recorder = Some(Recorder::start(folder, &scenario.origin(), &scenario.output)?);
        Ok(())
    }

    /// Simulates the next day and returns its rows, or `None` once the last is done.
    pub fn step(&mut self) -> Result<Option<&Day>> {
        let day = self.summary().days + 1;
        if self.has_failed {
            return Err(Error::failure(format_args!("day {day} failed, so the simulation cannot go on")));
        }
        if day > self.scenario().days() {
            return Ok(None);
        }
        self.live(day).inspect_err(|_| self.has_failed = true)?;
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
        self.world.run_system_once(firm::views).map_err(Error::failure)
    }

    /// Gives best responses on day 1 the schedules to expect of portfolios and stores, in place of yesterday's.
    pub(crate) fn expect_schedules(&mut self, schedules: Vec<(BusId, Hourly<Mw>)>) {
        self.world.insert_resource(public::Published(schedules));
    }

    /// What portfolios planned on for the last day, if there are any.
    pub(crate) fn outlook(&self) -> Option<&Outlook> {
        self.world.resource::<outlook::Outlooks>().today.as_ref()
    }

    fn scenario(&self) -> &Scenario {
        self.world.resource::<Given>()
    }

    fn live(&mut self, day: u32) -> Result<()> {
        let apart =
            self.world.resource::<Given>().cartels.iter().zip(&mut self.twins).map(|(cartel, twin)| {
                let day = twin
                    .step()
                    .map_err(|error| error.within(format_args!("without the cartel {}", cartel.name)))?;
                Ok(day.map(|day| cartel::profits(cartel, day)).unwrap_or_default())
            });
        let apart = cartel::Apart(apart.collect::<Result<_>>()?);
        self.world.insert_resource(apart);
        self.schedule
            .run(&mut self.world, Stage::Reflect)
            .map_err(|error| error.within(format_args!("day {day}")))?;
        let rows = self.world.resource::<Rows>().day();
        self.recorder.as_mut().map_or(Ok(()), |recorder| recorder.append(rows))?;
        self.tally.add(rows, &self.bidding_setup);
        let is_last = day == self.scenario().days();
        self.recorder.take_if(|_| is_last).map_or(Ok(()), |recorder| recorder.finish(self.tally.summary()))
    }
}
