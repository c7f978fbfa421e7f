//! The columns of a unit that commitment and reserve need: its limits, and its state at the start.

use crate::error::Result;
use crate::market::commitment::plant::{Limits, State};
use crate::scenario::Unit;
use crate::scenario::input::range::{NOT_NEGATIVE, Range, Whole};
use crate::scenario::input::table::Row;

pub(super) const COLUMNS: &[&str] = &[
    "min_up_hours",
    "min_down_hours",
    "ramp_up_mw",
    "ramp_down_mw",
    "start_mw",
    "stop_mw",
    "must_run",
    "quick_start",
    "reserve_mw",
    "initial_on",
    "initial_hours",
    "initial_mw",
];

pub(super) fn fill(unit: &mut Unit, row: Row) -> Result<()> {
    if let Some(column) =
        COLUMNS.iter().find(|column| row.text(column).is_some()).filter(|_| unit.min_mw < 0.0)
    {
        return Err(
            row.refusal(column, "a unit with a negative min_mw is never committed and holds no reserve")
        );
    }
    let hours = |column: &str, least: u32| {
        row.text(column).map(|_| row.whole(column, Whole(least, u32::MAX))).transpose()
    };
    let mw = |column: &str, range: Range| Ok(row.limit(column, range)?.unwrap_or(f64::INFINITY));
    let (min_up_hours, min_down_hours) =
        (hours("min_up_hours", 0)?.unwrap_or(1).max(1), hours("min_down_hours", 0)?.unwrap_or(1).max(1));
    let running = Range::at_least(unit.min_mw.max(0.0));
    unit.rules = Limits {
        min_mw: 0.0,
        ramp_up_mw: mw("ramp_up_mw", NOT_NEGATIVE.above_min())?,
        ramp_down_mw: mw("ramp_down_mw", NOT_NEGATIVE.above_min())?,
        start_mw: mw("start_mw", running)?,
        stop_mw: mw("stop_mw", running)?,
        min_up_hours,
        min_down_hours,
        must_run: row.flag("must_run")?.unwrap_or(false),
        quick_start: row.flag("quick_start")?.unwrap_or((min_up_hours, min_down_hours) == (1, 1)),
        reserve_mw: row.number("reserve_mw", NOT_NEGATIVE)?.unwrap_or(if unit.profile.is_some() {
            0.0
        } else {
            f64::INFINITY
        }),
    };

    let mw = row.number("initial_mw", NOT_NEGATIVE)?;
    let on = row.flag("initial_on")?.or(mw.map(|mw| mw > 0.0));
    unit.initial = State {
        on: on == Some(true),
        hours: hours("initial_hours", 1)?.unwrap_or(u32::MAX),
        mw: mw.or((on == Some(false)).then_some(0.0)),
        ..State::default()
    };
    unit.initial
        .contradiction(&unit.limits(), unit.max_mw)
        .map_or(Ok(()), |fault| Err(row.error(format_args!("{} {fault}", unit.name))))
}
