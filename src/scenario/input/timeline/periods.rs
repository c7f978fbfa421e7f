//! Hours and periods that are numbered within their day.

use std::collections::{BTreeMap, BTreeSet};

use super::clock::{Clock, Reading};
use super::heading::{HOURS, PERIODS, says, says_end, words};
use super::{DAY, HOUR, MINUTE, zone_advice};
use crate::error::Result;
use crate::scenario::input::range::Whole;
use crate::scenario::input::table::Row;

/// The number in a cell such as `02X`, which is the second of two hours with that number when the clocks go back.
pub(super) fn repeated_hour(cell: &str) -> Option<u32> {
    cell.strip_suffix(['X', 'x', '*'])
        .or_else(|| cell.strip_suffix("DST"))?
        .trim_end()
        .parse()
        .ok()
        .filter(|&hour| hour <= 24)
}

/// How the numbers divide a day.
#[derive(Clone, Copy)]
struct Numbering {
    first: i64,
    per_hour: i64,
    /// False if the highest number ends no day of 24 or 25 hours.
    fills_days: bool,
}

impl Numbering {
    fn up_to(highest: i64, first: i64, is_period: bool) -> Self {
        // The day on which the clocks go back has an hour more.
        let count = (highest + 1 - first).max(1);
        let per_hour = match count {
            _ if !is_period => 1,
            _ if count % 25 == 0 && count % 24 != 0 => count / 25,
            _ => (count + 23) / 24,
        };
        Self { first, per_hour, fills_days: !is_period || count <= 24 || count % 24 == 0 || count % 25 == 0 }
    }
}

impl<'a> Clock<'a> {
    /// Hours run from 0 to 23 or from 1 to 24, and periods from 1 to a multiple of 24.
    pub(super) fn add_periods(&mut self, column: &'a str, readings: &mut [Reading]) -> Result<()> {
        let mut numbers = Vec::with_capacity(readings.len());
        let mut days: BTreeMap<i64, BTreeSet<i64>> = BTreeMap::new();
        for (row, reading) in self.table.rows().zip(&mut *readings) {
            let repeated = row.text(column).and_then(repeated_hour);
            let number = i64::from(repeated.map_or_else(|| row.whole(column, Whole(0, 1500)), Ok)?);
            reading.is_repeat = repeated.is_some();
            days.entry(reading.local).or_default().insert(number);
            numbers.push(number);
        }
        let highest = numbers.iter().copied().max().unwrap_or(0);
        let is_period = says(column, PERIODS) || (highest > 25 && !says(column, HOURS));
        let of_file = self.numbering(column, &numbers, is_period)?;
        let numbering = |midnight: i64| match days[&midnight].last() {
            Some(&last) if self.table.conventions.has_whole_days => {
                Numbering::up_to(last, of_file.first, is_period)
            }
            _ => of_file,
        };
        // On a day on which the clocks change, periods may count the time that has passed and not the hours on the clock.
        let counts_elapsed_time = |(&midnight, own): (&i64, &BTreeSet<i64>)| {
            let Numbering { first, per_hour, .. } = numbering(midnight);
            let (length, count) = (self.zone.day_length(midnight), own.len() as i64);
            let is_whole = count * HOUR == length * per_hour && own.last() == Some(&(count - 1 + first));
            (length != DAY && is_whole).then_some(midnight)
        };
        let elapsed_days: BTreeSet<i64> = days.iter().filter_map(counts_elapsed_time).collect();
        let minutes = if is_period { None } else { self.minutes_past_the_hour(column)? };

        for ((row, reading), number) in self.table.rows().zip(readings).zip(numbers) {
            let Numbering { first, per_hour, fills_days } = numbering(reading.local);
            let (since, is_elapsed) =
                ((number - first) * HOUR / per_hour, elapsed_days.contains(&reading.local));
            if HOUR % per_hour != 0 || (!is_elapsed && (!fills_days || since >= DAY)) {
                return Err(row.refusal(column, format_args!(
                    "expected 24 hours a day, counted from 0 or from 1, or periods that divide them. If the clocks change here, {}",
                    zone_advice(self.table)
                )));
            }
            let since = since + minutes.map_or(Ok(0), |minutes| minutes.of(row))? * MINUTE;
            *(if is_elapsed { &mut reading.elapsed } else { &mut reading.local }) += since;
            reading.is_numbered = first == 1;
        }
        self.columns.extend([column].into_iter().chain(minutes.map(|minutes| minutes.column)));
        self.shows_ends = Some(false);
        Ok(())
    }

    fn numbering(&self, column: &str, numbers: &[i64], is_period: bool) -> Result<Numbering> {
        let highest = numbers.iter().copied().max().unwrap_or(0);
        let first = match self.rules.marks_ends {
            _ if numbers.contains(&0) => 0,
            _ if is_period || highest >= 24 || says_end(column) => 1,
            Some(marks_ends) => i64::from(marks_ends),
            None => {
                let advice = self.table.dialect.advice("stamps", "\"start\" or \"end\"", "give whole days");
                return Err(self.table.error(format_args!(
                    "{column} has neither 0 nor 24, so its hours may count from 0 or from 1; {advice}"
                )));
            }
        };
        Ok(Numbering::up_to(highest, first, is_period))
    }

    /// A column of minutes, or one that numbers the parts of each hour from 1, as ERCOT's `Delivery Interval` does.
    fn minutes_past_the_hour(&self, hours: &str) -> Result<Option<Minutes<'a>>> {
        if let Some(column) = self.named(&["minute", "min"]) {
            return Ok(Some(Minutes { column, parts: None }));
        }
        let is_parts = |own: &&str| *own != hours && words(own).last().is_some_and(|word| word == "interval");
        let Some(column) = self.table.columns().find(is_parts) else { return Ok(None) };
        let last = self
            .table
            .rows()
            .try_fold(1, |last, row| row.whole(column, Whole(1, 60)).map(|part| part.max(last)))?;
        Ok(Some(Minutes { column, parts: Some(last) }))
    }
}

#[derive(Clone, Copy)]
struct Minutes<'a> {
    column: &'a str,
    /// How many parts an hour has, if the column numbers those.
    parts: Option<u32>,
}

impl Minutes<'_> {
    fn of(self, row: Row) -> Result<i64> {
        let minutes = match self.parts {
            Some(parts) => (row.whole(self.column, Whole(1, 60))? - 1) * 60 / parts,
            None => row.whole(self.column, Whole(0, 59))?,
        };
        Ok(minutes.into())
    }
}
