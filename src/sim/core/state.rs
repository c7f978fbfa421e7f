//! The register of what outlasts a day. Checkpoints and forks copy whatever plugins have put in it.

use std::collections::BTreeMap;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::*;
use ciborium::Value;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Actor, Firm};
use crate::error::{Error, Result};

/// A component or a resource with something that tomorrow depends on. Stored checkpoints hold
/// `Saved`, so a change to it must still read the earlier formats.
pub(crate) trait SavedState {
    type Saved: Serialize + DeserializeOwned;

    /// What a component is saved under, if not under the name of its actor or firm.
    fn name(&self) -> Option<&str> {
        None
    }

    fn save(&self) -> Self::Saved;

    fn restore(&mut self, saved: Self::Saved);
}

/// A world's state at midnight, by the keys that plugins have registered.
pub(crate) type State = BTreeMap<String, Value>;

/// The keys that a checkpoint has beside those of the world's state.
pub(crate) const RESERVED_KEYS: [&str; 3] = ["tally", "twins", "plugins"];

/// How closely a state must match the world that it is restored to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fit {
    /// The world is of the same scenario, so anything missing is an error.
    Exact,
    /// The scenario has changed: what only the world has starts afresh, and what only the state has is dropped.
    Partial,
}

type Save = Box<dyn Fn(&World) -> Result<Value> + Send + Sync>;
type Restore = Box<dyn Fn(&mut World, &Value, Fit) -> Result<()> + Send + Sync>;

struct Entry {
    key: String,
    save: Save,
    restore: Restore,
    /// False for state that checkpoints of format 1 lack.
    is_required: bool,
    is_lenient: bool,
}

#[derive(Default)]
pub(crate) struct StateRegister(Vec<Entry>);

pub(super) fn encode(saved: &impl Serialize) -> Result<Value> {
    Value::serialized(saved).map_err(|cause| Error::input(format_args!("it cannot be saved: {cause}")))
}

pub(super) fn decode<T: DeserializeOwned>(value: &Value) -> Result<T> {
    value.deserialized().map_err(|cause| Error::input(format_args!("it cannot be restored: {cause}")))
}

fn holder(own: Option<&str>, actor: Option<&Actor>, firm: Option<&Firm>) -> Result<String> {
    let name = own.or(actor.map(Actor::name)).or(firm.map(|firm| &*firm.name));
    name.map(str::to_owned)
        .ok_or_else(|| Error::input("it is on an entity that is neither an actor nor a firm"))
}

impl StateRegister {
    pub(super) fn has(&self, key: &str) -> bool {
        // The list of actors is registered last, as it is checked against the restored world.
        key == "actors" || RESERVED_KEYS.contains(&key) || self.0.iter().any(|entry| entry.key == key)
    }

    /// State that is taken from the world, and put back, in a way of its own.
    pub(crate) fn custom<T: Serialize + DeserializeOwned>(
        &mut self,
        key: &str,
        save: impl Fn(&World) -> Result<T> + Send + Sync + 'static,
        restore: impl Fn(&mut World, T, Fit) -> Result<()> + Send + Sync + 'static,
    ) -> &mut Self {
        self.0.push(Entry {
            key: key.to_owned(),
            save: Box::new(move |world| encode(&save(world)?)),
            restore: Box::new(move |world, value, fit| restore(world, decode(value)?, fit)),
            is_required: true,
            is_lenient: false,
        });
        self
    }

    /// Lets a checkpoint lack the state that was registered last.
    pub(crate) fn optional(&mut self) {
        if let Some(entry) = self.0.last_mut() {
            entry.is_required = false;
        }
    }

    /// Lets the state that was registered last lack some of its holders, which then start afresh.
    pub(crate) fn lenient(&mut self) -> &mut Self {
        if let Some(entry) = self.0.last_mut() {
            entry.is_lenient = true;
        }
        self
    }

    pub(crate) fn resource<T: SavedState + Resource<Mutability = Mutable>>(
        &mut self,
        key: &str,
    ) -> &mut Self {
        let restore = |world: &mut World, saved, _| {
            world.resource_mut::<T>().restore(saved);
            Ok(())
        };
        self.custom(key, |world| Ok(world.resource::<T>().save()), restore)
    }

    pub(crate) fn components<T: SavedState + Component<Mutability = Mutable>>(
        &mut self,
        key: &str,
    ) -> &mut Self {
        let restore = |own: &mut T, value: &Value| decode(value).map(|saved| own.restore(saved));
        self.each::<T>(key, T::name, |own| encode(&own.save()), restore)
    }

    pub(super) fn whole_resource<T: Resource + Serialize + DeserializeOwned>(&mut self, key: &str) {
        let restore = |world: &mut World, saved: Vec<T>, _| {
            world.remove_resource::<T>();
            saved.into_iter().for_each(|saved| world.insert_resource(saved));
            Ok(())
        };
        self.0.push(Entry {
            key: key.to_owned(),
            save: Box::new(|world| encode(&world.get_resource::<T>().as_slice())),
            restore: Box::new(move |world, value, fit| restore(world, decode(value)?, fit)),
            is_required: true,
            is_lenient: false,
        });
    }

    pub(super) fn whole_components<T>(&mut self, key: &str)
    where
        T: Component<Mutability = Mutable> + Serialize + DeserializeOwned,
    {
        self.each::<T>(
            key,
            |_| None,
            |own| encode(own),
            |own, value| decode(value).map(|saved| *own = saved),
        );
    }

    /// A value for each entity with a `T`, by name.
    pub(super) fn each<T: Component<Mutability = Mutable>>(
        &mut self,
        key: &str,
        name: fn(&T) -> Option<&str>,
        save: fn(&T) -> Result<Value>,
        restore: fn(&mut T, &Value) -> Result<()>,
    ) -> &mut Self {
        let save_all = move |world: &World| {
            let Some(mut query) = world.try_query::<(&T, Option<&Actor>, Option<&Firm>)>() else {
                return Ok(State::new());
            };
            let saved = |(own, actor, firm)| {
                let holder = holder(name(own), actor, firm)?;
                let value = save(own).map_err(|error| error.within(&holder))?;
                Ok((holder, value))
            };
            query.iter(world).map(saved).collect()
        };
        let restore_all = move |world: &mut World, mut saved: State, fit: Fit| {
            for (mut own, actor, firm) in
                world.query::<(&mut T, Option<&Actor>, Option<&Firm>)>().iter_mut(world)
            {
                let holder = holder(name(&own), actor, firm)?;
                match saved.remove(&holder) {
                    Some(value) => restore(&mut own, &value).map_err(|error| error.within(&holder))?,
                    None if fit == Fit::Partial => {}
                    None => return Err(Error::input(format_args!("nothing was saved for {holder:?}"))),
                }
            }
            match saved.keys().next().filter(|_| fit == Fit::Exact) {
                Some(holder) => Err(Error::input(format_args!(
                    "it was saved for {holder:?}, and no plugin spawns such an actor"
                ))),
                None => Ok(()),
            }
        };
        self.custom(key, save_all, restore_all)
    }

    pub(crate) fn save(&self, world: &World) -> Result<State> {
        let saved = |entry: &Entry| Ok((entry.key.clone(), (entry.save)(world).map_err(entry.blame())?));
        self.0.iter().map(saved).collect()
    }

    pub(crate) fn restore(&self, world: &mut World, state: &State, fit: Fit) -> Result<()> {
        self.0.iter().try_for_each(|entry| {
            match state.get(&entry.key) {
                Some(value) => {
                    (entry.restore)(world, value, if entry.is_lenient { Fit::Partial } else { fit })
                }
                None if fit == Fit::Exact && entry.is_required => Err(Error::input("it was not saved")),
                None => Ok(()),
            }
            .map_err(entry.blame())
        })
    }
}

impl Entry {
    fn blame(&self) -> impl Fn(Error) -> Error {
        |error| error.within(format_args!("the state \"{}\"", self.key))
    }
}
