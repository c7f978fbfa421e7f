//! A series that need not cover the run, and whose gaps stay gaps.

use super::coverage::Covered;
use super::{Quantity, SeriesFile};
use crate::error::{Error, Result};
use crate::scenario::input::timeline::resample::{Gaps, Grid};
use crate::scenario::input::timeline::{DAY, HOUR, MINUTE, duration};
use crate::scenario::series::Series;
use crate::time::Intervals;

impl SeriesFile<'_> {
    /// It is NaN in every interval that the file does not cover in whole.
    pub(in crate::scenario) fn column_with_gaps(&self, name: &str, quantity: Quantity) -> Result<Series> {
        self.read_once(name, quantity, || {
            let column = self.full_name(name);
            self.table.require(&[column])?;
            let conversion = self.conversion(column, quantity)?;
            let grid = Grid { minutes: self.intervals.minutes(), gaps: Gaps::Refuse, longest_gap: 0 };
            let resampled = self.values(column, quantity, &conversion, grid)?;
            let (start, interval) = (resampled.start, resampled.interval);
            let series = Series {
                values: resampled.values,
                intervals: self.intervals,
                offset: (self.run_start - start) / interval,
                repeats: false,
                forecast: None,
            };
            let in_run = (0..self.run_length / interval).filter_map(|position| series.index(position));
            let covered = Covered {
                span: (start, start + series.values.len() as i64 * interval),
                run_values: in_run.map(|index| series.values[index]).collect(),
                series,
                fills: Vec::new(),
                gaps: Gaps::Refuse,
                is_by_clock_hour: resampled.is_by_clock_hour,
            };
            if covered.run_values.iter().any(|value| !value.is_nan()) {
                let mut report = self.report(column, &conversion, &covered);
                report.gaps = super::report::GAPS_KEPT;
                self.reports.borrow_mut().push(report);
            } else {
                self.warn(column, "has no value within the run");
            }
            Ok(covered.series)
        })
    }

    /// The longest intervals that keep all the detail of the file.
    pub(in crate::scenario) fn own_intervals(&self) -> Result<Intervals> {
        if self.timeline.usual_step >= DAY {
            return Err(self.table.file().error(format_args!(
                "it has a value every {}; expected one for each hour, or for shorter intervals",
                duration(self.timeline.usual_step)
            )));
        }
        let shortest = self.timeline.step_range().0;
        let fits = |intervals: &Intervals| i64::from(intervals.minutes()) * MINUTE <= shortest;
        Ok(Intervals::ALL.into_iter().find(fits).unwrap_or(self.intervals))
    }

    pub(in crate::scenario) fn is_in_utc(&self) -> bool {
        self.timeline.zoning.name.as_deref() == Some("UTC")
    }

    /// The error for a file that has no value at any time of the run.
    pub(in crate::scenario) fn lack_of_overlap(&self) -> Error {
        let ((first, last), label) = (self.timeline.span(), |time: i64| self.timeline.label(time));
        self.section.key("file").error(format_args!(
            "does not overlap the run: {} goes from {} to {}, and has no value from {} to {}; change \
             simulation.start or simulation.days, or give the prices of those dates",
            self.table.file(),
            label(first * HOUR),
            label(last * HOUR),
            label(self.run_start),
            label(self.run_start + self.run_length - HOUR),
        ))
    }
}
