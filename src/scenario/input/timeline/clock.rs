//! Which columns of a series tell the time, and what each row's clock shows.

use std::collections::{BTreeMap, BTreeSet};

use jiff::SignedDuration;
use jiff::civil::Date;

use super::heading::{self, DATES, DAYS, HOURS, MONTHS, PERIODS, YEARS, says, says_end, words};
use super::stamp::{self, Order, Stamp, TimeOfDay};
use super::{DAY, EPOCH, HOUR, Rules, seconds_of};
use crate::error::Result;
use crate::scenario::input::range::Whole;
use crate::scenario::input::table::{Row, Table, same_name};

/// What a row's clock shows.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// Seconds since 1970 on that clock.
    pub local: i64,
    pub offset: Option<i32>,
    /// For a numbered period of a day on which the clocks change: the seconds that have passed since midnight, which `local` then is.
    pub elapsed: i64,
}

pub(super) struct Clock<'a> {
    table: &'a Table,
    rules: &'a Rules,
    /// The columns that tell the time.
    pub columns: Vec<&'a str>,
    /// Whether its stamps mark the ends of their steps, if the file shows that.
    pub marks_ends: Option<bool>,
}

impl<'a> Clock<'a> {
    /// With no readings if the table only counts hours.
    pub(super) fn read(table: &'a Table, rules: &'a Rules) -> Result<(Self, Option<Vec<Reading>>)> {
        let mut clock = Self { table, rules, columns: Vec::new(), marks_ends: None };
        let dated: Vec<&str> = table
            .columns()
            .filter(|column| clock.sample(column).any(|cell| clock.stamp(column, cell).is_some()))
            .collect();
        let has_times = |column: &str| {
            let times: BTreeSet<i64> = clock
                .sample(column)
                .filter_map(|cell| Some(clock.stamp(column, cell)?.time?.seconds))
                .collect();
            times.iter().any(|&seconds| seconds != 0)
        };
        rules.column.iter().try_for_each(|column| table.require(&[column]))?;
        let named = rules.column.as_ref().and_then(|name| table.columns().find(|own| same_name(own, name)));
        let numbers = |column: &&str| {
            !dated.contains(column)
                && table.rows().all(|row| {
                    row.text(column).is_some_and(|cell| cell.len() <= 4 && cell.parse::<u32>().is_ok())
                })
        };
        let best = named.filter(|column| !numbers(column)).or_else(|| {
            dated.iter().copied().rev().max_by_key(|column| (has_times(column), !says_end(column)))
        });
        let is_whole = best.is_some_and(has_times);
        let calendar = [YEARS, MONTHS, DAYS].map(|names| clock.named(names));
        let mut readings = match (best, calendar) {
            (Some(column), _) => clock.read_stamps(column)?,
            (None, [Some(year), Some(month), Some(day)]) => clock.read_calendar([year, month, day])?,
            _ if table.has("hour") => return Ok((Self { columns: vec!["hour"], ..clock }, None)),
            _ => return Err(table.error("there is no time column; expected timestamps such as 2024-01-31T13:00, a date and an hour, the columns Year,Month,Day,Period, or \"hour\" counted from 1")),
        };
        let times: Vec<&str> = table
            .columns()
            .filter(|column| clock.sample(column).any(|cell| stamp::time_of_day(cell).is_some()))
            .collect();
        if !is_whole {
            let repeats = readings.windows(2).any(|pair| pair[0].local == pair[1].local);
            let like = |names: &[&str]| {
                table.columns().find(|column| repeats && says(column, names) && numbers(column))
            };
            let numbered = named
                .filter(numbers)
                .or_else(|| clock.named(PERIODS))
                .or_else(|| clock.named(HOURS))
                .or_else(|| like(HOURS))
                .or_else(|| like(PERIODS));
            match (times.iter().rev().max_by_key(|column| !says_end(column)), numbered) {
                (Some(column), _) => clock.add_times(column, &mut readings)?,
                (None, Some(column)) => clock.add_periods(column, &mut readings)?,
                (None, None) => {}
            }
        }
        let offset = clock.columns.iter().find_map(|column| heading::offset(column));
        readings.iter_mut().for_each(|reading| reading.offset = reading.offset.or(offset));
        clock.columns.extend(dated.into_iter().chain(times));
        Ok((clock, Some(readings)))
    }

    fn sample(&self, column: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.rows().take(4).filter_map(move |row| row.text(column))
    }

    fn named(&self, names: &[&str]) -> Option<&'a str> {
        self.table.columns().find(|column| names.contains(&words(column).concat().as_str()))
    }

    /// A plain number is a date only in a form that no quantity has, or under a header that says so.
    fn stamp(&self, column: &str, cell: &str) -> Option<Stamp> {
        let Ok(number) = cell.replace(',', ".").parse::<f64>() else { return stamp::read(cell) };
        let is_named = says(column, DATES) || self.rules.column.as_deref() == Some(column);
        let compact = stamp::read(cell).filter(|stamp| {
            stamp.date(false).is_some()
                && (is_named || cell.len() >= 10)
                && cell.bytes().all(|byte| byte.is_ascii_digit())
        });
        let (seconds, offset) = match number {
            _ if compact.is_some() || !is_named => return compact,
            // A serial date keeps its time only to about a second.
            20_000.0..80_000.0 => {
                (((number + self.table.serial_epoch()) * DAY as f64 / 60.0).round() * 60.0, None)
            }
            1e8..1.8e9 => (number, Some(0)),
            1e11..1.8e12 => (number / 1e3, Some(0)),
            _ => return None,
        };
        let time = EPOCH.checked_add(SignedDuration::from_secs(seconds as i64)).ok()?;
        let time_of_day = TimeOfDay { seconds: (seconds as i64).rem_euclid(DAY), offset };
        Some(Stamp {
            year: time.year(),
            parts: [time.month(), time.day()],
            order: Order::Plain,
            time: Some(time_of_day),
        })
    }

    fn note_ends(&mut self, column: &str, seconds: impl Iterator<Item = i64> + Clone) {
        let has = |wanted: i64| seconds.clone().any(|seconds| seconds == wanted);
        self.marks_ends = (says_end(column) || (has(DAY) && !has(0))).then_some(true);
    }

    fn read_stamps(&mut self, column: &'a str) -> Result<Vec<Reading>> {
        let read = |row: Row| {
            row.text(column)
                .and_then(|cell| self.stamp(column, cell))
                .ok_or_else(|| row.refusal(column, "expected a time such as 2024-01-31T13:00"))
        };
        let stamps: Vec<Stamp> = self.table.rows().map(read).collect::<Result<_>>()?;
        let is_day_first = self.is_day_first(column, &stamps)?;
        self.columns.push(column);
        if stamps.iter().any(|stamp| stamp.time.is_some()) {
            self.note_ends(column, stamps.iter().map(|stamp| stamp.time.unwrap_or_default().seconds));
        }
        let reading = |(row, stamp): (Row, &Stamp)| {
            let (date, time) = (
                stamp.date(is_day_first).ok_or_else(|| row.refusal(column, "there is no such day"))?,
                stamp.time.unwrap_or_default(),
            );
            Ok(Reading { local: seconds_of(date.into()) + time.seconds, offset: time.offset, elapsed: 0 })
        };
        self.table.rows().zip(&stamps).map(reading).collect()
    }

    /// As declared, or as a number above 12 proves. Otherwise only dots tell.
    fn is_day_first(&self, column: &str, stamps: &[Stamp]) -> Result<bool> {
        let open = || stamps.iter().enumerate().filter(|(_, stamp)| stamp.order != Order::Plain);
        let proven = open()
            .find(|(_, stamp)| stamp.parts.iter().any(|&part| part > 12))
            .map(|(_, stamp)| stamp.parts[0] > 12);
        match (
            self.rules.is_day_first.or(proven),
            open().find(|(_, stamp)| stamp.order == Order::Open && stamp.parts[0] != stamp.parts[1]),
        ) {
            (None, Some((index, _))) => {
                let advice = self.table.dialect.advice(
                    "date_order",
                    "\"day_first\" or \"month_first\"",
                    "write the dates as 2024-01-31",
                );
                Err(self.table.row(index).refusal(
                    column,
                    format_args!(
                        "no date in the file shows whether the day or the month comes first; {advice}"
                    ),
                ))
            }
            (known, _) => Ok(known.unwrap_or(true)),
        }
    }

    fn read_calendar(&mut self, [year, month, day]: [&'a str; 3]) -> Result<Vec<Reading>> {
        self.columns.extend([year, month, day]);
        let reading = |row: Row| {
            let parts = (
                row.whole(year, Whole(1, 9998))? as i16,
                row.whole(month, Whole(1, 12))? as i8,
                row.whole(day, Whole(1, 31))? as i8,
            );
            let date = Date::new(parts.0, parts.1, parts.2)
                .map_err(|_| row.refusal(day, "that month has no such day"))?;
            Ok(Reading { local: seconds_of(date.into()), offset: None, elapsed: 0 })
        };
        self.table.rows().map(reading).collect()
    }

    fn add_times(&mut self, column: &'a str, readings: &mut [Reading]) -> Result<()> {
        let read = |row: Row| {
            row.text(column)
                .and_then(stamp::time_of_day)
                .ok_or_else(|| row.refusal(column, "expected a time of day such as 13:00"))
        };
        let times: Vec<TimeOfDay> = self.table.rows().map(read).collect::<Result<_>>()?;
        self.columns.push(column);
        self.note_ends(column, times.iter().map(|time| time.seconds));
        for (reading, time) in readings.iter_mut().zip(times) {
            (reading.local, reading.offset) = (reading.local + time.seconds, time.offset.or(reading.offset));
        }
        Ok(())
    }

    /// Hours run from 0 to 23 or from 1 to 24, and periods from 1 to a multiple of 24.
    fn add_periods(&mut self, column: &'a str, readings: &mut [Reading]) -> Result<()> {
        let numbers: Vec<i64> = self
            .table
            .rows()
            .map(|row| row.whole(column, Whole(0, 1500)).map(i64::from))
            .collect::<Result<_>>()?;
        let mut days: BTreeMap<i64, BTreeSet<i64>> = BTreeMap::new();
        for (reading, &number) in readings.iter().zip(&numbers) {
            days.entry(reading.local).or_default().insert(number);
        }
        let highest = numbers.iter().copied().max().unwrap_or(0);
        let is_period = says(column, PERIODS) || (highest > 25 && !says(column, HOURS));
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
        // The day on which the clocks go back has an hour more.
        let count = highest + 1 - first;
        let per_hour = if !is_period {
            1
        } else if count % 25 == 0 && count % 24 != 0 {
            count / 25
        } else {
            (count + 23) / 24
        };
        let minutes = self.named(&["minute", "min"]).filter(|_| !is_period);
        // Parts of an hour, counted from 1.
        let parts = self.table.columns().find(|own| {
            !is_period && *own != column && words(own).last().is_some_and(|word| word == "interval")
        });
        let last_part = |parts: &str| {
            self.table
                .rows()
                .try_fold(1, |last, row| row.whole(parts, Whole(1, 60)).map(|part| part.max(last)))
        };
        let parts = parts.map(|parts| last_part(parts).map(|last| (parts, last))).transpose()?;
        for ((row, reading), number) in self.table.rows().zip(readings).zip(numbers) {
            let (own, since) = (&days[&reading.local], (number - first) * HOUR / per_hour);
            let length = self.rules.day_length(reading.local);
            let is_elapsed = length != DAY
                && own.len() as i64 * HOUR == length * per_hour
                && own.last() == Some(&(own.len() as i64 - 1 + first));
            if HOUR % per_hour != 0
                || (is_period && count > 24 && count % 24 != 0 && count % 25 != 0)
                || (since >= DAY && !is_elapsed)
            {
                let advice = self.table.dialect.advice(
                    "timezone",
                    "\"Europe/Berlin\" or the like",
                    "give standard time",
                );
                return Err(row.refusal(column, format_args!("expected 24 hours a day, counted from 0 or from 1, or periods that divide them. If the clocks change here, {advice}")));
            }
            let minutes = match (minutes, parts) {
                (Some(minutes), _) => row.whole(minutes, Whole(0, 59))?,
                (None, Some((parts, last))) => (row.whole(parts, Whole(1, 60))? - 1) * 60 / last,
                (None, None) => 0,
            };
            *(if is_elapsed { &mut reading.elapsed } else { &mut reading.local }) +=
                since + 60 * i64::from(minutes);
        }
        self.columns.extend([column].into_iter().chain(minutes).chain(parts.map(|parts| parts.0)));
        self.marks_ends = Some(false);
        Ok(())
    }
}
