//! Square sparse linear systems, factorised once and solved many times.

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};

pub(crate) struct Factorised(Lu<usize, f64>);

impl Factorised {
    /// Factorises the matrix of `(row, column, value)` entries, adding up repeated ones.
    /// `None` if it is singular.
    pub(crate) fn new(size: usize, entries: &[(usize, usize, f64)]) -> Option<Self> {
        let triplets: Vec<_> =
            entries.iter().map(|&(row, column, value)| Triplet::new(row, column, value)).collect();
        let matrix = SparseColMat::try_new_from_triplets(size, size, &triplets).ok()?;
        let factorised = Self(matrix.sp_lu().ok()?);
        // A zero pivot is not reported; it shows in the first solve.
        factorised.solve(&vec![1.0; size]).iter().all(|value| value.is_finite()).then_some(factorised)
    }

    pub(crate) fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        let mut column = Mat::from_fn(right_side.len(), 1, |row, _| right_side[row]);
        self.0.solve_in_place(column.as_mut());
        column.col_as_slice(0).to_vec()
    }
}
