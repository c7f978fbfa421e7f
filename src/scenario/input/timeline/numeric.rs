//! Times that are written as plain numbers: `2024013113`, a spreadsheet's serial dates, and Unix times.

use jiff::SignedDuration;

use super::stamp::{self, Order, Stamp, TimeOfDay};
use super::{DAY, EPOCH, MINUTE};

/// Unix times from 1973 to 2103, in seconds.
const UNIX_TIMES: std::ops::Range<f64> = 1e8..4.2e9;
/// Serial dates from 1954 to 2119.
const SERIAL_DATES: std::ops::Range<f64> = 20_000.0..80_000.0;

/// How all the cells of a column are written. One cell cannot tell: `1801011600` is a Unix time, and an hour in 1801.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Notation {
    /// With separators, or as digits from the year down.
    Calendar,
    /// Days since the day that is this many after 1970.
    Serial(f64),
    /// So many ticks a second since 1970.
    Unix(f64),
}

fn number(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replace(',', ".").parse()).ok()
}

impl Notation {
    /// `None` if the cells are no times. Plain numbers are times only in a form that no quantity has, or under a header
    /// that `is_named` as a time.
    pub(super) fn of(cells: &[&str], is_named: bool, serial_epoch: f64) -> Option<Self> {
        /// Of the cells, so many must show that a column holds times.
        const FIRST_FEW: usize = 4;

        if cells.iter().take(FIRST_FEW).any(|cell| number(cell).is_none() && stamp::read(cell).is_some()) {
            return Some(Self::Calendar);
        }
        let first = cells.iter().take(FIRST_FEW).find_map(|cell| number(cell))?;
        let is_compact = |cell: &&&str| {
            (is_named || cell.len() >= 10)
                && cell.bytes().all(|byte| byte.is_ascii_digit())
                && stamp::read(cell).is_some_and(|stamp| stamp.date(false).is_some())
        };
        // A few bad cells are refused at their lines, and do not turn the column into something else.
        if 5 * cells.iter().filter(is_compact).count() >= 4 * cells.len() {
            return Some(Self::Calendar);
        }
        if is_named && SERIAL_DATES.contains(&first) {
            return Some(Self::Serial(serial_epoch));
        }
        let ticks = [1.0, 1e3, 1e6, 1e9].into_iter().find(|ticks| UNIX_TIMES.contains(&(first / ticks)))?;
        let is_whole_minute =
            |cell: &&str| number(cell).is_some_and(|number| (number / ticks).round() % 60.0 == 0.0);
        let looks_like_times =
            first > 1e9 && cells.iter().all(is_whole_minute) && cells.first() != cells.last();
        (is_named || looks_like_times).then_some(Self::Unix(ticks))
    }

    pub(super) fn read(self, cell: &str) -> Option<Stamp> {
        let (seconds, offset) = match self {
            Self::Calendar => return stamp::read(cell),
            Self::Serial(epoch) => {
                let days = number(cell).filter(|days| SERIAL_DATES.contains(days))? + epoch;
                // A serial date keeps its time only to about a second.
                ((days * (DAY / MINUTE) as f64).round() as i64 * MINUTE, None)
            }
            Self::Unix(ticks) => {
                let seconds = number(cell)
                    .map(|number| number / ticks)
                    .filter(|seconds| UNIX_TIMES.contains(seconds))?;
                (seconds.round() as i64, Some(0))
            }
        };
        let time = EPOCH.checked_add(SignedDuration::from_secs(seconds)).ok()?;
        let time_of_day = TimeOfDay { seconds: seconds.rem_euclid(DAY), offset, is_repeat: false };
        Some(Stamp {
            year: time.year(),
            parts: [time.month(), time.day()],
            order: Order::Plain,
            time: Some(time_of_day),
        })
    }
}
