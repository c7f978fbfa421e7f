//! Linear expressions, over a solver's columns or over a model's numbered variables.

use super::linear::{Column, Solution};

/// Something with a place in a list of values.
pub(crate) trait Unknown: Copy {
    fn position(self) -> usize;
}

impl Unknown for Column {
    fn position(self) -> usize {
        self.index()
    }
}

impl Unknown for usize {
    fn position(self) -> usize {
        self
    }
}

/// A sum of unknowns times factors, and a constant.
#[derive(Clone)]
pub(crate) struct Expression<U = Column> {
    terms: Vec<(U, f64)>,
    pub constant: f64,
}

impl<U> Default for Expression<U> {
    fn default() -> Self {
        Self { terms: Vec::new(), constant: 0.0 }
    }
}

impl<U: Unknown> Expression<U> {
    pub(crate) fn of(unknown: U) -> Self {
        Self { terms: vec![(unknown, 1.0)], constant: 0.0 }
    }

    pub(crate) fn constant(constant: f64) -> Self {
        Self { terms: Vec::new(), constant }
    }

    pub(crate) fn add(&mut self, factor: f64, unknown: U) {
        self.terms.push((unknown, factor));
    }

    pub(crate) fn add_all(&mut self, factor: f64, other: &Self) {
        if factor != 0.0 {
            self.terms.extend(other.terms.iter().map(|&(unknown, own)| (unknown, factor * own)));
        }
        self.constant += factor * other.constant;
    }

    pub(crate) fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.add_all(factor, other);
        self
    }

    pub(crate) fn value(&self, solution: &Solution) -> f64 {
        self.at(&solution.values)
    }

    pub(crate) fn at(&self, values: &[f64]) -> f64 {
        self.constant
            + self.terms.iter().map(|&(unknown, factor)| factor * values[unknown.position()]).sum::<f64>()
    }

    pub(crate) fn as_constant(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub(crate) fn times(&self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    /// Its terms, with each unknown once.
    pub(super) fn merged(&self) -> Vec<(U, f64)> {
        let mut terms = self.terms.clone();
        terms.sort_by_key(|(unknown, _)| unknown.position());
        terms
            .chunk_by(|a, b| a.0.position() == b.0.position())
            .map(|same| (same[0].0, same.iter().map(|term| term.1).sum()))
            .collect()
    }
}
