//! What earlier readings of a scenario have parsed, for a calibration that reads the same files many times.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::{KEYS, Quantity};
use crate::error::Result;
use crate::scenario::Calendar;
use crate::scenario::input::section::Section;
use crate::scenario::input::source::Source;
use crate::scenario::input::table::{Dialect, Expected, Table};
use crate::scenario::input::timeline::Timeline;
use crate::scenario::series::Series;

/// The default keeps nothing. A reading that is served from here records neither hashes nor warnings.
#[derive(Clone, Default)]
pub(crate) struct ParsedFiles(Option<Rc<Kept>>);

/// By a name, the last value that was made and what it was made from.
type Latest<From, Value> = RefCell<BTreeMap<String, (From, Value)>>;

/// A table after its file, its dialect, and what its header was known by.
type KeptTable = (Source, Dialect, String, Rc<Table>);

#[derive(Default)]
struct Kept {
    tables: RefCell<Vec<KeptTable>>,
    timelines: Latest<String, Rc<Timeline>>,
    series: Latest<(String, Quantity), Series>,
}

/// The keys that say how a section's file is read, with the calendar that it is read onto.
pub(super) fn reading(section: &Section, calendar: Calendar) -> String {
    let value = |key: &&str| section.key(key).node().map(|node| node.resolved().to_string());
    let values: Vec<Option<String>> = KEYS.iter().chain(&["unit", "forecast_file"]).map(value).collect();
    format!("{values:?} {calendar:?}")
}

fn kept_or_made<From: PartialEq, Value: Clone>(
    latest: Option<&Latest<From, Value>>,
    name: String,
    from: impl FnOnce() -> From,
    make: impl FnOnce() -> Result<Value>,
) -> Result<Value> {
    let Some(latest) = latest else { return make() };
    let from = from();
    if let Some((_, value)) = latest.borrow().get(&name).filter(|(own, _)| *own == from) {
        return Ok(value.clone());
    }
    let value = make()?;
    latest.borrow_mut().insert(name, (from, value.clone()));
    Ok(value)
}

impl ParsedFiles {
    /// One that keeps what it is given. The files must not change while it is in use.
    pub(crate) fn keeping() -> Self {
        Self(Some(Rc::default()))
    }

    /// The table as an earlier reading parsed it, or else as `read` does.
    pub(crate) fn table(
        &self,
        (source, dialect, expected): (&Source, Dialect, Expected),
        read: impl FnOnce(Dialect) -> Result<Table>,
    ) -> Result<Rc<Table>> {
        let Some(kept) = &self.0 else { return read(dialect).map(Rc::new) };
        let header = match expected {
            Expected::Columns(columns) => format!("{columns:?}"),
            Expected::Series(column) => format!("{column:?}"),
        };
        let is_same = |own: &&KeptTable| (&own.0, &own.1, &own.2) == (source, &dialect, &header);
        if let Some((.., table)) = kept.tables.borrow().iter().find(is_same) {
            return Ok(table.clone());
        }
        let table = Rc::new(read(dialect.clone())?);
        kept.tables.borrow_mut().push((source.clone(), dialect, header, table.clone()));
        Ok(table)
    }

    /// The times of the file that a key names.
    pub(super) fn timeline(
        &self,
        name: String,
        reading: impl FnOnce() -> String,
        read: impl FnOnce() -> Result<Timeline>,
    ) -> Result<Rc<Timeline>> {
        kept_or_made(self.0.as_ref().map(|kept| &kept.timelines), name, reading, || read().map(Rc::new))
    }

    /// One column of that file.
    pub(super) fn series(
        &self,
        name: String,
        reading: impl FnOnce() -> (String, Quantity),
        read: impl FnOnce() -> Result<Series>,
    ) -> Result<Series> {
        kept_or_made(self.0.as_ref().map(|kept| &kept.series), name, reading, read)
    }
}
