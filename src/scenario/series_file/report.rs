//! How each series was read, for `check` to show.

use std::cell::RefCell;
use std::rc::Rc;

use serde::Serialize;

use super::SeriesFile;
use super::coverage::Covered;
use super::units::Conversion;
use crate::scenario::input::timeline::resample::Gaps;
use crate::scenario::input::timeline::zone::offset_name;
use crate::scenario::input::timeline::{HOUR, MINUTE, duration};

/// The reports of all the series that a scenario has read so far.
pub(crate) type SeriesReports = Rc<RefCell<Vec<SeriesReport>>>;

/// In place of a rule for gaps, for a series that may have them.
pub(super) const GAPS_KEPT: &str = "kept";

/// Times are those of the run's clock, and values are in the model's units.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct SeriesReport {
    /// The scenario's key for it, such as `weather.temperature`.
    pub key: String,
    pub file: String,
    /// The publisher whose layout the file has.
    pub source: Option<&'static str>,
    pub column: String,
    pub unit: Option<String>,
    pub conversion: Option<String>,
    pub time_columns: Vec<String>,
    /// The file's clock, if anything is known of it.
    pub timezone: Option<String>,
    /// The standard time that it is read onto.
    pub read_onto: Option<String>,
    /// The commonest step, and all its steps in words.
    pub step_minutes: f64,
    pub step: String,
    /// When its first interval begins, and its last.
    pub first: String,
    pub last: String,
    pub repeats: bool,
    pub typical_year: bool,
    /// Over the run.
    #[serde(flatten)]
    pub run: Statistics,
    pub whole_file: Statistics,
    /// The value of the key `gaps`.
    pub gaps: &'static str,
    /// Each gap that the run meets.
    pub filled: Vec<Fill>,
}

impl SeriesReport {
    pub(crate) fn keeps_gaps(&self) -> bool {
        self.gaps == GAPS_KEPT
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Statistics {
    pub least: f64,
    pub mean: f64,
    pub greatest: f64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Fill {
    pub from: String,
    pub hours: f64,
}

impl Statistics {
    /// Gaps are left out.
    pub(super) fn of(values: &[f64]) -> Self {
        let known = || values.iter().copied().filter(|value| !value.is_nan());
        Self {
            least: known().fold(f64::INFINITY, f64::min),
            mean: known().sum::<f64>() / known().count() as f64,
            greatest: known().fold(f64::NEG_INFINITY, f64::max),
        }
    }
}

impl SeriesFile<'_> {
    pub(super) fn report(&self, column: &str, conversion: &Conversion, covered: &Covered) -> SeriesReport {
        let timeline = &self.timeline;
        SeriesReport {
            key: if self.is_forecast {
                self.key("forecast_file")
            } else {
                self.section.whole().path().to_owned()
            },
            file: self.table.file().to_string(),
            source: self.table.conventions.source,
            column: column.to_owned(),
            unit: conversion.unit.clone(),
            conversion: conversion.describe(),
            time_columns: timeline.time_columns.clone(),
            timezone: timeline.zoning.name.clone(),
            read_onto: timeline.zoning.standard.map(offset_name),
            step_minutes: timeline.usual_step as f64 / MINUTE as f64,
            step: self.steps_in_words(covered),
            first: timeline.label(covered.span.0),
            last: timeline.label(covered.span.1 - i64::from(self.intervals.minutes()) * MINUTE),
            repeats: covered.series.repeats,
            typical_year: timeline.is_typical_year,
            run: Statistics::of(&covered.run_values),
            whole_file: Statistics::of(&covered.series.values),
            gaps: match covered.gaps {
                Gaps::Refuse => "error",
                Gaps::Interpolate => "interpolate",
                Gaps::Hold => "hold",
            },
            filled: covered.fills.clone(),
        }
    }

    fn steps_in_words(&self, covered: &Covered) -> String {
        let timeline = &self.timeline;
        let (usual, (shortest, longest)) = (duration(timeline.usual_step), timeline.step_range());
        let steps = match covered.gaps {
            Gaps::Hold if timeline.usual_step > HOUR => format!("{usual}, held"),
            Gaps::Interpolate if timeline.usual_step > HOUR => format!("{usual}, interpolated"),
            _ if covered.is_by_clock_hour => format!("{usual}, each report taken for its clock hour"),
            _ if shortest == longest => usual,
            _ => format!("{} to {}, weighted by time", duration(shortest), duration(longest)),
        };
        if timeline.marks_ends { format!("{steps}, stamped at the end") } else { steps }
    }
}
