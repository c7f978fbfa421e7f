//! Forks: a world built again and given another's state, to see what would happen otherwise.

use std::sync::Arc;

use super::Simulation;
use super::actors::cartel::{self, ProfitsApart};
use super::core::{Bidding, Firm, Fit};
use crate::error::{Error, Result, listing};
use crate::results::{Identity, Recorder};
use crate::scenario::{Cartel, Scenario};

/// What a fork may change. Any other key describes something whose state it takes over, such as a unit or the network.
const CHANGEABLE: [&str; 13] = [
    "simulation.days",
    "bidding",
    "firm",
    "cartel",
    "mitigation",
    "event",
    "fuels",
    "carbon",
    "market.day_ahead.pricing",
    "zone",
    "transfer",
    "name",
    "merged",
];

pub(super) fn without_cartel(scenario: &Scenario, cartel: usize) -> Arc<Scenario> {
    let mut apart = scenario.clone();
    apart.cartels.remove(cartel);
    Arc::new(apart)
}

impl Simulation {
    /// A copy that goes on by itself. Unless you change it, it gives the same results as this one.
    /// It records nothing until you call [`Simulation::record_to`].
    pub fn fork(&self) -> Result<Self> {
        self.fork_as(self.scenario.clone())
    }

    /// A copy that goes on under a changed scenario, with the same weather and outages.
    ///
    /// The scenario may differ in `simulation.days`, `[bidding]`, `[[firm]]`, `[[cartel]]`, `[mitigation]`,
    /// `[[event]]`, `[fuels]`, `[carbon]`, and the pricing with its zones, and in its plugins.
    /// A firm whose strategy or parameters change starts afresh.
    pub fn fork_with(&self, scenario: &Scenario) -> Result<Self> {
        let [own, other] =
            [&*self.scenario, scenario].map(|own| Identity::of(&own.origin()).without_sections(&CHANGEABLE));
        if let Some(change) = other.change_since(&own) {
            let allowed = listing(&CHANGEABLE[..CHANGEABLE.len() - 1], CHANGEABLE.len());
            return Err(Error::input(format_args!(
                "a fork cannot change this: {change}; it may change {allowed}"
            )));
        }
        if scenario.days() < self.summary().days {
            return Err(Error::input(format_args!(
                "simulation.days is {}, and the fork begins after day {}",
                scenario.days(),
                self.summary().days
            )));
        }
        self.fork_as(Arc::new(scenario.clone()))
    }

    fn fork_as(&self, scenario: Arc<Scenario>) -> Result<Self> {
        let mut fork = self.fork_alone(scenario.clone())?;
        let has_lost_twins = self.twins.len() < self.scenario.cartels.len();
        for (position, cartel) in scenario.cartels.iter().enumerate().filter(|_| !has_lost_twins) {
            // A cartel that is new in the fork is measured against its members' going on as they were.
            let twin = self
                .cartels_with_twins()
                .find(|(own, _)| own.name == cartel.name)
                .map_or(self, |(_, twin)| twin);
            fork.twins.push(twin.fork_alone(without_cartel(&scenario, position))?);
        }
        fork.inherited =
            self.recorder.as_ref().map(Recorder::written).transpose()?.or_else(|| self.inherited.clone());
        Ok(fork)
    }

    /// A fork under any scenario, whose cartels report no surplus.
    pub(crate) fn fork_alone(&self, scenario: Arc<Scenario>) -> Result<Self> {
        let (state, is_same) = (self.world_state()?, Arc::ptr_eq(&scenario, &self.scenario));
        let mut fork = Self::build(scenario)?;
        fork.state.restore(&mut fork.world, &state, if is_same { Fit::Exact } else { Fit::Partial })?;
        for (firm, mut bidding) in fork.world.query::<(&Firm, &mut Bidding)>().iter_mut(&mut fork.world) {
            if !self
                .scenario
                .bidders()
                .any(|(name, behaviour)| *name == *firm.name && *behaviour == bidding.behaviour)
            {
                *bidding = Bidding::new(&bidding.behaviour)?;
            }
        }
        fork.tally = self.tally.clone();
        fork.tally.rename(fork.scenario.name());
        Ok(fork)
    }

    fn cartels_with_twins(&self) -> impl Iterator<Item = (&Cartel, &Self)> {
        self.scenario.cartels.iter().zip(&self.twins)
    }

    /// Simulates each twin's day, and tells the world what the cartels' members have earned there.
    pub(super) fn step_twins(&mut self) -> Result<()> {
        let apart = self.scenario.cartels.iter().zip(&mut self.twins).map(|(cartel, twin)| {
            let day = twin
                .step()
                .map_err(|error| error.within(format_args!("without the cartel {}", cartel.name)))?;
            let profit = |member: &String| {
                (member.as_str().into(), day.map_or(0.0, |day| cartel::profit(member, day)))
            };
            Ok((cartel.name.as_str().into(), cartel.members.iter().map(profit).collect()))
        });
        self.world.resource_mut::<ProfitsApart>().0 = apart.collect::<Result<_>>()?;
        Ok(())
    }
}
