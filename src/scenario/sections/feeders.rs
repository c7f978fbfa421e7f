//! `[[feeder]]` and `[grid_fee]`.

use super::{Context, portfolios};
use crate::bidding::portfolio::site::{Bottleneck, GridFee, Limit};
use crate::error::{Result, suggestion};
use crate::scenario::input::range::{NOT_NEGATIVE, SHARE, normalised};
use crate::scenario::input::section::{FLAG, Field, Section, TEXT};
use crate::scenario::{Owner, Scenario};

pub(super) const ROOT_KEYS: &[&str] = &["feeder", "grid_fee"];

/// Reads its keys into a scenario that is otherwise whole.
pub(super) fn complete(root: &Section, scenario: &mut Scenario, context: &mut Context) -> Result<()> {
    let mut names = Vec::new();
    let feeders = root.key("feeder").sections(&["name", "limit_mw", "owners", "shares"])?;
    for (index, feeder) in feeders.iter().enumerate() {
        let name = feeder.key("name").required(TEXT)?;
        if names.contains(&name) {
            return Err(feeder.key("name").refusal("another feeder has that name"));
        }
        names.push(name);
        for (owner, mw) in read_parts(feeder, &scenario.owners)? {
            refuse_divided_owner(&feeder.key("owners"), scenario, owner)?;
            let limit = Limit { on: Bottleneck::Feeder(index), mw };
            scenario.owners[owner].assets.iter_mut().for_each(|asset| asset.site.limits.push(limit));
        }
    }
    for (owner, section) in portfolios::all_owner_sections(root)?.iter().enumerate() {
        refuse_divided_owner(&section.key("connection_mw"), scenario, owner)?;
    }
    let fee = read_fee(&root.key("grid_fee"), scenario, context)?;
    scenario.owners.iter_mut().flat_map(|owner| &mut owner.assets).for_each(|asset| asset.site.fee = fee);
    portfolios::check_conduct(root, scenario, context)?;
    portfolios::complete_needs(root, scenario)
}

/// Each owner on a feeder, with its part of the limit in MW.
fn read_parts(feeder: &Section, owners: &[Owner]) -> Result<Vec<(usize, f64)>> {
    let (limit_mw, mut members) = (feeder.key("limit_mw").required(NOT_NEGATIVE)?, Vec::new());
    for item in feeder.key("owners").items()? {
        let (name, names) = (item.required(TEXT)?, || owners.iter().map(|owner| owner.name.as_str()));
        let owner = names().position(|own| own == name).ok_or_else(|| {
            item.refusal(format_args!("there is no such VPP or aggregator; {}", suggestion(&name, names())))
        })?;
        if members.contains(&owner) {
            return Err(item.refusal("that owner is named twice"));
        }
        members.push(owner);
    }
    if members.is_empty() {
        return Err(feeder.key("owners").refusal("expected the names of the owners that share the feeder"));
    }
    let field = feeder.key("shares");
    let shares =
        if field.is_given() { field.list(SHARE)? } else { vec![1.0 / members.len() as f64; members.len()] };
    if shares.len() != members.len() {
        return Err(
            field.refusal(format_args!("expected one share for each of the {} owners", members.len()))
        );
    }
    let shares =
        normalised(&shares).map_err(|sum| field.refusal(format_args!("they sum to {sum}; expected 1")))?;
    Ok(members.into_iter().zip(shares.into_iter().map(|share| share * limit_mw)).collect())
}

/// Assets that each plan for themselves cannot keep to a limit on their sum.
fn refuse_divided_owner(limit: &Field, scenario: &Scenario, owner: usize) -> Result<()> {
    let players = scenario.coalitions.players.iter().filter(|player| player.owner == owner);
    if limit.is_given() && players.count() > 1 {
        return Err(limit.refusal(format_args!(
            "a limit on all assets of {} cannot go with coalitions.players = \"assets\", where each plans alone; make each asset an owner on a [[feeder]]",
            scenario.owners[owner].name
        )));
    }
    Ok(())
}

fn read_fee(field: &Field, scenario: &Scenario, context: &mut Context) -> Result<GridFee> {
    if !field.is_given() {
        return Ok(GridFee::default());
    }
    let section = field.section(&["import_per_mwh", "shared"])?;
    if scenario.owners.is_empty() {
        field.warn("has no effect, since only VPPs and aggregators pay it", &mut context.inputs);
    }
    Ok(GridFee {
        import_per_mwh: section.key("import_per_mwh").required(NOT_NEGATIVE)?,
        is_shared: section.key("shared").or(FLAG, false)?,
    })
}
