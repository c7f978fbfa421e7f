//! What a fleet's behaviour cannot go with, and its keys that nothing acts on.

use super::{Context, markets};
use crate::bidding::bidder::{Behaviour, Rule};
use crate::bidding::strategy::Arena;
use crate::error::{Result, listing};
use crate::scenario::input::section::Section;
use crate::scenario::{Scenario, Unit};

/// To which units a warning applies, and its text.
type Doubt<'a> = (&'a dyn Fn(&Unit) -> bool, &'static str);

/// Comes once the firms, their later owners and the events are known.
pub(super) fn complete(root: &Section, scenario: &mut Scenario, context: &mut Context) -> Result<()> {
    let commits_itself = scenario.strategies().any(Behaviour::commits_itself);
    scenario.design.has_self_commitment = commits_itself;
    check_self_commitment(root, scenario)?;
    check_terms(root, scenario, context)
}

fn check_self_commitment(root: &Section, scenario: &Scenario) -> Result<()> {
    if !scenario.design.has_self_commitment {
        return Ok(());
    }
    let market = markets::day_ahead(root)?;
    let commitment = "in which each firm commits its own units; expected \"none\"";
    let conflicts = [
        (
            scenario.design.commits || scenario.design.auction_hours.is_some(),
            market.key("commitment"),
            commitment,
        ),
        (
            scenario.reserve.is_some(),
            market.key("reserve"),
            "as the ISO must plan the units that hold reserve",
        ),
    ];
    if let Some((_, field, reason)) = conflicts.into_iter().find(|conflict| conflict.0) {
        return Err(field.refusal(format_args!("it cannot go with the strategy \"self_commit\", {reason}")));
    }
    if scenario.prices.is_some() {
        let advice =
            "cannot go with the strategy \"self_commit\", which forecasts a market's prices from its fleet";
        return Err(root.key("prices").error(advice));
    }
    Ok(())
}

fn check_terms(root: &Section, scenario: &Scenario, context: &mut Context) -> Result<()> {
    let owes_output = scenario.units.iter().find(|unit| unit.terms.owes_output());
    if let Some(unit) = owes_output.filter(|_| scenario.design.pays_as_bid()) {
        return Err(markets::day_ahead(root)?.key("pricing").refusal(format_args!(
            "it cannot go with the must-run output of {}, which is offered at the price floor and would be paid that",
            unit.name
        )));
    }
    let strategy_of = |unit: &Unit| {
        let bidder = scenario.bidder(&unit.firm);
        scenario.bidders().find(|&(name, _)| name == bidder).map(|(_, strategy)| strategy)
    };
    let is_idle = |unit: &Unit, uses: fn(&Behaviour) -> bool| {
        let imposed = scenario.overrides.iter().filter(|own| own.firm == scenario.bidder(&unit.firm));
        !strategy_of(unit).into_iter().chain(imposed.map(|own| &own.strategy)).any(uses)
    };
    let computes_its_profit = |strategy: &Behaviour| {
        strategy.learns_or_responds() && !matches!(strategy.rule_in(Arena::Energy), Rule::Learning(..))
    };
    let doubts: [Doubt; 4] = [
        (
            &|unit| !unit.terms.markup.is_none() && is_idle(unit, Behaviour::adds_fleet_markups),
            "base_markup, scarcity_markup and cycling_markup have no effect unless the firm's strategy is \"self_commit\" or \"markup\"",
        ),
        (
            &|unit| unit.terms.start_recovery != 1.0 && is_idle(unit, Behaviour::commits_itself),
            "start_recovery has no effect unless the firm's strategy is \"self_commit\"",
        ),
        (
            &|unit| {
                unit.terms.tariff.is_some()
                    && (scenario.monitor.regret || !is_idle(unit, computes_its_profit))
            },
            "output on a tariff earns the same at any price, but responses, equilibria and regret count it at the market's",
        ),
        (
            &|unit| unit.terms.has_planned_outages() && scenario.capacity.is_on,
            "the capacity market counts the whole of max_mw, without availability and maintenance",
        ),
    ];
    for (applies, doubt) in doubts {
        let units: Vec<&Unit> = scenario.units.iter().filter(|unit| applies(unit)).collect();
        if let Some(first) = units.first() {
            let names: Vec<&String> = units.iter().map(|unit| &unit.name).collect();
            context.inputs.warn(&first.place, format_args!("{}: {doubt}", listing(&names, 5)));
        }
    }
    Ok(())
}
