//! How long each row of a series lasts. A file may change its step, skip some steps, or have no regular step at all.

use super::{DAY, HOUR, TimedRow, start_of_hour};

/// Equal steps that go on for this long are a new resolution of the file, and not the result of missing rows.
const LASTING_CHANGE: i64 = 3 * HOUR;
/// Rows that are further apart than the longest month are separate values with a gap between them.
const LONGEST_STEP: i64 = 31 * DAY + HOUR;

/// The stretch of time that a row stands for, in seconds.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub row: usize,
    pub start: i64,
    pub length: i64,
}

/// The commonest time from one row to the next, and of several such the shortest.
pub(super) fn usual_step(seconds: impl Iterator<Item = i64> + Clone) -> Option<i64> {
    let mut steps: Vec<i64> = seconds
        .clone()
        .zip(seconds.skip(1))
        .map(|(before, after)| (after - before).abs())
        .filter(|&step| step > 0)
        .collect();
    steps.sort_unstable();
    steps.chunk_by(PartialEq::eq).rev().max_by_key(|same| same.len()).map(|same| same[0])
}

/// The steps of rows in the order of time, and whether they are irregular.
pub(super) fn measure(times: &[TimedRow], usual: i64, marks_ends: bool) -> (Vec<Step>, bool) {
    let mut seconds: Vec<i64> = times.iter().map(|time| time.1).collect();
    // Ends are starts when time runs backwards.
    if marks_ends {
        seconds = seconds.into_iter().rev().map(|second| -second).collect();
    }
    let (mut lengths, is_irregular) = lengths_from_starts(&seconds, usual);
    if marks_ends {
        lengths.reverse();
    }
    let step = |(&(row, second), length): (&TimedRow, i64)| Step {
        row,
        start: if marks_ends { second - length } else { second },
        length,
    };
    (times.iter().zip(lengths).map(step).collect(), is_irregular)
}

fn lengths_from_starts(starts: &[i64], usual: i64) -> (Vec<i64>, bool) {
    let spacings: Vec<i64> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    if usual > HOUR {
        let usual = if usual > LONGEST_STEP { HOUR } else { usual };
        // Months differ by up to three days in 28, and days by an hour when the clocks change.
        let length = |spacing: i64| if spacing <= usual + usual / 8 { spacing } else { usual };
        return (spacings.into_iter().map(length).chain([usual]).collect(), false);
    }
    let resolutions = resolutions(&spacings, usual);
    let pairs = || spacings.iter().zip(&resolutions);
    let is_regular = pairs().all(|(spacing, resolution)| spacing % resolution == 0)
        && 5 * pairs().filter(|(spacing, resolution)| spacing == resolution).count() >= 3 * spacings.len()
        || pairs().all(|(spacing, _)| spacing % HOUR == 0);
    if is_regular {
        return (resolutions, false);
    }
    // A value stands until the next, unless a whole clock hour passes without a row.
    let length = |(index, &start): (usize, &i64)| {
        let next = starts.get(index + 1).filter(|&&next| next < start_of_hour(start) + 2 * HOUR);
        next.map_or(start_of_hour(start) + HOUR, |&next| next) - start
    };
    (starts.iter().enumerate().map(length).collect(), true)
}

/// The file's resolution at each row, as when a market went from hours to quarter-hours.
fn resolutions(spacings: &[i64], usual: i64) -> Vec<i64> {
    let resolution = |run: &[i64]| {
        let is_lasting = run[0] <= HOUR && run[0] * run.len() as i64 >= LASTING_CHANGE;
        (run[0] == usual || is_lasting).then_some(run[0])
    };
    let runs = || spacings.chunk_by(PartialEq::eq);
    let mut current = runs().find_map(resolution).unwrap_or(usual);
    let mut resolutions = Vec::with_capacity(spacings.len() + 1);
    for run in runs() {
        current = resolution(run).unwrap_or(current);
        resolutions.extend(std::iter::repeat_n(current, run.len()));
    }
    resolutions.push(current);
    resolutions
}
