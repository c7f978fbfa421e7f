//! The distinct cells of one column, as a table of their own.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;

use csv::StringRecord;

use super::Table;
use crate::scenario::input::sources::Conventions;

impl Table {
    /// A table of one column, with the first row for each distinct cell. With it, the position there of each row's cell.
    pub(crate) fn distinct(&self, column: &str) -> (Self, Vec<u32>) {
        let (index, mut known, mut records) = (self.find(column), BTreeMap::new(), Vec::new());
        let mut positions = Vec::with_capacity(self.records.len());
        for (line, record) in &self.records {
            let cell = index.and_then(|index| record.get(index)).unwrap_or_default();
            positions.push(*known.entry(cell).or_insert_with(|| {
                records.push((*line, StringRecord::from(vec![cell])));
                records.len() as u32 - 1
            }));
        }
        let table = Self {
            file: self.file.clone(),
            parts: self.parts.clone(),
            dialect: self.dialect.clone(),
            header: vec![column.to_owned()],
            keys: vec![column.to_owned()],
            records,
            units: StringRecord::new(),
            conventions: Conventions::default(),
            marks: vec![OnceCell::new()],
            factors: vec![OnceCell::new()],
            currency: OnceCell::new(),
            notes: self.notes.clone(),
            warnings: RefCell::default(),
            ..*self
        };
        (table, positions)
    }
}
