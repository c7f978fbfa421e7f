//! `outlook.file`: scenarios that hold for every day of the run.

use crate::bidding::outlook::{Future, Outlook};
use crate::error::Result;
use crate::scenario::Owner;
use crate::scenario::input::range::{ANY, SHARE, Whole, normalised};
use crate::scenario::input::table::{Row, Table};
use crate::scenario::sections::Context;
use crate::time::{Intervals, MINUTES_PER_HOUR, resample_day};
use crate::units::HOURS;

pub(super) const COLUMNS: [&str; 4] = ["scenario", "probability", "hour", "price"];
/// The minute of its hour at which a row starts, in a file with several rows for each hour.
pub(super) const MINUTE: &str = "minute";
const MOST_IN_A_FILE: usize = 20_000;

/// The file's values are held or averaged over `intervals`.
pub(super) fn read(
    table: &Table,
    owners: &[Owner],
    intervals: Intervals,
    context: &Context,
) -> Result<Outlook> {
    let profiles: Vec<&str> = context.profiles.names().collect();
    let mut is_used = vec![false; profiles.len()];
    for asset in owners.iter().flat_map(|owner| &owner.assets) {
        for profile in asset.profiles() {
            let name = profiles[profile.0];
            if !table.has(name) {
                return Err(table.error(format_args!(
                    "there is no column for the profile \"{name}\", which {} follows",
                    asset.name
                )));
            }
            is_used[profile.0] = true;
        }
    }

    let used = profiles.iter().zip(&is_used).filter(|(_, is_used)| **is_used).map(|(name, _)| *name);
    let read: Vec<&str> = COLUMNS.into_iter().chain([MINUTE]).chain(used).collect();
    table.warn_of_unread(&read, |column| unread_advice(column).to_owned());
    table.warn_of_lookalikes("scenario", "scenarios");

    let mut futures = Vec::new();
    for (_, rows) in Layout::of(table)?.rows_by_scenario(table.rows(), Some("scenario"), "")? {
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
    Ok(Outlook::new(intervals, futures))
}

fn unread_advice(column: &str) -> &'static str {
    if tells_day(column) {
        "an outlook has no days, so all its scenarios are pooled and hold for every day of the run; \
         outlook.forecasts takes a file with scenarios for each day"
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

/// How the rows of a table count the time of day.
pub(super) struct Layout<'a> {
    table: &'a Table,
    /// 0 or 1.
    first_hour: u32,
    intervals: Intervals,
}

impl<'a> Layout<'a> {
    pub(super) fn of(table: &'a Table) -> Result<Self> {
        let first_hour = u32::from(table.rows().all(|row| !matches!(row.figure("hour"), Ok(Some(0.0)))));
        Ok(Self { table, first_hour, intervals: intervals_of(table)? })
    }

    fn interval_of(&self, row: &Row) -> Result<usize> {
        let hour = row.whole("hour", Whole(self.first_hour, HOURS as u32 - 1 + self.first_hour))?;
        let start_minute = (hour - self.first_hour) * MINUTES_PER_HOUR + minute_of(row, self.table)?;
        Ok((start_minute / self.intervals.minutes()) as usize)
    }

    fn describe(&self, interval: usize) -> String {
        let hour = self.intervals.hour_of(interval) as u32 + self.first_hour;
        let minute = self.intervals.start_minute(interval) as u32 % MINUTES_PER_HOUR;
        if self.intervals == Intervals::HOURLY {
            format!("hour {hour}")
        } else {
            format!("hour {hour}, minute {minute}")
        }
    }

    /// Each scenario's name and its rows by interval, in the order in which the scenarios first appear.
    /// Without a column of names all rows are of one scenario. `day` names the rows' day in errors, if they have one.
    pub(super) fn rows_by_scenario(
        &self,
        rows: impl Iterator<Item = Row<'a>>,
        names: Option<&str>,
        day: &str,
    ) -> Result<Vec<(&'a str, Vec<Row<'a>>)>> {
        let (table, count) = (self.table, self.intervals.count());
        let subject = |name: &str| match names {
            Some(column) if day.is_empty() => format!("{column} \"{name}\""),
            Some(column) => format!("{column} \"{name}\" of {day}"),
            None => day.to_owned(),
        };
        let mut scenarios: Vec<(&str, Vec<Option<Row>>)> = Vec::new();
        for row in rows {
            let (name, interval) =
                (names.map_or(Ok(""), |column| row.name(column))?, self.interval_of(&row)?);
            let index = scenarios.iter().rposition(|(own, _)| *own == name).unwrap_or_else(|| {
                scenarios.push((name, vec![None; count]));
                scenarios.len() - 1
            });
            if index >= MOST_IN_A_FILE {
                return Err(
                    row.error(format_args!("this is one scenario too many; the limit is {MOST_IN_A_FILE}"))
                );
            }
            if let Some(first) = scenarios[index].1[interval].replace(row) {
                let unread = table.columns().find(|column| {
                    day.is_empty() && tells_day(column) && row.text(column) != first.text(column)
                });
                let note =
                    unread.map(|day| format!("; the column \"{day}\" is not read: {}", unread_advice(day)));
                return Err(row.error(format_args!(
                    "{} has {} already, on line {}{}",
                    subject(name),
                    self.describe(interval),
                    first.line,
                    note.unwrap_or_default()
                )));
            }
        }
        let whole_day = |(name, rows): (&'a str, Vec<Option<Row<'a>>>)| {
            let row_of = |(interval, row): (usize, Option<_>)| {
                row.ok_or_else(|| {
                    let (subject, time) = (subject(name), self.describe(interval));
                    table.file().error(format_args!("{subject} has no row for {time}; expected all {count}"))
                })
            };
            Ok((name, rows.into_iter().enumerate().map(row_of).collect::<Result<_>>()?))
        };
        scenarios.into_iter().map(whole_day).collect()
    }
}
