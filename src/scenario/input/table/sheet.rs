//! The cells of one sheet of a workbook, as rows of text.

use std::collections::{BTreeMap, BTreeSet};

use calamine::{Data, Dimensions, ExcelDateTime};
use jiff::SignedDuration;

use super::layout::{Records, filled};
use super::number::{self, Number};
use crate::error::{Place, Result};
use crate::scenario::input::archive;
use crate::scenario::input::text::composed;

/// Counted over the rectangle that the filled ones span.
pub(super) const MOST_CELLS: usize = 20_000_000;
/// Stands for a formula without a saved value. Like a spreadsheet's own errors, it is neither a number nor a name.
const UNSAVED_FORMULA: &str = "#FORMULA!";
const SECONDS_A_DAY: f64 = 86_400.0;

/// A row and a column, counted from 0.
type Position = (u32, u32);

pub(super) struct Grid<'a> {
    file: &'a Place,
    name: &'a str,
    /// How much more text may be put in.
    pub bytes_left: usize,
    rows: BTreeMap<u32, Vec<String>>,
    width: usize,
    /// The rows that hold a number or a date, which titles and headers seldom do.
    data_rows: BTreeSet<u32>,
    /// Each formula with its saved value.
    formulas: Vec<(Position, Data)>,
}

impl<'a> Grid<'a> {
    pub(super) fn new(file: &'a Place, name: &'a str, bytes_left: usize) -> Self {
        Self {
            file,
            name,
            bytes_left,
            rows: BTreeMap::new(),
            width: 0,
            data_rows: BTreeSet::new(),
            formulas: Vec::new(),
        }
    }

    pub(super) fn set(&mut self, position: Position, value: &Data, is_formula: bool) -> Result<()> {
        if is_formula {
            self.formulas.push((position, value.clone()));
        }
        if matches!(value, Data::Int(_) | Data::Float(_) | Data::DateTime(_)) {
            self.data_rows.insert(position.0);
        }
        self.put(position, text(value))
    }

    fn put(&mut self, (row, column): Position, text: String) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        let column = column as usize;
        self.width = self.width.max(column + 1);
        if self.width.saturating_mul(self.rows.len() + 1) > MOST_CELLS {
            return Err(self.file.error(format_args!(
                "the sheet \"{}\" spans more than {MOST_CELLS} cells, the most that is read",
                self.name
            )));
        }
        self.bytes_left =
            self.bytes_left.checked_sub(text.len()).ok_or_else(|| archive::too_large(self.file))?;
        let cells = self.rows.entry(row).or_default();
        cells.resize(cells.len().max(column + 1), String::new());
        cells[column] = text;
        Ok(())
    }

    /// Marks the formulas that were never calculated, and returns their addresses. They are those
    /// without a value, or all of them if all have the `placeholder`.
    pub(super) fn mark_unsaved_formulas(&mut self, placeholder: Option<&Data>) -> Result<Vec<String>> {
        let mut formulas = std::mem::take(&mut self.formulas);
        if !formulas.iter().all(|(_, value)| Some(value) == placeholder) {
            formulas.retain(|(_, value)| *value == Data::Empty);
        }
        for (position, _) in &formulas {
            self.put(*position, UNSAVED_FORMULA.to_owned())?;
        }
        Ok(formulas.iter().map(|((row, column), _)| address(*row as usize + 1, *column as usize)).collect())
    }

    /// A cell that is merged down over rows of data, such as a firm beside its units, holds for each of them.
    pub(super) fn fill_merged(
        &mut self,
        Dimensions { start: (top, column), end: (bottom, _) }: Dimensions,
    ) -> Result<()> {
        if top >= bottom || !self.data_rows.contains(&top) {
            return Ok(());
        }
        let text =
            self.rows.get(&top).and_then(|cells| cells.get(column as usize)).cloned().unwrap_or_default();
        let rows: Vec<u32> = self.rows.range(top + 1..=bottom).map(|(row, _)| *row).collect();
        rows.into_iter().try_for_each(|row| self.put((row, column), text.clone()))
    }

    pub(super) fn into_records(self) -> Records {
        let records = self.rows.into_iter().map(|(row, mut cells)| {
            cells.resize(self.width, String::new());
            (row as usize + 1, cells.into())
        });
        records.filter(|(_, record)| filled(record).next().is_some()).collect()
    }
}

/// A cell's address, such as `B3`, from its line and its column counted from 0.
pub(super) fn address(line: usize, column: usize) -> String {
    let places = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let letters: Vec<char> = places.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
    format!("{}{line}", letters.iter().rev().collect::<String>())
}

/// Whether a cell shows a spreadsheet's error, such as `#N/A` or `#REF!`, in any common language.
pub(super) fn is_error(cell: &str) -> bool {
    let is_word = |word: &str| word.ends_with(['!', '?']) && !word.contains(char::is_lowercase);
    cell.strip_prefix('#').is_some_and(|word| {
        is_word(word)
            || ["N/A", "NV", "N/D", "N/B", "Н/Д", "GETTING_DATA"].contains(&word)
            || word.starts_with("##")
    })
}

fn text(value: &Data) -> String {
    match value {
        Data::Empty => String::new(),
        Data::Int(whole) => whole.to_string(),
        // A fourth decimal keeps 1.234 from being taken for thousands.
        Data::Float(value) if matches!(number::read(&value.to_string()), Some(Number::Either(..))) => {
            format!("{value}0")
        }
        Data::Float(value) => value.to_string(),
        Data::Bool(flag) => flag.to_string(),
        Data::String(text) | Data::DateTimeIso(text) => composed(text.trim().to_owned()),
        // OpenDocument stores a time of day as a duration, such as PT13H00M00S.
        Data::DurationIso(text) => text
            .parse::<SignedDuration>()
            .map_or_else(|_| text.clone(), |time| time_of_day(time.as_secs_f64())),
        Data::Error(error) => error.to_string(),
        Data::DateTime(time) if (0.0..=1.0).contains(&time.as_f64()) => {
            time_of_day(time.as_f64() * SECONDS_A_DAY)
        }
        Data::DateTime(time) => date_and_time(time).unwrap_or_else(|| time.as_f64().to_string()),
    }
}

fn time_of_day(seconds: f64) -> String {
    let seconds = seconds.round() as i64;
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn date_and_time(time: &ExcelDateTime) -> Option<String> {
    let (year, month, day, hour, minute, second, milli) =
        (1.0..2e6).contains(&time.as_f64()).then(|| time.to_ymd_hms_milli())?;
    // Sums of fractions of a day fall just short of their second.
    let seconds =
        (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second) + i64::from(milli >= 500);
    let midnight = jiff::civil::Date::new(year as i16, month as i8, day as i8).ok()?.at(0, 0, 0, 0);
    midnight.checked_add(SignedDuration::from_secs(seconds)).ok().map(|time| time.to_string())
}
