//! `[bidding]` and `[[firm]]`: who owns the units, and how each firm bids.

use std::collections::{BTreeMap, BTreeSet};

use super::Context;
use crate::bidding::markup::FixedRule;
use crate::error::{Result, suggestion};
use crate::scenario::input::range::{Range, SHARE};
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::{Firm, Unit};

pub(super) fn read(root: &Section, units: &[Unit], context: &mut Context) -> Result<Vec<Firm>> {
    claim_names(units, context)?;
    if let Some(error) = units.iter().find_map(|unit| unit.known_cost().err()) {
        context.obstacle(error);
    }
    let usual = read_strategy(&root.key("bidding"), FixedRule::TrueCost, context)?;
    let mut strategies: BTreeMap<&str, FixedRule> =
        units.iter().map(|unit| (unit.firm.as_str(), usual)).collect();
    let mut seen = BTreeSet::new();
    for section in root.key("firm").sections(&["name", "bidding"])? {
        let field = section.key("name");
        let name = field.required(TEXT)?;
        let hint = suggestion(&name, strategies.keys().copied());
        let strategy = strategies
            .get_mut(name.as_str())
            .ok_or_else(|| field.refusal(format_args!("no unit belongs to such a firm; {hint}")))?;
        *strategy = read_strategy(&section.key("bidding"), usual, context)?;
        if !seen.insert(name) {
            return Err(field.refusal("that firm is there twice"));
        }
    }
    Ok(strategies.into_iter().map(|(name, strategy)| Firm { name: name.to_owned(), strategy }).collect())
}

/// A firm may have the name of one of its units.
fn claim_names(units: &[Unit], context: &mut Context) -> Result<()> {
    let unit_names: BTreeSet<&str> = units.iter().map(|unit| unit.name.as_str()).collect();
    let mut firm_names = BTreeSet::new();
    for unit in units {
        context
            .claim(&unit.name, "a unit")
            .map_err(|fault| unit.place.error(format_args!("unit is \"{}\"; {fault}", unit.name)))?;
        if !unit_names.contains(unit.firm.as_str()) && firm_names.insert(&unit.firm) {
            context
                .claim(&unit.firm, "a firm")
                .map_err(|fault| unit.place.error(format_args!("firm is \"{}\"; {fault}", unit.firm)))?;
        }
    }
    Ok(())
}

/// Whatever the table leaves out is taken from `usual`.
fn read_strategy(field: &Field, usual: FixedRule, context: &mut Context) -> Result<FixedRule> {
    let section = field.section(&["strategy", "markup", "withhold"])?;
    let (strategy, markup, withhold) =
        (section.key("strategy"), section.key("markup"), section.key("withhold"));
    let (marks_up, usual_markup, usual_withhold) = match usual {
        FixedRule::TrueCost => (false, 0.0, 0.0),
        FixedRule::Markup { markup, withhold } => (true, markup, withhold),
    };
    let rule = FixedRule::Markup {
        markup: markup.or(Range::at_least(-1.0), usual_markup)?,
        withhold: withhold.or(SHARE, usual_withhold)?,
    };
    if strategy.or(&[("true_cost", false), ("markup", true)][..], marks_up)? {
        return Ok(rule);
    }
    for key in [markup, withhold] {
        key.unused(&strategy, "unless strategy is \"markup\"", &mut context.inputs)?;
    }
    Ok(FixedRule::TrueCost)
}
