//! What is said of a unit, by its row in the table of units or by keys under `[fleet]`. Both are read alike.

use std::fmt::Display;

use crate::error::{Error, Result};
use crate::scenario::input::range::{Range, Whole};
use crate::scenario::input::section::{FLAG, Section, TEXT};
use crate::scenario::input::table::Row;

pub(super) trait UnitKeys {
    fn has(&self, key: &str) -> bool;
    fn number(&self, key: &str, range: Range) -> Result<Option<f64>>;
    /// A number that may be infinite.
    fn limit(&self, key: &str, range: Range) -> Result<Option<f64>>;
    fn whole(&self, key: &str, whole: Whole) -> Result<Option<u32>>;
    fn flag(&self, key: &str) -> Result<Option<bool>>;
    fn name(&self, key: &str) -> Result<Option<String>>;
    /// An error that shows a value.
    fn refusal(&self, key: &str, advice: impl Display) -> Error;
    fn error(&self, message: impl Display) -> Error;
}

impl UnitKeys for Row<'_> {
    fn has(&self, key: &str) -> bool {
        self.text(key).is_some()
    }

    fn number(&self, key: &str, range: Range) -> Result<Option<f64>> {
        Row::number(self, key, range)
    }

    fn limit(&self, key: &str, range: Range) -> Result<Option<f64>> {
        Row::limit(self, key, range)
    }

    fn whole(&self, key: &str, whole: Whole) -> Result<Option<u32>> {
        self.text(key).map(|_| Row::whole(self, key, whole)).transpose()
    }

    fn flag(&self, key: &str) -> Result<Option<bool>> {
        Row::flag(self, key)
    }

    fn name(&self, key: &str) -> Result<Option<String>> {
        self.text(key).map(|_| Row::name(self, key).map(str::to_owned)).transpose()
    }

    fn refusal(&self, key: &str, advice: impl Display) -> Error {
        Row::refusal(self, key, advice)
    }

    fn error(&self, message: impl Display) -> Error {
        Row::error(self, message)
    }
}

/// The keys of a group of units, as they are applied to one of them.
pub(super) struct GroupKeys<'a> {
    pub section: &'a Section<'a>,
    pub unit: &'a str,
}

impl GroupKeys<'_> {
    /// What is in range may depend on the unit, so an error names it.
    fn of_unit<T>(&self, read: Result<T>) -> Result<T> {
        read.map_err(|error| Error::input(format_args!("{error} (for the unit {})", self.unit)))
    }
}

impl UnitKeys for GroupKeys<'_> {
    fn has(&self, key: &str) -> bool {
        self.section.key(key).is_given()
    }

    /// A series is left to the reader of the group.
    fn number(&self, key: &str, range: Range) -> Result<Option<f64>> {
        let field = self.section.key(key);
        let is_series = field.is_table() && super::fleet::SERIES_KEYS.contains(&key);
        if is_series { Ok(None) } else { self.of_unit(field.optional(range)) }
    }

    fn limit(&self, key: &str, range: Range) -> Result<Option<f64>> {
        let plain = self.section.key(key).node().and_then(|node| node.plain()?.as_float());
        if plain == Some(f64::INFINITY) { Ok(plain) } else { self.number(key, range) }
    }

    fn whole(&self, key: &str, whole: Whole) -> Result<Option<u32>> {
        self.section.key(key).optional(whole)
    }

    fn flag(&self, key: &str) -> Result<Option<bool>> {
        self.section.key(key).optional(FLAG)
    }

    fn name(&self, key: &str) -> Result<Option<String>> {
        self.section.key(key).optional(TEXT)
    }

    fn refusal(&self, key: &str, advice: impl Display) -> Error {
        self.section.key(key).refusal(format_args!("{advice} (for the unit {})", self.unit))
    }

    fn error(&self, message: impl Display) -> Error {
        self.section.whole().error(format_args!("does not suit the unit {}: {message}", self.unit))
    }
}
