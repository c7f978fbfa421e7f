//! The least core and the nucleolus, by linear programs that lower the largest excess.

use super::game::Game;
use crate::error::{Error, Result};
use crate::math::linear::{Column, INFINITY, Method, Outcome, Program};
use crate::math::span::Span;

/// The duals of a round sum to 1, and one above this is no rounding.
const POSITIVE_DUAL: f64 = 1e-7;

/// A game with each player's own value taken out, scaled to about 1. Surpluses are small beside
/// values, and would otherwise drown in the solver's tolerances.
struct Normalised {
    game: Game,
    alone: Vec<f64>,
    scale: f64,
}

struct Round {
    allocations: Vec<f64>,
    largest_excess: f64,
    /// Coalitions with a positive dual, which have that excess in every optimum.
    tight: Vec<usize>,
}

impl Normalised {
    fn of(game: &Game) -> Self {
        let alone: Vec<f64> = (0..game.players).map(|player| game.values[1 << player]).collect();
        let surpluses: Vec<f64> = (1..game.values.len()).map(|set| game.excess(set, &alone)).collect();
        let scale = surpluses.iter().fold(f64::MIN_POSITIVE, |largest, surplus| largest.max(surplus.abs()));
        Self { game: Game::new(game.players, surpluses.iter().map(|surplus| surplus / scale)), alone, scale }
    }

    fn grand(&self) -> (usize, f64) {
        let all = self.game.values.len() - 1;
        (all, self.game.values[all])
    }

    fn members(&self, set: usize) -> Vec<f64> {
        (0..self.game.players).map(|player| (set >> player & 1) as f64).collect()
    }

    /// Lowers the largest excess of the `free` coalitions, while the `fixed` ones keep their sums
    /// and no player gets less than `least`.
    fn round(&self, free: &[usize], fixed: &[(usize, f64)], least: f64) -> Result<Round> {
        let mut program = Program::default();
        let shares: Vec<Column> =
            (0..self.game.players).map(|_| program.column(0.0, least, INFINITY)).collect();
        let excess = program.column(1.0, -INFINITY, INFINITY);
        let sum = |set: usize| shares.iter().copied().zip(self.members(set));
        for &set in free {
            program.row(self.game.values[set], INFINITY, sum(set).chain([(excess, 1.0)]));
        }
        for &(set, total) in fixed {
            program.row(total, total, sum(set));
        }
        let Outcome::Solved(solution) = program.into_solver()?.using(Method::Sharp)?.solve()? else {
            return Err(Error::failure("the solver found no least core"));
        };
        Ok(Round {
            allocations: shares.iter().map(|&share| solution.value(share)).collect(),
            largest_excess: solution.value(excess),
            tight: free
                .iter()
                .zip(&solution.duals)
                .filter(|&(_, &dual)| dual > POSITIVE_DUAL)
                .map(|(&set, _)| set)
                .collect(),
        })
    }
}

impl Game {
    /// The smallest largest excess over proper coalitions: positive if the core is empty, and
    /// negative if it has an interior. `None` for one player.
    pub(crate) fn least_core_epsilon(&self) -> Result<Option<f64>> {
        let (normalised, proper) = (Normalised::of(self), self.proper().collect::<Vec<_>>());
        (!proper.is_empty())
            .then(|| {
                Ok(normalised.round(&proper, &[normalised.grand()], -INFINITY)?.largest_excess
                    * normalised.scale)
            })
            .transpose()
    }

    /// The allocation whose excesses, largest first, are least (Schmeidler, 1969). It gives no
    /// player less than its own value, unless the whole is worth less than their sum.
    pub(crate) fn nucleolus(&self) -> Result<Vec<f64>> {
        let normalised = Normalised::of(self);
        let (all, surplus) = normalised.grand();
        let least =
            if surplus * normalised.scale >= -self.tolerance() { surplus.min(0.0) } else { -INFINITY };
        let (mut free, mut fixed): (Vec<usize>, _) = (self.proper().collect(), vec![(all, surplus)]);
        let mut span = Span::default();
        span.extend(normalised.members(all));
        let mut allocations = vec![surplus];
        // Each round fixes a coalition outside the span, so there are fewer rounds than players.
        for _ in 1..self.players {
            if free.is_empty() {
                break;
            }
            let round = normalised.round(&free, &fixed, least)?;
            allocations = round.allocations;
            for set in round.tight.into_iter().filter(|&set| span.extend(normalised.members(set))) {
                fixed.push((set, normalised.game.values[set] - normalised.game.excess(set, &allocations)));
            }
            free.retain(|&set| !span.holds(normalised.members(set)));
        }
        Ok(allocations
            .iter()
            .zip(&normalised.alone)
            .map(|(share, alone)| alone + share * normalised.scale)
            .collect())
    }
}
