//! The built-in strategies in a run: what they keep from day to day, and their offers outside the energy market.

use serde::{Deserialize, Serialize};

use super::{Behaviour, Rule};
use crate::bidding::learning::adaptive::AdaptiveLearner;
use crate::bidding::learning::{Choice, Learner, Method, Observation};
use crate::bidding::markup::Markup;
use crate::bidding::strategy::{
    Arena, CapacityOffer, CapacityView, FirmOutcome, ReactiveOffer, ReactiveView,
};
use crate::units::Mw;

/// A strategy has settled once it has been steady for so many choices in a row.
const STEADY_CHOICES: u32 = 10;

/// What a built-in strategy keeps about one market.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub(super) learner: Option<Learner>,
    #[serde(default)]
    pub(super) adaptive: Option<AdaptiveLearner>,
    /// The action that the others saw it take last.
    #[serde(default)]
    pub(super) last_action: Option<usize>,
    /// Its last best response, as figures to compare.
    response: Vec<f64>,
    #[serde(skip)]
    choice: Option<Choice>,
    /// The day on which it became steady, and its choices since.
    steady: Option<(u32, u32)>,
}

pub(crate) struct BuiltIn {
    pub(super) behaviour: Behaviour,
    pub(super) memories: [Memory; 3],
    /// For a no-regret learner, what a price taker would do with each of its stores today.
    pub(super) price_taking_schedules: Vec<Vec<f64>>,
}

pub(super) fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

impl BuiltIn {
    pub(super) fn new(behaviour: &Behaviour) -> Self {
        let memory = |arena: Arena| {
            let Rule::Learning(method, actions) = behaviour.rule_in(arena) else { return Memory::default() };
            let learner = Learner::new(*method, actions, arena == Arena::Energy);
            let adaptive =
                learner.is_none().then(|| AdaptiveLearner::new(*method == Method::NoRegret, actions));
            Memory { learner, adaptive, ..Memory::default() }
        };
        Self {
            behaviour: behaviour.clone(),
            memories: Arena::ALL.map(memory),
            price_taking_schedules: Vec::new(),
        }
    }

    pub(super) fn note(&mut self, arena: Arena, day: u32, choice: Choice) {
        let memory = &mut self.memories[arena as usize];
        memory.steady =
            choice.is_steady.then(|| memory.steady.map_or((day, 1), |(since, count)| (since, count + 1)));
        (memory.choice, memory.last_action) = (Some(choice), choice.action);
    }

    pub(super) fn note_response(&mut self, arena: Arena, day: u32, figures: Vec<f64>) {
        let last = std::mem::replace(&mut self.memories[arena as usize].response, figures);
        let is_steady = last == self.memories[arena as usize].response;
        self.note(arena, day, Choice { is_steady, ..Choice::default() });
    }

    /// A day on which it keeps its offers says nothing of whether it has settled.
    pub(super) fn note_no_revision(&mut self, arena: Arena) {
        self.memories[arena as usize].choice = Some(Choice::default());
    }

    /// What it has chosen since it last learnt, and if it has settled, since which day.
    pub(super) fn choice(&self, arena: Arena) -> Option<(Choice, Option<u32>)> {
        let memory = &self.memories[arena as usize];
        Some((
            memory.choice?,
            memory.steady.filter(|&(_, count)| count >= STEADY_CHOICES).map(|(since, _)| since),
        ))
    }

    fn markup(&mut self, arena: Arena, (day, seed): (u32, u64), observation: Observation) -> Markup {
        match (self.behaviour.rule_in(arena), &mut self.memories[arena as usize].learner) {
            (Rule::Markup(markup), _) => *markup,
            (Rule::Learning(..), Some(learner)) => {
                let choice = learner.choose(observation, seed);
                self.note(arena, day, choice);
                choice.markup.unwrap_or_default()
            }
            _ => Markup::default(),
        }
    }

    pub(super) fn reactive_offers(&mut self, view: &ReactiveView) -> Vec<ReactiveOffer> {
        let last_price = mean(view.last_prices.iter().flatten().map(|prices| prices.availability));
        let observation = Observation {
            last_price,
            demand: view.demand_forecast.into_iter().sum::<Mw>().0,
            last_actions: None,
        };
        self.markup(Arena::Reactive, (view.day, view.random_seed), observation).reactive_offers(view)
    }

    pub(super) fn capacity_offers(&mut self, view: &CapacityView) -> Vec<CapacityOffer> {
        let observation =
            Observation { last_price: view.last_price, demand: view.required_mw, last_actions: None };
        self.markup(Arena::Capacity, (view.day, view.random_seed), observation).capacity_offers(view)
    }

    pub(super) fn learn(&mut self, outcome: &FirmOutcome) {
        for (memory, earnings) in self.memories.iter_mut().zip(outcome.earnings) {
            let Some((choice, earnings)) = memory.choice.take().zip(earnings) else { continue };
            if let Some((learner, action)) = memory.learner.as_mut().zip(choice.action) {
                learner.learn(action, earnings);
            }
            memory.adaptive.iter_mut().for_each(|learner| learner.hear_profit(earnings.profit));
        }
    }
}
