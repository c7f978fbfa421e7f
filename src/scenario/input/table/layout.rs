//! Where a table is in its file: the delimiter, and the header below any title.

use csv::{ReaderBuilder, StringRecord, Trim};

use super::{Expected, number, same_name};
use crate::error::{Place, Result};
use crate::scenario::input::sources;
use crate::scenario::input::text::Lines;
use crate::scenario::input::timeline::{is_time_word, stamp};

/// Rows that are not blank, each with its line.
pub(crate) type Records = Vec<(usize, StringRecord)>;

/// The header is among so many first rows.
pub(crate) const MOST_ABOVE: usize = 200;
const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// First cells of a last row that sums the others.
const TOTALS: [&str; 10] =
    ["total", "totals", "sum", "summe", "gesamt", "somme", "totale", "totaal", "suma", "grand total"];
const UNITS: [&str; 20] = [
    "gwh", "w", "wh", "°f", "degc", "degf", "f", "k", "-", "%", "h", "mw", "mwh", "kw", "kwh", "gw", "°c",
    "c", "pu", "p.u.",
];

fn records(text: &str, delimiter: u8, first_line: usize, most: usize, file: &Place) -> Result<Records> {
    let (lines, mut records) = (Lines::of(text), Vec::new());
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    for record in reader.records().take(most) {
        let mut record = record.map_err(|cause| file.error(cause))?;
        // A record's position lies before any blank lines that lead up to it.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let blank =
            text.as_bytes()[start.min(text.len())..].iter().take_while(|&&byte| byte == b'\n').count();
        if record.as_slice().contains('"') {
            // Padding before a quote hides it from the reader.
            record = record
                .iter()
                .map(|cell| {
                    cell.strip_prefix('"')
                        .and_then(|cell| cell.strip_suffix('"'))
                        .filter(|cell| !cell.contains('"'))
                        .map_or(cell, str::trim)
                })
                .collect();
        }
        if filled(&record).next().is_some() {
            records.push((first_line - 1 + lines.at(start + blank), record));
        }
    }
    Ok(records)
}

pub(crate) fn filled(record: &StringRecord) -> impl Iterator<Item = &str> {
    record.iter().filter(|cell| !cell.is_empty())
}

/// The delimiter is that of Excel's `sep=` line, or else the one under which the most rows are as wide as a header.
pub(super) fn split(
    text: &str,
    expected: Expected,
    header_line: Option<usize>,
    file: &Place,
) -> Result<(Records, u8)> {
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    if let Some(&[delimiter]) =
        first.trim_matches(['"', ' ']).to_ascii_lowercase().strip_prefix("sep=").map(str::as_bytes)
    {
        return Ok((records(rest, delimiter, 2, usize::MAX, file)?, delimiter));
    }
    if let Some(delimiter) = sources::delimiter(first) {
        return Ok((records(text, delimiter, 1, usize::MAX, file)?, delimiter));
    }
    let fit = |delimiter: u8| {
        let sample = records(text, delimiter, 1, 2 * MOST_ABOVE, file).unwrap_or_default();
        let header = find_header(&sample, expected, header_line)
            .filter(|&header| filled(&sample[header].1).count() > 1 || sample[header].1.len() > 1)?;
        let (names, rows) = (&sample[header].1, &sample[header + 1..]);
        // The last name of a header may be a remark with no cells under it.
        let fits =
            |row: &StringRecord| row.len() == names.len() || (row.len() > 1 && row.len() + 1 == names.len());
        Some((matches(names, expected), rows.iter().filter(|(_, row)| fits(row)).count()))
    };
    let fits = DELIMITERS.into_iter().filter_map(|delimiter| Some((delimiter, fit(delimiter)?)));
    let best = fits.rev().max_by_key(|&(_, (known, rows))| (known.min(2), rows));
    let delimiter = best.map_or(b',', |(delimiter, _)| delimiter);
    let found = records(text, delimiter, 1, usize::MAX, file)?;
    Ok((if delimiter == b',' { unwrapped(found, file)? } else { found }, delimiter))
}

/// A spreadsheet that expects semicolons takes each line of a file with commas for one cell, and saves it in quotes.
fn unwrapped(found: Records, file: &Place) -> Result<Records> {
    if !found.iter().all(|(_, row)| row.len() == 1 && row[0].contains(',')) {
        return Ok(found);
    }
    let rows = found.iter().map(|(line, row)| records(&row[0], b',', *line, 1, file));
    Ok(rows.collect::<Result<Vec<Records>>>()?.concat())
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Time,
    Number,
    Other,
}

fn kind(cell: &str) -> Kind {
    if number::read(cell).is_some() {
        Kind::Number
    } else if stamp::read(cell).is_some() {
        Kind::Time
    } else {
        Kind::Other
    }
}

/// Whether a row holds only words.
pub(crate) fn is_wordy(record: &StringRecord) -> bool {
    filled(record).all(is_word)
}

pub(crate) fn is_word(cell: &str) -> bool {
    kind(cell) == Kind::Other
}

pub(crate) fn is_unit(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    cell.starts_with(['[', '('])
        || UNITS.contains(&cell.as_str())
        || cell.ends_with("/mwh")
        || cell.ends_with("/kwh")
}

pub(crate) fn is_total(record: &StringRecord) -> bool {
    filled(record)
        .next()
        .is_some_and(|cell| TOTALS.iter().any(|word| same_name(cell.trim_end_matches(':'), word)))
}

/// How many of a row's cells are names that are expected.
fn matches(record: &StringRecord, expected: Expected) -> usize {
    let is_known = |cell: &&str| match expected {
        Expected::Columns(names) => names.iter().any(|name| super::header::resembles(cell, name)),
        Expected::Series(column) => column.is_some_and(|name| same_name(cell, name)) || is_time_word(cell),
    };
    filled(record).filter(is_known).count()
}

/// The first row of a series' values: from it on, a column holds what it does far down the file.
fn first_values(records: &Records) -> Option<usize> {
    let model = &records[(3 * records.len() / 4).min(records.len().checked_sub(1)?)].1;
    let (column, wanted) = [Kind::Time, Kind::Number]
        .into_iter()
        .find_map(|wanted| Some((model.iter().position(|cell| kind(cell) == wanted)?, wanted)))?;
    let holds = |index: usize| {
        records.get(index).is_none_or(|(_, row)| row.len() == model.len() && kind(&row[column]) == wanted)
    };
    (1..records.len().min(MOST_ABOVE)).find(|&index| holds(index) && holds(index + 1) && holds(index + 2))
}

pub(crate) fn require_header(
    records: &Records,
    expected: Expected,
    header_line: Option<usize>,
    file: &Place,
) -> Result<usize> {
    find_header(records, expected, header_line).ok_or_else(|| match header_line {
        Some(line) => file.line(line).error("there is no header on this line"),
        None => file.error("the file is empty; expected a header and rows"),
    })
}

/// The position of the header: the row with the most names that are expected, or in a series the last row of names above its values.
fn find_header(records: &Records, expected: Expected, header_line: Option<usize>) -> Option<usize> {
    if let Some(line) = header_line {
        return records.iter().position(|record| record.0 == line);
    }
    let row = |index: usize| &records[index].1;
    let is_wide = |&index: &usize| {
        row(index).len() > 1 && filled(row(index)).count() > usize::from(!row(index)[0].is_empty())
    };
    // "Year, 2023" is a title, and "Year, Month, Day, Period, 1, 2, 3" a header.
    let score = |index: usize| {
        Some(matches(row(index), expected)).filter(|&known| known > 1 || is_wordy(row(index))).unwrap_or(0)
    };
    let header = match (expected, first_values(records)) {
        (Expected::Series(_), Some(first)) => {
            let is_names = |index: usize| {
                !filled(row(index)).all(is_unit)
                    && (is_wordy(row(index))
                        || score(index) > 0
                        || !row(index)[0].starts_with(|first: char| first.is_ascii_digit()))
            };
            (0..first)
                .filter(is_wide)
                .max_by_key(|&index| (is_names(index), row(index).len() >= row(first).len(), score(index)))
        }
        _ => (0..records.len().min(MOST_ABOVE)).filter(is_wide).rev().max_by_key(|&index| score(index)),
    };
    header.or((!records.is_empty()).then_some(0))
}
