//! The design of the energy markets: commitment, reserve, and pricing with its `[[zone]]` and `[[transfer]]`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Context, bus_names, markets};
use crate::error::{Result, listing, suggestion};
use crate::market::design::{Design, PriceRule, Pricing, RampFrom, Zones};
use crate::math::mixed::MipLimits;
use crate::scenario::input::range::{BUS_NUMBER, NOT_NEGATIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::{Level, MarketRules, Requirement};
use crate::time::mean;
use crate::units::{HOURS, Price};

pub(super) fn solver<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.key("solver").section(&["effort", "commitment_gap", "commitment_nodes"])
}

#[derive(Clone, Copy, PartialEq)]
enum Commitment {
    None,
    Optimal,
    Sequential,
}

fn commitment(root: &Section) -> Result<Commitment> {
    const WORDS: [(&str, Commitment); 3] = [
        ("none", Commitment::None),
        ("optimal", Commitment::Optimal),
        ("sequential", Commitment::Sequential),
    ];

    markets::day_ahead(root)?.key("commitment").or(&WORDS[..], Commitment::None)
}

/// Whether the ISO commits units.
pub(super) fn commits(root: &Section) -> Result<bool> {
    Ok(commitment(root)? == Commitment::Optimal)
}

/// `None` unless commitment is sequential.
fn auction_hours(root: &Section) -> Result<Option<usize>> {
    let field = markets::day_ahead(root)?.key("auction_hours");
    let hours = field.or(Whole(1, HOURS as u32), 1)? as usize;
    if !HOURS.is_multiple_of(hours) {
        return Err(
            field.refusal("expected a number of hours that divides the day: 1, 2, 3, 4, 6, 8, 12 or 24")
        );
    }
    Ok((commitment(root)? == Commitment::Sequential).then_some(hours))
}

pub(super) fn read(root: &Section, rules: MarketRules, context: &mut Context) -> Result<Design> {
    type Rule = fn(Zones) -> Pricing;
    const RULES: [(&str, Rule); 3] =
        [("nodal", |_| Pricing::Nodal), ("zonal", Pricing::Zonal), ("pay_as_bid", |_| Pricing::PayAsBid)];
    const RAMP_FROM: [(&str, RampFrom); 2] =
        [("schedule", RampFrom::Schedule), ("feasible_output", RampFrom::FeasibleOutput)];
    const PRICE_RULES: [(&str, PriceRule); 2] =
        [("marginal", PriceRule::Marginal), ("highest_accepted_offer", PriceRule::HighestAcceptedOffer)];

    let (section, solver, cap) = (markets::day_ahead(root)?, solver(root)?, rules.limits.cap.0);
    let pricing = section.key("pricing").or(&RULES[..], RULES[0].1)?(read_zones(root, context)?);
    if !matches!(pricing, Pricing::Zonal(_)) {
        context.changing_limits.transfers.clear();
    }
    let is_by_market = section.key("redispatch").or(&[("cost", false), ("market", true)][..], false)?;
    Ok(Design {
        has_redispatch_market: is_by_market && matches!(pricing, Pricing::Zonal(_)),
        commits: commits(root)?,
        has_self_commitment: false,
        auction_hours: auction_hours(root)?,
        ramp_from: section.key("ramp_from").or(&RAMP_FROM[..], RampFrom::Schedule)?,
        price_rule: section.key("price_rule").or(&PRICE_RULES[..], PriceRule::Marginal)?,
        pricing,
        look_ahead_hours: section.key("look_ahead_hours").or(Whole(0, HOURS as u32), HOURS as u32)? as usize,
        search: MipLimits {
            gap: solver.key("commitment_gap").or(SHARE.below_max(), 1e-4)?,
            nodes: solver.key("commitment_nodes").optional(Whole(0, u32::MAX))?,
        },
        shortage_price: Price(
            section.key("reserve_shortage_price").or(Range::between(0.0, cap).above_min(), cap / 2.0)?,
        ),
    })
}

/// `None` if no reserve is bought.
pub(super) fn read_reserve(root: &Section, context: &mut Context) -> Result<Option<Requirement>> {
    let field = markets::day_ahead(root)?.key("reserve");
    if let Ok(word) = field.optional(&[("largest_unit", ())][..]) {
        return Ok(word.map(|()| Requirement::LargestUnit));
    }
    if !field.is_table() && field.required(NOT_NEGATIVE).is_err() {
        return Err(field.refusal(
            "expected a number of MW, \"largest_unit\", or a series such as { file = \"reserve.csv\" }",
        ));
    }
    Ok(match Level::read(&field, NOT_NEGATIVE, context.calendar, &mut context.inputs)? {
        Level::Constant(0.0) => None,
        level => Some(Requirement::Mw(level)),
    })
}

/// The scenario's own zones, or else those of the network's buses, or else one for all.
fn read_zones(root: &Section, context: &mut Context) -> Result<Zones> {
    let (buses, list) = (&context.network.buses, root.key("zone"));
    let mut named: Vec<Option<String>> = vec![None; buses.len()];
    let mut names: Vec<Arc<str>> = Vec::new();
    for section in list.sections(&["name", "buses"])? {
        let (name, members) = (section.key("name").required(TEXT)?, section.key("buses").items()?);
        if names.iter().any(|own| **own == name) {
            return Err(section.key("name").refusal("that zone is there twice"));
        }
        if members.is_empty() {
            return Err(section.whole().error("has no buses; expected their numbers, as in buses = [1, 2]"));
        }
        for member in members {
            let bus = bus_names::in_key(&member, &context.network)?;
            if let Some(other) = named[bus.0].replace(name.clone()) {
                return Err(member.refusal(format_args!("that bus is in zone \"{other}\" already")));
            }
        }
        names.push(name.into());
    }
    if names.is_empty() {
        named = buses
            .iter()
            .map(|bus| bus.in_service.then(|| bus.zone.clone().unwrap_or_else(|| "all".to_owned())))
            .collect();
        names = named.iter().flatten().map(|name| name.as_str().into()).collect();
        names.sort();
        names.dedup();
    }
    let left_out: Vec<u32> = buses
        .iter()
        .zip(&named)
        .filter(|(bus, zone)| bus.in_service && zone.is_none())
        .map(|(bus, _)| bus.number)
        .collect();
    if !left_out.is_empty() {
        return Err(list.error(format_args!(
            "leaves out these buses, and each needs a zone: {}",
            listing(&left_out, 10)
        )));
    }
    let position = |name: &str| names.iter().position(|own| **own == *name);
    let of_bus = named.iter().map(|name| name.as_deref().and_then(position).unwrap_or(0)).collect();
    Ok(Zones {
        limits: read_transfers(root, &names, context)?,
        names,
        of_bus,
        unlimited_mw: Zones::UNLIMITED_MW,
    })
}

/// A limit holds both ways, unless the other way has its own. Returns the limits of the first day on average,
/// and notes those that follow a series in the context.
fn read_transfers(
    root: &Section,
    names: &[Arc<str>],
    context: &mut Context,
) -> Result<BTreeMap<(usize, usize), f64>> {
    let zone = |field: Field| {
        let name = field.required(TEXT).or_else(|refusal| {
            field.required(BUS_NUMBER).map(|number| number.to_string()).map_err(|_| refusal)
        })?;
        let hint = || suggestion(&name, names.iter().map(|name| &**name));
        names
            .iter()
            .position(|own| **own == name)
            .ok_or_else(|| field.refusal(format_args!("no bus is in such a zone; {}", hint())))
    };
    let mut limits = BTreeMap::new();
    for section in root.key("transfer").sections(&["name", "from", "to", "limit_mw"])? {
        section.key("name").optional(TEXT)?;
        let (from, to) = (zone(section.key("from"))?, zone(section.key("to"))?);
        if from == to {
            return Err(section.key("to").refusal("expected another zone than that in from"));
        }
        let limit =
            Level::read(&section.key("limit_mw"), NOT_NEGATIVE, context.calendar, &mut context.inputs)?;
        if limits.insert((from, to), limit).is_some() {
            return Err(section.whole().error("gives a limit for the second time"));
        }
    }
    for ((from, to), mw) in limits.clone() {
        limits.entry((to, from)).or_insert(mw);
    }
    let usual = |level: &Level| if let Level::Constant(mw) = level { *mw } else { mean(&level.day(1)) };
    let means = limits.iter().map(|(&zones, level)| (zones, usual(level))).collect();
    context.changing_limits.transfers =
        limits.into_iter().filter(|(_, level)| matches!(level, Level::Series(_))).collect();
    Ok(means)
}
