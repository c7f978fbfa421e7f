//! Its tables of units and of series, as a study case names them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;

use super::case::Case;
use crate::error::{Place, Result, listing};
use crate::scenario::formats::hours::Hours;
use crate::scenario::formats::import::{Import, find};
use crate::scenario::formats::sheet;
use crate::scenario::input::range::Range;
use crate::scenario::input::table::{Expected, Row, Table, same_name};
use crate::scenario::input::timeline::{Rules, Timeline};

/// What ASSUME reads as an empty cell.
const NO_VALUE: [&str; 7] = ["n.a.", "none", "-", "nan", "na", "n/a", "null"];
/// Columns of any table of units that have no bearing on a market, or are read here.
const COMMON: [&str; 7] = ["name", "technology", "unit_operator", "node", "location", "x", "y"];
const MOST_NAMED: usize = 4;

pub(super) fn word<'a>(row: Row<'a>, column: &str) -> Option<&'a str> {
    row.text(column).filter(|cell| !NO_VALUE.iter().any(|none| cell.eq_ignore_ascii_case(none)))
}

pub(super) fn figure(row: Row, column: &str, range: Range) -> Result<Option<f64>> {
    word(row, column).map(|_| row.required(column, range)).transpose()
}

/// A row's name is in the first column, whatever that is called.
pub(super) fn name<'a>(table: &Table, row: Row<'a>) -> Result<&'a str> {
    sheet::name(row, if table.has("name") { "name" } else { table.columns().next().unwrap_or_default() })
}

impl Case<'_> {
    /// The file that the case names for a table, or else the usual one if that is there.
    pub(super) fn path(&self, import: &Import, table: &str) -> Option<PathBuf> {
        match self.settings.get(table) {
            Some(node) => node
                .text
                .as_ref()
                .map(|file| find(&import.folder, file).unwrap_or_else(|| import.folder.join(file))),
            None => find(&import.folder, &format!("{table}.csv")),
        }
    }

    /// A table of units. It warns of figures outside the columns that are `read`.
    pub(super) fn units(&self, import: &mut Import, table: &str, read: &[&str]) -> Result<Option<Rc<Table>>> {
        let known = [&COMMON, read].concat();
        let Some(table) = self
            .path(import, table)
            .map(|path| import.inputs.named_table(&path, Expected::Columns(&known)))
            .transpose()?
        else {
            return Ok(None);
        };
        let mut names = BTreeSet::new();
        for row in table.rows() {
            if !names.insert(name(&table, row)?) {
                return Err(row.error("that name is there twice"));
            }
        }
        let says_something = |column: &str| {
            table
                .rows()
                .filter_map(|row| word(row, column))
                .any(|cell| cell.parse() != Ok(0.0) && !cell.eq_ignore_ascii_case("false"))
        };
        let is_unread = |column: &&str| {
            !known.iter().any(|own| same_name(own, column))
                && !column.starts_with("bidding_")
                && says_something(column)
        };
        let unread: Vec<&str> = table.columns().skip(1).filter(is_unread).collect();
        if !unread.is_empty() {
            table.warn(
                table.file(),
                format_args!(
                    "these columns have no counterpart here, and are left out: {}",
                    listing(&unread, 20)
                ),
            );
        }
        Ok(Some(table))
    }

    /// The rows that bid in the market. It warns of the others, and of each strategy that is not a naive one or `also`.
    pub(super) fn bidders<'t>(&self, table: &'t Table, also: &str, instead: &str) -> Result<Vec<Row<'t>>> {
        let own = format!("bidding_{}", self.market);
        let column = if !table.has(&own) && table.has("bidding_energy") { "bidding_energy" } else { &own };
        let mut by_strategy: BTreeMap<Option<&str>, (Place, Vec<&str>)> = BTreeMap::new();
        for row in table.rows() {
            by_strategy
                .entry(word(row, column))
                .or_insert_with(|| (row.place(), Vec::new()))
                .1
                .push(name(table, row)?);
        }
        for (strategy, (place, names)) in by_strategy {
            let names = listing(&names, MOST_NAMED);
            match strategy {
                None => {
                    table.warn(&place, format_args!("{names}: left out, with no strategy under {column}"))
                }
                Some(strategy) if strategy.contains("naive") || strategy.contains(also) => {}
                Some(strategy) => table.warn(
                    &place,
                    format_args!("the strategy {strategy} has no counterpart here, for {names}; {instead}"),
                ),
            }
        }
        Ok(table.rows().filter(|&row| word(row, column).is_some()).collect())
    }

    pub(super) fn series(&self, import: &mut Import, table: &str) -> Result<Option<Series>> {
        let Some(table) = self
            .path(import, table)
            .map(|path| import.inputs.named_table(&path, Expected::Series(None)))
            .transpose()?
        else {
            return Ok(None);
        };
        let rules = Rules { marks_ends: Some(false), ..Rules::default() };
        let timeline = (table.rows().len() != 1).then(|| Timeline::read(&table, &rules)).transpose()?;
        if timeline.as_ref().is_some_and(|timeline| !timeline.is_dated) {
            return Err(table.error(
                "the series has no dates; expected times such as 2019-01-01 00:00 in its first column",
            ));
        }
        Ok(Some(Series { table, timeline }))
    }
}

pub(super) struct Series {
    pub table: Rc<Table>,
    /// A table of one row has none, and holds always.
    timeline: Option<Timeline>,
}

impl Series {
    /// A column's hourly means, or its constant. A value of a longer step stands for all of it.
    pub(super) fn column(&self, column: &str, range: Range) -> Result<Result<Hours, f64>> {
        self.table.require(&[column])?;
        let Some(timeline) = &self.timeline else {
            return self.table.row(0).required(column, range).map(Err);
        };
        let mut values = timeline.hourly_means(&self.table, (column, false), |row| {
            Ok(figure(row, column, range)?.unwrap_or(f64::NAN))
        })?;
        let step = timeline.last_step().max(1) as usize;
        if values.iter().enumerate().all(|(hour, value)| hour % step == 0 || value.is_nan()) {
            values =
                values.iter().step_by(step).flat_map(|&value| std::iter::repeat_n(value, step)).collect();
        }
        Ok(Ok(Hours { first: timeline.span().0, values }))
    }

    /// Warns of the columns that belong to no row of these tables.
    pub(super) fn warn_of_strays(&self, tables: &[Option<&Table>]) {
        let names: BTreeSet<String> = tables
            .iter()
            .flatten()
            .flat_map(|table| table.rows().flat_map(|row| name(table, row)))
            .map(str::to_lowercase)
            .collect();
        let strays: Vec<&str> =
            self.table.columns().skip(1).filter(|column| !names.contains(&column.to_lowercase())).collect();
        if !strays.is_empty() {
            self.table.warn(
                self.table.file(),
                format_args!(
                    "these columns are left out, as no unit that can follow one has their name: {}",
                    listing(&strays, 10)
                ),
            );
        }
    }
}
