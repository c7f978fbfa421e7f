//! The storage units of a study case, which the ISO schedules here.

use super::tables::{figure, figure_in, figure_or, name};
use super::{Conversion, owner, table_of};
use crate::error::Result;
use crate::scenario::formats::import::set;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, SHARE};
use crate::scenario::input::table::{Row, Table};

const COLUMNS: [&str; 12] = [
    "max_power_charge",
    "max_power_discharge",
    "capacity",
    "min_volume",
    "max_volume",
    "min_soc",
    "max_soc",
    "initial_soc",
    "efficiency_charge",
    "efficiency_discharge",
    "additional_cost_charge",
    "additional_cost_discharge",
];

/// A store's least, greatest and first level, in MWh.
fn levels(table: &Table, row: Row) -> Result<[f64; 3]> {
    // Older files have no capacity, and give the levels in MWh.
    let (capacity, range, max_mwh) = if table.has("capacity") {
        let capacity = figure_in(table, row, "capacity", NOT_NEGATIVE)?;
        (capacity, SHARE, capacity * figure_or(table, row, "max_soc", SHARE, 1.0)?)
    } else {
        let column = if table.has("max_volume") { "max_volume" } else { "max_soc" };
        (1.0, NOT_NEGATIVE, row.required(column, NOT_NEGATIVE)?)
    };
    let min_mwh =
        capacity * figure(row, "min_soc", range)?.or(figure(row, "min_volume", range)?).unwrap_or(0.0);
    if min_mwh > max_mwh {
        return Err(row.refusal("min_soc", "expected at most max_soc"));
    }
    let initial_mwh = capacity * figure(row, "initial_soc", range)?.unwrap_or(0.0);
    let within_limits = initial_mwh.clamp(min_mwh, max_mwh);
    if within_limits != initial_mwh {
        table.warn(
            &row.place(),
            format_args!(
                "initial_soc is outside min_soc and max_soc, so the store starts at {within_limits} MWh"
            ),
        );
    }
    Ok([min_mwh, max_mwh, within_limits])
}

fn efficiency(table: &Table, row: Row, column: &str) -> Result<f64> {
    let given = figure(row, column, SHARE)?.filter(|&share| share > 0.0);
    if given.is_none() && table.has(column) {
        table.warn(
            &row.place(),
            format_args!("{column} is empty or 0, with which a store of ASSUME's cannot work; here it is 1"),
        );
    }
    Ok(given.unwrap_or(1.0))
}

impl Conversion<'_> {
    pub(super) fn add_storage(&mut self) -> Result<()> {
        let Some(table) = self.case.units(&mut self.import, "storage_units", &COLUMNS)? else {
            return Ok(());
        };
        let stores: Vec<toml::Table> = self
            .case
            .bidders(&table, &[], "the ISO schedules such stores at true_cost")?
            .into_iter()
            .map(|(row, _)| self.store(&table, row))
            .collect::<Result<_>>()?;
        if !stores.is_empty() {
            self.import.taken.push(format!("stores: {}", stores.len()));
            set(&mut self.import.scenario, &["storage"], stores);
        }
        Ok(())
    }

    fn store(&mut self, table: &Table, row: Row) -> Result<toml::Table> {
        let (name, [min_mwh, max_mwh, initial_mwh]) = (name(table, row)?, levels(table, row)?);
        let charge_efficiency = efficiency(table, row, "efficiency_charge")?;
        let discharge_efficiency = efficiency(table, row, "efficiency_discharge")?;
        let to_charge = figure(row, "additional_cost_charge", NOT_NEGATIVE)?.unwrap_or(0.0);
        let to_discharge = figure(row, "additional_cost_discharge", NOT_NEGATIVE)?.unwrap_or(0.0);
        // One cost for both ways, which gives a whole cycle the same.
        let round_trip = charge_efficiency * discharge_efficiency;
        let cost_throughput = (to_charge + round_trip * to_discharge) / (1.0 + round_trip);
        let charge_mw = self.order_mw(name, figure_in(table, row, "max_power_charge", ANY)?.abs());
        let discharge_mw = self.order_mw(name, figure_in(table, row, "max_power_discharge", NOT_NEGATIVE)?);
        Ok(table_of([
            ("name", name.into()),
            ("firm", owner(row, name)?.into()),
            ("bus", self.bus_of(table, row)?.into()),
            ("min_mwh", min_mwh.into()),
            ("max_mwh", max_mwh.into()),
            ("initial_mwh", initial_mwh.into()),
            ("charge_mw", charge_mw.into()),
            ("discharge_mw", discharge_mw.into()),
            ("charge_efficiency", charge_efficiency.into()),
            ("discharge_efficiency", discharge_efficiency.into()),
            ("cost_throughput", cost_throughput.into()),
        ]))
    }
}
