//! A table as people and spreadsheets save it gives the clean one's result, or a message with the key that settles it.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::sandbox::{Sandbox, hours};

const CLEAN: &str =
    "unit,firm,max_mw,cost_linear\nKöln Süd,Müller & Söhne,1250.5,10.25\nGenève,Société Générale,2000,31.5\n";

type Encoding = (&'static str, fn(&str) -> Vec<u8>);

pub const ENCODINGS: [Encoding; 8] = [
    ("a byte-order mark", |text| format!("\u{feff}{text}").into_bytes()),
    ("UTF-16", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("UTF-16, big end first", |text| {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()
    }),
    ("UTF-16 without a mark", |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("Windows-1252", |text| encoding_rs::WINDOWS_1252.encode(text).0.into_owned()),
    ("Windows line ends", |text| text.replace('\n', "\r\n").into_bytes()),
    ("old Mac line ends", |text| text.replace('\n', "\r").into_bytes()),
    ("separate accents", |text| text.replace('ü', "u\u{308}").into_bytes()),
];

fn world(units: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::one_bus("", |hour| 100.0 * hour as f64, "");
    sandbox.write("units.csv", units);
    sandbox
}

fn result(sandbox: &Sandbox, options: &str) -> [String; 2] {
    sandbox.summary(&format!("run . --days 1{options}"));
    ["dispatch", "profits"].map(|table| sandbox.read(&format!("out/{table}.csv")))
}

#[test]
fn every_encoding_and_line_end_reads_like_the_clean_file() {
    let clean = result(&world(CLEAN), "");
    for (form, encode) in ENCODINGS {
        assert!(result(&world(encode(CLEAN)), "") == clean, "{form}");
    }
    for (encoding, name) in [
        (encoding_rs::WINDOWS_1251, "Саяно-Шушенская станция"),
        (encoding_rs::GBK, "三峡水电站一号机组"),
        (encoding_rs::SHIFT_JIS, "柏崎刈羽の発電所"),
    ] {
        let text = format!("unit,max_mw,cost_linear\n{name},9000,10\n");
        let (clean, sandbox) = (result(&world(&text), ""), world(encoding.encode(&text).0));
        assert!(
            result(&sandbox, "") == clean
                && result(&sandbox, &format!(" --set network.units.encoding={}", encoding.name())) == clean,
            "{name}"
        );
        assert!(sandbox.succeed("check .").stderr.contains("set network.units.encoding"));
    }
}

#[test]
fn every_layout_and_number_form_reads_like_the_clean_file() {
    let (clean, german) = (result(&world(CLEAN), ""), CLEAN.replace(',', ";").replace('.', ","));
    let each_line =
        |change: fn(&str) -> String| CLEAN.lines().map(|line| change(line) + "\n").collect::<String>();
    for text in [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        format!("sep=;\n{german}"),
        format!("sep=|\n{}", CLEAN.replace(',', "|")),
        german.replace("1250", "1.250").replace("2000", "2.000"),
        german.replace("1250", "1\u{202f}250").replace("2000", "2 000"),
        CLEAN.replace("1250.5", "\"1,250.5\"").replace("2000", "\"2,000\""),
        CLEAN.replace("1250", "1'250").replace("2000", "2E+03"),
        CLEAN.replace("10.25", "\"10,25\"").replace("1250.5", "\"1250,5\"").replace("31.5", "\"31,5\""),
        format!("Power plants, as of 2024\nSource: own figures,,,\n\n{CLEAN}"),
        format!("Kraftwerke;;;\n;;;\n{german};;;\n"),
        each_line(|line| format!(",{},,\n,,,,,,,", line.replacen(',', ",,", 1))),
        each_line(|line| format!("  {} ", line.replace(',', " ,\u{a0} "))),
        each_line(|line| format!("\"{}\"", line.replace(',', "\", \""))),
        each_line(|line| line.split(',').rev().collect::<Vec<_>>().join(","))
            .replace("max_mw", "Max_MW")
            .replace("unit", "UNIT"),
        german,
    ] {
        assert!(result(&world(&text), "") == clean, "{text}");
    }
}

fn workbook(sheets: &[&str]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for name in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap().write(0, 0, "Power plants").unwrap();
        for (row, line) in (2..).zip(CLEAN.lines()) {
            for (column, cell) in (1..).zip(line.split(',')) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number),
                    Err(_) => sheet.write(row, column, cell),
                }
                .unwrap();
            }
        }
    }
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_workbook_reads_like_the_clean_file() {
    let sandbox = world(CLEAN);
    let clean = result(&sandbox, "");
    sandbox
        .write("one.xlsx", workbook(&["Plants"]))
        .write("two.xlsx", workbook(&["Old", "New"]))
        .write("cut.xlsx", &workbook(&["Plants"])[..900]);
    assert!(result(&sandbox, " --set network.units=one.xlsx") == clean);
    assert!(result(&sandbox, " --set network.units=two.xlsx --set network.units.sheet=New") == clean);
    sandbox
        .refuse("run . --set network.units=two.xlsx", &["several sheets (Old, New)", "network.units.sheet"]);
    sandbox.refuse("run . --set network.units=cut.xlsx", &["cut.xlsx", "not a whole .xlsx"]);

    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["When", "bus1"]).unwrap();
    for hour in 0..24 {
        let time = ExcelDateTime::from_ymd(2024, 1, 1).unwrap().and_hms(hour as u16, 0, 0).unwrap();
        sheet
            .write_with_format(hour + 1, 0, &time, &Format::new().set_num_format("d/m/yy h:mm"))
            .unwrap()
            .write(hour + 1, 1, 100 * hour)
            .unwrap();
    }
    assert!(
        result(
            sandbox.write("demand.xlsx", workbook.save_to_buffer().unwrap()),
            " --set demand.file=demand.xlsx"
        ) == clean
    );
}

#[test]
fn a_number_that_can_be_read_two_ways_is_refused_until_a_key_settles_it() {
    let sandbox = world("unit;max_mw;cost_linear\na;2.500;10\n");
    sandbox.refuse("run .", &["units.csv:2:", "2.5 or 2500", "network.units.decimal"]);
    assert!(
        result(&sandbox, " --set network.units.decimal=,")
            == result(&world("unit,max_mw,cost_linear\na,2500,10\n"), "")
    );
    world("unit;max_mw;cost_linear\na;2,5;10\n")
        .refuse("run . --set network.units.decimal=.", &["units.csv:2:", "declared"]);
    let summed = world(format!("{CLEAN}Total,,3250.5,\n"));
    assert!(result(&summed, "") == result(&world(CLEAN), ""));
    assert!(summed.succeed("check .").stderr.contains("units.csv:4: this row holds the totals"));
    world(format!("{CLEAN}Total,,3250.5,20\n")).refuse("run .", &["units.csv:4:", "totals"]);
    world("unit,max_mw,cost_linear,max_mw\na,1,1,2\n").refuse("run .", &["\"max_mw\" is there twice"]);
}

#[test]
fn a_series_may_have_units_notes_and_several_places() {
    let sandbox = world(CLEAN);
    let clean = result(&sandbox, "");
    let series = hours("bus1", 24, |hour| 100.0 * hour as f64);
    sandbox.write(
        "demand.csv",
        format!(
            "Export,2024\n{}Total,27600\nSource: own figures\n",
            series.replace("bus1\n", "bus1\nh,MW\n")
        ),
    );
    assert!(result(&sandbox, "") == clean);
    let rows: String = (0..24).map(|hour| format!("{hour},north,{}\n{hour},south,1\n", 100 * hour)).collect();
    sandbox
        .write("demand.csv", format!("hour,area,bus1\n{rows}"))
        .refuse("run .", &["demand.csv:3:", "demand.where"]);
    assert!(result(&sandbox, " --set demand.where.area=north") == clean);
}
