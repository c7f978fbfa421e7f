//! A table's name and columns, whether it is built in or a plugin's.

use serde::Serialize;
use serde_json::Value;

use super::cell::{Cell, Kind};
use super::text::Text;
use super::{Line, Row, TableName};
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub name: String,
    pub(super) columns: Vec<(String, Kind)>,
    pub(super) built_in: Option<TableName>,
}

/// A row of a plugin's table.
pub(crate) struct PluginRow(Vec<PluginCell>);

struct PluginCell(Value);

impl Cell for PluginCell {
    const KIND: Kind = Kind::Text;

    fn write(&self, text: &mut Text) {
        match &self.0 {
            Value::Number(number) if number.is_f64() => number.as_f64().write(text),
            Value::Number(whole) => text.add_shown(whole),
            Value::Bool(flag) => flag.write(text),
            Value::String(words) => words.write(text),
            _ => {}
        }
    }
}

impl Row for PluginRow {
    fn write(&self, line: &mut Line) {
        self.0.iter().for_each(|cell| line.push(cell));
    }
}

/// `None` for a value that no cell can hold.
fn kind(value: &Value) -> Option<Kind> {
    match value {
        Value::Number(number) if !number.is_f64() => Some(Kind::Whole),
        Value::Number(_) | Value::Null => Some(Kind::Number),
        Value::Bool(_) => Some(Kind::Flag),
        Value::String(_) => Some(Kind::Text),
        Value::Array(_) | Value::Object(_) => None,
    }
}

/// Such a name is safe in a file's name and in a Parquet schema.
fn is_plain(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.chars().all(|own| own.is_ascii_lowercase() || own.is_ascii_digit() || own == '_')
}

impl Layout {
    /// A table by the interval has a last column `minutes` in a run with intervals shorter than an hour.
    pub(super) fn of_built_in(table: TableName, has_minutes: bool) -> Self {
        let columns = table.columns().iter().copied().zip(table.kinds().iter().copied());
        let minutes = (has_minutes && table.columns().contains(&"time")).then_some(("minutes", Kind::Whole));
        let columns = columns.chain(minutes).map(|(name, kind)| (name.to_owned(), kind)).collect();
        Self { name: table.name().to_owned(), columns, built_in: Some(table) }
    }

    /// A table with a column for each field of `example`.
    pub(crate) fn of_plugin(name: &str, example: &impl Serialize) -> Result<Self> {
        let mut table = Self { name: name.to_owned(), columns: Vec::new(), built_in: None };
        if !is_plain(name) || TableName::ALL.iter().any(|built_in| built_in.name() == name) {
            return Err(table.fault("needs a name of small letters, digits and _ that no built-in table has"));
        }
        for (column, value) in table.fields(example)? {
            let kind = kind(&value).filter(|_| is_plain(&column)).ok_or_else(|| {
                table.fault(format_args!(
                    "cannot have the column \"{column}\"; expected a name of small letters, digits and _, for a number, a flag or text"
                ))
            })?;
            table.columns.push((column, kind));
        }
        Ok(table)
    }

    fn fault(&self, message: impl std::fmt::Display) -> Error {
        Error::input(format_args!("the table \"{}\" {message}", self.name))
    }

    fn fields(&self, row: &impl Serialize) -> Result<serde_json::Map<String, Value>> {
        match serde_json::to_value(row) {
            Ok(Value::Object(fields)) if !fields.is_empty() => Ok(fields),
            Ok(_) => Err(self.fault("needs rows that are structs with named fields")),
            Err(cause) => Err(self.fault(format_args!("cannot take a row: {cause}"))),
        }
    }

    /// A number that is absent or not finite is left empty.
    pub(crate) fn row(&self, row: &impl Serialize) -> Result<PluginRow> {
        let mut fields = self.fields(row)?;
        let cell = |(column, expected): &(String, Kind)| {
            let value = fields.remove(column).unwrap_or_default();
            let is_number = *expected == Kind::Number && value.is_number();
            if value.is_null() || is_number || kind(&value) == Some(*expected) {
                return Ok(PluginCell(value));
            }
            Err(self.fault(format_args!(
                "has {value} under {column}, which is not of the type that the default row has there"
            )))
        };
        let cells = self.columns.iter().map(cell).collect::<Result<_>>()?;
        match fields.keys().next() {
            Some(column) => {
                Err(self.fault(format_args!("has no column {column}, as the default row lacks that field")))
            }
            None => Ok(PluginRow(cells)),
        }
    }
}
