//! One row of a table, and its cells as names, numbers and flags.

use std::fmt::Display;

use csv::StringRecord;

use super::number::{self, Number};
use super::{Table, measure, sheet};
use crate::error::{Error, Place, Result};
use crate::scenario::input::range::{Range, Whole};

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(super) table: &'a Table,
    /// The file or the sheet that it comes from, and its line there.
    pub(super) file: &'a Place,
    pub line: usize,
    pub(super) record: &'a StringRecord,
}

impl<'a> Row<'a> {
    pub(crate) fn place(&self) -> Place {
        self.file.line(self.line)
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        self.table.error_at(&self.place(), message)
    }

    /// An error that shows a cell.
    pub(crate) fn refusal(&self, column: &str, advice: impl Display) -> Error {
        match self.text(column) {
            Some(cell) => self.error(format_args!("{column} is {cell:?}; {advice}")),
            None => self.error(format_args!("{column} is empty; {advice}")),
        }
    }

    /// Absent if the cell is empty or there is no such column.
    pub(crate) fn text(&self, column: &str) -> Option<&'a str> {
        self.record.get(self.table.find(column)?).filter(|cell| !cell.is_empty())
    }

    pub(crate) fn name(&self, column: &str) -> Result<&'a str> {
        if self.text(column).is_some_and(sheet::is_error) {
            let index = self.table.find(column).filter(|_| self.table.is_workbook);
            let cell = index.map_or("that".to_owned(), |index| sheet::address(self.line, index));
            return Err(self.refusal(
                column,
                format_args!("{cell} is a spreadsheet's error, as from a failed look-up; expected a name"),
            ));
        }
        self.text(column)
            .filter(|name| !name.contains(char::is_control))
            .ok_or_else(|| self.refusal(column, "expected a name on one line"))
    }

    pub(crate) fn number(&self, column: &str, range: Range) -> Result<Option<f64>> {
        self.text(column).map(|_| self.required(column, range)).transpose()
    }

    /// Like [`Self::number`], for a limit, which pandas and MATLAB write as `inf` where there is none.
    pub(crate) fn limit(&self, column: &str, range: Range) -> Result<Option<f64>> {
        let is_infinite = |cell: &str| cell == "∞" || cell.parse() == Ok(f64::INFINITY);
        if self.text(column).is_some_and(is_infinite) {
            Ok(Some(f64::INFINITY))
        } else {
            self.number(column, range)
        }
    }

    /// The cell's number, in the column's own unit. `None` if the cell holds no number.
    pub(crate) fn figure(&self, column: &str) -> Result<Option<f64>> {
        let Some(cell) = self.text(column) else { return Ok(None) };
        // The name of a series' column does not say what it measures, so its reader deals with its unit.
        if self.table.is_series {
            return number::read(cell).map(|number| self.value_of(number, column)).transpose();
        }
        let Some((number, own_unit)) = number::read_quantity(cell) else { return Ok(None) };
        Ok(Some(measure::converted(self.value_of(number, column)?, self.factor(column, own_unit)?)))
    }

    /// Settles whether a point or a comma is the decimal mark.
    fn value_of(&self, number: Number, column: &str) -> Result<f64> {
        let dialect = &self.table.dialect;
        match number {
            Number::Sure(_, Some(mark)) if dialect.decimal.is_some_and(|declared| declared != mark) => {
                Err(self.refusal(
                    column,
                    format_args!("its decimal mark is \"{mark}\", and not the one that is declared"),
                ))
            }
            Number::Sure(value, _) => Ok(value),
            Number::Either(mark, fraction, thousands) => {
                match self.table.decimal(self.table.find(column).unwrap_or_default(), mark) {
                    Some(decimal) => Ok(if decimal == mark { fraction } else { thousands }),
                    None => {
                        let advice = dialect.advice(
                            "decimal",
                            "\".\" or \",\"",
                            "write it with a fourth decimal, or without the mark",
                        );
                        Err(self.refusal(column, format_args!("that is {fraction} or {thousands}, and the file does not show which; {advice}")))
                    }
                }
            }
        }
    }

    /// A share may be written as a percentage.
    pub(crate) fn required(&self, column: &str, range: Range) -> Result<f64> {
        let percentage = self.text(column).and_then(|cell| cell.strip_suffix('%'));
        let value =
            match percentage.filter(|_| !range.holds(2.0)).and_then(|text| number::read(text.trim_end())) {
                Some(percent) => Some(self.value_of(percent, column)? / 100.0),
                None => self.figure(column)?,
            };
        value
            .filter(|&value| range.holds(value))
            .ok_or_else(|| self.refusal(column, format_args!("expected {}", range.expected(value))))
    }

    pub(crate) fn whole(&self, column: &str, whole: Whole) -> Result<u32> {
        self.figure(column)?
            .and_then(|value| whole.take(value))
            .ok_or_else(|| self.refusal(column, format_args!("expected {whole}")))
    }

    /// Spreadsheets write these words in their own language.
    pub(crate) fn flag(&self, column: &str) -> Result<Option<bool>> {
        match self.text(column).map(str::to_lowercase).as_deref() {
            None => Ok(None),
            Some(
                "true" | "1" | "1.0" | "yes" | "y" | "on" | "ja" | "oui" | "wahr" | "vrai" | "verdadero"
                | "vero" | "verdadeiro" | "waar" | "prawda" | "истина",
            ) => Ok(Some(true)),
            Some(
                "false" | "0" | "0.0" | "no" | "n" | "off" | "nein" | "non" | "falsch" | "faux" | "falso"
                | "onwaar" | "fałsz" | "ложь",
            ) => Ok(Some(false)),
            Some(_) => Err(self.refusal(column, "expected true or false")),
        }
    }
}
