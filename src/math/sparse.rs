//! Square sparse linear systems, factorised once and solved many times.

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{Argsort, Pair, SparseColMat, SymbolicSparseColMat};

/// Where a matrix has its entries, analysed once for all matrices that have them there.
pub(crate) struct Pattern {
    structure: SymbolicSparseColMat<usize>,
    order: Argsort<usize>,
    analysis: SymbolicLu<usize>,
}

impl Pattern {
    /// Of `(row, column, _)` entries, which may repeat.
    pub(crate) fn new(size: usize, entries: &[(usize, usize, f64)]) -> Option<Self> {
        let places: Vec<_> = entries.iter().map(|&(row, column, _)| Pair::new(row, column)).collect();
        let (structure, order) = SymbolicSparseColMat::try_new_from_indices(size, size, &places).ok()?;
        let analysis = SymbolicLu::try_new(structure.as_ref()).ok()?;
        Some(Self { structure, order, analysis })
    }

    /// Factorises entries that come in the pattern's order, adding up repeated ones. A zero pivot
    /// is not reported: it shows as a solution that is not finite.
    pub(crate) fn factorise(&self, entries: &[(usize, usize, f64)]) -> Option<Factorised> {
        let values: Vec<f64> = entries.iter().map(|entry| entry.2).collect();
        let matrix = SparseColMat::new_from_argsort(self.structure.clone(), &self.order, &values).ok()?;
        Lu::try_new_with_symbolic(self.analysis.clone(), matrix.as_ref()).ok().map(Factorised)
    }
}

pub(crate) struct Factorised(Lu<usize, f64>);

impl Factorised {
    /// Factorises the matrix of `(row, column, value)` entries. `None` if it is singular.
    pub(crate) fn new(size: usize, entries: &[(usize, usize, f64)]) -> Option<Self> {
        let factorised = Pattern::new(size, entries)?.factorise(entries)?;
        factorised.solve(&vec![1.0; size]).iter().all(|value| value.is_finite()).then_some(factorised)
    }

    pub(crate) fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        let mut column = Mat::from_fn(right_side.len(), 1, |row, _| right_side[row]);
        self.0.solve_in_place(column.as_mut());
        column.col_as_slice(0).to_vec()
    }
}
