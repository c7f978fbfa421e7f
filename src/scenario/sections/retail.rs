//! `[[segment]]`, `[retail]`, and the keys by which a `[[retailer]]` competes.

use super::{Context, coalitions, retailers};
use crate::bidding::consumer::Retailer;
use crate::bidding::tariffs::Tariff;
use crate::bidding::tariffs::shifting::Shifting;
use crate::error::{Result, suggestion};
use crate::scenario::Scenario;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, POSITIVE, SHARE, Whole, normalised};
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::retail::{Competitor, FORWARD_MARKET, RetailMarket, Segment};
use crate::units::HOURS;

pub(super) const ROOT_KEYS: &[&str] = &["segment", "retail"];
pub(super) const COMPETITOR_KEYS: &[&str] =
    &["tariff", "peak_hours", "margin", "cost_per_mwh", "hedge_share", "capital"];
const SEGMENT_KEYS: &[&str] = &[
    "shares",
    "search_share",
    "price_sensitivity",
    "shift_share",
    "shift_price_gap",
    "rebound_share",
    "rebound_hours",
];
const USUAL_PEAK: Tariff = Tariff::TimeOfUse { from_hour: 8, to_hour: 20 };
const TARIFFS: [(&str, Tariff); 3] =
    [(Tariff::FLAT, Tariff::Flat), (Tariff::TIME_OF_USE, USUAL_PEAK), (Tariff::DYNAMIC, Tariff::Dynamic)];
/// Defaults in units of one over the lowest price sensitivity. Two like retailers settle at 2.
const USUAL_LAST_RESORT_MARGIN: f64 = 2.0;
const USUAL_MARGIN_CAP: f64 = 10.0;

/// Reads its keys into a scenario that is otherwise whole.
pub(super) fn complete(root: &Section, scenario: &mut Scenario, context: &mut Context) -> Result<()> {
    let (field, rules) = (root.key("segment"), root.key("retail"));
    let sections =
        field.sections(&[SEGMENT_KEYS, retailers::CONSUMER_KEYS, retailers::HABIT_KEYS].concat())?;
    let rules = rules.section(&["review_days", "margin_cap", "forward_premium", "last_resort"])?;
    let groups = coalitions::retailer_groups(root, context)?;
    if sections.is_empty() {
        if let Some(group) = groups.first() {
            return Err(group.error(
                "is a group of retailers, which sets one margin for segments, and there is no [[segment]]",
            ));
        }
        return rules.whole().unused(&field, "without a [[segment]]", &mut context.inputs);
    }
    if scenario.capacity.is_on {
        return Err(field.error(
            "cannot go with the capacity market, where a retailer sells the response of customers who must then stay with it",
        ));
    }
    let mut competitors = read_competitors(root, &scenario.retailers, context)?;
    let names: Vec<&str> =
        competitors.iter().map(|own| scenario.retailers[own.retailer].name.as_str()).collect();
    read_groups(&groups, &names, &mut competitors)?;
    let mut segments: Vec<Segment> =
        sections.iter().map(|section| read_segment(section, &names, context)).collect::<Result<_>>()?;

    let unit_margin = segments.iter().map(|segment| 1.0 / segment.price_sensitivity).fold(0.0, f64::max);
    let last_resort = rules.key("last_resort").section(&["name", "margin"])?;
    if competitors.iter().any(|competitor| competitor.capital.is_some()) {
        let name = last_resort.key("name").or(TEXT, "last_resort".to_owned())?;
        context
            .claim(&name, "the supplier of last resort")
            .map_err(|fault| last_resort.key("name").refusal(fault))?;
        let margin = last_resort.key("margin").or(ANY, USUAL_LAST_RESORT_MARGIN * unit_margin)?;
        competitors.push(add_last_resort(name, margin, &competitors[0], scenario));
        segments.iter_mut().for_each(|segment| segment.initial_shares.push(0.0));
    } else if last_resort.whole().is_given() {
        last_resort.whole().warn("has no effect, as no retailer has a capital to lose", &mut context.inputs);
    }
    if competitors.iter().any(|competitor| competitor.hedge_share > 0.0) {
        context.claim(FORWARD_MARKET, "the seller of retailers' forward contracts").map_err(|fault| {
            field.error(format_args!("needs the name \"{FORWARD_MARKET}\" for hedging; {fault}"))
        })?;
    } else if rules.key("forward_premium").is_given() {
        rules
            .key("forward_premium")
            .warn("has no effect, as no retailer has a hedge_share", &mut context.inputs);
    }

    // Studies have no reviews, and see each retailer with the customers that it starts with.
    for segment in &segments {
        for (competitor, &share) in
            competitors.iter().zip(&segment.initial_shares).filter(|(_, share)| **share > 0.0)
        {
            scenario.retailers[competitor.retailer].consumers.push(segment.consumer.part(share));
        }
    }
    scenario.retail = RetailMarket {
        segments,
        competitors,
        review_days: rules.key("review_days").or(Whole(1, u32::MAX), 7)?,
        margin_cap: rules.key("margin_cap").or(NOT_NEGATIVE, USUAL_MARGIN_CAP * unit_margin)?,
        forward_premium: rules.key("forward_premium").or(ANY, 0.0)?,
    };
    Ok(())
}

/// It charges the day-ahead price and a fixed margin, and runs no programmes.
fn add_last_resort(name: String, margin: f64, model: &Competitor, scenario: &mut Scenario) -> Competitor {
    let mut retailer = Retailer { name, ..scenario.retailers[model.retailer].clone() };
    let terms = &mut retailer.terms;
    (terms.incentive_dr, terms.incentive_ee, terms.penalty) = (0.0, 0.0, 0.0);
    scenario.retailers.push(retailer);
    Competitor {
        retailer: scenario.retailers.len() - 1,
        bus: model.bus,
        tariff: Tariff::Dynamic,
        fixed_margin: Some(margin),
        cost_per_mwh: 0.0,
        hedge_share: 0.0,
        capital: None,
        is_last_resort: true,
        group: None,
    }
}

/// The retailers that have no consumers of their own.
fn read_competitors(
    root: &Section,
    retailers: &[Retailer],
    context: &mut Context,
) -> Result<Vec<Competitor>> {
    let mut competitors: Vec<Competitor> = Vec::new();
    for (index, (section, retailer)) in retailers::sections(root)?.iter().zip(retailers).enumerate() {
        if !retailer.consumers.is_empty() {
            continue;
        }
        if let Some(first) = competitors.first().filter(|first| first.bus != retailer.bus) {
            return Err(section.key("bus").refusal(format_args!(
                "retailers compete for segments at one bus, and {} is at bus {}",
                retailers[first.retailer].name,
                context.network.number(first.bus)
            )));
        }
        competitors.push(Competitor {
            retailer: index,
            bus: retailer.bus,
            tariff: read_tariff(section, context)?,
            fixed_margin: section.key("margin").optional(ANY)?,
            cost_per_mwh: section.key("cost_per_mwh").or(NOT_NEGATIVE, 0.0)?,
            hedge_share: section.key("hedge_share").or(SHARE, 0.0)?,
            capital: section.key("capital").optional(NOT_NEGATIVE)?,
            is_last_resort: false,
            group: None,
        });
    }
    if competitors.is_empty() {
        return Err(root
            .key("segment")
            .error("has nobody to buy from; expected a [[retailer]] without consumers of its own"));
    }
    Ok(competitors)
}

fn position_of(name: &str, retailers: &[&str], field: &Field) -> Result<usize> {
    retailers.iter().position(|own| *own == name).ok_or_else(|| {
        let advice = suggestion(name, retailers.iter().copied());
        field.error(format_args!("names no retailer that competes for segments; {advice}"))
    })
}

fn read_groups(groups: &[Field], retailers: &[&str], competitors: &mut [Competitor]) -> Result<()> {
    for group in groups {
        let names = group.list(TEXT)?;
        for (name, item) in names.iter().zip(group.items()?) {
            let member = &mut competitors[position_of(name, retailers, &item)?];
            if member.fixed_margin.is_some() {
                return Err(
                    item.refusal("it has a fixed margin, and a group chooses one for all its members")
                );
            }
            if member.group.replace(names.join("+").into()).is_some() {
                return Err(item.refusal("it is named twice, and can be in only one group"));
            }
        }
    }
    Ok(())
}

fn read_tariff(section: &Section, context: &mut Context) -> Result<Tariff> {
    let (kind, peak) = (section.key("tariff"), section.key("peak_hours"));
    let tariff = kind.or(&TARIFFS[..], Tariff::Flat)?;
    if tariff != USUAL_PEAK || !peak.is_given() {
        return peak.unused(&kind, "unless tariff is \"time_of_use\"", &mut context.inputs).map(|()| tariff);
    }
    match peak.list(Whole(0, HOURS as u32))?[..] {
        [from, to] if from as usize % HOURS != to as usize % HOURS => {
            Ok(Tariff::TimeOfUse { from_hour: from as usize, to_hour: to as usize })
        }
        _ => Err(peak.error(
            "is not a part of the day; expected the hours at which it begins and ends, such as [8, 20]",
        )),
    }
}

fn read_segment(section: &Section, retailers: &[&str], context: &mut Context) -> Result<Segment> {
    let consumer = retailers::read_consumer(section, retailers::Habits::USUAL, "a segment", context)?;
    let (shift, rebound) = (section.key("shift_share"), section.key("rebound_share"));
    let (gap, hours) = (section.key("shift_price_gap"), section.key("rebound_hours"));
    let shifting = match shift.optional(SHARE)? {
        Some(share) => Some(Shifting { share, price_gap: gap.required(POSITIVE)? }),
        None => gap.unused(&shift, "without shift_share", &mut context.inputs).map(|()| None)?,
    };
    if consumer.dr.is_none() {
        rebound.unused(&section.key("dr"), "without dr, as no call cuts its load", &mut context.inputs)?;
    }
    if !rebound.is_given() {
        hours.unused(&rebound, "without rebound_share", &mut context.inputs)?;
    }
    Ok(Segment {
        consumer,
        initial_shares: read_shares(&section.key("shares"), retailers)?,
        search_share: section.key("search_share").or(SHARE, 0.1)?,
        price_sensitivity: section.key("price_sensitivity").required(POSITIVE)?,
        shifting,
        rebound_share: rebound.or(SHARE, 0.0)?,
        rebound_hours: hours.or(Whole(1, HOURS as u32), 6)? as usize,
    })
}

/// Equal shares, unless some are given by the retailers' names.
fn read_shares(field: &Field, retailers: &[&str]) -> Result<Vec<f64>> {
    let mut shares = vec![if field.is_given() { 0.0 } else { 1.0 / retailers.len() as f64 }; retailers.len()];
    for (name, share) in field.entries()? {
        shares[position_of(name, retailers, &share)?] = share.required(SHARE)?;
    }
    normalised(&shares).map_err(|sum| field.error(format_args!("sum to {sum}; expected 1")))
}
