//! The equilibrium before and after a merger: the study's days are repeated until the firms have settled on them.

use serde::Serialize;

use super::examine::day_ahead_only;
use super::merger::Proposal;
use super::method::Method;
use crate::error::{Error, Result};
use crate::results::{Day, Summary, TOLERATED_REGRET};
use crate::scenario::Scenario;
use crate::sim::Simulation;

/// As for regret, a gain is a share of no less than this share of the market's energy payment.
const LEAST_SHARE_OF_PAYMENT: f64 = 0.01;
/// A smaller relative rise in price counts as none, since learners' prices vary by about so much.
pub(super) const SAME_PRICE: f64 = 0.01;

/// Where the firms end up. Amounts of money are for one round of the study's days.
#[derive(Clone, Serialize)]
pub(crate) struct Outcome {
    pub mean_price: f64,
    /// What loads pay for energy, per MWh.
    pub paid_price: f64,
    pub lerner: Option<f64>,
    pub excess_payment: f64,
    pub welfare_loss: f64,
    pub regret: f64,
    /// How far it is from what its method seeks. That is the regret, but firms that answer each other hour by
    /// hour can beat every fixed rule and still go round in a cycle, so they are held to each hour's best response.
    #[serde(skip)]
    pub gap: f64,
}

/// One method's outcomes before and after the merger.
#[derive(Clone, Serialize)]
pub(crate) struct Comparison {
    #[serde(flatten)]
    pub method: Method,
    pub before: Outcome,
    pub after: Outcome,
    /// Whether both regrets are small enough.
    pub is_equilibrium: bool,
    pub paid_price_change: f64,
    pub mean_price_change: f64,
    pub welfare_change: f64,
}

impl Comparison {
    fn new(method: Method, scenario: &Scenario, proposal: &Proposal) -> Result<Self> {
        let (before, after) = rayon::join(|| solve(scenario, &method), || solve(&proposal.merged, &method));
        let (before, after) = (before?, after?);
        Ok(Self {
            is_equilibrium: before.regret.max(after.regret) <= TOLERATED_REGRET,
            paid_price_change: after.paid_price - before.paid_price,
            mean_price_change: after.mean_price - before.mean_price,
            welfare_change: before.welfare_loss - after.welfare_loss,
            method,
            before,
            after,
        })
    }

    pub(super) fn gap(&self) -> f64 {
        self.before.gap.max(self.after.gap)
    }

    pub(crate) fn raises_price(&self) -> bool {
        self.paid_price_change > SAME_PRICE * self.before.paid_price.abs()
    }
}

/// Tries one method after another until one reaches an equilibrium on both sides of the merger, since prices
/// from two different methods could differ without any merger. Returns all that were tried, the nearest first.
pub(super) fn compare(
    scenario: &Scenario,
    proposal: &Proposal,
    methods: Vec<Method>,
) -> Result<Vec<Comparison>> {
    let mut tried: Vec<Comparison> = Vec::new();
    for method in methods {
        tried.push(Comparison::new(method, scenario, proposal)?);
        if tried.iter().any(|comparison| comparison.gap() <= TOLERATED_REGRET) {
            break;
        }
    }
    tried.sort_by(|a, b| a.gap().total_cmp(&b.gap()));
    Ok(tried)
}

pub(super) fn solve(scenario: &Scenario, method: &Method) -> Result<Outcome> {
    let mut simulation = Simulation::without_twins(&method.scenario(&day_ahead_only(scenario)))?;
    let in_search = |error: Error| error.within("in the search for an equilibrium");
    for _ in method.measured_days..method.days {
        simulation.step().map_err(in_search)?;
    }
    let unsettled = simulation.summary().clone();
    let mut hourly_regret = 0.0;
    while let Some(day) = simulation.step().map_err(in_search)? {
        hourly_regret = regret_in_hindsight(day);
    }
    let summary = simulation.summary();
    let per_round = |sum: fn(&Summary) -> f64| (sum(summary) - sum(&unsettled)) / method.measured_rounds();
    let missing = || Error::failure("the search for an equilibrium measured no prices or no regret");
    let window = summary.window.as_ref().ok_or_else(missing)?;
    let regret = summary.regret.ok_or_else(missing)?;
    Ok(Outcome {
        mean_price: window.mean_price,
        paid_price: window.paid_price.unwrap_or(window.mean_price),
        lerner: window.lerner,
        excess_payment: per_round(|summary| summary.excess_payment),
        welfare_loss: per_round(|summary| summary.welfare_loss),
        regret,
        gap: if method.is_learnt { regret } else { regret.max(hourly_regret) },
    })
}

/// The largest share that any firm would have gained by the best response to each hour. Only a run's last day has it.
fn regret_in_hindsight(day: &Day) -> f64 {
    let least = || (LEAST_SHARE_OF_PAYMENT * day.energy_payment().abs()).max(f64::MIN_POSITIVE);
    let shares =
        day.regret.iter().map(|row| (row.hindsight_profit - row.profit) / row.hindsight_profit.max(least()));
    shares.fold(0.0, f64::max)
}
