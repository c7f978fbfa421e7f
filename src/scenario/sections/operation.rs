//! The columns of a unit that commitment and reserve need: its limits, and its state at the start.

use super::unit_keys::UnitKeys;
use crate::error::Result;
use crate::market::commitment::plant::{Limits, State};
use crate::scenario::Unit;
use crate::scenario::input::range::{NOT_NEGATIVE, Range, Whole};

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

/// What the keys leave out stays as it was.
pub(super) fn fill(unit: &mut Unit, keys: &impl UnitKeys) -> Result<()> {
    if let Some(key) = COLUMNS.iter().find(|key| keys.has(key)).filter(|_| unit.min_mw < 0.0) {
        return Err(
            keys.refusal(key, "a unit with a negative min_mw is never committed and holds no reserve")
        );
    }
    let old = unit.rules;
    let hours = |key: &str, old: u32| Ok(keys.whole(key, Whole(0, u32::MAX))?.map_or(old, |own| own.max(1)));
    let mw = |key: &str, range: Range, old: f64| Ok(keys.limit(key, range)?.unwrap_or(old));
    let times = (hours("min_up_hours", old.min_up_hours)?, hours("min_down_hours", old.min_down_hours)?);
    let has_new_times = times != (old.min_up_hours, old.min_down_hours);
    let running = Range::at_least(unit.min_mw.max(0.0));
    let usual_reserve =
        if keys.has("profile") && old.reserve_mw.is_infinite() { 0.0 } else { old.reserve_mw };
    unit.rules = Limits {
        min_mw: 0.0,
        ramp_up_mw: mw("ramp_up_mw", NOT_NEGATIVE.above_min(), old.ramp_up_mw)?,
        ramp_down_mw: mw("ramp_down_mw", NOT_NEGATIVE.above_min(), old.ramp_down_mw)?,
        start_mw: mw("start_mw", running, old.start_mw)?,
        stop_mw: mw("stop_mw", running, old.stop_mw)?,
        min_up_hours: times.0,
        min_down_hours: times.1,
        must_run: keys.flag("must_run")?.unwrap_or(old.must_run),
        quick_start: keys.flag("quick_start")?.unwrap_or(if has_new_times {
            times == (1, 1)
        } else {
            old.quick_start
        }),
        reserve_mw: keys.number("reserve_mw", NOT_NEGATIVE)?.unwrap_or(usual_reserve),
    };
    if unit.rules.start_mw.min(unit.rules.stop_mw) < unit.min_mw {
        return Err(keys.refusal("min_mw", "expected at most start_mw and stop_mw"));
    }

    let mw = keys.number("initial_mw", NOT_NEGATIVE)?;
    if let Some(on) = keys.flag("initial_on")?.or(mw.map(|mw| mw > 0.0)) {
        unit.initial = State { on, mw: mw.or((!on).then_some(0.0)), ..unit.initial };
    }
    unit.initial.hours = keys.whole("initial_hours", Whole(1, u32::MAX))?.unwrap_or(unit.initial.hours);
    unit.initial
        .contradiction(&unit.limits(), unit.max_mw)
        .map_or(Ok(()), |fault| Err(keys.error(format_args!("{} {fault}", unit.name))))
}
