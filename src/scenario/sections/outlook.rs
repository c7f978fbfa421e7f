//! `[outlook]`: how many scenarios to draw from history, or a file that gives them.

use std::rc::Rc;

use super::Context;
use crate::bidding::outlook::{Future, Outlook};
use crate::bidding::portfolio::asset::Kind;
use crate::error::Result;
use crate::scenario::input::dialect;
use crate::scenario::input::range::{ANY, SHARE, Whole, normalised};
use crate::scenario::input::section::Section;
use crate::scenario::input::table::{Expected, Row, Table};
use crate::scenario::{MarketRules, OutlookSource, Owner};
use crate::time::{Intervals, MINUTES_PER_HOUR, resample_day};
use crate::units::{HOURS, Market};

const COLUMNS: [&str; 4] = ["scenario", "probability", "hour", "price"];
/// The minute of its hour at which a row starts, in a file with several rows for each hour.
const MINUTE: &str = "minute";
/// Reducing scenarios takes memory for each pair of them.
const MOST_SCENARIOS: u32 = 5000;
const MOST_IN_A_FILE: usize = 20_000;

fn section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.key("outlook").section(&[&dialect::KEYS[..], &["scenarios", "history_days"]].concat())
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
    let table = context.inputs.table_in(&section, "file", Expected::Columns(&COLUMNS))?;
    table.require(&COLUMNS)?;
    let is_profile =
        |name: &&str| !COLUMNS.iter().chain([&MINUTE]).any(|column| column.eq_ignore_ascii_case(name));
    context.profiles.in_outlook = table.columns().filter(is_profile).map(str::to_owned).collect();
    Ok(Some(table))
}

pub(super) fn read(
    root: &Section,
    table: Option<&Table>,
    owners: &[Owner],
    rules: MarketRules,
    context: &mut Context,
) -> Result<OutlookSource> {
    let section = section(root)?;
    let scenarios = section.key("scenarios").optional(Whole(1, MOST_SCENARIOS))?.map(|count| count as usize);
    let history_days = section.key("history_days");
    let Some(table) = table else {
        let scenarios = scenarios.unwrap_or(5);
        let days = history_days
            .or(Whole(scenarios as u32, MOST_SCENARIOS), (2 * scenarios as u32).clamp(14, MOST_SCENARIOS))?;
        return Ok(OutlookSource::History { days: days as usize, scenarios });
    };
    history_days.unused(&section.key("file"), "beside a file", &mut context.inputs)?;
    let outlook = read_file(table, owners, rules.intervals(Market::DayAhead), context)?;
    if scenarios.is_some() && outlook.futures.len() > MOST_SCENARIOS as usize {
        return Err(section.key("scenarios").error(format_args!(
            "can reduce at most {MOST_SCENARIOS} scenarios, and the file has {}",
            outlook.futures.len()
        )));
    }
    Ok(OutlookSource::File(outlook.reduced(scenarios.unwrap_or(usize::MAX))))
}

/// The file's values are held or averaged over `intervals`.
fn read_file(table: &Table, owners: &[Owner], intervals: Intervals, context: &Context) -> Result<Outlook> {
    let profiles: Vec<&str> = context.profiles.names().collect();
    let mut is_used = vec![false; profiles.len()];
    for asset in owners.iter().flat_map(|owner| &owner.assets) {
        if let Kind::Renewable(plant) = &asset.kind {
            let name = profiles[plant.profile.0];
            if !table.has(name) {
                return Err(table.error(format_args!(
                    "there is no column for the profile \"{name}\", which {} follows",
                    asset.name
                )));
            }
            is_used[plant.profile.0] = true;
        }
    }

    let used = profiles.iter().zip(&is_used).filter(|(_, is_used)| **is_used).map(|(name, _)| *name);
    let read: Vec<&str> = COLUMNS.into_iter().chain([MINUTE]).chain(used).collect();
    table.warn_of_unread(&read, |column| unread_advice(column).to_owned());
    table.warn_of_lookalikes("scenario", "scenarios");

    let mut futures = Vec::new();
    for rows in rows_by_scenario(table)? {
        let column = |name: &str, range| -> Result<Vec<f64>> {
            rows.iter().map(|row| row.required(name, range)).collect()
        };
        let series = |name: &str, range| column(name, range).map(|day| resample_day(&day, intervals));
        let probabilities = column("probability", SHARE)?;
        if let Some(other) = probabilities.iter().position(|&probability| probability != probabilities[0]) {
            return Err(rows[other].refusal(
                "probability",
                format_args!(
                    "expected {}, as on line {} of the same scenario",
                    probabilities[0], rows[0].line
                ),
            ));
        }
        let prices = series("price", ANY)?;
        futures.push(Future {
            name: rows[0].name("scenario")?.to_owned(),
            probability: probabilities[0],
            prices: context
                .network
                .bus_ids()
                .filter(|&bus| owners.iter().flat_map(|owner| &owner.assets).any(|asset| asset.bus == bus))
                .map(|bus| (bus, prices.clone()))
                .collect(),
            profiles: profiles
                .iter()
                .zip(&is_used)
                .map(
                    |(name, &is_used)| {
                        if is_used { series(name, SHARE) } else { Ok(vec![0.0; intervals.count()]) }
                    },
                )
                .collect::<Result<_>>()?,
        });
    }
    let given: Vec<f64> = futures.iter().map(|future| future.probability).collect();
    let probabilities = normalised(&given)
        .map_err(|sum| table.error(format_args!("the scenarios' probabilities sum to {sum}; expected 1")))?;
    let futures = futures.into_iter().zip(probabilities).filter(|&(_, probability)| probability > 0.0);
    let futures = futures.map(|(future, probability)| Future { probability, ..future }).collect();
    Ok(Outlook { intervals, futures })
}

fn unread_advice(column: &str) -> &'static str {
    if tells_day(column) {
        "an outlook has no days, so all its scenarios are pooled and hold for every day of the run"
    } else {
        "expected only scenario, probability, hour, price, and the profiles that a portfolio's assets follow"
    }
}

fn tells_day(column: &str) -> bool {
    ["day", "date", "time", "month", "week"].iter().any(|word| column.to_lowercase().contains(word))
}

fn minute_of(row: &Row, table: &Table) -> Result<u32> {
    if table.has(MINUTE) { row.whole(MINUTE, Whole(0, MINUTES_PER_HOUR - 1)) } else { Ok(0) }
}

/// The longest intervals at whose starts all rows lie.
fn intervals_of(table: &Table) -> Result<Intervals> {
    table.rows().try_fold(Intervals::HOURLY, |shortest, row| {
        let minute = minute_of(&row, table)?;
        let own = Intervals::ALL.into_iter().find(|own| minute.is_multiple_of(own.minutes()));
        own.map(|own| own.shorter_of(shortest))
            .ok_or_else(|| row.refusal(MINUTE, "expected the start of an interval of 30, 15 or 5 minutes"))
    })
}

/// Each scenario's rows by interval, in the order in which the scenarios first appear.
fn rows_by_scenario(table: &Table) -> Result<Vec<Vec<Row<'_>>>> {
    let first_hour = u32::from(table.rows().all(|row| !matches!(row.figure("hour"), Ok(Some(0.0)))));
    let intervals = intervals_of(table)?;
    let describe = |interval: usize| {
        let hour = intervals.hour_of(interval) as u32 + first_hour;
        let minute = intervals.start_minute(interval) as u32 % MINUTES_PER_HOUR;
        if intervals == Intervals::HOURLY {
            format!("hour {hour}")
        } else {
            format!("hour {hour}, minute {minute}")
        }
    };
    let mut scenarios: Vec<(&str, Vec<Option<Row>>)> = Vec::new();
    for row in table.rows() {
        let (name, hour) =
            (row.name("scenario")?, row.whole("hour", Whole(first_hour, HOURS as u32 - 1 + first_hour))?);
        let index = scenarios.iter().rposition(|(own, _)| *own == name).unwrap_or_else(|| {
            scenarios.push((name, vec![None; intervals.count()]));
            scenarios.len() - 1
        });
        if index >= MOST_IN_A_FILE {
            return Err(
                row.error(format_args!("this is one scenario too many; the limit is {MOST_IN_A_FILE}"))
            );
        }
        let start_minute = (hour - first_hour) * MINUTES_PER_HOUR + minute_of(&row, table)?;
        let interval = (start_minute / intervals.minutes()) as usize;
        if let Some(first) = scenarios[index].1[interval].replace(row) {
            let day =
                table.columns().find(|column| tells_day(column) && row.text(column) != first.text(column));
            let note = day.map(|day| format!("; the column \"{day}\" is not read: {}", unread_advice(day)));
            return Err(row.error(format_args!(
                "scenario \"{name}\" has {} already, on line {}{}",
                describe(interval),
                first.line,
                note.unwrap_or_default()
            )));
        }
    }
    scenarios
        .into_iter()
        .map(|(name, rows)| {
            let row_of = |(interval, row): (usize, Option<_>)| {
                row.ok_or_else(|| {
                    table.file().error(format_args!(
                        "scenario \"{name}\" has no row for {}; expected all {}",
                        describe(interval),
                        intervals.count()
                    ))
                })
            };
            rows.into_iter().enumerate().map(row_of).collect()
        })
        .collect()
}

/// Refuses what cannot go with the rest of the scenario.
pub(super) fn check(_: &Section, _: &crate::scenario::Scenario, _: &mut Context) -> Result<()> {
    Ok(())
}
