//! The fuels that the power plants of a study case burn, and the prices of those and of carbon.

use std::collections::BTreeSet;

use super::series::Series;
use super::tables::word;
use super::{Conversion, table_of};
use crate::error::{Result, suggestion};
use crate::scenario::formats::hours::{self, Column};
use crate::scenario::formats::import::set;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE};
use crate::scenario::input::table::{Row, Table};

/// What a plant burns where its table has no column `fuel_type`.
const USUAL_FUEL: &str = "others";
/// A fuel with one of these words in its name is expected to have no price.
const RENEWABLES: [&str; 15] = [
    "renewable",
    "renewables",
    "res",
    "wind",
    "onshore",
    "offshore",
    "solar",
    "pv",
    "sun",
    "photovoltaic",
    "hydro",
    "water",
    "river",
    "ror",
    "geothermal",
];
pub(super) const CARBON: &str = "co2";

fn is_renewable(name: &str) -> bool {
    name.split(|character: char| !character.is_alphabetic())
        .any(|part| RENEWABLES.contains(&part.to_lowercase().as_str()))
}

/// A plant's fuel, if that has a price. In ASSUME any other fuel is free, which deserves a warning
/// unless it is a renewable.
pub(super) fn priced_fuel<'a>(table: &Table, row: Row<'a>, prices: Option<&Series>) -> Option<&'a str> {
    let fuel = if table.has("fuel_type") { word(row, "fuel_type") } else { Some(USUAL_FUEL) };
    if fuel.zip(prices).is_some_and(|(fuel, prices)| prices.has(fuel)) {
        return fuel;
    }
    let hint = suggestion(fuel.unwrap_or_default(), prices.into_iter().flat_map(Series::names));
    let is_misspelt = fuel.zip(prices).is_some_and(|(fuel, prices)| prices.table.has(fuel));
    let kind = fuel.filter(|&fuel| fuel != USUAL_FUEL).or(word(row, "technology"));
    if is_misspelt || !kind.is_some_and(is_renewable) {
        table.warn(
            &row.place(),
            format_args!(
                "fuel_type is {:?}, which is not among the fuels of fuel_prices_df, so as in ASSUME it costs nothing; {hint}",
                fuel.unwrap_or_default()
            ),
        );
    }
    None
}

impl Conversion<'_> {
    /// Adds the prices of these fuels, and of carbon if it `has_carbon_price`.
    pub(super) fn add_prices(
        &mut self,
        prices: &Series,
        fuels: &BTreeSet<&str>,
        has_carbon_price: bool,
    ) -> Result<()> {
        let fuels = fuels.iter().map(|&fuel| (fuel, vec!["fuels", fuel, "price"], ANY));
        let carbon = has_carbon_price.then(|| (CARBON, vec!["carbon", "price"], NOT_NEGATIVE));
        let mut columns: Vec<Column> = Vec::new();
        for (name, key, range) in fuels.chain(carbon) {
            match prices.column(name, range)? {
                Err(constant) => set(&mut self.import.scenario, &key, constant),
                hours => {
                    set(
                        &mut self.import.scenario,
                        &key,
                        table_of([("file", "fuels.csv".into()), ("column", name.into())]),
                    );
                    columns.push((name.to_owned(), hours));
                }
            }
        }
        if !columns.is_empty() {
            self.import.files.push(("fuels.csv", hours::exact_table(&columns)?));
        }
        Ok(())
    }
}
