//! Its demand, fixed or price-sensitive, and its exchanges with the outside.

use std::collections::BTreeMap;

use super::tables::{Series, figure, name, word};
use super::{Conversion, owner, table_of};
use crate::error::Result;
use crate::scenario::formats::hours::{self, Column, Hours};
use crate::scenario::formats::import::set;
use crate::scenario::formats::sheet::number;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, Range, Whole};
use crate::scenario::input::table::Row;

const COLUMNS: [&str; 7] =
    ["max_power", "min_power", "price", "max_price", "elasticity", "elasticity_model", "num_bids"];
/// What ASSUME's demand and exports bid where they do not say.
const USUAL_PRICE: f64 = 3000.0;
const USUAL_EXPORT_PRICE: f64 = 2999.0;
const STEPS: Whole = Whole(2, 1000);

/// Hourly or constant.
type Megawatts = Result<Hours, f64>;

/// ASSUME takes demand with either sign.
fn megawatts(series: &Series, column: &str) -> Result<Megawatts> {
    Ok(series.column(column, ANY)?.map(|hours| hours.map(f64::abs)).map_err(f64::abs))
}

fn peak(mw: &Megawatts) -> f64 {
    mw.as_ref().map_or_else(|&mw| mw, |hours| hours.values.iter().copied().fold(0.0, f64::max))
}

/// The MW and the price of each step of an elastic demand.
fn steps(row: Row, price: f64) -> Result<Vec<(f64, f64)>> {
    let mw = row.required("max_power", ANY)?.abs().max(figure(row, "min_power", ANY)?.unwrap_or(0.0).abs());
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
    fn add_bid(&mut self, name: &str, bus: u32, (mw, price): (f64, f64), hours: Option<&Megawatts>) {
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
        let table = self.case.units(&mut self.import, "demand_units", &COLUMNS)?;
        let table = table.ok_or_else(|| {
            self.case.settings.place.error("the case has no demand; expected demand_units.csv")
        })?;
        let (series, mut loads) =
            (self.case.series(&mut self.import, "demand_df")?, BTreeMap::<u32, Megawatts>::new());
        let rows = self.case.bidders(&table, "elastic", "such demand bids its series")?;
        for &row in &rows {
            let (name, bus) = (name(&table, row)?, self.buses.number(row, "node")?);
            let price = figure(row, "price", ANY)?.or(figure(row, "max_price", ANY)?);
            if word(row, "elasticity_model").is_some()
                && word(row, &format!("bidding_{}", self.case.market))
                    .is_some_and(|strategy| strategy.contains("elastic"))
            {
                for (index, step) in steps(row, price.unwrap_or(USUAL_PRICE))?.into_iter().enumerate() {
                    self.add_bid(&format!("{name} {}", index + 1), bus, step, None);
                }
                continue;
            }
            let mw = megawatts(
                series
                    .as_ref()
                    .ok_or_else(|| row.error("the demand has no series; expected demand_df.csv"))?,
                name,
            )?;
            if let Some(price) = price.filter(|&price| price < self.case.limits.cap.0) {
                self.add_bid(name, bus, (peak(&mw), price), Some(&mw));
                continue;
            }
            let total = match (loads.remove(&bus), mw) {
                (Some(Ok(earlier)), Ok(hours)) => Ok(Hours {
                    values: earlier.values.iter().zip(&hours.values).map(|(a, b)| a + b).collect(),
                    ..hours
                }),
                (Some(Err(earlier)), Err(mw)) => Err(earlier + mw),
                (_, mw) => mw,
            };
            loads.insert(bus, total);
        }
        series.inspect(|series| series.warn_of_strays(&[Some(&table)]));
        self.import.taken.push(format!("demand units: {}", rows.len()));
        if !loads.is_empty() {
            let columns: Vec<Column> = loads.into_iter().map(|(bus, mw)| (format!("bus{bus}"), mw)).collect();
            self.import.files.push(("demand.csv", hours::table(&columns)?));
            set(&mut self.import.scenario, &["demand", "file"], "demand.csv");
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
        let series = self.case.series(&mut self.import, "exchanges_df")?;
        for row in self.case.bidders(&table, "naive", "such units bid their prices")? {
            let (name, bus) = (name(&table, row)?, self.buses.number(row, "node")?);
            let series = series
                .as_ref()
                .ok_or_else(|| row.error("the exchange has no series; expected exchanges_df.csv"))?;
            let [inward, outward] = ["import", "export"].map(|way| format!("{name}_{way}"));
            let (imports, exports) = (megawatts(series, &inward)?, megawatts(series, &outward)?);
            let (cost, profile) = (
                figure(row, "price_import", ANY)?.unwrap_or(0.0),
                self.profile(&inward, &imports, peak(&imports)),
            );
            self.units.push([
                ("unit", inward),
                ("firm", owner(row, name)?),
                ("bus", bus.to_string()),
                ("max_mw", number(peak(&imports))),
                ("cost_linear", number(cost)),
                ("profile", profile),
            ]);
            self.add_bid(
                &outward,
                bus,
                (peak(&exports), figure(row, "price_export", NOT_NEGATIVE)?.unwrap_or(USUAL_EXPORT_PRICE)),
                Some(&exports),
            );
            self.import.taken.push(format!("the imports and exports of {name}"));
        }
        Ok(())
    }
}
