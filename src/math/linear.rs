//! Linear and mixed-integer programs, minimised by HiGHS.

use highs::{HighsModelStatus, HighsSolutionStatus, Model, RowProblem, Sense};

use super::per_unit::Bases;
use crate::error::{Error, Result};

pub(crate) use super::expression::Expression;
pub(crate) use highs::{Col as Column, Row};

pub(crate) const INFINITY: f64 = f64::INFINITY;

/// A program being written down.
#[derive(Clone, Default)]
pub(crate) struct Program {
    problem: RowProblem,
    has_integers: bool,
}

impl Program {
    pub(crate) fn column(&mut self, cost: f64, lower: f64, upper: f64) -> Column {
        self.problem.add_column(cost, lower..=upper)
    }

    pub(crate) fn columns(&self) -> usize {
        self.problem.num_cols()
    }

    pub(crate) fn rows(&self) -> usize {
        self.problem.num_rows()
    }

    pub(crate) fn binary(&mut self) -> Column {
        self.priced_binary(0.0)
    }

    pub(crate) fn priced_binary(&mut self, cost: f64) -> Column {
        self.has_integers = true;
        self.problem.add_integer_column(cost, 0.0..=1.0)
    }

    /// Adds `lower ≤ Σ factor·column ≤ upper`. A column may appear once.
    pub(crate) fn row(&mut self, lower: f64, upper: f64, terms: impl IntoIterator<Item = (Column, f64)>) {
        self.problem.add_row(lower..=upper, terms.into_iter().filter(|term| term.1 != 0.0));
    }

    /// Adds `lower ≤ expression ≤ upper`. A constant is taken to be within them.
    pub(crate) fn require(&mut self, lower: f64, upper: f64, expression: &Expression) {
        if expression.as_constant().is_none() {
            self.row(lower - expression.constant, upper - expression.constant, expression.merged());
        }
    }

    pub(crate) fn minimise(&mut self, objective: &Expression) {
        for (column, cost) in objective.merged() {
            self.problem.change_column_cost(column, cost);
        }
        // A relative gap must be measured on the whole objective.
        self.column(objective.constant, 1.0, 1.0);
    }

    pub(crate) fn into_solver(self) -> Result<Solver> {
        let mut model = self.problem.try_optimise(Sense::Minimise).map_err(refused)?;
        // One thread keeps the search, and so the answer, the same on every run.
        model.set_option("threads", 1);
        if self.has_integers {
            // In HiGHS 1.16 the rule of dual fixing can give an "optimum" that is not feasible.
            model.set_option("presolve_rule_off", 1 << 17);
        }
        Ok(Solver { model: Some(model), has_integers: self.has_integers, bases: None })
    }
}

/// A program held by the solver, which starts each solve from the last one's basis.
pub(crate) struct Solver {
    /// Absent only after a failed solve, which consumes it.
    model: Option<Model>,
    has_integers: bool,
    bases: Option<Bases>,
}

/// How to solve a linear program. Each ends on a vertex.
#[derive(Clone, Copy)]
pub(crate) enum Method {
    /// Simplex with tight tolerances and no presolve, which costs a small program more than it saves.
    Sharp,
    Usual,
    /// Interior point with crossover.
    Interior,
}

impl Method {
    /// Nearly parallel rows can stall one method, and seldom all.
    pub(crate) const IN_TURN: [Self; 3] = [Self::Sharp, Self::Usual, Self::Interior];
}

pub(crate) enum Outcome {
    Solved(Solution),
    Infeasible,
    Unbounded,
    /// The solver stopped with no answer and no proof that there is none. It cannot be used again.
    Undecided,
}

impl Outcome {
    pub(crate) fn solution(self) -> Option<Solution> {
        match self {
            Self::Solved(solution) => Some(solution),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Solution {
    pub values: Vec<f64>,
    /// The objective's rise per unit of each row's bound.
    pub duals: Vec<f64>,
    /// No solution has a lower objective.
    pub bound: f64,
}

impl Solution {
    pub(crate) fn value(&self, column: Column) -> f64 {
        self.values[column.index()]
    }
}

impl Solver {
    fn model(&mut self) -> Result<&mut Model> {
        self.model.as_mut().ok_or_else(|| refused("an earlier solve failed"))
    }

    /// For a program that was written in per-unit figures. The values and the bound of its solutions,
    /// and those that it starts from, are then in the caller's own units. Duals stay per unit.
    pub(super) fn on_bases(self, bases: Bases) -> Self {
        Self { bases: Some(bases), ..self }
    }

    pub(crate) fn using(mut self, method: Method) -> Result<Self> {
        let model = self.model()?;
        match method {
            Method::Sharp => {
                model.set_option("presolve", "off");
                model.set_option("primal_feasibility_tolerance", 1e-8);
                model.set_option("dual_feasibility_tolerance", 1e-8);
            }
            Method::Usual => {}
            Method::Interior => model.set_option("solver", "ipx"),
        }
        Ok(self)
    }

    /// Ends branching at a relative gap or after a number of nodes.
    pub(crate) fn branch_until(&mut self, gap: f64, nodes: u32) -> Result<()> {
        let model = self.model()?;
        model.set_option("mip_rel_gap", gap);
        model.set_option("mip_max_nodes", i32::try_from(nodes).unwrap_or(i32::MAX));
        Ok(())
    }

    /// Keeps few cuts, and leaves out the hunt for any feasible point at all, which is slow and finds poor ones.
    pub(crate) fn limit_cuts_and_heuristics(&mut self) -> Result<()> {
        let model = self.model()?;
        model.set_option("mip_heuristic_run_feasibility_jump", false);
        model.set_option("mip_allow_cut_separation_at_nodes", false);
        model.set_option("mip_pool_soft_limit", 200);
        Ok(())
    }

    /// Ends branching likewise, for a caller who brings a good start: no time goes into restarts, nested
    /// searches for one, or long trials before each branch.
    pub(crate) fn stop_at(&mut self, gap: f64, nodes: i32) -> Result<()> {
        self.branch_until(gap, nodes.unsigned_abs())?;
        let model = self.model()?;
        model.set_option("mip_pscost_minreliable", 1);
        for option in [
            "mip_allow_restart",
            "mip_heuristic_run_rins",
            "mip_heuristic_run_rens",
            "mip_heuristic_run_root_reduced_cost",
        ] {
            model.set_option(option, false);
        }
        Ok(())
    }

    /// Gives branching a feasible solution to begin from.
    pub(crate) fn start_from(&mut self, solution: &Solution) -> Result<()> {
        let mut values = solution.values.clone();
        if let Some(bases) = &self.bases {
            values.iter_mut().zip(&bases.variables).for_each(|(value, base)| *value /= base);
        }
        self.model()?.try_set_solution(Some(&values), None, None, None).map_err(refused)
    }

    pub(crate) fn add_row(
        &mut self,
        lower: f64,
        upper: f64,
        terms: impl IntoIterator<Item = (Column, f64)>,
    ) -> Result<Row> {
        let terms = terms.into_iter().filter(|term| term.1 != 0.0);
        self.model()?.try_add_row(lower..=upper, terms).map_err(refused)
    }

    pub(crate) fn add_column(
        &mut self,
        cost: f64,
        lower: f64,
        upper: f64,
        terms: impl IntoIterator<Item = (Row, f64)>,
    ) -> Result<Column> {
        let terms = terms.into_iter().filter(|term| term.1 != 0.0);
        self.model()?.try_add_column(cost, lower..=upper, terms).map_err(refused)
    }

    pub(crate) fn set_cost(&mut self, column: Column, cost: f64) -> Result<()> {
        self.model()?.change_column_cost(column, cost);
        Ok(())
    }

    pub(crate) fn set_bounds(&mut self, column: Column, lower: f64, upper: f64) -> Result<()> {
        self.model()?.change_column_bounds(column, lower..=upper);
        Ok(())
    }

    pub(crate) fn solve(&mut self) -> Result<Outcome> {
        let model = self.model.take().ok_or_else(|| refused("an earlier solve failed"))?;
        let Ok(solved) = model.try_solve() else { return Ok(Outcome::Undecided) };
        let has_answer = match solved.status() {
            HighsModelStatus::Optimal => true,
            // The node limit is reported as a solution limit.
            HighsModelStatus::ReachedSolutionLimit => {
                solved.primal_solution_status() == HighsSolutionStatus::Feasible
            }
            _ => false,
        };
        let outcome = match solved.status() {
            _ if has_answer => {
                let solution = solved.get_solution();
                let bound = if self.has_integers {
                    solved.double_info_value(c"mip_dual_bound").map_err(refused)?
                } else {
                    solved.objective_value()
                };
                let mut found = Solution {
                    values: solution.columns().to_vec(),
                    duals: solution.dual_rows().to_vec(),
                    bound,
                };
                if let Some(bases) = &self.bases {
                    found.values.iter_mut().zip(&bases.variables).for_each(|(value, base)| *value *= base);
                    found.bound *= bases.money;
                }
                Outcome::Solved(found)
            }
            HighsModelStatus::Infeasible => Outcome::Infeasible,
            HighsModelStatus::Unbounded | HighsModelStatus::UnboundedOrInfeasible => Outcome::Unbounded,
            _ => Outcome::Undecided,
        };
        self.model = Some(solved.into());
        Ok(outcome)
    }
}

fn refused(cause: impl std::fmt::Debug) -> Error {
    Error::failure(format_args!(
        "the solver failed ({cause:?}); look for figures of extreme size in the input"
    ))
}
