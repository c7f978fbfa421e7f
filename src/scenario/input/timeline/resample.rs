//! A column's values on a grid of equal intervals: averaged by time over a longer interval, and held over a shorter one.

use super::{HOUR, MINUTE, Timeline, start_of_hour};
use crate::error::Result;
use crate::scenario::input::table::{Row, Table};

/// Cells that stand for no value in any file.
const NO_VALUE: [&str; 4] = ["-", "nan", "null", "na"];

/// What becomes of a time without a value.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gaps {
    /// Its interval has no value.
    Refuse,
    /// The rest of its interval stands for it. [`Resampled::interpolate`] fills the intervals that have no value at all.
    Interpolate,
    /// The last value stands until the next.
    Hold,
}

#[derive(Clone, Copy)]
pub(crate) struct Grid {
    /// The length of an interval. It divides an hour.
    pub minutes: u32,
    pub gaps: Gaps,
    /// The longest gap that is filled, in seconds.
    pub longest_gap: i64,
}

/// A stretch of time without a value, in the timeline's seconds.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub start: i64,
    pub end: i64,
}

impl Gap {
    pub(crate) fn length(self) -> i64 {
        self.end - self.start
    }
}

pub(crate) struct Resampled {
    /// When the first interval begins, which is on the hour.
    pub start: i64,
    /// The length of an interval in seconds.
    pub interval: i64,
    /// NaN where there is none.
    pub values: Vec<f64>,
    /// All that the file lacks, whether filled or not.
    pub gaps: Vec<Gap>,
    /// Whether its rows were taken for the clock hours that they fall in.
    pub is_by_clock_hour: bool,
}

/// A value, and the time that it stands for.
#[derive(Clone, Copy)]
struct Sample {
    start: i64,
    end: i64,
    value: f64,
}

impl Timeline {
    /// One value for each hour of its span, or NaN for a gap. With `takes_part`, the rest of an hour stands for a step that it lacks.
    pub(crate) fn hourly_means(
        &self,
        table: &Table,
        (column, takes_part): (&str, bool),
        value: impl Fn(Row) -> Result<f64>,
    ) -> Result<Vec<f64>> {
        let gaps = if takes_part { Gaps::Interpolate } else { Gaps::Refuse };
        Ok(self
            .resample(table, column, Grid { minutes: 60, gaps, longest_gap: 0 }, |row, _| value(row))?
            .values)
    }

    /// `value` reads a row's cell, given the hours that the row lasts. An empty cell and a NaN from `value` are gaps.
    pub(crate) fn resample<'a>(
        &self,
        table: &'a Table,
        column: &str,
        grid: Grid,
        mut value: impl FnMut(Row<'a>, f64) -> Result<f64>,
    ) -> Result<Resampled> {
        let mut read = |index: usize, length: i64| match table.row(index).text(column) {
            Some(cell) if !NO_VALUE.iter().any(|word| word.eq_ignore_ascii_case(cell)) => {
                value(table.row(index), length as f64 / HOUR as f64)
            }
            _ => Ok(f64::NAN),
        };
        let has_value = |&&index: &&usize| read(index, self.usual_step).is_ok_and(|value| !value.is_nan());
        if let Some(&index) = self.skipped.iter().find(has_value) {
            return Err(table.row(index).error("the clocks skip that time in this timezone"));
        }
        let mut samples = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let value = read(step.row, step.length)?;
            samples.extend((!value.is_nan()).then_some(Sample {
                start: step.start,
                end: step.start + step.length,
                value,
            }));
        }

        let holds = grid.gaps == Gaps::Hold;
        let is_by_clock_hour =
            table.conventions.is_observed || (self.is_off_the_hour && self.usual_step >= HOUR && !holds);
        let (first, last) = self.span();
        let extra_hours = if holds { (self.last_step() - 1).max(0) } else { 0 };
        let (start, end) = (first * HOUR, (last + 1 + extra_hours) * HOUR);
        if is_by_clock_hour {
            samples = by_clock_hour(&samples, self.usual_step > HOUR);
        } else if let Some(sample) = samples.first_mut().filter(|sample| sample.start == self.steps[0].start)
        {
            // No row is missing before one that is merely off the grid, such as the first of 00:07, 00:22 and so on.
            if self.is_irregular || sample.start - start < (sample.end - sample.start).min(HOUR) {
                sample.start = start;
            }
        }
        if let Some(sample) = samples
            .last_mut()
            .filter(|sample| holds && sample.start == self.steps[self.steps.len() - 1].start)
        {
            // The last value stands as long as the one before it did.
            sample.end = if self.usual_step >= HOUR { end } else { sample.end };
        }
        let gaps = gaps_between(&samples, start, end);
        let next_starts: Vec<i64> = samples.iter().skip(1).map(|sample| sample.start).chain([end]).collect();
        for (sample, next) in samples.iter_mut().zip(next_starts) {
            sample.end = match grid.gaps {
                Gaps::Hold if next - sample.end <= grid.longest_gap => next,
                // Only the key says that a daily value holds all day, and is not a reading of one hour.
                Gaps::Refuse | Gaps::Interpolate if self.usual_step > HOUR => next.min(sample.start + HOUR),
                _ => sample.end.min(next),
            };
        }
        let interval = i64::from(grid.minutes) * MINUTE;
        let values = means(&samples, (start, end), interval, grid.gaps == Gaps::Refuse);
        Ok(Resampled { start, interval, values, gaps, is_by_clock_hour })
    }
}

/// The mean of each clock hour's reports, standing for that hour.
fn by_clock_hour(reports: &[Sample], has_long_steps: bool) -> Vec<Sample> {
    let hour = |reports: &[Sample]| {
        let (start, last) = (start_of_hour(reports[0].start), reports[reports.len() - 1]);
        Sample {
            start,
            end: if has_long_steps { start_of_hour(last.end).max(start + HOUR) } else { start + HOUR },
            value: reports.iter().map(|report| report.value).sum::<f64>() / reports.len() as f64,
        }
    };
    reports.chunk_by(|one, next| start_of_hour(one.start) == start_of_hour(next.start)).map(hour).collect()
}

fn gaps_between(samples: &[Sample], start: i64, end: i64) -> Vec<Gap> {
    let ends = [start].into_iter().chain(samples.iter().map(|sample| sample.end));
    let starts = samples.iter().map(|sample| sample.start).chain([end]);
    ends.zip(starts).map(|(start, end)| Gap { start, end }).filter(|gap| gap.length() > 0).collect()
}

/// Each interval's mean, weighted by time. The samples are in order and do not overlap.
fn means(samples: &[Sample], (start, end): (i64, i64), interval: i64, needs_whole: bool) -> Vec<f64> {
    #[derive(Clone, Copy, Default)]
    struct Sum {
        /// Weights are multiples of the first one's seconds, so that equal steps give their plain mean to the last bit.
        unit: i64,
        seconds: i64,
        weighted: f64,
    }
    let mut sums = vec![Sum::default(); ((end - start) / interval) as usize];
    for sample in samples {
        let mut from = sample.start;
        while from < sample.end {
            let index = (from - start) / interval;
            let to = sample.end.min(start + (index + 1) * interval);
            let sum = &mut sums[index as usize];
            sum.unit = if sum.unit == 0 { to - from } else { sum.unit };
            sum.weighted += sample.value * ((to - from) as f64 / sum.unit as f64);
            sum.seconds += to - from;
            from = to;
        }
    }
    let mean = |sum: Sum| match sum.seconds {
        seconds if seconds == 0 || (needs_whole && seconds < interval) => f64::NAN,
        seconds => sum.weighted / (seconds as f64 / sum.unit as f64),
    };
    sums.into_iter().map(mean).collect()
}

impl Resampled {
    /// The positions of the intervals that a gap touches.
    pub(crate) fn intervals_of(&self, gap: Gap) -> std::ops::Range<usize> {
        let position = |second: i64| ((second - self.start) / self.interval) as usize;
        position(gap.start)..position(gap.end - 1) + 1
    }

    /// Draws a straight line across each gap that has a value on both sides and is no longer than `longest_gap`.
    /// If the series `wraps`, its first value follows its last.
    pub(crate) fn interpolate(&mut self, longest_gap: i64, wraps: bool) {
        let length = self.values.len();
        let mut gap_lengths = vec![0; length];
        for &gap in &self.gaps {
            let intervals = self.intervals_of(gap);
            gap_lengths[intervals].fill(gap.length());
        }
        let mut known: Vec<usize> = (0..length).filter(|&index| !self.values[index].is_nan()).collect();
        if let Some(&first) = known.first().filter(|_| wraps) {
            known.push(first + length);
        }
        for pair in known.windows(2) {
            let between = pair[0] + 1..pair[1];
            if between.clone().any(|index| gap_lengths[index % length] > longest_gap) {
                continue;
            }
            let (from, to) = (self.values[pair[0]], self.values[pair[1] % length]);
            for index in between {
                self.values[index % length] =
                    from + (to - from) * (index - pair[0]) as f64 / (pair[1] - pair[0]) as f64;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Place;
    use crate::scenario::input::range::ANY;
    use crate::scenario::input::table::{Dialect, Expected};
    use crate::scenario::input::timeline::Rules;

    /// Values that are so many minutes apart, on intervals of another length.
    fn resampled(step: usize, values: &[f64], minutes: u32) -> Vec<f64> {
        let row = |(index, value)| {
            format!("2024-01-01 {:02}:{:02},{value}\n", index * step / 60, index * step % 60)
        };
        let text = format!("time,value\n{}", values.iter().enumerate().map(row).collect::<String>());
        let table =
            Table::read(text.as_bytes(), Place::new("series"), Dialect::default(), Expected::Series(None))
                .unwrap();
        let (timeline, grid) = (
            Timeline::read(&table, &Rules::default()).unwrap(),
            Grid { minutes, gaps: Gaps::Refuse, longest_gap: 0 },
        );
        timeline.resample(&table, "value", grid, |row, _| row.required("value", ANY)).unwrap().values
    }

    #[test]
    fn a_series_is_averaged_to_a_longer_interval_and_held_over_a_shorter_one() {
        assert_eq!(resampled(15, &[1.0, 3.0, 5.0, 9.0], 30), [2.0, 7.0]);
        assert_eq!(resampled(60, &[1.0, 3.0], 30), [1.0, 1.0, 3.0, 3.0]);
        assert_eq!(resampled(30, &[1.0, 3.0], 5), [[1.0; 6], [3.0; 6]].concat());
        // The second quarter-hour has 5 minutes of the first value and 10 of the second.
        assert_eq!(resampled(20, &[3.0, 6.0, 12.0], 15), [3.0, 5.0, 8.0, 12.0]);
    }
}
