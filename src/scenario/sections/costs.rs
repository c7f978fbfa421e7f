//! What units cost, burn and emit: their own columns, and the tables `curves` and `starts`.

use std::collections::BTreeMap;

use super::unit_keys::UnitKeys;
use crate::error::{Result, suggestion};
use crate::market::cost::Cost;
use crate::scenario::Unit;
use crate::scenario::fuels::Fuels;
use crate::scenario::input::names::spelt_as;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, Whole};
use crate::scenario::input::table::{Row, Table};
use crate::scenario::unit::{Burn, Start};
use crate::units::Mw;

pub(super) const COLUMNS: &[&str] = &[
    "cost_quadratic",
    "cost_linear",
    "cost_no_load",
    "cost_start",
    "fuel",
    "heat_rate",
    "emission_factor",
    "emission_rate",
];
pub(super) const CURVE_COLUMNS: [&str; 4] = ["unit", "mw", "cost", "fuel"];
pub(super) const START_COLUMNS: [&str; 4] = ["unit", "hours_off", "cost", "fuel"];
const TERMS: [&str; 3] = ["cost_quadratic", "cost_linear", "cost_no_load"];

/// The tables that give units further rows.
pub(super) struct Tables<'a> {
    pub units: Option<&'a Table>,
    pub curves: Option<&'a Table>,
    pub starts: Option<&'a Table>,
}

pub(super) fn fill(units: &mut [Unit], tables: &Tables, fuels: &Fuels) -> Result<()> {
    let own = by_unit(tables.units, units)?;
    for (table, columns) in [(tables.curves, CURVE_COLUMNS), (tables.starts, START_COLUMNS)] {
        table.map_or(Ok(()), |table| table.allow(&columns).and(table.require(&columns[..2])))?;
    }
    let (curves, starts) = (by_unit(tables.curves, units)?, by_unit(tables.starts, units)?);
    for (index, unit) in units.iter_mut().enumerate() {
        let (row, curve) =
            (own.get(&index).map(|rows| rows[0]), curves.get(&index).map_or(&[][..], Vec::as_slice));
        let fuel_curve = read_curve(&unit.name, curve, "fuel")?;
        if let Some(row) = row {
            fill_own(unit, row, fuel_curve, fuels)?;
            if unit.burn.is_some() {
                unit.cost.get_or_insert(Cost::FREE);
            }
        } else if fuel_curve.is_some() {
            return Err(no_fuel(curve[0], unit));
        }
        if let Some(cost) = read_curve(&unit.name, curve, "cost")? {
            refuse_beside(row, &TERMS, "curves")?;
            unit.cost = Some(cost);
        }
        if let Some(rows) = starts.get(&index) {
            refuse_beside(row, &["cost_start"], "starts")?;
            unit.starts = read_starts(unit, rows)?;
        }
        if unit.cost.as_ref().is_some_and(Cost::is_curved)
            && matches!(unit.burn, Some(Burn { used: Cost::Piecewise(_), .. }))
        {
            return Err(curve[0].error(format_args!(
                "{} has a quadratic cost too; expected that or a curve of fuel, not both",
                unit.name
            )));
        }
    }
    Ok(())
}

/// A table's rows, by the position of the unit that each names.
fn by_unit<'a>(table: Option<&'a Table>, units: &[Unit]) -> Result<BTreeMap<usize, Vec<Row<'a>>>> {
    let positions: BTreeMap<&str, usize> =
        units.iter().enumerate().map(|(index, unit)| (unit.name.as_str(), index)).collect();
    let mut rows: BTreeMap<usize, Vec<Row>> = BTreeMap::new();
    for row in table.iter().flat_map(|table| table.rows()) {
        let name = row.name("unit")?;
        let unknown = || {
            row.refusal(
                "unit",
                format_args!("there is no such unit; {}", suggestion(name, positions.keys().copied())),
            )
        };
        rows.entry(*positions.get(name).ok_or_else(unknown)?).or_default().push(row);
    }
    Ok(rows)
}

fn refuse_beside(row: Option<Row>, columns: &[&str], table: &str) -> Result<()> {
    match row.and_then(|row| Some((row, columns.iter().find(|column| row.text(column).is_some())?))) {
        Some((row, column)) => Err(row.refusal(
            column,
            format_args!("the table of {table} gives this unit's cost too; expected one or the other"),
        )),
        None => Ok(()),
    }
}

fn no_fuel(row: Row, unit: &Unit) -> crate::error::Error {
    row.refusal("fuel", format_args!("{} has no fuel; expected its name in the table of units", unit.name))
}

/// The costs that do not depend on a fuel.
fn fill_direct(unit: &mut Unit, keys: &impl UnitKeys) -> Result<()> {
    unit.cost = read_cost(keys, unit.cost.take())?;
    if let Some(cost) = keys.number("cost_start", NOT_NEGATIVE)? {
        unit.starts = vec![Start { hours_off: 0, cost, fuel: 0.0 }];
    }
    unit.emission_rate = keys.number("emission_rate", NOT_NEGATIVE)?.unwrap_or(unit.emission_rate);
    Ok(())
}

/// Changes the costs of a unit that has been read.
pub(super) fn amend(unit: &mut Unit, keys: &impl UnitKeys) -> Result<()> {
    fill_direct(unit, keys)?;
    let Some(burn) = &mut unit.burn else {
        let needs_fuel = ["heat_rate", "emission_factor"].into_iter().find(|key| keys.has(key));
        return needs_fuel.map_or(Ok(()), |key| Err(keys.refusal(key, "expected a unit with a fuel")));
    };
    keys.number("heat_rate", NOT_NEGATIVE)?.into_iter().for_each(|rate| burn.used = Cost::linear(rate));
    burn.emission_factor = keys.number("emission_factor", NOT_NEGATIVE)?.unwrap_or(burn.emission_factor);
    if unit.cost.as_ref().is_some_and(Cost::is_curved) && matches!(burn.used, Cost::Piecewise(_)) {
        return Err(keys.refusal("cost_quadratic", "expected that or a curve of fuel, not both"));
    }
    Ok(())
}

fn fill_own(unit: &mut Unit, row: Row, fuel_curve: Option<Cost>, fuels: &Fuels) -> Result<()> {
    fill_direct(unit, &row)?;
    let (heat_rate, factor) =
        (row.number("heat_rate", NOT_NEGATIVE)?, row.number("emission_factor", NOT_NEGATIVE)?);
    let Some(name) = row.text("fuel") else {
        let needs_fuel = heat_rate.or(factor).is_some() || fuel_curve.is_some();
        return if needs_fuel {
            Err(row
                .refusal("fuel", "a heat rate, a curve of fuel or an emission factor needs one of [fuels]"))
        } else {
            Ok(())
        };
    };
    let known = || fuels.list.iter().map(|fuel| fuel.name.as_str());
    let (name, hint) = (spelt_as(name, known()), || suggestion(name, known()));
    let fuel = fuels
        .list
        .iter()
        .position(|fuel| fuel.name == name)
        .ok_or_else(|| row.refusal("fuel", format_args!("[fuels] has no such fuel; {}", hint())))?;
    let used = match (heat_rate, fuel_curve) {
        (Some(rate), None) => Cost::linear(rate),
        (None, Some(curve)) => curve,
        _ => {
            return Err(
                row.refusal("heat_rate", "a unit with a fuel needs either a heat rate or a curve of fuel")
            );
        }
    };
    unit.burn =
        Some(Burn { fuel, used, emission_factor: factor.unwrap_or(fuels.list[fuel].emission_factor) });
    Ok(())
}

/// `None` if no row has a value in the column.
fn read_curve(unit: &str, rows: &[Row], column: &str) -> Result<Option<Cost>> {
    if rows.iter().all(|row| row.text(column).is_none()) {
        return match rows.first().filter(|row| column == "cost" && row.text("fuel").is_none()) {
            Some(row) => Err(row.error("the row has neither a cost nor a fuel; expected one or both")),
            None => Ok(None),
        };
    }
    let range = if column == "fuel" { NOT_NEGATIVE } else { ANY };
    let points: Vec<(f64, f64)> = rows
        .iter()
        .map(|row| Ok((row.required("mw", ANY)?, row.required(column, range)?)))
        .collect::<Result<_>>()?;
    let curve = Cost::piecewise(&points).and_then(|curve| {
        matches!(curve, Cost::Piecewise(_)).then_some(curve).ok_or("needs two points or more".to_owned())
    });
    curve.map(Some).map_err(|fault| rows[0].error(format_args!("the {column} curve of {unit} {fault}")))
}

fn read_starts(unit: &Unit, rows: &[Row]) -> Result<Vec<Start>> {
    let mut starts: Vec<Start> = Vec::new();
    for &row in rows {
        let (cost, fuel) = (row.number("cost", NOT_NEGATIVE)?, row.number("fuel", NOT_NEGATIVE)?);
        if cost.or(fuel).is_none() {
            return Err(row.error("the row has neither a cost nor a fuel; expected one or both"));
        }
        let start = Start {
            hours_off: row.whole("hours_off", Whole(0, u32::MAX))?,
            cost: cost.unwrap_or(0.0),
            fuel: fuel.unwrap_or(0.0),
        };
        if start.fuel > 0.0 && unit.burn.is_none() {
            return Err(no_fuel(row, unit));
        }
        if starts.last().is_some_and(|last| {
            start.hours_off <= last.hours_off || start.cost < last.cost || start.fuel < last.fuel
        }) {
            return Err(row.error(format_args!("the starts of {} are out of order; expected rising hours_off, with costs and fuel that do not fall", unit.name)));
        }
        starts.push(start);
    }
    Ok(starts)
}

/// A term that is given replaces that of a polynomial. A slope replaces a piecewise cost whole.
fn read_cost(row: &impl UnitKeys, old: Option<Cost>) -> Result<Option<Cost>> {
    let (square, slope, no_load) = (
        row.number("cost_quadratic", NOT_NEGATIVE)?,
        row.number("cost_linear", ANY)?,
        row.number("cost_no_load", ANY)?,
    );
    Ok(match old {
        Some(Cost::Polynomial { quadratic, linear, constant }) => Some(Cost::Polynomial {
            quadratic: square.unwrap_or(quadratic),
            linear: slope.unwrap_or(linear),
            constant: no_load.unwrap_or(constant),
        }),
        _ if square.or(slope).is_some() => Some(Cost::Polynomial {
            quadratic: square.unwrap_or(0.0),
            linear: slope.unwrap_or(0.0),
            constant: no_load.unwrap_or(0.0),
        }),
        Some(ref cost @ Cost::Piecewise(ref points)) => {
            let rise = no_load.map_or(0.0, |no_load| no_load - cost.total(Mw(0.0)).0);
            Some(Cost::Piecewise(points.iter().map(|&(mw, cost)| (mw, cost + rise)).collect()))
        }
        None => None,
    })
}
