//! The layouts in which series are published, each turned into one header and its rows.
//!
//! General rules find most tables (`plain`, `wide`, `tagged`). A publisher's own file holds only what its
//! downloads do not say of themselves, such as their clock, and returns that as [`Conventions`].

mod aemo;
mod energyplus;
mod entsoe;
mod noaa;
mod omie;
mod plain;
mod pvgis;
mod tagged;
#[cfg(test)]
mod tests;
mod us_markets;
mod wide;

use csv::StringRecord;

use super::table::layout::Records;
use super::table::{Dialect, same_name};
use crate::error::{Place, Result};
pub(super) use omie::delimiter;

/// The clock that a publisher's times are on, where they carry no offset.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum SourceClock {
    #[default]
    Unknown,
    /// The same offset all year, in seconds ahead of UTC.
    Fixed(i32),
    /// The local time of a named zone, with daylight saving.
    Prevailing(&'static str),
    /// The standard time, all year, of a place that the file does not name.
    LocalStandard,
}

/// What is known of a file from its layout. The scenario's keys overrule it.
#[derive(Clone, Default)]
pub(crate) struct Conventions {
    /// The publisher, if the layout is recognised.
    pub source: Option<&'static str>,
    pub clock: SourceClock,
    pub time_column: Option<&'static str>,
    pub is_day_first: Option<bool>,
    /// Whether each stamp is the end of its interval.
    pub marks_ends: bool,
    /// Whether every day has all its periods, so that their count tells their length, which may change between days.
    pub has_whole_days: bool,
    /// Whether the rows are weather reports, which stand for the clock hour that they fall in.
    pub is_observed: bool,
    /// Whether its source publishes temperatures in both scales, and the file does not show which it has.
    pub may_be_fahrenheit: bool,
    /// Whether it may stand for any year.
    pub is_typical_year: bool,
    /// A column that must be the same in every row, because reports of two places would be averaged.
    pub station_column: Option<&'static str>,
    /// The columns that are read as a price and as a temperature if the scenario names none.
    pub price_column: Option<&'static str>,
    pub temperature_column: Option<&'static str>,
    /// The column that the file was opened for, which may have decided which of its tables was taken.
    pub requested_column: Option<String>,
    /// Every column in the file's order.
    pub headings: Vec<Heading>,
}

impl Conventions {
    /// The header's own spelling of a name, whatever its case, spaces and punctuation.
    pub(crate) fn spelling(&self, name: &str) -> Option<&str> {
        self.headings.iter().map(|heading| heading.name.as_str()).find(|own| letters(own).eq(letters(name)))
    }

    /// Whether its table is the one that would be read for this column too.
    pub(crate) fn serves(&self, column: Option<&str>) -> bool {
        let has = |column: &str| self.headings.iter().any(|heading| same_name(&heading.name, column));
        !self.headings.is_empty() && (self.requested_column.as_deref() == column || column.is_some_and(has))
    }

    /// A column's name, followed in brackets by all else that is written over it, such as its unit.
    pub(crate) fn legend(&self, column: &str) -> String {
        let heading = self.headings.iter().find(|heading| heading.name == column);
        let levels = heading.into_iter().flat_map(|heading| &heading.levels).filter(|level| *level != column);
        levels.fold(column.to_owned(), |legend, level| format!("{legend} ({level})"))
    }
}

/// A column's name, and what else the file writes over its values.
#[derive(Clone, Default)]
pub(crate) struct Heading {
    pub name: String,
    /// Its cells in all the rows of a header of several rows, such as a row of units, from the top down.
    pub levels: Vec<String>,
}

/// A series' table, freed of titles and notes.
#[derive(Default)]
pub(super) struct Arranged {
    pub header_line: usize,
    pub rows: Records,
    pub conventions: Conventions,
    /// Each with its line.
    pub warnings: Vec<(usize, String)>,
}

/// What the scenario asks of a file.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub column: Option<&'a str>,
    pub dialect: &'a Dialect,
    pub file: &'a Place,
}

pub(super) fn arrange(mut records: Records, request: Request) -> Result<Arranged> {
    let mut table = if omie::is_marginal_price_file(&records) {
        omie::marginal_prices(records)
    } else if energyplus::is_one(&records) {
        energyplus::read(records, request)?
    } else if noaa::is_isd_lite(&records) {
        noaa::isd_lite(records)
    } else if tagged::is_one(&records) {
        tagged::read(records, request)?
    } else if let Some(mut table) = wide::read(&records, request)? {
        omie::recognise_report(&records, &mut table);
        table
    } else {
        let is_typical_year = pvgis::drop_notes(&mut records);
        let mut table = plain::read(records, request)?;
        table.conventions.is_typical_year = is_typical_year;
        table
    };
    for recognise in
        [entsoe::recognise, aemo::recognise, us_markets::recognise, noaa::recognise, pvgis::recognise]
    {
        recognise(&mut table, request);
    }
    plain::drop_names_without_cells(&mut table);
    table.conventions.requested_column = request.column.map(str::to_owned);
    Ok(table)
}

impl Arranged {
    fn new<'a>(header_line: usize, names: impl IntoIterator<Item = &'a str>, rows: Records) -> Self {
        let heading = |name: &str| Heading { name: name.to_owned(), levels: Vec::new() };
        let conventions =
            Conventions { headings: names.into_iter().map(heading).collect(), ..Conventions::default() };
        Self { header_line, rows, conventions, warnings: Vec::new() }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.conventions.headings.iter().map(|heading| heading.name.as_str())
    }

    /// The first column with this name, whatever its case, spaces and punctuation.
    fn position(&self, name: &str) -> Option<usize> {
        self.names().position(|own| letters(own).eq(letters(name)))
    }

    fn has(&self, names: &[&str]) -> bool {
        names.iter().all(|name| self.position(name).is_some())
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |(_, row)| row.get(column)).filter(|cell| !cell.is_empty())
    }

    /// Replaces each cell for which `replacement`, given its column and its text, has another text.
    fn rewrite(&mut self, replacement: impl Fn(usize, &str) -> Option<&str>) {
        for (_, row) in &mut self.rows {
            if row.iter().enumerate().any(|(column, cell)| replacement(column, cell).is_some()) {
                let cells = row.iter().enumerate();
                *row = cells
                    .map(|(column, cell)| replacement(column, cell).unwrap_or(cell))
                    .collect::<StringRecord>();
            }
        }
    }

    /// Gives a column the unit that its publisher documents.
    fn set_unit(&mut self, column: usize, unit: &str) {
        self.conventions.headings[column].levels.push(unit.to_owned());
    }
}

fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|letter| letter.is_alphanumeric()).map(|letter| letter.to_ascii_lowercase())
}

fn first_cell(record: &(usize, StringRecord)) -> &str {
    record.1.get(0).unwrap_or_default()
}

/// The longest of 60, 30 and 15 minutes on which all of these stamps lie, or else 5.
fn step_within_hour<'a>(stamps: impl Iterator<Item = &'a str>) -> u32 {
    let step = |stamp: &str| match stamp.split(':').nth(1).and_then(|minutes| minutes.get(..2)) {
        None | Some("00") => 60,
        Some("30") => 30,
        Some("15" | "45") => 15,
        Some(_) => 5,
    };
    stamps.map(step).min().unwrap_or(60)
}
