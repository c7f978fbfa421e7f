//! `[fleet]`: keys for all units, for those of a fuel or a technology, for one unit, and for all stores.

use std::collections::BTreeSet;

use super::unit_keys::{GroupKeys, UnitKeys};
use super::{Context, costs, units};
use crate::error::{Result, suggestion};
use crate::scenario::input::names::spelt_as;
use crate::scenario::input::range::{NOT_NEGATIVE, SHARE};
use crate::scenario::input::section::{Field, Section};
use crate::scenario::series_file::Quantity;
use crate::scenario::{Level, Store, Unit};

pub(super) const ROOT_KEYS: &[&str] = &["fleet"];
/// The keys that may be a series here, though not in the table of units.
pub(super) const SERIES_KEYS: [&str; 4] = ["premium", "must_run_mw", "must_run_share", "availability"];
/// The columns that say which unit it is and where.
const NOT_FOR_GROUPS: [&str; 4] = ["unit", "bus", "fuel", "technology"];

fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.key("fleet").section(&["all", "fuel", "technology", "unit", "storage"])
}

/// Lays the keys over the table of units, from the widest group to the narrowest.
pub(super) fn amend(root: &Section, units: &mut [Unit], context: &mut Context) -> Result<()> {
    let fleet = section(root)?;
    if fleet.key("all").is_given() {
        if units.is_empty() {
            return Err(fleet.key("all").error("has no unit to apply to"));
        }
        amend_group(&fleet.key("all"), units.iter_mut(), context)?;
    }
    for kind in ["fuel", "technology", "unit"] {
        let group_of = |unit: &Unit| match kind {
            "fuel" => unit.burn.as_ref().map(|burn| context.fuels.list[burn.fuel].name.clone()),
            "technology" => unit.technology.clone(),
            _ => Some(unit.name.clone()),
        };
        let groups: Vec<Option<String>> = units.iter().map(group_of).collect();
        let known: BTreeSet<&str> = groups.iter().flatten().map(String::as_str).collect();
        for (name, field) in fleet.key(kind).entries()? {
            let name = spelt_as(name, known.iter().copied());
            if !known.contains(name) {
                let hint = match known.is_empty() {
                    true => format!("the table of units gives no {kind}"),
                    false => suggestion(name, known.iter().copied()),
                };
                return Err(field.error(format_args!("names no {kind} of the units; {hint}")));
            }
            let members = units.iter_mut().zip(&groups).filter(|(_, own)| own.as_deref() == Some(name));
            amend_group(&field, members.map(|(unit, _)| unit), context)?;
        }
    }
    match units.iter().find(|unit| unit.terms.has_premium() && unit.terms.tariff.is_some()) {
        Some(unit) => Err(unit
            .place
            .error(format_args!("{} has a premium and a tariff; expected one of them", unit.name))),
        None => Ok(()),
    }
}

fn amend_group<'a>(
    field: &Field,
    members: impl Iterator<Item = &'a mut Unit>,
    context: &mut Context,
) -> Result<()> {
    let keys: Vec<&str> = units::columns().into_iter().filter(|key| !NOT_FOR_GROUPS.contains(key)).collect();
    let section = field.section(&keys)?;
    let quantities =
        [Quantity::Price(NOT_NEGATIVE), Quantity::Power(NOT_NEGATIVE), Quantity::Share, Quantity::Share];
    let mut series = Vec::new();
    for (key, quantity) in SERIES_KEYS.into_iter().zip(quantities) {
        let field = Some(section.key(key)).filter(Field::is_table);
        let read = |field: Field| Level::read_as(&field, quantity, context.calendar, &mut context.inputs);
        series.push(field.map(read).transpose()?);
    }
    for unit in members {
        let name = unit.name.clone();
        let keys = GroupKeys { section: &section, unit: &name };
        units::fill(unit, &keys, context)?;
        costs::amend(unit, &keys)?;
        if !unit.in_service && keys.flag("in_service")? == Some(true) {
            return Err(keys.refusal("in_service", "its bus is out of service"));
        }
        let terms = &mut unit.terms;
        let levels =
            [&mut terms.premium, &mut terms.must_run_mw, &mut terms.must_run_share, &mut terms.availability];
        for (level, series) in levels.into_iter().zip(&series) {
            series.iter().for_each(|series| level.clone_from(series));
        }
    }
    Ok(())
}

/// `[fleet.storage]`.
pub(super) fn amend_stores(root: &Section, stores: &mut [Store]) -> Result<()> {
    let field = section(root)?.key("storage");
    let keys = field.section(&["availability", "cost_throughput"])?;
    if field.is_given() && stores.is_empty() {
        return Err(field.error("has no [[storage]] to apply to"));
    }
    let share = keys.key("availability").or(SHARE, 1.0)?;
    for storage in stores.iter_mut().map(|store| &mut store.storage) {
        (storage.charge_mw, storage.discharge_mw) = (storage.charge_mw * share, storage.discharge_mw * share);
        storage.cost_throughput = keys.key("cost_throughput").or(NOT_NEGATIVE, storage.cost_throughput)?;
    }
    Ok(())
}
