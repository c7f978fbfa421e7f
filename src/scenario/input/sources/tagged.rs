//! Reports in which a letter opens each row: `C` a comment, `I` or `H` a header, `D` data and `T` a trailer.
//!
//! AEMO and ISO New England publish these. One file may hold several tables.

use csv::StringRecord;

use super::{Arranged, Request, first_cell};
use crate::error::{Result, listing};
use crate::scenario::input::table::layout::{MOST_ABOVE, Records};
use crate::scenario::input::table::same_name;
use crate::scenario::input::timeline::stamp;

/// In lower case too, as after a script has lowered the names in a header.
const HEADER_TAGS: [&str; 4] = ["I", "H", "i", "h"];

/// One of a report's tables.
struct Part {
    header_line: usize,
    names: StringRecord,
    /// A second row of the header, with types and units.
    units: StringRecord,
    rows: Records,
}

pub(super) fn is_one(records: &Records) -> bool {
    let is_header = |record: &(usize, StringRecord)| HEADER_TAGS.contains(&first_cell(record));
    let Some(header) = records.iter().take(MOST_ABOVE).position(is_header) else { return false };
    // A row with a time is one of values, whose first cell merely happens to be such a letter.
    records[header].1.iter().all(|cell| stamp::read(cell).is_none())
        && records[header..].iter().find(|record| !is_header(record)).map(first_cell) == Some("D")
}

pub(super) fn read(records: Records, request: Request) -> Result<Arranged> {
    let part = choose(split(records, request)?, request)?;
    let mut table = Arranged::new(part.header_line, &part.names, part.rows);
    for (column, unit) in part.units.iter().enumerate().take(part.names.len()) {
        table.set_unit(column, unit);
    }
    Ok(table)
}

/// A header that comes again, as in reports joined end to end, continues its table.
fn split(records: Records, request: Request) -> Result<Vec<Part>> {
    let (mut parts, mut current, mut follows_header) = (Vec::<Part>::new(), 0, false);
    for (line, row) in records {
        let tag = row.get(0).unwrap_or_default();
        let is_header = HEADER_TAGS.contains(&tag);
        match (tag, parts.get_mut(current)) {
            ("H" | "h", Some(part)) if follows_header => part.units = row,
            _ if is_header => {
                current = parts.iter().position(|part| part.names == row).unwrap_or(parts.len());
                if current == parts.len() {
                    parts.push(Part {
                        header_line: line,
                        names: row,
                        units: StringRecord::new(),
                        rows: Vec::new(),
                    });
                }
            }
            ("D", Some(part)) => part.rows.push((line, row)),
            // Anything above the first header is a title.
            ("C" | "T", _) | (_, None) => {}
            _ => {
                return Err(request.file.line(line).error(format_args!(
                    "the row begins with {tag:?}; expected C, I, H, D or T, as in the rest of this report"
                )));
            }
        }
        follows_header = is_header;
    }
    Ok(parts)
}

/// The table on the line that the scenario gives, or else the only one with all the columns that it names.
fn choose(mut parts: Vec<Part>, request: Request) -> Result<Part> {
    let Request { column, dialect, file } = request;
    let wanted: Vec<&str> =
        column.into_iter().chain(dialect.filter.iter().map(|own| own.0.as_str())).collect();
    let fits = |part: &Part| match dialect.header_line {
        Some(line) => part.header_line == line,
        None => wanted.iter().all(|name| part.names.iter().any(|own| same_name(own, name))),
    };
    if parts.iter().any(fits) {
        parts.retain(fits);
    }
    if parts.len() > 1 {
        let title = |part: &Part| {
            let words: Vec<&str> = part.names.iter().skip(1).take(2).collect();
            format!("{} on line {}", words.join(" ").trim(), part.header_line)
        };
        let advice = dialect.advice("header_line", "the line of one", "keep only one");
        return Err(file.error(format_args!(
            "the report holds several tables ({}); name a column that only one of them has, or {advice}",
            listing(&parts.iter().map(title).collect::<Vec<_>>(), 8)
        )));
    }
    parts.pop().ok_or_else(|| file.error("the report holds no table"))
}
