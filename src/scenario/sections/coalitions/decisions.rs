//! The keys of `[coalitions]` that say how players decide, and where each has no effect.

use crate::coalition::allocation::Rule;
use crate::coalition::formation::{Basis, MOST_INTERDEPENDENT_PLAYERS};
use crate::coalition::game::MOST_EXACT_PLAYERS;
use crate::error::Result;
use crate::scenario::input::range::Whole;
use crate::scenario::input::section::Section;
use crate::scenario::sections::Context;
use crate::scenario::{FormationRule, Owner, Scenario};

/// Two weeks hold each day of the week equally often.
const USUAL_MEMORY_DAYS: u32 = 14;
/// Each day of memory is planned again for every candidate.
const MOST_MEMORY_DAYS: u32 = 366;
/// Validating every move among more players than this takes much longer than the run itself.
const MOST_TRIED_PLAYERS: usize = 6;

pub(super) fn read_basis(section: &Section, context: &mut Context) -> Result<Basis> {
    let (switch, memory) = (section.key("decide_on"), section.key("memory_days"));
    let memory_days = memory.or(Whole(1, MOST_MEMORY_DAYS), USUAL_MEMORY_DAYS)? as usize;
    let named = [
        ("planned", Basis::Planned),
        ("validated", Basis::Validated),
        ("realised", Basis::Realised { memory_days }),
    ];
    let basis = switch.or(&named[..], Basis::Planned)?;
    if !matches!(basis, Basis::Realised { .. }) {
        memory.unused(&switch, "unless decide_on is \"realised\"", &mut context.inputs)?;
    }
    Ok(basis)
}

pub(super) fn screens_by_default(players: usize, basis: Basis) -> bool {
    players > if basis == Basis::Planned { MOST_EXACT_PLAYERS } else { MOST_TRIED_PLAYERS }
}

pub(super) fn check_idle_keys(
    section: &Section,
    formation: Option<FormationRule>,
    basis: Basis,
    context: &mut Context,
) -> Result<()> {
    let (switch, decide_on) = (section.key("formation"), section.key("decide_on"));
    // Fixed groups have reviews too if they agree on their shares by validated or realised values.
    if formation.is_none() || (formation == Some(FormationRule::Fixed) && basis == Basis::Planned) {
        let review_days = section.key("review_days");
        let later =
            if formation.is_some() && review_days.comes_before(&decide_on) { &decide_on } else { &switch };
        let reason = "unless formation is \"merge_split\" or \"optimal\", or fixed groups decide on validated or realised values";
        review_days.unused(later, reason, &mut context.inputs)?;
    }
    if formation != Some(FormationRule::MergeSplit) {
        for key in ["exit", "switching_cost", "notice_days"] {
            section.key(key).unused(&switch, "unless formation is \"merge_split\"", &mut context.inputs)?;
        }
    }
    if formation.is_none() {
        for key in
            ["decide_on", "screening", "twin"].map(|key| section.key(key)).iter().filter(|key| key.is_given())
        {
            key.warn("has no effect while formation is \"none\"", &mut context.inputs);
        }
    }
    Ok(())
}

pub(super) fn check_validation(
    root: &Section,
    section: &Section,
    scenario: &Scenario,
    context: &mut Context,
) -> Result<()> {
    let rules = &scenario.coalitions;
    let mut assets = scenario.owners.iter().flat_map(|owner| &owner.assets);
    if rules.are_possible()
        && rules.decide_on != Basis::Planned
        && assets.any(|asset| asset.site.offers_real_time)
    {
        let cost = "follows each group with real_time_offers through every real-time interval of every trial day, so expect slow reviews";
        section.key("decide_on").warn(cost, &mut context.inputs);
    }
    if rules.decide_on == rules.basis(scenario.planning.validation_scenarios) {
        return Ok(());
    }
    let outlook = root.key("outlook").entries()?;
    let reason = "while outlook.validation_scenarios is 0, and groups would go by their planned values";
    let mut switches = outlook.iter().filter(|(key, _)| *key == "validation_scenarios");
    switches.try_for_each(|(_, switch)| section.key("decide_on").unused(switch, reason, &mut context.inputs))
}

pub(super) fn check_price_makers(
    section: &Section,
    scenario: &Scenario,
    context: &mut Context,
) -> Result<()> {
    let (rules, outsiders) = (&scenario.coalitions, section.key("outsiders"));
    if !scenario.owners.iter().any(Owner::is_price_maker) {
        if outsiders.is_given() {
            outsiders.warn("has no effect while no owner has price_maker = true", &mut context.inputs);
        }
        return Ok(());
    }
    if rules.allocation == Rule::Dual {
        return Err(section.key("allocation").refusal(
            "dual prices divide the value of price takers only, and an owner has price_maker = true; use \"shapley\" or \"equal\"",
        ));
    }
    if rules.formation == FormationRule::Optimal && rules.players.len() > MOST_INTERDEPENDENT_PLAYERS {
        return Err(section.key("formation").refusal(format_args!(
            "with price_maker = true it values every partition, and so serves {MOST_INTERDEPENDENT_PLAYERS} players, not {}; use \"merge_split\"",
            rules.players.len()
        )));
    }
    Ok(())
}
