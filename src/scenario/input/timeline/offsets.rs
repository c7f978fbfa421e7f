//! What a file says of its time zone outside its stamps: in a header, in a column, or by who published it.

use jiff::tz::TimeZone;

use super::clock::{Clock, Reading};
use super::heading::{self, REPEAT_FLAGS, ZONE_COLUMNS};
use super::{stamp, zone, zone_advice};
use crate::error::Result;
use crate::scenario::input::sources::SourceClock;

impl Clock<'_> {
    /// All that is written over a time column, and after a span in it such as `00:00 - 00:15 (UTC)`.
    fn label(&self, column: &str) -> String {
        let first = self.table.row(0).text(column).unwrap_or_default();
        let is_zone = |tail: &&str| heading::zone(tail).is_some() || heading::offset(tail).is_some();
        let tail = first
            .split_once(" - ")
            .and_then(|(_, end)| end.split_once('('))
            .map(|(_, tail)| tail)
            .filter(is_zone);
        format!("{} {}", self.table.conventions.legend(column), tail.unwrap_or_default())
    }

    /// A zone that the time's header names, as `CET/CEST` does, or that a column names in every row.
    pub(super) fn zone_in_file(&self) -> Option<TimeZone> {
        let in_column = || {
            let column = self.named(ZONE_COLUMNS)?;
            let name = self.table.row(0).text(column).filter(|name| name.contains('/'))?;
            zone::named(name).filter(|_| self.table.rows().all(|row| row.text(column) == Some(name)))
        };
        self.columns.first().and_then(|column| heading::zone(&self.label(column))).or_else(in_column)
    }

    /// Adds what a column of zones, a flag for the repeated hour, the time's header or the publisher says of each row's offset.
    pub(super) fn add_offsets(&mut self, readings: &mut [Reading]) -> Result<()> {
        if let Some(column) = self.named(REPEAT_FLAGS) {
            let is_set =
                |cell: &str| ["y", "yes", "true", "1"].iter().any(|word| word.eq_ignore_ascii_case(cell));
            for (row, reading) in self.table.rows().zip(&mut *readings) {
                reading.is_repeat |= row.text(column).is_some_and(is_set);
            }
            self.other_columns.push(column);
        }
        let fixed = match self.table.conventions.clock {
            SourceClock::Fixed(offset) => Some(offset),
            _ => None,
        };
        let offset = self.columns.iter().find_map(|column| heading::offset(&self.label(column))).or(fixed);
        readings.iter_mut().for_each(|reading| reading.offset = reading.offset.or(offset));
        let Some(column) = self.named(ZONE_COLUMNS) else { return Ok(()) };
        // CST is China's time too, but only America has CDT.
        let is_american = self.table.rows().any(|row| row.text(column) == Some("CDT"));
        // One name in every row, such as `local`, does no harm unless the file must line up with a known clock.
        let is_one_name = self.table.rows().all(|row| row.text(column) == self.table.row(0).text(column));
        for (row, reading) in self.table.rows().zip(readings).filter(|(_, reading)| reading.offset.is_none())
        {
            let Some(cell) = row.text(column) else { continue };
            reading.offset = if cell == "CST" && is_american { Some(-6 * 3600) } else { stamp::offset(cell) };
            if reading.offset.is_none() && self.zone.zone.is_none() {
                let advice = zone_advice(self.table);
                if is_one_name && self.rules.standard.is_none() {
                    let message = format_args!(
                        "{cell:?} does not tell one offset from UTC, so the times are taken as they stand; {advice}"
                    );
                    self.table.warn(&row.place(), message);
                    break;
                }
                return Err(
                    row.refusal(column, format_args!("that does not tell one offset from UTC; {advice}"))
                );
            }
        }
        self.other_columns.push(column);
        Ok(())
    }
}
