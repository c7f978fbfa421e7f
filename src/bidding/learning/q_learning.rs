//! Tabular Q-learning, whose state is the level of the last price and of the coming demand, or else all firms' last actions.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Observation;
use crate::math::random::Stream;

/// A price or a demand is low or high when it is this share from its mean so far.
const BANDS: [f64; 2] = [0.1, 0.05];
const STATES: usize = 9;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Parameters {
    pub learning_rate: f64,
    pub discount: f64,
    /// What the chance of exploring, at first 1, is multiplied by after each choice.
    pub exploration_decay: f64,
    /// Whether its state in the energy market is yesterday's actions (Calvano, Calzolari, Denicolò and Pastorello, 2020).
    #[serde(default)]
    pub sees_offers: bool,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { learning_rate: 0.2, discount: 0.5, exploration_decay: 0.99, sees_offers: false }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct QLearning {
    parameters: Parameters,
    /// By state and action, once tried. They are scaled by `1 − discount`, to be daily profits.
    values: Vec<Vec<Option<f64>>>,
    /// The state of each set of last actions that it has seen. These come after the states of price and demand.
    #[serde(default)]
    offers_seen: BTreeMap<Vec<Option<usize>>, usize>,
    exploration: f64,
    /// The sums and counts of the prices and the demands seen.
    seen: [(f64, f64); 2],
    /// The last state and action, and its profit once that is known.
    last: Option<(usize, usize, Option<f64>)>,
}

pub(super) struct Decision {
    pub state: usize,
    pub action: usize,
    pub favourite: usize,
    /// The chances of the action, and of the favourite.
    pub probabilities: (f64, f64),
}

impl QLearning {
    pub(super) fn new(parameters: Parameters, actions: usize) -> Self {
        Self {
            parameters,
            values: vec![vec![None; actions]; STATES],
            offers_seen: BTreeMap::new(),
            exploration: 1.0,
            seen: [(0.0, 0.0); 2],
            last: None,
        }
    }

    /// Each state in words, with the value of each action that has been tried in it.
    pub(super) fn values(&self) -> impl Iterator<Item = (String, &[Option<f64>])> {
        const LEVELS: [&str; 3] = ["low", "usual", "high"];

        let by_level = (0..STATES)
            .map(|state| (format!("{} price, {} demand", LEVELS[state / 3], LEVELS[state % 3]), state));
        let by_offers = self.offers_seen.iter().map(|(actions, &state)| {
            let actions: Vec<String> = actions
                .iter()
                .map(|action| action.map_or("none".to_owned(), |own| (own + 1).to_string()))
                .collect();
            (format!("actions {}", actions.join(" ")), state)
        });
        by_level.chain(by_offers).map(|(name, state)| (name, &self.values[state][..]))
    }

    fn state(&mut self, observation: Observation) -> usize {
        if let Some(actions) = observation.last_actions.filter(|_| self.parameters.sees_offers) {
            let state = *self.offers_seen.entry(actions.to_vec()).or_insert(self.values.len());
            self.values.resize(self.values.len().max(state + 1), vec![None; self.values[0].len()]);
            return state;
        }
        let level = |(value, ((sum, count), band)): (Option<f64>, (&mut (f64, f64), f64))| {
            let Some(value) = value else { return 1 };
            (*sum, *count) = (*sum + value, *count + 1.0);
            let (away, width) = (value - *sum / *count, band * (*sum / *count).abs());
            1 + usize::from(away > width) - usize::from(away < -width)
        };
        let values = [observation.last_price, Some(observation.demand)];
        values
            .into_iter()
            .zip(self.seen.iter_mut().zip(BANDS))
            .map(level)
            .fold(0, |state, level| 3 * state + level)
    }

    /// The best action that has been tried in a state, the lowest of equals, with its value.
    fn best(&self, state: usize) -> Option<(usize, f64)> {
        let tried =
            self.values[state].iter().enumerate().filter_map(|(action, value)| Some((action, (*value)?)));
        tried.reduce(|best, next| if next.1 > best.1 { next } else { best })
    }

    /// The last action's update waits for the state that followed it.
    pub(super) fn choose(&mut self, observation: Observation, stream: &mut Stream) -> Decision {
        let (state, Parameters { learning_rate, discount, exploration_decay, .. }) =
            (self.state(observation), self.parameters);
        if let Some((before, action, Some(profit))) = self.last {
            let target =
                (1.0 - discount) * profit + discount * self.best(state).map_or(profit, |best| best.1);
            let value = self.values[before][action].get_or_insert(target);
            *value += learning_rate * (target - *value);
        }
        let (actions, best) = (self.values[state].len(), self.best(state));
        let exploration = if best.is_some() { self.exploration } else { 1.0 };
        let (explores, drawn) = (stream.chance(exploration), stream.below(actions));
        let favourite = best.map_or(drawn, |best| best.0);
        let action = if explores { drawn } else { favourite };
        let chance = |action: usize| {
            exploration / actions as f64 + f64::from(action == favourite) * (1.0 - exploration)
        };
        (self.last, self.exploration) = (Some((state, action, None)), self.exploration * exploration_decay);
        Decision { state, action, favourite, probabilities: (chance(action), chance(favourite)) }
    }

    pub(super) fn learn(&mut self, profit: f64) {
        self.last = self.last.map(|(state, action, _)| (state, action, Some(profit)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_learns_another_action_for_each_level_of_demand() {
        let mut learner = QLearning::new(Parameters::default(), 4);
        let mut stream = Stream::from_bits(1);
        let favourites = (0..600).map(|day| {
            let is_high = day % 2 == 1;
            let decision = learner.choose(
                Observation {
                    last_actions: None,
                    last_price: None,
                    demand: if is_high { 150.0 } else { 50.0 },
                },
                &mut stream,
            );
            learner.learn(f64::from(decision.action == if is_high { 3 } else { 1 }));
            decision.favourite
        });
        assert_eq!(favourites.collect::<Vec<_>>()[598..], [1, 3]);
    }
}
