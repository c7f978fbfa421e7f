//! The steps of the search for a plan. Each offers courses, which count at their true objective.

use std::ops::Range;

use super::model::Model;
use super::rules::Scope;
use super::{Course, Plan, Portfolio, Setting};
use crate::error::{Error, Result};
use crate::math::dive::Dive;
use crate::math::linear::{Method, Program, Solution};
use crate::time::Intervals;
use crate::units::HOURS;

/// The error allowed in an hour of a curved cost, as a share of an asset's hourly turnover: while
/// searching, for the exact bound, and in each round of polish.
const SEARCH_ERROR: f64 = 5e-4;
const BOUND_ERROR: f64 = 5e-5;
const POLISH_ERRORS: [f64; 3] = [1e-5, 1e-6, 1e-8];

/// A program with fewer columns is solved so quickly that backtracking beats searching windows.
pub(super) const SMALL_COLUMNS: usize = 1000;
/// Rounding takes about one solve for each fractional choice. If those times the program's columns
/// pass this, a dive over intervals shorter than an hour takes many times as long as an hourly one.
const MOST_ROUNDING_WORK: usize = 1_000_000;
/// Backtracking stops when its solves times the program's columns reach this.
const BACKTRACKING_WORK: usize = 15_000;
/// Power is free for this many hours on each side of a window, so ramped assets can follow.
const WINDOW_MARGIN: usize = 2;
const WINDOW_NODES: i32 = 100;
/// Branching on the whole day stops when its nodes times the square of (columns times choices) reach this.
const BRANCHING_WORK: f64 = 6e15;
const MOST_NODES: f64 = 5000.0;
/// Beyond this many columns, even the first node of the whole day takes minutes.
const MOST_BRANCHING_COLUMNS: usize = 15_000;
/// Beating the start by less than this share is polish, not a better plan, and would read as a surplus.
const POLISH_NOISE: f64 = 2e-6;

struct Found {
    objective: f64,
    courses: Vec<Course>,
}

pub(super) struct PlanSearch<'a> {
    portfolio: &'a Portfolio<'a>,
    /// The relative gap that ends it.
    gap: f64,
    turnover: f64,
    start: Option<Found>,
    best: Option<Found>,
    /// No schedule has a greater objective.
    bound: f64,
    /// The one holding whose choices the present step may change, if it may not change all.
    open_holding: Option<usize>,
    /// Whether the dive met any yes-or-no choice.
    has_choices: bool,
}

impl<'a> PlanSearch<'a> {
    pub(super) fn new(portfolio: &'a Portfolio<'a>, gap: f64, start: Option<Vec<Course>>) -> Self {
        let found = |courses: &Vec<Course>| Found {
            objective: portfolio.objective(courses),
            courses: courses.clone(),
        };
        Self {
            portfolio,
            gap,
            turnover: portfolio.hourly_turnover(),
            best: start.as_ref().map(found),
            start: start.as_ref().map(found),
            bound: f64::INFINITY,
            open_holding: None,
            has_choices: true,
        }
    }

    /// Keeps the courses if they are the best so far.
    pub(super) fn offer(&mut self, courses: Vec<Course>) {
        let objective = self.portfolio.objective(&courses);
        if self.best.as_ref().is_none_or(|best| objective > best.objective) {
            self.best = Some(Found { objective, courses });
        }
    }

    /// That of the best courses so far.
    pub(super) fn objective(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.objective)
    }

    pub(super) fn has_no_plan(&self) -> bool {
        self.best.is_none()
    }

    fn is_within(&self, gap: f64) -> bool {
        self.best.as_ref().is_some_and(|best| self.bound - best.objective <= gap * best.objective.abs())
    }

    /// Whether the bound is no further off than tangents can put it over a day.
    fn is_within_error_of_pieces(&self) -> bool {
        let error = SEARCH_ERROR * self.turnover * HOURS as f64;
        self.best.as_ref().is_some_and(|best| self.bound - best.objective <= 2.0 * error)
    }

    /// The program in which these hours' choices are open, around the best courses.
    fn build(&self, choices: Range<usize>, is_whole: bool, error: f64) -> (Model<'a>, Program) {
        let power = if choices.is_empty() {
            0..HOURS
        } else {
            choices.start.saturating_sub(WINDOW_MARGIN)..choices.end + WINDOW_MARGIN
        };
        let scope =
            Scope { holding: self.open_holding, choices, power, is_whole, tolerance: error * self.turnover };
        Model::build(self.portfolio, &scope, self.best.as_ref().map(|best| best.courses.as_slice()))
    }

    /// Rounds the relaxation, which also gives a bound. Returns the program's number of columns.
    pub(super) fn dive(&mut self) -> Result<usize> {
        let (model, program) = self.build(0..HOURS, false, SEARCH_ERROR);
        let columns = program.columns();
        self.has_choices = !model.choices.is_empty();
        let mut solves = if columns < SMALL_COLUMNS { BACKTRACKING_WORK / columns } else { 0 };
        for method in Method::IN_TURN {
            let mut dive = Dive::new(program.clone().into_solver()?.using(method)?, &model.choices);
            if let Some(root) = dive.relax()? {
                let is_slow = dive.open(&root).len() * columns > MOST_ROUNDING_WORK;
                if is_slow && self.dive_with_hourly_switching()? {
                    self.bound = -root.bound;
                    break;
                }
                dive.descend(root.clone())?;
                self.bound = -dive.backtrack(root, self.gap / 2.0, &mut solves)?;
                dive.best.into_iter().for_each(|solution| self.offer(model.courses(&solution)));
                break;
            }
        }
        Ok(columns)
    }

    /// Dives with units and calls switched only on the hour. Returns whether that is a smaller program, and gave courses.
    fn dive_with_hourly_switching(&mut self) -> Result<bool> {
        let setting = self.portfolio.setting;
        if setting.switching.longer_of(setting.outlook.intervals) == Intervals::HOURLY {
            return Ok(false);
        }
        let setting = Setting { switching: Intervals::HOURLY, ..setting };
        let hourly = Portfolio { setting, ..self.portfolio.clone() };
        let mut search = PlanSearch::new(&hourly, self.gap, None);
        search.dive()?;
        Ok(search.best.map(|found| self.offer(found.courses)).is_some())
    }

    /// Branches on the choices of a few hours, with the rest of the day as it is.
    pub(super) fn branch_within(&mut self, hours: Range<usize>) -> Result<()> {
        // A price maker's gap is mostly that of the straight pieces, which no branching closes.
        let is_in_vain =
            self.portfolio.residual().is_some() && (!self.has_choices || self.is_within_error_of_pieces());
        if !self.has_no_plan() && !is_in_vain {
            self.branch_on(hours, SEARCH_ERROR, |_, _| Some(WINDOW_NODES))?;
        }
        Ok(())
    }

    /// Branches on the whole day's choices of one holding, with those of the others as they are.
    pub(super) fn branch_on_holding(&mut self, holding: usize) -> Result<()> {
        self.open_holding = Some(holding);
        let result = self.branch_within(0..HOURS);
        self.open_holding = None;
        result
    }

    /// Branches on the whole day, which lowers the bound.
    pub(super) fn branch(&mut self) -> Result<()> {
        let nodes = |columns: usize, choices: usize| {
            (columns <= MOST_BRANCHING_COLUMNS).then(|| {
                (BRANCHING_WORK / (columns as f64 * choices as f64).powi(2)).clamp(1.0, MOST_NODES) as i32
            })
        };
        if let Some(bound) = self.branch_on(0..HOURS, BOUND_ERROR, nodes)? {
            self.bound = self.bound.min(bound);
        }
        POLISH_ERRORS[1..].iter().try_for_each(|&error| self.polish_to(error))
    }

    /// Returns the bound reached within these hours, if any. `nodes` limits a program of a given size.
    fn branch_on(
        &mut self,
        hours: Range<usize>,
        error: f64,
        nodes: impl Fn(usize, usize) -> Option<i32>,
    ) -> Result<Option<f64>> {
        if self.is_within(self.gap) {
            return Ok(None);
        }
        let (relaxed, relaxation) = self.build(hours.clone(), false, error);
        let Some(nodes) = nodes(relaxation.columns(), relaxed.choices.len()) else { return Ok(None) };
        let mut dive = Dive::new(relaxation.into_solver()?.using(Method::Sharp)?, &relaxed.choices);
        dive.follow_hints()?;
        let step_gap = self.gap / 3.0;
        let solution = match (dive.relax()?, dive.best) {
            // The relaxation shows that there is too little to gain.
            (Some(root), Some(start)) if start.bound - root.bound <= step_gap * start.bound.abs() => {
                Some(Solution { bound: root.bound, ..start })
            }
            (_, start) => {
                let (_, program) = self.build(hours, true, error);
                let mut solver = program.into_solver()?;
                solver.stop_at(step_gap, nodes)?;
                start.iter().try_for_each(|start| solver.start_from(start))?;
                solver.solve()?.solution()
            }
        };
        let Some(solution) = solution else { return Ok(None) };
        // The courses come from tangents, so they are judged only after a polish.
        let courses = relaxed.courses(&solution);
        let may_differ =
            |best: &Found| self.portfolio.residual().is_some() || !have_same_choices(&best.courses, &courses);
        if self.best.as_ref().is_none_or(may_differ) {
            let mut trial = PlanSearch::new(self.portfolio, self.gap, Some(courses));
            trial.polish()?;
            trial.best.into_iter().for_each(|found| self.offer(found.courses));
        }
        Ok(Some(-solution.bound))
    }

    /// Improves the best courses' continuous decisions.
    pub(super) fn polish(&mut self) -> Result<()> {
        self.polish_to(POLISH_ERRORS[0])
    }

    /// A price maker's profit is flat around its optimum, but its rivals' is not. So its quantities are
    /// refined even where its own objective is within the gap.
    pub(super) fn polish_finely(&mut self) -> Result<()> {
        POLISH_ERRORS.iter().try_for_each(|&error| self.polish_to(error))
    }

    fn polish_to(&mut self, error: f64) -> Result<()> {
        if self.has_no_plan() || self.is_within(error / 100.0) {
            return Ok(());
        }
        let (model, program) = self.build(0..0, false, error);
        if let Some(solution) = program.into_solver()?.using(Method::Sharp)?.solve()?.solution() {
            self.offer(model.courses(&solution));
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Plan> {
        let best = self.best.filter(|_| self.bound.is_finite()).ok_or_else(|| {
            Error::failure("the solver found no schedule; look for figures of extreme size in the input")
        })?;
        let upper_bound = self.bound.max(best.objective);
        let Found { objective, courses } = self
            .start
            .filter(|start| best.objective - start.objective <= POLISH_NOISE * start.objective.abs())
            .unwrap_or(best);
        Ok(Plan { courses, objective, upper_bound })
    }
}

/// Whether the same assets are on, and inject or draw, in the same intervals.
fn have_same_choices(a: &[Course], b: &[Course]) -> bool {
    let mut pairs = a.iter().zip(b).flat_map(|(a, b)| a.operations.iter().zip(&b.operations));
    pairs.all(|(a, b)| a.on == b.on && a.mw.iter().zip(&b.mw).all(|(&a, &b)| (a < 0.0) == (b < 0.0)))
}
