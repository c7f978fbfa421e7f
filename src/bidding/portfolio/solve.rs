//! Finding a portfolio's plan: branch and bound on tangents, then a polish on the true curves.

use super::asset::{Kind, Operation};
use super::model::Model;
use super::{Course, Holding, Plan, Portfolio, Positions, Setting};
use crate::bidding::outlook::Outlook;
use crate::error::{Error, Result};
use crate::math::linear::Outcome;
use crate::math::risk::Risk;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effort {
    Fast,
    Exact,
}

impl Effort {
    /// The relative gap to aim at, and the nodes to give up after.
    fn limits(self) -> (f64, i32) {
        match self {
            Self::Fast => (1e-3, 1),
            Self::Exact => (1e-4, 2000),
        }
    }
}

impl Portfolio<'_> {
    /// The best plan found, which is no worse than the feasible courses in `start`.
    pub(crate) fn plan(&self, start: Option<Vec<Course>>) -> Result<Plan> {
        let (gap, nodes) = self.setting.effort.limits();
        let tolerance = gap * self.hourly_turnover();
        let (model, program) = Model::build(self, None, tolerance);
        let mut solver = program.into_solver()?;
        solver.stop_at(gap, nodes)?;
        let Outcome::Solved(solution) = solver.solve()? else {
            return Err(Error::failure("the solver found no schedule within its node limit"));
        };
        let found = model.courses(&solution);
        let best = match start {
            Some(start) if self.objective(&start) > self.objective(&found) => start,
            _ => found,
        };
        let courses = self.polish(self.polish(best, tolerance / 30.0)?, tolerance / 1000.0)?;
        let objective = self.objective(&courses);
        Ok(Plan { courses, objective, upper_bound: objective.max(-solution.bound) })
    }

    /// Improves the continuous decisions of feasible courses.
    fn polish(&self, courses: Vec<Course>, tolerance: f64) -> Result<Vec<Course>> {
        let (model, program) = Model::build(self, Some(&courses), tolerance);
        let Outcome::Solved(solution) = program.into_solver()?.solve()? else { return Ok(courses) };
        let polished = model.courses(&solution);
        Ok(if self.objective(&polished) > self.objective(&courses) { polished } else { courses })
    }

    /// The scale of one hour's money for one asset, against which errors are measured.
    fn hourly_turnover(&self) -> f64 {
        let turnover = |holding: &Holding| {
            let mw = match &holding.asset.kind {
                Kind::Dispatchable(unit) => unit.max_mw,
                Kind::FlexibleLoad(load) => load.max_mw,
                Kind::Storage(storage) => storage.discharge_mw,
                Kind::Renewable(plant) => plant.max_mw,
                Kind::Contract(contract) => contract.mw,
            };
            let mut prices: Vec<f64> = self
                .futures()
                .iter()
                .flat_map(|future| future.prices[&holding.asset.bus].map(f64::abs))
                .collect();
            prices.sort_by(f64::total_cmp);
            mw.max(1e-3) * prices[prices.len() / 2].max(1.0)
        };
        self.holdings.iter().map(turnover).sum::<f64>() / self.holdings.len() as f64
    }
}

impl Setting<'_> {
    /// What holdings do once their positions are awarded and `today` is certain.
    pub(crate) fn redispatch(
        self,
        holdings: &[Holding],
        awarded: &Positions,
        today: &Outlook,
    ) -> Result<Vec<Operation>> {
        let portfolio = Portfolio {
            holdings: holdings.to_vec(),
            risk: Risk::NEUTRAL,
            setting: Setting { outlook: today, effort: Effort::Exact, ..self },
            awarded: Some(awarded),
        };
        Ok(portfolio.plan(None)?.courses.swap_remove(0).operations)
    }
}
