//! `[[vpp]]` and `[[aggregator]]` with their assets, and `[risk]`.

use super::{Context, storage};
use crate::bidding::portfolio::asset::{
    Asset, Contract, Dispatchable, FlexibleLoad, Kind, Renewable, power_intervals,
};
use crate::error::{Result, suggestion};
use crate::math::risk::Risk;
use crate::scenario::input::range::{ANY, LARGEST, NOT_NEGATIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{FLAG, Field, Section, TEXT};
use crate::scenario::{MarketRules, Owner};
use crate::time::Intervals;
use crate::units::HOURS;

/// Reads one asset. The intervals are those on which it delivers.
type Reader = fn(&Section, Intervals, &mut Context) -> Result<Kind>;

/// Each list of assets, its keys beside `name` and `bus`, and its reader.
const KINDS: [(&str, &[&str], Reader); 5] = [
    (
        "dispatchable",
        &[
            "min_mw",
            "max_mw",
            "cost_quadratic",
            "cost_linear",
            "cost_no_load",
            "cost_start",
            "max_starts",
            "ramped",
        ],
        read_dispatchable,
    ),
    (
        "flexible_load",
        &[
            "min_mw",
            "max_mw",
            "initial_mw",
            "ramp_mw_per_h",
            "min_daily_mwh",
            "utility_quadratic",
            "utility_linear",
            "utility_constant",
            "ramped",
        ],
        read_flexible_load,
    ),
    ("storage", storage::KEYS, |section, _, _| storage::read_one(section, 0.0).map(Kind::Storage)),
    ("renewable", &["max_mw", "profile"], read_renewable),
    ("contract", &["mw", "price", "cost_call", "min_hours", "max_hours", "max_calls"], read_contract),
];
const COUNT: Whole = Whole(0, u32::MAX);
const DAY: u32 = HOURS as u32;
/// No unit can start more often than this in a day.
const UNLIMITED_STARTS: u32 = Intervals::MOST_IN_A_DAY as u32;

pub(super) fn read_risk(field: &Field, usual: Risk) -> Result<Risk> {
    let section = field.section(&["alpha", "beta"])?;
    Ok(Risk {
        alpha: section.key("alpha").or(SHARE.below_max(), usual.alpha)?,
        beta: section.key("beta").or(SHARE, usual.beta)?,
    })
}

pub(super) fn read(
    root: &Section,
    risk: Risk,
    rules: MarketRules,
    context: &mut Context,
) -> Result<Vec<Owner>> {
    let keys =
        [&["name", "bus", "risk", "offer", "capacity_offer"][..], &KINDS.map(|(list, ..)| list)].concat();
    let mut owners: Vec<Owner> = Vec::new();
    for (kind, what) in [("vpp", "a VPP"), ("aggregator", "an aggregator")] {
        for section in root.key(kind).sections(&keys)? {
            player_name(&section)?;
            let name = context.actor_name(&section, what)?;
            let offers_curve = section.key("offer").or(&[("quantity", false), ("curve", true)][..], false)?;
            if offers_curve && !rules.real_time {
                context.obstacle(section.key("offer").refusal("a run needs real time for that, since a curve's awards may be more than the assets can follow"));
            }
            let assets = read_assets(&section, rules.intervals(rules.last_market()), context)?;
            if assets.is_empty() {
                // A mistyped name in a later layer makes a new owner.
                let hint = if owners.is_empty() {
                    String::new()
                } else {
                    format!(
                        ". If it should change another owner, {}",
                        suggestion(&name, owners.iter().map(|owner| owner.name.as_str()))
                    )
                };
                return Err(section.whole().error(format_args!(
                    "has no assets; expected one of the lists {}{hint}",
                    KINDS.map(|(list, ..)| list).join(", ")
                )));
            }
            owners.push(Owner {
                name,
                kind,
                offers_curve,
                capacity_offer: section.key("capacity_offer").or(NOT_NEGATIVE, 0.0)?,
                risk: read_risk(&section.key("risk"), risk)?,
                assets,
            });
        }
    }
    Ok(owners)
}

fn player_name(section: &Section) -> Result<String> {
    let field = section.key("name");
    Some(field.required(TEXT)?)
        .filter(|name| !name.contains('+'))
        .ok_or_else(|| field.refusal("expected a name without \"+\", which joins the members of a coalition"))
}

fn read_assets(owner: &Section, intervals: Intervals, context: &mut Context) -> Result<Vec<Asset>> {
    let own_bus = owner.key("bus");
    if own_bus.is_given() {
        context.bus(&own_bus)?;
    }
    let mut assets: Vec<Asset> = Vec::new();
    for (list, keys, read) in KINDS {
        for section in owner.key(list).sections(&[&["name", "bus"], keys].concat())? {
            let name = player_name(&section)?;
            if assets.iter().any(|asset| asset.name == name) {
                return Err(section.key("name").refusal("the owner has another asset of that name"));
            }
            let bus =
                context.bus(&Some(section.key("bus")).filter(Field::is_given).unwrap_or(own_bus.clone()))?;
            assets.push(Asset { name, bus, kind: read(&section, intervals, context)? });
        }
    }
    Ok(assets)
}

/// A greatest value, and a least one that defaults to 0.
fn read_limits(section: &Section, min_key: &str, max_key: &str) -> Result<(f64, f64)> {
    let max = section.key(max_key).required(NOT_NEGATIVE)?;
    Ok((section.key(min_key).or(Range::between(0.0, max), 0.0)?, max))
}

fn read_dispatchable(section: &Section, _: Intervals, _: &mut Context) -> Result<Kind> {
    let (min_mw, max_mw) = read_limits(section, "min_mw", "max_mw")?;
    Ok(Kind::Dispatchable(Dispatchable {
        min_mw,
        max_mw,
        cost_quadratic: section.key("cost_quadratic").or(NOT_NEGATIVE, 0.0)?,
        cost_linear: section.key("cost_linear").or(ANY, 0.0)?,
        cost_no_load: section.key("cost_no_load").or(NOT_NEGATIVE, 0.0)?,
        cost_start: section.key("cost_start").or(NOT_NEGATIVE, 0.0)?,
        max_starts: section.key("max_starts").or(COUNT, UNLIMITED_STARTS)?.min(UNLIMITED_STARTS) as usize,
        ramped: section.key("ramped").or(FLAG, false)?,
    }))
}

fn read_flexible_load(section: &Section, intervals: Intervals, _: &mut Context) -> Result<Kind> {
    /// Sums of decimal figures may miss by this many MWh.
    const ROUNDING: f64 = 1e-9;

    let (min_mw, max_mw) = read_limits(section, "min_mw", "max_mw")?;
    let ramp_mw_per_h = section.key("ramp_mw_per_h").or(NOT_NEGATIVE, f64::INFINITY)?;
    let ramped = section.key("ramped").or(FLAG, false)?;
    let first_step = ramp_mw_per_h * power_intervals(ramped, intervals).length().0;
    let within_reach = Range::between((min_mw - first_step).max(0.0), (max_mw + first_step).min(LARGEST));
    let load = FlexibleLoad {
        min_mw,
        max_mw,
        initial_mw: section.key("initial_mw").or(within_reach, min_mw)?,
        ramp_mw_per_h,
        min_daily_mwh: section.key("min_daily_mwh").or(NOT_NEGATIVE, 0.0)?,
        utility_quadratic: section.key("utility_quadratic").or(Range::at_most(0.0), 0.0)?,
        utility_linear: section.key("utility_linear").or(ANY, 0.0)?,
        utility_constant: section.key("utility_constant").or(ANY, 0.0)?,
        ramped,
    };
    let most = load.most_daily_mwh(load.initial_mw.min(max_mw), intervals);
    if load.min_daily_mwh > most + ROUNDING {
        return Err(section.key("min_daily_mwh").refusal(format_args!(
            "max_mw, initial_mw and ramp_mw_per_h let the load take at most {most:.3} MWh in a day"
        )));
    }
    Ok(Kind::FlexibleLoad(load))
}

fn read_renewable(section: &Section, _: Intervals, context: &mut Context) -> Result<Kind> {
    let field = section.key("profile");
    let profile = context.find_profile(&field.required(TEXT)?, |advice| field.refusal(advice))?;
    Ok(Kind::Renewable(Renewable { max_mw: section.key("max_mw").required(NOT_NEGATIVE)?, profile }))
}

fn read_contract(section: &Section, _: Intervals, _: &mut Context) -> Result<Kind> {
    let min_hours = section.key("min_hours").or(Whole(1, DAY), 1)?;
    Ok(Kind::Contract(Contract {
        mw: section.key("mw").required(NOT_NEGATIVE)?,
        price: section.key("price").required(ANY)?,
        cost_call: section.key("cost_call").or(NOT_NEGATIVE, 0.0)?,
        min_hours: min_hours as usize,
        max_hours: section.key("max_hours").or(Whole(min_hours, u32::MAX), DAY)?.min(DAY) as usize,
        max_calls: section.key("max_calls").or(COUNT, DAY)?.min(DAY) as usize,
    }))
}
