//! The power plants of a study case: what each offers, and at what cost.

use std::collections::BTreeSet;

use super::fuels::{CARBON, priced_fuel};
use super::operation::{self, Operation};
use super::series::{self, Series, Values};
use super::tables::{NAIVE, figure, figure_in, name, word};
use super::{Conversion, owner};
use crate::error::Result;
use crate::scenario::formats::sheet::{self, exact, number};
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, SHARE};
use crate::scenario::input::table::{Row, Table};

const COLUMNS: [&str; 7] = [
    "technology",
    "max_heat_extraction",
    "fuel_type",
    "emission_factor",
    "max_power",
    "efficiency",
    "additional_cost",
];

struct Plant<'a> {
    row: Row<'a>,
    name: &'a str,
    max_mw: f64,
    /// Absent if the fuel has no price.
    fuel: Option<&'a str>,
    /// Tonnes for each MWh of fuel.
    emission_factor: f64,
    operation: Operation,
}

impl Plant<'_> {
    /// A MWh costs (fuel price + CO2 price × emission factor) / efficiency + additional cost.
    fn cost_cells(&self, table: &Table) -> Result<Vec<(&'static str, String)>> {
        let additional_cost = figure(self.row, "additional_cost", ANY)?.unwrap_or(0.0);
        let mut cells = vec![("cost_linear", exact(additional_cost))];
        if self.fuel.is_none() && self.emission_factor == 0.0 {
            return Ok(cells);
        }
        // ASSUME would read an empty cell as 0 and divide by it, so that is refused.
        let efficiency =
            if table.has("efficiency") { self.row.required("efficiency", SHARE.above_min())? } else { 1.0 };
        match self.fuel {
            Some(fuel) => cells.extend([
                ("fuel", fuel.to_owned()),
                ("heat_rate", exact(1.0 / efficiency)),
                ("emission_factor", exact(self.emission_factor)),
            ]),
            None => cells.push(("emission_rate", exact(self.emission_factor / efficiency))),
        }
        Ok(cells)
    }

    /// The MW that it has in each hour, if it has a series. With less than its minimum it has nothing.
    fn available_mw(&self, availability: Option<&Series>) -> Result<Option<Values>> {
        let Some(availability) = availability.filter(|series| series.has(self.name)) else { return Ok(None) };
        let values = availability.column(self.name, NOT_NEGATIVE)?;
        let is_in_mw = series::peak(&values) > 1.0;
        if is_in_mw {
            availability.table.warn(
                availability.table.file(),
                format_args!(
                    "the availability of {} passes 1, so it is taken as MW, up to its max_power",
                    self.name
                ),
            );
        }
        Ok(Some(series::map(&values, |value| {
            let mw = if is_in_mw { value } else { value * self.max_mw };
            if mw < self.operation.min_mw { 0.0 } else { mw }
        })))
    }
}

impl Conversion<'_> {
    /// Stores must have been added, as they decide whether ramps can be followed.
    pub(super) fn add_plants(&mut self) -> Result<()> {
        let columns = [&COLUMNS[..], &operation::COLUMNS].concat();
        let table = self.case.units(&mut self.import, "powerplant_units", &columns)?.ok_or_else(|| {
            self.case.settings.place.error("the case has no power plants; expected powerplant_units.csv")
        })?;
        let prices = self.case.series(&mut self.import, "fuel_prices_df")?;
        let availability = self.case.series(&mut self.import, "availability_df")?;

        let mut plants = Vec::new();
        for (row, strategy) in self.case.bidders(&table, &NAIVE, "such units bid true_cost")? {
            let (name, max_mw) = (name(&table, row)?, figure_in(&table, row, "max_power", NOT_NEGATIVE)?);
            let fuel = priced_fuel(&table, row, prices.as_ref());
            if fuel.is_some() && table.has("fuel_type") {
                sheet::name(row, "fuel_type")?;
            }
            let has_profile = availability.as_ref().is_some_and(|series| series.has(name));
            plants.push(Plant {
                row,
                name,
                max_mw,
                fuel,
                emission_factor: figure(row, "emission_factor", NOT_NEGATIVE)?.unwrap_or(0.0),
                operation: Operation::read(
                    row,
                    max_mw,
                    (NAIVE.contains(&strategy), has_profile),
                    &self.case.timing,
                )?,
            });
        }
        self.import.taken.push(format!("power plants: {}", plants.len()));
        let operations: Vec<(&str, &Operation)> =
            plants.iter().map(|plant| (plant.name, &plant.operation)).collect();
        let is_sequential = self.choose_commitment(&table, &operations);

        for plant in &plants {
            let offered_mw = self.order_mw(plant.name, plant.max_mw);
            let mut cells = vec![
                ("unit", plant.name.to_owned()),
                ("firm", owner(plant.row, plant.name)?),
                ("bus", self.bus_of(&table, plant.row)?.to_string()),
                ("max_mw", number(offered_mw)),
            ];
            cells.extend(plant.cost_cells(&table)?);
            if let Some(mw) = plant.available_mw(availability.as_ref())? {
                cells.push(("profile", self.profile(plant.name, &mw, offered_mw)));
            }
            cells.extend(plant.operation.cells(offered_mw, is_sequential.then_some(&self.case.timing)));
            if word(plant.row, "technology").is_some() {
                cells.push(("technology", sheet::name(plant.row, "technology")?.to_owned()));
            }
            let heat_mw = figure(plant.row, "max_heat_extraction", NOT_NEGATIVE)?;
            cells.extend(heat_mw.filter(|&mw| mw > 0.0).map(|mw| ("heat_mw", number(mw))));
            self.units.push(cells);
        }
        availability.inspect(|series| series.warn_of_strays(&table));

        let fuels: BTreeSet<&str> = plants.iter().filter_map(|plant| plant.fuel).collect();
        if !fuels.is_empty() && !table.has("efficiency") {
            table.warn(table.file(), "there is no column efficiency, so as in ASSUME every efficiency is 1");
        }
        let emits = plants.iter().any(|plant| plant.emission_factor > 0.0);
        let has_carbon_price = prices.as_ref().is_some_and(|prices| prices.has(CARBON));
        if emits && !has_carbon_price {
            table.warn(table.file(), "fuel_prices_df has no column co2, so emissions cost nothing");
        }
        prices.map_or(Ok(()), |prices| self.add_prices(&prices, &fuels, emits && has_carbon_price))
    }
}
