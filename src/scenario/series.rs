//! A column of a file as hourly values, lined up with the run and checked to cover it.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::Calendar;
use super::input::range::{ANY, POSITIVE, Range};
use super::input::section::{DATE, FILE, FLAG, Field, Section, TEXT};
use super::input::source::Inputs;
use super::input::table::Table;
use super::input::timeline::{Clock, Timeline, first_hour_of};
use crate::error::{Error, Result};
use crate::units::{HOURS, Hourly, hourly};

/// The keys that say how to read a file's series.
pub(super) const KEYS: [&str; 7] = ["file", "column", "start", "divide_by", "timezone", "gaps", "repeat"];

/// Days on each side in the running mean that stands for the seasonal normal.
const NORMAL_REACH: i64 = 15;

#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// One for each hour of the file; NaN in a gap. The run meets no gap.
    values: Vec<f64>,
    /// The index of the run's first hour.
    offset: i64,
    repeats: bool,
    /// What was foreseen, where a file gives that too.
    forecast: Option<Box<Self>>,
}

/// A figure that is constant or follows a series.
#[derive(Clone, Debug)]
pub(crate) enum Level {
    Constant(f64),
    Series(Series),
}

impl Level {
    /// A number, or a table with the keys of a series.
    pub(super) fn read(field: &Field, range: Range, calendar: Calendar, inputs: &mut Inputs) -> Result<Self> {
        if !field.is_table() {
            return field.required(range).map(Self::Constant);
        }
        SeriesFile::open(&field.section(&KEYS)?, calendar, inputs)?.named_column(range).map(Self::Series)
    }

    /// NaN on a day that its series does not reach, which is none of the run's.
    pub(crate) fn day(&self, day: u32) -> Hourly<f64> {
        match self {
            Self::Constant(value) => [*value; HOURS],
            Self::Series(series) => series.day(day),
        }
    }
}

impl Series {
    /// The position in `values` of an hour of the run, counted from 0.
    fn index(&self, hour: i64) -> Option<usize> {
        let (index, length) = (self.offset + hour, self.values.len() as i64);
        (self.repeats || (0..length).contains(&index)).then(|| index.rem_euclid(length) as usize)
    }

    fn at(&self, day: i64, hour: usize) -> f64 {
        self.index((day - 1) * HOURS as i64 + hour as i64).map_or(f64::NAN, |index| self.values[index])
    }

    pub(crate) fn day(&self, day: u32) -> Hourly<f64> {
        hourly(|hour| self.at(day.into(), hour))
    }

    /// Its forecast if it has one of its own, or else itself.
    pub(crate) fn foreseen(&self) -> &Self {
        self.forecast.as_deref().unwrap_or(self)
    }

    /// How many whole days it has from the run's first on, or before it repeats.
    pub(crate) fn days(&self) -> u32 {
        ((self.values.len() as i64 - if self.repeats { 0 } else { self.offset }) / HOURS as i64) as u32
    }

    pub(crate) fn covers(&self, day: u32) -> bool {
        self.day(day).iter().all(|value| !value.is_nan())
            && self.forecast.as_ref().is_none_or(|forecast| forecast.covers(day))
    }

    /// The 31-day running mean for each hour of the day, over the days that the file has.
    pub(crate) fn normal(&self, day: u32) -> Hourly<f64> {
        hourly(|hour| {
            let near = (-NORMAL_REACH..=NORMAL_REACH)
                .map(|away| self.at(i64::from(day) + away, hour))
                .filter(|value| !value.is_nan());
            let (sum, count) = near.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            sum / count
        })
    }

    /// The sum of one or more series of one file, over `reference` or else over the sum's peak.
    pub(crate) fn relative_total(parts: &[&Self], reference: Option<f64>) -> Self {
        let total: Vec<f64> = (0..parts[0].values.len())
            .map(|index| parts.iter().map(|part| part.values[index]).sum())
            .collect();
        let reference = reference.unwrap_or_else(|| total.iter().copied().fold(f64::MIN_POSITIVE, f64::max));
        let forecasts: Option<Vec<&Self>> = parts.iter().map(|part| part.forecast.as_deref()).collect();
        let forecast = forecasts.map(|parts| Box::new(Self::relative_total(&parts, Some(reference))));
        Self { values: total.into_iter().map(|mw| mw.max(0.0) / reference).collect(), forecast, ..*parts[0] }
    }
}

/// A file opened for its series.
pub(super) struct SeriesFile<'a> {
    section: &'a Section<'a>,
    pub table: std::rc::Rc<Table>,
    timeline: Timeline,
    /// The hour of the timeline that is the run's first.
    start: i64,
    run_hours: i64,
    /// The file of its forecasts, which is read in the same way.
    forecast: Option<Box<Self>>,
}

impl<'a> SeriesFile<'a> {
    pub(super) fn open(section: &'a Section<'a>, calendar: Calendar, inputs: &mut Inputs) -> Result<Self> {
        let mut open = |key: &str| Self::open_one(section, key, calendar, inputs);
        let file = open("file")?;
        let forecast = section.key("forecast_file").is_given().then(|| open("forecast_file")).transpose()?;
        Ok(Self { forecast: forecast.map(Box::new), ..file })
    }

    fn open_one(
        section: &'a Section<'a>,
        key: &str,
        calendar: Calendar,
        inputs: &mut Inputs,
    ) -> Result<Self> {
        let table = inputs.table(&section.key(key).required(FILE)?)?;
        let (timezone, start) = (section.key("timezone"), section.key("start"));
        let zone = timezone.optional(TEXT)?.map(|name| TimeZone::get(&name)).transpose();
        let zone = zone.map_err(|_| timezone.refusal("expected a zone's name, such as \"Europe/Berlin\""))?;
        let timeline = Timeline::read(&table, zone.as_ref())?;
        if !matches!(timeline.clock, Clock::Stamps(_)) {
            timezone.unused(&section.key("file"), "on a file without timestamps", inputs)?;
        }
        let first_day: Date = start.or(DATE, calendar.start)?;
        let start = if timeline.clock == Clock::Count {
            start.unused(
                &section.key("file"),
                "on a file that counts hours: its hour 1 is the run's first",
                inputs,
            )?;
            0
        } else {
            first_hour_of(first_day)
        };
        Ok(Self {
            section,
            table,
            timeline,
            start,
            run_hours: i64::from(calendar.days) * HOURS as i64,
            forecast: None,
        })
    }

    pub(super) fn value_columns(&self) -> Vec<&str> {
        self.table.columns().filter(|column| !self.timeline.clock.uses(column)).collect()
    }

    /// The column that the `column` key names, or else the file's only one.
    pub(super) fn named_column(&self, range: Range) -> Result<Series> {
        match (self.section.key("column"), &self.value_columns()[..]) {
            (column, [only]) if !column.is_given() => self.column(only, range),
            (column, _) => self.column(&column.required(TEXT)?, range),
        }
    }

    pub(super) fn column(&self, column: &str, range: Range) -> Result<Series> {
        self.table.require(&[column])?;
        let mut values = self.hourly_means(column, range)?;
        let gaps = self.section.key("gaps").or(
            &[("error", Gaps::Refuse), ("interpolate", Gaps::Interpolate), ("hold", Gaps::Hold)][..],
            Gaps::Refuse,
        )?;
        if gaps == Gaps::Hold {
            hold(&mut values, &self.timeline.hours);
        }
        let repeat = self.section.key("repeat");
        let repeats = repeat.or(FLAG, [HOURS, 7 * HOURS].contains(&values.len()))?;
        if repeats && values.len() % HOURS != 0 {
            return Err(repeat.error(format_args!(
                "needs whole days, and {} has {} hours",
                self.table.file(),
                values.len()
            )));
        }
        if gaps == Gaps::Interpolate {
            interpolate(&mut values, repeats);
        }
        let forecast =
            self.forecast.as_ref().map(|file| file.column(column, range)).transpose()?.map(Box::new);
        let series = Series { values, offset: self.start - self.timeline.hours[0], repeats, forecast };
        match (0..self.run_hours)
            .find(|&hour| series.index(hour).is_none_or(|index| series.values[index].is_nan()))
        {
            Some(hour) => Err(self.uncovered(&series, column, hour)),
            None => Ok(series),
        }
    }

    fn hourly_means(&self, column: &str, range: Range) -> Result<Vec<f64>> {
        let divide_by = self.section.key("divide_by");
        let divisor = divide_by.or(POSITIVE, 1.0)?;
        self.timeline.hourly_means(&self.table, column, |row| {
            let value = row.required(column, ANY)? / divisor;
            if range.holds(value) {
                return Ok(value);
            }
            Err(row.refusal(
                column,
                format_args!("expected {range}, once divided by {} ({divisor})", divide_by.path()),
            ))
        })
    }

    /// Why an hour of the run has no value, and the key that would give it one.
    fn uncovered(&self, series: &Series, column: &str, hour: i64) -> Error {
        let Timeline { clock, hours } = &self.timeline;
        let (first, last) = (hours[0], hours[hours.len() - 1]);
        let wanted = series.index(hour).map_or(self.start + hour, |index| first + index as i64);
        let row = self.table.rows().nth(hours.partition_point(|&own| own < wanted).min(hours.len() - 1));
        let key = |key: &str| self.section.key(key).path().to_owned();
        let (day, at) = (hour / HOURS as i64 + 1, clock.label(wanted));
        let message = if (first..=last).contains(&wanted) {
            let index = (wanted - first) as usize;
            let has_value = |values: &[f64]| values.iter().any(|value| !value.is_nan());
            let advice = if has_value(&series.values[..index]) && has_value(&series.values[index..])
                || series.repeats && has_value(&series.values)
            {
                format!("fill it in, or set {} = \"interpolate\" or \"hold\"", key("gaps"))
            } else {
                format!("fill it in: {} = \"interpolate\" needs a value on both sides", key("gaps"))
            };
            format!("{column} has a gap at {at}, on day {day} of the run; {advice}")
        } else {
            let span = format!(
                "{column} runs from {} to {}, and day {day} of the run needs {at}",
                clock.label(first),
                clock.label(last)
            );
            match (hour, clock) {
                (0, Clock::Count) => format!("{span}; count the hours from 1"),
                (0, _) => format!(
                    "{span}; set {} to the date in the file that stands for the run's first day",
                    key("start")
                ),
                _ => format!("{span}; run fewer days, or set {} = true", key("repeat")),
            }
        };
        row.map_or_else(|| self.table.error(&message), |row| row.error(&message))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Gaps {
    Refuse,
    Interpolate,
    Hold,
}

/// Lets each value stand until the next, and the last for as long as the one before it.
fn hold(values: &mut Vec<f64>, hours: &[i64]) {
    if let [.., before, last] = hours {
        values.resize(values.len() + (last - before - 1).max(0) as usize, f64::NAN);
    }
    for index in 1..values.len() {
        if values[index].is_nan() {
            values[index] = values[index - 1];
        }
    }
}

/// Fills each gap that has a value on both sides with a straight line.
fn interpolate(values: &mut [f64], wraps: bool) {
    let length = values.len();
    let mut known: Vec<usize> = (0..length).filter(|&index| !values[index].is_nan()).collect();
    if let Some(&first) = known.first().filter(|_| wraps) {
        known.push(first + length);
    }
    for pair in known.windows(2) {
        let (from, to) = (values[pair[0]], values[pair[1] % length]);
        for index in pair[0] + 1..pair[1] {
            values[index % length] =
                from + (to - from) * (index - pair[0]) as f64 / (pair[1] - pair[0]) as f64;
        }
    }
}
