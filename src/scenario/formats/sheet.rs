//! A table in the making, for a scenario that an import writes.

use crate::error::{Error, Result};
use crate::scenario::input::table::Row;

/// Its rows are cells under named columns. A column that a row does not name stays empty.
#[derive(Default)]
pub(super) struct Sheet {
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Sheet {
    pub(super) fn push<'a>(&mut self, cells: impl IntoIterator<Item = (&'a str, String)>) {
        let mut row = Vec::new();
        for (column, cell) in cells {
            // Rows mostly name their columns in order.
            let next =
                Some(row.len()).filter(|&next| self.columns.get(next).is_some_and(|own| own == column));
            let index =
                next.or_else(|| self.columns.iter().position(|own| own == column)).unwrap_or_else(|| {
                    self.columns.push(column.to_owned());
                    self.columns.len() - 1
                });
            row.resize(row.len().max(index + 1), String::new());
            row[index] = cell;
        }
        self.rows.push(row);
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn text(self) -> Result<String> {
        let (width, mut writer) = (self.columns.len(), csv::Writer::from_writer(Vec::new()));
        for mut row in [self.columns].into_iter().chain(self.rows) {
            row.resize(width, String::new());
            writer.write_record(row).map_err(Error::failure)?;
        }
        String::from_utf8(writer.into_inner().map_err(Error::failure)?).map_err(Error::failure)
    }
}

/// With nine decimals at most, and empty for a gap.
pub(super) fn number(value: f64) -> String {
    if value.is_nan() { String::new() } else { ((value * 1e9).round() / 1e9 + 0.0).to_string() }
}

/// With every digit, for a factor: its rounding error would grow with what it multiplies, and could
/// move a price at which supply just meets demand.
pub(super) fn exact(value: f64) -> String {
    if value.is_nan() { String::new() } else { (value + 0.0).to_string() }
}

/// A name that may stand in a table that users open in a spreadsheet.
pub(super) fn name<'a>(row: Row<'a>, column: &str) -> Result<&'a str> {
    let name = row.name(column)?;
    if name.starts_with(['=', '+', '-', '@']) {
        return Err(row.refusal(
            column,
            "a spreadsheet would take that for a formula; expected another first character",
        ));
    }
    Ok(name)
}
