//! A game given by the value of every coalition: its Shapley value, and the core check.

use super::{Bounded, Group, Values, pick, subsets};
use crate::error::Result;

/// An exact method values every coalition, and there are 4,095 of this many players.
pub(crate) const MOST_EXACT_PLAYERS: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Game {
    pub(super) players: usize,
    /// Indexed by coalition, with bit `i` set if player `i` is in it.
    pub(super) values: Vec<f64>,
}

/// A group that would do better by itself.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Objection {
    pub group: Group,
    pub gain: f64,
}

impl Game {
    /// From the values of the non-empty coalitions, in the order of their bit sets.
    pub(crate) fn new(players: usize, values: impl IntoIterator<Item = f64>) -> Self {
        Self { players, values: [0.0].into_iter().chain(values).collect() }
    }

    /// The game among a group's members, who are numbered anew from 0.
    pub(crate) fn among(values: &mut impl Values, group: &[usize]) -> Result<Self> {
        let subsets = subsets(group);
        values.prepare(&subsets)?;
        Ok(Self::new(group.len(), subsets.iter().map(|subset| values.of(subset).value)))
    }

    pub(crate) fn everyone(&self) -> Group {
        (0..self.players).collect()
    }

    /// Each player's mean contribution over all orders of joining.
    pub(crate) fn shapley(&self) -> Vec<f64> {
        // The chance that a player arrives just after a given set of this size.
        let mut chance = vec![1.0 / self.players as f64];
        for size in 1..self.players {
            chance.push(chance[size - 1] * size as f64 / (self.players - size) as f64);
        }
        (0..self.players)
            .map(|player| {
                let without = (0..self.values.len()).filter(|set| set >> player & 1 == 0);
                without
                    .map(|set| {
                        chance[set.count_ones() as usize]
                            * (self.values[set | 1 << player] - self.values[set])
                    })
                    .sum()
            })
            .collect()
    }

    /// The coalitions other than none and all.
    pub(super) fn proper(&self) -> std::ops::Range<usize> {
        1..self.values.len() - 1
    }

    /// What a coalition is worth beyond what its members are given.
    pub(super) fn excess(&self, set: usize, allocations: &[f64]) -> f64 {
        self.values[set]
            - (0..self.players)
                .filter(|player| set >> player & 1 == 1)
                .map(|player| allocations[player])
                .sum::<f64>()
    }

    /// An excess up to this size is rounding.
    pub(crate) fn tolerance(&self) -> f64 {
        1e-8 * self.values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()))
    }

    /// The group that gains most by leaving, and of equals the smallest. `None` in the core.
    pub(crate) fn objection(&self, allocations: &[f64]) -> Option<Objection> {
        let tolerance = self.tolerance();
        let gain = self
            .proper()
            .map(|set| self.excess(set, allocations))
            .reduce(f64::max)
            .filter(|&gain| gain > tolerance)?;
        let set = self
            .proper()
            .filter(|&set| self.excess(set, allocations) >= gain - tolerance)
            .min_by_key(|set| set.count_ones())?;
        Some(Objection { group: pick(&self.everyone(), set), gain })
    }
}

impl Values for Game {
    fn prepare(&mut self, _: &[Group]) -> Result<()> {
        Ok(())
    }

    fn of(&self, group: &[usize]) -> Bounded {
        let value = self.values[group.iter().map(|player| 1 << player).sum::<usize>()];
        Bounded { value, bound: value }
    }
}
