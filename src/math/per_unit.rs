//! Separable problems and mixed-integer models in per-unit figures, since the solver's tolerances are absolute.
//!
//! The bases are powers of two, so that the conversion is exact in both directions.

use super::linear::Column;
use super::scale::{Scale, largest_size, median_size};
use super::separable::{Problem, Variable};

/// The factor between one base and the next.
const STEP: f64 = 1024.0;
/// The highest marginal cost, which is mostly the price cap, is brought into this range. Below it
/// the solver takes different costs for equal, and above it rounding outgrows the solver's tolerance.
const HIGHEST_COST: (f64, f64) = (20.0, 2e6);
/// The largest balance is brought below this, for the second of those reasons. A small one is left as
/// it is, because it may be nothing but the rounding of a sum of zero.
const LARGEST_BALANCE: f64 = 5e4;
/// A highest cost that is still too low after so many steps is rounding.
const MOST_STEPS: usize = 3;

impl Problem {
    /// The base price and base power that the solver's figures are multiples of. Both are 1 for an ordinary problem.
    pub(super) fn base(&self) -> Scale {
        let costs = self.variables.iter().flat_map(|own| [own.cost, own.cost + own.slope * own.width]);
        Scale {
            price: base_for(largest_size(costs), HIGHEST_COST),
            power: base_for(self.largest_balance(), (0.0, LARGEST_BALANCE)),
        }
    }

    fn largest_balance(&self) -> f64 {
        largest_size(self.rows.iter().filter(|(lower, upper)| lower == upper).map(|&(lower, _)| lower))
    }

    pub(super) fn per_unit(&self, base: Scale) -> Self {
        let variable = |own: &Variable| Variable {
            width: own.width / base.power,
            cost: own.cost / base.price,
            slope: own.slope * base.power / base.price,
            weights: own.weights.clone(),
        };
        Self {
            variables: self.variables.iter().map(variable).collect(),
            rows: self.rows.iter().map(|(lower, upper)| (lower / base.power, upper / base.power)).collect(),
        }
    }
}

/// What the solver's figures for a mixed-integer model are multiples of.
pub(super) struct Bases {
    /// By variable: the base power, or 1 for one that runs from 0 to 1, such as a binary or a start.
    pub variables: Vec<f64>,
    pub power: f64,
    pub money: f64,
}

impl Bases {
    pub(super) fn of(problem: &Problem) -> Self {
        /// The load is brought into this range. Branching takes 1e-6 MW for nothing, which at the
        /// price cap would decide the commitment of a smaller system.
        const LOAD: (f64, f64) = (10.0, 2e5);

        let powers = || problem.variables.iter().filter(|own| own.width != 1.0);
        let load = problem.largest_balance().max(median_size(powers().map(|own| own.width)));
        let power = base_for(load, LOAD);
        Self {
            variables: problem
                .variables
                .iter()
                .map(|own| if own.width == 1.0 { 1.0 } else { power })
                .collect(),
            power,
            money: power * base_for(largest_size(powers().map(|own| own.cost)), HIGHEST_COST),
        }
    }

    /// The base of a row with these terms. It is in MW if any of its variables is.
    pub(super) fn of_row(&self, terms: &[(usize, f64)]) -> f64 {
        if terms.iter().all(|&(index, _)| self.variables[index] == 1.0) { 1.0 } else { self.power }
    }

    /// The terms of a row with this base, per unit.
    pub(super) fn terms(
        &self,
        terms: Vec<(usize, f64)>,
        base: f64,
        columns: &[Column],
    ) -> Vec<(Column, f64)> {
        terms
            .into_iter()
            .map(|(index, weight)| (columns[index], weight * self.variables[index] / base))
            .collect()
    }
}

fn base_for(size: f64, (least, most): (f64, f64)) -> f64 {
    let mut base = 1.0;
    for _ in 0..MOST_STEPS {
        if size / base > most {
            base *= STEP;
        } else if size > 0.0 && size / base < least {
            base /= STEP;
        }
    }
    base
}
