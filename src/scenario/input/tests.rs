//! Seeded property tests of the parsers: what is written in any form is read back, and nothing panics.

use jiff::civil::date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::probes;
use super::range::ANY;
use super::table::{Dialect, Expected, Table};
use super::timeline::{Rules, Timeline};
use crate::error::{Place, Result};

const SPELLINGS: [&str; 9] = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y/%m/%d %H:%M",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %-I:%M %p",
    "%Y%m%d%H",
    "%Y%m%d%H%M",
    "%d-%b-%Y %H:%M",
    "%a, %B %-d, %Y %H:%M",
];
const SCRAPS: [&str; 30] = [
    "\n",
    "\n",
    "\r",
    ",",
    ",",
    ";",
    "\t",
    "\"",
    " ",
    "-",
    ".",
    ":",
    "1",
    "0",
    "24",
    "2024",
    "1e999",
    "2024-03-31",
    "31.12.9999",
    " 02:00",
    "+14:00",
    "time",
    "hour",
    "value",
    "unit",
    "sep=",
    "é",
    "\u{feff}",
    "%",
    "Year,Month,Day,Period",
];

fn hourly(text: &str, rules: &Rules) -> Result<(i64, Vec<f64>)> {
    let table =
        Table::read(text.as_bytes(), Place::new("series"), Dialect::default(), Expected::Series(None))?;
    let timeline = Timeline::read(&table, rules)?;
    Ok((
        timeline.span().0,
        timeline.hourly_means(&table, ("value", false), |row| row.required("value", ANY))?,
    ))
}

fn written(thousandths: i64, (decimal, group): (&str, &str)) -> String {
    let digits = (thousandths.abs() / 1000).to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    let fraction = format!("{decimal}{:03}", thousandths.abs() % 1000);
    format!(
        "{}{}{}",
        if thousandths < 0 { "-" } else { "" },
        groups.join(group),
        fraction.trim_end_matches('0').trim_end_matches(decimal)
    )
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_table_in_any_form_is_read_right_or_refused_as_ambiguous(
        figures in prop::collection::vec((-9_999_999_999_i64..9_999_999_999, 0..8_u32, any::<bool>()), 1..6),
        marks in select(vec![(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u{a0}"), (".", "'")]),
        delimiter in select(vec![b',', b';', b'\t']),
        end in select(vec!["\n", "\r\n", "\r"]),
        title in select(vec!["", "Plants, 2024; draft\n\n"]),
        is_utf16: bool,
    ) {
        let figures: Vec<i64> = figures.into_iter().map(|(figure, shift, is_whole)| figure / 10_i64.pow(shift)  / if is_whole { 1000 } else { 1 } * if is_whole { 1000 } else { 1 }).collect();
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::from(title));
        writer.write_record(["Unit", " max_mw"]).unwrap();
        figures.iter().for_each(|&figure| writer.write_record(["é; \"a\", b", &written(figure, marks)]).unwrap());
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap().replace('\n', end);
        let bytes = if is_utf16 { text.encode_utf16().flat_map(u16::to_be_bytes).collect() } else { text.into_bytes() };
        // With commas between the cells a point is taken as decimal, as no program that writes such files means it otherwise.
        let declared = (delimiter == b',' && marks == (",", ".")).then_some(',');
        let table = Table::read(&bytes, Place::new("table"), Dialect { decimal: declared, ..Dialect::default() }, Expected::Columns(&["unit", "max_mw"])).unwrap();
        assert_eq!(table.rows().len(), figures.len());
        for (row, figure) in table.rows().zip(figures) {
            assert_eq!(row.text("unit"), Some("é; \"a\", b"));
            match row.required("max_mw", ANY) {
                Ok(value) => assert_eq!(value, figure as f64 / 1000.0),
                Err(error) => assert!(error.to_string().contains("does not show which"), "{error}"),
            }
        }
    }

    #[test]
    fn times_in_any_spelling_are_read_right_or_refused_as_ambiguous(day in 0..20_000_i64, count in 1..60_i64, spelling in select(SPELLINGS.to_vec())) {
        let time = |hour: i64| date(1970, 1, 1).at(0, 0, 0, 0) + SignedDuration::from_hours(24 * day + hour);
        let rows: String = (0..count).map(|hour| format!("{};{hour}\n", time(hour).strftime(spelling))).collect();
        match hourly(&format!("time;value\n{rows}"), &Rules::default()) {
            Ok(read) => assert_eq!(read, (24 * day, (0..count).map(|hour| hour as f64).collect())),
            Err(error) => assert!(error.to_string().contains("the day or the month") && spelling.contains("/%Y"), "{error}"),
        }
    }

    #[test]
    fn local_clocks_are_read_through_their_changes(
        (zone, standard) in select(vec![("Europe/Berlin", 1), ("America/Chicago", -6), ("Australia/Sydney", 10), ("Europe/Dublin", 0)]),
        change in select(vec![69, 89, 96, 278, 299, 306]),
        steps in select(vec![1, 4]),
    ) {
        let (zone, first) = (TimeZone::get(zone).unwrap(), 24 * (19_723 + change - 1));
        let row = |step: i64| format!("{},{}\n", zone.to_datetime(Timestamp::from_second(3600 * first + 3600 * step / steps).unwrap()), step / steps);
        let text = format!("time,value\n{}", (0..96 * steps).map(row).collect::<String>());
        let rules = Rules { zone: Some(zone), marks_ends: Some(false), ..Rules::default() };
        assert_eq!(hourly(&text, &rules).unwrap(), (first + standard, (0..96).map(f64::from).collect()));
    }

    #[test]
    fn no_bytes_cause_a_panic(scraps in prop::collection::vec(select(SCRAPS.to_vec()), 0..40), noise in prop::collection::vec(any::<u8>(), 0..30), has_header: bool) {
        let text = format!("{}{}", if has_header { "time,value\n2024-03-31 01:00,1\n" } else { "" }, scraps.concat());
        for bytes in [text.as_bytes(), &noise, &[text.as_bytes(), &noise].concat()] {
            probes::table(bytes);
            probes::series(bytes);
        }
    }
}

#[test]
fn no_damage_to_an_archive_a_workbook_or_json_causes_a_panic() {
    let seeds = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds");
    let config =
        Config { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    for (seed, probe) in [
        ("archive/days.zip", probes::archive as fn(&[u8])),
        ("archive/day.csv.gz", probes::archive),
        ("archive/days.txt", probes::archive),
        ("workbook/units.xls", probes::workbook),
        ("workbook/sheet.xml", probes::workbook),
        ("workbook/content.xml", probes::workbook),
        ("json/loose.json", probes::json),
        ("table/typed.csv", probes::table),
    ] {
        let whole = std::fs::read(seeds.join(seed)).unwrap();
        let damage = prop::collection::vec((0..whole.len(), any::<u8>()), 0..4);
        let check = |damage: Vec<(usize, u8)>| {
            let mut bytes = whole.clone();
            damage.into_iter().for_each(|(position, byte)| bytes[position] = byte);
            probe(&bytes);
            Ok(())
        };
        proptest::test_runner::TestRunner::new(config.clone()).run(&damage, check).unwrap();
    }
}
