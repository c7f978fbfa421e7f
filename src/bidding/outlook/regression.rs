//! Ridge regression that is fitted as its observations come in, and that forgets old ones.

use serde::{Deserialize, Serialize};

use crate::math::sparse::Factorised;

/// The normal equations of a weighted least-squares fit.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Regression {
    /// The weighted sums of the products of each two features, row by row.
    cross_products: Vec<f64>,
    /// The weighted sums of each feature times the target.
    moments: Vec<f64>,
}

impl Regression {
    /// Multiplies the weight of all observations so far by `share`.
    pub(super) fn discount(&mut self, share: f64) {
        self.cross_products.iter_mut().chain(&mut self.moments).for_each(|sum| *sum *= share);
    }

    pub(super) fn observe(&mut self, features: &[f64], target: f64, weight: f64) {
        let size = features.len();
        if self.moments.len() != size {
            *self = Self { cross_products: vec![0.0; size * size], moments: vec![0.0; size] };
        }
        for (index, feature) in features.iter().enumerate() {
            self.moments[index] += weight * feature * target;
            for (sum, other) in self.cross_products[index * size..].iter_mut().zip(features) {
                *sum += weight * feature * other;
            }
        }
    }

    /// Those that minimise the weighted squared error plus `penalty` times their own squares.
    /// There are none before the first observation.
    pub(super) fn coefficients(&self, penalty: f64) -> Vec<f64> {
        let size = self.moments.len();
        if self.moments.iter().all(|&moment| moment == 0.0) {
            return vec![0.0; size];
        }
        let entry = |(index, &sum): (usize, &f64)| {
            let (row, column) = (index / size, index % size);
            (row, column, if row == column { sum + penalty } else { sum })
        };
        let entries: Vec<_> = self.cross_products.iter().enumerate().map(entry).collect();
        Factorised::new(size, &entries).map_or(vec![0.0; size], |factorised| factorised.solve(&self.moments))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_penalty_as_large_as_the_evidence_halves_a_coefficient() {
        let mut regression = Regression::default();
        regression.observe(&[2.0, 0.0], 6.0, 2.0);
        regression.discount(0.5);
        regression.observe(&[0.0, 1.0], -5.0, 1.0);
        // 12 / (4 + 4) and -5 / (1 + 4).
        assert_eq!(regression.coefficients(4.0), [1.5, -1.0]);
    }
}
