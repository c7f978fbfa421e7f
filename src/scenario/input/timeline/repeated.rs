//! The times of a table that has many rows for each, such as a book of orders.

use std::collections::{BTreeMap, BTreeSet};

use super::clock::Clock;
use super::{DAY, HOUR, MINUTE, Rules, zone};
use crate::error::Result;
use crate::scenario::input::table::Table;
use crate::time::Intervals;

/// A day with rows for this long is complete, also where the clocks go forward.
const SHORTEST_DAY: i64 = 23 * HOUR;

/// When a row's interval begins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Start {
    /// Seconds since 1970, in the run's standard time.
    pub second: i64,
    /// The day on the file's own clock, counted from 1970.
    pub local_day: i64,
}

pub(crate) struct RepeatedTimes {
    /// The start of each row.
    pub starts: Vec<Start>,
    /// The offset from UTC that they were read onto, if the file's own is known.
    pub standard: Option<i32>,
    /// Whether any row is on another clock than that.
    pub is_shifted: bool,
}

impl RepeatedTimes {
    /// Reads the column `time`. Each distinct cell is read once.
    pub(crate) fn read(table: &Table, rules: &Rules) -> Result<Self> {
        let (distinct, positions) = table.distinct("time");
        let rules = Rules { column: Some("time".to_owned()), ..rules.clone() };
        let expected = "expected a time such as 2024-01-31T13:00";
        if let Some(row) = distinct.rows().find(|row| row.text("time").is_none_or(|cell| cell.len() <= 4)) {
            return Err(row.refusal("time", expected));
        }
        let (clock, readings) = Clock::read(&distinct, &rules)?;
        let readings = readings.ok_or_else(|| distinct.row(0).refusal("time", expected))?;
        if let Some(reading) = readings.iter().find(|reading| clock.zone.is_ambiguous(reading)) {
            let advice =
                "the clocks show that time twice; give the times their offsets, as in 2025-10-26T02:00+02:00";
            return Err(distinct.row(reading.row).refusal("time", advice));
        }
        let placed = zone::place(&distinct, readings.clone(), &clock.zone, &rules, false)?;
        if let Some(&row) = placed.skipped.first() {
            return Err(distinct.row(row).refusal("time", "the clocks skip that time in this timezone"));
        }
        let (mut starts, mut is_shifted) = (vec![Start { second: 0, local_day: 0 }; readings.len()], false);
        for (row, second) in placed.times {
            if second % (5 * MINUTE) != 0 {
                return Err(distinct
                    .row(row)
                    .refusal("time", "expected the start of one of the market's intervals"));
            }
            starts[row] = Start { second, local_day: readings[row].local.div_euclid(DAY) };
            is_shifted |= second != readings[row].local;
        }
        let starts = positions.into_iter().map(|position| starts[position as usize]).collect();
        Ok(Self { starts, standard: placed.zoning.standard, is_shifted })
    }
}

/// The intervals that some rows stand for, by their day on the file's clock. They are the longest on which all
/// the rows begin. A complete day of longer ones has its own, as before a market changed to quarter-hours.
pub(crate) fn intervals_by_day(starts: impl IntoIterator<Item = Start>) -> BTreeMap<i64, Intervals> {
    let mut days: BTreeMap<i64, BTreeSet<i64>> = BTreeMap::new();
    for start in starts {
        days.entry(start.local_day).or_default().insert(start.second);
    }
    let length = |intervals: Intervals| i64::from(intervals.minutes()) * MINUTE;
    let longest = |seconds: &BTreeSet<i64>| {
        let fitting =
            Intervals::ALL.into_iter().filter(|&own| seconds.iter().all(|second| second % length(own) == 0));
        fitting.reduce(Intervals::longer_of).unwrap_or_default()
    };
    let of_file = days.values().map(longest).fold(Intervals::HOURLY, Intervals::shorter_of);
    let of_day = |(&day, seconds): (&i64, &BTreeSet<i64>)| {
        let own = longest(seconds);
        (day, if seconds.len() as i64 * length(own) >= SHORTEST_DAY { own } else { of_file })
    };
    days.iter().map(of_day).collect()
}
