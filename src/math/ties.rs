//! Chooses among the equally cheap solutions of a separable problem, by further costs in turn.

use super::separable::{AT_LIMIT, Optimum, Problem, Variable};
use super::span::Span;
use crate::error::Result;

/// Scales the share of a width that is in use into a cost well clear of the solver's tolerances.
pub(crate) const SHARE_COST: f64 = 100.0;
/// Marginal costs this close are equal: a hundred times the solver's tolerance, in per-unit prices.
const SAME_COST: f64 = 1e-6;

/// Gives a variable, by its index, a new marginal cost at 0 and a new slope.
pub(crate) type Preference<'a> = &'a dyn Fn(usize) -> (f64, f64);

/// The optimal values that are best by the first preference, then by the second, and so on.
pub(crate) fn break_ties(
    problem: &Problem,
    optimum: &Optimum,
    preferences: &[Preference],
) -> Result<Vec<f64>> {
    let mut values = optimum.values.clone();
    let Some((preference, later)) = preferences.split_first() else { return Ok(values) };
    let (tied, mut face) = optimal_face(problem, optimum);
    if is_a_point(&face) {
        return Ok(values);
    }
    for (variable, &index) in face.variables.iter_mut().zip(&tied) {
        (variable.cost, variable.slope) = preference(index);
    }
    let Some(preferred) = face.minimise(&vec![0.0; face.rows.len()])? else { return Ok(values) };

    let tied = &tied;
    let renumbered: Vec<_> =
        later.iter().map(|preference| move |index: usize| preference(tied[index])).collect();
    let renumbered: Vec<Preference> = renumbered.iter().map(|preference| preference as Preference).collect();
    for (&index, value) in tied.iter().zip(break_ties(&face, &preferred, &renumbered)?) {
        values[index] = value;
    }
    Ok(values)
}

/// The variables that can move at no cost, and the problem of moving them so.
fn optimal_face(problem: &Problem, optimum: &Optimum) -> (Vec<usize>, Problem) {
    let base = problem.base();
    let (same_cost, at_limit) = (SAME_COST * base.price, AT_LIMIT * base.power);
    let can_move = |variable: &Variable, value: f64| {
        let between = at_limit < value && value < variable.width - at_limit;
        variable.slope == 0.0
            && (between || (variable.cost - variable.price(&optimum.duals)).abs() <= same_cost)
    };
    let tied: Vec<usize> = (0..problem.variables.len())
        .filter(|&index| can_move(&problem.variables[index], optimum.values[index]))
        .collect();
    let mut face = Problem {
        variables: tied.iter().map(|&index| problem.variables[index].clone()).collect(),
        rows: problem.rows.clone(),
    };

    let whole = problem.activities(&optimum.values);
    let own = face.activities(&tied.iter().map(|&index| optimum.values[index]).collect::<Vec<_>>());
    for (row, (lower, upper)) in face.rows.iter_mut().enumerate() {
        (*lower, *upper) = if lower == upper || optimum.duals[row].abs() > same_cost {
            (own[row], own[row])
        } else {
            (own[row] + (*lower - whole[row]).min(0.0), own[row] + (*upper - whole[row]).max(0.0))
        };
    }
    (tied, face)
}

/// Whether the equality rows alone fix every variable: their columns are independent.
fn is_a_point(face: &Problem) -> bool {
    /// With more variables, solving the face is quicker than finding out.
    const MOST_TRIED: usize = 200;

    let equalities: Vec<usize> =
        (0..face.rows.len()).filter(|&row| face.rows[row].0 == face.rows[row].1).collect();
    let column = |variable: &Variable| {
        let mut column = vec![0.0; equalities.len()];
        for (row, weight) in &variable.weights {
            equalities.binary_search(row).into_iter().for_each(|place| column[place] = *weight);
        }
        column
    };
    let mut span = Span::default();
    face.variables.len() <= MOST_TRIED && face.variables.iter().all(|variable| span.extend(column(variable)))
}
