//! Expected profit against CVaR as the weight of risk rises, for each player and for all together.

use rayon::prelude::*;

use super::day::StudyDay;
use crate::bidding::portfolio::valuation::{Plans, Valuation};
use crate::bidding::portfolio::{Plan, Portfolio, Setting};
use crate::coalition::{Group, Values};
use crate::error::Result;
use crate::math::risk::Risk;

const BETAS: [f64; 12] = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 1.0];

pub(super) const COLUMNS: [&str; 6] =
    ["coalition", "beta", "expected_profit", "cvar", "objective", "upper_bound"];
pub(super) type Point = (String, f64, f64, f64, f64, f64);

/// `known` has every group's plan at the scenario's own `beta`.
pub(super) fn trace(day: &StudyDay, known: &Valuation, setting: Setting) -> Result<Vec<Point>> {
    let everyone: Group = (0..day.players.len()).collect();
    let groups: Vec<Group> = everyone.iter().map(|&player| vec![player]).chain([everyone.clone()]).collect();
    let own = day.scenario.planning.risk;
    let mut betas = [&BETAS[..], &[own.beta]].concat();
    betas.sort_by(f64::total_cmp);
    betas.dedup();

    let plan_groups = |&beta: &f64| -> Result<Vec<Plan>> {
        let mut plans = Plans::default();
        let mut valuation = Valuation::new(&day.players, Risk { beta, ..own }, setting, 0.0, &mut plans);
        let source =
            if beta == own.beta { known } else { valuation.prepare(&groups).map(|()| &valuation)? };
        Ok(groups.iter().map(|group| source.plan(group).clone()).collect())
    };
    let by_beta: Vec<Vec<Plan>> = betas.par_iter().map(plan_groups).collect::<Result<_>>()?;

    let mut points = Vec::new();
    for (index, group) in groups.iter().enumerate() {
        let portfolio: Portfolio = known.portfolio(group);
        let found: Vec<(f64, f64)> =
            by_beta.iter().map(|plans| portfolio.mean_and_cvar(&plans[index].courses)).collect();
        // Each weight takes the best of the plans found for any, so the frontier never bends back.
        for (&beta, plans) in betas.iter().zip(&by_beta) {
            let objective = |(mean, cvar): (f64, f64)| (1.0 - beta) * mean + beta * cvar;
            let rank = |&point: &(f64, f64)| objective(point) + 1e-9 * (point.0 + point.1);
            let (mean, cvar) =
                found.iter().copied().max_by(|a, b| rank(a).total_cmp(&rank(b))).unwrap_or_default();
            let objective = objective((mean, cvar));
            points.push((
                day.scenario.coalitions.name(group),
                beta,
                mean,
                cvar,
                objective,
                plans[index].upper_bound.max(objective),
            ));
        }
    }
    Ok(points)
}
