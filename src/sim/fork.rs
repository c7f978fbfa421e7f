//! Forks: a world built again and given another's state, to see what would happen otherwise.

use std::sync::Arc;

use super::Simulation;
use super::core::{Bidding, Firm, Fit};
use crate::error::{Error, Result, listing};
use crate::results::{Identity, Recorder};
use crate::scenario::Scenario;

/// What a fork may change. Any other key describes something whose state it takes over, such as a unit or the network.
const CHANGEABLE: [&str; 18] = [
    "simulation.days",
    "bidding",
    "firm",
    "cartel",
    "merger",
    "divestiture",
    "mitigation",
    "monitor",
    "event",
    "fuels",
    "carbon",
    "market.day_ahead.pricing",
    "market.day_ahead.redispatch",
    "zone",
    "transfer",
    "calibrate",
    "name",
    "merged",
];

impl Simulation {
    /// A copy that goes on by itself. Unless you change it, it gives the same results as this one.
    /// It records nothing until you call [`Simulation::record_to`].
    pub fn fork(&self) -> Result<Self> {
        self.fork_as(self.scenario.clone())
    }

    /// A copy that goes on under a changed scenario, with the same weather and outages.
    ///
    /// The scenario may differ in `simulation.days`, `[bidding]`, `[[firm]]`, `[[cartel]]`, `[[merger]]`,
    /// `[[divestiture]]`, `[mitigation]`, `[monitor]`, `[[event]]`, `[fuels]`, `[carbon]`, `[calibrate]`, and the
    /// pricing with its zones and redispatch, and in its plugins.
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
        fork.twins = self.twins_under(&scenario)?;
        fork.inherited =
            self.recorder.as_ref().map(Recorder::written).transpose()?.or_else(|| self.inherited.clone());
        Ok(fork)
    }

    /// A fork under any scenario, which has no twins.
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
}
