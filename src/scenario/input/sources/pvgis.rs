//! The European Commission's PVGIS: hourly series and typical years, in UTC, between a heading and a legend.

use super::{Arranged, SourceClock, first_cell};
use crate::scenario::input::table::layout::{MOST_ABOVE, Records};

const TEMPERATURE: &str = "T2m";

/// Such as `20160101:0010`. The minutes are those at which the satellite passed.
fn is_stamp(cell: &str) -> bool {
    cell.split_once(':').is_some_and(|(day, time)| {
        (day.len(), time.len()) == (8, 4) && day.bytes().chain(time.bytes()).all(|byte| byte.is_ascii_digit())
    })
}

/// The position of its header, if this is such a file.
pub(super) fn header(records: &Records) -> Option<usize> {
    let header =
        records.iter().take(MOST_ABOVE).position(|record| is_stamp(first_cell(record)))?.checked_sub(1)?;
    let names = &records[header].1;
    let is_own = |name: &str| ["P", TEMPERATURE, "G(h)", "G(i)", "Gb(i)", "H_sun"].contains(&name);
    (matches!(first_cell(&records[header]), "time" | "time(UTC)") && names.iter().any(is_own))
        .then_some(header)
}

pub(super) fn read(mut records: Records, header: usize) -> Arranged {
    let heading: Records = records.drain(..=header).collect();
    while records
        .last()
        .is_some_and(|record| !first_cell(record).starts_with(|first: char| first.is_ascii_digit()))
    {
        records.pop();
    }
    let (header_line, names) = &heading[header];
    let mut table = Arranged::new(*header_line, names, records);
    if let Some(column) = table.position(TEMPERATURE) {
        table.set_unit(column, "°C");
    }
    let conventions = &mut table.conventions;
    conventions.source = Some("PVGIS");
    conventions.clock = SourceClock::Fixed(0);
    conventions.is_observed = true;
    // A typical year lists the year that each of its months is from.
    conventions.is_typical_year = heading.iter().any(|record| first_cell(record) == "month");
    conventions.temperature_column = Some(TEMPERATURE);
    table
}
