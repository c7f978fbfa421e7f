//! Exact minima of separable convex quadratic costs under a few dense rows.
//!
//! A linear program over chords of the curved costs finds which limits bind. Given those, the
//! optimality conditions are linear too, and a second program solves them without approximation.
//! If they have no solution, the chords are split where the prices point, and both run again.
//! Both are simplex solves, so a value at its limit is exactly there: an interior-point answer
//! could not tell a price that is not unique from one that is.

use super::dot;
use super::linear::{Column, INFINITY, Outcome, Program, Row, Solution, Solver};
use crate::error::{Error, Result};

/// A value this near a limit is at it: ten times the solver's feasibility tolerance.
pub(crate) const AT_LIMIT: f64 = 1e-7;
/// Chords are not split finer than this difference in marginal cost, which the solver cannot see.
const FINEST_CHORD: f64 = 1e-8;
/// Each round about halves the chords in use, so this is more than a double can resolve.
const MOST_ROUNDS: usize = 200;

/// A quantity from 0 to `width` whose marginal cost is `cost + slope·value`.
#[derive(Clone)]
pub(crate) struct Variable {
    pub width: f64,
    pub cost: f64,
    pub slope: f64,
    /// Its factor in each row.
    pub weights: Vec<f64>,
}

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
enum Status {
    AtLower,
    Between,
    AtUpper,
    AtBoth,
}

impl Status {
    fn of(value: f64, lower: f64, upper: f64) -> Self {
        match (value <= lower + AT_LIMIT, value >= upper - AT_LIMIT) {
            (true, true) => Self::AtBoth,
            (true, false) => Self::AtLower,
            (false, true) => Self::AtUpper,
            (false, false) => Self::Between,
        }
    }

    /// The values that the dual of a limit in this state can take.
    fn dual_range(self) -> (f64, f64) {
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
            for (activity, weight) in activities.iter_mut().zip(&variable.weights) {
                *activity += weight * value;
            }
        }
        activities
    }

    /// The minimum, or `None` if the rows cannot be met. Of several optimal duals it takes the one
    /// that minimises `dual_costs · duals`.
    pub(crate) fn minimise(&self, dual_costs: &[f64]) -> Result<Option<Optimum>> {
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

        let mut moves = Vec::new();
        for (index, variable) in self.variables.iter().enumerate() {
            let status = active.variables[index];
            let mut terms: Vec<_> = (0..duals.len())
                .filter(|&row| active.rows[row] != Status::Between)
                .map(|row| (duals[row], -variable.weights[row]))
                .collect();
            if status == Status::Between {
                let change = program.column(0.0, -start[index], variable.width - start[index]);
                terms.push((change, variable.slope));
                moves.push((index, change));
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
            program.row(
                lower,
                upper,
                moves.iter().map(|&(index, change)| (change, self.variables[index].weights[row])),
            );
        }

        let mut solver = program.into_solver()?.precise()?;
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
        let Outcome::Solved(solution) = outcome else { return Ok(None) };
        let mut values = start.to_vec();
        for (index, change) in moves {
            values[index] = (values[index] + solution.value(change)).clamp(0.0, self.variables[index].width);
        }
        Ok(Some(Optimum { values, duals: duals.iter().map(|&dual| solution.value(dual)).collect() }))
    }
}

/// A stretch of a variable's range, priced at its mean marginal cost.
struct Chord {
    from: f64,
    to: f64,
    column: Column,
}

/// The problem with every curved cost cut into chords.
struct Chords<'a> {
    problem: &'a Problem,
    solver: Solver,
    rows: Vec<Row>,
    by_variable: Vec<Vec<Chord>>,
}

impl Variable {
    fn mean_cost(&self, from: f64, to: f64) -> f64 {
        self.cost + self.slope * (from + to) / 2.0
    }
}

impl<'a> Chords<'a> {
    fn new(problem: &'a Problem) -> Result<Self> {
        let mut program = Program::default();
        let columns: Vec<Column> = problem
            .variables
            .iter()
            .map(|variable| program.column(variable.mean_cost(0.0, variable.width), 0.0, variable.width))
            .collect();
        let mut solver = program.into_solver()?.precise()?;
        let mut rows = Vec::new();
        for (row, &(lower, upper)) in problem.rows.iter().enumerate() {
            let terms = columns
                .iter()
                .zip(&problem.variables)
                .map(|(&column, variable)| (column, variable.weights[row]));
            rows.push(solver.add_row(lower, upper, terms)?);
        }
        let by_variable = columns
            .into_iter()
            .zip(&problem.variables)
            .map(|(column, variable)| vec![Chord { from: 0.0, to: variable.width, column }])
            .collect();
        Ok(Self { problem, solver, rows, by_variable })
    }

    fn solve(&mut self) -> Result<Option<Optimum>> {
        let solution: Solution = match self.solver.solve()? {
            Outcome::Solved(solution) => solution,
            // Every variable is bounded, so a doubt between the two means infeasible.
            Outcome::Infeasible | Outcome::Unbounded => return Ok(None),
            Outcome::Undecided => return Err(Error::failure("the solver stopped without an answer")),
        };
        let values = self
            .by_variable
            .iter()
            .zip(&self.problem.variables)
            .map(|(chords, variable)| {
                chords
                    .iter()
                    .map(|chord| solution.value(chord.column))
                    .sum::<f64>()
                    .clamp(0.0, variable.width)
            })
            .collect();
        Ok(Some(Optimum { values, duals: solution.duals }))
    }

    /// Splits each curved cost where its marginal cost meets its price. False if none was left to split.
    fn split(&mut self, duals: &[f64]) -> Result<bool> {
        let mut any = false;
        for (variable, chords) in self.problem.variables.iter().zip(&mut self.by_variable) {
            if variable.slope == 0.0 {
                continue;
            }
            let at = (dot(&variable.weights, duals) - variable.cost) / variable.slope;
            let margin = (FINEST_CHORD / variable.slope).max(AT_LIMIT);
            let Some(chord) =
                chords.iter_mut().find(|chord| chord.from + margin < at && at < chord.to - margin)
            else {
                continue;
            };
            let to = std::mem::replace(&mut chord.to, at);
            self.solver.set_bounds(chord.column, 0.0, at - chord.from)?;
            self.solver.set_cost(chord.column, variable.mean_cost(chord.from, at))?;
            let terms = self.rows.iter().copied().zip(variable.weights.iter().copied());
            let column = self.solver.add_column(variable.mean_cost(at, to), 0.0, to - at, terms)?;
            chords.push(Chord { from: at, to, column });
            any = true;
        }
        Ok(any)
    }
}
