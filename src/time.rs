//! The intervals into which a market divides the day, and series over them.
//!
//! Intervals are counted from 0 at midnight. The count runs on past the end of the day, so that a
//! look-ahead into tomorrow uses the same arithmetic.

use std::ops::{Mul, Range};

use crate::units::{HOURS, Hourly, Hours, hourly};

pub(crate) const MINUTES_PER_HOUR: u32 = 60;

/// A day divided into intervals of equal length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Intervals {
    minutes: u32,
}

impl Default for Intervals {
    fn default() -> Self {
        Self::HOURLY
    }
}

impl Intervals {
    pub(crate) const HOURLY: Self = Self { minutes: MINUTES_PER_HOUR };

    /// Every allowed division of the day, longest first. Each length is a multiple of the next, so
    /// a shorter interval always lies within one longer interval.
    pub(crate) const ALL: [Self; 4] =
        [Self::HOURLY, Self { minutes: 30 }, Self { minutes: 15 }, Self { minutes: 5 }];

    pub(crate) const MOST_IN_A_DAY: usize = Self::ALL[Self::ALL.len() - 1].count();

    /// `None` unless the length is 60, 30, 15 or 5 minutes.
    pub(crate) fn of_minutes(minutes: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|intervals| intervals.minutes == minutes)
    }

    /// The intervals of a series that covers one day.
    pub(crate) fn of_day<T>(day: &[T]) -> Self {
        Self { minutes: MINUTES_PER_HOUR / (day.len() / HOURS) as u32 }
    }

    /// The longest intervals within each of which a series that covers one day is constant.
    pub(crate) fn longest_constant<T>(day: &[T], is_same: impl Fn(&T, &T) -> bool) -> Self {
        let own = Self::of_day(day);
        let is_constant = |longer: &Self| {
            let mut parts = day.chunks(own.within(*longer, 0).len());
            parts.all(|part| part.iter().all(|value| is_same(value, &part[0])))
        };
        Self::ALL.into_iter().take_while(|&longer| longer != own).find(is_constant).unwrap_or(own)
    }

    pub(crate) fn shorter_of(self, other: Self) -> Self {
        Self { minutes: self.minutes.min(other.minutes) }
    }

    pub(crate) fn longer_of(self, other: Self) -> Self {
        Self { minutes: self.minutes.max(other.minutes) }
    }

    /// The number of intervals in a day.
    pub const fn count(self) -> usize {
        HOURS * self.per_hour()
    }

    /// The length of one interval in minutes.
    pub const fn minutes(self) -> u32 {
        self.minutes
    }

    /// The number of intervals in an hour.
    pub(crate) const fn per_hour(self) -> usize {
        (MINUTES_PER_HOUR / self.minutes) as usize
    }

    /// The length of one interval, which turns its power into its energy.
    pub fn length(self) -> Hours {
        Hours(f64::from(self.minutes) / f64::from(MINUTES_PER_HOUR))
    }

    /// The hour, counted from 0, in which an interval lies.
    pub const fn hour_of(self, interval: usize) -> usize {
        interval / self.per_hour()
    }

    /// The minutes from midnight to the start of an interval.
    pub(crate) const fn start_minute(self, interval: usize) -> usize {
        interval * self.minutes as usize
    }

    /// The intervals that make up an hour.
    pub(crate) fn in_hour(self, hour: usize) -> Range<usize> {
        self.within(Self::HOURLY, hour)
    }

    /// The intervals that make up one interval of a coarser day.
    pub(crate) fn within(self, coarser: Self, interval: usize) -> Range<usize> {
        coarser.containing(interval, self)..coarser.containing(interval + 1, self)
    }

    /// The interval of the `other` day in which this day's `interval` starts. If the other day is
    /// the coarser one, that interval holds all of this one.
    pub(crate) const fn containing(self, interval: usize, other: Self) -> usize {
        self.start_minute(interval) / other.minutes as usize
    }

    /// The fewest whole intervals that last at least this long.
    pub(crate) fn covering(self, duration: Hours) -> usize {
        /// A duration such as 25/60 hours is not exact in binary, and must not gain an interval by that.
        const ROUNDING: f64 = 1e-9;

        (duration.0 * self.per_hour() as f64 - ROUNDING).ceil() as usize
    }

    /// Names an interval in a message: "hour 3", or "the interval from 02:15".
    pub(crate) fn describe(self, interval: usize) -> String {
        let (hour, minute) =
            (self.hour_of(interval), self.start_minute(interval) % MINUTES_PER_HOUR as usize);
        if self == Self::HOURLY {
            format!("hour {}", hour + 1)
        } else {
            format!("the interval from {hour:02}:{minute:02}")
        }
    }
}

/// Repeats each value of a series over the intervals of `to`, which must be no longer than those of `from`.
pub(crate) fn hold<T: Clone>(series: &[T], from: Intervals, to: Intervals) -> Vec<T> {
    assert!(to.minutes <= from.minutes, "a series can only be held over shorter intervals");
    let repeats = (from.minutes / to.minutes) as usize;
    series.iter().flat_map(|value| std::iter::repeat_n(value, repeats)).cloned().collect()
}

/// Averages a series over the intervals of `to`, which must be no shorter than those of `from`.
/// Equal values average to exactly that value, so averaging undoes [`hold`] without rounding.
pub(crate) fn average<T>(series: &[T], from: Intervals, to: Intervals) -> Vec<T>
where
    T: Copy + PartialEq + std::iter::Sum + Mul<f64, Output = T>,
{
    assert!(to.minutes >= from.minutes, "a series can only be averaged over longer intervals");
    series.chunks((to.minutes / from.minutes) as usize).map(mean).collect()
}

/// Holds a series over shorter intervals, or averages it over longer ones.
pub(crate) fn resample<T>(series: &[T], from: Intervals, to: Intervals) -> Vec<T>
where
    T: Copy + PartialEq + std::iter::Sum + Mul<f64, Output = T>,
{
    if to.minutes <= from.minutes { hold(series, from, to) } else { average(series, from, to) }
}

/// Like [`resample`], for a series that covers one day.
pub(crate) fn resample_day(day: &[f64], to: Intervals) -> Vec<f64> {
    resample(day, Intervals::of_day(day), to)
}

/// The mean of some values. Equal values give exactly that value.
pub(crate) fn mean<T>(values: &[T]) -> T
where
    T: Copy + PartialEq + std::iter::Sum + Mul<f64, Output = T>,
{
    match values.iter().all(|value| *value == values[0]) {
        true => values[0],
        false => values.iter().copied().sum::<T>() * (1.0 / values.len() as f64),
    }
}

/// Each hour's mean of a series that covers one day, in intervals of any length.
pub(crate) fn hourly_means<T>(day: &[T]) -> Hourly<T>
where
    T: Copy + PartialEq + std::iter::Sum + Mul<f64, Output = T>,
{
    let per_hour = day.len() / HOURS;
    hourly(|hour| mean(&day[hour * per_hour..][..per_hour]))
}

/// Holds a series that covers one day over the intervals of `to`, which must be no longer than its own.
pub(crate) fn hold_day<T: Clone>(day: &[T], to: Intervals) -> Vec<T> {
    (0..to.count()).map(|interval| day[interval * day.len() / to.count()].clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::{Money, Mw, Mwh, Price};

    const QUARTERS: Intervals = Intervals { minutes: 15 };
    const FIVE_MINUTES: Intervals = Intervals { minutes: 5 };

    #[test]
    fn only_the_four_market_lengths_divide_a_day() {
        let counts =
            [60, 30, 15, 5, 20, 0].map(|minutes| Intervals::of_minutes(minutes).map(Intervals::count));
        assert_eq!(counts, [Some(24), Some(48), Some(96), Some(288), None, None]);
    }

    #[test]
    fn an_interval_is_found_in_its_hour_and_in_a_coarser_day() {
        // Interval 28 of five minutes starts at 02:20.
        assert_eq!((FIVE_MINUTES.hour_of(28), FIVE_MINUTES.containing(28, QUARTERS)), (2, 9));
        assert_eq!((FIVE_MINUTES.in_hour(2), FIVE_MINUTES.within(QUARTERS, 9)), (24..36, 27..30));
        assert_eq!(FIVE_MINUTES.describe(28), "the interval from 02:20");
        assert_eq!(Intervals::HOURLY.describe(2), "hour 3");
    }

    #[test]
    fn a_duration_is_rounded_up_to_whole_intervals() {
        assert_eq!([0.0, 0.25, 0.3, 2.0].map(|hours| QUARTERS.covering(Hours(hours))), [0, 1, 2, 8]);
        assert_eq!(FIVE_MINUTES.covering(Hours(25.0 / 60.0)), 5);
    }

    #[test]
    fn a_series_is_held_over_shorter_intervals_and_averaged_over_longer_ones() {
        assert_eq!(resample(&[1.0, 2.0], QUARTERS, FIVE_MINUTES), [1.0, 1.0, 1.0, 2.0, 2.0, 2.0]);
        assert_eq!(
            resample(&[10.0, 10.0, 50.0, 50.0].map(Price), QUARTERS, Intervals::HOURLY),
            [Price(30.0)]
        );
        let held = hold(&[0.1, 0.7], Intervals::HOURLY, FIVE_MINUTES);
        assert_eq!(average(&held, FIVE_MINUTES, Intervals::HOURLY), [0.1, 0.7]);
    }

    #[test]
    fn power_over_an_interval_is_energy_and_energy_at_a_price_is_money() {
        assert_eq!(Mw(8.0) * QUARTERS.length(), Mwh(2.0));
        assert_eq!(Mwh(2.0) * Price(50.0), Money(100.0));
    }
}
