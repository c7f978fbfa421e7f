//! The series of a study case: demand, availability, exchanges and fuel prices.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::case::Case;
use super::tables::{figure, name};
use crate::error::{Result, listing};
use crate::scenario::formats::hours::Hours;
use crate::scenario::formats::import::Import;
use crate::scenario::input::range::Range;
use crate::scenario::input::table::{Expected, Table};
use crate::scenario::input::timeline::{Rules, Timeline};

/// A value for each hour, or else one constant for all.
pub(super) type Values = Result<Hours, f64>;

pub(super) fn map(values: &Values, change: impl Fn(f64) -> f64) -> Values {
    values.as_ref().map(|hours| hours.map(&change)).map_err(|&value| change(value))
}

/// The greatest value, or 0 if that is more.
pub(super) fn peak(values: &Values) -> f64 {
    values.as_ref().map_or_else(|&value| value, |hours| hours.values.iter().copied().fold(0.0, f64::max))
}

/// Hourly values must be columns of the same table.
pub(super) fn sum(one: Values, other: Values) -> Values {
    match (one, other) {
        (Ok(one), Ok(other)) => {
            Ok(Hours { values: one.values.iter().zip(&other.values).map(|(a, b)| a + b).collect(), ..one })
        }
        (Err(constant), values) | (values, Err(constant)) => map(&values, |value| value + constant),
    }
}

pub(super) struct Series {
    pub table: Rc<Table>,
    /// A table of one row has none, and holds always.
    timeline: Option<Timeline>,
}

impl Case<'_> {
    pub(super) fn series(&self, import: &mut Import, table: &str) -> Result<Option<Series>> {
        let Some(path) = self.path(import, table) else { return Ok(None) };
        let table = import.inputs.named_table(&path, Expected::Series(None))?;
        let rules = Rules { marks_ends: Some(false), ..Rules::default() };
        let timeline = (table.rows().len() != 1).then(|| Timeline::read(&table, &rules)).transpose()?;
        if timeline.as_ref().is_some_and(|timeline| !timeline.is_dated) {
            return Err(table.error(
                "the series has no dates; expected times such as 2019-01-01 00:00 in its first column",
            ));
        }
        if timeline.as_ref().is_some_and(|own| own.last_step() as f64 > self.timing.step_hours.max(1.0)) {
            table.warn(
                table.file(),
                "the series has longer steps than the case's time_step, so ASSUME ignores the whole file; here each value holds until the next",
            );
        }
        Ok(Some(Series { table, timeline }))
    }
}

impl Series {
    /// The columns after the time.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        // pandas may leave the header of the times empty, and then the first name is that of a series.
        let holds_numbers = |column: &str| {
            self.table.rows().next().is_some_and(|row| matches!(row.figure(column), Ok(Some(_))))
        };
        self.table.columns().skip(usize::from(!self.table.columns().next().is_some_and(holds_numbers)))
    }

    /// ASSUME matches names exactly, so `Gas` is not `gas`.
    pub(super) fn has(&self, column: &str) -> bool {
        self.names().any(|own| own == column)
    }

    /// A column's hourly means, or its constant. A value of a longer step stands for all of it.
    pub(super) fn column(&self, column: &str, range: Range) -> Result<Values> {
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

    /// Warns of the columns that belong to no row of a table of units.
    pub(super) fn warn_of_strays(&self, units: &Table) {
        let names: BTreeSet<&str> = units.rows().flat_map(|row| name(units, row)).collect();
        let strays: Vec<&str> = self.names().filter(|column| !names.contains(column)).collect();
        if !strays.is_empty() {
            self.table.warn(
                self.table.file(),
                format_args!(
                    "these columns are left out, as no unit that can follow one has exactly their name: {}",
                    listing(&strays, 10)
                ),
            );
        }
    }
}
