//! Values for each interval, lined up with the run.

use crate::time::{Intervals, mean, resample};
use crate::units::{HOURS, Hourly, hourly};

/// Days on each side in the running mean that stands for the seasonal normal.
const NORMAL_REACH: i64 = 15;

#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// One for each interval of the file; NaN in a gap. The run meets no gap.
    pub(super) values: Vec<f64>,
    /// The run's shortest.
    pub(super) intervals: Intervals,
    /// The index of the run's first interval.
    pub(super) offset: i64,
    pub(super) repeats: bool,
    /// What was foreseen, where a file gives that too.
    pub(super) forecast: Option<Box<Self>>,
}

/// A figure that is constant or follows a series.
#[derive(Clone, Debug)]
pub(crate) enum Level {
    Constant(f64),
    Series(Series),
}

impl Level {
    /// Its value in each of a day's intervals. NaN on a day that its series does not reach, which is none of the run's.
    pub(crate) fn over(&self, day: u32, intervals: Intervals) -> Vec<f64> {
        match self {
            Self::Constant(value) => vec![*value; intervals.count()],
            Self::Series(series) => series.over(day, intervals),
        }
    }

    /// For a day that may be the one after the run, where the last day stands in for what a series lacks.
    pub(crate) fn over_or_day_before(&self, day: u32, intervals: Intervals) -> Vec<f64> {
        let values = self.over(day, intervals);
        if values.iter().any(|value| value.is_nan()) { self.over(day - 1, intervals) } else { values }
    }

    pub(crate) fn is_always(&self, value: f64) -> bool {
        matches!(*self, Self::Constant(own) if own == value)
    }

    /// Its mean in each hour of a day.
    pub(crate) fn day(&self, day: u32) -> Hourly<f64> {
        match self {
            Self::Constant(value) => [*value; HOURS],
            Self::Series(series) => series.day(day),
        }
    }
}

impl Series {
    /// The position in `values` of an interval of the run, counted from 0.
    pub(super) fn index(&self, interval: i64) -> Option<usize> {
        let (index, length) = (self.offset + interval, self.values.len() as i64);
        (self.repeats || (0..length).contains(&index)).then(|| index.rem_euclid(length) as usize)
    }

    fn in_interval(&self, day: i64, interval: usize) -> f64 {
        let of_run = (day - 1) * self.intervals.count() as i64 + interval as i64;
        self.index(of_run).map_or(f64::NAN, |index| self.values[index])
    }

    /// Its mean over an hour.
    fn at(&self, day: i64, hour: usize) -> f64 {
        if self.intervals == Intervals::HOURLY {
            return self.in_interval(day, hour);
        }
        mean(
            &self
                .intervals
                .in_hour(hour)
                .map(|interval| self.in_interval(day, interval))
                .collect::<Vec<f64>>(),
        )
    }

    /// Its values on a day, averaged over longer intervals than its own and held over shorter ones.
    pub(crate) fn over(&self, day: u32, intervals: Intervals) -> Vec<f64> {
        let own: Vec<f64> =
            (0..self.intervals.count()).map(|interval| self.in_interval(day.into(), interval)).collect();
        if intervals == self.intervals { own } else { resample(&own, self.intervals, intervals) }
    }

    /// Its mean in each hour of a day.
    pub(crate) fn day(&self, day: u32) -> Hourly<f64> {
        hourly(|hour| self.at(day.into(), hour))
    }

    /// Its forecast if it has one of its own, or else itself.
    pub(crate) fn foreseen(&self) -> &Self {
        self.forecast.as_deref().unwrap_or(self)
    }

    /// How many whole days it has from the run's first on, or before it repeats.
    pub(crate) fn days(&self) -> u32 {
        ((self.values.len() as i64 - if self.repeats { 0 } else { self.offset })
            / self.intervals.count() as i64) as u32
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
