//! `[market.capacity]`, `[reliability]` and `demand.levels`.

use std::collections::BTreeSet;

use super::weather::read_branch_rows;
use super::{Context, MOST_DAYS, demand, markets};
use crate::bidding::retailer::Asking;
use crate::error::{Result, listing};
use crate::market::capacity::{Security, Storm};
use crate::scenario::capacity::{CapacityRules, CurvePoint, ReliabilityRules};
use crate::scenario::input::range::{NOT_NEGATIVE, POSITIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{FLAG, Field, Section, TEXT};
use crate::scenario::{MarketRules, Unit};

/// Distinct samples are held in memory.
const MOST_SAMPLES: u32 = 100_000_000;

pub(super) fn read(root: &Section, units: &[Unit], context: &mut Context) -> Result<CapacityRules> {
    let field = markets::section(root)?.key("capacity");
    let section = field.section(&[
        "enabled",
        "period_days",
        "reserve_margin",
        "demand_curve",
        "price_tick",
        "price_cap",
        "firm_hours",
    ])?;
    let is_on = section.key("enabled").or(FLAG, field.is_given())?;
    let unpriced: Vec<&String> = units
        .iter()
        .filter(|unit| unit.in_service && unit.max_mw > 0.0 && unit.capacity_offer.is_none())
        .map(|unit| &unit.name)
        .collect();
    if is_on && !unpriced.is_empty() {
        field.warn(
            format_args!("has no capacity_offer from {}, which therefore ask 0", listing(&unpriced, 5)),
            &mut context.inputs,
        );
    }
    Ok(CapacityRules {
        is_on,
        period_days: section.key("period_days").or(Whole(1, MOST_DAYS), 365)?,
        reserve_margin: section.key("reserve_margin").or(Range::between(0.0, 10.0), 0.0)?,
        curve: read_curve(&section.key("demand_curve"))?,
        asking: Asking {
            tick: section.key("price_tick").or(Range::at_least(1e-6), 0.01)?,
            cap: section.key("price_cap").optional(NOT_NEGATIVE)?,
        },
        firm_hours: section.key("firm_hours").or(Range::between(1.0, 24.0), 4.0)?,
    })
}

fn read_curve(field: &Field) -> Result<Vec<CurvePoint>> {
    let mut curve: Vec<CurvePoint> = Vec::new();
    for section in field.sections(&["mw", "share", "price"])? {
        let is_share = section.key("share").is_given();
        if is_share == section.key("mw").is_given()
            || curve.last().is_some_and(|last| last.is_share != is_share)
        {
            return Err(section.whole().error("needs either mw or share, and the same in every point"));
        }
        let (least, dearest) = curve.last().map_or((NOT_NEGATIVE, NOT_NEGATIVE), |last| {
            (Range::at_least(last.quantity).above_min(), Range::between(0.0, last.price))
        });
        let quantity = section.key(if is_share { "share" } else { "mw" }).required(least)?;
        curve.push(CurvePoint { quantity, is_share, price: section.key("price").required(dearest)? });
    }
    Ok(curve)
}

pub(super) fn read_reliability(
    root: &Section,
    rules: MarketRules,
    context: &mut Context,
) -> Result<ReliabilityRules> {
    let section = root.key("reliability").section(&[
        "network",
        "lole_target_days",
        "value_of_lost_load",
        "outage_hours",
        "storm",
        "precision",
        "max_samples",
    ])?;
    let (network, hours) = (section.key("network"), section.key("outage_hours"));
    let mut rules = ReliabilityRules {
        on_network: network
            .or(FLAG, !context.network.branches.is_empty() || !context.network.links.is_empty())?,
        security: Security {
            lole_target_days: section.key("lole_target_days").optional(NOT_NEGATIVE)?,
            value_of_lost_load: section.key("value_of_lost_load").or(NOT_NEGATIVE, rules.limits.cap.0)?,
            storms: read_storms(&section.key("storm"), context)?,
        },
        levels: read_levels(&demand::section(root)?.key("levels"), context)?,
        outage_hours: hours.or(Range::between(0.0, 24.0).above_min(), 24.0)?,
        precision: section.key("precision").optional(SHARE)?,
        most_samples: section.key("max_samples").optional(Whole(100, MOST_SAMPLES))?,
    };
    if hours.is_given() && rules.levels.is_empty() {
        hours.warn("has no effect without demand.levels", &mut context.inputs);
    }
    if !rules.on_network {
        let storm = Some("storm").filter(|_| !rules.security.storms.is_empty());
        for key in storm
            .into_iter()
            .chain(["precision", "max_samples"])
            .map(|key| section.key(key))
            .filter(Field::is_given)
        {
            key.warn("has no effect on one node", &mut context.inputs);
        }
        rules.security.storms.clear();
    }
    Ok(rules)
}

fn read_storms(field: &Field, context: &Context) -> Result<Vec<Storm>> {
    let (mut storms, mut names) = (Vec::new(), BTreeSet::new());
    for section in field.sections(&["name", "probability", "branches"])? {
        let (name, branches) = (section.key("name"), section.key("branches"));
        let storm = Storm {
            name: name.required(TEXT)?,
            probability: section.key("probability").required(SHARE)?,
            branches: read_branch_rows(&branches, context)?,
        };
        if storm.branches.is_empty() {
            return Err(branches.refusal("expected the rows of the branches that the storm takes out"));
        }
        if !names.insert(storm.name.clone()) {
            return Err(name.refusal("that storm is there twice"));
        }
        storms.push(storm);
    }
    match storms.iter().map(|storm| storm.probability).sum::<f64>() {
        sum if sum > 1.0 + 1e-9 => {
            Err(field.error(format_args!("has probabilities that sum to {sum:.4}; expected at most 1")))
        }
        _ => Ok(storms),
    }
}

fn read_levels(field: &Field, context: &mut Context) -> Result<Vec<(f64, f64)>> {
    let level = |section: &Section| {
        Ok((section.key("days").required(POSITIVE)?, section.key("mw").required(NOT_NEGATIVE)?))
    };
    let levels: Vec<(f64, f64)> =
        field.sections(&["days", "mw"])?.iter().map(level).collect::<Result<_>>()?;
    let days: f64 = levels.iter().map(|level| level.0).sum();
    if days > 366.0 + 1e-9 {
        return Err(field.error(format_args!("cover {days} days; expected the days of one year")));
    }
    if !levels.is_empty() && days < 364.0 {
        field.warn(
            format_args!("cover {days} days, so the rest of the year loses no load"),
            &mut context.inputs,
        );
    }
    Ok(levels)
}
