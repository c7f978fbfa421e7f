//! The groups of `[coalitions]` whose members are retailers. They set one margin and do not bid together.

use super::{FORMATIONS, KEYS, section};
use crate::error::Result;
use crate::scenario::FormationRule;
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::sections::Context;
use crate::scenario::sections::retailers::RETAILER;

/// The other keys are about plans and bids, which only portfolios have.
const KEYS_FOR_RETAILERS: [&str; 3] = ["formation", "groups", "twin"];

/// Whether an entry of `groups` is a group of retailers. One with both retailers and portfolios is refused.
pub(super) fn is_of_retailers(group: &Field, context: &Context) -> Result<bool> {
    let is_retailer = |name: &String| context.accounts.get(name) == Some(&RETAILER);
    let names = group.list(TEXT)?;
    match names.iter().find(|name| is_retailer(name)) {
        Some(retailer) if !names.iter().all(is_retailer) => Err(group.error(format_args!(
            "has the retailer {retailer}, which can join only other retailers: its deviations settle at the real-time price, \
             so it has no imbalance to pool; to pool customers' load with portfolios, give it to an [[aggregator]] as a load"
        ))),
        found => Ok(found.is_some()),
    }
}

/// The groups of retailers that are in effect.
pub(in crate::scenario::sections) fn retailer_groups<'a>(
    root: &Section<'a>,
    context: &mut Context,
) -> Result<Vec<Field<'a>>> {
    let section = section(root)?;
    let Some(formation) = section.key("formation").or(FORMATIONS, None)? else { return Ok(Vec::new()) };
    let has_other_keys =
        KEYS.iter().any(|key| !KEYS_FOR_RETAILERS.contains(key) && section.key(key).is_given());
    let mut groups = Vec::new();
    for group in section.key("groups").items()? {
        if !is_of_retailers(&group, context)? {
            continue;
        }
        if has_other_keys || formation != FormationRule::Fixed {
            let limits = "is a group of retailers, which stands for the whole run and in which each keeps its own profit; \
                          reviews, allocation and fees are for portfolios only";
            group.warn(limits, &mut context.inputs);
        }
        groups.push(group);
    }
    Ok(groups)
}
