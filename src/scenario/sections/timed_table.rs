//! A table with many rows for each time, as an order book and link limits are, placed on the run's clock.

use std::rc::Rc;

use super::Context;
use crate::error::Result;
use crate::scenario::input::dialect;
use crate::scenario::input::section::{Field, Section, TEXT};
use crate::scenario::input::table::{Expected, Table};
use crate::scenario::input::timeline::repeated::{RepeatedTimes, Start};
use crate::scenario::input::timeline::{DAY, HOUR, MINUTE, Rules, first_hour_of, time_label, zone};
use crate::time::Intervals;

pub(super) struct TimedTable {
    pub table: Rc<Table>,
    pub times: RepeatedTimes,
    /// When day 0 begins, which is the day before the run.
    origin: i64,
}

/// The keys that say how to read the file, and some more.
pub(super) fn section<'a>(field: &Field<'a>, more: &[&str]) -> Result<Section<'a>> {
    field.section(&[&dialect::KEYS[..], &["timezone", "date_order"], more].concat())
}

impl TimedTable {
    /// `field` is a path, or else it is `section`. The first `required` of the columns must be there.
    pub(super) fn open(
        (field, section): (&Field, Option<&Section>),
        (columns, required): (&[&str], usize),
        context: &mut Context,
    ) -> Result<Self> {
        let inputs = &mut context.inputs;
        let mut rules =
            Rules { standard: context.calendar.standard.or(inputs.standard()), ..Rules::default() };
        let table = match section {
            Some(section) => {
                let (name, orders) = (section.key("timezone"), [("day_first", true), ("month_first", false)]);
                let unknown = || name.refusal("expected a zone's name, such as \"Europe/Rome\" or \"UTC\"");
                rules.zone =
                    name.optional(TEXT)?.map(|name| zone::named(&name).ok_or_else(unknown)).transpose()?;
                rules.is_day_first = section.key("date_order").optional(&orders[..])?;
                inputs.table_in(section, "file", Expected::Columns(columns))?
            }
            None => {
                inputs.table_at(field, columns)?.ok_or_else(|| field.refusal("expected a file's path"))?
            }
        };
        table.allow(columns)?;
        table.require(&columns[..required])?;
        let times = RepeatedTimes::read(&table, &rules)?;
        match times.standard {
            Some(standard) => drop(inputs.note_standard(standard, table.file())),
            None if context.calendar.standard.is_some() => table.warn(table.file(), format_args!(
                "its times have no zone, and are taken as the run's standard time; if they are on another clock, set {}.timezone",
                field.path()
            )),
            None => {}
        }
        Ok(Self { table, times, origin: first_hour_of(context.calendar.start) * HOUR - DAY })
    }

    /// The interval in which a row begins, counted from the first of day 0.
    pub(super) fn position(&self, start: Start, intervals: Intervals) -> i64 {
        (start.second - self.origin).div_euclid(i64::from(intervals.minutes()) * MINUTE)
    }

    /// The time at which such an interval begins.
    pub(super) fn label(&self, position: usize, intervals: Intervals) -> String {
        time_label(self.origin + position as i64 * i64::from(intervals.minutes()) * MINUTE)
    }

    /// The times that the file covers, for a message.
    pub(super) fn span_in_words(&self) -> String {
        let seconds = || self.times.starts.iter().map(|start| start.second);
        let [first, last] = [seconds().min(), seconds().max()].map(|own| time_label(own.unwrap_or_default()));
        let clock = if self.times.is_shifted { " in the run's standard time" } else { "" };
        format!("from {first} to {last}{clock}")
    }
}
