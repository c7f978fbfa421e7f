//! A separable problem that is solved many times, with other bounds on a few of its variables.

use super::linear::{Column, Method, Outcome, Program, Solver};
use super::scale::Scale;
use super::separable::{Optimum, Problem, Variable};
use crate::error::{Error, Result};

/// A curved cost is replaced by its tangents at the ends of so many equal parts.
const TANGENT_PARTS: usize = 24;

/// A variable's position, with its least and its greatest value.
pub(crate) type Bounds = (usize, f64, f64);

/// The problem as a linear program, which the solver restarts from its last basis. Tangents lie below
/// a curved cost, so the program's minimum is a lower bound on the problem's.
pub(crate) struct LinearBound {
    program: Program,
    solver: Solver,
    base: Scale,
    /// For each variable, the columns that it is the sum of.
    columns: Vec<Vec<Column>>,
}

impl LinearBound {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        let (base, mut program) = (problem.base(), Program::default());
        let problem = problem.per_unit(base);
        let mut add = |&Variable { width, cost, slope, .. }: &Variable| {
            if slope == 0.0 {
                return vec![program.column(cost, 0.0, width)];
            }
            let part = width / TANGENT_PARTS as f64;
            let tangent = |point: usize| {
                let reach = if point == 0 || point == TANGENT_PARTS { part / 2.0 } else { part };
                program.column(cost + slope * part * point as f64, 0.0, reach)
            };
            (0..=TANGENT_PARTS).map(tangent).collect()
        };
        let columns: Vec<Vec<Column>> = problem.variables.iter().map(&mut add).collect();
        for (&(lower, upper), terms) in problem.rows.iter().zip(problem.by_row()) {
            let parts = |(index, weight): (usize, f64)| columns[index].iter().map(move |&own| (own, weight));
            program.row(lower, upper, terms.into_iter().flat_map(parts));
        }
        Ok(Self { solver: program.clone().into_solver()?.using(Method::Sharp)?, program, base, columns })
    }

    /// The minimum and its cost, or `None` if the rows cannot be met. The bounded variables must have linear costs.
    pub(crate) fn minimise(&mut self, bounds: &[Bounds]) -> Result<Option<(Optimum, f64)>> {
        let Scale { price, power } = self.base;
        for next_method in Method::IN_TURN {
            for &(index, least, most) in bounds {
                self.solver.set_bounds(self.columns[index][0], least / power, most / power)?;
            }
            let solution = match self.solver.solve()? {
                Outcome::Solved(solution) => solution,
                Outcome::Infeasible | Outcome::Unbounded => return Ok(None),
                Outcome::Undecided => {
                    self.solver = self.program.clone().into_solver()?.using(next_method)?;
                    continue;
                }
            };
            let value =
                |parts: &Vec<Column>| power * parts.iter().map(|&own| solution.value(own)).sum::<f64>();
            let optimum = Optimum {
                values: self.columns.iter().map(value).collect(),
                duals: solution.duals.iter().map(|dual| dual * price).collect(),
            };
            return Ok(Some((optimum, solution.bound * price * power)));
        }
        Err(Error::failure(
            "the solver stopped without an answer; look for figures of extreme size in the input",
        ))
    }
}

impl Problem {
    pub(crate) fn is_linear(&self) -> bool {
        self.variables.iter().all(|variable| variable.slope == 0.0)
    }

    pub(crate) fn cost(&self, values: &[f64]) -> f64 {
        let cost = |(own, value): (&Variable, &f64)| value * (own.cost + own.slope * value / 2.0);
        self.variables.iter().zip(values).map(cost).sum()
    }

    /// The exact minimum within these bounds, which are on variables with linear costs.
    pub(crate) fn minimise_within(&self, bounds: &[Bounds]) -> Result<Option<Optimum>> {
        let mut shifted = Self { variables: self.variables.clone(), rows: self.rows.clone() };
        for &(index, least, most) in bounds {
            shifted.variables[index].width = most - least;
            for &(row, weight) in &self.variables[index].weights {
                let (lower, upper) = shifted.rows[row];
                shifted.rows[row] = (lower - weight * least, upper - weight * least);
            }
        }
        let mut optimum = shifted.minimise(&vec![0.0; self.rows.len()])?;
        if let Some(optimum) = &mut optimum {
            bounds.iter().for_each(|&(index, least, _)| optimum.values[index] += least);
        }
        Ok(optimum)
    }
}
