//! A column of a file as a [`Series`], checked to cover the run.

use std::rc::Rc;

use jiff::tz::TimeZone;

use super::Calendar;
use super::input::document::{Node, Value};
use super::input::range::{ANY, CELSIUS, POSITIVE, Range};
use super::input::section::{CELL, DATE, FLAG, Field, Section, TEXT};
use super::input::source::Inputs;
use super::input::table::{Expected, Row, Table, number};
use super::input::timeline::{Rules, Timeline, first_hour_of, standard_offset};
use super::series::{Level, Series};
use crate::error::{Error, Result};
use crate::units::HOURS;

/// The keys that say how to read a file's series.
pub(super) const KEYS: [&str; 17] = [
    "file",
    "encoding",
    "decimal",
    "member",
    "sheet",
    "header_line",
    "where",
    "column",
    "time",
    "start",
    "divide_by",
    "timezone",
    "date_order",
    "stamps",
    "missing",
    "gaps",
    "repeat",
];
/// What weather services write for no value.
const CODES: [f64; 4] = [-99.9, -999.0, -999.9, -9999.0];

/// Each scale of temperature, its signs in a header, and the factor and shift that turn it into °C.
type Scale = (&'static str, &'static [&'static str], (f64, f64));
const SCALES: [Scale; 3] = [
    ("celsius", &[], (1.0, 0.0)),
    ("fahrenheit", &["°f", "degf", "deg f", "(f)", "[f]", "fahrenheit", "_f "], (5.0 / 9.0, -160.0 / 9.0)),
    ("kelvin", &["(k)", "[k]", "kelvin", "_k "], (1.0, -273.15)),
];

fn read_zone(field: &Field) -> Result<Option<TimeZone>> {
    let zone = field.optional(TEXT)?.map(|name| TimeZone::get(&name)).transpose();
    zone.map_err(|_| field.refusal("expected a zone's name, such as \"Europe/Berlin\" or \"UTC\""))
}

/// The run's standard time, in seconds ahead of UTC: that of its own zone, or else of the zones that its series name beside UTC.
pub(super) fn standard_time(own: &Field, document: &Node, year: i16) -> Result<Option<i32>> {
    fn named(node: &Node, zones: &mut Vec<TimeZone>) {
        let name = node
            .get("timezone")
            .and_then(|zone| zone.plain()?.as_str())
            .filter(|name| !name.eq_ignore_ascii_case("utc"));
        zones.extend(name.and_then(|name| TimeZone::get(name).ok()));
        if let Value::Table(entries) = &node.value {
            entries.iter().for_each(|(_, node)| named(node, zones));
        }
    }
    let mut zones: Vec<TimeZone> = read_zone(own)?.into_iter().collect();
    if zones.is_empty() {
        named(document, &mut zones);
    }
    let standard = zones.first().map(|zone| standard_offset(zone, year));
    if zones.iter().any(|zone| Some(standard_offset(zone, year)) != standard) {
        return Err(
            own.refusal("the series are in zones with different standard times, so the run needs its own")
        );
    }
    Ok(standard)
}

impl Level {
    /// A number, or a table with the keys of a series.
    pub(super) fn read(field: &Field, range: Range, calendar: Calendar, inputs: &mut Inputs) -> Result<Self> {
        if !field.is_table() {
            return field.required(range).map(Self::Constant);
        }
        SeriesFile::open(&field.section(&KEYS)?, calendar, inputs)?.named_column(range).map(Self::Series)
    }
}

/// A file opened for its series.
pub(super) struct SeriesFile<'a> {
    section: &'a Section<'a>,
    pub table: Rc<Table>,
    timeline: Timeline,
    /// The hour of the timeline that is the run's first.
    start: i64,
    run_hours: i64,
    /// The file of its forecasts, which is read in the same way.
    forecast: Option<Box<Self>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Gaps {
    Refuse,
    Interpolate,
    Hold,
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
        let table = inputs.table_in(
            section,
            key,
            Expected::Series(section.key("column").optional(CELL)?.as_deref()),
        )?;
        let rules = Rules {
            zone: read_zone(&section.key("timezone"))?,
            standard: calendar.standard,
            column: section.key("time").optional(TEXT)?,
            is_day_first: section
                .key("date_order")
                .optional(&[("day_first", true), ("month_first", false)][..])?,
            marks_ends: section.key("stamps").optional(&[("start", false), ("end", true)][..])?,
        };
        let timeline = Timeline::read(&table, &rules)?;
        if let Some(standard) = timeline.standard
            && let Some(other) = inputs.note_standard(standard, table.file())
        {
            return Err(table.file().error(format_args!("its times are in another zone than those of {other}; set simulation.timezone to the one that the run is in")));
        }
        for unused in ["timezone", "start", "date_order", "stamps"].into_iter().filter(|_| !timeline.is_dated)
        {
            section.key(unused).unused(
                &section.key(key),
                "on a file that counts hours: its first is the run's first",
                inputs,
            )?;
        }
        if calendar.standard.is_some()
            && timeline.is_dated
            && timeline.standard.is_none()
            && timeline.step() < HOURS as f64
        {
            table.warn(table.file(), format_args!("its times have no zone, and are taken as the run's standard time; if they are on another clock, set {}", section.key("timezone").path()));
        }
        let start =
            if timeline.is_dated { first_hour_of(section.key("start").or(DATE, calendar.start)?) } else { 0 };
        Ok(Self {
            section,
            table,
            timeline,
            start,
            run_hours: i64::from(calendar.days) * HOURS as i64,
            forecast: None,
        })
    }

    /// Those that neither tell the time, nor pick the rows, nor hold only words.
    pub(super) fn value_columns(&self) -> Vec<&str> {
        let is_picked =
            |column: &str| self.table.dialect.filter.iter().any(|(own, _)| own.eq_ignore_ascii_case(column));
        let candidates: Vec<&str> =
            self.table.columns().filter(|column| !self.timeline.uses(column) && !is_picked(column)).collect();
        let has_figures = |column: &&str| {
            self.table.rows().any(|row| {
                row.text(column).is_some_and(|cell| number::read(cell.trim_end_matches('%')).is_some())
            })
        };
        let is_meant = |column: &&str| {
            has_figures(column)
                || candidates.len() == 1
                || column.to_lowercase().strip_prefix("bus").is_some_and(|rest| rest.parse::<u32>().is_ok())
        };
        candidates.iter().copied().filter(is_meant).collect()
    }

    /// The column that the `column` key names, or else the file's only one.
    pub(super) fn named_column(&self, range: Range) -> Result<Series> {
        let field = self.section.key("column");
        match (field.optional(CELL)?, &self.value_columns()[..]) {
            (Some(name), _) => self.column(&name, range),
            (None, [only]) => self.column(only, range),
            (None, several) => Err(field.refusal(format_args!(
                "{} has these columns of values: {}",
                self.table.file(),
                crate::error::listing(several, 12)
            ))),
        }
    }

    pub(super) fn column(&self, name: &str, range: Range) -> Result<Series> {
        let column = self.table.full_name(name);
        self.table.require(&[column])?;

        let gaps = self.section.key("gaps").or(
            &[("error", Gaps::Refuse), ("interpolate", Gaps::Interpolate), ("hold", Gaps::Hold)][..],
            Gaps::Refuse,
        )?;
        let mut values = self.hourly_means(column, range, gaps)?;
        if gaps == Gaps::Hold {
            hold(&mut values, self.timeline.last_step());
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
        let forecast = self.forecast.as_ref().map(|file| file.column(name, range)).transpose()?.map(Box::new);
        let series = Series { values, offset: self.start - self.timeline.span().0, repeats, forecast };
        match (0..self.run_hours)
            .find(|&hour| series.index(hour).is_none_or(|index| series.values[index].is_nan()))
        {
            Some(hour) => Err(self.uncovered(&series, column, hour)),
            None => Ok(series),
        }
    }

    /// The factor and the shift that turn a temperature into °C, by the key `unit` or else by its header.
    fn to_celsius(&self, column: &str) -> Result<(f64, f64)> {
        let legend = self.table.legend(column);
        let named = SCALES
            .iter()
            .find(|scale| scale.1.iter().any(|sign| legend.contains(sign)))
            .unwrap_or(&SCALES[0]);
        self.section.key("unit").or(&SCALES.map(|(name, _, conversion)| (name, conversion))[..], named.2)
    }

    /// Warns of a header whose unit is not what the figures will be taken for.
    fn check_unit(&self, column: &str) {
        let (legend, step, field) =
            (self.table.legend(column), self.timeline.step(), self.section.key("divide_by"));
        let doubt = match () {
            _ if field.is_given() => return,
            _ if legend.contains("ct/kwh") || legend.contains("cent/kwh") || legend.contains("p/kwh") => {
                format!(
                    "is in cents for a kWh, and prices are for a MWh; for that set {} = 0.1",
                    field.path()
                )
            }
            _ if legend.contains("/kwh") => {
                format!("is for a kWh, and prices are for a MWh; for that set {} = 0.001", field.path())
            }
            _ if step != 1.0 && ["[mwh]", "(mwh)", "_mwh "].iter().any(|unit| legend.contains(unit)) => {
                format!(
                    "is the energy of each step, and is read as MW; for its power set {} = {step}",
                    field.path()
                )
            }
            _ => return,
        };
        self.table.warn(self.table.file(), format_args!("{column} {doubt}"));
    }

    fn hourly_means(&self, column: &str, range: Range, gaps: Gaps) -> Result<Vec<f64>> {
        self.check_unit(column);
        let (factor, shift) = if range == CELSIUS { self.to_celsius(column)? } else { (1.0, 0.0) };
        let (divide_by, field) = (self.section.key("divide_by"), self.section.key("missing"));
        let divisor = divide_by.or(POSITIVE, 1.0)?;
        let missing =
            field.items().map_or_else(|_| field.required(CELL).map(|one| vec![one]), |_| field.list(CELL))?;
        let codes: Vec<f64> = missing
            .iter()
            .filter_map(|code| code.parse().ok())
            .chain(CODES.into_iter().filter(|_| range == CELSIUS))
            .collect();
        let value = |row: Row| {
            let cell = row.text(column).unwrap_or_default();
            if missing.iter().any(|code| code.eq_ignore_ascii_case(cell)) {
                return Ok(f64::NAN);
            }
            let declare = || format!("If it stands for no value, set {} = {cell:?}", field.path());
            let figure = match row.figure(column)? {
                Some(figure) => figure,
                None if cell.ends_with('%') => row.required(column, range)?,
                None => return Err(row.refusal(column, format_args!("expected a number. {}", declare()))),
            };
            if codes.contains(&figure) {
                return Ok(f64::NAN);
            }
            let value = factor * figure / divisor + shift;
            if !ANY.holds(figure) || !range.holds(value) {
                let unit = if range == CELSIUS {
                    format!(" If it is not in °C, set {}.", self.section.key("unit").path())
                } else {
                    String::new()
                };
                return Err(row.refusal(
                    column,
                    format_args!(
                        "expected {}, once divided by {} ({divisor}).{unit} {}",
                        range.expected(Some(figure)),
                        divide_by.path(),
                        declare()
                    ),
                ));
            }
            if CODES[1..].contains(&figure) {
                self.table.warn(
                    self.table.file(),
                    format_args!("{column} holds {cell}, which is read as a figure. {}", declare()),
                );
            }
            Ok(value)
        };
        self.timeline.hourly_means(&self.table, (column, gaps != Gaps::Refuse), value)
    }

    /// Why an hour of the run has no value, and the key that would give it one.
    fn uncovered(&self, series: &Series, column: &str, hour: i64) -> Error {
        let (timeline, (first, last)) = (&self.timeline, self.timeline.span());
        let wanted = series.index(hour).map_or(self.start + hour, |index| first + index as i64);
        let (row, key) =
            (timeline.row_at(&self.table, wanted), |key: &str| self.section.key(key).path().to_owned());
        let (day, at) = (hour / HOURS as i64 + 1, timeline.label(wanted));
        if (first..=last).contains(&wanted) {
            let (before, after) = series.values.split_at((wanted - first) as usize);
            let has_value = |values: &[f64]| values.iter().any(|value| !value.is_nan());
            let advice =
                if has_value(before) && has_value(after) || series.repeats && has_value(&series.values) {
                    format!("fill it in, or set {} = \"interpolate\" or \"hold\"", key("gaps"))
                } else {
                    format!("fill it in: {} = \"interpolate\" needs a value on both sides", key("gaps"))
                };
            let code = row
                .figure(column)
                .ok()
                .flatten()
                .filter(|figure| CODES.contains(figure))
                .map_or(String::new(), |code| format!(" ({code} stands for no value)"));
            return row
                .error(format_args!("{column} has a gap at {at}{code}, on day {day} of the run; {advice}"));
        }
        let advice = match hour {
            0 if timeline.is_dated => format!(
                "set simulation.start, or set {} to the date in the file that stands for the run's first day",
                key("start")
            ),
            0 => "count the hours from 1".to_owned(),
            _ => format!("run fewer days, or set {} = true", key("repeat")),
        };
        row.error(format_args!(
            "{column} runs from {} to {}, and day {day} of the run needs {at}; {advice}",
            timeline.label(first),
            timeline.label(last)
        ))
    }
}

/// Lets each value stand until the next, and the last for `last_step` hours.
fn hold(values: &mut Vec<f64>, last_step: i64) {
    values.resize(values.len() + (last_step - 1).max(0) as usize, f64::NAN);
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
