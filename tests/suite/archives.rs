//! Tables and series inside archives, and in workbooks of every kind.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select};

/// A load of 150 MW takes all of the first unit and half of the second, so the price is 31.5.
const UNITS: &str = "unit,firm,max_mw,cost_linear\nbase,North,100,10\npeak,North,100,31.5\n";

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Rows of CSV text as a sheet, with numbers as numbers.
fn fill(sheet: &mut Worksheet, text: &str) {
    for (row, line) in (0..).zip(text.lines()) {
        for (column, cell) in (0..).zip(line.split(',')) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number),
                Err(_) => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
}

pub fn workbook(text: &str, change: impl Fn(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    fill(sheet, text);
    change(sheet);
    workbook.save_to_buffer().unwrap()
}

/// A workbook with some text replaced in its XML.
fn rewritten(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let part = |index: usize| {
        let part = zip.by_index(index).unwrap();
        (part.name().unwrap().into_owned(), std::io::read_to_string(part).unwrap())
    };
    let mut parts: Vec<(String, String)> =
        (0..zip::ZipArchive::new(Cursor::new(bytes)).unwrap().len()).map(part).collect();
    assert!(parts.iter().any(|(_, text)| text.contains(old)), "{old}");
    parts.iter_mut().for_each(|(_, text)| *text = text.replace(old, new));
    zipped(&parts.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect::<Vec<_>>())
}

fn open_document(text: &str) -> Vec<u8> {
    let cell = |cell: &str| match cell.parse::<f64>() {
        Ok(_) => format!(r#"<table:table-cell office:value-type="float" office:value="{cell}"/>"#),
        Err(_) => format!(r#"<table:table-cell office:value-type="string" office:string-value="{cell}"/>"#),
    };
    let row = |line: &str| {
        format!("<table:table-row>{}</table:table-row>", line.split(',').map(cell).collect::<String>())
    };
    let rows: String = text.lines().map(row).collect();
    let content = format!(
        r#"<office:document-content><table:table table:name="Units">{rows}</table:table></office:document-content>"#
    );
    zipped(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", b"<manifest:manifest/>"),
        ("content.xml", content.as_bytes()),
    ])
}

/// The file is always called `units.csv`, since its kind is told by its content.
fn with_units(bytes: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::one_bus("", |_| 150.0, "");
    sandbox.write("units.csv", bytes);
    sandbox
}

#[track_caller]
fn mean_price(sandbox: &Sandbox, options: &str) -> f64 {
    numbers(&sandbox.summary(&format!("run .{options}")), ["mean_price"])[0]
}

/// A day of January 2024 with a constant load.
fn day(number: u32, load_mw: f64) -> String {
    (0..24).fold("time,bus1\n".to_owned(), |text, hour| {
        format!("{text}2024-01-{number:02} {hour:02}:00,{load_mw}\n")
    })
}

#[test]
fn a_table_reads_alike_in_any_archive_or_workbook() {
    let (text, xlsx) = (UNITS.as_bytes(), workbook(UNITS, |_| ()));
    let littered: [(&str, &[u8]); 5] = [
        ("__MACOSX/data/._units.csv", b"\0\x05\x16\x07"),
        ("data/.DS_Store", b"\0\0\0\x01"),
        ("data/README.txt", b"Our plants"),
        ("data/terms.pdf", b"%PDF-1.4"),
        ("data/units.csv", text),
    ];
    for (form, bytes) in [
        ("gzip", gzipped(text)),
        ("two gzip streams", [gzipped(&text[..20]), gzipped(&text[20..])].concat()),
        ("zip with litter", zipped(&littered)),
        ("zip in a zip", zipped(&[("inner.zip", &zipped(&[("units.csv.gz", &gzipped(text))]))])),
        ("workbook in a zip", zipped(&[("units.xlsx", &xlsx)])),
        ("workbook under gzip", gzipped(&xlsx)),
        ("xls", include_bytes!("../../fuzz/seeds/workbook/units.xls").to_vec()),
        ("ods", open_document(UNITS)),
    ] {
        assert_eq!(mean_price(&with_units(bytes), ""), 31.5, "{form}");
    }
    let misnamed = with_units("");
    assert_eq!(mean_price(misnamed.write("units.xls", UNITS), " --set network.units=units.xls"), 31.5);
}

#[test]
fn a_key_picks_one_of_several_members() {
    let dearer = UNITS.replace("31.5", "44");
    let sandbox =
        with_units(zipped(&[("2023/units.csv", UNITS.as_bytes()), ("2024/units.csv", dearer.as_bytes())]));
    sandbox.refuse("run .", &["several files (2023/units.csv, 2024/units.csv)", "network.units.member"]);
    assert_near(mean_price(&sandbox, " --set network.units.member=2024/Units.csv"), 44.0);
    sandbox
        .refuse("run . --set network.units.member=nits.csv", &["no member \"nits.csv\"", "2023/units.csv"]);
    with_units(UNITS).refuse("run . --set network.units.member=units.csv", &["not a .zip"]);
}

#[test]
fn the_daily_files_of_an_archive_are_one_series() {
    let (sandbox, first, second) = (with_units(UNITS), day(1, 50.0), day(2, 150.0));
    let pack = |second: &str| {
        sandbox
            .write("demand.csv", zipped(&[("day10.csv", second.as_bytes()), ("day9.csv", first.as_bytes())]))
    };
    assert_eq!(pack(&second).succeed("check .").stderr, "");
    sandbox.summary("run .");
    assert_all_near(&select(&sandbox.table("prices"), "hour=5,market=day_ahead", "lmp"), &[10.0, 31.5]);

    pack(&second.replace("02:00,150", "02:00,much")).refuse("run .", &["demand.csv/day10.csv:4:", "much"]);
    pack(&second.replace("bus1", "bus2"))
        .refuse("run .", &["day10.csv is not laid out like", "demand.member"]);
    assert_near(mean_price(&sandbox, " --days 1 --set demand.member=*9.csv"), 10.0);
    pack(&day(1, 150.0)).refuse("run .", &["day9.csv, day10.csv", "demand.member"]);
}

#[test]
fn the_sheets_of_a_workbook_are_one_series() {
    let mut workbook = Workbook::new();
    fill(workbook.add_worksheet(), &day(1, 50.0));
    fill(workbook.add_worksheet(), &day(2, 150.0));
    let sandbox = with_units(UNITS);
    assert_near(mean_price(sandbox.write("demand.csv", workbook.save_to_buffer().unwrap()), ""), 20.75);
}

#[test]
fn a_damaged_archive_or_another_format_is_named() {
    let (zip, gzip) = (zipped(&[("units.csv", UNITS.as_bytes())]), gzipped(UNITS.as_bytes()));
    let nested = (0..6).fold(UNITS.as_bytes().to_vec(), |bytes, _| gzipped(&bytes));
    for (bytes, message) in [
        (&zip[..zip.len() - 30], "not a whole"),
        (&gzip[..gzip.len() - 12], "cut short"),
        (&zipped(&[]), "the archive is empty"),
        (&zipped(&[("terms.pdf", b"%PDF-")]), "only terms.pdf"),
        (&nested, "nested more than 4 deep"),
        (b"7z\xbc\xaf\x27\x1c\0", "7z archive"),
        (b"<html><table>", "web page"),
        (b"\xd0\xcf\x11\xe0\0\0", "damaged or has a password"),
    ] {
        with_units(bytes).refuse("run .", &["units.csv", message]);
    }
}

#[test]
fn what_unpacks_past_the_limit_is_refused() {
    let megabyte = gzipped(&vec![b' '; 1_000_000]);
    with_units(megabyte.repeat(501)).refuse("run .", &["units.csv", "larger than 500 MB"]);

    let repeated = rewritten(
        &open_document(UNITS),
        "<table:table-row>",
        r#"<table:table-row table:number-rows-repeated="300000">"#,
    );
    let wide =
        rewritten(&repeated, "<table:table-cell ", r#"<table:table-cell table:number-columns-repeated="9" "#);
    with_units(wide).refuse("run .", &["units.csv", "more than 20000000 cells"]);

    // The size is in bytes 24 to 28 of a member's entry in the directory.
    for mut bytes in [zipped(&[("units.csv", UNITS.as_bytes())]), workbook(UNITS, |_| ())] {
        let entry = bytes.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
        bytes[entry + 24..entry + 28].copy_from_slice(&500_000_001_u32.to_le_bytes());
        with_units(bytes).refuse("run .", &["units.csv", "larger than 500 MB"]);
    }
}

#[test]
fn a_spreadsheets_error_is_no_name() {
    with_units(workbook(&UNITS.replace("peak,North", "peak,#REF!"), |_| ()))
        .refuse("run .", &["#REF!", "B3"]);
    with_units(UNITS.replace("base,North", "base,#NV"))
        .refuse("run .", &["units.csv:2:", "spreadsheet's error"]);
    assert_near(mean_price(&with_units(UNITS.replace("base", "#1")), ""), 31.5);
}

#[test]
fn a_formula_counts_only_with_a_saved_value() {
    let with_formula =
        |formula: Formula| workbook(UNITS, |sheet| _ = sheet.write_formula(2, 3, formula.clone()).unwrap());
    assert_near(mean_price(&with_units(with_formula(Formula::new("=8*5").set_result("40"))), ""), 40.0);
    // The library that writes this workbook saves 0 for a formula. Others save nothing.
    let unsaved = with_formula(Formula::new("=8*5"));
    with_units(&unsaved).refuse("run .", &["units.csv:3:", "formulas in D3 have no saved value"]);
    with_units(rewritten(&unsaved, "</f><v>0</v>", "</f>")).refuse("run .", &["formulas in D3"]);
    // Once a spreadsheet has calculated and saved it, a 0 is a result.
    assert_near(mean_price(&with_units(rewritten(&unsaved, " fullCalcOnLoad=\"1\"", "")), ""), 10.0);
}

#[test]
fn a_merged_cell_holds_for_each_of_its_rows() {
    let merged = workbook(UNITS, |sheet| _ = sheet.merge_range(1, 1, 2, 1, "North", &Format::new()).unwrap());
    let sandbox = with_units(merged);
    sandbox.summary("run .");
    assert_near(select(&sandbox.table("concentration"), "", "hhi")[0], 1.0);
}

#[test]
fn serial_dates_follow_the_workbooks_date_system() {
    // 1 January 2024 is day 45292 from 1900, and day 43830 from 1904.
    let load = |hour: u32| if hour < 24 { 50 } else { 150 };
    let rows: String =
        (0..48).map(|hour| format!("{},{}\n", 43_830.0 + f64::from(hour) / 24.0, load(hour))).collect();
    let bytes = workbook(&format!("date,bus1\n{rows}"), |_| ());
    let sandbox = with_units(UNITS);
    sandbox.write("demand.csv", &bytes).refuse("run .", &["2019-12-31"]);
    sandbox.write("demand.csv", rewritten(&bytes, "<workbookPr ", "<workbookPr date1904=\"1\" "));
    assert_near(mean_price(&sandbox, ""), 20.75);
}
