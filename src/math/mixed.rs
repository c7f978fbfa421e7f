//! Searching a linear [`Model`] for whole values of its binaries, which follow each other in time.
//!
//! A tight relaxation is whole nearly everywhere. A dive rounds the rest, and small searches then
//! improve one stretch of time after another. Their work adds up, where that of one search over
//! all would multiply. Such a search comes last, and is the only one to raise the bound.

use super::dive::{Choice, Dive, WHOLE};
use super::linear::{Column, Method, Outcome, Program, Solution, Solver};
use super::model::{Model, Sum};
use super::per_unit::Bases;
use super::separable::Variable;
use crate::error::{Error, Result};

/// The hours in a stretch. The dive fixes one binary at a time in each run of this many steps.
const STRETCH: usize = 6;
/// A stretch's search frees binaries this many steps from a fraction or a switch, and as far into the next stretch.
const REACH: usize = 2;
const STRETCH_NODES: i32 = 50;
const STRETCH_SHARE_OF_GAP: f64 = 0.1;
/// Too much switched on costs a little, and too little may cost the price cap.
const ROUNDS_UP_FROM: f64 = 0.3;
/// Unless told otherwise, the last search gets so many nodes if there are at most so many choices.
const USUAL_NODES: u32 = 200;
const FEW_CHOICES: usize = 500;
/// With more, it gets a few if the gap is so wide that rounding must have left something short.
const FEW_NODES: u32 = 20;
const WIDE_GAP: f64 = 0.05;

/// When a search ends. Neither rule looks at the clock, so the answer is the same on every run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MipLimits {
    /// The share of the cost by which a better answer may be missed.
    pub gap: f64,
    /// For the last search. With 0 that is made only if nothing else finds an answer.
    pub nodes: Option<u32>,
}

/// What a search found, and what it proved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MipBound {
    pub cost: f64,
    /// No answer costs less.
    pub lower_bound: f64,
}

impl MipBound {
    pub(crate) fn gap(self) -> f64 {
        /// Where the cost is next to nothing, a difference is measured against this share of the bound.
        const LEAST_SHARE_OF_BOUND: f64 = 1e-6;
        /// A smaller difference, in money, is rounding in any unit.
        const NO_DIFFERENCE: f64 = 1e-11;

        let difference = self.cost - self.lower_bound;
        if difference <= NO_DIFFERENCE {
            return 0.0;
        }
        difference / self.cost.abs().max(LEAST_SHARE_OF_BOUND * self.lower_bound.abs())
    }

    /// Whether the search ran out of nodes before it reached its gap.
    pub(crate) fn falls_short_of(self, search: MipLimits) -> bool {
        /// The solver's own absolute gap, and its rounding.
        const ROUNDING: f64 = 2e-6;

        self.gap() > search.gap + ROUNDING
    }
}

impl Model {
    fn mip_bound(&self, found: &Solution, lower_bound: f64) -> MipBound {
        let cost =
            self.problem.variables.iter().zip(&found.values).map(|(variable, value)| variable.cost * value);
        MipBound { cost: self.constant + cost.sum::<f64>(), lower_bound }
    }

    /// Whether an answer meets the rows, which the solver's presolve can lose sight of.
    fn holds(&self, found: &Solution) -> bool {
        /// A hundred times the solver's tolerance, per unit.
        const BREACH: f64 = 1e-4;

        let breach = BREACH * Bases::of(&self.problem).power;
        let activities = self.problem.activities(&found.values);
        activities
            .iter()
            .zip(&self.problem.rows)
            .all(|(activity, (lower, upper))| (lower - breach..=upper + breach).contains(activity))
    }

    fn solver(&self, is_whole: bool) -> Result<(Solver, Vec<Column>)> {
        let (mut program, bases) = (Program::default(), Bases::of(&self.problem));
        let column = |(index, variable): (usize, &Variable)| {
            if is_whole && self.binaries.binary_search(&index).is_ok() {
                program.priced_binary(variable.cost / bases.money)
            } else {
                let base = bases.variables[index];
                program.column(variable.cost * base / bases.money, 0.0, variable.width / base)
            }
        };
        let columns: Vec<Column> = self.problem.variables.iter().enumerate().map(column).collect();
        // A relative gap must be measured on the whole cost.
        program.column(self.constant / bases.money, 1.0, 1.0);
        for (&(lower, upper), terms) in self.problem.rows.iter().zip(self.problem.by_row()) {
            let base = bases.of_row(&terms);
            program.row(lower / base, upper / base, bases.terms(terms, base, &columns));
        }
        Ok((program.into_solver()?.on_bases(bases), columns))
    }

    /// Each binary of the sequences: its sequence, its step and its index.
    fn choices(&self) -> impl Iterator<Item = (&[Sum], usize, usize)> {
        self.sequences.iter().flat_map(|sequence| {
            sequence.iter().enumerate().flat_map(move |(step, sum)| {
                sum.merged().into_iter().map(move |(index, _)| (&sequence[..], step, index))
            })
        })
    }

    /// A whole answer made better, stretch by stretch.
    pub(crate) fn improve(
        &self,
        mut best: Solution,
        relaxed: &Solution,
        search: MipLimits,
    ) -> Result<Solution> {
        let stretch = STRETCH * self.steps_per_hour.unwrap_or(1);
        for first in (1..self.sequences.first().map_or(0, Vec::len)).step_by(stretch) {
            let cost = self.mip_bound(&best, relaxed.bound);
            if cost.gap() <= search.gap {
                break;
            }
            let is_free = |sequence: &[Sum], step: usize| {
                let is_in_doubt = |step: usize| {
                    [relaxed, &best].into_iter().any(|solution| {
                        let (before, now) =
                            (sequence[step - 1].value(solution), sequence[step].value(solution));
                        (now - now.round()).abs() > WHOLE || (now - before).abs() > WHOLE
                    })
                };
                (first..first + stretch + REACH).contains(&step)
                    && (step.saturating_sub(REACH).max(1)..sequence.len().min(step + REACH + 1))
                        .any(is_in_doubt)
            };
            let fixed: Vec<usize> = self
                .choices()
                .filter(|&(sequence, step, _)| !is_free(sequence, step))
                .map(|(.., index)| index)
                .collect();
            if fixed.len() == self.choices().count() {
                continue;
            }
            let (mut solver, columns) = self.solver(true)?;
            fixed.into_iter().try_for_each(|index| {
                solver.set_bounds(columns[index], best.values[index].round(), best.values[index].round())
            })?;
            solver.stop_at(STRETCH_SHARE_OF_GAP * search.gap, STRETCH_NODES)?;
            solver.limit_cuts_and_heuristics()?;
            solver.start_from(&best)?;
            if let Some(better) = solver
                .solve()?
                .solution()
                .filter(|found| self.mip_bound(found, 0.0).cost < cost.cost && self.holds(found))
            {
                best = better;
            }
        }
        Ok(best)
    }

    /// The last search, with all binaries free. `None` if there is no whole answer.
    pub(crate) fn finish(
        &self,
        start: Option<Solution>,
        relaxed: &Solution,
        search: MipLimits,
    ) -> Result<Option<(Vec<f64>, MipBound)>> {
        let proven = |found: Solution, bound: f64| {
            let mip_bound = self.mip_bound(&found, bound.max(relaxed.bound));
            Ok(Some((found.values, mip_bound)))
        };
        let is_wide =
            start.as_ref().is_some_and(|start| self.mip_bound(start, relaxed.bound).gap() > WIDE_GAP);
        let nodes = search.nodes.unwrap_or(if self.choices().count() <= FEW_CHOICES {
            USUAL_NODES
        } else {
            u32::from(is_wide) * FEW_NODES
        });
        let start = match start {
            Some(start) if nodes == 0 || self.mip_bound(&start, relaxed.bound).gap() <= search.gap => {
                return proven(start, relaxed.bound);
            }
            start => start,
        };
        let (mut solver, _) = self.solver(true)?;
        solver.branch_until(search.gap, if nodes == 0 { USUAL_NODES } else { nodes })?;
        if let Some(start) = &start {
            solver.limit_cuts_and_heuristics()?;
            solver.start_from(start)?;
        }
        match (solver.solve()?, start) {
            (Outcome::Solved(found), _) if self.holds(&found) => {
                let bound = found.bound;
                proven(found, bound)
            }
            (_, Some(start)) => proven(start, relaxed.bound),
            (Outcome::Solved(_), None) => answer(Outcome::Undecided).map(|_| None),
            (outcome, None) => answer(outcome).map(|_| None),
        }
    }
}

/// A model without the rule that binaries are whole. It follows the model as that gains rows.
#[derive(Default)]
pub(crate) struct Relaxation {
    /// With its columns, and how many of the model's rows it has.
    solver: Option<(Solver, Vec<Column>, usize)>,
}

impl Relaxation {
    /// `None` if the rows cannot be met.
    pub(crate) fn solve(&mut self, model: &Model) -> Result<Option<Solution>> {
        let rows = &model.problem.rows;
        let (mut solver, columns) = match self.solver.take() {
            None => model.solver(false)?,
            Some((mut solver, columns, known)) => {
                // More rows of limits change neither the variables nor the balances, and so not the bases.
                let bases = Bases::of(&model.problem);
                for (&(lower, upper), terms) in rows.iter().zip(model.problem.by_row()).skip(known) {
                    let base = bases.of_row(&terms);
                    solver.add_row(lower / base, upper / base, bases.terms(terms, base, &columns))?;
                }
                (solver, columns)
            }
        };
        match solver.solve()? {
            Outcome::Undecided => answer(model.solver(false)?.0.using(Method::Interior)?.solve()?),
            outcome => {
                self.solver = Some((solver, columns, rows.len()));
                answer(outcome)
            }
        }
    }

    /// A whole answer near the last solution, if rounding finds one.
    pub(crate) fn dive(&mut self, model: &Model, relaxed: &Solution) -> Result<Option<Solution>> {
        let Some((solver, columns, rows)) = self.solver.take() else { return Ok(None) };
        let choice = |(_, step, index): (_, usize, usize)| Choice {
            column: columns[index],
            cluster: (step - 1) / STRETCH,
            hint: false,
            separates: None,
        };
        let choices: Vec<Choice> = model.choices().map(choice).collect();
        let mut dive = Dive::new(solver, &choices);
        dive.rounds_up_from = ROUNDS_UP_FROM;
        dive.descend(relaxed.clone())?;
        let found = dive.best.take();
        self.solver = dive.into_solver().map(|solver| (solver, columns, rows));
        Ok(found)
    }
}

fn answer(outcome: Outcome) -> Result<Option<Solution>> {
    match outcome {
        Outcome::Undecided => {
            Err(Error::failure("the solver stopped without an answer; allow it more nodes"))
        }
        // Every variable is bounded, so a doubt between infeasible and unbounded means the first.
        outcome => Ok(outcome.solution()),
    }
}
