//! `ev_fleet` and `heat_pump`, and the refusal of needs that cannot be met from the start.

use super::{Context, all_owner_sections, asset_sections};
use crate::bidding::portfolio::asset::{Asset, Kind};
use crate::bidding::portfolio::fleet::Fleet;
use crate::bidding::portfolio::heat_pump::{Cop, HeatPump};
use crate::bidding::portfolio::site::Bottleneck;
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::environment::{Conditions, Sight};
use crate::scenario::input::range::{CELSIUS, NOT_NEGATIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{Section, TEXT};
use crate::time::Intervals;
use crate::units::{HOURS, ProfileId};

pub(super) const FLEET_KEYS: &[&str] =
    &["arrive_hour", "leave_hour", "energy_mwh", "charge_mw", "discharge_mw", "arrive_mwh", "max_mwh"];
pub(super) const HEAT_PUMP_KEYS: &[&str] = &[
    "max_mw",
    "min_c",
    "max_c",
    "initial_c",
    "loss_mw_per_c",
    "capacity_mwh_per_c",
    "cop",
    "supply_c",
    "carnot_share",
];
/// The value of `cop` by which it follows the outdoor temperature.
const FOLLOWS_TEMPERATURE: &str = "temperature";

pub(super) fn read_fleet(section: &Section) -> Result<Fleet> {
    let energy_mwh = section.key("energy_mwh").required(NOT_NEGATIVE)?;
    let arrive_mwh = section.key("arrive_mwh").optional(NOT_NEGATIVE)?;
    let on_arrival = arrive_mwh.unwrap_or(0.0);
    let max_mwh = section.key("max_mwh").optional(Range::at_least(on_arrival + energy_mwh))?;
    let has_size = arrive_mwh.is_some() || max_mwh.is_some();
    Ok(Fleet {
        hours: read_stay(section)?,
        energy_mwh,
        charge_mw: section.key("charge_mw").required(NOT_NEGATIVE)?,
        discharge_mw: section.key("discharge_mw").or(NOT_NEGATIVE, 0.0)?,
        level_range: (
            if has_size { -on_arrival } else { f64::NEG_INFINITY },
            max_mwh.map_or(f64::INFINITY, |max_mwh| max_mwh - on_arrival),
        ),
        initial_mwh: 0.0,
        headroom_mw: f64::INFINITY,
    })
}

/// The hours of arrival and departure, or nothing for a fleet with a profile.
fn read_stay(section: &Section) -> Result<Option<(usize, usize)>> {
    let [arrive, leave] = ["arrive_hour", "leave_hour"].map(|key| section.key(key));
    if section.key("profile").is_given() {
        return [arrive, leave].iter().find(|field| field.is_given()).map_or(Ok(None), |field| {
            Err(field
                .refusal("the profile already says when the fleet is plugged in; expected one or the other"))
        });
    }
    let day = HOURS as u32;
    let (first, last) = (arrive.required(Whole(0, day - 1))?, leave.required(Whole(0, day))?);
    if first == last {
        return Err(leave.refusal(
            "that is the hour of arrival; expected another, or hours 0 and 24 for a fleet that never leaves",
        ));
    }
    Ok(Some((first as usize, (last % day) as usize)))
}

pub(super) fn read_heat_pump(section: &Section, context: &mut Context) -> Result<HeatPump> {
    const HOTTEST_C: f64 = 60.0;

    let min_c = section.key("min_c").required(CELSIUS)?;
    let max_c = section.key("max_c").required(Range::between(min_c, HOTTEST_C))?;
    Ok(HeatPump {
        max_mw: section.key("max_mw").required(NOT_NEGATIVE)?,
        min_c,
        max_c,
        initial_c: section.key("initial_c").or(Range::between(min_c, max_c), min_c)?,
        loss_mw_per_c: section.key("loss_mw_per_c").required(NOT_NEGATIVE)?,
        capacity_mwh_per_c: section.key("capacity_mwh_per_c").required(NOT_NEGATIVE)?,
        cop: read_cop(section, context)?,
        // `complete_needs` adds the profile once all others are known.
        outdoor: ProfileId(0),
    })
}

fn read_cop(section: &Section, context: &mut Context) -> Result<Cop> {
    let (field, [share, supply]) =
        (section.key("cop"), ["carnot_share", "supply_c"].map(|key| section.key(key)));
    if !field.is_given() || field.required(TEXT).is_ok_and(|text| text == FOLLOWS_TEMPERATURE) {
        return Ok(Cop::Carnot {
            share: share.or(SHARE.above_min(), 0.45)?,
            supply_c: supply.or(Range::between(20.0, 150.0), 45.0)?,
        });
    }
    let cop = field.required(Range::between(0.1, 20.0)).map_err(|_| {
        field.refusal(format_args!("expected a number from 0.1 to 20, or \"{FOLLOWS_TEMPERATURE}\""))
    })?;
    for unused in [share, supply] {
        unused.unused(&field, "with a constant cop", &mut context.inputs)?;
    }
    Ok(Cop::Constant(cop))
}

/// Fits fleets and heat pumps to their owners' limits and to the run's first day, and refuses those
/// whose needs are out of reach from the start.
pub(in crate::scenario::sections) fn complete_needs(root: &Section, scenario: &mut Scenario) -> Result<()> {
    let has = |is_wanted: fn(&Kind) -> bool| {
        scenario.owners.iter().flat_map(|owner| &owner.assets).any(|asset| is_wanted(&asset.kind))
    };
    let has_heat_pump = has(|kind| matches!(kind, Kind::HeatPump(_)));
    if !has_heat_pump && !has(|kind| matches!(kind, Kind::Fleet(_))) {
        return Ok(());
    }
    let outdoor = has_heat_pump.then(|| scenario.add_temperature_profile());
    let (environment, intervals) = (&scenario.environment, scenario.calendar().intervals);
    let first_days: Vec<Conditions> = (1..=scenario.days().min(2))
        .map(|day| environment.conditions(&scenario.network, day, Sight::Real, intervals))
        .collect();
    for (owner, section) in scenario.owners.iter_mut().zip(all_owner_sections(root)?) {
        for (index, (section, _)) in asset_sections(&section)?.iter().enumerate() {
            let (reach_mw, headroom_mw) = (reach_mw(&owner.assets, index), headroom_mw(&owner.assets, index));
            let asset = &mut owner.assets[index];
            // A study may take a profile from its outlook's file alone, and then the run's days are not known.
            let is_known =
                |day: &&Conditions| asset.profile.is_none_or(|profile| profile.0 < day.profiles.len());
            let shares: Vec<f64> = first_days
                .iter()
                .filter(is_known)
                .flat_map(|day| asset.shares(&day.profiles, intervals))
                .collect();
            match (&mut asset.kind, outdoor) {
                (Kind::Fleet(fleet), _) => {
                    fleet.headroom_mw = headroom_mw;
                    fleet.initial_mwh = initial_mwh(fleet, shares.get(..intervals.count()));
                    check_fleet(section, fleet, &shares, intervals, reach_mw)?;
                }
                (Kind::HeatPump(pump), Some(outdoor)) => {
                    pump.outdoor = outdoor;
                    let most_mw = (pump.max_mw * shares.first().unwrap_or(&1.0)).min(reach_mw);
                    check_heat_pump(section, pump, most_mw, first_days[0].temperature_c[0], intervals)?;
                }
                _ => {}
            }
        }
    }
    Ok(())
}

fn others(assets: &[Asset], own: usize) -> impl Iterator<Item = &Asset> {
    assets.iter().enumerate().filter(move |&(index, _)| index != own).map(|(_, asset)| asset)
}

/// The most that an asset can ever draw: its owner's connection and all that the owner's other assets can deliver.
fn reach_mw(assets: &[Asset], own: usize) -> f64 {
    let connection =
        assets[own].site.limits.iter().find(|limit| matches!(limit.on, Bottleneck::Connection(_)));
    let supply: f64 = others(assets, own).map(|asset| asset.kind.power_range().1).sum();
    connection.map_or(f64::INFINITY, |limit| limit.mw + supply)
}

/// What an asset can always draw, whatever its owner's other loads need.
fn headroom_mw(assets: &[Asset], own: usize) -> f64 {
    let loads = others(assets, own).filter(|asset| !matches!(asset.kind, Kind::Storage(_)));
    assets[own].site.tightest_limit_mw() + loads.map(|asset| asset.kind.power_range().0).sum::<f64>()
}

/// A stay that is under way when the run begins is taken to have begun as the first day's last one does.
fn initial_mwh(fleet: &Fleet, first_day: Option<&[f64]>) -> f64 {
    match first_day {
        Some(shares) if shares.iter().all(|&share| share > 0.0) => 0.0,
        Some(shares) if shares[0] > 0.0 => {
            let (morning, evening) = Fleet::hours_around_midnight(shares);
            fleet.energy_mwh * evening / (morning + evening)
        }
        _ => fleet.energy_mwh,
    }
}

/// `shares` are those of the run's first days. Of a profile, the first whole stay is checked.
fn check_fleet(
    section: &Section,
    fleet: &Fleet,
    shares: &[f64],
    intervals: Intervals,
    reach_mw: f64,
) -> Result<()> {
    /// Sums of decimal figures may miss by this share.
    const ROUNDING: f64 = 1e-9;

    let first_day = &shares[..intervals.count().min(shares.len())];
    let stay = if fleet.hours.is_some() || (!shares.is_empty() && first_day.iter().all(|&share| share > 0.0))
    {
        Some(first_day)
    } else {
        let mut stays: Vec<&[f64]> = shares.split(|&share| share <= 0.0).skip(1).collect();
        stays.pop();
        stays.into_iter().find(|stay| !stay.is_empty())
    };
    let Some(stay) = stay else { return Ok(()) };
    let most: f64 =
        stay.iter().map(|share| (fleet.charge_mw * share).min(reach_mw) * intervals.length().0).sum();
    if fleet.energy_mwh > most * (1.0 + ROUNDING) {
        let limit = if reach_mw < fleet.charge_mw { "its owner's connection_mw" } else { "charge_mw" };
        return Err(section.key("energy_mwh").refusal(format_args!(
            "the time for which it is plugged in and {limit} let the fleet take at most {most:.3} MWh in a stay"
        )));
    }
    Ok(())
}

fn check_heat_pump(
    section: &Section,
    pump: &HeatPump,
    most_mw: f64,
    outdoor_c: f64,
    intervals: Intervals,
) -> Result<()> {
    if pump.holds_at_start(most_mw, outdoor_c, intervals.length()) {
        return Ok(());
    }
    Err(section.key("max_mw").refusal(format_args!(
        "the run begins at {outdoor_c:.1} °C outdoors, where holding min_c takes {:.3} MW, and the heat pump can draw {most_mw:.3} MW",
        pump.holding_mw(outdoor_c)
    )))
}
