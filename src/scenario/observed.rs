//! Real prices to compare a run with, and the keys to fit to them.

use std::fmt;
use std::str::FromStr;

use jiff::civil::Date;

use super::Calendar;
use super::series::Series;
use crate::results::{ObservedRow, PriceRow};
use crate::time::{Intervals, mean};
use crate::units::Market;

/// Day-ahead prices as they really were. Nothing in a run depends on them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observed {
    /// Each with the number of its bus, or with none for the mean over all buses. They may have gaps.
    pub(super) prices: Vec<(Option<u32>, Series)>,
    /// Prices are compared over the longer of the market's intervals and the file's.
    pub(super) intervals: Intervals,
}

impl Observed {
    /// How many prices it has on a day.
    pub(crate) fn count_on(&self, day: u32) -> usize {
        let values = self.prices.iter().flat_map(|(_, series)| series.over(day, self.intervals));
        values.filter(|price| !price.is_nan()).count()
    }

    /// Each price of a day beside the simulated one, in the order of time.
    pub(crate) fn compare(&self, day: u32, simulated: &[PriceRow]) -> Vec<ObservedRow> {
        let observed: Vec<_> =
            self.prices.iter().map(|(bus, series)| (*bus, series.over(day, self.intervals))).collect();
        if observed.is_empty() {
            return Vec::new();
        }
        let day_ahead: Vec<&PriceRow> =
            simulated.iter().filter(|row| row.market == Market::DayAhead).collect();
        let mut rows = Vec::new();
        let rows_per_interval = (day_ahead.len() / self.intervals.count()).max(1);
        for (interval, simulated) in day_ahead.chunks(rows_per_interval).enumerate() {
            for (bus, prices) in observed.iter().filter(|(_, prices)| !prices[interval].is_nan()) {
                let at_bus = simulated.iter().filter(|row| bus.is_none_or(|number| number == row.bus));
                rows.push(ObservedRow {
                    day,
                    hour: simulated[0].hour,
                    time: simulated[0].time.clone(),
                    bus: *bus,
                    simulated: mean(&at_bus.map(|row| row.lmp).collect::<Vec<_>>()),
                    observed: prices[interval],
                    minutes: self.intervals.minutes(),
                });
            }
        }
        rows
    }
}

/// What `[calibrate]` or the options of the command ask for.
#[derive(Clone, Debug, Default)]
pub(crate) struct CalibrationPlan {
    pub fit: Vec<FitRange>,
    /// The dates that are kept out of the fit.
    pub test: Vec<DateRange>,
    /// The most runs that the search may make.
    pub evaluations: Option<u32>,
    /// The seed of the search, which is not that of the runs.
    pub seed: Option<u64>,
    /// The size of the search's first steps, as a share of each key's range.
    pub step: Option<f64>,
}

/// A dotted key, and the values that it may be given.
#[derive(Clone, Debug)]
pub(crate) struct FitRange {
    pub key: String,
    pub low: f64,
    pub high: f64,
}

impl FitRange {
    pub(crate) fn new(key: &str, low: f64, high: f64) -> Result<Self, String> {
        let key = key.trim().to_owned();
        if !(high - low).is_finite() {
            return Err(format!("the range of {key} is {low}..{high}; expected two finite numbers"));
        }
        if low >= high {
            return Err(format!(
                "the range of {key}, {low}..{high}, is empty; expected a low end below the high end"
            ));
        }
        Ok(Self { key, low, high })
    }
}

impl FromStr for FitRange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = || {
            let (key, range) = text.rsplit_once('=')?;
            // In 0...5 the third dot could belong to either number.
            let (low, high) = range.split_once("..").filter(|_| !range.contains("..."))?;
            Some((key, low.trim().parse().ok()?, high.trim().parse().ok()?))
        };
        let (key, low, high) = parts().ok_or("expected KEY=LOW..HIGH, such as bidding.level=0..0.5")?;
        Self::new(key, low, high)
    }
}

/// Whole days, with both ends included.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DateRange {
    first: Date,
    last: Date,
}

impl DateRange {
    /// Whether it holds a day of the run, counted from 1.
    pub(crate) fn holds(self, day: u32, calendar: Calendar) -> bool {
        (self.first..=self.last).contains(&calendar.date(day))
    }
}

impl FromStr for DateRange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let date = |text: &str| Date::strptime("%Y-%m-%d", text.trim()).ok();
        let dates = text.split_once("..").and_then(|(first, last)| date(first).zip(date(last)));
        let (first, last) = dates.ok_or("expected two dates as FROM..TO, such as 2019-09-01..2019-09-30")?;
        if first > last {
            return Err(format!("the range is empty, because {last} comes before {first}"));
        }
        Ok(Self { first, last })
    }
}

impl fmt::Display for DateRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.first, self.last)
    }
}
