//! The European Commission's PVGIS: hourly series and typical years, in UTC, between a heading and a legend.

use csv::StringRecord;

use super::{Arranged, Request, SourceClock, first_cell};
use crate::scenario::input::table::layout::{MOST_ABOVE, Records};

const TEMPERATURE: &str = "T2m";
/// Every download has one of these.
const COLUMNS: [&str; 6] = ["P", TEMPERATURE, "G(h)", "G(i)", "Gb(i)", "H_sun"];

/// Such as `20160101:0010`. The minutes are those at which the satellite passed.
fn is_stamp(cell: &str) -> bool {
    cell.split_once(':').is_some_and(|(day, time)| {
        (day.len(), time.len()) == (8, 4) && day.bytes().chain(time.bytes()).all(|byte| byte.is_ascii_digit())
    })
}

/// If the records are such a file's, removes the legend at its foot, and returns whether it is a typical year.
pub(super) fn drop_notes(records: &mut Records) -> bool {
    let has_stamp = |record: &(usize, StringRecord)| record.1.iter().any(is_stamp);
    let Some(first) = records.iter().take(MOST_ABOVE).position(has_stamp) else { return false };
    // A typical year lists the year that each of its months is from.
    let is_typical_year = records[..first].iter().any(|(_, row)| row.iter().take(2).eq(["month", "year"]));
    let is_legend = |record: &(usize, StringRecord)| {
        first_cell(record).starts_with(char::is_alphabetic) && first_cell(record).contains([':', '('])
    };
    while records.last().is_some_and(is_legend) {
        records.pop();
    }
    is_typical_year
}

pub(super) fn recognise(table: &mut Arranged, _: Request) {
    let time = table.position("time").or(table.position("time(UTC)"));
    if !time.and_then(|time| table.cells(time).next()).is_some_and(is_stamp)
        || !COLUMNS.iter().any(|name| table.has(&[name]))
    {
        return;
    }
    if let Some(column) = table.position(TEMPERATURE) {
        table.set_unit(column, "°C");
    }
    let conventions = &mut table.conventions;
    conventions.source = Some("PVGIS");
    conventions.clock = SourceClock::Fixed(0);
    conventions.is_observed = true;
    conventions.temperature_column = Some(TEMPERATURE);
}
