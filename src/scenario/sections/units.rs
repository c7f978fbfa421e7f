//! The table of units, by itself or as further columns for a case's.

use std::collections::BTreeSet;

use super::network::{read_bus, read_reliability};
use super::unit_keys::UnitKeys;
use super::{Context, costs, operation, unit_terms};
use crate::error::{Result, suggestion};
use crate::market::cost::Cost;
use crate::scenario::Unit;
use crate::scenario::input::names::spelt_as;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, Range};
use crate::scenario::input::table::{Row, Table};
use crate::units::BusId;

const COLUMNS: &[&str] = &[
    "unit",
    "firm",
    "bus",
    "min_mw",
    "max_mw",
    "forced_outage_rate",
    "repair_hours",
    "profile",
    "capacity_offer",
    "min_mvar",
    "max_mvar",
    "output_mw",
    "in_service",
    "technology",
];

pub(super) fn columns() -> Vec<&'static str> {
    [COLUMNS, costs::COLUMNS, operation::COLUMNS, unit_terms::COLUMNS].concat()
}

pub(super) fn read(table: &Table, context: &mut Context) -> Result<Vec<Unit>> {
    let rows = named_rows(table)?;
    table.require(if context.network.buses.len() > 1 { &["bus", "max_mw"] } else { &["max_mw"] })?;
    rows.into_iter()
        .map(|(name, row)| {
            row.required("max_mw", NOT_NEGATIVE)?;
            if context.network.buses.len() > 1 {
                read_bus(row, "bus", &context.network)?;
            }
            // An empty cell is a cost of zero only in a table that has costs.
            let cost = ["cost_linear", "cost_quadratic", "heat_rate"]
                .iter()
                .any(|column| table.has(column))
                .then_some(Cost::FREE);
            let mut unit = Unit { cost, ..Unit::new(name.to_owned(), BusId(0), row.place()) };
            fill_from_row(&mut unit, row, context)?;
            Ok(unit)
        })
        .collect()
}

pub(super) fn amend(mut units: Vec<Unit>, table: &Table, context: &mut Context) -> Result<Vec<Unit>> {
    for (name, row) in named_rows(table)? {
        let Some(index) = units.iter().position(|unit| unit.name == name) else {
            let hint = suggestion(name, units.iter().map(|unit| unit.name.as_str()));
            return Err(
                row.refusal("unit", format_args!("the case's units are gen1 to gen{}; {hint}", units.len()))
            );
        };
        units[index].place = row.place();
        fill_from_row(&mut units[index], row, context)?;
    }
    Ok(units)
}

fn named_rows(table: &Table) -> Result<Vec<(&str, Row<'_>)>> {
    table.allow(&columns())?;
    table.require(&["unit"])?;
    let mut seen = BTreeSet::new();
    table
        .rows()
        .map(|row| {
            let name = row.name("unit")?;
            if seen.insert(name) {
                Ok((name, row))
            } else {
                Err(row.error(format_args!("the unit \"{name}\" is there twice")))
            }
        })
        .collect()
}

fn fill_from_row(unit: &mut Unit, row: Row, context: &mut Context) -> Result<()> {
    if row.text("bus").is_some() {
        unit.bus = read_bus(row, "bus", &context.network)?;
    }
    unit.technology = UnitKeys::name(&row, "technology")?;
    fill(unit, &row, context)
}

/// Sets whatever the keys give, but for its costs.
pub(super) fn fill(unit: &mut Unit, keys: &impl UnitKeys, context: &mut Context) -> Result<()> {
    keys.name("firm")?.into_iter().for_each(|firm| unit.firm = firm);
    unit.in_service =
        keys.flag("in_service")?.unwrap_or(unit.in_service) && context.network.buses[unit.bus.0].in_service;
    unit.max_mw = keys.number("max_mw", NOT_NEGATIVE)?.unwrap_or(unit.max_mw);
    unit.min_mw = keys.number("min_mw", ANY)?.unwrap_or(unit.min_mw);
    if unit.min_mw > unit.max_mw {
        return Err(
            keys.error(format_args!("min_mw is {}; expected at most max_mw, {}", unit.min_mw, unit.max_mw))
        );
    }
    let (min_mvar, max_mvar) = (keys.number("min_mvar", ANY)?, keys.number("max_mvar", ANY)?);
    unit.reactive_mvar = (min_mvar.unwrap_or(unit.reactive_mvar.0), max_mvar.unwrap_or(unit.reactive_mvar.1));
    if min_mvar.or(max_mvar).is_some() && unit.reactive_mvar.0 > unit.reactive_mvar.1 {
        return Err(keys.error(format_args!(
            "min_mvar is {}; expected at most max_mvar, {}",
            unit.reactive_mvar.0, unit.reactive_mvar.1
        )));
    }
    let output = Range::between(unit.min_mw.min(0.0), unit.max_mw.max(0.0));
    unit.output_mw = keys.number("output_mw", output)?.or(unit.output_mw);

    unit.reliability = read_reliability(keys, unit.reliability)?;
    if let Some(name) = keys.name("profile")? {
        let name = spelt_as(&name, context.profiles.names()).to_owned();
        unit.profile = Some(context.find_profile(&name, |advice| keys.refusal("profile", advice))?);
    }
    unit.capacity_offer = keys.number("capacity_offer", NOT_NEGATIVE)?.or(unit.capacity_offer);
    unit_terms::fill(unit, keys)?;
    operation::fill(unit, keys)
}
