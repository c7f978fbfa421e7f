//! Strategies that choose among a fixed set of markups: at random, or by what each has earned.

pub(crate) mod q_learning;
pub(crate) mod roth_erev;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::markup::Markup;
use super::strategy::Earnings;
use crate::math::random::Stream;
use q_learning::QLearning;
use roth_erev::RothErev;

/// There are so many even steps of the level, from 0 to `HIGHEST_LEVEL`, and of the slope, from 0 to 1.
const STEPS: usize = 10;
pub(super) const HIGHEST_LEVEL: f64 = 0.75;
/// A learner is steady while it keeps its favourite action, and gives it at least this chance.
const STEADY_PROBABILITY: f64 = 0.95;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Random,
    RothErev(roth_erev::Parameters),
    QLearning(q_learning::Parameters),
}

/// What a learner may make its choice depend on.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    pub last_price: Option<f64>,
    pub demand: f64,
}

/// What a strategy chose in one market on one day.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Choice {
    /// Counted from 0. A best response has none.
    pub action: Option<usize>,
    pub markup: Option<Markup>,
    pub probability: Option<f64>,
    /// Whether it is all but sure to choose as it did the last time.
    pub is_steady: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Algorithm {
    Random,
    RothErev(RothErev),
    QLearning(QLearning),
}

/// A firm's learner in one market.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Learner {
    /// Checkpoints of format 1 have it under another name.
    #[serde(alias = "mind")]
    algorithm: Algorithm,
    /// The shares that it may withhold. Each goes with every level and slope.
    withhold: Vec<f64>,
    /// Its last favourite action in each state.
    favourites: BTreeMap<usize, usize>,
}

/// The first of the highest.
fn highest(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, next| if values[next] > values[best] { next } else { best })
}

impl Learner {
    pub(super) fn new(method: Method, withhold: &[f64]) -> Self {
        let actions = STEPS * STEPS * withhold.len();
        let algorithm = match method {
            Method::Random => Algorithm::Random,
            Method::RothErev(parameters) => Algorithm::RothErev(RothErev::new(parameters, actions)),
            Method::QLearning(parameters) => Algorithm::QLearning(QLearning::new(parameters, actions)),
        };
        Self { algorithm, withhold: withhold.to_vec(), favourites: BTreeMap::new() }
    }

    /// Slopes vary fastest, then levels, then what is withheld.
    fn markup(&self, action: usize) -> Markup {
        let step = |index: usize| (index % STEPS) as f64 / (STEPS - 1) as f64;
        let level = HIGHEST_LEVEL * step(action / STEPS);
        Markup {
            markup: level / (1.0 - level),
            slope: step(action),
            withhold: self.withhold[action / (STEPS * STEPS)],
        }
    }

    pub(super) fn choose(&mut self, observation: Observation, seed: u64) -> Choice {
        let (stream, actions) = (&mut Stream::from_bits(seed), STEPS * STEPS * self.withhold.len());
        let (action, state, favourite, (probability, sureness)) = match &mut self.algorithm {
            Algorithm::Random => (stream.below(actions), 0, 0, (1.0 / actions as f64, 0.0)),
            Algorithm::RothErev(algorithm) => {
                let probabilities = algorithm.probabilities();
                let (action, favourite) = (RothErev::draw(&probabilities, stream), highest(&probabilities));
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
        Choice {
            action: Some(action),
            markup: Some(self.markup(action)),
            probability: Some(probability),
            is_steady,
        }
    }

    pub(super) fn learn(&mut self, action: usize, earnings: Earnings) {
        match &mut self.algorithm {
            Algorithm::Random => {}
            Algorithm::RothErev(algorithm) => algorithm.learn(action, earnings),
            Algorithm::QLearning(algorithm) => algorithm.learn(earnings.profit),
        }
    }
}
