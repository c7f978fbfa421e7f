//! The days of the study as the scenario bids it, at true cost, and with each firm's best response.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;

use super::shares::Shares;
use super::{Findings, Response, Standing};
use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::markup::Markup;
use crate::bidding::strategy::Arena;
use crate::error::Result;
use crate::market::design::PriceRule;
use crate::results::{Day, LocalPowerRow, Summary};
use crate::scenario::{OutlookSource, Scenario};
use crate::sim::Simulation;
use crate::time::Intervals;
use crate::units::{BusId, Hourly, Market, Mw};

/// A smaller rise in profit is rounding.
const NO_GAIN: f64 = 1e-6;
/// Where a best response's copy of the market is not exact, these are tried too until one loses.
const MARKUPS: [f64; 8] = [0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 9.0, 99.0];

/// The day-ahead injections that a best response expects of portfolios and stores, by bus.
type Schedules = [(Arc<str>, BusId, Hourly<Mw>)];

/// Runs a fork of `eve` in which firms bid as in `scenario`, and shows `observe` each day.
fn simulate(
    eve: &Simulation,
    (scenario, days): (&Scenario, u32),
    expected: &Schedules,
    mut observe: impl FnMut(&Day),
) -> Result<Summary> {
    let mut simulation = eve.fork_alone(Arc::new(scenario.clone()))?;
    simulation.expect_schedules(expected.to_vec());
    for _ in 0..days {
        simulation.step()?.into_iter().for_each(&mut observe);
    }
    Ok(simulation.summary().clone())
}

/// In a run a best response expects yesterday's schedules. The study's first day has no yesterday, so it
/// takes those of the same day at true cost.
fn schedules(scenario: &Scenario, day: &Day) -> Vec<(Arc<str>, BusId, Hourly<Mw>)> {
    let mut by_actor: BTreeMap<(&str, u32), Hourly<Mw>> = BTreeMap::new();
    let rows = day.dispatch.iter().filter(|row| row.market == Market::DayAhead);
    for row in rows.filter(|row| ["portfolio", "storage"].contains(&row.kind)) {
        by_actor.entry((&row.actor, row.bus)).or_default()[row.hour as usize - 1] +=
            Mw(row.mw * f64::from(row.minutes) / 60.0);
    }
    by_actor
        .into_iter()
        .filter_map(|((actor, bus), mw)| Some((actor.into(), scenario.bus(bus)?, mw)))
        .collect()
}

/// The scenario without the markets that have no bearing on its day-ahead market.
pub(super) fn day_ahead_only(scenario: &Scenario) -> Scenario {
    let mut scenario = scenario.clone();
    (scenario.reactive, scenario.monitor) = (None, Default::default());
    // The auction sets retailers' incentives and generation, and so their day-ahead load.
    scenario.capacity.is_on &= !scenario.retailers.is_empty();
    // Without real time a portfolio could not follow the award on a curve, and would plan for the
    // forecast weather in place of the outlook's.
    let has_outlook_file = matches!(scenario.planning.outlook, OutlookSource::File(_));
    if !scenario.owners.iter().any(|owner| owner.offers_curve || has_outlook_file) {
        scenario.rules = scenario.rules.without_real_time();
    }
    scenario
}

/// The market with every firm at true cost, from which one firm at a time deviates.
struct Competitive {
    /// The world before the first day, which every trial is a fork of.
    eve: Simulation,
    scenario: Scenario,
    days: u32,
    summary: Summary,
    schedules: Vec<(Arc<str>, BusId, Hourly<Mw>)>,
    /// Whether stores or portfolios would move from those schedules if the price rose.
    schedules_respond: bool,
    /// Whether the market has more in it than a best response's copy, which clears single hours.
    copy_is_inexact: bool,
}

impl Competitive {
    fn outcome(&self, firm: &str, summary: &Summary, markup: Option<f64>) -> Response {
        let Summary { lerner, excess_payment, welfare_loss, max_price, .. } = *summary;
        let profit = |summary: &Summary| summary.profits.get(firm).copied().unwrap_or_default();
        let gain = profit(summary) - profit(&self.summary);
        Response { firm: firm.to_owned(), gain, lerner, excess_payment, welfare_loss, max_price, markup }
    }

    /// The most profitable deviation that is found for a firm, and whether any that was tried met congestion.
    fn best_deviation(&self, firm: &str) -> Result<(Response, bool)> {
        let mut scenario = self.scenario.clone();
        let (mut best, mut is_congested) = (self.outcome(firm, &self.summary, None), false);
        let mut attempt = |markup: Option<f64>, expected: &Schedules| -> Result<f64> {
            let rule = markup
                .map_or(Rule::BEST_RESPONSE, |markup| Rule::Markup(Markup { markup, ..Markup::default() }));
            let deviation = Behaviour { rule, arenas: Arena::ALL.map(|arena| arena == Arena::Energy) };
            scenario.set_strategies(|own| if own == firm { deviation.clone() } else { Behaviour::TRUE_COST });
            let summary = simulate(&self.eve, (&scenario, self.days), expected, |_| {})?;
            is_congested |= summary.congested_hours > 0;
            let tried = self.outcome(firm, &summary, markup);
            let gain = tried.gain;
            if gain > best.gain + NO_GAIN {
                best = tried;
            }
            Ok(gain)
        };
        attempt(None, &self.schedules)?;
        if self.schedules_respond && self.days == 1 {
            // They may give up their purchases, or their sales, once the firm has changed the prices.
            attempt(None, &[])?;
        }
        for markup in MARKUPS.into_iter().filter(|_| self.copy_is_inexact) {
            if attempt(Some(markup), &[])? < -NO_GAIN {
                break;
            }
        }
        Ok((best, is_congested))
    }
}

pub(super) fn examine(scenario: &Scenario, days: u32) -> Result<Findings> {
    let as_it_bids = day_ahead_only(scenario);
    let mut scenario = as_it_bids.clone();
    scenario.cartels.clear();
    scenario.set_strategies(|_| Behaviour::TRUE_COST);
    let eve = Simulation::without_twins(&as_it_bids)?;
    let (mut shares, mut local_power, mut first_schedules) = (Shares::default(), Vec::new(), None);
    let summary = simulate(&eve, (&scenario, days), &[], |day| {
        first_schedules.get_or_insert_with(|| schedules(&scenario, day));
        if scenario.ownership_changes.later.iter().any(|change| change.from_day == day.day) {
            shares.start_period();
        }
        shares.add(day);
        let by_firm =
            day.local_power.iter().filter(|row| (row.market, row.basis) == (Market::DayAhead, "firm"));
        local_power.extend(by_firm.cloned());
    })?;
    let schedules_respond =
        !scenario.stores.is_empty() || scenario.owners.iter().any(|owner| owner.offers_curve);
    let competitive = Competitive {
        schedules: first_schedules.unwrap_or_default(),
        schedules_respond,
        copy_is_inexact: schedules_respond
            || scenario.design.has_commitment()
            || scenario.design.price_rule != PriceRule::Marginal
            || scenario.reserve.is_some()
            || (1..=days).any(|day| scenario.swings_within(day, Intervals::HOURLY, Market::DayAhead)),
        days,
        summary,
        scenario,
        eve,
    };
    let own = simulate(&competitive.eve, (&as_it_bids, days), &competitive.schedules, |_| {})?;
    let deviations: Vec<(Response, bool)> = (competitive.scenario.firms_of_any_day().into_par_iter())
        .map(|firm| competitive.best_deviation(firm))
        .collect::<Result<_>>()?;
    let responses = || deviations.iter().map(|(response, _)| response);
    let is_congested =
        competitive.summary.congested_hours > 0 || deviations.iter().any(|deviation| deviation.1);

    let branches = |counts: fn(&&LocalPowerRow) -> bool| {
        local_power.iter().filter(counts).map(|row| row.branch).collect::<BTreeSet<_>>().len()
    };
    Ok(Findings {
        lerner: own.lerner,
        excess_payment: own.excess_payment,
        welfare_loss: own.welfare_loss,
        hhi: competitive.summary.hhi,
        hhi_by_capacity: shares.hhi_by_capacity(),
        top_share: competitive.summary.top_share,
        rsi_min: competitive.summary.rsi_min,
        pivotal_hours: competitive.summary.pivotal_hours,
        binding_branches: branches(|_| true),
        jointly_pivotal_branches: branches(|row| row.jointly_pivotal),
        worst_response: responses()
            .filter(|response| response.gain > 0.0)
            .max_by(|a, b| a.excess_payment.total_cmp(&b.excess_payment))
            .cloned(),
        commitment_gap: competitive.summary.commitment_gap,
        gains_are_lower_bounds: competitive.copy_is_inexact || is_congested,
        tried_markups: competitive.copy_is_inexact,
        firms: shares
            .sellers()
            .into_iter()
            .map(|seller| Standing {
                response: responses().find(|own| own.firm == *seller.name).cloned(),
                seller,
            })
            .collect(),
        local_power,
    })
}
