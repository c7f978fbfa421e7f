//! The keys that say how to read a table's file.

use std::rc::Rc;

use encoding_rs::Encoding;

use super::range::Whole;
use super::section::{CELL, FILE, Field, Section, TEXT};
use super::source::Inputs;
use super::table::{Dialect, Expected, Table};
use crate::error::Result;

pub(crate) const KEYS: [&str; 7] = ["file", "encoding", "decimal", "member", "sheet", "header_line", "where"];

fn read(section: &Section) -> Result<Dialect> {
    let field = section.key("encoding");
    let encoding = |label: String| {
        let known = Encoding::for_label_no_replacement(label.as_bytes());
        known.ok_or_else(|| field.refusal("expected the name of one, such as \"windows-1252\", \"windows-1251\", \"gbk\" or \"shift_jis\""))
    };
    let filter = section
        .key("where")
        .entries()?
        .into_iter()
        .map(|(column, field)| Ok((column.to_owned(), field.required(CELL)?)));
    Ok(Dialect {
        encoding: field.optional(TEXT)?.map(encoding).transpose()?,
        decimal: section.key("decimal").optional(&[(".", '.'), (",", ',')][..])?,
        member: section.key("member").optional(CELL)?,
        sheet: section.key("sheet").optional(CELL)?,
        header_line: section.key("header_line").optional(Whole(1, u32::MAX))?.map(|line| line as usize),
        filter: filter.collect::<Result<_>>()?,
        key: Some(section.whole().path().to_owned()),
    })
}

impl Inputs {
    /// The table whose path is under `key`, in a section that also has the other [`KEYS`].
    pub(in crate::scenario) fn table_in(
        &mut self,
        section: &Section,
        key: &str,
        expected: Expected,
    ) -> Result<Rc<Table>> {
        let (source, place) = section.key(key).required(FILE)?;
        self.table(&source, Some(&place), read(section)?, expected)
    }

    /// The table that a key gives, as a path or as a section of the [`KEYS`]. Its header is known by some of its `columns`.
    pub(in crate::scenario) fn table_at(
        &mut self,
        field: &Field,
        columns: &[&str],
    ) -> Result<Option<Rc<Table>>> {
        if field.is_table() {
            return self.table_in(&field.section(&KEYS)?, "file", Expected::Columns(columns)).map(Some);
        }
        let dialect = Dialect { key: Some(field.path().to_owned()), ..Dialect::default() };
        field
            .optional(FILE)?
            .map(|(source, place)| self.table(&source, Some(&place), dialect, Expected::Columns(columns)))
            .transpose()
    }
}
