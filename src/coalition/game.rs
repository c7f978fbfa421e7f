//! A game given by the value of every coalition, and its Shapley value.

/// An exact division values every coalition, and there are 4,095 of this many players.
pub(crate) const MOST_EXACT_PLAYERS: usize = 12;

pub(crate) struct Game {
    players: usize,
    /// Indexed by coalition, with bit `i` set if player `i` is in it.
    values: Vec<f64>,
}

/// Every non-empty subset of `members`, in the order in which [`Game::new`] takes their values.
pub(crate) fn subsets(members: &[usize]) -> Vec<Vec<usize>> {
    (1..1_usize << members.len())
        .map(|set| (0..members.len()).filter(|bit| set >> bit & 1 == 1).map(|bit| members[bit]).collect())
        .collect()
}

impl Game {
    pub(crate) fn new(players: usize, values: impl IntoIterator<Item = f64>) -> Self {
        Self { players, values: [0.0].into_iter().chain(values).collect() }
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_only_left_glove_gets_two_thirds() {
        let pairs = subsets(&[0, 1, 2]).into_iter().map(|set| f64::from(set.contains(&0) && set.len() > 1));
        for (share, expected) in
            Game::new(3, pairs).shapley().into_iter().zip([2.0 / 3.0, 1.0 / 6.0, 1.0 / 6.0])
        {
            assert!((share - expected).abs() < 1e-12);
        }
    }
}
