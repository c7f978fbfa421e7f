//! The one reader of tables, delimited or in a workbook: a header, and rows that know their line.

mod cells;
mod conversion;
mod distinct;
mod header;
mod join;
pub(super) mod layout;
pub(crate) mod measure;
pub(crate) mod number;
mod open_document;
mod row;
mod sheet;
mod totals;
mod workbook;

use std::cell::{OnceCell, RefCell};
use std::fmt::Display;

use encoding_rs::Encoding;

use super::names::{spelt_as, visible};
use super::sources::{self, Conventions, Request};
use crate::error::{Error, Place, Result, listing, suggestion};
use crate::results::guard::unguarded;
use cells::{Cells, Origin};
use layout::Records;
pub(crate) use row::Row;

/// Day 0 of the two date systems of spreadsheets, in days since 1970. Old Mac workbooks count from 1904.
const EPOCH_1900: f64 = -25_569.0;
const EPOCH_1904: f64 = -24_107.0;

/// What a file does not say of itself, where the user does.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Dialect {
    pub encoding: Option<&'static Encoding>,
    pub decimal: Option<char>,
    /// The file to take from an archive, or a pattern with `*` for several.
    pub member: Option<String>,
    pub sheet: Option<String>,
    pub header_line: Option<usize>,
    /// Only rows with these cells count.
    pub filter: Vec<(String, String)>,
    /// The key under which these can be given, if there is one.
    pub key: Option<String>,
}

impl Dialect {
    /// The end of a message: the key that settles a doubt, or what to do where there is none.
    pub(crate) fn advice(&self, key: &str, value: &str, otherwise: &str) -> String {
        self.key.as_ref().map_or_else(|| otherwise.to_owned(), |table| format!("set {table}.{key} = {value}"))
    }
}

/// What the header is known by.
#[derive(Clone, Copy)]
pub(crate) enum Expected<'a> {
    Columns(&'a [&'a str]),
    /// Times and values, perhaps under a known name.
    Series(Option<&'a str>),
}

pub(crate) struct Table {
    file: Place,
    /// The files or sheets that it is joined from, each with the number that is added to its lines in `records`.
    parts: Vec<(usize, Place)>,
    pub dialect: Dialect,
    header_line: usize,
    header: Vec<String>,
    /// The header's names in lower case.
    keys: Vec<String>,
    records: Records,
    /// The units that the file states for its columns, if any.
    units: csv::StringRecord,
    /// What a series' layout shows of it.
    pub conventions: Conventions,
    is_series: bool,
    is_workbook: bool,
    serial_epoch: f64,
    has_commas_between: bool,
    /// For each column, the decimal marks that its cells prove: a point, and a comma.
    marks: Vec<OnceCell<[bool; 2]>>,
    /// For each column that has been read, the factor from its stated unit to its own.
    factors: Vec<OnceCell<f64>>,
    /// The first currency that a cell or a unit names.
    currency: OnceCell<&'static str>,
    /// Facts about the file that may explain an error in it, and are added to each.
    notes: Vec<String>,
    warnings: RefCell<Vec<String>>,
}

fn key_of(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

pub(crate) fn same_name(one: &str, other: &str) -> bool {
    key_of(one) == key_of(other)
}

/// Removes the apostrophe with which this program's tables guard a name from spreadsheets. Outside a
/// series, whose cells name nothing, it also makes names that look alike equal.
fn restore_names(records: &mut Records, expected: Expected) {
    let has_names = matches!(expected, Expected::Columns(_));
    for (_, record) in records {
        if has_names && !record.as_slice().is_ascii() {
            *record = record.iter().map(|cell| visible(cell).trim().to_owned()).collect();
        }
        if record.as_slice().contains('\'') {
            *record = record.iter().map(unguarded).collect();
        }
    }
}

impl Table {
    pub(crate) fn read(bytes: &[u8], file: Place, dialect: Dialect, expected: Expected) -> Result<Self> {
        let mut table = join::read(bytes, &file, &dialect, expected)?;
        table.filter()?;
        Ok(table)
    }

    /// The table of one text file or one sheet.
    fn parse(cells: Cells, dialect: Dialect, expected: Expected) -> Result<Self> {
        let Cells { file, mut records, origin } = cells;
        restore_names(&mut records, expected);
        let (mut conventions, mut warnings) = (Conventions::default(), Vec::new());
        let (header_line, names) = match expected {
            Expected::Series(column) => {
                let series = sources::arrange(records, Request { column, dialect: &dialect, file: &file })?;
                let names: csv::StringRecord = series.names().collect();
                (records, conventions, warnings) = (series.rows, series.conventions, series.warnings);
                (series.header_line, names)
            }
            Expected::Columns(_) => {
                let header = layout::require_header(&records, expected, dialect.header_line, &file)?;
                records.drain(..=header).next_back().unwrap_or_default()
            }
        };
        let width = (0..names.len()).rfind(|&column| !names[column].is_empty()).map_or(0, |last| last + 1);
        let name = |(column, name): (usize, &str)| match name.trim_start_matches('#').trim() {
            "" if records.iter().any(|(_, row)| row.get(column).is_some_and(|cell| !cell.is_empty())) => {
                format!("column {}", column + 1)
            }
            name => name.to_owned(),
        };
        let header: Vec<String> = names.iter().take(width).enumerate().map(name).collect();
        let (keys, marks) = (header.iter().map(|name| key_of(name)).collect(), vec![OnceCell::new(); width]);
        let is_1904 = matches!(origin, Origin::Sheet { counts_from_1904: true, .. });
        let mut table = Self {
            parts: vec![(0, file.clone())],
            file,
            dialect,
            header_line,
            header,
            keys,
            records,
            units: conventions
                .headings
                .iter()
                .map(|heading| heading.levels.last().map_or("", String::as_str))
                .collect(),
            conventions,
            is_series: matches!(expected, Expected::Series(_)),
            is_workbook: matches!(origin, Origin::Sheet { .. }),
            serial_epoch: if is_1904 { EPOCH_1904 } else { EPOCH_1900 },
            has_commas_between: matches!(origin, Origin::Text { delimiter: b',', .. }),
            marks,
            factors: vec![OnceCell::new(); width],
            currency: OnceCell::new(),
            notes: Vec::new(),
            warnings: RefCell::default(),
        };
        table.warn_of_origin(&origin);
        if let Expected::Columns(known) = expected {
            table.resolve_header(known)?;
            table.drop_totals()?;
        }
        warnings.iter().for_each(|(line, warning)| table.warn(&table.file.line(*line), warning));
        table.check_shape()?;
        Ok(table)
    }

    fn warn_of_origin(&mut self, origin: &Origin) {
        match origin {
            Origin::Text { guessed_encoding: Some(name), .. } => {
                let advice = self.dialect.advice("encoding", "\"…\"", "save it as UTF-8");
                self.warn(
                    &self.file,
                    format_args!(
                        "this is not UTF-8, and is read as {name}; if names come out wrong, {advice}"
                    ),
                );
            }
            Origin::Sheet { unsaved_formulas, .. } if !unsaved_formulas.is_empty() => {
                let note = format!(
                    "the formulas in {} have no saved value, as when a script writes a workbook; open it in a spreadsheet and save it",
                    listing(unsaved_formulas, 6)
                );
                self.warn(&self.file, &note);
                self.notes.push(note);
            }
            _ => {}
        }
    }

    fn check_shape(&self) -> Result<()> {
        let width = self.header.len();
        let Some(row) = self.rows().find(|row| {
            row.record.len() < width || row.record.iter().skip(width).any(|cell| !cell.is_empty())
        }) else {
            return Ok(());
        };
        let advice = self.dialect.advice("header_line", "…", "remove the rows above it");
        Err(row.error(format_args!("the row has {} cells; expected {width}, like the header on line {}. If that is not the header, {advice}", row.record.len(), self.header_line)))
    }

    fn filter(&mut self) -> Result<()> {
        for (column, wanted) in self.dialect.filter.clone() {
            self.require_columns(&[&column])?;
            let index = self.find(&column).unwrap_or_default();
            let wanted = spelt_as(&wanted, self.records.iter().map(|(_, row)| &row[index])).to_owned();
            if !self.records.iter().any(|(_, row)| row[index] == wanted) {
                let cells: std::collections::BTreeSet<&str> =
                    self.records.iter().map(|(_, row)| &row[index]).collect();
                return Err(self.error(format_args!(
                    "no row has \"{wanted}\" under {column}; {}",
                    suggestion(&wanted, cells)
                )));
            }
            self.records.retain(|(_, row)| row[index] == wanted);
        }
        Ok(())
    }

    fn header_place(&self) -> Place {
        self.parts[0].1.line(self.header_line)
    }

    /// An error at the header.
    pub(crate) fn error(&self, message: impl Display) -> Error {
        self.error_at(&self.header_place(), message)
    }

    fn error_at(&self, place: &Place, message: impl Display) -> Error {
        let notes: String = self.notes.iter().map(|note| format!(". Note that {note}")).collect();
        place.error(format_args!("{message}{notes}"))
    }

    /// Day 0 of the file's serial dates, in days since 1970.
    pub(crate) fn serial_epoch(&self) -> f64 {
        self.serial_epoch
    }

    pub(crate) fn warn(&self, place: &Place, message: impl Display) {
        let (warning, mut warnings) = (format!("{place}: {message}"), self.warnings.borrow_mut());
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    pub(super) fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    pub(crate) fn file(&self) -> &Place {
        &self.file
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = &str> {
        self.header.iter().map(String::as_str).filter(|name| !name.is_empty())
    }

    fn find(&self, column: &str) -> Option<usize> {
        let position = |key: &str| self.keys.iter().position(|own| own.eq_ignore_ascii_case(key));
        let is_plain = column.bytes().all(|byte| byte.is_ascii_graphic());
        position(column).or_else(|| if is_plain { None } else { position(&key_of(column)) })
    }

    pub(crate) fn has(&self, column: &str) -> bool {
        self.find(column).is_some()
    }

    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        let (line, record) = &self.records[index];
        let part = self.parts.partition_point(|(lines_before, _)| lines_before < line).saturating_sub(1);
        let (lines_before, file) = &self.parts[part];
        Row { table: self, file, line: line - lines_before, record }
    }

    pub(crate) fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator {
        (0..self.records.len()).map(|index| self.row(index))
    }

    /// Whether its cells prove a decimal point, and a decimal comma.
    fn marks_of(&self, column: usize) -> [bool; 2] {
        *self.marks[column].get_or_init(|| {
            let proofs =
                self.records.iter().filter_map(|(_, row)| number::read_quantity(&row[column])?.0.proves());
            proofs.fold([false; 2], |marks, mark| [marks[0] || mark == '.', marks[1] || mark == ','])
        })
    }

    /// The decimal mark for a cell whose own `mark` could be that or part thousands: as declared, or as
    /// its column proves, or its file. With commas between the cells, a point is decimal.
    fn decimal(&self, column: usize, mark: char) -> Option<char> {
        let proven = |marks: [bool; 2]| match marks {
            [false, false] => None,
            [point, comma] => Some((point != comma).then_some(if point { '.' } else { ',' })),
        };
        let of_file = || {
            (0..self.marks.len())
                .map(|column| self.marks_of(column))
                .fold([false; 2], |all, own| [all[0] || own[0], all[1] || own[1]])
        };
        let usual = (self.has_commas_between && mark == '.').then_some('.');
        self.dialect
            .decimal
            .or_else(|| proven(self.marks_of(column)).or_else(|| proven(of_file())).unwrap_or(usual))
    }
}
