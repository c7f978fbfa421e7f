//! Users' strategies under a name, so that scenarios, sweeps, checkpoints and forks can have them.

use ciborium::Value;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::markup::Markup;
use super::strategy::{
    Arena, CapacityOffer, CapacityView, EnergyOffer, FirmOutcome, FirmView, ReactiveOffer, ReactiveView,
    Strategy,
};
use crate::error::{Error, Result};

trait SavedStrategy: Strategy {
    fn save(&self) -> Result<Value, String>;
}

impl<S: Strategy + Serialize> SavedStrategy for S {
    fn save(&self) -> Result<Value, String> {
        Value::serialized(self).map_err(|cause| cause.to_string())
    }
}

type Made = Result<Box<dyn SavedStrategy>, String>;

/// A type of strategy, and the ways to make one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Registration {
    pub name: &'static str,
    from_parameters: fn(toml::Table) -> Made,
    from_saved: fn(&Value) -> Made,
}

impl Registration {
    pub(crate) fn of<S: Strategy + Serialize + DeserializeOwned + 'static>(name: &'static str) -> Self {
        Self {
            name,
            from_parameters: |parameters| match parameters.try_into::<S>() {
                Ok(strategy) => Ok(Box::new(strategy)),
                Err(cause) => Err(cause.to_string().trim().replace('\n', " ")),
            },
            from_saved: |saved| match saved.deserialized::<S>() {
                Ok(strategy) => Ok(Box::new(strategy)),
                Err(cause) => Err(cause.to_string()),
            },
        }
    }

    /// Checks the parameters by making one. Also returns the names of its fields, which are all that it can take.
    pub(crate) fn configure(&self, parameters: toml::Table) -> Result<(Configured, Vec<String>), String> {
        let saved = (self.from_parameters)(parameters.clone())?.save()?;
        let fields =
            saved.as_map().into_iter().flatten().filter_map(|(field, _)| Some(field.as_text()?.to_owned()));
        Ok((Configured { registration: *self, parameters }, fields.collect()))
    }
}

/// A registered strategy with its parameters.
#[derive(Clone, Debug)]
pub(crate) struct Configured {
    registration: Registration,
    parameters: toml::Table,
}

impl PartialEq for Configured {
    fn eq(&self, other: &Self) -> bool {
        (self.name(), &self.parameters) == (other.name(), &other.parameters)
    }
}

impl Configured {
    pub(super) fn name(&self) -> &'static str {
        self.registration.name
    }

    pub(super) fn start(&self, arenas: [bool; 3]) -> Result<Registered> {
        let strategy = (self.registration.from_parameters)(self.parameters.clone()).map_err(Error::input)?;
        Ok(Registered { registration: self.registration, strategy, arenas })
    }
}

/// One firm's registered strategy in a run.
pub(crate) struct Registered {
    registration: Registration,
    strategy: Box<dyn SavedStrategy>,
    /// By [`Arena`], whether it holds there. Elsewhere the firm offers true cost.
    arenas: [bool; 3],
}

impl Registered {
    /// Its name and its state.
    pub(super) fn save(&self) -> Result<Value> {
        let state = self.strategy.save().map_err(|cause| self.fault("saved", &cause))?;
        Ok(Value::Array(vec![self.registration.name.into(), state]))
    }

    /// The state of another strategy, as in a fork that changes it, leaves this one as it is.
    pub(super) fn restore(&mut self, saved: &Value) -> Result<()> {
        if let Some([name, state]) = saved.as_array().map(Vec::as_slice)
            && name.as_text() == Some(self.registration.name)
        {
            self.strategy =
                (self.registration.from_saved)(state).map_err(|cause| self.fault("restored", &cause))?;
        }
        Ok(())
    }

    fn fault(&self, verb: &str, cause: &str) -> Error {
        Error::input(format_args!("the strategy \"{}\" cannot be {verb}: {cause}", self.registration.name))
    }
}

impl Strategy for Registered {
    fn name(&self) -> &str {
        self.registration.name
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        match self.arenas[Arena::Energy as usize] {
            true => self.strategy.energy_offers(view),
            false => Markup::default().energy_offers(view),
        }
    }

    fn reactive_offers(&mut self, view: &ReactiveView) -> Vec<ReactiveOffer> {
        match self.arenas[Arena::Reactive as usize] {
            true => self.strategy.reactive_offers(view),
            false => Markup::default().reactive_offers(view),
        }
    }

    fn capacity_offers(&mut self, view: &CapacityView) -> Vec<CapacityOffer> {
        match self.arenas[Arena::Capacity as usize] {
            true => self.strategy.capacity_offers(view),
            false => Markup::default().capacity_offers(view),
        }
    }

    fn learn(&mut self, outcome: &FirmOutcome) {
        self.strategy.learn(outcome);
    }
}
