//! Choosing among the optimal duals of a separable problem, under further conditions on them.

use super::bounded::Bounds;
use super::linear::{Column, INFINITY, Method, Outcome, Program, Solution};
use super::model::Sum;
use super::separable::{Problem, Status};
use crate::error::Result;

/// A later goal may worsen an earlier one by this much, per unit, so that rounding leaves it feasible.
const GOAL_SLACK: f64 = 1e-9;

/// A weighted sum of the rows' duals, which must lie between two limits.
pub(crate) struct DualCondition {
    pub sum: Sum,
    pub least: f64,
    pub most: f64,
}

impl Problem {
    /// Duals that prove `values` to be the minimum within `bounds` and that meet the `conditions`, if there are any.
    ///
    /// A goal is a list of sums of duals, whose absolute values are to be least in total. Earlier goals come first.
    pub(crate) fn supporting_duals(
        &self,
        (values, bounds): (&[f64], &[Bounds]),
        conditions: &[DualCondition],
        goals: &[Vec<Sum>],
    ) -> Result<Option<Vec<f64>>> {
        let base = self.base();
        let status = |value: f64, (least, most): (f64, f64)| {
            Status::of(value / base.power, least / base.power, most / base.power).dual_range()
        };
        let mut limits: Vec<(f64, f64)> = self.variables.iter().map(|own| (0.0, own.width)).collect();
        bounds.iter().for_each(|&(index, least, most)| limits[index] = (least, most));
        let activities = self.activities(values).into_iter().zip(&self.rows);
        let mut ranges: Vec<(f64, f64)> = activities.map(|(activity, &row)| status(activity, row)).collect();

        // A variable's marginal cost less its worth at the duals has the sign that its limits allow.
        let mut rows = Vec::new();
        for ((variable, &value), limits) in self.variables.iter().zip(values).zip(limits) {
            let marginal = (variable.cost + variable.slope * value) / base.price;
            let (least, most) = status(value, limits);
            let worth = (marginal - most, marginal - least);
            match variable.weights[..] {
                // Most orders are in one row only, and so they bound its dual directly.
                [(row, 1.0)] if variable.slope == 0.0 => {
                    ranges[row] = (ranges[row].0.max(worth.0), ranges[row].1.min(worth.1))
                }
                _ => rows.push((worth, &variable.weights)),
            }
        }
        let mut program = Program::default();
        let duals: Vec<Column> = ranges
            .into_iter()
            .map(|(least, most)| program.column(0.0, least.min(most), most.max(least)))
            .collect();
        for ((least, most), weights) in rows {
            program.row(least, most, weights.iter().map(|&(row, weight)| (duals[row], weight)));
        }
        let terms = |sum: &Sum| sum.merged().into_iter().map(|(row, weight)| (duals[row], weight));
        for DualCondition { sum, least, most } in conditions {
            program.row((least - sum.constant) / base.price, (most - sum.constant) / base.price, terms(sum));
        }

        let Some(mut solution) = solve(&program, &[])? else { return Ok(None) };
        for goal in goals {
            let mut distances = Vec::new();
            for sum in goal {
                let [above, below] = [(); 2].map(|()| program.column(0.0, 0.0, INFINITY));
                let target = -sum.constant / base.price;
                program.row(target, target, terms(sum).chain([(above, -1.0), (below, 1.0)]));
                distances.extend([above, below]);
            }
            let Some(better) = solve(&program, &distances)? else { break };
            program.row(-INFINITY, better.bound + GOAL_SLACK, distances.into_iter().map(|own| (own, 1.0)));
            solution = better;
        }
        Ok(Some(duals.into_iter().map(|dual| solution.value(dual) * base.price).collect()))
    }
}

/// Minimises the sum of some columns.
fn solve(program: &Program, objective: &[Column]) -> Result<Option<Solution>> {
    for method in Method::IN_TURN {
        let mut solver = program.clone().into_solver()?.using(method)?;
        objective.iter().try_for_each(|&column| solver.set_cost(column, 1.0))?;
        match solver.solve()? {
            Outcome::Undecided => {}
            outcome => return Ok(outcome.solution()),
        }
    }
    Ok(None)
}
