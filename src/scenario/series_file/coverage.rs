//! Whether a series covers the run: the gaps that are filled, its repetition, and the errors for what is left.

use super::SeriesFile;
use super::report::Fill;
use super::values::WEATHER_CODES;
use crate::error::{Error, Result, listing};
use crate::scenario::input::range::Range;
use crate::scenario::input::section::{FLAG, Section};
use crate::scenario::input::timeline::resample::{Gap, Gaps, Grid, Resampled};
use crate::scenario::input::timeline::{DAY, HOUR, duration};
use crate::scenario::series::Series;

/// A station that is down over a weekend can be bridged. A longer straight line is no longer like the series.
const USUAL_LONGEST_GAP: i64 = 72 * HOUR;
/// In a series of days or months, so many missing steps are bridged.
const USUAL_MISSING_STEPS: i64 = 3;
const MOST_FILLS_LISTED: usize = 5;

/// A series with a value in every interval of the run.
pub(super) struct Covered {
    pub series: Series,
    /// When its first interval begins and its last ends.
    pub span: (i64, i64),
    /// One for each interval of the run.
    pub run_values: Vec<f64>,
    /// The gaps that the run meets.
    pub fills: Vec<Fill>,
    pub gaps: Gaps,
    pub is_by_clock_hour: bool,
}

pub(super) fn read_gaps(section: &Section) -> Result<Gaps> {
    let choices = [("error", Gaps::Refuse), ("interpolate", Gaps::Interpolate), ("hold", Gaps::Hold)];
    section.key("gaps").or(&choices[..], Gaps::Refuse)
}

impl SeriesFile<'_> {
    pub(super) fn grid(&self) -> Result<Grid> {
        let gaps = read_gaps(self.section)?;
        let longest_gap = match self.section.key("max_gap_hours").optional(Range::at_least(0.0))? {
            Some(hours) => (hours * HOUR as f64) as i64,
            // A list of the days on which a price changed has no usual distance between them.
            None if gaps == Gaps::Hold => i64::MAX,
            None => USUAL_LONGEST_GAP.max(USUAL_MISSING_STEPS * self.timeline.step_range().1),
        };
        Ok(Grid { minutes: self.intervals.minutes(), gaps, longest_gap })
    }

    pub(super) fn cover_run(&self, column: &str, mut resampled: Resampled, grid: Grid) -> Result<Covered> {
        let (start, interval) = (resampled.start, resampled.interval);
        let (length, repeat) = (resampled.values.len() as i64 * interval, self.section.key("repeat"));
        let repeats = repeat.or(FLAG, [DAY, 7 * DAY].contains(&length))?;
        if repeats && length % DAY != 0 {
            return Err(repeat.error(format_args!(
                "needs whole days, and {} has {} hours",
                self.table.file(),
                length / HOUR
            )));
        }
        if grid.gaps == Gaps::Interpolate {
            resampled.interpolate(grid.longest_gap, repeats);
        }
        let offset = (self.run_start - start) / interval;
        let series = Series {
            values: resampled.values.clone(),
            intervals: self.intervals,
            offset,
            repeats,
            forecast: None,
        };
        let (mut run_values, mut is_used) = (Vec::new(), vec![false; series.values.len()]);
        for position in 0..self.run_length / interval {
            let index = series.index(position);
            let day = position * interval / DAY + 1;
            match index {
                None => {
                    return Err(self.outside(
                        column,
                        (start, start + length - interval),
                        position * interval,
                    ));
                }
                Some(index) if series.values[index].is_nan() => {
                    return Err(self.unfilled(column, &resampled, grid, index, day));
                }
                Some(index) => {
                    run_values.push(series.values[index]);
                    is_used[index] = true;
                }
            }
        }
        let is_met = |gap: &&Gap| is_used[resampled.intervals_of(**gap)].contains(&true);
        let met: Vec<Gap> = resampled.gaps.iter().filter(is_met).copied().collect();
        if let Some(&gap) = met.iter().find(|gap| gap.length() > grid.longest_gap) {
            return Err(self.too_long(column, gap, grid));
        }
        self.warn_of_fills(column, &met, grid.gaps, resampled.is_by_clock_hour);
        let is_inside = start <= self.run_start && self.run_start + self.run_length <= start + length;
        if self.timeline.is_dated && !is_inside && !repeat.is_given() {
            let (first, last) = (self.timeline.label(start), self.timeline.label(start + length - interval));
            self.warn(column, format_args!(
                "runs from {first} to {last}, and is repeated for the rest of the run; if that is meant, set {} = true",
                repeat.path()
            ));
        }
        let fill = |gap: &Gap| Fill {
            from: self.timeline.label(gap.start),
            hours: gap.length() as f64 / HOUR as f64,
        };
        Ok(Covered {
            series,
            span: (start, start + length),
            run_values,
            fills: met.iter().map(fill).collect(),
            gaps: grid.gaps,
            is_by_clock_hour: resampled.is_by_clock_hour,
        })
    }

    fn warn_of_fills(&self, column: &str, gaps: &[Gap], rule: Gaps, is_by_clock_hour: bool) {
        let timeline = &self.timeline;
        if timeline.is_irregular && !is_by_clock_hour && rule != Gaps::Hold {
            let (shortest, longest) = timeline.step_range();
            self.warn(
                column,
                format_args!(
                    "has uneven steps, from {} to {}; each value counts for as long as its step lasts",
                    duration(shortest),
                    duration(longest)
                ),
            );
        }
        if timeline.usual_step > HOUR && rule == Gaps::Interpolate {
            let step = duration(timeline.usual_step);
            self.warn(
                column,
                format_args!("has a value every {step}, and the gaps between them are interpolated"),
            );
        }
        let Some(first) = gaps.first() else { return };
        let each: Vec<String> = gaps
            .iter()
            .map(|gap| format!("{} from {}", duration(gap.length()), timeline.label(gap.start)))
            .collect();
        let count = match gaps.len() {
            1 => "a gap in the run, which is".to_owned(),
            count => format!(
                "{count} gaps in the run, of {} in all, which are",
                duration(gaps.iter().map(|gap| gap.length()).sum())
            ),
        };
        let how = if rule == Gaps::Hold { "filled with the value before" } else { "interpolated" };
        self.table.warn(
            &timeline.row_at(&self.table, first.start).place(),
            format_args!("{column} has {count} {how}: {}", listing(&each, MOST_FILLS_LISTED)),
        );
    }

    /// Why an interval of the file has no value, and the key that would give it one.
    fn unfilled(&self, column: &str, resampled: &Resampled, grid: Grid, index: usize, day: i64) -> Error {
        let (time, key) = (resampled.start + index as i64 * resampled.interval, self.key("gaps"));
        let gap = resampled.gaps.iter().copied().find(|&gap| resampled.intervals_of(gap).contains(&index));
        let step = self.timeline.usual_step;
        let advice = match (grid.gaps, gap) {
            (Gaps::Refuse, None) if step > HOUR => {
                format!("it has a value every {}, so set {key} = \"hold\" or \"interpolate\"", duration(step))
            }
            (Gaps::Refuse, _) => format!("fill it in, or set {key} = \"interpolate\" or \"hold\""),
            (_, Some(gap)) if gap.length() > grid.longest_gap => return self.too_long(column, gap, grid),
            (Gaps::Interpolate, _) => {
                format!("fill it in: {key} = \"interpolate\" needs a value on both sides")
            }
            (Gaps::Hold, _) => format!("fill it in: {key} = \"hold\" needs a value before it"),
        };
        let row = self.timeline.row_at(&self.table, gap.map_or(time, |gap| gap.start.max(time)));
        let code = (row.figure(column).ok().flatten())
            .filter(|figure| WEATHER_CODES.contains(figure))
            .map_or(String::new(), |code| format!(" ({code} stands for no value)"));
        let length = gap.map_or(String::new(), |gap| format!(", which lasts {}", duration(gap.length())));
        let at = self.timeline.label(time);
        row.error(format_args!("{column} has a gap at {at}{code}{length}, on day {day} of the run; {advice}"))
    }

    fn too_long(&self, column: &str, gap: Gap, grid: Grid) -> Error {
        self.timeline.row_at(&self.table, gap.start).error(format_args!(
            "{column} has a gap of {} from {}, and at most {} are filled; fill it in, or set {} = {}",
            duration(gap.length()),
            self.timeline.label(gap.start),
            duration(grid.longest_gap),
            self.key("max_gap_hours"),
            (gap.length() + HOUR - 1) / HOUR
        ))
    }

    /// The error for a time, so many seconds into the run, that lies before the file's first interval or after its last.
    fn outside(&self, column: &str, (first, last): (i64, i64), into_run: i64) -> Error {
        let (timeline, wanted) = (&self.timeline, self.run_start + into_run);
        let advice = match into_run {
            0 if timeline.is_dated => format!(
                "set simulation.start, or set {} to the date in the file that stands for the run's first day",
                self.key("start")
            ),
            0 => "count the hours from 1".to_owned(),
            _ => format!("run fewer days, or set {} = true", self.key("repeat")),
        };
        let clock = if timeline.zoning.standard.is_some() { " in the run's standard time" } else { "" };
        timeline.row_at(&self.table, wanted).error(format_args!(
            "{column} runs from {} to {}{clock}, and day {} of the run needs {}; {advice}",
            timeline.label(first),
            timeline.label(last),
            into_run / DAY + 1,
            timeline.label(wanted)
        ))
    }
}
