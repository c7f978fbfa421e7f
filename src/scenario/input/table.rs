//! The one reader of delimited tables: a header, and rows that know their line.

use std::fmt::Display;

use csv::{ReaderBuilder, StringRecord, Trim};

use super::range::{Range, Whole};
use super::source::Lines;
use crate::error::{Error, Place, Result, suggestion};

pub(crate) struct Table {
    file: Place,
    header_line: usize,
    header: Vec<String>,
    records: Vec<(usize, StringRecord)>,
}

impl Table {
    pub(crate) fn parse(text: &str, file: Place) -> Result<Self> {
        let first = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
        let delimiter = [b'\t', b';', b',']
            .into_iter()
            .max_by_key(|&mark| first.bytes().filter(|&byte| byte == mark).count())
            .unwrap_or(b',');
        let lines = Lines::of(text);
        let mut records = Vec::new();
        for record in ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .trim(Trim::All)
            .delimiter(delimiter)
            .from_reader(text.as_bytes())
            .records()
        {
            let record = record.map_err(|cause| file.error(cause))?;
            // A record's position lies before any blank lines that lead up to it.
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let blank = text.bytes().skip(start).take_while(|&byte| byte == b'\n').count();
            if record.iter().any(|cell| !cell.is_empty()) {
                records.push((lines.at(start + blank), record));
            }
        }
        if records.is_empty() {
            return Err(file.error("the file is empty; expected a header and rows"));
        }
        let (header_line, header) = records.remove(0);
        let table = Self { file, header_line, header: header.iter().map(str::to_owned).collect(), records };
        table.check_shape()?;
        Ok(table)
    }

    fn check_shape(&self) -> Result<()> {
        for (index, name) in self.header.iter().enumerate() {
            if !name.is_empty() && self.find(name) != Some(index) {
                return Err(self.error(format_args!("the column \"{name}\" is there twice")));
            }
        }
        let width = self.header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        for row in self.rows() {
            if row.record.len() < width || row.record.iter().skip(width).any(|cell| !cell.is_empty()) {
                return Err(row.error(format_args!(
                    "the row has {} cells; expected {width}, like the header on line {}",
                    row.record.len(),
                    self.header_line
                )));
            }
        }
        Ok(())
    }

    /// An error at the header.
    pub(crate) fn error(&self, message: impl Display) -> Error {
        self.file.line(self.header_line).error(message)
    }

    pub(crate) fn file(&self) -> &Place {
        &self.file
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = &str> {
        self.header.iter().map(String::as_str).filter(|name| !name.is_empty())
    }

    fn find(&self, column: &str) -> Option<usize> {
        self.header.iter().position(|name| name.eq_ignore_ascii_case(column))
    }

    pub(crate) fn has(&self, column: &str) -> bool {
        self.find(column).is_some()
    }

    /// Refuses a table without these columns, or without rows.
    pub(crate) fn require(&self, columns: &[&str]) -> Result<()> {
        self.require_columns(columns)?;
        if self.records.is_empty() { Err(self.error("the table has a header and no rows")) } else { Ok(()) }
    }

    pub(crate) fn require_columns(&self, columns: &[&str]) -> Result<()> {
        match columns.iter().find(|column| !self.has(column)) {
            Some(column) => {
                Err(self.error(format_args!("there is no column \"{column}\"; {}", self.instead_of(column))))
            }
            None => Ok(()),
        }
    }

    fn instead_of(&self, column: &str) -> String {
        let hint = suggestion(column, self.columns());
        if hint.ends_with('?') {
            hint
        } else {
            format!("the header has {}", crate::error::listing(&self.columns().collect::<Vec<_>>(), 12))
        }
    }

    /// Refuses any other column.
    pub(crate) fn allow(&self, columns: &[&str]) -> Result<()> {
        match self.columns().find(|name| !columns.iter().any(|column| column.eq_ignore_ascii_case(name))) {
            Some(name) => Err(self.error(format_args!(
                "\"{name}\" is an unknown column; {}",
                suggestion(name, columns.iter().copied())
            ))),
            None => Ok(()),
        }
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().map(|(line, record)| Row { table: self, line: *line, record })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    table: &'a Table,
    pub line: usize,
    record: &'a StringRecord,
}

impl<'a> Row<'a> {
    pub(crate) fn place(&self) -> Place {
        self.table.file.line(self.line)
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        self.place().error(message)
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
        self.text(column)
            .filter(|name| !name.contains(char::is_control))
            .ok_or_else(|| self.refusal(column, "expected a name on one line"))
    }

    pub(crate) fn number(&self, column: &str, range: Range) -> Result<Option<f64>> {
        self.text(column).map(|_| self.required(column, range)).transpose()
    }

    pub(crate) fn required(&self, column: &str, range: Range) -> Result<f64> {
        let cell = self.text(column).unwrap_or_default();
        match cell.parse::<f64>().ok() {
            Some(value) if range.holds(value) => Ok(value),
            None if cell.contains(',') => {
                Err(self
                    .refusal(column, format_args!("expected {range}, with a decimal point and no commas")))
            }
            value => Err(self.refusal(column, format_args!("expected {}", range.expected(value)))),
        }
    }

    pub(crate) fn whole(&self, column: &str, whole: Whole) -> Result<u32> {
        let value = self.text(column).and_then(|cell| cell.parse().ok());
        value
            .and_then(|value| whole.take(value))
            .ok_or_else(|| self.refusal(column, format_args!("expected {whole}")))
    }

    pub(crate) fn flag(&self, column: &str) -> Result<Option<bool>> {
        match self.text(column).map(str::to_ascii_lowercase).as_deref() {
            None => Ok(None),
            Some("true" | "1") => Ok(Some(true)),
            Some("false" | "0") => Ok(Some(false)),
            Some(_) => Err(self.refusal(column, "expected true or false")),
        }
    }
}
