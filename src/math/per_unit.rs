//! A separable problem in per-unit figures, since the solver's tolerances are absolute.
//!
//! The bases are powers of two, so that the conversion is exact in both directions.

use super::scale::{Scale, largest_size};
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
        let balances = self.rows.iter().filter(|(lower, upper)| lower == upper).map(|&(lower, _)| lower);
        Scale {
            price: base_for(largest_size(costs), HIGHEST_COST),
            power: base_for(largest_size(balances), (0.0, LARGEST_BALANCE)),
        }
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
