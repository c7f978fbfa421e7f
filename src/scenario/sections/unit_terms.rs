//! The columns of a unit for support, must-run output, maintenance and its fleet's markups.

use super::unit_keys::UnitKeys;
use crate::error::Result;
use crate::scenario::input::range::{ANY, NOT_NEGATIVE, Range, SHARE};
use crate::scenario::{Level, Unit};

pub(super) const COLUMNS: &[&str] = &[
    "premium",
    "tariff",
    "must_run_mw",
    "must_run_share",
    "heat_mw",
    "power_to_heat",
    "availability",
    "maintenance",
    "maintenance_peak_day",
    "base_markup",
    "scarcity_markup",
    "scarcity_exponent",
    "cycling_markup",
    "start_recovery",
];

pub(super) fn fill(unit: &mut Unit, keys: &impl UnitKeys) -> Result<()> {
    if let Some(key) = COLUMNS.iter().find(|key| keys.has(key)).filter(|_| unit.min_mw < 0.0) {
        return Err(keys.refusal(key, "it cannot go with a negative min_mw, which makes the unit a load too"));
    }
    let terms = &mut unit.terms;
    for (key, range, level) in [
        ("premium", NOT_NEGATIVE, &mut terms.premium),
        ("must_run_mw", NOT_NEGATIVE, &mut terms.must_run_mw),
        ("must_run_share", SHARE, &mut terms.must_run_share),
        ("availability", SHARE, &mut terms.availability),
    ] {
        keys.number(key, range)?.into_iter().for_each(|value| *level = Level::Constant(value));
    }
    for (key, range, figure) in [
        ("heat_mw", NOT_NEGATIVE, &mut terms.heat_mw),
        ("power_to_heat", NOT_NEGATIVE, &mut terms.power_to_heat),
        ("maintenance", SHARE, &mut terms.maintenance),
        ("maintenance_peak_day", Range::between(1.0, 366.0), &mut terms.maintenance_peak_day),
        ("base_markup", ANY, &mut terms.markup.base),
        ("scarcity_markup", NOT_NEGATIVE, &mut terms.markup.scarcity),
        ("scarcity_exponent", Range::between(0.0, 50.0).above_min(), &mut terms.markup.scarcity_exponent),
        ("cycling_markup", NOT_NEGATIVE, &mut terms.markup.cycling),
        ("start_recovery", NOT_NEGATIVE, &mut terms.start_recovery),
    ] {
        *figure = keys.number(key, range)?.unwrap_or(*figure);
    }
    terms.tariff = keys.number("tariff", NOT_NEGATIVE)?.or(terms.tariff);
    Ok(())
}
