//! `[bidding]`, `[[firm]]` and `[[cartel]]`: who owns the units, and who bids how.

use std::collections::BTreeSet;

use super::{Context, bidding, storage};
use crate::bidding::bidder::Behaviour;
use crate::bidding::strategy::Arena;
use crate::error::{Result, suggestion};
use crate::scenario::capacity::CapacityRules;
use crate::scenario::input::range::SHARE;
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::{Cartel, Firm, Unit};

pub(super) fn read(root: &Section, units: &[Unit], context: &mut Context) -> Result<Vec<Firm>> {
    claim_names(units, context)?;
    if let Some(error) = units.iter().find_map(|unit| unit.known_cost().err()) {
        context.obstacle(error);
    }
    let usual = bidding::section(&root.key("bidding"))?;
    let (strategy, forward_share) =
        (bidding::read(&usual, &usual, context)?, usual.key("forward_share").or(SHARE, 0.0)?);
    let names: BTreeSet<String> =
        units.iter().map(|unit| unit.firm.clone()).chain(storage::firms(root)?).collect();
    let mut firms: Vec<Firm> =
        names.into_iter().map(|name| Firm { name, strategy: strategy.clone(), forward_share }).collect();
    let mut seen = BTreeSet::new();
    for section in root.key("firm").sections(&["name", "bidding", "forward_share"])? {
        let (index, own) = (find(&section.key("name"), &firms)?, bidding::section(&section.key("bidding"))?);
        if !seen.insert(index) {
            return Err(section.key("name").refusal("that firm is there twice"));
        }
        let (beside, inside) =
            (section.key("forward_share").optional(SHARE)?, own.key("forward_share").optional(SHARE)?);
        if beside.is_some() && inside.is_some() {
            return Err(own.key("forward_share").error("is given beside bidding too; expected it once"));
        }
        (firms[index].strategy, firms[index].forward_share) =
            (bidding::read(&own, &usual, context)?, beside.or(inside).unwrap_or(forward_share));
    }
    Ok(firms)
}

fn find(field: &Field, firms: &[Firm]) -> Result<usize> {
    let name = field.required(TEXT)?;
    let hint = || suggestion(&name, firms.iter().map(|firm| firm.name.as_str()));
    firms.iter().position(|firm| firm.name == name).ok_or_else(|| {
        field.refusal(format_args!("no unit belongs to such a firm, and no store; {}", hint()))
    })
}

/// Without a strategy of its own, a cartel takes the one that its members have, beside true cost.
pub(super) fn read_cartels(root: &Section, firms: &[Firm], context: &mut Context) -> Result<Vec<Cartel>> {
    let (mut cartels, mut seen) = (Vec::new(), BTreeSet::new());
    for section in root.key("cartel").sections(&["name", "members", "bidding"])? {
        section.key("name").optional(TEXT)?;
        let (field, mut members) = (section.key("members"), BTreeSet::new());
        for item in field.items()? {
            let member = find(&item, firms)?;
            if !seen.insert(member) {
                return Err(item.refusal("that firm is in a cartel already"));
            }
            members.insert(member);
        }
        if members.len() < 2 {
            return Err(field.refusal("expected two firms or more"));
        }
        let own = bidding::section(&section.key("bidding"))?;
        if own.key("forward_share").is_given() {
            return Err(own.key("forward_share").error("belongs to each member; give it in [[firm]]"));
        }
        let strategies: Vec<&Behaviour> = members
            .iter()
            .map(|&member| &firms[member].strategy)
            .filter(|&own| *own != Behaviour::TRUE_COST)
            .collect();
        let strategy = match strategies[..] {
            _ if own.whole().is_given() => {
                bidding::read(&own, &bidding::section(&root.key("bidding"))?, context)?
            }
            [first, ..] if strategies.iter().all(|&other| other == first) => first.clone(),
            [] => Behaviour::TRUE_COST,
            _ => {
                return Err(own
                    .whole()
                    .refusal("the members' strategies differ, so the cartel needs its own"));
            }
        };
        if strategy == Behaviour::TRUE_COST {
            section.whole().warn(
                "bids true cost; for it to collude, give it or its members another strategy",
                &mut context.inputs,
            );
        }
        let members: Vec<String> = members.into_iter().map(|member| firms[member].name.clone()).collect();
        let cartel = Cartel { name: members.join("+"), members, strategy };
        context
            .claim(&cartel.name, "a cartel")
            .map_err(|fault| field.error(format_args!("make the name \"{}\"; {fault}", cartel.name)))?;
        cartels.push(cartel);
    }
    Ok(cartels)
}

/// Warns where a best response in the capacity auction would have no limit.
pub(super) fn check_capacity_cap(
    root: &Section,
    (firms, cartels): (&[Firm], &[Cartel]),
    rules: &CapacityRules,
    context: &mut Context,
) {
    let mut strategies =
        firms.iter().map(|firm| &firm.strategy).chain(cartels.iter().map(|cartel| &cartel.strategy));
    if rules.is_on
        && rules.asking.cap.is_none()
        && rules.curve.is_empty()
        && strategies.any(|strategy| strategy.responds_in(Arena::Capacity))
    {
        root.key("market").warn("has no capacity.price_cap or demand_curve, so a best response there asks no more than the dearest offer", &mut context.inputs);
    }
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
