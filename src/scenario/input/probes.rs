//! What must hold of any bytes at all, for the property tests and the fuzz targets: no panic, and a place in every error.

use jiff::tz::TimeZone;

use super::range::{ANY, SHARE};
use super::table::{Dialect, Expected, Table};
use super::timeline::{Rules, Timeline, stamp};
use crate::error::{Place, Result};

const FILE: &str = "probe";

fn placed<T>(result: Result<T>) -> Option<T> {
    result
        .inspect_err(|error| assert!(error.is_bad_input() && error.to_string().starts_with(FILE), "{error}"))
        .ok()
}

pub(crate) fn table(bytes: &[u8]) {
    let columns = ["unit", "max_mw", "on"];
    let Some(table) =
        placed(Table::read(bytes, Place::new(FILE), Dialect::default(), Expected::Columns(&columns)))
    else {
        return;
    };
    placed(table.allow(&columns));
    for (row, column) in table.rows().flat_map(|row| table.columns().take(8).map(move |column| (row, column)))
    {
        assert!(
            [ANY, SHARE]
                .into_iter()
                .filter_map(|range| placed(row.required(column, range)))
                .all(f64::is_finite)
        );
        placed(row.flag(column));
    }
}

pub(crate) fn series(bytes: &[u8]) {
    if let Some(stamp) = str::from_utf8(bytes).ok().and_then(stamp::read) {
        assert!(stamp.time.is_none_or(|time| (0..=86_400).contains(&time.seconds)));
    }
    let Some(table) =
        placed(Table::read(bytes, Place::new(FILE), Dialect::default(), Expected::Series(Some("value"))))
    else {
        return;
    };
    let declared = Rules {
        zone: TimeZone::get("Europe/Berlin").ok(),
        is_day_first: Some(true),
        marks_ends: Some(true),
        ..Rules::default()
    };
    for timeline in
        [Rules::default(), declared].iter().filter_map(|rules| placed(Timeline::read(&table, rules)))
    {
        let (first, last) = timeline.span();
        timeline.row_at(&table, last);
        assert!(!timeline.label(first).is_empty());
        if let Some(values) =
            placed(timeline.hourly_means(&table, ("value", false), |row| row.required("value", ANY)))
        {
            assert_eq!(values.len() as i64, last - first + 1);
        }
    }
}
