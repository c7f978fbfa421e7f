//! The demand of a study case, fixed or price-sensitive, and its exchanges with the outside.

use std::collections::BTreeMap;

use super::case::Mechanism;
use super::series::{self, Series, Values};
use super::tables::{NAIVE, figure, figure_or, name, word};
use super::{Conversion, owner, table_of};
use crate::error::Result;
use crate::scenario::formats::hours::{self, Column};
use crate::scenario::formats::import::set;
use crate::scenario::formats::sheet::exact;
use crate::scenario::input::range::{ANY, Range, Whole};
use crate::scenario::input::table::{Row, Table};

const COLUMNS: [&str; 6] = ["max_power", "min_power", "price", "elasticity", "elasticity_model", "num_bids"];
/// The present and former names of the strategies.
const ELASTIC: [&str; 2] = ["demand_energy_heuristic_elastic", "elastic_demand"];
const EXCHANGE: [&str; 2] = ["exchange_energy_naive", "naive_exchange"];
/// What ASSUME's demand and exports bid where their table has no price, whatever the market's cap.
const USUAL_PRICE: f64 = 3000.0;
const USUAL_EXPORT_PRICE: f64 = 2999.0;
const STEPS: Whole = Whole(2, 1000);

/// The MW and the price of each step of an elastic demand.
fn steps(row: Row, price: f64) -> Result<Vec<(f64, f64)>> {
    let mw = figure(row, "max_power", ANY)?
        .unwrap_or(0.0)
        .abs()
        .max(figure(row, "min_power", ANY)?.unwrap_or(0.0).abs());
    let count = row.whole("num_bids", STEPS)?;
    let shares = |parts: u32| (1..count).map(move |step| f64::from(step) / f64::from(parts));
    match word(row, "elasticity_model") {
        Some("linear") => Ok([0.0]
            .into_iter()
            .chain(shares(count))
            .map(|share| (mw / f64::from(count), price * (1.0 - share)))
            .collect()),
        Some("isoelastic") => {
            let elasticity = row.required("elasticity", Range::at_most(0.0).below_max())?;
            let first = price.powf(elasticity).min(1.0);
            let step = |share: f64| {
                (
                    mw * (1.0 - first) / f64::from(count - 1),
                    (first + share * (1.0 - first)).powf(1.0 / elasticity),
                )
            };
            Ok([(mw * first, price)].into_iter().chain(shares(count - 1).map(step)).collect())
        }
        _ => Err(row.refusal("elasticity_model", "expected linear or isoelastic")),
    }
}

impl Conversion<'_> {
    /// The volume of an actor's order in each hour. ASSUME takes a series with either sign.
    fn ordered_mw(&mut self, series: &Series, column: &str) -> Result<Values> {
        let mw = series::map(&series.column(column, ANY)?, f64::abs);
        let most = self.order_mw(column, series::peak(&mw));
        Ok(series::map(&mw, |mw| mw.min(most)))
    }

    fn add_bid(&mut self, name: &str, bus: u32, (mw, price): (f64, f64), hours: Option<&Values>) {
        let price = price.max(self.case.limits.floor.0).min(self.case.limits.cap.0);
        let mut bid = table_of([
            ("name", name.into()),
            ("bus", bus.into()),
            ("mw", mw.into()),
            ("price", price.into()),
        ]);
        bid.extend(hours.map(|hours| ("profile".to_owned(), self.profile(name, hours, mw).into())));
        self.bids.push(bid);
    }

    pub(super) fn add_demand(&mut self) -> Result<()> {
        let table = self.case.units(&mut self.import, "demand_units", &COLUMNS)?.ok_or_else(|| {
            self.case.settings.place.error("the case has no demand; expected demand_units.csv")
        })?;
        let demand = self.case.series(&mut self.import, "demand_df")?;
        let rows =
            self.case.bidders(&table, &[&NAIVE[..], &ELASTIC].concat(), "such demand bids its series")?;
        let mut loads = BTreeMap::<u32, Values>::new();
        for &(row, strategy) in &rows {
            let (name, bus) = (name(&table, row)?, self.bus_of(&table, row)?);
            let price = figure_or(&table, row, "price", ANY, USUAL_PRICE)?;
            if ELASTIC.contains(&strategy) {
                self.add_elastic_demand(&table, row, bus, price)?;
                continue;
            }
            let mw = match demand.as_ref().filter(|demand| demand.has(name)) {
                Some(demand) => self.ordered_mw(demand, name)?,
                None => {
                    table.warn(
                        &row.place(),
                        format_args!("{name} has no column in demand_df, so as in ASSUME it asks for 0 MW"),
                    );
                    Err(0.0)
                }
            };
            if price < self.case.limits.cap.0 {
                self.add_bid(name, bus, (series::peak(&mw), price), Some(&mw));
            } else {
                let total = series::sum(loads.remove(&bus).unwrap_or(Err(0.0)), mw);
                loads.insert(bus, total);
            }
        }
        demand.inspect(|demand| demand.warn_of_strays(&table));
        self.import.taken.push(format!("demand units: {}", rows.len()));
        if !loads.is_empty() {
            let columns: Vec<Column> = loads.into_iter().map(|(bus, mw)| (format!("bus{bus}"), mw)).collect();
            self.import.files.push(("demand.csv", hours::table(&columns)?));
            set(&mut self.import.scenario, &["demand", "file"], "demand.csv");
        }
        Ok(())
    }

    /// Elastic demand is the same in every hour, whatever `demand_df` says.
    fn add_elastic_demand(&mut self, table: &Table, row: Row, bus: u32, price: f64) -> Result<()> {
        let name = name(table, row)?;
        if word(row, "elasticity_model").is_none() {
            table.warn(
                &row.place(),
                format_args!(
                    "{name} has an elastic strategy and no elasticity_model, so as in ASSUME it bids nothing"
                ),
            );
            return Ok(());
        }
        for (index, (mw, price)) in steps(row, price)?.into_iter().enumerate() {
            let mw = self.order_mw(name, mw);
            self.add_bid(&format!("{name} {}", index + 1), bus, (mw, price), None);
        }
        Ok(())
    }

    /// An import is a unit, and an export a demand bid.
    pub(super) fn add_exchanges(&mut self) -> Result<()> {
        let Some(table) =
            self.case.units(&mut self.import, "exchange_units", &["price_import", "price_export"])?
        else {
            return Ok(());
        };
        if self.case.mechanism == Mechanism::Nodal {
            table.warn(
                table.file(),
                "ASSUME's nodal_clearing has no place for exchanges; here they trade at their buses",
            );
        }
        let volumes = self.case.series(&mut self.import, "exchanges_df")?;
        for (row, _) in self.case.bidders(&table, &EXCHANGE, "such units bid their prices")? {
            let (name, bus) = (name(&table, row)?, self.bus_of(&table, row)?);
            let volumes = volumes
                .as_ref()
                .ok_or_else(|| row.error("the exchange has no series; expected exchanges_df.csv"))?;
            let [inward, outward] = ["import", "export"].map(|way| format!("{name}_{way}"));
            let (imports, exports) =
                (self.ordered_mw(volumes, &inward)?, self.ordered_mw(volumes, &outward)?);
            let profile = self.profile(&inward, &imports, series::peak(&imports));
            self.units.push([
                ("unit", inward),
                ("firm", owner(row, name)?),
                ("bus", bus.to_string()),
                ("max_mw", exact(series::peak(&imports))),
                ("cost_linear", exact(figure_or(&table, row, "price_import", ANY, 0.0)?)),
                ("profile", profile),
            ]);
            let price = figure_or(&table, row, "price_export", ANY, USUAL_EXPORT_PRICE)?;
            self.add_bid(&outward, bus, (series::peak(&exports), price), Some(&exports));
            self.import.taken.push(format!("the imports and exports of {name}"));
        }
        Ok(())
    }
}
