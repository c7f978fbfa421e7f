//! Which hour each row of a series belongs to, in standard time.

mod clock;
mod heading;
pub(crate) mod stamp;

use std::collections::BTreeSet;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Weekday, date};
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::range::Whole;
use super::table::{Row, Table, same_name};
use crate::error::Result;
use clock::{Clock, Reading};
pub(crate) use heading::is_time_word;

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
/// A longer span is a mistyped time, and would fill the memory with gaps.
const MOST_YEARS: i64 = 200;
const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

/// What a series does not say of its times, where the user does.
#[derive(Clone, Default)]
pub(crate) struct Rules {
    /// The clock of times without an offset.
    pub zone: Option<TimeZone>,
    /// The run's standard time, in seconds ahead of UTC, if it has one.
    pub standard: Option<i32>,
    pub column: Option<String>,
    pub is_day_first: Option<bool>,
    pub marks_ends: Option<bool>,
}

pub(crate) struct Timeline {
    /// False if it counts hours from the run's first.
    pub is_dated: bool,
    columns: Vec<String>,
    /// The rows in the order of time, each with its second: since 1970, or for a count since its first hour.
    times: Vec<(usize, i64)>,
    /// Rows for a time that the clocks skip, which must be empty.
    skipped: Vec<usize>,
    /// The standard time that it is read onto, if it is zoned.
    pub standard: Option<i32>,
}

fn seconds_of(time: DateTime) -> i64 {
    time.duration_since(EPOCH).as_secs()
}

fn time_at(seconds: i64) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(seconds))
}

pub(crate) fn first_hour_of(day: Date) -> i64 {
    seconds_of(day.into()) / HOUR
}

/// An hour since 1970, as files name it.
pub(crate) fn label(hour: i64) -> String {
    time_at(hour.saturating_mul(HOUR)).strftime("%Y-%m-%d %H:%M").to_string()
}

/// The lesser of a place's offsets in a year, in seconds ahead of UTC.
pub(crate) fn standard_offset(zone: &TimeZone, year: i16) -> i32 {
    let offset = |month: i8| {
        Some(zone.to_offset(zone.to_timestamp(Date::new(year, month, 1).ok()?.into()).ok()?).seconds())
    };
    [1, 7].into_iter().filter_map(offset).min().unwrap_or(0)
}

impl Rules {
    /// In seconds, of the day that begins at this time on the zone's clock.
    fn day_length(&self, midnight: i64) -> i64 {
        let at = |seconds: i64| self.zone.as_ref()?.to_timestamp(time_at(seconds)).ok();
        at(midnight).zip(at(midnight + DAY)).map_or(DAY, |(start, end)| end.as_second() - start.as_second())
    }
}

/// The commonest time from one row to the next.
fn usual_step(seconds: impl Iterator<Item = i64> + Clone) -> Option<i64> {
    let mut steps: Vec<i64> = seconds
        .clone()
        .zip(seconds.skip(1))
        .map(|(before, after)| (after - before).abs())
        .filter(|&step| step > 0)
        .collect();
    steps.sort_unstable();
    steps.chunk_by(PartialEq::eq).rev().max_by_key(|same| same.len()).map(|same| same[0])
}

impl Timeline {
    pub(crate) fn read(table: &Table, rules: &Rules) -> Result<Self> {
        table.require(&[])?;
        let (clock, readings) = Clock::read(table, rules)?;
        let columns = clock.columns.iter().map(|&column| column.to_owned()).collect();
        let mut timeline = Self {
            is_dated: readings.is_some(),
            columns,
            times: Vec::new(),
            skipped: Vec::new(),
            standard: None,
        };
        match readings {
            Some(mut readings) => {
                move_to_starts(table, &mut readings, clock.marks_ends, rules.marks_ends)?;
                let zone = rules
                    .zone
                    .clone()
                    .or_else(|| clock.columns.first().and_then(|column| heading::zone(column)));
                timeline.place(table, &readings, &Rules { zone, ..rules.clone() })?;
            }
            None => {
                let hours: Vec<i64> = table
                    .rows()
                    .map(|row| row.whole("hour", Whole(0, u32::MAX)).map(i64::from))
                    .collect::<Result<_>>()?;
                let first = i64::from(!hours.contains(&0));
                timeline.times = hours.into_iter().map(|hour| (hour - first) * HOUR).enumerate().collect();
            }
        }
        timeline.sort(table)?;
        Ok(timeline)
    }

    /// Puts each reading on standard time: the run's, or else its zone's, or else the least of its offsets.
    fn place(&mut self, table: &Table, readings: &[Reading], rules: &Rules) -> Result<()> {
        let own = rules.zone.as_ref().map(|zone| standard_offset(zone, time_at(readings[0].local).year()));
        self.standard = own
            .or(readings.iter().filter_map(|reading| reading.offset).min())
            .map(|own| rules.standard.unwrap_or(own));
        let mut order: Vec<usize> = (0..readings.len()).collect();
        if readings[0].local > readings[readings.len() - 1].local
            && readings.windows(2).filter(|pair| pair[1].local < pair[0].local).count() > readings.len() / 2
        {
            order.reverse();
        }
        let mut folded = BTreeSet::new();
        for index in order {
            let Reading { local, offset, elapsed } = readings[index];
            let offset = match (
                offset,
                rules.zone.as_ref().map(|zone| zone.to_ambiguous_timestamp(time_at(local)).offset()),
            ) {
                (Some(offset), _) => offset,
                (None, Some(AmbiguousOffset::Unambiguous { offset })) => offset.seconds(),
                // The clocks went back, and the hour comes twice.
                (None, Some(AmbiguousOffset::Fold { before, after })) => {
                    if folded.insert(local + elapsed) { before } else { after }.seconds()
                }
                (None, Some(AmbiguousOffset::Gap { before, .. })) if elapsed > 0 => before.seconds(),
                (None, Some(AmbiguousOffset::Gap { .. })) => {
                    self.skipped.push(index);
                    continue;
                }
                (None, None) if self.standard.is_none() => 0,
                (None, None) => {
                    return Err(table.row(index).error(
                        "the time has no offset, unlike other rows'; give it one, or give a timezone key",
                    ));
                }
            };
            self.times
                .push((index, local + elapsed - i64::from(offset) + i64::from(self.standard.unwrap_or(0))));
        }
        Ok(())
    }

    fn sort(&mut self, table: &Table) -> Result<()> {
        let row = |time: (usize, i64)| table.row(time.0);
        self.times.sort_unstable();
        let disorder =
            self.times.windows(2).find(|pair| pair[1].1 < pair[0].1).map(|pair| (row(pair[0]), row(pair[1])));
        self.times.sort_by_key(|&(_, second)| second);
        let Some(&(_, first)) = self.times.first() else {
            return Err(table.error("the clocks skip all of its times"));
        };
        let is_naive = self.is_dated && self.standard.is_none();
        let zone = || table.dialect.advice("timezone", "\"Europe/Berlin\" or the like", "give standard time");
        for pair in self.times.windows(2) {
            let (before, after) = (pair[0], pair[1]);
            if after.1 == before.1 {
                let clocks = if is_naive {
                    format!(" If the clocks go back here, {}.", zone())
                } else {
                    String::new()
                };
                let places = table.dialect.key.as_ref().map_or(String::new(), |key| {
                    format!(" If the file holds several places, pick one with {key}.where; if a column numbers the hours, name it in {key}.time.")
                });
                return Err(row(after).error(format_args!(
                    "the time repeats that of line {}; expected each time once.{clocks}{places}",
                    row(before).line
                )));
            }
            if after.1 - first > MOST_YEARS * 366 * DAY {
                return Err(row(after)
                    .error(format_args!("the time is more than {MOST_YEARS} years after the earliest")));
            }
        }
        if let Some(after) = self.lost_hour().filter(|_| is_naive) {
            return Err(table.row(after).error(format_args!("an hour is missing before this row, on a Sunday on which clocks go forward; if they do, {}, and if not, give the hour a row", zone())));
        }
        if let Some((before, after)) = disorder {
            table.warn(
                &after.place(),
                format_args!(
                    "the time is earlier than that of line {}; the rows are read in the order of their times",
                    before.line
                ),
            );
        }
        Ok(())
    }

    /// The row after a missing hour that looks like the start of summer time.
    fn lost_hour(&self) -> Option<usize> {
        let step = usual_step(self.times.iter().map(|time| time.1)).filter(|&step| step <= HOUR)?;
        let is_change = |pair: &&[(usize, i64)]| {
            let time = time_at(pair[1].1);
            pair[1].1 - pair[0].1 == HOUR + step
                && time.weekday() == Weekday::Sunday
                && [3, 4, 9, 10].contains(&time.month())
                && (2..=4).contains(&time.hour())
                && time.minute() == 0
        };
        self.times.windows(2).find(is_change).map(|pair| pair[1].0)
    }

    /// Whether a column tells the time, rather than holding values.
    pub(crate) fn uses(&self, column: &str) -> bool {
        is_time_word(column) || self.columns.iter().any(|own| same_name(own, column))
    }

    /// The hours of its first row and its last.
    pub(crate) fn span(&self) -> (i64, i64) {
        (self.times[0].1.div_euclid(HOUR), self.times[self.times.len() - 1].1.div_euclid(HOUR))
    }

    /// The whole hours from its last row but one to its last.
    pub(crate) fn last_step(&self) -> i64 {
        if let [.., before, last] = self.times[..] { (last.1 - before.1) / HOUR } else { 0 }
    }

    /// The commonest time from one row to the next, in hours.
    pub(crate) fn step(&self) -> f64 {
        usual_step(self.times.iter().map(|time| time.1)).unwrap_or(HOUR) as f64 / HOUR as f64
    }

    /// An hour of it, as its file would name it.
    pub(crate) fn label(&self, hour: i64) -> String {
        if self.is_dated { label(hour) } else { format!("hour {}", hour + 1) }
    }

    /// The first row at or after an hour, or else the last.
    pub(crate) fn row_at<'a>(&self, table: &'a Table, hour: i64) -> Row<'a> {
        table.row(
            self.times[self.times.partition_point(|time| time.1 < hour * HOUR).min(self.times.len() - 1)].0,
        )
    }

    /// One value for each hour of its span: the mean of that hour's rows, or NaN for a gap. An empty
    /// cell, a `-`, a NaN from `value` and a missing step each make their hour one,
    /// unless `takes_part` lets the rest of the hour stand for it.
    pub(crate) fn hourly_means(
        &self,
        table: &Table,
        (column, takes_part): (&str, bool),
        value: impl Fn(Row) -> Result<f64>,
    ) -> Result<Vec<f64>> {
        let read = |index: usize| {
            if matches!(table.row(index).text(column), None | Some("-")) {
                Ok(f64::NAN)
            } else {
                value(table.row(index))
            }
        };
        if let Some(&index) =
            self.skipped.iter().find(|&&index| read(index).is_ok_and(|value| !value.is_nan()))
        {
            return Err(table.row(index).error("the clocks skip that time in this timezone"));
        }
        let (first, last) = self.span();
        let mut sums = vec![(0.0, 0); (last - first + 1) as usize];
        for &(index, second) in &self.times {
            let (sum, count) = &mut sums[(second.div_euclid(HOUR) - first) as usize];
            if let Some(value) = Some(read(index)?).filter(|value| !(takes_part && value.is_nan())) {
                (*sum, *count) = (*sum + value, *count + 1);
            }
        }
        // Reports at odd times have no steps to miss, and a file may change its step.
        let step = usual_step(self.times.iter().map(|time| time.1)).unwrap_or(HOUR);
        let is_regular = !takes_part
            && step < HOUR
            && HOUR % step == 0
            && self.times.iter().all(|time| (time.1 - self.times[0].1) % step == 0);
        let is_short = |hour: usize| {
            let beside = || [hour.wrapping_sub(1), hour + 1].into_iter().filter_map(|other| sums.get(other));
            let (count, whole) = (sums[hour].1, HOUR / step);
            count < whole && (count > 1 || beside().all(|other| other.1 > 1))
        };
        Ok((0..sums.len())
            .map(
                |hour| {
                    if is_regular && is_short(hour) { f64::NAN } else { sums[hour].0 / sums[hour].1 as f64 }
                },
            )
            .collect())
    }
}

/// Stamps that mark the ends of their steps become their starts. `shown` is what the file says of that, and `declared` the user.
fn move_to_starts(
    table: &Table,
    readings: &mut [Reading],
    shown: Option<bool>,
    declared: Option<bool>,
) -> Result<()> {
    let seconds = || readings.iter().map(|reading| reading.local);
    let (step, first, last) =
        (usual_step(seconds()).unwrap_or(HOUR), seconds().min().unwrap_or(0), seconds().max().unwrap_or(0));
    let marks_ends = match (shown, declared) {
        // Numbered periods are at their starts already.
        (Some(false), _) => false,
        (_, Some(marks_ends)) | (Some(marks_ends), None) => marks_ends,
        (None, None)
            if step < DAY
                && first.rem_euclid(DAY) == step
                && last.rem_euclid(DAY) == 0
                && readings.iter().all(|reading| reading.offset.is_none()) =>
        {
            let advice =
                table.dialect.advice("stamps", "\"end\", or \"start\" if they do not", "give the starts");
            return Err(table.error(format_args!("the times run from one step after midnight to midnight, so they may mark the ends of their steps; {advice}")));
        }
        (None, None) => false,
    };
    readings.iter_mut().filter(|_| marks_ends).for_each(|reading| reading.local -= step);
    Ok(())
}
