//! What makes a firm's offers in a run: a built-in strategy, or a user's own.

mod behaviour;
mod built_in;
mod energy;

use ciborium::Value;

use super::learning::{Choice, LearntValue};
use super::registry::Registered;
use super::response::{capacity, reactive};
use super::strategy::{
    Arena, CapacityOffer, CapacityView, FirmOutcome, ReactiveOffer, ReactiveView, Strategy,
};
use crate::error::{Error, Result};
pub(crate) use behaviour::{Behaviour, Rule};
use built_in::BuiltIn;
pub(crate) use built_in::Memory;
pub(crate) use energy::{FirmOffers, Sources};

/// Only a built-in strategy gets a copy of a market, which holds what is published and no more.
pub(crate) enum Bidder {
    BuiltIn(Box<BuiltIn>),
    Registered(Registered),
    /// One that was handed over as it is, and so cannot be saved.
    Own(Box<dyn Strategy>),
}

impl Bidder {
    pub(crate) fn new(behaviour: &Behaviour) -> Result<Self> {
        match &behaviour.rule {
            Rule::Registered(configured) => configured.start(behaviour.arenas).map(Self::Registered),
            _ => Ok(Self::BuiltIn(Box::new(BuiltIn::new(behaviour)))),
        }
    }

    fn built_in(&self) -> Option<&BuiltIn> {
        if let Self::BuiltIn(built_in) = self { Some(built_in) } else { None }
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::BuiltIn(built_in) => built_in.behaviour.name(),
            Self::Registered(registered) => registered.name(),
            Self::Own(strategy) => strategy.name(),
        }
    }

    pub(crate) fn responds_in(&self, arena: Arena) -> bool {
        self.built_in().is_some_and(|built_in| built_in.behaviour.responds_in(arena))
    }

    /// `own` gives the positions of the view's units in the copy.
    pub(crate) fn reactive_offers(
        &mut self,
        view: &ReactiveView,
        copy: Option<(&reactive::Market, &[usize])>,
    ) -> Result<Vec<ReactiveOffer>> {
        let responds = self.responds_in(Arena::Reactive);
        Ok(match (self, copy) {
            (Self::BuiltIn(built_in), Some((market, own))) if responds => {
                let offers = market.best_response(view, own)?;
                let figures =
                    offers.iter().flat_map(|offer| offer.prices.list().into_iter().chain([offer.withhold]));
                built_in.note_response(Arena::Reactive, view.day, figures.collect());
                offers
            }
            (Self::BuiltIn(built_in), _) => built_in.reactive_offers(view),
            (Self::Registered(registered), _) => registered.reactive_offers(view),
            (Self::Own(strategy), _) => strategy.reactive_offers(view),
        })
    }

    pub(crate) fn capacity_offers(
        &mut self,
        view: &CapacityView,
        (market, own): (&capacity::Market, &[usize]),
    ) -> Result<Vec<CapacityOffer>> {
        let responds = self.responds_in(Arena::Capacity);
        Ok(match self {
            Self::BuiltIn(built_in) if responds => {
                let offers = market.best_response(view, own)?;
                let figures = offers.iter().flat_map(|offer| [offer.price, offer.withhold]);
                built_in.note_response(Arena::Capacity, view.day, figures.collect());
                offers
            }
            Self::BuiltIn(built_in) => built_in.capacity_offers(view),
            Self::Registered(registered) => registered.capacity_offers(view),
            Self::Own(strategy) => strategy.capacity_offers(view),
        })
    }

    /// What it has chosen since it last learnt, and if it has settled, since which day.
    pub(crate) fn choice(&self, arena: Arena) -> Option<(Choice, Option<u32>)> {
        self.built_in()?.choice(arena)
    }

    /// What a learner holds of its actions in one market.
    pub(crate) fn values(&self, arena: Arena) -> Vec<LearntValue> {
        let Some(memory) = self.memories().map(|memories| &memories[arena as usize]) else {
            return Vec::new();
        };
        let of_table = memory.learner.iter().flat_map(|learner| learner.values());
        of_table.chain(memory.adaptive.iter().flat_map(|learner| learner.values())).collect()
    }

    /// What a built-in strategy has learnt.
    pub(crate) fn memories(&self) -> Option<&[Memory; 3]> {
        self.built_in().map(|built_in| &built_in.memories)
    }

    pub(crate) fn recall(&mut self, memories: [Memory; 3]) {
        if let Self::BuiltIn(built_in) = self {
            built_in.memories = memories;
        }
    }

    /// The state of a user's strategy. A built-in one has none here.
    pub(crate) fn save_registered(&self) -> Result<Value> {
        match self {
            Self::BuiltIn(_) => Ok(Value::Null),
            Self::Registered(registered) => registered.save(),
            Self::Own(strategy) => Err(Error::input(format_args!(
                "the strategy \"{}\" was given with set_strategy, so it cannot be saved or forked; register it with ScenarioLoader::strategy",
                strategy.name()
            ))),
        }
    }

    pub(crate) fn restore_registered(&mut self, saved: &Value) -> Result<()> {
        if let Self::Registered(registered) = self { registered.restore(saved) } else { Ok(()) }
    }

    pub(crate) fn learn(&mut self, outcome: &FirmOutcome) {
        match self {
            Self::BuiltIn(built_in) => built_in.learn(outcome),
            Self::Registered(registered) => registered.learn(outcome),
            Self::Own(strategy) => strategy.learn(outcome),
        }
    }
}
