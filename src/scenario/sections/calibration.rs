//! `[calibrate]`: the keys to fit, and how to search. Only the `calibrate` command acts on it.

use super::Context;
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::input::range::{ANY, SHARE, Whole};
use crate::scenario::input::section::{Field, SEED, Section, TEXT};
use crate::scenario::observed::{CalibrationPlan, DateRange, FitRange};

pub(super) const ROOT_KEYS: &[&str] = &["calibrate"];

pub(super) fn complete(root: &Section, scenario: &mut Scenario, _: &mut Context) -> Result<()> {
    let section = root.key("calibrate").section(&["fit", "test", "evaluations", "seed", "step"])?;
    let mut fit: Vec<FitRange> = Vec::new();
    for entry in section.key("fit").sections(&["key", "low", "high"])? {
        let range = read_range(&entry)?;
        if fit.iter().any(|earlier| earlier.key == range.key) {
            return Err(entry.key("key").refusal("that key is fitted twice; give it one range"));
        }
        fit.push(range);
    }
    scenario.calibration = CalibrationPlan {
        fit,
        test: section.key("test").items()?.iter().map(read_dates).collect::<Result<_>>()?,
        evaluations: section.key("evaluations").optional(Whole(1, u32::MAX))?,
        seed: section.key("seed").optional(SEED)?,
        step: section.key("step").optional(SHARE.above_min())?,
    };
    Ok(())
}

fn read_range(entry: &Section) -> Result<FitRange> {
    let (key, high) = (entry.key("key").required(TEXT)?, entry.key("high"));
    FitRange::new(&key, entry.key("low").required(ANY)?, high.required(ANY)?)
        .map_err(|fault| high.refusal(fault))
}

fn read_dates(field: &Field) -> Result<DateRange> {
    field.required(TEXT)?.parse().map_err(|fault: String| field.refusal(fault))
}
