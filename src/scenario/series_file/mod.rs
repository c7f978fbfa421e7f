//! A column of a file as a [`Series`]: in the model's units, on the run's clock, and checked to cover the run.

mod columns;
mod coverage;
mod doubts;
pub(crate) mod parsed;
mod partial;
pub(crate) mod report;
mod standard_time;
mod units;
mod values;

use std::rc::Rc;

use jiff::ToSpan;

use super::Calendar;
use super::input::range::Range;
use super::input::section::{CELL, DATE, Field, Section, TEXT};
use super::input::source::Inputs;
use super::input::table::{Expected, Table};
use super::input::timeline::resample::Gaps;
use super::input::timeline::{DAY, HOUR, Rules, Timeline, first_hour_of};
use super::series::{Level, Series};
use crate::error::Result;
use crate::time::Intervals;
use parsed::ParsedFiles;
use report::SeriesReports;
pub(super) use standard_time::{implied_standard_time, standard_time};
pub(super) use units::{Quantity, is_unit_of_power};

/// The keys that say how to read a file's series.
pub(super) const KEYS: [&str; 18] = [
    "file",
    "member",
    "encoding",
    "decimal",
    "sheet",
    "header_line",
    "where",
    "column",
    "time",
    "start",
    "divide_by",
    "timezone",
    "date_order",
    "stamps",
    "missing",
    "gaps",
    "max_gap_hours",
    "repeat",
];

impl Level {
    /// A number of MW, or a table with the keys of a series.
    pub(super) fn read(field: &Field, range: Range, calendar: Calendar, inputs: &mut Inputs) -> Result<Self> {
        Self::read_as(field, Quantity::Power(range), calendar, inputs)
    }

    pub(super) fn read_as(
        field: &Field,
        quantity: Quantity,
        calendar: Calendar,
        inputs: &mut Inputs,
    ) -> Result<Self> {
        if !field.is_table() {
            return field.required(quantity.range()).map(Self::Constant);
        }
        SeriesFile::open(&field.section(&KEYS)?, calendar, inputs)?.named_column(quantity).map(Self::Series)
    }
}

/// A file opened for its series.
pub(super) struct SeriesFile<'a> {
    section: &'a Section<'a>,
    pub table: Rc<Table>,
    timeline: Rc<Timeline>,
    /// When the run begins and how long it lasts, in the timeline's seconds.
    run_start: i64,
    run_length: i64,
    intervals: Intervals,
    is_forecast: bool,
    /// The file of its forecasts, which is read in the same way.
    forecast: Option<Box<Self>>,
    reports: SeriesReports,
    calendar: Calendar,
    parsed: ParsedFiles,
}

/// The table under `key`, and its times as the section's other keys say to read them.
fn read_times(
    section: &Section,
    key: &str,
    calendar: Calendar,
    inputs: &mut Inputs,
) -> Result<(Rc<Table>, Rc<Timeline>)> {
    let table =
        inputs.table_in(section, key, Expected::Series(section.key("column").optional(CELL)?.as_deref()))?;
    let first_day = section.key("start").or(DATE, calendar.start)?;
    let last_day = first_day.saturating_add((i64::from(calendar.days) - 1).days());
    let rules = Rules {
        zone: standard_time::read_zone(&section.key("timezone"))?,
        standard: calendar.standard,
        column: section.key("time").optional(TEXT)?,
        is_day_first: section
            .key("date_order")
            .optional(&[("day_first", true), ("month_first", false)][..])?,
        marks_ends: section.key("stamps").optional(&[("start", false), ("end", true)][..])?,
        years: Some((first_day.year(), last_day.year())),
    };
    let name = format!("{} on {:?}", section.key(key).path(), calendar.standard);
    let reading = || parsed::reading(section, calendar);
    let timeline = inputs.parsed.timeline(name, reading, || Timeline::read(&table, &rules))?;
    Ok((table, timeline))
}

impl<'a> SeriesFile<'a> {
    pub(super) fn open(section: &'a Section<'a>, calendar: Calendar, inputs: &mut Inputs) -> Result<Self> {
        let mut open = |key: &str| Self::open_one(section, key, calendar, inputs);
        let file = open("file")?;
        let forecast = section.key("forecast_file").is_given().then(|| open("forecast_file")).transpose()?;
        Ok(Self { forecast: forecast.map(Box::new), ..file })
    }

    fn open_one(
        section: &'a Section<'a>,
        key: &str,
        calendar: Calendar,
        inputs: &mut Inputs,
    ) -> Result<Self> {
        let (table, timeline) = read_times(section, key, calendar, inputs)?;
        if let Some(standard) = timeline.zoning.standard
            && let Some(other) = inputs.note_standard(standard, table.file())
        {
            return Err(table.file().error(format_args!(
                "its times are in another zone than those of {other}; set simulation.timezone to the one that the run is in"
            )));
        }
        for unused in ["timezone", "start", "date_order", "stamps"].into_iter().filter(|_| !timeline.is_dated)
        {
            let reason = "on a file that counts hours: its first is the run's first";
            section.key(unused).unused(&section.key(key), reason, inputs)?;
        }
        if coverage::read_gaps(section)? == Gaps::Refuse {
            let reason = "unless gaps is \"interpolate\" or \"hold\"";
            section.key("max_gap_hours").unused(&section.key("gaps"), reason, inputs)?;
        }
        if calendar.standard.is_some() && timeline.is_naive() && timeline.usual_step < DAY {
            table.warn(table.file(), format_args!(
                "its times have no zone, and are taken as the run's standard time; if they are on another clock, set {}",
                section.key("timezone").path()
            ));
        }
        let first_day = section.key("start").or(DATE, calendar.start)?;
        Ok(Self {
            section,
            table,
            run_start: if timeline.is_dated { first_hour_of(first_day) * HOUR } else { 0 },
            run_length: i64::from(calendar.days) * DAY,
            timeline,
            intervals: calendar.intervals,
            is_forecast: key != "file",
            forecast: None,
            reports: inputs.series.clone(),
            calendar,
            parsed: inputs.parsed.clone(),
        })
    }

    /// The column that the `column` key names, or else the usual one of its publisher, or else the file's only one.
    pub(super) fn named_column(&self, quantity: Quantity) -> Result<Series> {
        self.column(&self.chosen_column(quantity)?, quantity)
    }

    pub(super) fn column(&self, name: &str, quantity: Quantity) -> Result<Series> {
        self.read_once(name, quantity, || self.read_column(name, quantity))
    }

    /// The column as an earlier reading of the scenario left it, or else as `read` gives it.
    fn read_once(
        &self,
        name: &str,
        quantity: Quantity,
        read: impl FnOnce() -> Result<Series>,
    ) -> Result<Series> {
        let name = format!("{} {name}", self.key(if self.is_forecast { "forecast_file" } else { "file" }));
        self.parsed.series(name, || (parsed::reading(self.section, self.calendar), quantity), read)
    }

    fn read_column(&self, name: &str, quantity: Quantity) -> Result<Series> {
        let column = self.full_name(name);
        self.table.require(&[column])?;
        let conversion = self.conversion(column, quantity)?;
        let grid = self.grid()?;
        let resampled = self.values(column, quantity, &conversion, grid)?;
        let covered = self.cover_run(column, resampled, grid)?;
        self.query_values(column, quantity, &conversion, &covered);
        self.reports.borrow_mut().push(self.report(column, &conversion, &covered));
        let forecast = self.forecast.as_ref().map(|file| file.column(name, quantity)).transpose()?;
        Ok(Series { forecast: forecast.map(Box::new), ..covered.series })
    }

    /// One of the series' keys, as `--set` would name it.
    fn key(&self, key: &str) -> String {
        self.section.key(key).path().to_owned()
    }

    fn warn(&self, column: &str, message: impl std::fmt::Display) {
        self.table.warn(self.table.file(), format_args!("{column} {message}"));
    }
}
