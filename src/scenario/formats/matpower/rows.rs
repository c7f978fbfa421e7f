//! The rows of a case's matrices, and their columns as checked numbers.

use std::collections::BTreeMap;

use super::expression::Matrix;
use crate::error::{Error, Place, Result};
use crate::market::cost::Cost;
use crate::scenario::input::range::{ANY, Range, Whole};

/// Stands for a limit of `Inf`: more than any network takes, and small enough to keep a watt's precision.
const UNLIMITED_MW: f64 = 1e6;

pub(super) struct Data<'a> {
    pub file: &'a Place,
    pub fields: &'a BTreeMap<String, Matrix>,
}

impl<'a> Data<'a> {
    pub(super) fn rows(&self, field: &str, least_columns: usize, required: bool) -> Result<Vec<Row<'a>>> {
        let rows = self.fields.get(field).map_or(&[][..], |matrix| &matrix.rows);
        match rows.first() {
            None if required || (field == "branch" && !self.fields.contains_key(field)) => {
                Err(self.file.error(format_args!("there is no mpc.{field}; expected a MATPOWER case")))
            }
            Some((line, values)) if values.len() < least_columns => Err(self.file.line(*line).error(
                format_args!("{field} has {} columns; expected at least {least_columns}", values.len()),
            )),
            _ => Ok(rows.iter().map(|(line, values)| Row { place: self.file.line(*line), values }).collect()),
        }
    }
}

/// Its columns are counted from 1, as in MATPOWER's manual.
pub(super) struct Row<'a> {
    pub place: Place,
    pub values: &'a [f64],
}

impl Row<'_> {
    pub(super) fn refusal(&self, column: usize, name: &str, expected: impl std::fmt::Display) -> Error {
        let found = self.values.get(column - 1).map_or("missing".to_owned(), f64::to_string);
        self.place.error(format_args!("{name} (column {column}) is {found}; expected {expected}"))
    }

    /// The number as it stands, or NaN if the row is too short to have it.
    pub(super) fn raw(&self, column: usize) -> f64 {
        self.values.get(column - 1).copied().unwrap_or(f64::NAN)
    }

    pub(super) fn get(&self, column: usize, name: &str, range: Range) -> Result<f64> {
        let value = self.raw(column);
        if range.holds(value) {
            Ok(value)
        } else {
            Err(self.refusal(column, name, range.expected(Some(value))))
        }
    }

    pub(super) fn whole(&self, column: usize, name: &str, whole: Whole) -> Result<u32> {
        whole.take(self.raw(column)).ok_or_else(|| self.refusal(column, name, whole))
    }

    /// A limit, which may be infinite.
    pub(super) fn limit(&self, column: usize, name: &str) -> Result<f64> {
        Some(self.raw(column))
            .filter(|limit| !limit.is_nan())
            .ok_or_else(|| self.refusal(column, name, "a number or Inf"))
    }

    /// A least and a greatest power.
    pub(super) fn power_range(
        &self,
        min_column: usize,
        max_column: usize,
        in_service: bool,
    ) -> Result<(f64, f64)> {
        let (min, max) = (self.limit(min_column, "Pmin")?, self.limit(max_column, "Pmax")?);
        if in_service && min > max {
            return Err(self.refusal(min_column, "Pmin", format_args!("at most Pmax, {max}")));
        }
        Ok((min.clamp(-UNLIMITED_MW, UNLIMITED_MW), max.clamp(-UNLIMITED_MW, UNLIMITED_MW)))
    }

    pub(super) fn cost(&self) -> Result<Cost> {
        let is_piecewise = self.whole(1, "the cost model", Whole(1, 2))? == 1;
        let per_term = if is_piecewise { 2 } else { 1 };
        let count =
            self.whole(4, "the number of cost terms", Whole(0, ((self.values.len() - 4) / per_term) as u32))?
                as usize;
        let terms: Vec<f64> = (5..5 + count * per_term)
            .map(|column| self.get(column, "a cost term", ANY))
            .collect::<Result<_>>()?;
        if is_piecewise {
            let points: Vec<(f64, f64)> = terms.chunks(2).map(|point| (point[0], point[1])).collect();
            return Cost::piecewise(&points)
                .map_err(|fault| self.place.error(format_args!("the piecewise cost {fault}")));
        }
        let of_power = |power: usize| terms.iter().rev().nth(power).copied().unwrap_or(0.0);
        if (3..count).any(|power| of_power(power) != 0.0) || of_power(2) < 0.0 {
            return Err(self.place.error("the cost is not a convex quadratic; expected no term above the square, and that not negative"));
        }
        Ok(Cost::Polynomial { quadratic: of_power(2), linear: of_power(1), constant: of_power(0) })
    }
}
