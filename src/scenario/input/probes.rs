//! What must hold of any bytes at all, for the property tests and the fuzz targets: no panic, and a place in every error.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::range::{ANY, SHARE};
use super::table::{Dialect, Expected, Table};
use super::timeline::resample::{Gaps, Grid};
use super::timeline::{HOUR, Rules, Timeline, stamp, zone};
use crate::error::{Place, Result};

const FILE: &str = "probe";

fn placed<T>(result: Result<T>) -> Option<T> {
    result
        .inspect_err(|error| assert!(error.is_bad_input() && error.to_string().starts_with(FILE), "{error}"))
        .ok()
}

pub(crate) fn table(bytes: &[u8]) {
    let columns = ["unit", "max_mw", "on"];
    let Some(table) =
        placed(Table::read(bytes, Place::new(FILE), Dialect::default(), Expected::Columns(&columns)))
    else {
        return;
    };
    placed(table.allow(&columns));
    for (row, column) in table.rows().flat_map(|row| table.columns().take(8).map(move |column| (row, column)))
    {
        assert!(
            [ANY, SHARE]
                .into_iter()
                .filter_map(|range| placed(row.required(column, range)))
                .all(f64::is_finite)
        );
        placed(row.flag(column));
        placed(row.name(column));
    }
}

fn zipped<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer
            .start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))
            .unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A changed archive seldom passes its checksum, so the bytes are also packed, as files parted by form feeds.
pub(crate) fn archive(bytes: &[u8]) {
    let packed = zipped(["1.csv", "2.csv", "3.zip"].into_iter().zip(bytes.split(|&byte| byte == b'\x0c')));
    for bytes in [bytes, &packed] {
        table(bytes);
        series(bytes);
        let dialect = Dialect { member: Some("*.csv".to_owned()), ..Dialect::default() };
        placed(Table::read(bytes, Place::new(FILE), dialect, Expected::Columns(&["unit"])));
    }
}

/// The bytes as a whole workbook, as the sheet of an .xlsx, and as the content of an .ods.
pub(crate) fn workbook(bytes: &[u8]) {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

    let link = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="a" Type="{KINDS}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let xlsx = zipped([
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/a.xml").as_bytes()),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="A" r:id="a"/></sheets></workbook>"#),
        ("xl/worksheets/a.xml", bytes),
    ]);
    let ods = zipped([
        ("mimetype", &b"application/vnd.oasis.opendocument.spreadsheet"[..]),
        ("META-INF/manifest.xml", b"<manifest:manifest/>"),
        ("content.xml", bytes),
    ]);
    for bytes in [bytes, &xlsx, &ods] {
        table(bytes);
        series(bytes);
    }
}

/// Tidying keeps every line, and leaves valid JSON valid.
pub(crate) fn json(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let tidied = super::json::tidied(&text);
    let is_valid = |text: &str| serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok();
    assert_eq!(tidied.matches('\n').count(), text.matches('\n').count());
    assert!(is_valid(&tidied) || !is_valid(&text));
}

pub(crate) fn series(bytes: &[u8]) {
    if let Some(stamp) = str::from_utf8(bytes).ok().and_then(stamp::read) {
        assert!(stamp.time.is_none_or(|time| (0..=86_400).contains(&time.seconds)));
    }
    let Some(table) =
        placed(Table::read(bytes, Place::new(FILE), Dialect::default(), Expected::Series(Some("value"))))
    else {
        return;
    };
    let declared = Rules {
        zone: zone::named("Europe/Berlin"),
        years: Some((2023, 2024)),
        is_day_first: Some(true),
        marks_ends: Some(true),
        ..Rules::default()
    };
    for timeline in
        [Rules::default(), declared].iter().filter_map(|rules| placed(Timeline::read(&table, rules)))
    {
        let (first, last) = timeline.span();
        timeline.row_at(&table, last * HOUR);
        assert!(!timeline.label(first * HOUR).is_empty());
        if let Some(values) =
            placed(timeline.hourly_means(&table, ("value", false), |row| row.required("value", ANY)))
        {
            assert_eq!(values.len() as i64, last - first + 1);
        }
        // Sources name their own columns, and a span of centuries would only slow the search.
        let Some(column) = table.columns().last().filter(|_| last - first < 100_000) else { continue };
        for (minutes, gaps) in [(60, Gaps::Refuse), (15, Gaps::Hold), (30, Gaps::Interpolate)] {
            let grid = Grid { minutes, gaps, longest_gap: 3 * HOUR };
            if let Some(mut series) =
                placed(timeline.resample(&table, column, grid, |row, _| row.required(column, ANY)))
            {
                series.interpolate(grid.longest_gap, true);
                assert!(series.values.iter().all(|value| !value.is_infinite()));
            }
        }
    }
}
