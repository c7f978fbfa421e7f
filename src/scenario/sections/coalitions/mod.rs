//! `[coalitions]`: who the players are, who bids together, and how that changes.

mod decisions;
mod retailers;

use super::{Context, MOST_DAYS};
use crate::coalition::allocation::Rule;
use crate::coalition::formation::{Exit, MOST_PARTITIONED_PLAYERS, ways};
use crate::coalition::game::MOST_EXACT_PLAYERS;
use crate::coalition::{Group, Outsiders};
use crate::error::Result;
use crate::scenario::input::range::{NOT_NEGATIVE, Whole};
use crate::scenario::input::section::{FLAG, Field, Section, TEXT};
use crate::scenario::{Coalitions, FormationRule, Owner, Player, Scenario};
pub(super) use retailers::retailer_groups;

const FORMATIONS: &[(&str, Option<FormationRule>)] = &[
    ("none", None),
    ("fixed", Some(FormationRule::Fixed)),
    ("merge_split", Some(FormationRule::MergeSplit)),
    ("optimal", Some(FormationRule::Optimal)),
];

const KEYS: &[&str] = &[
    "formation",
    "groups",
    "review_days",
    "players",
    "allocation",
    "cost_per_member",
    "max_size",
    "decide_on",
    "memory_days",
    "exit",
    "outsiders",
    "switching_cost",
    "notice_days",
    "screening",
    "twin",
];

fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.key("coalitions").section(KEYS)
}

pub(super) fn read(root: &Section, owners: &[Owner], context: &mut Context) -> Result<Coalitions> {
    let section = section(root)?;
    let (switch, groups) = (section.key("formation"), section.key("groups"));
    let formation = switch.or(FORMATIONS, None)?;
    let players = read_players(&section.key("players"), owners, context)?;
    let decide_on = decisions::read_basis(&section, context)?;
    let allocations = [&Rule::NAMED[..], &[("dual", Rule::Dual)]].concat();
    let mut coalitions = Coalitions {
        groups: Vec::new(),
        formation: formation.unwrap_or(FormationRule::Fixed),
        review_days: section.key("review_days").or(Whole(1, u32::MAX), 1)?,
        allocation: section.key("allocation").or(&allocations[..], Rule::Shapley)?,
        cost_per_member: section.key("cost_per_member").or(NOT_NEGATIVE, 0.0)?,
        max_size: section.key("max_size").or(Whole(1, u32::MAX), u32::MAX)? as usize,
        decide_on,
        exit: section.key("exit").or(&[("agreed", Exit::Agreed), ("free", Exit::Free)][..], Exit::Agreed)?,
        outsiders: section.key("outsiders").or(&Outsiders::NAMED[..], Outsiders::Stay)?,
        switching_cost: section.key("switching_cost").or(NOT_NEGATIVE, 0.0)?,
        notice_days: section.key("notice_days").or(Whole(0, MOST_DAYS), 0)?,
        screening: section
            .key("screening")
            .or(FLAG, decisions::screens_by_default(players.len(), decide_on))?,
        twin: section.key("twin").or(FLAG, true)?,
        players,
    };
    decisions::check_idle_keys(&section, formation, decide_on, context)?;
    if coalitions.formation != FormationRule::Fixed && coalitions.players.len() < 2 {
        return Err(switch.refusal("that needs at least two players: VPPs and aggregators, or with players = \"assets\" their assets"));
    }
    coalitions.groups = read_groups(&groups, &coalitions, owners, context)?;
    let has_groups = !coalitions.groups.is_empty()
        || groups.items()?.iter().any(|group| retailers::is_of_retailers(group, context).unwrap_or(false));
    match formation {
        Some(FormationRule::Fixed) if !groups.is_given() => {
            return Err(groups.refusal("fixed formation needs groups, such as [[\"vpp\", \"aggregator\"]]"));
        }
        None if has_groups && !switch.is_given() => {
            return Err(switch.refusal("groups take effect with formation = \"fixed\""));
        }
        None if has_groups => {
            groups.warn("has no effect while formation is \"none\"", &mut context.inputs);
            coalitions.groups.clear();
        }
        _ => {}
    }
    check_exact_methods(&section, &coalitions)?;
    if coalitions.formation == FormationRule::MergeSplit
        && coalitions.players.len().min(coalitions.max_size) > MOST_EXACT_PLAYERS
        && (!coalitions.screening || coalitions.allocation == Rule::Shapley)
    {
        section.key("max_size").warn("allows large groups, and each further member doubles a group's work; expect slow days, or set it to 6 or so, or use allocation = \"dual\" with screening", &mut context.inputs);
    }
    Ok(coalitions)
}

/// An asset goes by its own name, or as `owner.asset` if that is not unique.
fn read_players(field: &Field, owners: &[Owner], context: &mut Context) -> Result<Vec<Player>> {
    if !field.or(&[("owners", false), ("assets", true)][..], false)? {
        return Ok(owners
            .iter()
            .enumerate()
            .map(|(owner, Owner { name, .. })| Player { name: name.clone(), owner, asset: None })
            .collect());
    }
    let mut players = Vec::new();
    for (index, owner) in owners.iter().enumerate() {
        for (position, asset) in owner.assets.iter().enumerate() {
            let is_shared = owners
                .iter()
                .flat_map(|owner| &owner.assets)
                .filter(|other| other.name == asset.name)
                .count()
                > 1;
            let name = if is_shared || context.accounts.contains_key(&asset.name) {
                format!("{}.{}", owner.name, asset.name)
            } else {
                asset.name.clone()
            };
            context
                .claim(&name, "an asset")
                .map_err(|fault| field.error(format_args!("makes an actor of \"{name}\"; {fault}")))?;
            players.push(Player { name, owner: index, asset: Some(position) });
        }
    }
    Ok(players)
}

/// The groups of two or more portfolios.
fn read_groups(
    field: &Field,
    coalitions: &Coalitions,
    owners: &[Owner],
    context: &mut Context,
) -> Result<Vec<Group>> {
    let mut is_taken = vec![false; coalitions.players.len()];
    let mut groups = Vec::new();
    for list in field.items()? {
        if retailers::is_of_retailers(&list, context)? {
            continue;
        }
        let mut group = Group::new();
        for item in list.items()? {
            for player in
                coalitions.find(&item.required(TEXT)?, owners).map_err(|advice| item.refusal(advice))?
            {
                if std::mem::replace(&mut is_taken[player], true) {
                    return Err(item.refusal(format_args!(
                        "{} is named twice, and can be in only one group",
                        coalitions.players[player].name
                    )));
                }
                group.push(player);
            }
        }
        group.sort_unstable();
        if group.len() > coalitions.max_size {
            let excess = format!("has {} members, and max_size is {}", group.len(), coalitions.max_size);
            if coalitions.formation == FormationRule::Fixed {
                return Err(list.error(excess));
            }
            list.warn(format_args!("{excess}, so they start apart"), &mut context.inputs);
        } else if group.len() > 1 {
            let name = coalitions.name(&group);
            context
                .claim(&name, "a coalition")
                .map_err(|fault| list.error(format_args!("is called \"{name}\"; {fault}")))?;
            groups.push(group);
        }
    }
    Ok(groups)
}

fn check_exact_methods(section: &Section, coalitions: &Coalitions) -> Result<()> {
    let players = coalitions.players.len();
    let largest = match coalitions.formation {
        FormationRule::Fixed => coalitions.groups.iter().map(Vec::len).max().unwrap_or(1),
        _ => players.min(coalitions.max_size),
    };
    if coalitions.allocation == Rule::Nucleolus && largest > MOST_EXACT_PLAYERS {
        let advice = format!(
            "it is exact, and serves groups of at most {MOST_EXACT_PLAYERS} players, not {largest}; set max_size, or use \"shapley\""
        );
        return Err(section.key("allocation").refusal(advice));
    }
    let most_groups = (1 << MOST_EXACT_PLAYERS) - 1;
    let is_too_large = || {
        players > MOST_PARTITIONED_PLAYERS
            || (1..=largest).map(|size| ways(players, size)).sum::<usize>() > most_groups
    };
    if coalitions.formation == FormationRule::Optimal && is_too_large() {
        return Err(section.key("formation").refusal(format_args!(
            "{players} players are too many for it. It serves {MOST_EXACT_PLAYERS}, or {MOST_PARTITIONED_PLAYERS} with a max_size that leaves at most {most_groups} groups to value; otherwise use \"merge_split\""
        )));
    }
    Ok(())
}

/// Refuses what cannot go with the rest of the scenario.
pub(super) fn check(root: &Section, scenario: &Scenario, context: &mut Context) -> Result<()> {
    let section = section(root)?;
    decisions::check_price_makers(&section, scenario, context)?;
    decisions::check_validation(root, &section, scenario, context)
}
