//! Which columns of a series tell the time, and what each row's clock shows.

use jiff::civil::Date;

use super::heading::{self, DATES, DAYS, HOURS, MONTHS, PERIODS, YEARS, says, says_end};
use super::numeric::Notation;
use super::periods::repeated_hour;
use super::stamp::{self, Order, Stamp, TimeOfDay};
use super::zone::ClockZone;
use super::{DAY, HOUR, Rules, seconds_of, usual_step};
use crate::error::Result;
use crate::scenario::input::range::Whole;
use crate::scenario::input::table::{Row, Table, same_name};

/// So many first rows show what a column holds.
const SAMPLE_ROWS: usize = 100;

/// What a row's clock shows.
#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    /// The row's position in its table.
    pub row: usize,
    /// Seconds since 1970 on that clock.
    pub local: i64,
    pub offset: Option<i32>,
    /// For a numbered period of a day on which the clocks change: the seconds that have passed since midnight, which `local` then is.
    pub elapsed: i64,
    /// Whether the file marks it as the second of two equal times, when the clocks go back.
    pub is_repeat: bool,
    /// Whether it is an hour or a period counted from 1.
    pub is_numbered: bool,
}

pub(super) struct Clock<'a> {
    pub table: &'a Table,
    pub rules: &'a Rules,
    /// The columns that the time is read from.
    pub columns: Vec<&'a str>,
    /// Those with other times.
    pub other_columns: Vec<&'a str>,
    pub zone: ClockZone,
    /// Whether its stamps mark the ends of their steps, if the file shows that.
    pub shows_ends: Option<bool>,
}

impl<'a> Clock<'a> {
    /// With no readings if the table only counts hours.
    pub(super) fn read(table: &'a Table, rules: &'a Rules) -> Result<(Self, Option<Vec<Reading>>)> {
        let (columns, other_columns) = (Vec::new(), Vec::new());
        let mut clock =
            Self { table, rules, columns, other_columns, zone: ClockZone::default(), shows_ends: None };
        rules.column.iter().try_for_each(|column| table.require(&[column]))?;
        let wanted = rules.column.as_deref().or(table.conventions.time_column);
        let named = wanted.and_then(|name| table.columns().find(|own| same_name(own, name)));
        let notation = |column: &'a str| {
            let is_named = says(column, DATES) || named == Some(column);
            Some((column, Notation::of(&clock.sample(column), is_named, table.serial_epoch())?))
        };
        let dated: Vec<(&str, Notation)> = table.columns().filter_map(notation).collect();
        let notation_of = |column: &str| dated.iter().find(|own| own.0 == column).map(|own| own.1);
        let has_times = |&(column, notation): &(&'a str, Notation)| {
            clock
                .sample(column)
                .iter()
                .filter_map(|cell| notation.read(cell)?.time)
                .any(|time| time.seconds != 0)
        };
        let holds_numbers = |column: &&str| {
            let is_number = |cell: &str| {
                (cell.len() <= 4 && cell.parse::<u32>().is_ok()) || repeated_hour(cell).is_some()
            };
            notation_of(column).is_none() && table.rows().all(|row| row.text(column).is_some_and(is_number))
        };
        let best = match named.filter(|column| !holds_numbers(column)) {
            Some(column) => Some((column, notation_of(column).unwrap_or(Notation::Calendar))),
            None => dated.iter().copied().rev().max_by_key(|own| (has_times(own), !says_end(own.0))),
        };
        let is_whole = best.as_ref().is_some_and(has_times);
        let mut readings = match (best, [YEARS, MONTHS, DAYS].map(|names| clock.named(names))) {
            (Some((column, notation)), _) => clock.read_stamps(column, notation)?,
            (None, [Some(year), Some(month), Some(day)]) => clock.read_calendar([year, month, day])?,
            _ if table.has("hour") => {
                clock.warn_of_unread_dates();
                return Ok((Self { columns: vec!["hour"], ..clock }, None));
            }
            _ => return Err(table.error("there is no time column; expected timestamps such as 2024-01-31T13:00, a date and an hour, the columns Year,Month,Day,Period, or \"hour\" counted from 1")),
        };
        clock.zone = ClockZone::of(rules.zone.clone(), clock.zone_in_file(), table.conventions.clock);

        let holds_times = |column: &&'a str| {
            clock.sample(column).iter().take(4).any(|cell| stamp::time_of_day(cell).is_some())
        };
        let times: Vec<&str> = table.columns().filter(holds_times).collect();
        if !is_whole {
            let repeats = readings.windows(2).any(|pair| pair[0].local == pair[1].local);
            let like = |names: &[&str]| {
                table.columns().find(|column| repeats && says(column, names) && holds_numbers(column))
            };
            let numbered = named
                .filter(holds_numbers)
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
        clock.add_offsets(&mut readings)?;
        clock.other_columns.extend(dated.into_iter().map(|own| own.0).chain(times));
        Ok((clock, Some(readings)))
    }

    fn sample(&self, column: &str) -> Vec<&'a str> {
        self.table.rows().take(SAMPLE_ROWS).filter_map(|row| row.text(column)).collect()
    }

    pub(super) fn named(&self, names: &[&str]) -> Option<&'a str> {
        self.table.columns().find(|column| heading::is_one_of(column, names))
    }

    /// Counting hours beside dates that were not understood would shift the series without a sign.
    fn warn_of_unread_dates(&self) {
        let Some(column) = self.named(DATES) else { return };
        if let Some(cell) = self.sample(column).first().filter(|cell| stamp::time_of_day(cell).is_none()) {
            self.table.warn(
                &self.table.row(0).place(),
                format_args!("{column} is {cell:?}, which is not read as a date, so the column \"hour\" counts from the run's first hour"),
            );
        }
    }

    fn note_ends(&mut self, column: &str, seconds: impl Iterator<Item = i64> + Clone) {
        let has = |wanted: i64| seconds.clone().any(|seconds| seconds == wanted);
        let is_custom = self.table.conventions.marks_ends;
        self.shows_ends = (is_custom || says_end(column) || (has(DAY) && !has(0))).then_some(true);
    }

    /// Whether the stamps mark the ends of their steps: as the scenario declares, or else as the file shows.
    pub(super) fn marks_ends(&self, readings: &[Reading]) -> Result<bool> {
        match (self.shows_ends, self.rules.marks_ends) {
            // Numbered periods are at their starts already.
            (Some(false), _) => return Ok(false),
            (_, Some(marks_ends)) | (Some(marks_ends), None) => return Ok(marks_ends),
            (None, None) => {}
        }
        let seconds = || readings.iter().map(|reading| reading.local);
        let step = usual_step(seconds()).unwrap_or(HOUR);
        let time_of_day = |second: Option<i64>| second.map(|second| second.rem_euclid(DAY));
        if step < DAY
            && (time_of_day(seconds().min()), time_of_day(seconds().max())) == (Some(step), Some(0))
            && readings.iter().all(|reading| reading.offset.is_none())
            && self.table.conventions.source.is_none()
        {
            let advice = self.table.dialect.advice(
                "stamps",
                "\"end\", or \"start\" if they do not",
                "give the starts",
            );
            return Err(self.table.error(format_args!(
                "the times run from one step after midnight to midnight, so they may mark the ends of their steps; {advice}"
            )));
        }
        Ok(false)
    }

    fn read_stamps(&mut self, column: &'a str, notation: Notation) -> Result<Vec<Reading>> {
        let read = |row: Row| {
            row.text(column)
                .and_then(|cell| notation.read(cell))
                .ok_or_else(|| row.refusal(column, "expected a time such as 2024-01-31T13:00"))
        };
        let stamps: Vec<Stamp> = self.table.rows().map(read).collect::<Result<_>>()?;
        let is_day_first = self.is_day_first(column, &stamps)?;
        self.columns.push(column);
        if stamps.iter().any(|stamp| stamp.time.is_some()) {
            self.note_ends(column, stamps.iter().map(|stamp| stamp.time.unwrap_or_default().seconds));
        }
        let reading = |(row, stamp): (usize, &Stamp)| {
            let date = stamp
                .date(is_day_first)
                .ok_or_else(|| self.table.row(row).refusal(column, "there is no such day"))?;
            let TimeOfDay { seconds, offset, is_repeat } = stamp.time.unwrap_or_default();
            Ok(Reading {
                row,
                local: seconds_of(date.into()) + seconds,
                offset,
                is_repeat,
                ..Reading::default()
            })
        };
        stamps.iter().enumerate().map(reading).collect()
    }

    /// As declared, or as a number above 12 proves, or as its publisher writes dates. Otherwise only dots tell.
    fn is_day_first(&self, column: &str, stamps: &[Stamp]) -> Result<bool> {
        let open = || stamps.iter().enumerate().filter(|(_, stamp)| stamp.order != Order::Plain);
        let proven = open()
            .find(|(_, stamp)| stamp.parts.iter().any(|&part| part > 12))
            .map(|(_, stamp)| stamp.parts[0] > 12);
        let doubtful =
            open().find(|(_, stamp)| stamp.order == Order::Open && stamp.parts[0] != stamp.parts[1]);
        let customary = self.table.conventions.is_day_first.filter(|_| doubtful.is_some());
        match (self.rules.is_day_first.or(proven).or(customary), doubtful) {
            (None, Some((index, _))) => {
                let choices = "\"day_first\" or \"month_first\"";
                let advice =
                    self.table.dialect.advice("date_order", choices, "write the dates as 2024-01-31");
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
        let reading = |(index, row): (usize, Row)| {
            let parts = (
                row.whole(year, Whole(1, 9998))? as i16,
                row.whole(month, Whole(1, 12))? as i8,
                row.whole(day, Whole(1, 31))? as i8,
            );
            let date = Date::new(parts.0, parts.1, parts.2)
                .map_err(|_| row.refusal(day, "that month has no such day"))?;
            Ok(Reading { row: index, local: seconds_of(date.into()), ..Reading::default() })
        };
        self.table.rows().enumerate().map(reading).collect()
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
            reading.local += time.seconds;
            (reading.offset, reading.is_repeat) = (time.offset.or(reading.offset), time.is_repeat);
        }
        Ok(())
    }
}
