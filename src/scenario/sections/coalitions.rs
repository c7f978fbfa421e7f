//! `[coalitions]`: who bids together.

use super::Context;
use crate::coalition::game::MOST_EXACT_PLAYERS;
use crate::error::{Result, suggestion};
use crate::scenario::input::range::NOT_NEGATIVE;
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::{Coalitions, Owner};

pub(super) fn read(root: &Section, owners: &[Owner], context: &mut Context) -> Result<Coalitions> {
    let section =
        root.key("coalitions").section(&["formation", "groups", "allocation", "cost_per_member"])?;
    section.key("allocation").optional(&[("shapley", ())][..])?;
    let (formation, field) = (section.key("formation"), section.key("groups"));
    let names: Vec<&str> = owners.iter().map(|owner| owner.name.as_str()).collect();
    let mut groups = read_groups(&field, &names, context)?;
    match formation.optional(&[("none", false), ("fixed", true)][..])? {
        Some(true) if !field.is_given() => {
            return Err(field.refusal("fixed formation needs groups, such as [[\"vpp\", \"aggregator\"]]"));
        }
        Some(true) => {}
        Some(false) if !groups.is_empty() => {
            field.warn("has no effect while formation is \"none\"", &mut context.inputs);
            groups.clear();
        }
        None if !groups.is_empty() => {
            return Err(formation.refusal("groups take effect with formation = \"fixed\""));
        }
        _ => {}
    }
    Ok(Coalitions { groups, cost_per_member: section.key("cost_per_member").or(NOT_NEGATIVE, 0.0)? })
}

/// The groups of two or more.
fn read_groups(field: &Field, players: &[&str], context: &mut Context) -> Result<Vec<Vec<usize>>> {
    let mut is_taken = vec![false; players.len()];
    let mut groups = Vec::new();
    for list in field.items()? {
        let mut group = Vec::new();
        for item in list.items()? {
            let name = item.required(TEXT)?;
            let player = players.iter().position(|own| *own == name);
            let player = player.ok_or_else(|| {
                item.refusal(format_args!(
                    "there is no such VPP or aggregator; {}",
                    suggestion(&name, players.iter().copied())
                ))
            })?;
            if std::mem::replace(&mut is_taken[player], true) {
                return Err(item.refusal("that player is named twice, and can be in only one group"));
            }
            group.push(player);
        }
        if group.len() > MOST_EXACT_PLAYERS {
            return Err(list.error(format_args!(
                "has {} members; the Shapley value is computed for at most {MOST_EXACT_PLAYERS}",
                group.len()
            )));
        }
        if group.len() > 1 {
            group.sort_unstable();
            let name = group.iter().map(|&player| players[player]).collect::<Vec<_>>().join("+");
            context
                .claim(&name, "a coalition")
                .map_err(|fault| list.error(format_args!("is called \"{name}\"; {fault}")))?;
            groups.push(group);
        }
    }
    Ok(groups)
}
