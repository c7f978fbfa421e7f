//! One sheet of an Excel workbook, as rows of text.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use jiff::SignedDuration;

use super::layout::{Records, filled};
use super::number::{self, Number};
use super::{Dialect, same_name};
use crate::error::{Place, Result, listing, suggestion};
use crate::scenario::input::text::composed;

/// Counted over the rectangle that the filled ones span.
const MOST_CELLS: usize = 20_000_000;
const SECONDS_A_DAY: f64 = 86_400.0;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The sheet that the dialect names, or else the only visible one with anything on it.
pub(super) fn read(bytes: &[u8], dialect: &Dialect, file: &Place) -> Result<Records> {
    let damaged = |cause: XlsxError| file.error(format_args!("this is not a whole .xlsx workbook ({cause})"));
    let mut workbook: Workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .cloned()
        .collect();
    let chosen: Vec<&str> = match &dialect.sheet {
        Some(name) => {
            let hint = || {
                file.error(format_args!(
                    "there is no sheet \"{name}\"; {}",
                    suggestion(name, sheets.iter().map(|sheet| sheet.name.as_str()))
                ))
            };
            vec![&sheets.iter().find(|sheet| same_name(&sheet.name, name)).ok_or_else(hint)?.name]
        }
        None => sheets
            .iter()
            .filter(|sheet| sheet.visible == SheetVisible::Visible)
            .map(|sheet| sheet.name.as_str())
            .collect(),
    };
    let mut found: Vec<(&str, Records)> = Vec::new();
    for name in chosen {
        let too_large = || {
            file.error(format_args!(
                "the sheet \"{name}\" spans more than {MOST_CELLS} cells, the most that is read"
            ))
        };
        found.push((name, sheet(&mut workbook, name).map_err(damaged)?.ok_or_else(too_large)?));
        found.retain(|(_, records)| !records.is_empty());
    }
    if found.len() > 1 {
        let names: Vec<&str> = found.iter().map(|sheet| sheet.0).collect();
        let advice = dialect.advice("sheet", &format!("\"{}\"", names[0]), "keep only one");
        return Err(
            file.error(format_args!("the workbook has several sheets ({}); {advice}", listing(&names, 8)))
        );
    }
    Ok(found.pop().map(|sheet| sheet.1).unwrap_or_default())
}

/// `None` if it is too large.
fn sheet(workbook: &mut Workbook, name: &str) -> Result<Option<Records>, XlsxError> {
    let (mut reader, mut rows, mut width) =
        (workbook.worksheet_cells_reader(name)?, BTreeMap::<usize, Vec<String>>::new(), 0);
    while let Some(cell) = reader.next_cell()? {
        let ((row, column), text) = (cell.get_position(), text(cell.get_value()));
        if !text.is_empty() {
            width = width.max(column as usize + 1);
            if width.saturating_mul(rows.len() + 1) > MOST_CELLS {
                return Ok(None);
            }
            let cells = rows.entry(row as usize + 1).or_default();
            cells.resize(cells.len().max(column as usize + 1), String::new());
            cells[column as usize] = text;
        }
    }
    let records = rows.into_iter().map(|(line, mut cells)| {
        cells.resize(width, String::new());
        (line, cells.into())
    });
    Ok(Some(records.filter(|(_, record)| filled(record).next().is_some()).collect()))
}

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(whole) => whole.to_string(),
        // A fourth decimal keeps 1.234 from being taken for thousands.
        DataRef::Float(value) if matches!(number::read(&value.to_string()), Some(Number::Either(..))) => {
            format!("{value}0")
        }
        DataRef::Float(value) => value.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            composed(text.trim().to_owned())
        }
        DataRef::SharedString(text) => composed(text.trim().to_owned()),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(time) if (0.0..=1.0).contains(&time.as_f64()) => {
            let seconds = (time.as_f64() * SECONDS_A_DAY).round() as u32;
            format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        DataRef::DateTime(time) if (1.0..2e6).contains(&time.as_f64()) => {
            // Sums of fractions of a day fall just short of their second.
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let seconds =
                (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second) + i64::from(milli >= 500);
            let date = jiff::civil::Date::new(year as i16, month as i8, day as i8);
            date.and_then(|date| date.at(0, 0, 0, 0).checked_add(SignedDuration::from_secs(seconds)))
                .map_or_else(|_| time.as_f64().to_string(), |time| time.to_string())
        }
        DataRef::DateTime(time) => time.as_f64().to_string(),
    }
}
