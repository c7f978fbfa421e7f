//! Which hour each row of a series belongs to, in standard time.

use jiff::civil::{Date, DateTime, Time, date};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::range::Whole;
use super::table::{Row, Table};
use crate::error::Result;

const HOUR: i64 = 3600;
/// A longer span is a mistyped time, and would fill the memory with gaps.
const MOST_YEARS: i64 = 200;
const CALENDAR_COLUMNS: [&str; 4] = ["Year", "Month", "Day", "Period"];
const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

#[derive(Clone, PartialEq)]
pub(crate) enum Clock {
    /// A column of timestamps.
    Stamps(String),
    Calendar,
    /// An `hour` column. Hour 1 is the run's first.
    Count,
}

pub(crate) struct Timeline {
    pub clock: Clock,
    /// For each row, its hour: since 1970, or for a count since hour 1. They never fall.
    pub hours: Vec<i64>,
}

fn seconds_of(time: DateTime) -> i64 {
    time.duration_since(EPOCH).as_secs()
}

pub(crate) fn first_hour_of(day: Date) -> i64 {
    seconds_of(day.into()) / HOUR
}

impl Clock {
    fn of(table: &Table) -> Result<Self> {
        let has_times = |column: &&str| {
            table.rows().take(2).any(|row| stamp(row, column).is_some_and(|pieces| pieces.time().is_some()))
        };
        if let Some(column) = table.columns().find(has_times) {
            Ok(Self::Stamps(column.to_owned()))
        } else if CALENDAR_COLUMNS.iter().all(|column| table.has(column)) {
            Ok(Self::Calendar)
        } else if table.has("hour") {
            Ok(Self::Count)
        } else if let Some(column) = table.columns().find(|column| {
            table.rows().take(1).any(|row| {
                row.text(column).is_some_and(|cell| cell.contains('-')) && stamp(row, column).is_some()
            })
        }) {
            Ok(Self::Stamps(column.to_owned()))
        } else {
            Err(table.error("there is no time column; expected timestamps such as 2024-01-31T13:00, the columns Year,Month,Day,Period, or \"hour\" counted from 1"))
        }
    }

    /// Whether a column tells the time, rather than holding values.
    pub(crate) fn uses(&self, column: &str) -> bool {
        let is_calendar =
            CALENDAR_COLUMNS.iter().chain(&["hour"]).any(|name| name.eq_ignore_ascii_case(column));
        is_calendar || matches!(self, Self::Stamps(own) if own == column)
    }

    /// An hour of a timeline, as the file would name it.
    pub(crate) fn label(&self, hour: i64) -> String {
        match (self, EPOCH.checked_add(jiff::SignedDuration::from_hours(hour))) {
            (Self::Count, _) | (_, Err(_)) => format!("hour {}", hour + 1),
            (_, Ok(time)) => time.strftime("%Y-%m-%d %H:%M").to_string(),
        }
    }
}

impl Timeline {
    /// Times without an offset are read on the clock of `zone`, if one is given.
    pub(crate) fn read(table: &Table, zone: Option<&TimeZone>) -> Result<Self> {
        table.require(&[])?;
        let clock = Clock::of(table)?;
        let seconds = match &clock {
            Clock::Stamps(column) => read_stamps(table, column, zone)?,
            Clock::Calendar => read_calendar(table)?,
            Clock::Count => table
                .rows()
                .map(|row| Ok((i64::from(row.whole("hour", Whole(1, u32::MAX))?) - 1) * HOUR))
                .collect::<Result<_>>()?,
        };
        for ((before, row), pair) in table.rows().zip(table.rows().skip(1)).zip(seconds.windows(2)) {
            if pair[1] <= pair[0] {
                let fault = if pair[1] == pair[0] { "repeats" } else { "is earlier than" };
                let zoned = matches!(clock, Clock::Stamps(_)) && zone.is_none();
                let hint = if zoned { ", or a timezone key if the clocks change here" } else { "" };
                return Err(row.error(format_args!(
                    "the time {fault} that of line {}; expected each time once and in order{hint}",
                    before.line
                )));
            }
            if pair[1] - seconds[0] > MOST_YEARS * 366 * 24 * HOUR {
                return Err(
                    row.error(format_args!("the time is more than {MOST_YEARS} years after the first row's"))
                );
            }
        }
        Ok(Self { clock, hours: seconds.into_iter().map(|second| second.div_euclid(HOUR)).collect() })
    }

    /// One value for each hour from its first to its last: the mean of that hour's rows, or NaN for a gap.
    pub(crate) fn hourly_means(
        &self,
        table: &Table,
        column: &str,
        value: impl Fn(Row) -> Result<f64>,
    ) -> Result<Vec<f64>> {
        let hours = &self.hours;
        let mut sums = vec![(0.0, 0.0); (hours[hours.len() - 1] - hours[0] + 1) as usize];
        for (row, hour) in table.rows().zip(hours) {
            let value = if matches!(row.text(column), None | Some("-")) { f64::NAN } else { value(row)? };
            let (sum, count) = &mut sums[(hour - hours[0]) as usize];
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        Ok(sums.into_iter().map(|(sum, count)| sum / count).collect())
    }
}

fn stamp<'a>(row: Row<'a>, column: &str) -> Option<Pieces<'a>> {
    Pieces::parse(row.text(column)?).ok()
}

fn read_stamps(table: &Table, column: &str, zone: Option<&TimeZone>) -> Result<Vec<i64>> {
    let stamps: Vec<(DateTime, Option<Offset>)> = table
        .rows()
        .map(|row| {
            let pieces = stamp(row, column)
                .ok_or_else(|| row.refusal(column, "expected a time such as 2024-01-31T13:00"))?;
            Ok((
                pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight())),
                pieces.to_numeric_offset(),
            ))
        })
        .collect::<Result<_>>()?;

    // Standard time is the lesser of a place's offsets.
    let standard = match zone {
        Some(zone) => [1, 7]
            .into_iter()
            .filter_map(|month| {
                Some(zone.to_offset(zone.to_timestamp(date(stamps[0].0.year(), month, 1).into()).ok()?))
            })
            .min(),
        None => stamps.iter().filter_map(|&(_, offset)| offset).min(),
    };
    let Some(standard) = standard else {
        return Ok(stamps.into_iter().map(|(time, _)| seconds_of(time)).collect());
    };

    let mut seconds: Vec<i64> = Vec::new();
    for (row, (time, offset)) in table.rows().zip(stamps) {
        let at = |offset: Offset| seconds_of(time) - i64::from(offset.seconds() - standard.seconds());
        seconds.push(match (offset, zone.map(|zone| zone.to_ambiguous_timestamp(time).offset())) {
            (Some(offset), _) | (None, Some(AmbiguousOffset::Unambiguous { offset })) => at(offset),
            // The clocks went back, and the hour comes twice.
            (None, Some(AmbiguousOffset::Fold { before, after })) => {
                at(if seconds.last().is_some_and(|&last| at(before) <= last) { after } else { before })
            }
            (None, Some(AmbiguousOffset::Gap { .. })) => {
                return Err(row.refusal(column, "the clocks skip that time in this timezone"));
            }
            (None, None) => {
                return Err(row.refusal(column, "expected an offset like the other rows', or a timezone key"));
            }
        });
    }
    Ok(seconds)
}

/// Periods are counted from 1, and a day has 24 or a multiple of 24.
fn read_calendar(table: &Table) -> Result<Vec<i64>> {
    let mut rows = Vec::new();
    for row in table.rows() {
        let (year, month, day) = (
            row.whole("Year", Whole(1, 9999))?,
            row.whole("Month", Whole(1, 12))?,
            row.whole("Day", Whole(1, 31))?,
        );
        let day = Date::new(year as i16, month as i8, day as i8)
            .map_err(|_| row.refusal("Day", "that month has no such day"))?;
        rows.push((row, day, i64::from(row.whole("Period", Whole(1, 24 * 60))?)));
    }
    let mut periods = 24;
    if let Some(&(row, _, most)) =
        rows.iter().max_by_key(|&&(_, _, period)| period).filter(|&&(_, _, most)| most > periods)
    {
        if most % 24 != 0 {
            return Err(row.refusal("Period", "expected 24 periods a day, or a multiple of 24"));
        }
        periods = most;
    }
    Ok(rows
        .into_iter()
        .map(|(_, day, period)| seconds_of(day.into()) + (period - 1) * 24 * HOUR / periods)
        .collect())
}
