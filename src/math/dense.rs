//! Dense linear systems.

use faer::Mat;
use faer::linalg::solvers::Solve;

/// Solves a square system by LU factorisation with partial pivoting. `None` if the solution is not finite.
pub(super) fn solve(
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
    right_side: impl Fn(usize) -> f64,
) -> Option<Vec<f64>> {
    let mut solution: Vec<f64> = (0..size).map(right_side).collect();
    let column = faer::MatMut::from_column_major_slice_mut(&mut solution, size, 1);
    Mat::from_fn(size, size, entry).partial_piv_lu().solve_in_place(column);
    Some(solution).filter(|solution| solution.iter().all(|value| value.is_finite()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dot;
    use crate::math::random::Stream;

    #[test]
    fn a_system_with_zeros_on_its_diagonal_gives_back_what_it_was_made_from() {
        let mut stream = Stream::from_bits(1);
        for size in 2..16 {
            let mut draw = |is_zero: bool| if is_zero { 0.0 } else { stream.below(1000) as f64 - 499.5 };
            let rows: Vec<Vec<f64>> =
                (0..size).map(|row| (0..size).map(|column| draw(row == column)).collect()).collect();
            let wanted: Vec<f64> = (0..size).map(|_| draw(false)).collect();
            let found = solve(size, |row, column| rows[row][column], |row| dot(&rows[row], &wanted)).unwrap();
            assert!(found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-8), "{found:?} {wanted:?}");
        }
    }

    #[test]
    fn a_singular_system_has_no_solution() {
        assert_eq!(solve(2, |_, _| 1.0, |row| row as f64), None);
    }
}
