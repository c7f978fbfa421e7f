//! Its series of load, reserve and output, found through its table of pointers.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use jiff::SignedDuration;
use jiff::civil::date;

use super::network::Load;
use super::{Import, find, set};
use crate::error::{Place, Result, listing};
use crate::scenario::formats::hours::{DAY, Hours, table};
use crate::scenario::input::range::NOT_NEGATIVE;

use crate::scenario::input::table::{Expected, Row, Table};
use crate::scenario::input::timeline::{Rules, Timeline};

const DAY_AHEAD: &str = "DAY_AHEAD";
const REAL_TIME: &str = "REAL_TIME";

pub(super) struct Pointers {
    /// By simulation, object and parameter: the file as it is named, and where.
    files: BTreeMap<(String, String, String), (String, Place)>,
    opened: BTreeMap<PathBuf, (Rc<Table>, Timeline)>,
    /// By file and what follows from it: where it is first named, and the series that it should have held.
    absent: BTreeMap<(String, &'static str), (Place, Vec<String>)>,
    /// The hours that all day-ahead series span: the first, and the one after the last.
    span: Option<(i64, i64)>,
    place: Place,
    /// The layer that makes the real-time series what really happens.
    pub real_time: toml::Table,
}

impl Pointers {
    pub(super) fn read(import: &mut Import) -> Result<Self> {
        let table =
            import.table("timeseries_pointers.csv", &["Simulation", "Object", "Parameter", "Data File"])?;
        let mut files = BTreeMap::new();
        for row in table.rows() {
            let cell = |column: &str| row.name(column).map(str::to_owned);
            if files
                .insert(
                    (cell("Simulation")?, cell("Object")?, cell("Parameter")?),
                    (cell("Data File")?, row.place()),
                )
                .is_some()
            {
                return Err(row.error("the series is there twice"));
            }
        }
        Ok(Self {
            files,
            opened: BTreeMap::new(),
            absent: BTreeMap::new(),
            span: None,
            real_time: toml::Table::new(),
            place: table.file().clone(),
        })
    }

    pub(super) fn has(&self, object: &str, parameter: &str) -> bool {
        [DAY_AHEAD, REAL_TIME].iter().any(|simulation| {
            self.files.contains_key(&((*simulation).to_owned(), object.to_owned(), parameter.to_owned()))
        })
    }

    /// The series of an object's parameter, under a column of its file. If it is absent, `otherwise` is noted.
    fn series(
        &mut self,
        import: &mut Import,
        [simulation, object, parameter, column]: [&str; 4],
        otherwise: &'static str,
    ) -> Result<Option<Hours>> {
        let pointer = self.files.get(&(simulation.to_owned(), object.to_owned(), parameter.to_owned()));
        let mut note = |what: String, place: &Place| {
            self.absent
                .entry((what, otherwise))
                .or_insert_with(|| (place.clone(), Vec::new()))
                .1
                .push(column.to_owned());
            Ok(None)
        };
        let Some((file, place)) = pointer else {
            return if simulation == DAY_AHEAD {
                note(format!("no {simulation} series of {parameter} is named"), &self.place)
            } else {
                Ok(None)
            };
        };
        let Some(path) = find(&import.folder, file) else { return note(format!("{file} is absent"), place) };
        if !self.opened.contains_key(&path) {
            let table = import.inputs.named_table(&path, Expected::Series(None))?;
            let timeline = Timeline::read(&table, &Rules::default())?;
            if !timeline.is_dated {
                return Err(
                    table.error("the series has no dates; expected the columns Year,Month,Day,Period")
                );
            }
            self.opened.insert(path.clone(), (table, timeline));
        }
        let (table, timeline) = &self.opened[&path];
        if !table.has(column) {
            return note(format!("{file} has no column"), place);
        }
        let hours = Hours {
            first: timeline.span().0,
            values: timeline
                .hourly_means(table, (column, false), |row| row.required(column, NOT_NEGATIVE))?,
        };
        if simulation == DAY_AHEAD {
            let own = (hours.first, hours.first + hours.values.len() as i64);
            self.span = Some(self.span.map_or(own, |(first, end)| (first.max(own.0), end.min(own.1))));
        }
        Ok(Some(hours))
    }

    /// The day-ahead series, and the real-time one if there is such a one beside it.
    pub(super) fn both(
        &mut self,
        import: &mut Import,
        [object, parameter, column]: [&str; 3],
        otherwise: &'static str,
    ) -> Result<Option<(Hours, Option<Hours>)>> {
        let Some(day_ahead) = self.series(import, [DAY_AHEAD, object, parameter, column], otherwise)? else {
            return Ok(None);
        };
        Ok(Some((
            day_ahead,
            self.series(import, [REAL_TIME, object, parameter, column], "the day-ahead series stands in")?,
        )))
    }

    /// Warns of all that was absent, and sets the run to the first week of the series. Returns the real-time layer.
    pub(super) fn finish(self, import: &mut Import) -> toml::Table {
        for ((what, otherwise), (place, objects)) in self.absent {
            import.inputs.warn(&place, format_args!("{what}, for {}; {otherwise}", listing(&objects, 4)));
        }
        if let Some((first, end)) = self.span {
            let (first_day, end_day) = ((first + DAY - 1).div_euclid(DAY), end.div_euclid(DAY));
            let start = date(1970, 1, 1).saturating_add(SignedDuration::from_hours(first_day * DAY));
            set(&mut import.scenario, &["simulation", "start"], start.to_string());
            set(&mut import.scenario, &["simulation", "days"], (end_day - first_day).clamp(1, 7));
        }
        self.real_time
    }
}

pub(super) fn add_demand(import: &mut Import, pointers: &mut Pointers, loads: &[Load]) -> Result<()> {
    let loads: Vec<&Load> = loads.iter().filter(|load| load.mw > 0.0).collect();
    let mut totals: BTreeMap<&str, f64> = BTreeMap::new();
    loads.iter().for_each(|load| *totals.entry(&load.area).or_default() += load.mw);
    let areas = totals.keys().map(|&area| {
        Ok((
            area,
            pointers.both(
                import,
                [area, "MW Load", area],
                "such an area keeps its peak load in every hour",
            )?,
        ))
    });
    let areas: BTreeMap<&str, _> = areas.collect::<Result<_>>()?;
    let columns = |in_real_time: bool| {
        let column = |load: &&Load| {
            let hours = areas[load.area.as_str()]
                .as_ref()
                .map(|(day_ahead, real)| real.as_ref().filter(|_| in_real_time).unwrap_or(day_ahead));
            let share = load.mw / totals[load.area.as_str()];
            (format!("bus{}", load.bus), hours.map(|hours| hours.map(|mw| mw * share)).ok_or(load.mw))
        };
        table(&loads.iter().map(column).collect::<Vec<_>>())
    };
    import.files.push(("demand.csv", columns(false)?));
    set(&mut import.scenario, &["demand", "file"], "demand.csv");
    if areas.values().flatten().any(|(_, real)| real.is_some()) {
        import.files.push(("demand-real-time.csv", columns(true)?));
        set(&mut pointers.real_time, &["demand", "file"], "demand-real-time.csv");
        set(&mut pointers.real_time, &["demand", "forecast_file"], "demand.csv");
    }
    import.taken.push(format!("loads: {}, each with its share of its area's series", loads.len()));
    Ok(())
}

/// For each category of unit that may hold spinning reserve, the minutes in which it must deliver.
pub(super) type Spinning = BTreeMap<String, f64>;

pub(super) fn add_reserve(import: &mut Import, pointers: &mut Pointers) -> Result<Spinning> {
    const PRODUCT: &str = "Reserve Product";
    const ELIGIBLE: &str = "Eligible Device SubCategories";

    let products = import.optional_table(
        "reserves.csv",
        &[PRODUCT, "Timeframe (sec)", "Requirement (MW)", ELIGIBLE],
        "no reserve is bought",
    )?;
    let is_spinning =
        |row: &Row| row.text(PRODUCT).is_some_and(|name| name.to_lowercase().starts_with("spin"));
    let (spinning, others): (Vec<Row>, Vec<Row>) =
        products.iter().flat_map(|table| table.rows()).partition(is_spinning);
    let (mut eligible, mut constant, mut series) = (Spinning::new(), 0.0, Vec::new());
    for &row in &spinning {
        let (name, minutes) = (row.name(PRODUCT)?, row.required("Timeframe (sec)", NOT_NEGATIVE)? / 60.0);
        eligible.extend(
            row.name(ELIGIBLE)?.split(['(', ',', ')']).map(|category| (category.trim().to_owned(), minutes)),
        );
        match pointers.series(
            import,
            [DAY_AHEAD, name, "Requirement", name],
            "the constant in reserves.csv stands in",
        )? {
            Some(hours) => series.push(hours),
            None => constant += row.required("Requirement (MW)", NOT_NEGATIVE)?,
        }
        if let Some((file, place)) = pointers
            .files
            .get(&(REAL_TIME.to_owned(), name.to_owned(), "Requirement".to_owned()))
            .filter(|(file, _)| find(&import.folder, file).is_none())
        {
            import.inputs.warn(
                place,
                format_args!("{file} is absent; real time holds the day-ahead requirement in any case"),
            );
        }
    }
    if let Some(first) = series.first() {
        let total = (first.first..)
            .take(first.values.len())
            .map(|hour| constant + series.iter().map(|hours| hours.at(hour)).sum::<f64>());
        import.files.push((
            "reserve.csv",
            table(&[("reserve_mw".to_owned(), Ok(Hours { first: first.first, values: total.collect() }))])?,
        ));
        set(&mut import.scenario, &["market", "day_ahead", "reserve", "file"], "reserve.csv");
    } else if constant > 0.0 {
        set(&mut import.scenario, &["market", "day_ahead", "reserve"], constant);
    }
    let names = |rows: &[Row]| {
        listing(&rows.iter().filter_map(|row| row.text(PRODUCT)).map(str::to_owned).collect::<Vec<_>>(), 10)
    };
    if !spinning.is_empty() {
        import.taken.push(format!("spinning reserve: the sum of {}", names(&spinning)));
        import.left_out.push(
            "the regions of reserve: one requirement holds for the whole system, in both markets".to_owned(),
        );
    }
    import.left_out.extend((!others.is_empty()).then(|| format!("the reserve products {}", names(&others))));
    Ok(eligible)
}
