//! `[outlook]`: where the scenarios that portfolios plan on come from, and how many there are.

mod file;
mod forecast_rows;
mod forecasts;

use std::rc::Rc;

use super::Context;
use crate::error::Result;
use crate::scenario::input::dialect;
use crate::scenario::input::range::Whole;
use crate::scenario::input::section::Section;
use crate::scenario::input::table::{Expected, Table};
use crate::scenario::{MarketRules, OutlookMethod, OutlookSettings, OutlookSource, Owner, Scenario};
use crate::units::Market;

const KEYS: [&str; 6] =
    ["method", "forecasts", "scenarios", "history_days", "validation_scenarios", "look_ahead_hours"];
const MOST_HOURS_AHEAD: u32 = 168;
/// Reducing scenarios takes memory for each pair of them.
const MOST_SCENARIOS: u32 = 5000;
const USUAL_SCENARIOS: usize = 5;
const USUAL_HISTORY_DAYS: u32 = 14;
const USUAL_VALIDATION_SCENARIOS: u32 = 12;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    History,
    Model,
    Perfect,
}

const METHODS: [(&str, Method); 3] =
    [("history", Method::History), ("model", Method::Model), ("perfect", Method::Perfect)];

fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.key("outlook").section(&[&dialect::KEYS[..], &KEYS].concat())
}

/// Opens the file, if there is one, so that assets can name its profiles.
pub(super) fn open(root: &Section, context: &mut Context) -> Result<Option<Rc<Table>>> {
    let section = section(root)?;
    if !section.key("file").is_given() {
        return dialect::KEYS
            .iter()
            .try_for_each(|key| {
                section.key(key).unused(&section.key("file"), "without a file", &mut context.inputs)
            })
            .map(|()| None);
    }
    let table = context.inputs.table_in(&section, "file", Expected::Columns(&file::COLUMNS))?;
    table.require(&file::COLUMNS)?;
    let is_profile = |name: &&str| {
        !file::COLUMNS.iter().chain([&file::MINUTE]).any(|column| column.eq_ignore_ascii_case(name))
    };
    context.profiles.in_outlook = table.columns().filter(is_profile).map(str::to_owned).collect();
    Ok(Some(table))
}

pub(super) fn read(
    root: &Section,
    table: Option<&Table>,
    owners: &[Owner],
    rules: MarketRules,
    context: &mut Context,
) -> Result<OutlookSettings> {
    let (section, intervals) = (section(root)?, rules.intervals(Market::DayAhead));
    let scenarios = section.key("scenarios").optional(Whole(1, MOST_SCENARIOS))?.map(|count| count as usize);
    let (count, method) =
        (scenarios.unwrap_or(USUAL_SCENARIOS), section.key("method").or(&METHODS[..], Method::History)?);
    let mut refuse_beside = |switch: &str, reason: &str, keys: &[&str]| {
        keys.iter()
            .try_for_each(|key| section.key(key).unused(&section.key(switch), reason, &mut context.inputs))
    };
    let each_morning = |days: u32| OutlookSource::History { days: days as usize, scenarios: count };

    let (source, method) = if let Some(table) = table {
        refuse_beside("file", "beside a file", &["history_days", "method", "forecasts"])?;
        let outlook = file::read(table, owners, intervals, context)?;
        if scenarios.is_some() && outlook.futures.len() > MOST_SCENARIOS as usize {
            return Err(section.key("scenarios").error(format_args!(
                "can reduce at most {MOST_SCENARIOS} scenarios, and the file has {}",
                outlook.futures.len()
            )));
        }
        (OutlookSource::File(outlook.reduced(scenarios.unwrap_or(usize::MAX))), OutlookMethod::PastDays)
    } else if method == Method::Perfect {
        if !root.key("prices").is_given() {
            return Err(section.key("method").refusal(
                "that is only for a backtest on [prices]: in a market that clears, the day's prices depend on the bids",
            ));
        }
        refuse_beside("method", "with perfect foresight", &["history_days", "scenarios", "forecasts"])?;
        (each_morning(0), OutlookMethod::Perfect)
    } else if section.key("forecasts").is_given() {
        refuse_beside("forecasts", "beside forecasts", &["history_days", "method"])?;
        let days = forecasts::read(&section.key("forecasts"), intervals, context)?.into();
        (each_morning(0), OutlookMethod::Forecasts { days, scenarios })
    } else if method == Method::Model {
        refuse_beside("method", "with the model, which weights past days itself", &["history_days"])?;
        (each_morning(USUAL_HISTORY_DAYS), OutlookMethod::Model)
    } else {
        let usual = (2 * count as u32).clamp(USUAL_HISTORY_DAYS, MOST_SCENARIOS);
        let days = section.key("history_days").or(Whole(count as u32, MOST_SCENARIOS), usual)?;
        (each_morning(days), OutlookMethod::PastDays)
    };

    let validation = section.key("validation_scenarios");
    let validation_scenarios = validation.or(Whole(0, MOST_SCENARIOS), USUAL_VALIDATION_SCENARIOS)? as usize;
    if validation_scenarios == 1 {
        return Err(
            validation.refusal("expected 0 for no validation, or at least 2 so that it has a standard error")
        );
    }
    let look_ahead_hours = section.key("look_ahead_hours").or(Whole(0, MOST_HOURS_AHEAD), 0)? as usize;
    Ok(OutlookSettings { source, method, validation_scenarios, look_ahead_hours })
}

/// Warns of settings that the rest of the scenario leaves little to act on.
pub(super) fn check(root: &Section, scenario: &Scenario, context: &mut Context) -> Result<()> {
    let section = section(root)?;
    if scenario.owners.is_empty() {
        for field in ["method", "forecasts", "look_ahead_hours"]
            .map(|key| section.key(key))
            .iter()
            .filter(|field| field.is_given())
        {
            field.warn("has no effect without a [[vpp]] or an [[aggregator]]", &mut context.inputs);
        }
    } else if scenario.prices.as_ref().is_some_and(|prices| !prices.day_ahead.covers(0)) {
        let basis = match (&scenario.planning.outlook, &scenario.planning.method) {
            (OutlookSource::History { .. }, OutlookMethod::PastDays) => {
                "on its own prices, which nobody could have known"
            }
            (_, OutlookMethod::Model) => "on prices of 0",
            _ => return Ok(()),
        };
        let message = format!(
            "has no day before the run's first, so portfolios plan day 1 {basis}; start a day later to avoid that"
        );
        root.key("prices").warn(message, &mut context.inputs);
    }
    Ok(())
}
