//! Plugins, and what one can add to a world that is being built.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::ScheduleConfigs;
use bevy_ecs::system::ScheduleSystem;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Actor, Firm, Halted, Setting, Stage, StateRegister, Step, TableRegister, actor, ownership};
use crate::error::{Error, Result};
use crate::scenario::Scenario;

/// Adds actors, a market or a measure to a world. Give one to [`ScenarioLoader::plugin`](crate::ScenarioLoader::plugin).
///
/// A fork and a resumed run build their worlds again and then restore the saved state, so `build`
/// must do the same each time, and register all that outlasts a day with [`Setup::save_component`]
/// or [`Setup::save_resource`].
pub trait Plugin: Send + Sync + 'static {
    /// Its name in checkpoints and in errors.
    fn name(&self) -> &str;

    /// Called on the eve of day 1, once the scenario's own actors are there.
    fn build(&self, setup: &mut Setup) -> Result<()>;
}

/// Systems that are added to a step together.
pub(crate) type Systems = ScheduleConfigs<ScheduleSystem>;

/// A world that is being built.
pub struct Setup<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) world: World,
    pub(crate) systems: Vec<(Step, Systems)>,
    pub(crate) state: StateRegister,
    pub(crate) tables: TableRegister,
    actors: BTreeMap<Arc<str>, Entity>,
    firms: BTreeMap<Arc<str>, Entity>,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(scenario: &'a Arc<Scenario>) -> Self {
        let mut world = World::new();
        world.insert_resource(Setting::new(scenario.clone()));
        Self {
            scenario,
            world,
            systems: Vec::new(),
            state: StateRegister::default(),
            tables: TableRegister::default(),
            actors: BTreeMap::new(),
            firms: BTreeMap::new(),
        }
    }

    /// Called once every plugin has been added.
    pub(crate) fn finish(&mut self) -> Result<()> {
        self.state.custom("actors", |world| Ok(actor::names(world)), actor::check_names).optional();
        ownership::note_first_owners(&mut self.world)
    }

    /// The scenario that the world is built from.
    pub fn scenario(&self) -> &'a Scenario {
        self.scenario
    }

    /// The world, for resources and components of your own.
    pub fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    /// Spawns an actor with its components. No other actor may have its name.
    pub fn spawn(&mut self, actor: Actor, components: impl Bundle) -> Result<Entity> {
        let entity = self.world.spawn(components).id();
        self.make_actor(entity, actor).map(|()| entity)
    }

    pub(crate) fn make_actor(&mut self, entity: Entity, actor: Actor) -> Result<()> {
        if self.actors.insert(actor.name.clone(), entity).is_some() {
            return Err(actor.name_clash());
        }
        self.world.entity_mut(entity).insert(actor);
        Ok(())
    }

    /// The actor with this name, if there is one.
    pub fn actor(&self, name: &str) -> Option<Entity> {
        self.actors.get(name).copied()
    }

    /// The firm with this name, for [`OwnedBy`](super::OwnedBy). One that the scenario lacks is founded, without a strategy.
    pub fn firm(&mut self, name: &str) -> Entity {
        let found = || self.world.spawn(Firm { name: name.into(), forward_share: 0.0 }).id();
        *self.firms.entry(name.into()).or_insert_with(found)
    }

    /// Adds systems to a stage of the day. They run after its own, and after any added before.
    /// Systems added together need an order if they touch the same data.
    pub fn add_systems<M>(
        &mut self,
        stage: Stage,
        systems: impl IntoScheduleConfigs<ScheduleSystem, M>,
    ) -> &mut Self {
        self.systems.push((Step::Users(stage), systems.into_configs()));
        self
    }

    /// Adds built-in systems to a step. None of them runs once one has failed.
    pub(crate) fn add<M>(
        &mut self,
        step: Step,
        systems: impl IntoScheduleConfigs<ScheduleSystem, M>,
    ) -> &mut Self {
        let systems = systems.into_configs();
        let is_chain = matches!(systems, ScheduleConfigs::Configs { .. });
        let goes_on = |halted: Res<Halted>| halted.0.is_none();
        self.systems.push((step, if is_chain { systems.distributive_run_if(goes_on) } else { systems }));
        self
    }

    /// Keeps every actor's `T` in checkpoints and forks, under a key that no other state has.
    pub fn save_component<T>(&mut self, key: &str) -> Result<()>
    where
        T: Component<Mutability = Mutable> + Serialize + DeserializeOwned,
    {
        self.claim_key(key).map(|()| self.state.whole_components::<T>(key))
    }

    /// Keeps the resource `T` in checkpoints and forks, under a key that no other state has.
    pub fn save_resource<T: Resource + Serialize + DeserializeOwned>(&mut self, key: &str) -> Result<()> {
        self.claim_key(key).map(|()| self.state.whole_resource::<T>(key))
    }

    fn claim_key(&self, key: &str) -> Result<()> {
        if self.state.has(key) {
            return Err(Error::input(format_args!("other state is saved as \"{key}\"; choose another key")));
        }
        Ok(())
    }

    /// Adds a table to the results, with a column for each field of `R`. Systems write to it through
    /// the resource [`Table<R>`](super::Table). A field is a number, a flag or text; an `Option` is a number that may be absent.
    pub fn add_table<R: Serialize + Default + Send + Sync + 'static>(&mut self, name: &str) -> Result<()> {
        self.tables.add::<R>(name, &mut self.world)?;
        self.add(Step::StartDay, super::tables::empty::<R>);
        Ok(())
    }
}
