//! `[[vpp]]` and `[[aggregator]]` with their assets, and `[risk]`.

mod conduct;
mod needs;

use super::{Context, storage};
use crate::bidding::portfolio::asset::{
    Asset, Contract, Dispatchable, FlexibleLoad, Kind, Load, Renewable, power_intervals,
};
use crate::bidding::portfolio::site::{Bottleneck, Limit, Site};
use crate::error::{Result, suggestion};
use crate::math::risk::Risk;
use crate::scenario::input::range::{ANY, LARGEST, NOT_NEGATIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{FLAG, Field, Section, TEXT};
use crate::scenario::{MarketRules, Owner};
use crate::time::Intervals;
use crate::units::{HOURS, ProfileId};
pub(super) use conduct::check_conduct;
pub(super) use needs::complete_needs;

/// Reads one asset. The intervals are those on which it delivers.
type Reader = fn(&Section, Intervals, &mut Context) -> Result<Kind>;

/// Each list of assets, its keys beside `name`, `bus` and `profile`, and its reader.
const KINDS: [(&str, &[&str], Reader); 8] = [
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
    ("renewable", &["max_mw"], read_renewable),
    ("contract", &["mw", "price", "cost_call", "min_hours", "max_hours", "max_calls"], read_contract),
    ("load", &["max_mw"], |section, _, _| {
        Ok(Kind::Load(Load { max_mw: section.key("max_mw").required(NOT_NEGATIVE)? }))
    }),
    ("ev_fleet", needs::FLEET_KEYS, |section, _, _| needs::read_fleet(section).map(Kind::Fleet)),
    ("heat_pump", needs::HEAT_PUMP_KEYS, |section, _, context| {
        needs::read_heat_pump(section, context).map(Kind::HeatPump)
    }),
];
const OWNER_KEYS: &[&str] =
    &["name", "bus", "risk", "offer", "capacity_offer", "connection_mw", "price_maker", "real_time_offers"];
/// A need that goes unserved costs this many times the price cap, so that buying the energy is the cheaper way.
const UNSERVED_PRICE_FACTOR: f64 = 2.0;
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
    let mut owners: Vec<Owner> = Vec::new();
    for (kind, what) in [("vpp", "a VPP"), ("aggregator", "an aggregator")] {
        for section in owner_sections(root, kind)? {
            player_name(&section)?;
            let name = context.actor_name(&section, what)?;
            let offers_curve = section.key("offer").or(&[("quantity", false), ("curve", true)][..], false)?;
            if offers_curve && !rules.real_time {
                context.obstacle(section.key("offer").refusal("a run needs real time for that, since a curve's awards may be more than the assets can follow"));
            }
            let site = read_site(&section, owners.len(), rules)?;
            let assets = read_assets(&section, &site, rules.intervals(rules.last_market()), context)?;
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

/// The sections of the owners of one kind.
fn owner_sections<'a>(root: &Section<'a>, kind: &str) -> Result<Vec<Section<'a>>> {
    root.key(kind).sections(&[OWNER_KEYS, &KINDS.map(|(list, ..)| list)].concat())
}

/// The section of every owner, in the order of the scenario's owners.
pub(super) fn all_owner_sections<'a>(root: &Section<'a>) -> Result<Vec<Section<'a>>> {
    Ok(owner_sections(root, "vpp")?.into_iter().chain(owner_sections(root, "aggregator")?).collect())
}

/// The section of each of an owner's assets with its reader, in the order of the assets.
fn asset_sections<'a>(owner: &Section<'a>) -> Result<Vec<(Section<'a>, Reader)>> {
    let mut all = Vec::new();
    for (list, keys, read) in KINDS {
        let sections = owner.key(list).sections(&[&["name", "bus", "profile"], keys].concat())?;
        all.extend(sections.into_iter().map(|section| (section, read)));
    }
    Ok(all)
}

/// Feeders and the grid fee are added once all owners are known.
fn read_site(section: &Section, owner: usize, rules: MarketRules) -> Result<Site> {
    let connection = section.key("connection_mw").optional(NOT_NEGATIVE)?;
    Ok(Site {
        owner,
        limits: connection.map(|mw| Limit { on: Bottleneck::Connection(owner), mw }).into_iter().collect(),
        unserved_price: UNSERVED_PRICE_FACTOR * rules.limits.cap.0.abs(),
        is_price_maker: section.key("price_maker").or(FLAG, false)?,
        offers_real_time: section.key("real_time_offers").or(FLAG, false)?,
        ..Site::default()
    })
}

fn read_profile(section: &Section, context: &mut Context) -> Result<ProfileId> {
    let field = section.key("profile");
    context.find_profile(&field.required(TEXT)?, |advice| field.refusal(advice))
}

fn player_name(section: &Section) -> Result<String> {
    let field = section.key("name");
    Some(field.required(TEXT)?)
        .filter(|name| !name.contains('+'))
        .ok_or_else(|| field.refusal("expected a name without \"+\", which joins the members of a coalition"))
}

fn read_assets(
    owner: &Section,
    site: &Site,
    intervals: Intervals,
    context: &mut Context,
) -> Result<Vec<Asset>> {
    let own_bus = owner.key("bus");
    if own_bus.is_given() {
        context.bus(&own_bus)?;
    }
    let mut assets: Vec<Asset> = Vec::new();
    for (section, read) in asset_sections(owner)? {
        let name = player_name(&section)?;
        if assets.iter().any(|asset| asset.name == name) {
            return Err(section.key("name").refusal("the owner has another asset of that name"));
        }
        let bus =
            context.bus(&Some(section.key("bus")).filter(Field::is_given).unwrap_or(own_bus.clone()))?;
        let kind = read(&section, intervals, context)?;
        let profile =
            section.key("profile").is_given().then(|| read_profile(&section, context)).transpose()?;
        assets.push(Asset { name, bus, kind, profile, site: site.clone() });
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
    read_profile(section, context)?;
    Ok(Kind::Renewable(Renewable { max_mw: section.key("max_mw").required(NOT_NEGATIVE)? }))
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
