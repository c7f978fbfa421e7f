//! The usual table: perhaps a title, a header of one row or several, rows of values, and notes at the foot.

use csv::StringRecord;

use super::{Arranged, Request};
use crate::error::Result;
use crate::scenario::input::table::Expected;
use crate::scenario::input::table::layout::{
    Records, filled, is_total, is_unit, is_word, is_wordy, require_header,
};

pub(super) fn read(mut records: Records, request: Request) -> Result<Arranged> {
    let Request { column, dialect, file } = request;
    let header = require_header(&records, Expected::Series(column), dialect.header_line, file)?;
    let (header_line, names) = records[header].clone();
    // pandas numbers the columns that have no names, and leaves the cell over its index empty.
    let is_numbered =
        names.iter().enumerate().all(|(column, name)| column.checked_sub(1) == name.parse().ok())
            && names[0].is_empty();
    if !is_numbered && !filled(&names).any(is_word) {
        return Err(file
            .line(header_line)
            .error("this row holds values; expected a header above it, such as time,price"));
    }
    let is_level = |index: &usize| {
        let (line, row) = &records[*index];
        line + (header - index) == header_line
            && row.len() == names.len()
            && is_wordy(row)
            && row.iter().skip(1).any(|cell| !cell.is_empty())
    };
    let top = (0..header).rev().take_while(is_level).last().unwrap_or(header);
    let under = records[header + 1..].iter().take_while(|(_, row)| is_wordy(row)).count();
    // A table of nothing but words keeps them as its rows, to be refused at the first.
    let under = if header + 1 + under == records.len() { 0 } else { under };
    let levels: Vec<StringRecord> = records.drain(..=header + under).skip(top).map(|(_, row)| row).collect();
    // Files that were joined end to end repeat their header.
    records.retain(|(_, row)| !levels.iter().any(|level| level.as_slice() == row.as_slice()));

    let mut table = Arranged::new(header_line, &names, records);
    drop_foot(&mut table);
    name_columns(&mut table, &levels, header - top);
    Ok(table)
}

/// Notes each column's cells in all the rows of the header, of which `main` gives the names. Columns that share a
/// name are told apart by their other rows, as in a pandas frame with several levels of columns.
fn name_columns(table: &mut Arranged, levels: &[StringRecord], main: usize) {
    let is_shared =
        |name: &str| !name.is_empty() && levels[main].iter().filter(|own| *own == name).count() > 1;
    let has_shared_names = levels.len() > 1 && levels[main].iter().any(is_shared);
    for column in 0..table.conventions.headings.len() {
        let cell = |(index, level): (usize, &StringRecord)| {
            // A spreadsheet writes a label that spans several columns over the first of them only.
            let first = if index < main && has_shared_names { column.min(1) } else { column };
            (first..=column)
                .rev()
                .filter_map(|own| level.get(own))
                .find(|cell| !cell.is_empty())
                .map(str::to_owned)
        };
        let cells: Vec<String> = levels.iter().enumerate().filter_map(cell).collect();
        let has_cells = table.cells(column).next().is_some();
        let heading = &mut table.conventions.headings[column];
        let index_name = levels[main + 1..].last().filter(|last| column == 0 && filled(last).count() == 1);
        heading.name =
            match index_name.and_then(|last| last.get(0)).filter(|name| !name.is_empty() && !is_unit(name)) {
                // pandas writes the name of the index on a row of its own.
                Some(name) if main > 0 || levels.len() > 2 || heading.name.is_empty() => name.to_owned(),
                _ if has_shared_names && is_shared(&heading.name) => {
                    cells.iter().filter(|cell| !is_unit(cell)).cloned().collect::<Vec<_>>().join(" ")
                }
                _ => heading.name.trim_start_matches('#').trim().to_owned(),
            };
        if heading.name.is_empty() && has_cells {
            heading.name = format!("column {}", column + 1);
        }
        heading.levels = cells;
    }
}

/// Leaves out the totals and notes under the last row of values, with a warning.
pub(super) fn drop_foot(table: &mut Arranged) {
    let names: Vec<&str> = table.names().collect();
    let width = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    let is_note = |row: &StringRecord| {
        (filled(row).count() == 1 || row.len() < width)
            && !row.as_slice().starts_with(|first: char| first.is_ascii_digit())
            && filled(row).take(2).all(is_word)
    };
    let foot = table.rows.iter().rev().take_while(|(_, row)| is_total(row) || is_note(row)).count();
    if (1..table.rows.len()).contains(&foot) {
        let first = table.rows.len() - foot;
        table.warnings.push((table.rows[first].0, "totals and notes from here on are left out".to_owned()));
        table.rows.truncate(first);
    }
}

/// Drops the last name of a header if no row has a cell under it: it is a remark, such as the bidding zone.
pub(super) fn drop_names_without_cells(table: &mut Arranged) {
    let width = table.conventions.headings.len().saturating_sub(1);
    // A comma inside brackets would have split one name in two, and moved the others off their columns.
    let is_whole = |name: &str| name.matches(['(', '[']).count() == name.matches([')', ']']).count();
    if width < 2
        || table.rows.len() < 2
        || table.rows.iter().any(|(_, row)| row.len() != width)
        || !table.names().all(is_whole)
    {
        return;
    }
    let name = table.conventions.headings.pop().unwrap_or_default().name;
    if table.conventions.source.is_none() && !name.is_empty() {
        let warning =
            format!("no row has a cell under the last name of the header, \"{name}\", so it is left out");
        table.warnings.push((table.header_line, warning));
    }
}
