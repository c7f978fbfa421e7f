//! Opening a workbook (.xlsx, .xlsb, .xls or .ods), and choosing its sheets.

use std::io::Cursor;

use calamine::{Data, Dimensions, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};

use super::cells::{Cells, Origin};
use super::sheet::{Grid, MOST_CELLS};
use super::{Dialect, open_document, same_name};
use crate::error::{Error, Place, Result, suggestion};
use crate::scenario::input::archive::{self, MOST_DATA_BYTES, ZippedWorkbook};

/// The start of Microsoft's compound file, which holds an .xls workbook or an encrypted .xlsx.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

struct Workbook<'a> {
    sheets: Sheets<Cursor<&'a [u8]>>,
    file: &'a Place,
    /// Libraries that write formulas cannot calculate them. They save this value for each, or none.
    placeholder: Option<Data>,
    /// How much more text its cells may hold. Cells share their strings, so a small file can stand for much.
    bytes_left: usize,
}

/// The sheet that the dialect names, or else every visible one with anything on it.
/// `None` if the bytes are not a workbook, and otherwise at least one sheet.
pub(super) fn read(bytes: &[u8], dialect: &Dialect, file: &Place) -> Result<Option<Vec<Cells>>> {
    let Some(mut workbook) = Workbook::open(bytes, file)? else { return Ok(None) };
    let mut found = Vec::new();
    for name in workbook.choose(dialect.sheet.as_deref())? {
        found.push(workbook.cells(name)?);
    }
    found.retain(|sheet| !sheet.records.is_empty());
    if found.is_empty() {
        return Err(file.error("the file is empty; expected a sheet with a header and rows"));
    }
    Ok(Some(found))
}

fn damaged(file: &Place, cause: impl std::fmt::Display) -> Error {
    file.error(format_args!(
        "this workbook is damaged or has a password ({cause}); open it in a spreadsheet, and save it as a plain .xlsx"
    ))
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8], file: &'a Place) -> Result<Option<Self>> {
        let (reader, mut placeholder) = (Cursor::new(bytes), None);
        let sheets = match ZippedWorkbook::recognise(bytes) {
            Some(ZippedWorkbook::Xlsx) => {
                // XlsxWriter saves 0, and asks the spreadsheet to calculate everything on opening.
                let settings = archive::workbook_part(bytes, "xl/workbook.xml").unwrap_or_default();
                placeholder = settings.contains("fullCalcOnLoad=\"1\"").then_some(Data::Float(0.0));
                Sheets::Xlsx(Xlsx::new(reader).map_err(|cause| damaged(file, cause))?)
            }
            Some(ZippedWorkbook::Xlsb) => {
                Sheets::Xlsb(Xlsb::new(reader).map_err(|cause| damaged(file, cause))?)
            }
            Some(ZippedWorkbook::Ods) => {
                open_document::check_size(
                    &archive::workbook_part(bytes, "content.xml").unwrap_or_default(),
                    file,
                )?;
                Sheets::Ods(Ods::new(reader).map_err(|cause| damaged(file, cause))?)
            }
            None if bytes.starts_with(COMPOUND_FILE) => {
                // xlwt saves an empty text.
                placeholder = Some(Data::String(String::new()));
                let mut options = XlsOptions::default();
                options.max_cells = MOST_CELLS;
                Sheets::Xls(Xls::new_with_options(reader, options).map_err(|cause| damaged(file, cause))?)
            }
            None => return Ok(None),
        };
        Ok(Some(Self { sheets, file, placeholder, bytes_left: MOST_DATA_BYTES as usize }))
    }

    fn choose(&self, wanted: Option<&str>) -> Result<Vec<String>> {
        let sheets =
            || self.sheets.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let Some(wanted) = wanted else {
            let visible = sheets().filter(|sheet| sheet.visible == SheetVisible::Visible);
            return Ok(visible.map(|sheet| sheet.name.clone()).collect());
        };
        let sheet = sheets().find(|sheet| same_name(&sheet.name, wanted)).ok_or_else(|| {
            let hint = suggestion(wanted, sheets().map(|sheet| sheet.name.as_str()));
            self.file.error(format_args!("there is no sheet \"{wanted}\"; {hint}"))
        })?;
        Ok(vec![sheet.name.clone()])
    }

    fn cells(&mut self, name: String) -> Result<Cells> {
        let file = self.file;
        let mut grid = Grid::new(file, &name, self.bytes_left);
        if let Sheets::Xlsx(workbook) = &mut self.sheets {
            // The commonest format is read cell by cell, so that a huge sheet is refused before it fills the memory.
            let mut reader = workbook.worksheet_cells_reader(&name).map_err(|cause| damaged(file, cause))?;
            while let Some(cell) =
                reader.next_cell_with_formula_metadata().map_err(|cause| damaged(file, cause))?
            {
                grid.set(cell.pos, &cell.value.into(), cell.formula.is_some())?;
            }
        } else {
            let values = self.sheets.worksheet_range(&name).map_err(|cause| damaged(file, cause))?;
            // A formula that cannot be decoded still has its value.
            let formulas = self.sheets.worksheet_formula(&name).unwrap_or_default();
            let at = |start: Option<(u32, u32)>, row: usize, column: usize| {
                start.map_or((0, 0), |start| (start.0 + row as u32, start.1 + column as u32))
            };
            for (row, column, value) in values.used_cells() {
                grid.set(at(values.start(), row, column), value, false)?;
            }
            for (row, column, _) in formulas.used_cells() {
                let position = at(formulas.start(), row, column);
                grid.set(position, values.get_value(position).unwrap_or(&Data::Empty), true)?;
            }
        }
        let unsaved_formulas = grid.mark_unsaved_formulas(self.placeholder.as_ref())?;
        for region in self.merged_regions(&name) {
            grid.fill_merged(region)?;
        }
        self.bytes_left = grid.bytes_left;
        let records = grid.into_records();
        let origin = Origin::Sheet { name, counts_from_1904: self.counts_from_1904(), unsaved_formulas };
        Ok(Cells { file: file.clone(), records, origin })
    }

    fn merged_regions(&mut self, name: &str) -> Vec<Dimensions> {
        match &mut self.sheets {
            Sheets::Xlsx(workbook) => workbook.merge_cells_by_sheet_name(name).unwrap_or_default(),
            Sheets::Xlsb(workbook) => workbook.merge_cells_by_sheet_name(name).unwrap_or_default(),
            Sheets::Xls(workbook) => workbook.merge_cells_by_sheet_name(name).unwrap_or_default(),
            Sheets::Ods(_) => Vec::new(),
        }
    }

    fn counts_from_1904(&self) -> bool {
        match &self.sheets {
            Sheets::Xlsx(workbook) => workbook.has_1904_epoch(),
            Sheets::Xlsb(workbook) => workbook.has_1904_epoch(),
            Sheets::Xls(workbook) => workbook.has_1904_epoch(),
            Sheets::Ods(_) => false,
        }
    }
}
