//! The tables of units of a study case, read as ASSUME reads them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;

use super::case::{Case, Mechanism};
use crate::error::{Place, Result, listing};
use crate::scenario::formats::import::{Import, find};
use crate::scenario::formats::sheet;
use crate::scenario::input::range::Range;
use crate::scenario::input::table::{Expected, Row, Table, same_name};

/// What ASSUME reads as an empty cell.
const NO_VALUE: [&str; 9] = ["n.a.", "none", "-", "nan", "na", "n/a", "#n/a", "<na>", "null"];
/// Columns of any table of units that have no bearing on a market, or are read here.
const COMMON: [&str; 7] = ["name", "technology", "unit_operator", "node", "location", "x", "y"];
/// Columns that look as if they counted, each with the one that ASSUME reads in its place.
const IGNORED_BY_ASSUME: [(&str, &str); 3] =
    [("fixed_cost", "additional_cost"), ("variable_cost", "additional_cost"), ("max_price", "price")];
/// The names, present and former, of the strategy that bids all that a unit can at its marginal cost or its price.
pub(super) const NAIVE: [&str; 8] = [
    "powerplant_energy_naive",
    "demand_energy_naive",
    "powerplant_energy_naive_balancing",
    "demand_energy_naive_balancing",
    "naive_eom",
    "naive_pos_reserve",
    "naive_neg_reserve",
    "naive",
];
/// How many units a warning names.
pub(super) const MOST_NAMED: usize = 4;

pub(super) fn word<'a>(row: Row<'a>, column: &str) -> Option<&'a str> {
    row.text(column).filter(|cell| !NO_VALUE.iter().any(|none| cell.eq_ignore_ascii_case(none)))
}

pub(super) fn figure(row: Row, column: &str, range: Range) -> Result<Option<f64>> {
    word(row, column).map(|_| row.required(column, range)).transpose()
}

/// A figure of a unit. ASSUME's `default` holds only where the table has no such column: an empty
/// cell is 0. A warning says so where the two differ.
pub(super) fn figure_or(table: &Table, row: Row, column: &str, range: Range, default: f64) -> Result<f64> {
    let given = figure(row, column, range)?;
    if given.is_none() && table.has(column) {
        if default != 0.0 {
            table.warn(
                &row.place(),
                format_args!(
                    "{column} is empty, which ASSUME reads as 0 and not as its default of {default}"
                ),
            );
        }
        return Ok(0.0);
    }
    Ok(given.unwrap_or(default))
}

/// A figure that ASSUME has no default for. An empty cell is 0.
pub(super) fn figure_in(table: &Table, row: Row, column: &str, range: Range) -> Result<f64> {
    table.require(&[column])?;
    let given = figure(row, column, range)?;
    if given.is_none() {
        table.warn(&row.place(), format_args!("{column} is empty, which ASSUME reads as 0"));
    }
    Ok(given.unwrap_or(0.0))
}

/// A row's name is in the first column, whatever that is called.
pub(super) fn name<'a>(table: &Table, row: Row<'a>) -> Result<&'a str> {
    sheet::name(row, if table.has("name") { "name" } else { table.columns().next().unwrap_or_default() })
}

/// Whether any cell of a column holds more than 0 or false.
pub(super) fn says_something(table: &Table, column: &str) -> bool {
    table
        .rows()
        .filter_map(|row| word(row, column))
        .any(|cell| cell.parse() != Ok(0.0) && !cell.eq_ignore_ascii_case("false"))
}

fn warn_of_unread_columns(table: &Table, known: &[&str]) {
    let is_unread = |column: &&str| {
        !known.iter().any(|own| same_name(own, column))
            && !column.starts_with("bidding_")
            && says_something(table, column)
    };
    let mut left_out = Vec::new();
    for column in table.columns().skip(1).filter(is_unread) {
        match IGNORED_BY_ASSUME.iter().find(|(own, _)| same_name(own, column)) {
            Some((_, instead)) => table.warn(
                table.file(),
                format_args!("the column {column} is left out, as ASSUME passes over it and reads {instead}"),
            ),
            None => left_out.push(column),
        }
    }
    if !left_out.is_empty() {
        table.warn(
            table.file(),
            format_args!(
                "these columns have no counterpart here, and are left out: {}",
                listing(&left_out, 20)
            ),
        );
    }
}

impl Case<'_> {
    /// The file that the case names for a table, or else the usual one if that is there. Like ASSUME,
    /// it goes on without a file that is named and absent.
    pub(super) fn path(&self, import: &mut Import, table: &str) -> Option<PathBuf> {
        let Some(node) = self.settings.get(table) else {
            return find(&import.folder, &format!("{table}.csv"));
        };
        let file = node.text.as_ref()?;
        let path = find(&import.folder, file);
        if path.is_none() {
            import.inputs.warn(
                &node.place,
                format_args!("there is no file {file}, so the case has no {table}, as in ASSUME"),
            );
        }
        path
    }

    /// A table of units. It warns of figures outside the columns that are `read`.
    pub(super) fn units(&self, import: &mut Import, table: &str, read: &[&str]) -> Result<Option<Rc<Table>>> {
        let Some(path) = self.path(import, table) else { return Ok(None) };
        let strategy = format!("bidding_{}", self.market);
        let known = [&COMMON, read, &[&strategy, "bidding_energy"]].concat();
        let table = import.inputs.named_table(&path, Expected::Columns(&known))?;
        let mut names = BTreeSet::new();
        for row in table.rows() {
            if !names.insert(name(&table, row)?) {
                return Err(row.error("that name is there twice"));
            }
        }
        warn_of_unread_columns(&table, &known);
        Ok(Some(table))
    }

    /// The rows that bid in the market, each with its strategy. It warns of the others, and of each
    /// strategy that is not among those `followed`, with what such units do `instead`.
    pub(super) fn bidders<'t>(
        &self,
        table: &'t Table,
        followed: &[&str],
        instead: &str,
    ) -> Result<Vec<(Row<'t>, &'t str)>> {
        let own = format!("bidding_{}", self.market);
        // Early versions of ASSUME named the column after the product.
        let column = if !table.has(&own) && table.has("bidding_energy") { "bidding_energy" } else { &own };
        let strategy = |row: Row<'t>| word(row, column).filter(|&strategy| strategy != "0");
        let mut by_strategy: BTreeMap<Option<&str>, (Place, Vec<&str>)> = BTreeMap::new();
        for row in table.rows() {
            let (_, names) = by_strategy.entry(strategy(row)).or_insert_with(|| (row.place(), Vec::new()));
            names.push(name(table, row)?);
        }
        for (strategy, (place, names)) in by_strategy {
            let names = listing(&names, MOST_NAMED);
            match strategy {
                None if self.mechanism == Mechanism::Nodal => table.warn(
                    &place,
                    format_args!("{names}: left out, with no strategy under {column}; ASSUME's nodal_clearing would still dispatch them, at a price of 0"),
                ),
                None => {
                    table.warn(&place, format_args!("{names}: left out, with no strategy under {column}"))
                }
                Some(strategy) if followed.contains(&strategy) => {}
                Some(strategy) => table.warn(
                    &place,
                    format_args!("the strategy {strategy} has no counterpart here, for {names}; {instead}"),
                ),
            }
        }
        Ok(table.rows().filter_map(|row| Some((row, strategy(row)?))).collect())
    }
}
