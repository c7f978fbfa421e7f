//! Exact minima of separable convex quadratic costs under linear rows.
//!
//! A linear program over chords of the curved costs finds which limits bind. Given those, the
//! optimality conditions are linear too, and a second program solves them without approximation.
//! If they have no solution, the chords are split where the prices point, and both run again.
//! Both end on a vertex, so a value at its limit is exactly there: an interior-point answer
//! could not tell a price that is not unique from one that is.

use super::chords::Chords;
use super::linear::{Column, INFINITY, Method, Outcome, Program, Solution};
use super::scale::Scale;
use crate::error::{Error, Result};

/// A value this near a limit is at it: ten times the solver's feasibility tolerance.
pub(crate) const AT_LIMIT: f64 = 1e-7;
/// Each round about halves the chords in use, so this is more than a double can resolve.
const MOST_ROUNDS: usize = 200;

/// A quantity from 0 to `width` whose marginal cost is `cost + slope·value`.
#[derive(Clone)]
pub(crate) struct Variable {
    pub width: f64,
    pub cost: f64,
    pub slope: f64,
    /// The rows that it is in, each with its factor there.
    pub weights: Vec<(usize, f64)>,
}

impl Variable {
    /// What one more of it is worth at these duals.
    pub(crate) fn price(&self, duals: &[f64]) -> f64 {
        self.weights.iter().map(|&(row, weight)| weight * duals[row]).sum()
    }
}

#[derive(Default)]
pub(crate) struct Problem {
    pub variables: Vec<Variable>,
    /// The lower and upper limit of each row.
    pub rows: Vec<(f64, f64)>,
}

pub(crate) struct Optimum {
    pub values: Vec<f64>,
    /// The cost's rise per unit of each row's limit.
    pub duals: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    AtLower,
    Between,
    AtUpper,
    AtBoth,
}

impl Status {
    pub(super) fn of(value: f64, lower: f64, upper: f64) -> Self {
        match (value <= lower + AT_LIMIT, value >= upper - AT_LIMIT) {
            (true, true) => Self::AtBoth,
            (true, false) => Self::AtLower,
            (false, true) => Self::AtUpper,
            (false, false) => Self::Between,
        }
    }

    /// The values that the dual of a limit in this state can take.
    pub(super) fn dual_range(self) -> (f64, f64) {
        match self {
            Self::AtLower => (0.0, INFINITY),
            Self::Between => (0.0, 0.0),
            Self::AtUpper => (-INFINITY, 0.0),
            Self::AtBoth => (-INFINITY, INFINITY),
        }
    }
}

/// The state of every variable and every row.
#[derive(PartialEq)]
struct ActiveSet {
    variables: Vec<Status>,
    rows: Vec<Status>,
}

impl Problem {
    pub(crate) fn activities(&self, values: &[f64]) -> Vec<f64> {
        let mut activities = vec![0.0; self.rows.len()];
        for (variable, value) in self.variables.iter().zip(values) {
            for &(row, weight) in &variable.weights {
                activities[row] += weight * value;
            }
        }
        activities
    }

    /// For each row, its variables and their factors.
    pub(super) fn by_row(&self) -> Vec<Vec<(usize, f64)>> {
        let mut rows = vec![Vec::new(); self.rows.len()];
        for (index, variable) in self.variables.iter().enumerate() {
            variable.weights.iter().for_each(|&(row, weight)| rows[row].push((index, weight)));
        }
        rows
    }

    /// The minimum, or `None` if the rows cannot be met. Of several optimal duals it takes the one
    /// that minimises `dual_costs · duals`.
    pub(crate) fn minimise(&self, dual_costs: &[f64]) -> Result<Option<Optimum>> {
        let base = self.base();
        if base == Scale::ORDINARY {
            return self.minimise_as_written(dual_costs);
        }
        let optimum = self.per_unit(base).minimise_as_written(dual_costs)?;
        Ok(optimum.map(|Optimum { values, duals }| Optimum {
            values: values.into_iter().map(|value| value * base.power).collect(),
            duals: duals.into_iter().map(|dual| dual * base.price).collect(),
        }))
    }

    fn minimise_as_written(&self, dual_costs: &[f64]) -> Result<Option<Optimum>> {
        if self.variables.is_empty() {
            let met = self.rows.iter().all(|&(lower, upper)| lower <= AT_LIMIT && upper >= -AT_LIMIT);
            return Ok(met.then(|| Optimum { values: Vec::new(), duals: vec![0.0; self.rows.len()] }));
        }
        let mut chords = Chords::new(self)?;
        let mut refuted = None;
        for _ in 0..MOST_ROUNDS {
            let Some(estimate) = chords.solve()? else { return Ok(None) };
            let active = self.active_set(&estimate.values);
            if refuted.as_ref() != Some(&active) {
                if let Some(exact) = self.solve_conditions(&estimate.values, &active, dual_costs)? {
                    // A value that lands on a limit frees its price, which may then be lower.
                    let landed = self.active_set(&exact.values);
                    if landed == active {
                        return Ok(Some(exact));
                    }
                    return Ok(self.solve_conditions(&exact.values, &landed, dual_costs)?.or(Some(exact)));
                }
                refuted = Some(active);
            }
            if !chords.split(&estimate.duals)? {
                return Ok(Some(estimate));
            }
        }
        Err(Error::failure("the solver did not converge"))
    }

    fn active_set(&self, values: &[f64]) -> ActiveSet {
        let variables = self
            .variables
            .iter()
            .zip(values)
            .map(|(variable, &value)| Status::of(value, 0.0, variable.width));
        let rows = self
            .activities(values)
            .into_iter()
            .zip(&self.rows)
            .map(|(activity, &(lower, upper))| Status::of(activity, lower, upper));
        ActiveSet { variables: variables.collect(), rows: rows.collect() }
    }

    /// Solves the optimality conditions for the duals and for the moves from `start` of the
    /// variables between their limits. `None` shows that other limits bind.
    fn solve_conditions(
        &self,
        start: &[f64],
        active: &ActiveSet,
        dual_costs: &[f64],
    ) -> Result<Option<Optimum>> {
        let mut program = Program::default();
        let duals: Vec<Column> = active
            .rows
            .iter()
            .zip(dual_costs)
            .map(|(status, &cost)| {
                let (lower, upper) = status.dual_range();
                program.column(cost, lower, upper)
            })
            .collect();

        let (mut moves, mut moves_by_row) = (Vec::new(), vec![Vec::new(); self.rows.len()]);
        for (index, variable) in self.variables.iter().enumerate() {
            let status = active.variables[index];
            let mut terms: Vec<_> = variable
                .weights
                .iter()
                .filter(|&&(row, _)| active.rows[row] != Status::Between)
                .map(|&(row, weight)| (duals[row], -weight))
                .collect();
            if status == Status::Between {
                let change = program.column(0.0, -start[index], variable.width - start[index]);
                terms.push((change, variable.slope));
                moves.push((index, change));
                variable.weights.iter().for_each(|&(row, weight)| moves_by_row[row].push((change, weight)));
            }
            let marginal = variable.cost + variable.slope * start[index];
            let (lower, upper) = status.dual_range();
            program.row(lower - marginal, upper - marginal, terms);
        }
        for (row, activity) in self.activities(start).into_iter().enumerate() {
            let (lower, upper) = match active.rows[row] {
                Status::Between => (self.rows[row].0 - activity, self.rows[row].1 - activity),
                _ => (0.0, 0.0),
            };
            program.row(lower, upper, moves_by_row[row].iter().copied());
        }

        let Some(solution) = lowest_duals(&program, &duals, active)? else { return Ok(None) };
        let mut values = start.to_vec();
        for (index, change) in moves {
            values[index] = (values[index] + solution.value(change)).clamp(0.0, self.variables[index].width);
        }
        Ok(Some(Optimum { values, duals: duals.iter().map(|&dual| solution.value(dual)).collect() }))
    }
}

/// Solves the program of the optimality conditions, whose columns `duals` carry its objective.
fn lowest_duals(program: &Program, duals: &[Column], active: &ActiveSet) -> Result<Option<Solution>> {
    for method in Method::IN_TURN {
        let mut solver = program.clone().into_solver()?.using(method)?;
        let mut outcome = solver.solve()?;
        if matches!(outcome, Outcome::Unbounded) {
            // No dual is lowest, so take the one that leans least on the one-sided rows.
            for (&dual, status) in duals.iter().zip(&active.rows) {
                let cost = match status {
                    Status::AtLower => 1.0,
                    Status::AtUpper => -1.0,
                    _ => 0.0,
                };
                solver.set_cost(dual, cost)?;
            }
            outcome = solver.solve()?;
        }
        match outcome {
            Outcome::Solved(solution) => return Ok(Some(solution)),
            Outcome::Undecided => {}
            Outcome::Infeasible | Outcome::Unbounded => break,
        }
    }
    Ok(None)
}
