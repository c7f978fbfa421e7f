//! Saving a simulation at midnight, and going on from there. Plugins say what there is to save.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::core::{Fit, RESERVED_KEYS, State};
use super::twin::Unreported;
use super::{Simulation, plugins};
use crate::error::{Error, Result};
use crate::results::folder::Folder;
use crate::results::{Recorder, Resumed, Summary, Tally, read_state, write_state};
use crate::scenario::Scenario;

/// A simulation at midnight.
#[derive(Serialize)]
pub(super) struct Snapshot {
    tally: Tally,
    twins: Vec<Snapshot>,
    /// The names of the user's plugins.
    plugins: Vec<String>,
    #[serde(rename = "gridbazaar.twins")]
    other_twins: OtherTwins,
    #[serde(flatten)]
    world: State,
}

/// The key of [`OtherTwins`], which checkpoints of the first releases lack.
const OTHER_TWINS: &str = "gridbazaar.twins";

/// The twins that belong to no cartel.
#[derive(Default, Serialize, Deserialize)]
struct OtherTwins {
    apart: Option<Box<Snapshot>>,
    foresight: Option<Box<Snapshot>>,
    unreported: Unreported,
}

/// Serde's own flattening cannot read CBOR's tags, which a plugin's state may have.
impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use serde::de::Error;

        let mut world = State::deserialize(deserializer)?;
        // Format 1 has no list of plugins.
        let [tally, twins, plugins] =
            RESERVED_KEYS.map(|key| world.remove(key).unwrap_or(ciborium::Value::Array(Vec::new())));
        let other_twins = world.remove(OTHER_TWINS).map(|twins| twins.deserialized()).transpose();
        Ok(Self {
            other_twins: other_twins.map_err(Error::custom)?.unwrap_or_default(),
            tally: tally.deserialized().map_err(Error::custom)?,
            twins: twins.deserialized().map_err(Error::custom)?,
            plugins: plugins.deserialized().map_err(Error::custom)?,
            world,
        })
    }
}

impl Simulation {
    /// Saves it to a file, for [`Simulation::load`]. The file holds no tables.
    pub fn save(&self, file: impl AsRef<Path>) -> Result<()> {
        write_state(file.as_ref(), &self.scenario.origin(), &self.snapshot()?)
    }

    /// A simulation of the same scenario as it was saved. It records nothing.
    pub fn load(scenario: &Scenario, file: impl AsRef<Path>) -> Result<Self> {
        let (file, mut simulation) = (file.as_ref(), Self::new(scenario)?);
        let snapshot = read_state(file, &scenario.origin())?;
        simulation.restore(&snapshot).map_err(|error| error.within(file.display()))?;
        Ok(simulation)
    }

    /// Writes a checkpoint beside the tables that it records, for [`Simulation::resume`].
    /// After the last day there is nothing to go on with, and it does nothing.
    pub fn checkpoint(&mut self) -> Result<()> {
        let (snapshot, is_done) = (self.snapshot()?, self.summary().days >= self.scenario.days());
        match &mut self.recorder {
            Some(recorder) => recorder.save(&snapshot),
            None if is_done => Ok(()),
            None => Err(Error::input(
                "the simulation records no tables; call record_to first, or save it to a file",
            )),
        }
    }

    /// Goes on with the run that is recorded in a folder, from its last checkpoint, or else from day 1.
    /// The tables end as they would have without the stop. A run that has finished has no days left.
    pub fn resume(scenario: &Scenario, folder: impl AsRef<Path>) -> Result<Self> {
        let mut simulation = Self::new(scenario)?;
        if let Some(summary) = simulation.resume_in(Folder::new(folder.as_ref(), true)?)? {
            (simulation.tally, simulation.has_ended_elsewhere) = (Tally::finished(summary), true);
        }
        Ok(simulation)
    }

    /// Records to a folder from where an earlier run of the scenario left it. Returns that run's summary if it is whole.
    pub(crate) fn resume_in(&mut self, folder: Folder) -> Result<Option<Summary>> {
        let (scenario, tables) = (self.scenario.clone(), self.tables.tables());
        let restore = |snapshot: Snapshot| self.restore(&snapshot);
        match Recorder::resume(folder, &scenario.origin(), (&scenario.output, tables), restore)? {
            Resumed::Finished(summary) => return Ok(Some(*summary)),
            Resumed::Unfinished(recorder) => self.recorder = Some(recorder),
        }
        Ok(None)
    }

    /// Its world's state, unless a world that is built again could not take its place.
    pub(super) fn world_state(&self) -> Result<State> {
        let obstacle = if self.has_failed || self.schedule.is_within_day() {
            "it stands in the middle of a day"
        } else if self.has_ended_elsewhere {
            "it is a finished run, of which only the summary was kept"
        } else if self.has_loose_systems {
            "it has systems from Simulation::add_systems; add them in a Plugin"
        } else {
            return self.state.save(&self.world);
        };
        Err(Error::input(format_args!("the simulation can be neither saved nor forked: {obstacle}")))
    }

    pub(super) fn snapshot(&self) -> Result<Snapshot> {
        let of_twin =
            |twin: &Option<Box<Self>>| twin.as_ref().map(|twin| twin.snapshot().map(Box::new)).transpose();
        Ok(Snapshot {
            other_twins: OtherTwins {
                apart: of_twin(&self.twins.apart)?,
                foresight: of_twin(&self.twins.foresight)?,
                unreported: self.twins.unreported.clone(),
            },
            world: self.world_state()?,
            tally: self.tally.clone(),
            twins: self.twins.of_cartels.iter().map(Self::snapshot).collect::<Result<_>>()?,
            plugins: plugins::names(&self.scenario),
        })
    }

    pub(super) fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        let registered = plugins::names(&self.scenario);
        if let Some(plugin) = snapshot.plugins.iter().find(|plugin| !registered.contains(plugin)) {
            return Err(Error::input(format_args!(
                "this run needs the plugin \"{plugin}\", which is not registered; go on with the program that began it"
            )));
        }
        if let Some(plugin) = registered.iter().find(|plugin| !snapshot.plugins.contains(plugin)) {
            return Err(Error::input(format_args!(
                "this run was saved without the plugin \"{plugin}\"; leave that out"
            )));
        }
        self.state.restore(&mut self.world, &snapshot.world, Fit::Exact)?;
        self.tally = snapshot.tally.clone();
        let OtherTwins { apart, foresight, unreported } = &snapshot.other_twins;
        self.twins.unreported = unreported.clone();
        // A twin that was not saved cannot be caught up with, so the run goes on without it.
        for (twin, saved) in [(&mut self.twins.apart, apart), (&mut self.twins.foresight, foresight)] {
            match (twin.as_mut(), saved) {
                (Some(twin), Some(saved)) => twin.restore(saved)?,
                _ => *twin = None,
            }
        }
        self.twins.of_cartels.truncate(snapshot.twins.len());
        self.twins
            .of_cartels
            .iter_mut()
            .zip(&snapshot.twins)
            .try_for_each(|(twin, snapshot)| twin.restore(snapshot))
    }
}
