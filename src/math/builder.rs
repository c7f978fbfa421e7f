//! What a formulation needs of the program that it is written into.
//!
//! The ISO's clearing is a separable [`Model`] and a portfolio's plan is a linear [`Program`]. The
//! rows of storage and of commitment are written once, against this trait, and serve both.

pub(crate) use super::expression::{Expression, Unknown};
use super::linear::{Column, INFINITY, Program};
use super::model::{Model, Sum};

pub(crate) trait Builder<U: Unknown> {
    /// A new variable without cost, or a constant if the bounds leave no choice.
    fn add_variable(&mut self, lower: f64, upper: f64) -> Expression<U>;

    /// A new variable that must be 0 or 1.
    fn add_binary(&mut self) -> Expression<U>;

    /// Requires `lower ≤ expression ≤ upper`.
    fn add_row(&mut self, lower: f64, upper: f64, expression: &Expression<U>);

    /// Requires `expression ≤ limit`. A row that cannot bind may be left out.
    fn add_at_most(&mut self, expression: &Expression<U>, limit: &Expression<U>);
}

impl Builder<usize> for Model {
    fn add_variable(&mut self, lower: f64, upper: f64) -> Sum {
        Sum::constant(lower).plus(1.0, &self.variable(upper - lower, 0.0, 0.0))
    }

    fn add_binary(&mut self) -> Sum {
        self.binary()
    }

    fn add_row(&mut self, lower: f64, upper: f64, expression: &Sum) {
        self.row(lower, upper, expression);
    }

    fn add_at_most(&mut self, expression: &Sum, limit: &Sum) {
        self.at_most(expression, limit);
    }
}

impl Builder<Column> for Program {
    fn add_variable(&mut self, lower: f64, upper: f64) -> Expression {
        if lower < upper {
            Expression::of(self.column(0.0, lower, upper))
        } else {
            Expression::constant(upper)
        }
    }

    fn add_binary(&mut self) -> Expression {
        Expression::of(self.binary())
    }

    fn add_row(&mut self, lower: f64, upper: f64, expression: &Expression) {
        self.require(lower, upper, expression);
    }

    fn add_at_most(&mut self, expression: &Expression, limit: &Expression) {
        self.require(-INFINITY, 0.0, &expression.clone().plus(-1.0, limit));
    }
}
