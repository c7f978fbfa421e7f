//! A last row of totals in a table that is not a series, where it could be a row like any other: Total is also a firm.

use super::layout::{filled, is_total};
use super::{Row, Table};
use crate::error::Result;

/// A total is often shown with fewer digits than its terms.
const RELATIVE_ROUNDING: f64 = 1e-4;

impl Table {
    /// Leaves the row out if its figures prove it to be the totals, and refuses it if they do not.
    pub(super) fn drop_totals(&mut self) -> Result<()> {
        let is_own_firm =
            |row: &Row| row.text("firm").is_some() && row.text("firm") == filled(row.record).next();
        let last = self.rows().skip(1).last().filter(|row| is_total(row.record) && !is_own_firm(row));
        let Some(last) = last else { return Ok(()) };
        if !self.sums_the_others(last) {
            return Err(
                last.error("this looks like a row of totals; remove it, or if it is not one, move it up")
            );
        }
        self.warn(&last.place(), "this row holds the totals of the others, and is left out");
        self.records.pop();
        Ok(())
    }

    /// Whether the last row has a figure other than 0, and each of its figures is the sum of two rows or more.
    fn sums_the_others(&self, last: Row) -> bool {
        let others = || self.rows().rev().skip(1);
        if others().len() < 2 || self.check_shape().is_err() {
            return false;
        }
        let figure = |row: Row, column: &str| row.figure(column).ok().flatten();
        let totals: Vec<(&str, f64)> =
            self.columns().filter_map(|column| Some((column, figure(last, column)?))).collect();
        let is_sum = |&(column, total): &(&str, f64)| {
            let sum: f64 = others().filter_map(|row| figure(row, column)).sum();
            (sum - total).abs() <= RELATIVE_ROUNDING * total.abs()
        };
        totals.iter().any(|(_, total)| *total != 0.0) && totals.iter().all(is_sum)
    }
}
