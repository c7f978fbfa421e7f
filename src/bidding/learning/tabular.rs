//! The learners with a fixed table of actions, of which they choose one a day: the random control, Roth-Erev and Q-learning.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::q_learning::{self, QLearning};
use super::roth_erev::RothErev;
use super::{Actions, Choice, LearntValue, MARKUP_ACTIONS, Method, draw, highest, markup_action};
use crate::bidding::action::{Action, ActionKind, ActionRange};
use crate::bidding::markup::Markup;
use crate::bidding::strategy::{Earnings, EnergyOffer, FirmView};
use crate::math::random::Stream;
use crate::units::HOURS;

/// A learner is steady while it keeps its favourite action, and gives it at least this chance.
const STEADY_PROBABILITY: f64 = 0.95;

/// What a learner may make its choice depend on.
#[derive(Clone, Copy)]
pub(crate) struct Observation<'a> {
    pub last_price: Option<f64>,
    pub demand: f64,
    /// In the energy market: yesterday's action of each firm that has a table of them.
    pub last_actions: Option<&'a [Option<usize>]>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Algorithm {
    Random,
    RothErev(RothErev),
    QLearning(QLearning),
}

/// Even steps over a range of prices, quantities or slopes.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Ladder {
    kind: ActionKind,
    steps: usize,
    /// Fixed on its first day, so that each action keeps its meaning.
    range: Option<ActionRange>,
}

/// A firm's learner in one market.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Learner {
    /// Checkpoints of format 1 have it under another name.
    #[serde(alias = "mind")]
    algorithm: Algorithm,
    /// The shares that it may withhold. Each goes with every markup.
    withhold: Vec<f64>,
    /// Its actions, if they are not markups.
    #[serde(default)]
    ladder: Option<Ladder>,
    /// Its last favourite action in each state.
    favourites: BTreeMap<usize, usize>,
}

impl Learner {
    /// `None` for a method that has no table. Outside the energy market, actions are always markups.
    pub(crate) fn new(method: Method, actions: &Actions, is_energy: bool) -> Option<Self> {
        let ladder = (is_energy && actions.kind != ActionKind::Markup).then_some(Ladder {
            kind: actions.kind,
            steps: actions.steps,
            range: None,
        });
        let mut learner = Self {
            algorithm: Algorithm::Random,
            withhold: actions.withhold.clone(),
            ladder,
            favourites: BTreeMap::new(),
        };
        learner.algorithm = match method {
            Method::Random => Algorithm::Random,
            Method::RothErev(parameters) => Algorithm::RothErev(RothErev::new(parameters, learner.count())),
            Method::QLearning(parameters) => {
                Algorithm::QLearning(QLearning::new(parameters, learner.count()))
            }
            Method::NoRegret | Method::Gradient => return None,
        };
        Some(learner)
    }

    fn count(&self) -> usize {
        self.ladder.as_ref().map_or(MARKUP_ACTIONS * self.withhold.len(), |ladder| ladder.steps)
    }

    pub(crate) fn fix_range(&mut self, range: impl FnOnce() -> ActionRange) {
        if let Some(ladder) = &mut self.ladder {
            ladder.range.get_or_insert_with(range);
        }
    }

    /// An action for the firm's units, and the same as a markup on its stores.
    pub(crate) fn action(&self, index: usize) -> (Action, Markup) {
        let Some(Ladder { kind, steps, range: Some(range) }) = self.ladder else {
            let markup = markup_action(index, self.withhold[index / MARKUP_ACTIONS % self.withhold.len()]);
            return (Action::Markup(markup), markup);
        };
        let position = index as f64 / (steps - 1) as f64;
        (range.action(kind, position), Markup { withhold: position, ..Markup::default() })
    }

    fn describe(&self, index: usize) -> Choice {
        let (action, markup) = self.action(index);
        let choice = match self.ladder {
            Some(Ladder { kind, range: Some(range), .. }) => Choice::mean_of(&[action], kind, range),
            _ => Choice { markup: Some(markup), ..Choice::default() },
        };
        Choice { action: Some(index), ..choice }
    }

    pub(crate) fn choose(&mut self, observation: Observation, seed: u64) -> Choice {
        let (stream, actions) = (&mut Stream::from_bits(seed), self.count());
        let (action, state, favourite, (probability, sureness)) = match &mut self.algorithm {
            Algorithm::Random => (stream.below(actions), 0, 0, (1.0 / actions as f64, 0.0)),
            Algorithm::RothErev(algorithm) => {
                let probabilities = algorithm.probabilities();
                let (action, favourite) = (draw(&probabilities, stream), highest(&probabilities));
                (action, 0, favourite, (probabilities[action], probabilities[favourite]))
            }
            Algorithm::QLearning(algorithm) => {
                let q_learning::Decision { state, action, favourite, probabilities } =
                    algorithm.choose(observation, stream);
                (action, state, favourite, probabilities)
            }
        };
        let is_steady =
            self.favourites.insert(state, favourite) == Some(favourite) && sureness >= STEADY_PROBABILITY;
        Choice { probability: Some(probability), is_steady, ..self.describe(action) }
    }

    pub(crate) fn learn(&mut self, action: usize, earnings: Earnings) {
        match &mut self.algorithm {
            Algorithm::Random => {}
            Algorithm::RothErev(algorithm) => algorithm.learn(action, earnings),
            Algorithm::QLearning(algorithm) => algorithm.learn(earnings.profit),
        }
    }

    /// The action whose offers are most like these, by the MW offered and by what they ask in all.
    pub(crate) fn nearest_action(&self, view: &FirmView, offers: &[EnergyOffer]) -> usize {
        let totals = |offers: &[EnergyOffer]| {
            let curves = offers.iter().zip(&view.units).flat_map(|(offer, unit)| {
                (0..HOURS).map(move |hour| offer.curve(hour).truncated(unit.available[hour]))
            });
            curves.fold([0.0; 2], |[mw, asked], curve| [mw + curve.mw().0, asked + curve.area().0])
        };
        let sought = totals(offers);
        let closeness = |index: usize| {
            let own = totals(&self.action(index).0.energy_offers(view));
            let apart = |(one, other): (f64, f64)| {
                (one - other).abs() / (one.abs() + other.abs()).max(f64::MIN_POSITIVE)
            };
            -own.into_iter().zip(sought).map(apart).sum::<f64>()
        };
        highest(&(0..self.count()).map(closeness).collect::<Vec<_>>())
    }

    pub(crate) fn values(&self) -> Vec<LearntValue> {
        match &self.algorithm {
            Algorithm::Random => Vec::new(),
            Algorithm::RothErev(algorithm) => {
                let actions = algorithm.propensities().zip(algorithm.probabilities()).enumerate();
                let value = |(index, (value, probability))| LearntValue {
                    state: String::new(),
                    choice: Choice { probability: Some(probability), ..self.describe(index) },
                    value,
                };
                actions.map(value).collect()
            }
            Algorithm::QLearning(algorithm) => {
                let tried = algorithm.values().flat_map(|(state, values)| {
                    let tried = values.iter().enumerate().filter(|(_, value)| value.is_some());
                    tried.map(move |(index, &value)| LearntValue {
                        state: state.clone(),
                        choice: self.describe(index),
                        value,
                    })
                });
                tried.collect()
            }
        }
    }
}
