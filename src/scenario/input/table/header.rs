//! The header of a table with known columns: the names as people type them, their units, and the columns that do not belong.

use csv::StringRecord;

use super::layout::filled;
use super::measure::Measure;
use super::{Table, key_of, number, same_name};
use crate::error::{Result, listing, suggestion};
use crate::scenario::input::names::{lookalikes, squeezed};

/// What stands in a row of units under a column that has none.
const NO_UNIT: [&str; 13] =
    ["", "-", "–", "—", "#", "no", "no.", "nr", "id", "number", "name", "text", "n/a"];

/// The endings with which the names of columns state their unit.
const UNIT_ENDINGS: [&str; 6] = ["mw", "mvar", "mva", "pu", "deg", "hours"];

/// A unit without its brackets. `None` if the text says that there is none.
fn unit_in(text: &str) -> Option<&str> {
    let inside = |(open, close): (char, char)| text.strip_prefix(open)?.strip_suffix(close);
    let unit = [('(', ')'), ('[', ']')].into_iter().find_map(inside).unwrap_or(text).trim();
    (!NO_UNIT.contains(&unit.to_lowercase().as_str())).then_some(unit)
}

/// Whether a header's cell names a column, and if so the unit that the cell states. `below` is the unit under it.
///
/// `Max Mw`, `max-mw`, `max_mw [kW]`, `Max (MW)` and `max_kw` all name `max_mw`. A name without its unit
/// counts only beside a unit of the right kind, since `Max (MVAr)` is another column.
fn names<'a>(cell: &'a str, below: Option<&str>, column: &str) -> Option<Option<&'a str>> {
    let wanted = squeezed(column);
    if squeezed(cell) == wanted {
        return Some(None);
    }
    let (head, unit) = match cell.find(['(', '[']).map(|bracket| cell.split_at(bracket)) {
        Some((head, unit)) if squeezed(head) == wanted => return Some(unit_in(unit)),
        Some((head, unit)) => (head, unit_in(unit)),
        None => match cell.rsplit_once([' ', '_', '-']) {
            Some((head, unit)) if unit != "1" && Measure::read(unit).is_some() => {
                (head.trim_end_matches(','), Some(unit))
            }
            _ => (cell, None),
        },
    };
    let stem = column.rsplit_once('_').filter(|(_, unit)| UNIT_ENDINGS.contains(unit)).map(|(stem, _)| stem);
    let is_named = squeezed(head) == wanted || stem.is_some_and(|stem| squeezed(head) == squeezed(stem));
    (is_named && Measure::read(unit.or(below)?)?.factor_for(column).is_some()).then_some(unit)
}

/// Whether a cell could be the header of this column.
pub(super) fn resembles(cell: &str, column: &str) -> bool {
    /// Longer text is a title or a remark.
    const LONGEST: usize = 80;

    let initial = |text: &str| text.chars().next().map(|first| first.to_ascii_lowercase());
    cell.len() <= LONGEST && initial(cell) == initial(column) && names(cell, None, column).is_some()
}

impl Table {
    /// Takes a row of units from under the header, and gives each header that can mean only one of the `known` columns that name.
    pub(super) fn resolve_header(&mut self, known: &[&str]) -> Result<()> {
        let below = if self.starts_with_units() { self.records.remove(0).1 } else { StringRecord::new() };
        // A column that is there under its exact name leaves no doubt to settle.
        let absent: Vec<&str> = known.iter().copied().filter(|column| !self.has(column)).collect();
        let mut units = StringRecord::new();
        for index in 0..self.header.len() {
            let (cell, below) = (self.header[index].clone(), below.get(index).and_then(unit_in));
            let is_exact = known.iter().any(|column| same_name(column, &cell));
            let mut meanings =
                absent.iter().filter_map(|&column| Some((column, names(&cell, below, column)?)));
            let mut unit = below;
            if let (Some((column, own)), None, false) = (meanings.next(), meanings.next(), is_exact) {
                let factor = |unit: &str| Measure::read(unit).and_then(|unit| unit.factor_for(column));
                if let Some((own, below)) =
                    own.zip(below).filter(|&(own, below)| factor(own) != factor(below))
                {
                    return Err(self.error(format_args!(
                        "\"{cell}\" is in {own}, and the row under it says {below}; expected one unit"
                    )));
                }
                (self.header[index], self.keys[index], unit) =
                    (column.to_owned(), key_of(column), own.or(below));
            }
            units.push_field(unit.unwrap_or_default());
        }
        self.units = units;
        Ok(())
    }

    /// A row of units has no number, and has a unit above a column of numbers.
    fn starts_with_units(&self) -> bool {
        let Some(((_, first), rest)) = self.records.split_first() else { return false };
        let has_numbers =
            |column: usize| rest.iter().filter_map(|(_, row)| row.get(column)).any(number::is_quantity);
        let is_unit = |cell: &str| Measure::read(cell).is_some() || cell.starts_with(['(', '[']);
        !filled(first).any(number::is_quantity)
            && (first.iter().enumerate().any(|(column, cell)| is_unit(cell) && has_numbers(column))
                || filled(first).all(|cell| cell.chars().all(|mark| matches!(mark, '-' | '–' | '—'))))
    }

    /// Refuses a table without these columns, or without rows.
    pub(crate) fn require(&self, columns: &[&str]) -> Result<()> {
        self.require_columns(columns)?;
        if self.records.is_empty() { Err(self.error("the table has a header and no rows")) } else { Ok(()) }
    }

    pub(crate) fn require_columns(&self, columns: &[&str]) -> Result<()> {
        for column in columns {
            let key = key_of(column);
            match self.keys.iter().filter(|own| **own == key).count() {
                0 => {
                    return Err(self.error(format_args!(
                        "there is no column \"{column}\"; {}",
                        self.instead_of(column)
                    )));
                }
                1 => {}
                _ => return Err(self.error(format_args!("the column \"{column}\" is there twice"))),
            }
        }
        Ok(())
    }

    fn instead_of(&self, column: &str) -> String {
        let hint = suggestion(column, self.columns());
        if hint.ends_with('?') {
            hint
        } else {
            format!("the header has {}", listing(&self.columns().collect::<Vec<_>>(), 12))
        }
    }

    /// Refuses any other column, but for remarks and the numbers of the rows, which cannot be meant for the model.
    pub(crate) fn allow(&self, columns: &[&str]) -> Result<()> {
        for name in self.columns() {
            if columns.iter().any(|column| same_name(column, name)) {
                self.require_columns(&[name])?;
                continue;
            }
            let (hint, cells) =
                (suggestion(name, columns.iter().copied()), || self.rows().filter_map(|row| row.text(name)));
            let is_remark = |cell: &str| {
                !number::is_plain(cell) && !["true", "false"].contains(&cell.to_lowercase().as_str())
            };
            if hint.ends_with('?') || !(cells().all(is_remark) || self.numbers_rows(name)) {
                return Err(self.error(format_args!("\"{name}\" is an unknown column; {hint}")));
            }
            self.warn(
                &self.header_place(),
                format_args!("\"{name}\" is an unknown column without plain figures, and is not read"),
            );
        }
        Ok(())
    }

    /// Warns of the columns outside `read`, for a table that may have columns of the user's own. `advice` ends the warning.
    pub(crate) fn warn_of_unread(&self, read: &[&str], advice: impl Fn(&str) -> String) {
        for name in self.columns().filter(|name| !read.iter().any(|column| same_name(column, name))) {
            if !self.numbers_rows(name) {
                self.warn(
                    &self.header_place(),
                    format_args!("the column \"{name}\" is not read; {}", advice(name)),
                );
            }
        }
    }

    /// Warns of the names in a column that differ only in case or spacing. `kind` is what they name, in the plural.
    pub(crate) fn warn_of_lookalikes(&self, column: &str, kind: &str) {
        let names = self.rows().filter_map(|row| Some((row.text(column)?, row)));
        lookalikes(kind, names).into_iter().for_each(|(row, warning)| self.warn(&row.place(), warning));
    }

    /// Whether it is the index that pandas and R write: a first column without a name that counts the rows.
    fn numbers_rows(&self, name: &str) -> bool {
        let cells = || self.rows().filter_map(|row| row.text(name));
        let counts_from = |first: usize| cells().zip(first..).all(|(cell, count)| cell == count.to_string());
        ["column 1", "Unnamed: 0"].contains(&name) && (counts_from(0) || counts_from(1))
    }
}
