//! Which stretch of time each row of a series stands for, in standard time.

mod clock;
pub(crate) mod heading;
mod numeric;
mod offsets;
mod periods;
pub(crate) mod repeated;
pub(crate) mod resample;
pub(crate) mod stamp;
mod steps;
mod typical;
pub(crate) mod zone;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Weekday, date};
use jiff::tz::TimeZone;

use super::range::Whole;
use super::table::{Row, Table, same_name};
use crate::error::{Error, Result};
use clock::Clock;
pub(crate) use heading::is_time_word;
use steps::{Step, usual_step};
use zone::Zoning;

pub(crate) const MINUTE: i64 = 60;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;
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
    /// The first and the last year that the run needs. A typical year is laid over them.
    pub years: Option<(i16, i16)>,
}

/// A row's position in its table, and a time in seconds: since 1970, or since the first hour of a table that counts hours.
type TimedRow = (usize, i64);

#[derive(Default)]
pub(crate) struct Timeline {
    /// False if it counts hours from the run's first.
    pub is_dated: bool,
    /// The columns that the times are read from.
    pub time_columns: Vec<String>,
    /// Columns with other times, such as the ends of the steps.
    other_columns: Vec<String>,
    /// In the order of time.
    steps: Vec<Step>,
    /// The commonest time from one row to the next, in seconds.
    pub usual_step: i64,
    /// Whether the rows come at uneven times, so that each value stands until the next.
    pub is_irregular: bool,
    /// Whether most rows are stamped some minutes past the hour, as weather reports are.
    is_off_the_hour: bool,
    /// Rows for a time that the clocks skip, which must be empty.
    skipped: Vec<usize>,
    pub marks_ends: bool,
    pub is_typical_year: bool,
    pub zoning: Zoning,
}

fn seconds_of(time: DateTime) -> i64 {
    time.duration_since(EPOCH).as_secs()
}

fn time_at(seconds: i64) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(seconds))
}

fn start_of_hour(seconds: i64) -> i64 {
    seconds.div_euclid(HOUR) * HOUR
}

pub(crate) fn first_hour_of(day: Date) -> i64 {
    seconds_of(day.into()) / HOUR
}

/// An hour since 1970, as files name it.
pub(crate) fn label(hour: i64) -> String {
    time_label(hour.saturating_mul(HOUR))
}

pub(crate) fn time_label(seconds: i64) -> String {
    time_at(seconds).strftime("%Y-%m-%d %H:%M").to_string()
}

/// A length of time in words, such as "15 minutes" or "47 hours".
pub(crate) fn duration(seconds: i64) -> String {
    let (count, unit) = match seconds {
        _ if seconds >= 10 * DAY => ((seconds + DAY / 2) / DAY, "day"),
        _ if seconds % HOUR == 0 || seconds >= 10 * HOUR => ((seconds + HOUR / 2) / HOUR, "hour"),
        _ if seconds >= MINUTE => ((seconds + MINUTE / 2) / MINUTE, "minute"),
        _ => (seconds, "second"),
    };
    format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
}

impl Timeline {
    pub(crate) fn read(table: &Table, rules: &Rules) -> Result<Self> {
        table.require(&[])?;
        require_one_station(table)?;
        let (mut clock, readings) = Clock::read(table, rules)?;
        let owned = |columns: &[&str]| columns.iter().map(|&column| column.to_owned()).collect();
        let mut timeline = Self {
            is_dated: readings.is_some(),
            time_columns: owned(&clock.columns),
            other_columns: owned(&clock.other_columns),
            ..Self::default()
        };
        let mut times = match readings {
            Some(mut readings) => {
                timeline.marks_ends = clock.marks_ends(&readings)?;
                let off_the_hour = readings.iter().filter(|reading| reading.local % HOUR != 0).count();
                timeline.is_off_the_hour = 2 * off_the_hour > readings.len();
                timeline.is_typical_year =
                    typical::lay_out(table, &mut readings, rules.years, timeline.marks_ends);
                // Its days are not those on which the clocks change in the run's year, so it has no such changes.
                clock.zone.is_standard |= timeline.is_typical_year && clock.zone.zone.is_some();
                let placed = zone::place(table, readings, &clock.zone, rules, timeline.marks_ends)?;
                (timeline.zoning, timeline.skipped) = (placed.zoning, placed.skipped);
                placed.times
            }
            None => counted_hours(table)?,
        };
        timeline.sort(table, &mut times)?;
        timeline.usual_step = usual_step(times.iter().map(|time| time.1)).unwrap_or(HOUR);
        timeline.require_no_lost_hour(table, &times)?;
        (timeline.steps, timeline.is_irregular) =
            steps::measure(&times, timeline.usual_step, timeline.marks_ends);
        Ok(timeline)
    }

    /// Whether it has dates on a clock of which nothing is known.
    pub(crate) fn is_naive(&self) -> bool {
        self.is_dated && self.zoning.name.is_none()
    }

    fn sort(&self, table: &Table, times: &mut [TimedRow]) -> Result<()> {
        let row = |time: TimedRow| table.row(time.0);
        // The rows of a typical year come once for each year of the run.
        if !self.is_typical_year {
            times.sort_unstable();
        }
        let disorder = times.windows(2).find(|pair| pair[1].1 < pair[0].1).map(|pair| (pair[0], pair[1]));
        times.sort_by_key(|&(_, second)| second);
        let Some(&(_, first)) = times.first() else {
            return Err(table.error("the clocks skip all of its times"));
        };
        for pair in times.windows(2) {
            // A weather station sends reports of several kinds at the same time.
            if pair[1].1 == pair[0].1 && !table.conventions.is_observed {
                return Err(self.repetition(table, row(pair[0]), row(pair[1])));
            }
            if pair[1].1 - first > MOST_YEARS * 366 * DAY {
                return Err(row(pair[1])
                    .error(format_args!("the time is more than {MOST_YEARS} years after the earliest")));
            }
        }
        if let Some((before, after)) = disorder {
            table.warn(
                &row(after).place(),
                format_args!(
                    "the time is earlier than that of line {}; the rows are read in the order of their times",
                    row(before).line
                ),
            );
        }
        Ok(())
    }

    /// The error for two rows with one time, with the keys that would tell them apart.
    fn repetition(&self, table: &Table, before: Row, after: Row) -> Error {
        let clocks = if self.is_naive() {
            format!(" If the clocks go back here, {}.", zone_advice(table))
        } else {
            String::new()
        };
        let label = table.columns().filter(|column| !self.uses(column)).find_map(|column| {
            let cell = before.text(column).filter(|cell| cell.contains(char::is_alphabetic))?;
            (Some(cell) != after.text(column)).then(|| format!(" = {{ {column:?} = {cell:?} }}"))
        });
        let places = table.dialect.key.as_ref().map_or(String::new(), |key| {
            format!(
                " If the file holds several places, pick one with {key}.where{}; if a column numbers the hours, name it in {key}.time.",
                label.unwrap_or_default()
            )
        });
        after.error(format_args!(
            "the time repeats that of line {}; expected each time once.{clocks}{places}",
            before.line
        ))
    }

    /// Refuses a missing hour that looks like the start of summer time on a clock that is not known.
    fn require_no_lost_hour(&self, table: &Table, times: &[TimedRow]) -> Result<()> {
        if !self.is_naive() || self.usual_step > HOUR {
            return Ok(());
        }
        let lead = if self.marks_ends { self.usual_step } else { 0 };
        let is_change = |pair: &&[TimedRow]| {
            pair[1].1 - pair[0].1 == HOUR + self.usual_step && {
                let time = time_at(pair[1].1 - lead);
                time.weekday() == Weekday::Sunday
                    && [3, 4, 9, 10].contains(&time.month())
                    && (2..=4).contains(&time.hour())
                    && time.minute() == 0
            }
        };
        times.windows(2).find(is_change).map_or(Ok(()), |pair| {
            Err(table.row(pair[1].0).error(format_args!(
                "an hour is missing before this row, on a Sunday on which clocks go forward; if they do, {}, and if not, give the hour a row",
                zone_advice(table)
            )))
        })
    }

    /// Whether a column tells the time, rather than holding values.
    pub(crate) fn uses(&self, column: &str) -> bool {
        is_time_word(column)
            || self.time_columns.iter().chain(&self.other_columns).any(|own| same_name(own, column))
    }

    /// The hours in which its first row and its last begin.
    pub(crate) fn span(&self) -> (i64, i64) {
        (self.steps[0].start.div_euclid(HOUR), self.steps[self.steps.len() - 1].start.div_euclid(HOUR))
    }

    /// The whole hours from its last row but one to its last.
    pub(crate) fn last_step(&self) -> i64 {
        if let [.., before, last] = self.steps[..] { (last.start - before.start) / HOUR } else { 0 }
    }

    /// The shortest and the longest time that a row stands for, in seconds.
    pub(crate) fn step_range(&self) -> (i64, i64) {
        self.steps
            .iter()
            .fold((i64::MAX, 0), |range, step| (range.0.min(step.length), range.1.max(step.length)))
    }

    /// One of its times, as its file would name it.
    pub(crate) fn label(&self, seconds: i64) -> String {
        if self.is_dated { time_label(seconds) } else { format!("hour {}", seconds.div_euclid(HOUR) + 1) }
    }

    /// The first row at or after a time, or else the last.
    pub(crate) fn row_at<'a>(&self, table: &'a Table, seconds: i64) -> Row<'a> {
        let index = self.steps.partition_point(|step| step.start < seconds);
        table.row(self.steps[index.min(self.steps.len() - 1)].row)
    }
}

fn zone_advice(table: &Table) -> String {
    table.dialect.advice("timezone", "\"Europe/Berlin\" or the like", "give standard time")
}

/// The times of a column `hour` that counts from 1, or from 0.
fn counted_hours(table: &Table) -> Result<Vec<TimedRow>> {
    let hours: Vec<i64> = table
        .rows()
        .map(|row| row.whole("hour", Whole(0, u32::MAX)).map(i64::from))
        .collect::<Result<_>>()?;
    let first = i64::from(!hours.contains(&0));
    Ok(hours.into_iter().map(|hour| (hour - first) * HOUR).enumerate().collect())
}

/// The reports of two stations need not share a time, so nothing else would show that a file mixes them.
fn require_one_station(table: &Table) -> Result<()> {
    let Some(column) = table.conventions.station_column else { return Ok(()) };
    let first = table.row(0).text(column);
    table.rows().find(|row| row.text(column) != first).map_or(Ok(()), |row| {
        let choice = format!("{{ {column} = {:?} }}", first.unwrap_or_default());
        let advice = table.dialect.advice("where", &choice, "keep only one");
        Err(row.refusal(column, format_args!("the file holds several stations; {advice}")))
    })
}
