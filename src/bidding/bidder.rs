//! The built-in strategies, and what makes a firm's offers in a run: one of them, or a user's own.

use ciborium::Value;
use serde::{Deserialize, Serialize};

use super::learning::{Choice, Learner, Method, Observation};
use super::markup::Markup;
use super::registry::{Configured, Registered};
use super::response::{capacity, energy, reactive};
use super::strategy::{
    Arena, CapacityOffer, CapacityView, EnergyOffer, FirmOutcome, FirmView, ReactiveOffer, ReactiveView,
    Strategy,
};
use crate::error::{Error, Result};
use crate::units::{HOURS, Mw};

/// A strategy has settled once it has been steady for so many choices in a row.
const STEADY_CHOICES: u32 = 10;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Rule {
    TrueCost,
    Markup(Markup),
    /// With the shares that it may withhold.
    Learning(Method, Vec<f64>),
    BestResponse,
    /// A user's own, under the name that it was registered with.
    Registered(Configured),
}

/// A strategy with its parameters, as a scenario names it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Behaviour {
    pub rule: Rule,
    /// By [`Arena`], whether it holds there. Elsewhere the firm offers true cost.
    pub arenas: [bool; 3],
}

impl Behaviour {
    pub(crate) const TRUE_COST: Self = Self { rule: Rule::TrueCost, arenas: [true; 3] };

    pub(crate) fn name(&self) -> &'static str {
        match &self.rule {
            Rule::Registered(configured) => configured.name(),
            Rule::TrueCost => "true_cost",
            Rule::Markup(_) => "markup",
            Rule::Learning(Method::Random, _) => "random",
            Rule::Learning(Method::RothErev(_), _) => "roth_erev",
            Rule::Learning(Method::QLearning(_), _) => "q_learning",
            Rule::BestResponse => "best_response",
        }
    }

    pub(crate) fn responds_in(&self, arena: Arena) -> bool {
        self.rule == Rule::BestResponse && self.arenas[arena as usize]
    }
}

/// What a built-in strategy keeps about one market.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    learner: Option<Learner>,
    /// Its last best response, as figures to compare.
    response: Vec<f64>,
    #[serde(skip)]
    choice: Option<Choice>,
    /// The day on which it became steady, and its choices since.
    steady: Option<(u32, u32)>,
}

pub(crate) struct BuiltIn {
    behaviour: Behaviour,
    memories: [Memory; 3],
}

impl BuiltIn {
    fn note(&mut self, arena: Arena, day: u32, choice: Choice) {
        let memory = &mut self.memories[arena as usize];
        memory.steady =
            choice.is_steady.then(|| memory.steady.map_or((day, 1), |(since, count)| (since, count + 1)));
        memory.choice = Some(choice);
    }

    fn markup(&mut self, arena: Arena, (day, seed): (u32, u64), observation: Observation) -> Markup {
        match (&self.behaviour.rule, &mut self.memories[arena as usize].learner) {
            _ if !self.behaviour.arenas[arena as usize] => Markup::default(),
            (Rule::Markup(markup), _) => *markup,
            (_, Some(learner)) => {
                let choice = learner.choose(observation, seed);
                self.note(arena, day, choice);
                choice.markup.unwrap_or_default()
            }
            _ => Markup::default(),
        }
    }

    fn note_response(&mut self, arena: Arena, day: u32, figures: Vec<f64>) {
        let last = std::mem::replace(&mut self.memories[arena as usize].response, figures);
        let is_steady = last == self.memories[arena as usize].response;
        self.note(arena, day, Choice { is_steady, ..Choice::default() });
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

impl Strategy for BuiltIn {
    fn name(&self) -> &str {
        self.behaviour.name()
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        let last_price =
            mean(view.units.iter().flat_map(|unit| unit.last_prices).flatten().map(|price| price.0));
        let observation = Observation { last_price, demand: view.demand_forecast.into_iter().sum::<Mw>().0 };
        self.markup(Arena::Energy, (view.day, view.random_seed), observation).energy_offers(view)
    }

    fn reactive_offers(&mut self, view: &ReactiveView) -> Vec<ReactiveOffer> {
        let last_price = mean(view.last_prices.iter().flatten().map(|prices| prices.availability));
        let observation = Observation { last_price, demand: view.demand_forecast.into_iter().sum::<Mw>().0 };
        self.markup(Arena::Reactive, (view.day, view.random_seed), observation).reactive_offers(view)
    }

    fn capacity_offers(&mut self, view: &CapacityView) -> Vec<CapacityOffer> {
        let observation = Observation { last_price: view.last_price, demand: view.required_mw };
        self.markup(Arena::Capacity, (view.day, view.random_seed), observation).capacity_offers(view)
    }

    fn learn(&mut self, outcome: &FirmOutcome) {
        for (memory, earnings) in self.memories.iter_mut().zip(outcome.earnings) {
            if let (Some(action), Some(learner), Some(earnings)) =
                (memory.choice.take().and_then(|choice| choice.action), &mut memory.learner, earnings)
            {
                learner.learn(action, earnings);
            }
        }
    }
}

/// Only a best response gets a copy of the market, which holds what is published and no more.
pub(crate) enum Bidder {
    BuiltIn(Box<BuiltIn>),
    Registered(Registered),
    /// One that was handed over as it is, and so cannot be saved.
    Own(Box<dyn Strategy>),
}

impl Bidder {
    pub(crate) fn new(behaviour: &Behaviour) -> Result<Self> {
        if let Rule::Registered(configured) = &behaviour.rule {
            return configured.start(behaviour.arenas).map(Self::Registered);
        }
        let learner = if let Rule::Learning(method, withhold) = &behaviour.rule {
            Some(Learner::new(*method, withhold))
        } else {
            None
        };
        let memories = Arena::ALL.map(|_| Memory { learner: learner.clone(), ..Memory::default() });
        Ok(Self::BuiltIn(Box::new(BuiltIn { behaviour: behaviour.clone(), memories })))
    }

    fn strategy(&mut self) -> &mut dyn Strategy {
        match self {
            Self::BuiltIn(built_in) => &mut **built_in,
            Self::Registered(registered) => registered,
            Self::Own(strategy) => &mut **strategy,
        }
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::BuiltIn(built_in) => built_in.name(),
            Self::Registered(registered) => registered.name(),
            Self::Own(strategy) => strategy.name(),
        }
    }

    pub(crate) fn responds_in(&self, arena: Arena) -> bool {
        matches!(self, Self::BuiltIn(built_in) if built_in.behaviour.responds_in(arena))
    }

    fn responder(&mut self, arena: Arena) -> Option<&mut BuiltIn> {
        match self {
            Self::BuiltIn(built_in) if built_in.behaviour.responds_in(arena) => Some(built_in),
            _ => None,
        }
    }

    /// `own` gives the positions of the view's units in the copy.
    pub(crate) fn energy_offers(
        &mut self,
        view: &FirmView,
        copy: Option<(&energy::Market, &[usize])>,
    ) -> Result<Vec<EnergyOffer>> {
        let (Some(responder), Some((market, own))) = (self.responder(Arena::Energy), copy) else {
            return Ok(self.strategy().energy_offers(view));
        };
        let offers = market.best_response(view, own)?;
        let segments =
            offers.iter().flat_map(|offer| (0..HOURS).flat_map(|hour| offer.curves.at(hour).segments()));
        responder.note_response(
            Arena::Energy,
            view.day,
            segments.flat_map(|segment| [segment.mw.0, segment.from.0]).collect(),
        );
        Ok(offers)
    }

    pub(crate) fn reactive_offers(
        &mut self,
        view: &ReactiveView,
        copy: Option<(&reactive::Market, &[usize])>,
    ) -> Result<Vec<ReactiveOffer>> {
        let (Some(responder), Some((market, own))) = (self.responder(Arena::Reactive), copy) else {
            return Ok(self.strategy().reactive_offers(view));
        };
        let offers = market.best_response(view, own)?;
        responder.note_response(
            Arena::Reactive,
            view.day,
            offers.iter().flat_map(|offer| offer.prices.list().into_iter().chain([offer.withhold])).collect(),
        );
        Ok(offers)
    }

    pub(crate) fn capacity_offers(
        &mut self,
        view: &CapacityView,
        (market, own): (&capacity::Market, &[usize]),
    ) -> Result<Vec<CapacityOffer>> {
        let Some(responder) = self.responder(Arena::Capacity) else {
            return Ok(self.strategy().capacity_offers(view));
        };
        let offers = market.best_response(view, own)?;
        responder.note_response(
            Arena::Capacity,
            view.day,
            offers.iter().flat_map(|offer| [offer.price, offer.withhold]).collect(),
        );
        Ok(offers)
    }

    /// What it has chosen since it last learnt, and if it has settled, since which day.
    pub(crate) fn choice(&self, arena: Arena) -> Option<(Choice, Option<u32>)> {
        let Self::BuiltIn(built_in) = self else { return None };
        let memory = &built_in.memories[arena as usize];
        Some((
            memory.choice?,
            memory.steady.filter(|&(_, count)| count >= STEADY_CHOICES).map(|(since, _)| since),
        ))
    }

    /// What a built-in strategy has learnt.
    pub(crate) fn memories(&self) -> Option<&[Memory; 3]> {
        if let Self::BuiltIn(built_in) = self { Some(&built_in.memories) } else { None }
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
        self.strategy().learn(outcome);
    }
}
