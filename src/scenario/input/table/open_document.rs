//! The size of an .ods workbook. Its rows and cells may each stand for many repeats, which the workbook reader
//! expands all at once, so a file of a few hundred bytes could fill the memory.

use super::sheet::MOST_CELLS;
use crate::error::{Place, Result};
use crate::scenario::input::archive::{self, MOST_DATA_BYTES};

/// The count in an attribute of the tag that `element` starts with, or 1 without it.
fn repeats(element: &str, attribute: &str) -> u64 {
    let tag = element.split_once("<table:").map_or(element, |(tag, _)| tag);
    let value = tag.split_once(attribute).and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    value.and_then(|value| value.parse().ok()).unwrap_or(1)
}

/// Refuses a workbook whose sheets together pass the limit of cells or of bytes, once their repeats are written out.
pub(super) fn check_size(content: &str, file: &Place) -> Result<()> {
    let (mut cells, mut bytes) = (0_u64, 0_u64);
    for sheet in content.split("</table:table>") {
        // Empty rows and cells at the end, which pad a sheet to its full size, are not expanded.
        let (mut rows, mut height, mut width) = (0_u64, 0, 0);
        for row in sheet.split("<table:table-row").skip(1) {
            let (row_repeats, mut columns) = (repeats(row, "number-rows-repeated"), 0_u64);
            rows = rows.saturating_add(row_repeats);
            for cell in row.split("<table:").skip(1).filter(|element| element.contains("table-cell")) {
                let cell_repeats = repeats(cell, "number-columns-repeated");
                columns = columns.saturating_add(cell_repeats);
                if cell.contains("value") || cell.contains("formula") {
                    (height, width) = (rows, width.max(columns));
                    let copies = row_repeats.saturating_mul(cell_repeats);
                    bytes = bytes.saturating_add(copies.saturating_mul(cell.len() as u64));
                }
            }
        }
        cells = cells.saturating_add(height.saturating_mul(width));
    }
    if cells > MOST_CELLS as u64 {
        return Err(
            file.error(format_args!("the sheets span more than {MOST_CELLS} cells, the most that is read"))
        );
    }
    if bytes > MOST_DATA_BYTES { Err(archive::too_large(file)) } else { Ok(()) }
}
