//! The days of a file of forecasts, whether it numbers them or has the times of any other series.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::file::{Layout, MINUTE};
use crate::error::Result;
use crate::scenario::input::document::{Node, Value};
use crate::scenario::input::range::Whole;
use crate::scenario::input::section::{CELL, FILE, Field};
use crate::scenario::input::table::{Expected, Row, Table};
use crate::scenario::input::{dialect, range::ANY, range::SHARE};
use crate::scenario::sections::Context;
use crate::scenario::series_file::{self, Quantity, SeriesFile};
use crate::time::{Intervals, resample_day};

/// The columns that may say which member or quantile a row belongs to.
const LABELS: [&str; 4] = ["quantile", "member", "scenario", "ensemble"];

/// The rows of one day that have the same label.
pub(super) struct Part {
    /// Empty in a file without a column of labels.
    pub label: String,
    /// The day's values in each column that was asked for.
    pub columns: Vec<Vec<f64>>,
}

pub(super) struct ForecastFile<'a> {
    field: &'a Field<'a>,
    node: &'a Node,
    pub table: Rc<Table>,
    pub label_column: Option<&'static str>,
}

/// A node with another value, at the same place in the scenario.
fn beside(node: &Node, value: Value) -> Node {
    let (place, layer) = (node.place.clone(), node.layer.clone());
    Node { value, place, layer, file: OnceCell::new(), standard: OnceCell::new() }
}

fn copy(node: &Node) -> Node {
    let value = match &node.value {
        Value::Plain(value) => Value::Plain(value.clone()),
        Value::List(items) => Value::List(items.iter().map(copy).collect()),
        Value::Table(entries) => Value::Table(copy_entries(entries)),
    };
    beside(node, value)
}

fn copy_entries(entries: &[(String, Node)]) -> Vec<(String, Node)> {
    entries.iter().map(|(key, node)| (key.clone(), copy(node))).collect()
}

impl<'a> ForecastFile<'a> {
    /// `field` is a path, or a table with the keys of a series. `None` if it is not given.
    pub(super) fn open(field: &'a Field<'a>, context: &mut Context) -> Result<Option<Self>> {
        let Some(node) = field.node() else { return Ok(None) };
        let table = if field.is_table() {
            context.inputs.table_in(&field.section(&series_file::KEYS)?, "file", Expected::Series(None))?
        } else {
            let (source, place) = field.required(FILE)?;
            context.inputs.table(&source, Some(&place), Default::default(), Expected::Series(None))?
        };
        let label_column = LABELS.into_iter().find(|column| table.has(column));
        Ok(Some(Self { field, node, table, label_column }))
    }

    /// The column that the scenario names as the price's, if it does.
    pub(super) fn named_column(&self) -> Result<Option<String>> {
        if !self.field.is_table() {
            return Ok(None);
        }
        self.field.section(&series_file::KEYS)?.key("column").optional(CELL)
    }

    /// Whether a column `day` counts the days of the run.
    fn numbers_days(&self) -> bool {
        let is_count =
            |row: Row| row.text("day").is_some_and(|cell| cell.len() < 6 && cell.parse::<u32>().is_ok());
        self.table.has("hour") && !self.table.has("month") && self.table.rows().next().is_some_and(is_count)
    }

    /// The labels, in the order in which they first appear.
    fn labels(&self) -> Result<Vec<String>> {
        let Some(column) = self.label_column else { return Ok(vec![String::new()]) };
        let mut labels: Vec<String> = Vec::new();
        for row in self.table.rows() {
            let label = row.name(column)?;
            if !labels.iter().rev().any(|own| own == label) {
                labels.push(label.to_owned());
            }
        }
        Ok(labels)
    }

    /// Opens the rows with one label as a series file, by the scenario's keys with a filter added. Unlike other
    /// series, forecasts of one day or week do not repeat unless the scenario says so.
    fn with_series<T>(
        &self,
        label: &str,
        context: &mut Context,
        read: impl FnOnce(&SeriesFile) -> Result<T>,
    ) -> Result<T> {
        let (node, is_table) = (self.node, self.field.is_table());
        let mut keys =
            if is_table { copy_entries(node.entries()) } else { vec![("file".to_owned(), copy(node))] };
        if node.get("repeat").is_none() {
            keys.push(("repeat".to_owned(), beside(node, Value::Plain(false.into()))));
        }
        if let Some(column) = self.label_column {
            let mut filter = copy_entries(node.get("where").map_or(&[], Node::entries));
            filter.retain(|(own, _)| !own.eq_ignore_ascii_case(column));
            filter.push((column.to_owned(), beside(node, Value::Plain(label.into()))));
            keys.retain(|(key, _)| key != "where");
            keys.push(("where".to_owned(), beside(node, Value::Table(filter))));
        }
        let path = self.field.path();
        let document = beside(node, Value::Table(vec![(path.to_owned(), beside(node, Value::Table(keys)))]));
        let section = Field::root(&document).section(&[path])?.key(path).section(&series_file::KEYS)?;
        read(&SeriesFile::open(&section, context.calendar, &mut context.inputs)?)
    }

    /// The columns that tell neither the time nor the label.
    pub(super) fn value_columns(&self, context: &mut Context) -> Result<Vec<String>> {
        if self.numbers_days() {
            let is_key = |column: &&str| {
                ["day", "hour", MINUTE]
                    .iter()
                    .chain(&self.label_column)
                    .any(|key| key.eq_ignore_ascii_case(column))
            };
            return Ok(self.table.columns().filter(|column| !is_key(column)).map(str::to_owned).collect());
        }
        let first = self.labels()?.into_iter().next().unwrap_or_default();
        self.with_series(&first, context, |file| {
            Ok(file.value_columns().into_iter().map(str::to_owned).collect())
        })
    }

    /// The parts of each day of the run. Each column comes with whether it holds shares, and not prices.
    pub(super) fn days(
        &self,
        columns: &[(&str, bool)],
        intervals: Intervals,
        context: &mut Context,
    ) -> Result<Vec<Vec<Part>>> {
        if self.numbers_days() {
            return self.numbered_days(columns, intervals, context);
        }
        let mut days: Vec<Vec<Part>> = (0..context.calendar.days).map(|_| Vec::new()).collect();
        for label in self.labels()? {
            let series: Vec<_> = self.with_series(&label, context, |file| {
                let quantity = |is_share: bool| if is_share { Quantity::Share } else { Quantity::Price(ANY) };
                columns.iter().map(|&(column, is_share)| file.column(column, quantity(is_share))).collect()
            })?;
            for (parts, day) in days.iter_mut().zip(1..) {
                let columns = series.iter().map(|series| series.over(day, intervals)).collect();
                parts.push(Part { label: label.clone(), columns });
            }
        }
        Ok(days)
    }

    fn numbered_days(
        &self,
        columns: &[(&str, bool)],
        intervals: Intervals,
        context: &mut Context,
    ) -> Result<Vec<Vec<Part>>> {
        if self.field.is_table() {
            let section = self.field.section(&series_file::KEYS)?;
            for key in
                series_file::KEYS.iter().filter(|&key| !dialect::KEYS.contains(key) && *key != "column")
            {
                section.key(key).unused(
                    &section.key("file"),
                    "on a file that numbers its days",
                    &mut context.inputs,
                )?;
            }
        }
        let (layout, mut by_day) = (Layout::of(&self.table)?, BTreeMap::<u32, Vec<Row>>::new());
        for row in self.table.rows() {
            by_day.entry(row.whole("day", Whole(1, u32::MAX))?).or_default().push(row);
        }
        let part = |(label, rows): (&str, Vec<Row>)| {
            let values = |&(column, is_share): &(&str, bool)| {
                let values = rows.iter().map(|row| row.required(column, if is_share { SHARE } else { ANY }));
                Ok(resample_day(&values.collect::<Result<Vec<f64>>>()?, intervals))
            };
            Ok(Part { label: label.to_owned(), columns: columns.iter().map(values).collect::<Result<_>>()? })
        };
        let parts = |day: u32| {
            let rows = by_day.remove(&day).ok_or_else(|| {
                self.table.file().error(format_args!(
                    "there is no forecast for day {day} ({}); {} needs one for each of the run's {} days",
                    context.calendar.date(day),
                    self.field.path(),
                    context.calendar.days
                ))
            })?;
            let labelled =
                layout.rows_by_scenario(rows.into_iter(), self.label_column, &format!("day {day}"))?;
            labelled.into_iter().map(part).collect()
        };
        (1..=context.calendar.days).map(parts).collect()
    }
}
