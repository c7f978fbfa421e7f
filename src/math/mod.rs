//! Solvers, searches, statistics and random streams. No other module imports a solver crate.

pub(crate) mod bounded;
pub(crate) mod builder;
mod chords;
mod dense;
pub(crate) mod dive;
pub(crate) mod duals;
mod expression;
pub(crate) mod few_rows;
pub(crate) mod genetic;
pub(crate) mod interval;
pub(crate) mod linear;
pub(crate) mod mixed;
pub(crate) mod model;
mod per_unit;
pub(crate) mod random;
pub(crate) mod risk;
pub(crate) mod scale;
pub(crate) mod separable;
pub(crate) mod span;
pub(crate) mod sparse;
pub(crate) mod spread;
pub(crate) mod ties;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
