//! Its power plants with their fuels, and its storage.

use std::collections::BTreeMap;

use super::tables::{Series, figure, name, word};
use super::{Conversion, owner, table_of};
use crate::error::{Result, suggestion};
use crate::scenario::formats::hours::{self, Column};
use crate::scenario::formats::import::set;
use crate::scenario::formats::sheet::{self, number};
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, SHARE};
use crate::scenario::input::table::{Row, same_name};

const START_COSTS: [&str; 3] = ["cold_start_cost", "warm_start_cost", "hot_start_cost"];
const PLANT_COLUMNS: [&str; 12] = [
    "fuel_type",
    "emission_factor",
    "max_power",
    "min_power",
    "efficiency",
    "additional_cost",
    "fixed_cost",
    "variable_cost",
    "ramp_up",
    "ramp_down",
    "min_operating_time",
    "min_down_time",
];
const STORAGE_COLUMNS: [&str; 12] = [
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
/// A fuel with one of these words in its name is free.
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
const CARBON: &str = "co2";

fn is_renewable(name: &str) -> bool {
    name.split(|character: char| !character.is_alphabetic())
        .any(|part| RENEWABLES.contains(&part.to_lowercase().as_str()))
}

/// The column of a plant's fuel among the prices, or `None` for a renewable that has no price.
fn priced_fuel<'a>(row: Row, prices: Option<&'a Series>) -> Result<Option<&'a str>> {
    let (fuel, known) =
        (word(row, "fuel_type"), || prices.into_iter().flat_map(|prices| prices.table.columns().skip(1)));
    match fuel.and_then(|fuel| known().find(|own| same_name(own, fuel))) {
        None if !fuel
            .filter(|fuel| *fuel != "others")
            .or(word(row, "technology"))
            .is_some_and(is_renewable) =>
        {
            let hint = suggestion(fuel.unwrap_or_default(), known());
            Err(row.refusal(
                "fuel_type",
                format_args!("it is not a renewable, and is not among the fuels of fuel_prices_df: {hint}"),
            ))
        }
        column => Ok(column),
    }
}

impl Conversion<'_> {
    pub(super) fn add_plants(&mut self) -> Result<()> {
        let table = self.case.units(
            &mut self.import,
            "powerplant_units",
            &[&PLANT_COLUMNS[..], &START_COSTS].concat(),
        )?;
        let table = table.ok_or_else(|| {
            self.case.settings.place.error("the case has no power plants; expected powerplant_units.csv")
        })?;
        let (prices, availability) = (
            self.case.series(&mut self.import, "fuel_prices_df")?,
            self.case.series(&mut self.import, "availability_df")?,
        );
        let (mut fuels, mut emits) = (BTreeMap::new(), false);
        for row in self.case.bidders(&table, "naive", "such units bid true_cost")? {
            let (name, max_mw, fuel) = (
                name(&table, row)?,
                row.required("max_power", NOT_NEGATIVE)?,
                priced_fuel(row, prices.as_ref())?,
            );
            let (emission_factor, efficiency) =
                (figure(row, "emission_factor", NOT_NEGATIVE)?.unwrap_or(0.0), SHARE.above_min());
            let efficiency = if fuel.is_some() || emission_factor > 0.0 {
                row.required("efficiency", efficiency)?
            } else {
                1.0
            };
            let cost = figure(row, "additional_cost", ANY)?
                .or(figure(row, "variable_cost", ANY)?)
                .or(figure(row, "fixed_cost", ANY)?)
                .unwrap_or(0.0);
            let mut cells = vec![
                ("unit", name.to_owned()),
                ("firm", owner(row, name)?),
                ("bus", self.buses.number(row, "node")?.to_string()),
                ("max_mw", number(max_mw)),
                ("cost_linear", number(cost)),
            ];
            if let Some(fuel) = fuel {
                fuels.insert(fuel, vec!["fuels", fuel, "price"]);
                sheet::name(row, "fuel_type")?;
                cells.extend([
                    ("fuel", fuel.to_owned()),
                    ("heat_rate", number(1.0 / efficiency)),
                    ("emission_factor", number(emission_factor)),
                ]);
            } else if emission_factor > 0.0 {
                cells.push(("emission_rate", number(emission_factor / efficiency)));
            }
            emits |= emission_factor > 0.0;
            if let Some(series) = availability.as_ref().filter(|series| series.table.has(name)) {
                let (hours, is_in_mw) =
                    (series.column(name, NOT_NEGATIVE)?, |hours: &Result<hours::Hours, f64>| {
                        hours.as_ref().map_or_else(|&share| share > 1.0, |hours| hours.passes(1.0))
                    });
                if is_in_mw(&hours) {
                    series.table.warn(
                        series.table.file(),
                        format_args!(
                            "the availability of {name} passes 1, so it is taken as MW, up to its max_power"
                        ),
                    );
                }
                let whole = if is_in_mw(&hours) { max_mw } else { 1.0 };
                cells.push(("profile", self.profile(name, &hours, whole)));
            }
            self.units.push(cells.into_iter().chain(commitment(row, max_mw, self.case.step_hours)?));
        }
        availability.inspect(|series| series.warn_of_strays(&[Some(&table)]));
        self.import.taken.push(format!("power plants: {}", self.units.len()));
        self.import.left_out.push("minimum outputs, ramps, minimum times and start costs, until a run has market.day_ahead.commitment = \"optimal\"; every start then costs as a cold one".to_owned());
        match prices.as_ref().filter(|prices| prices.table.has(CARBON)) {
            Some(_) if emits => drop(fuels.insert(CARBON, vec!["carbon", "price"])),
            None if emits => {
                table.warn(table.file(), "fuel_prices_df has no column co2, so emissions cost nothing")
            }
            _ => {}
        }
        prices.as_ref().map_or(Ok(()), |prices| self.add_prices(prices, fuels))
    }

    /// Each column, with the key that takes it.
    fn add_prices(&mut self, prices: &Series, keys: BTreeMap<&str, Vec<&str>>) -> Result<()> {
        let mut columns: Vec<Column> = Vec::new();
        for (name, key) in keys {
            match prices.column(name, NOT_NEGATIVE)? {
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
            self.import.files.push(("fuels.csv", hours::table(&columns)?));
        }
        Ok(())
    }

    pub(super) fn add_storage(&mut self) -> Result<()> {
        let Some(table) = self.case.units(&mut self.import, "storage_units", &STORAGE_COLUMNS)? else {
            return Ok(());
        };
        let store = |row: Row| {
            let (name, given) = (name(&table, row)?, |column: &str, range| {
                figure(row, column, range).map(|value| value.filter(|&value| value != 0.0))
            });
            // Older files have no capacity, and give the levels in MWh.
            let (capacity, level) = if table.has("capacity") {
                (row.required("capacity", NOT_NEGATIVE)?, SHARE)
            } else {
                (1.0, NOT_NEGATIVE)
            };
            let max_mwh = capacity
                * if table.has("capacity") {
                    given("max_soc", level)?.unwrap_or(1.0)
                } else {
                    row.required(if table.has("max_volume") { "max_volume" } else { "max_soc" }, level)?
                };
            let min_mwh = capacity * given("min_soc", level)?.or(given("min_volume", level)?).unwrap_or(0.0);
            let initial_mwh = (capacity * given("initial_soc", level)?.unwrap_or(0.0)).max(min_mwh);
            let [charge_efficiency, discharge_efficiency] =
                [given("efficiency_charge", SHARE)?, given("efficiency_discharge", SHARE)?]
                    .map(|share| share.unwrap_or(1.0));
            let [to_charge, to_discharge] = [
                given("additional_cost_charge", NOT_NEGATIVE)?,
                given("additional_cost_discharge", NOT_NEGATIVE)?,
            ]
            .map(Option::unwrap_or_default);
            // One cost for both ways, which gives a whole cycle the same.
            let kept = charge_efficiency * discharge_efficiency;
            let cost_throughput = (to_charge + kept * to_discharge) / (1.0 + kept);
            let (firm, bus, charge_mw, discharge_mw) = (
                owner(row, name)?,
                self.buses.number(row, "node")?,
                row.required("max_power_charge", ANY)?.abs(),
                row.required("max_power_discharge", NOT_NEGATIVE)?,
            );
            Ok(table_of([
                ("name", name.into()),
                ("firm", firm.into()),
                ("bus", bus.into()),
                ("min_mwh", min_mwh.into()),
                ("max_mwh", max_mwh.into()),
                ("initial_mwh", initial_mwh.into()),
                ("charge_mw", charge_mw.into()),
                ("discharge_mw", discharge_mw.into()),
                ("charge_efficiency", charge_efficiency.into()),
                ("discharge_efficiency", discharge_efficiency.into()),
                ("cost_throughput", cost_throughput.into()),
            ]))
        };
        let stores: Vec<toml::Table> = self
            .case
            .bidders(&table, "naive", "the ISO schedules such stores at true_cost")?
            .into_iter()
            .map(store)
            .collect::<Result<_>>()?;
        self.import.taken.push(format!("stores: {}", stores.len()));
        set(&mut self.import.scenario, &["storage"], stores);
        Ok(())
    }
}

/// The cells that count under commitment. In ASSUME a 0 means no limit, and a start costs by the MW.
fn commitment(row: Row, max_mw: f64, step_hours: f64) -> Result<Vec<(&'static str, String)>> {
    let given =
        |column: &str| figure(row, column, NOT_NEGATIVE).map(|value| value.filter(|&value| value > 0.0));
    let starts: Vec<Option<f64>> = START_COSTS.into_iter().map(given).collect::<Result<_>>()?;
    let cells = [
        ("min_mw", given("min_power")?),
        ("ramp_up_mw", given("ramp_up")?.map(|mw| mw / step_hours)),
        ("ramp_down_mw", given("ramp_down")?.map(|mw| mw / step_hours)),
        ("min_up_hours", given("min_operating_time")?.map(|steps| (steps * step_hours).ceil())),
        ("min_down_hours", given("min_down_time")?.map(|steps| (steps * step_hours).ceil())),
        ("cost_start", starts.into_iter().flatten().reduce(f64::max).map(|cost| cost * max_mw)),
    ];
    Ok(cells.into_iter().filter_map(|(column, value)| Some((column, number(value?)))).collect())
}
