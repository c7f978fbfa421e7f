//! A separable problem written down as sums, in which some variables may have to be 0 or 1.

use super::expression::Expression;
use super::separable::{Problem, Variable};

pub(crate) type Sum = Expression<usize>;

#[derive(Default)]
pub(crate) struct Model {
    pub problem: Problem,
    /// The part of the cost that no variable moves.
    pub constant: f64,
    /// The variables that must be 0 or 1, in rising order.
    pub binaries: Vec<usize>,
    /// Binaries and constants that follow each other in time, each list from a constant on. They settle all other binaries.
    pub sequences: Vec<Vec<Sum>>,
    /// How many steps of a sequence make an hour, if they are shorter than that.
    pub steps_per_hour: Option<usize>,
}

impl Model {
    /// A quantity from 0 to `width`, with a marginal cost of `cost + slope·value`. Without width it is just 0.
    pub(crate) fn variable(&mut self, width: f64, cost: f64, slope: f64) -> Sum {
        if width <= 0.0 {
            return Sum::default();
        }
        self.problem.variables.push(Variable { width, cost, slope, weights: Vec::new() });
        Sum::of(self.problem.variables.len() - 1)
    }

    pub(crate) fn binary(&mut self) -> Sum {
        self.binaries.push(self.problem.variables.len());
        self.variable(1.0, 0.0, 0.0)
    }

    /// Adds `price·sum` to the cost.
    pub(crate) fn charge(&mut self, price: f64, sum: &Sum) {
        self.constant += price * sum.constant;
        sum.merged()
            .into_iter()
            .for_each(|(index, factor)| self.problem.variables[index].cost += price * factor);
    }

    /// Adds the row `lower ≤ sum ≤ upper`, and returns its index.
    pub(crate) fn row(&mut self, lower: f64, upper: f64, sum: &Sum) -> usize {
        /// Smaller factors are what is left where others cancel.
        const NO_FACTOR: f64 = 2e-9;

        let row = self.problem.rows.len();
        self.problem.rows.push((lower - sum.constant, upper - sum.constant));
        for (index, factor) in sum.merged().into_iter().filter(|term| term.1.abs() > NO_FACTOR) {
            self.problem.variables[index].weights.push((row, factor));
        }
        row
    }

    /// Holds `sum` to `limit`, unless the variables' widths do. A constant is taken to be within it.
    pub(crate) fn at_most(&mut self, sum: &Sum, limit: &Sum) {
        /// A sum of widths may pass its true value by this much.
        const ROUNDING: f64 = 1e-10;

        let excess = sum.clone().plus(-1.0, limit);
        let most = |(index, factor): (usize, f64)| factor.max(0.0) * self.problem.variables[index].width;
        if excess.as_constant().is_none()
            && excess.constant + excess.merged().into_iter().map(most).sum::<f64>() > ROUNDING
        {
            self.row(f64::NEG_INFINITY, 0.0, &excess);
        }
    }

    /// How far a lone variable could rise from `values` within its width and its upper limits, given the rows' `activities`.
    pub(crate) fn room(&self, variable: &Sum, values: &[f64], activities: &[f64]) -> f64 {
        let room = |(index, _): (usize, f64)| {
            let Variable { width, weights, .. } = &self.problem.variables[index];
            let slacks = weights
                .iter()
                .filter(|term| term.1 > 0.0)
                .map(|&(row, weight)| (self.problem.rows[row].1 - activities[row]) / weight);
            slacks.fold(width - values[index], f64::min).max(0.0)
        };
        variable.merged().into_iter().map(room).sum()
    }
}
