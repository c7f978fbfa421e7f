//! Hourly series that an import reads, and the table that it writes them to.

use super::sheet::{Sheet, exact, number};
use crate::error::Result;
use crate::scenario::input::timeline;
use crate::units::HOURS;

pub(super) const DAY: i64 = HOURS as i64;

/// With NaN in a gap.
#[derive(Clone)]
pub(super) struct Hours {
    /// Counted from 1970.
    pub first: i64,
    pub values: Vec<f64>,
}

impl Hours {
    pub(super) fn at(&self, hour: i64) -> f64 {
        usize::try_from(hour - self.first)
            .ok()
            .and_then(|index| self.values.get(index))
            .copied()
            .unwrap_or(f64::NAN)
    }

    pub(super) fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self {
            first: self.first,
            values: self.values.iter().map(|&mw| if mw.is_nan() { mw } else { change(mw) }).collect(),
        }
    }

    pub(super) fn passes(&self, mw: f64) -> bool {
        self.values.iter().any(|&own| own > mw)
    }
}

/// A column of a table of series, which is constant if it has no hours.
pub(super) type Column = (String, Result<Hours, f64>);

/// The table that spans all the columns' hours, or one day if they have none.
pub(super) fn table(columns: &[Column]) -> Result<String> {
    write(columns, number)
}

/// The same table without rounding.
pub(super) fn exact_table(columns: &[Column]) -> Result<String> {
    write(columns, exact)
}

fn write(columns: &[Column], cell: fn(f64) -> String) -> Result<String> {
    let spans = || {
        columns
            .iter()
            .flat_map(|(_, hours)| hours)
            .map(|hours| (hours.first, hours.first + hours.values.len() as i64))
    };
    let span = spans().map(|span| span.0).min().zip(spans().map(|span| span.1).max());
    let mut sheet = Sheet::default();
    for hour in span.map_or(0..DAY, |(first, end)| first..end) {
        let time =
            if span.is_some() { ("time", timeline::label(hour)) } else { ("hour", (hour + 1).to_string()) };
        let cells = columns.iter().map(|(name, hours)| {
            (name.as_str(), cell(hours.as_ref().map_or_else(|&mw| mw, |hours| hours.at(hour))))
        });
        sheet.push([time].into_iter().chain(cells));
    }
    sheet.text()
}
