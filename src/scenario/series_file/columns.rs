//! Which column of a file holds a series.

use super::{Quantity, SeriesFile};
use crate::error::{Result, listing};
use crate::scenario::input::section::CELL;
use crate::scenario::input::sources::Heading;
use crate::scenario::input::table::{number, same_name};

/// What pandas and R call the column that numbers a frame's rows.
const INDEX_NAMES: [&str; 3] = ["column 1", "Unnamed: 0", "index"];

impl SeriesFile<'_> {
    /// Those that neither tell the time, nor pick or number the rows, nor hold only words.
    pub(in crate::scenario) fn value_columns(&self) -> Vec<&str> {
        let is_picked =
            |column: &str| self.table.dialect.filter.iter().any(|(own, _)| same_name(own, column));
        let mut candidates: Vec<&str> =
            self.table.columns().filter(|column| !self.timeline.uses(column) && !is_picked(column)).collect();
        if candidates.len() > 1 {
            candidates.retain(|column| !self.numbers_rows(column));
        }
        let has = |column: &str, is_figure: fn(&str) -> bool| {
            self.table
                .rows()
                .any(|row| row.text(column).is_some_and(|cell| is_figure(cell.trim_end_matches('%'))))
        };
        // Beside plain figures, amounts with a currency are remarks.
        let is_figure: fn(&str) -> bool = if candidates.iter().any(|column| has(column, number::is_plain)) {
            number::is_plain
        } else {
            |cell| number::read(cell).is_some()
        };
        let is_meant = |column: &&str| {
            has(column, is_figure)
                || candidates.len() == 1
                || column.to_lowercase().strip_prefix("bus").is_some_and(|rest| rest.parse::<u32>().is_ok())
        };
        candidates.iter().copied().filter(is_meant).collect()
    }

    fn numbers_rows(&self, column: &str) -> bool {
        INDEX_NAMES.contains(&column)
            && self.table.rows().all(|row| row.text(column).is_some_and(|cell| cell.parse::<u32>().is_ok()))
    }

    pub(in crate::scenario) fn chosen_column(&self, quantity: Quantity) -> Result<String> {
        let field = self.section.key("column");
        let usual = match quantity {
            Quantity::Price(_) => self.table.conventions.price_column,
            Quantity::Temperature => self.table.conventions.temperature_column,
            _ => None,
        };
        let usual = usual.map(|name| self.table.conventions.spelling(name).unwrap_or(name));
        let usual = usual.filter(|name| self.table.has(self.full_name(name))).map(str::to_owned);
        if let Some(name) = field.optional(CELL)?.or(usual) {
            return Ok(name);
        }
        match &self.value_columns()[..] {
            [only] => Ok((*only).to_owned()),
            several => Err(field.refusal(format_args!(
                "{} has these columns of values: {}",
                self.table.file(),
                listing(several, 12)
            ))),
        }
    }

    /// The header's name for a column. The scenario may leave out a unit in brackets, give the column's labels in a
    /// header of several rows, or count columns, as in `column 6`. A name that fits none, or several, stays as it is.
    pub(super) fn full_name<'a>(&'a self, name: &'a str) -> &'a str {
        let headings = &self.table.conventions.headings;
        let is_named = |text: &str| {
            same_name(text, name)
                || text.split_once(['[', '(']).is_some_and(|(head, _)| same_name(head, name))
        };
        let only = |fits: &dyn Fn(&Heading) -> bool| {
            let mut fitting = headings.iter().filter(|heading| fits(heading));
            fitting.next().filter(|_| fitting.next().is_none())
        };
        let by_position =
            || headings.get(name.strip_prefix("column ")?.parse::<usize>().ok()?.checked_sub(1)?);
        let by_levels = |heading: &Heading| {
            (1..=heading.levels.len())
                .flat_map(|count| heading.levels.windows(count))
                .any(|run| is_named(&run.join(" ")))
        };
        (headings.iter().find(|heading| same_name(&heading.name, name)))
            .or_else(|| only(&|heading| is_named(&heading.name)))
            .or_else(|| only(&by_levels))
            .or_else(by_position)
            .filter(|heading| !heading.name.is_empty())
            .map_or(name, |heading| &heading.name)
    }
}
