//! From the bytes of a file to rows of cells, for each table in it: through archives, workbooks and encodings.

use super::layout::{self, Records};
use super::{Dialect, Expected, workbook};
use crate::error::{Place, Result};
use crate::scenario::input::archive::Member;
use crate::scenario::input::text::{Stray, decode};

const SAVE_AS_CSV: &str = "save the table as CSV or .xlsx";
const UNPACK: &str = "unpack it first, or pack it as .zip or .gz";
/// Formats that are not read: the position and the bytes of each one's signature, its name, and what to do.
const OTHER_FORMATS: [(usize, &[u8], &str, &str); 9] = [
    (257, b"ustar", "a tar archive", UNPACK),
    (0, b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (0, b"Rar!\x1a", "a RAR archive", UNPACK),
    (4, b"1AY&SY", "a bzip2 archive", UNPACK),
    (0, b"\xfd7zXZ", "an xz archive", UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "a Zstandard archive", UNPACK),
    (0, b"PAR1\x15", "a Parquet file", SAVE_AS_CSV),
    (0, b"\x89HDF", "an HDF5 or netCDF file", SAVE_AS_CSV),
    (0, b"%PDF-", "a PDF document", SAVE_AS_CSV),
];

/// The rows of one text file or one sheet, before any of them is taken as the header.
pub(super) struct Cells {
    pub file: Place,
    pub records: Records,
    pub origin: Origin,
}

#[derive(Clone)]
pub(super) enum Origin {
    Text {
        delimiter: u8,
        /// The legacy code page that was assumed, if the text is not Unicode.
        guessed_encoding: Option<&'static str>,
    },
    Sheet {
        name: String,
        counts_from_1904: bool,
        /// The addresses of the formulas that have no saved value.
        unsaved_formulas: Vec<String>,
    },
}

/// The cells of a text file, or those of each sheet of a workbook that may hold the table.
pub(super) fn read(
    member: &Member,
    archive: &Place,
    dialect: &Dialect,
    expected: Expected,
) -> Result<Vec<Cells>> {
    let (bytes, file) = (&member.bytes[..], member.place(archive));
    if let Some(sheets) = workbook::read(bytes, dialect, &file)? {
        return Ok(sheets);
    }
    let has = |position: usize, signature: &[u8]| {
        bytes.get(position..).is_some_and(|rest| rest.starts_with(signature))
    };
    if let Some((.., name, advice)) = OTHER_FORMATS.iter().find(|format| has(format.0, format.1)) {
        return Err(file.error(format_args!("this is {name}, which is not read; {advice}")));
    }
    if dialect.sheet.is_some() {
        return Err(file.error("a sheet is named, and this is not a workbook"));
    }
    let decoded = decode(bytes, &file, dialect.encoding, Stray::Refuse)?;
    let start: String = decoded.text.trim_start().chars().take(10).collect();
    if ["<!doctype", "<html", "<table", "<?xml", "<meta"]
        .iter()
        .any(|tag| start.to_lowercase().starts_with(tag))
    {
        return Err(file.error(format_args!(
            "this is a web page or XML, whatever its name says; if it shows the data, open it in a spreadsheet and {SAVE_AS_CSV}"
        )));
    }
    let (records, delimiter) = layout::split(&decoded.text, expected, dialect.header_line, &file)?;
    Ok(vec![Cells { file, records, origin: Origin::Text { delimiter, guessed_encoding: decoded.guessed } }])
}
