//! A separable problem as a linear program, with its curved costs cut into ever finer chords.

use super::linear::{Column, INFINITY, Method, Outcome, Program, Row, Solver};
use super::separable::{AT_LIMIT, Optimum, Problem, Variable};
use crate::error::{Error, Result};

/// Chords are not split finer than this difference in marginal cost, which the solver cannot see.
const FINEST_CHORD: f64 = 1e-8;

/// A stretch of a variable's range, priced at its mean marginal cost.
struct Chord {
    from: f64,
    to: f64,
    column: Column,
}

/// The problem with every curved cost cut into chords.
pub(super) struct Chords<'a> {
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
    /// One chord for each variable.
    pub(super) fn new(problem: &'a Problem) -> Result<Self> {
        Self::over(
            problem,
            problem.variables.iter().map(|variable| vec![(0.0, variable.width)]).collect(),
            Method::Sharp,
        )
    }

    fn over(problem: &'a Problem, stretches: Vec<Vec<(f64, f64)>>, method: Method) -> Result<Self> {
        let mut program = Program::default();
        let by_variable: Vec<Vec<Chord>> = problem
            .variables
            .iter()
            .zip(stretches)
            .map(|(variable, stretches)| {
                let chord = |(from, to)| Chord {
                    from,
                    to,
                    column: program.column(variable.mean_cost(from, to), 0.0, to - from),
                };
                stretches.into_iter().map(chord).collect()
            })
            .collect();
        let mut rows = Vec::new();
        let mut solver = program.into_solver()?.using(method)?;
        for (&(lower, upper), members) in problem.rows.iter().zip(problem.by_row()) {
            let terms = members.into_iter().flat_map(|(index, weight)| {
                by_variable[index].iter().map(move |chord| (chord.column, weight))
            });
            rows.push(solver.add_row(lower, upper, terms)?);
        }
        Ok(Self { problem, solver, rows, by_variable })
    }

    /// The minimum over the chords, or `None` if the rows cannot be met.
    pub(super) fn solve(&mut self) -> Result<Option<Optimum>> {
        let mut methods = Method::IN_TURN[1..].iter();
        let solution = loop {
            match (self.solver.solve()?, methods.next()) {
                (Outcome::Solved(solution), _) => break solution,
                // Every variable is bounded, so a doubt between the two means infeasible.
                (Outcome::Infeasible | Outcome::Unbounded, _) => return Ok(None),
                (Outcome::Undecided, Some(&method)) => {
                    let stretches = self
                        .by_variable
                        .iter()
                        .map(|chords| chords.iter().map(|chord| (chord.from, chord.to)).collect());
                    *self = Self::over(self.problem, stretches.collect(), method)?;
                }
                (Outcome::Undecided, None) if is_infeasible(self.problem)? => return Ok(None),
                (Outcome::Undecided, None) => {
                    return Err(Error::failure("the solver stopped without an answer"));
                }
            }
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
    pub(super) fn split(&mut self, duals: &[f64]) -> Result<bool> {
        let mut any = false;
        for (variable, chords) in self.problem.variables.iter().zip(&mut self.by_variable) {
            if variable.slope == 0.0 {
                continue;
            }
            let at = (variable.price(duals) - variable.cost) / variable.slope;
            let margin = (FINEST_CHORD / variable.slope).max(AT_LIMIT);
            let Some(chord) =
                chords.iter_mut().find(|chord| chord.from + margin < at && at < chord.to - margin)
            else {
                continue;
            };
            let to = std::mem::replace(&mut chord.to, at);
            self.solver.set_bounds(chord.column, 0.0, at - chord.from)?;
            self.solver.set_cost(chord.column, variable.mean_cost(chord.from, at))?;
            let terms = variable.weights.iter().map(|&(row, weight)| (self.rows[row], weight));
            let column = self.solver.add_column(variable.mean_cost(at, to), 0.0, to - at, terms)?;
            chords.push(Chord { from: at, to, column });
            any = true;
        }
        Ok(any)
    }
}

/// Whether the rows must be broken. The least breach always exists, so it can be found where a
/// direct proof of infeasibility fails.
fn is_infeasible(problem: &Problem) -> Result<bool> {
    let mut program = Program::default();
    let columns: Vec<Column> =
        problem.variables.iter().map(|variable| program.column(0.0, 0.0, variable.width)).collect();
    for (&(lower, upper), members) in problem.rows.iter().zip(problem.by_row()) {
        let breaches = [1.0, -1.0].map(|sign| (program.column(1.0, 0.0, INFINITY), sign));
        let terms = members.into_iter().map(|(index, weight)| (columns[index], weight));
        program.row(lower, upper, terms.chain(breaches));
    }
    Ok(matches!(program.into_solver()?.solve()?, Outcome::Solved(least) if least.bound > AT_LIMIT))
}
