//! Who could raise prices on a scenario's first day, by how much and where, before and after a merger.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;

use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::markup::Markup;
use crate::bidding::strategy::Arena;
use crate::error::{Error, Result, suggestion};
use crate::results::folder::Folder;
use crate::results::{self, Day, LocalPowerRow};
use crate::scenario::{Firm, Scenario};
use crate::sim::Simulation;
use crate::units::{HOURS, Market};

/// A smaller rise in profit is rounding.
const NO_GAIN: f64 = 1e-6;
/// Where hours clear together, a best response can miss, and these are tried too until one loses.
const MARKUPS: [f64; 7] = [0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 9.0];
const FIRM_COLUMNS: [&str; 12] = [
    "firm",
    "capacity_share",
    "output_share",
    "rsi_min",
    "pivotal_hours",
    "gain_from_best_response",
    "gain_per_hour",
    "lerner",
    "excess_payment",
    "welfare_loss",
    "max_price",
    "markup",
];

#[derive(Serialize)]
pub(crate) struct Summary {
    #[serde(flatten)]
    pub before: Findings,
    pub merger: Option<Merger>,
}

#[derive(Serialize)]
pub(crate) struct Merger {
    pub firm: String,
    pub strategy: &'static str,
    /// Whether a part bid otherwise before, which moves the figures of the scenario's own strategies too.
    pub changes_strategy: bool,
    pub hhi_change: Option<f64>,
    #[serde(flatten)]
    pub after: Findings,
}

#[derive(Serialize)]
pub(crate) struct Findings {
    /// These three are of the scenario's own strategies.
    pub lerner: Option<f64>,
    pub excess_payment: f64,
    pub welfare_loss: f64,
    /// The rest are with every firm at true cost, but for the one that responds.
    pub hhi: Option<f64>,
    pub top_share: Option<f64>,
    pub rsi_min: Option<f64>,
    pub pivotal_hours: u32,
    pub binding_branches: usize,
    pub jointly_pivotal_branches: usize,
    /// The best response that costs the loads most, if any firm gains by one.
    pub worst_response: Option<Response>,
    pub commitment_gap: Option<f64>,
    /// Whether hours clear together, so that a firm may gain more than was found.
    pub gains_are_lower_bounds: bool,
    #[serde(skip)]
    pub firms: Vec<Standing>,
    #[serde(skip)]
    pub local_power: Vec<LocalPowerRow>,
}

/// What one firm's best response does to the day.
#[derive(Clone, Serialize)]
pub(crate) struct Response {
    pub firm: String,
    pub gain: f64,
    pub lerner: Option<f64>,
    pub excess_payment: f64,
    pub welfare_loss: f64,
    pub max_price: f64,
    /// Where a plain markup earns more than its best response.
    pub markup: Option<f64>,
}

pub(crate) struct Standing {
    pub seller: results::SellerRow,
    /// Only a firm with generators has one.
    pub response: Option<Response>,
}

pub(crate) fn run(scenario: &Scenario, merging: &[String], mut folder: Folder) -> Result<Summary> {
    if scenario.prices.is_some() {
        return Err(Error::input(
            "the scenario has [prices], which no firm can move; expected a [network] with units",
        ));
    }
    let merged = (!merging.is_empty()).then(|| merge(scenario, merging)).transpose()?;
    let before = examine(scenario)?;
    let merger = |(firm, merged): (Firm, Scenario)| {
        let after = examine(&merged)?;
        let mut parts = scenario.firms.iter().filter(|part| merging.contains(&part.name));
        Ok(Merger {
            firm: firm.name,
            strategy: firm.strategy.name(),
            changes_strategy: parts.any(|part| part.strategy != firm.strategy),
            hhi_change: after.hhi.zip(before.hhi).map(|(after, before)| after - before),
            after,
        })
    };
    let summary = Summary { merger: merged.map(merger).transpose()?, before };

    let cases = [(["firms", "local_power"], &summary.before)].into_iter();
    let cases: Vec<_> = cases
        .chain(summary.merger.iter().map(|merger| (["firms_after", "local_power_after"], &merger.after)))
        .collect();
    folder.begin(&scenario.origin(), &cases.iter().flat_map(|case| case.0).collect::<Vec<_>>())?;
    for ([firms, branches], findings) in cases {
        let row = |Standing { seller, response }: &Standing| {
            let of = |figure: fn(&Response) -> f64| response.as_ref().map(figure);
            (
                seller.seller.clone(),
                seller.capacity_share,
                seller.output_share,
                seller.rsi_min,
                seller.pivotal_hours,
                of(|response| response.gain),
                of(|response| response.gain / HOURS as f64),
                response.as_ref().and_then(|response| response.lerner),
                of(|response| response.excess_payment),
                of(|response| response.welfare_loss),
                of(|response| response.max_price),
                response.as_ref().and_then(|response| response.markup),
            )
        };
        folder.table(firms, &FIRM_COLUMNS)?.append(&findings.firms.iter().map(row).collect::<Vec<_>>())?;
        folder.table(branches, LocalPowerRow::COLUMNS)?.append(&findings.local_power)?;
    }
    folder.finish(&summary)?;
    Ok(summary)
}

fn first_day(scenario: &Scenario) -> Result<(Day, results::Summary)> {
    let mut simulation = Simulation::without_twins(scenario)?;
    let day = simulation.step()?.cloned().unwrap_or_default();
    Ok((day, simulation.summary().clone()))
}

fn examine(scenario: &Scenario) -> Result<Findings> {
    let mut scenario = scenario.clone();
    (scenario.reactive, scenario.capacity.is_on) = (None, false);
    // A portfolio that offers a curve needs real time to follow its award.
    scenario.rules.real_time &= scenario.owners.iter().any(|owner| owner.offers_curve);
    let (_, own) = first_day(&scenario)?;
    scenario.cartels.clear();
    scenario.firms.iter_mut().for_each(|firm| firm.strategy = Behaviour::TRUE_COST);
    let (day, competitive) = first_day(&scenario)?;

    let is_coupled = scenario.design.commits || scenario.reserve.is_some() || !scenario.stores.is_empty();
    let respond = |index: usize| {
        let (mut scenario, firm) = (scenario.clone(), scenario.firms[index].name.clone());
        let response = |outcome: &results::Summary, markup: Option<f64>| {
            let results::Summary { lerner, excess_payment, welfare_loss, max_price, .. } = *outcome;
            Response {
                firm: firm.clone(),
                gain: outcome.profits[&firm] - competitive.profits[&firm],
                lerner,
                excess_payment,
                welfare_loss,
                max_price,
                markup,
            }
        };
        let mut best = response(&competitive, None);
        for markup in [None].into_iter().chain(MARKUPS.into_iter().filter(|_| is_coupled).map(Some)) {
            scenario.firms[index].strategy.rule = markup
                .map_or(Rule::BestResponse, |markup| Rule::Markup(Markup { markup, ..Markup::default() }));
            let tried = response(&first_day(&scenario)?.1, markup);
            if tried.gain > best.gain + NO_GAIN {
                best = tried;
            } else if markup.is_some() && tried.gain < -NO_GAIN {
                break;
            }
        }
        Ok((firm, best))
    };
    let responses: BTreeMap<String, Response> =
        (0..scenario.firms.len()).into_par_iter().map(respond).collect::<Result<_>>()?;

    let sellers =
        day.sellers.into_iter().filter(|row| (row.market, row.basis) == (Market::DayAhead.name(), "firm"));
    let local_power: Vec<LocalPowerRow> = day
        .local_power
        .into_iter()
        .filter(|row| (row.market, row.basis) == (Market::DayAhead, "firm"))
        .collect();
    let branches = |only_pivotal: bool| {
        local_power
            .iter()
            .filter(|row| row.jointly_pivotal || !only_pivotal)
            .map(|row| row.branch)
            .collect::<std::collections::BTreeSet<_>>()
            .len()
    };
    Ok(Findings {
        lerner: own.lerner,
        excess_payment: own.excess_payment,
        welfare_loss: own.welfare_loss,
        hhi: competitive.hhi,
        top_share: competitive.top_share,
        rsi_min: competitive.rsi_min,
        pivotal_hours: competitive.pivotal_hours,
        binding_branches: branches(false),
        jointly_pivotal_branches: branches(true),
        worst_response: responses
            .values()
            .filter(|response| response.gain > 0.0)
            .max_by(|a, b| a.excess_payment.total_cmp(&b.excess_payment))
            .cloned(),
        commitment_gap: competitive.commitment_gap,
        gains_are_lower_bounds: is_coupled,
        firms: sellers
            .map(|seller| Standing { response: responses.get(&*seller.seller).cloned(), seller })
            .collect(),
        local_power,
    })
}

/// The merged firm, and the scenario with it. It takes a best response if a part has one, or else the first
/// strategy of its parts that is not true cost in energy, and their forward shares weighted by capacity.
fn merge(scenario: &Scenario, names: &[String]) -> Result<(Firm, Scenario)> {
    let refuse = |fault: String| Error::input(format_args!("--merge {fault}"));
    let mut parts: Vec<&Firm> = Vec::new();
    for name in names {
        let hint = || suggestion(name, scenario.firms.iter().map(|firm| firm.name.as_str()));
        let firm = scenario.firm(name).ok_or_else(|| {
            refuse(format!("names \"{name}\", and no unit belongs to such a firm; {}", hint()))
        })?;
        if scenario.bidder(name) != name {
            return Err(refuse(format!(
                "names \"{name}\", which is in a cartel; leave those out with --set cartel=[]"
            )));
        }
        if parts.iter().any(|part| part.name == *name) {
            return Err(refuse(format!("names \"{name}\" twice")));
        }
        parts.push(&scenario.firms[firm]);
    }
    let name = names.join("+");
    if parts.len() < 2 {
        return Err(refuse("names one firm; expected two or more, as in --merge A,B".to_owned()));
    }
    if scenario.firm(&name).is_some() {
        return Err(refuse(format!("would make a second firm called \"{name}\"")));
    }
    let capacity = |firm: &Firm| {
        scenario
            .units
            .iter()
            .filter(|unit| unit.firm == firm.name)
            .map(|unit| unit.max_mw.max(0.0))
            .sum::<f64>()
    };
    let (covered, total) = parts.iter().fold((0.0, 0.0), |(covered, total), part| {
        (covered + part.forward_share * capacity(part), total + capacity(part))
    });
    let strategy = parts
        .iter()
        .map(|part| &part.strategy)
        .filter(|strategy| strategy.rule != Rule::TrueCost && strategy.arenas[Arena::Energy as usize])
        .min_by_key(|strategy| strategy.rule != Rule::BestResponse)
        .cloned()
        .unwrap_or(Behaviour::TRUE_COST);

    let mut merged = scenario.clone();
    let owners = merged
        .units
        .iter_mut()
        .map(|unit| &mut unit.firm)
        .chain(merged.stores.iter_mut().map(|store| &mut store.firm));
    owners.filter(|firm| names.contains(firm)).for_each(|firm| firm.clone_from(&name));
    merged.firms.retain(|firm| !names.contains(&firm.name));
    let firm = Firm { name, strategy, forward_share: if total > 0.0 { covered / total } else { 0.0 } };
    merged.firms.push(firm.clone());
    merged.firms.sort_by(|a, b| a.name.cmp(&b.name));
    Ok((firm, merged))
}
