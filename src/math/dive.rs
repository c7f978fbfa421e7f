//! Rounding a linear relaxation by fixing choices and solving again from the last basis.
//!
//! For a relaxation that is nearly whole this takes a few short solves, where a mixed-integer
//! solver would spend far longer on presolve and cuts.

use std::collections::BTreeMap;

use super::linear::{Column, INFINITY, Outcome, Solution, Solver};
use crate::error::Result;

/// A value this near 0 or 1 is whole.
pub(super) const WHOLE: f64 = 1e-6;

/// A column that must end at 0 or 1.
pub(crate) struct Choice {
    pub column: Column,
    /// Choices of different clusters bear little on each other, so one of each is fixed at a time.
    pub cluster: usize,

    /// Its value in a solution known from elsewhere.
    pub hint: bool,
    /// Its one purpose may be to keep two columns from both being above zero.
    pub separates: Option<[Column; 2]>,
}

impl Choice {
    fn is_open(&self, solution: &Solution) -> bool {
        let value = solution.value(self.column);
        WHOLE < value
            && value < 1.0 - WHOLE
            && self
                .separates
                .is_none_or(|columns| columns.iter().all(|&column| solution.value(column) > WHOLE))
    }
}

pub(crate) struct Dive<'a> {
    solver: Option<Solver>,
    choices: &'a [Choice],
    /// A choice is first tried at 1 from this value on.
    pub rounds_up_from: f64,
    /// The best solution with no choice open. Its `bound` is its objective.
    pub best: Option<Solution>,
}

impl<'a> Dive<'a> {
    pub(crate) fn new(solver: Solver, choices: &'a [Choice]) -> Self {
        Self { solver: Some(solver), choices, rounds_up_from: 0.5, best: None }
    }

    /// With every choice free again. `None` if it has failed.
    pub(crate) fn into_solver(self) -> Option<Solver> {
        self.solver
    }

    /// `Err` holds what is then known of the objective: infinite if infeasible, or else nothing.
    fn solve(&mut self) -> Result<Result<Solution, f64>> {
        Ok(match self.solver.as_mut().map(Solver::solve).transpose()? {
            Some(Outcome::Solved(solution)) => Ok(solution),
            Some(Outcome::Infeasible) => Err(INFINITY),
            _ => {
                self.solver = None;
                Err(-INFINITY)
            }
        })
    }

    fn set(&mut self, choice: usize, value: Option<bool>) -> Result<()> {
        let (lower, upper) = value.map_or((0.0, 1.0), |value| (f64::from(value), f64::from(value)));
        self.solver
            .as_mut()
            .map_or(Ok(()), |solver| solver.set_bounds(self.choices[choice].column, lower, upper))
    }

    fn offer(&mut self, solution: Solution) {
        if self.best.as_ref().is_none_or(|best| solution.bound < best.bound) {
            self.best = Some(solution);
        }
    }

    /// Whether nothing with this bound can beat the best by more than the relative `gap`.
    fn is_settled(&self, bound: f64, gap: f64) -> bool {
        self.best.as_ref().is_some_and(|best| best.bound - bound <= gap * best.bound.abs())
    }

    /// Tries every choice at its hint.
    pub(crate) fn follow_hints(&mut self) -> Result<()> {
        let all = 0..self.choices.len();
        all.clone().try_for_each(|choice| self.set(choice, Some(self.choices[choice].hint)))?;
        if let Ok(solution) = self.solve()? {
            self.offer(solution);
        }
        all.into_iter().try_for_each(|choice| self.set(choice, None))
    }

    /// The relaxation's solution, with no choice fixed.
    pub(crate) fn relax(&mut self) -> Result<Option<Solution>> {
        Ok(self.solve()?.ok())
    }

    /// The open choices, those nearest to 1 first.
    pub(crate) fn open(&self, solution: &Solution) -> Vec<usize> {
        let value = |&choice: &usize| solution.value(self.choices[choice].column);
        let mut open: Vec<usize> =
            (0..self.choices.len()).filter(|&choice| self.choices[choice].is_open(solution)).collect();
        open.sort_by(|a, b| value(b).total_cmp(&value(a)));
        open
    }

    /// Rounds the highest open choice of each cluster until none is open, and frees them again.
    pub(crate) fn descend(&mut self, mut solution: Solution) -> Result<()> {
        let mut fixed = Vec::new();
        loop {
            let open = self.open(&solution);
            let Some(&highest) = open.first() else {
                self.offer(solution);
                break;
            };
            let rounded =
                |choice: usize| (choice, solution.value(self.choices[choice].column) >= self.rounds_up_from);
            let by_cluster: BTreeMap<usize, usize> =
                open.iter().rev().map(|&choice| (self.choices[choice].cluster, choice)).collect();
            let alone = rounded(highest);
            let attempts =
                [by_cluster.into_values().map(rounded).collect(), vec![alone], vec![(highest, !alone.1)]];
            let Some(next) = self.first_feasible(attempts, &mut fixed)? else { break };
            solution = next;
        }
        fixed.into_iter().try_for_each(|choice| self.set(choice, None))
    }

    fn first_feasible(
        &mut self,
        attempts: [Vec<(usize, bool)>; 3],
        fixed: &mut Vec<usize>,
    ) -> Result<Option<Solution>> {
        for attempt in attempts {
            attempt.iter().try_for_each(|&(choice, value)| self.set(choice, Some(value)))?;
            if let Ok(solution) = self.solve()? {
                fixed.extend(attempt.iter().map(|&(choice, _)| choice));
                return Ok(Some(solution));
            }
            attempt.iter().try_for_each(|&(choice, _)| self.set(choice, None))?;
        }
        Ok(None)
    }

    /// Tries both values of one choice after another, the more promising first, until the best is
    /// within `gap` or the `solves` are used up. Returns a bound that no solution passes.
    pub(crate) fn backtrack(&mut self, solution: Solution, gap: f64, solves: &mut usize) -> Result<f64> {
        let bound = solution.bound;
        let open = self.open(&solution);

        let doubt = |&choice: &usize| (solution.value(self.choices[choice].column) - 0.5).abs();
        let Some(choice) = open.into_iter().min_by(|a, b| doubt(a).total_cmp(&doubt(b))) else {
            self.offer(solution);
            return Ok(bound);
        };
        if *solves < 2 || self.is_settled(bound, gap) {
            return Ok(bound);
        }
        *solves -= 2;
        let mut branches = Vec::new();
        for value in [false, true] {
            self.set(choice, Some(value))?;
            branches.push((value, self.solve()?));
        }
        let bound_of = |branch: &Result<Solution, f64>| {
            branch.as_ref().map_or_else(|&bound| bound, |solution| solution.bound)
        };
        branches.sort_by(|a, b| bound_of(&a.1).total_cmp(&bound_of(&b.1)));
        let mut least = INFINITY;
        for (value, branch) in branches {
            self.set(choice, Some(value))?;
            least = least.min(match branch {
                Ok(below) => self.backtrack(below, gap, solves)?,
                Err(bound) => bound,
            });
        }
        self.set(choice, None)?;
        Ok(least.max(bound))
    }
}
