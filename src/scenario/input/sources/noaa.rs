//! NOAA's reports from weather stations: Local Climatological Data (LCD), and the Integrated Surface Database (ISD).

use super::{Arranged, Request, SourceClock, first_cell};
use crate::scenario::input::table::layout::Records;

const LCD_TEMPERATURE: &str = "HourlyDryBulbTemperature";
/// The summaries of a day and of a month, which have rows among the hourly reports.
const SUMMARIES: [&str; 2] = ["SOD", "SOM"];
const TENTHS: &str = "0.1 °C";
/// ISD's quality codes for a value that was found to be wrong.
const ERRONEOUS: [&str; 2] = ["3", "7"];
const ISD_LITE_COLUMNS: [&str; 12] = [
    "Year",
    "Month",
    "Day",
    "Hour",
    "TMP",
    "DEW",
    "SLP",
    "Wind Direction",
    "Wind Speed",
    "Sky Cover",
    "Rain 1",
    "Rain 6",
];

pub(super) fn recognise(table: &mut Arranged, request: Request) {
    let has_flags = |column: usize| table.cells(column).next().is_some_and(|cell| flagged(cell).is_some());
    if table.has(&["DATE", LCD_TEMPERATURE]) {
        describe(table, "NOAA LCD", SourceClock::LocalStandard, LCD_TEMPERATURE);
        if request.column.is_none_or(|column| column.to_lowercase().starts_with("hourly")) {
            drop_summaries(table);
        }
        read_lcd_temperatures(table);
    } else if table.has(&["DATE"]) && table.position("TMP").is_some_and(has_flags) {
        describe(table, "NOAA ISD", SourceClock::Fixed(0), "TMP");
        drop_summaries(table);
        read_isd_temperatures(table);
    }
}

fn describe(table: &mut Arranged, source: &'static str, clock: SourceClock, temperature: &'static str) {
    // LCD has two columns each of REPORT_TYPE and SOURCE.
    for column in 0..table.conventions.headings.len() {
        let name = &table.conventions.headings[column].name;
        if !name.is_empty() && table.position(name) != Some(column) {
            table.conventions.headings[column].name = format!("column {}", column + 1);
        }
    }
    let conventions = &mut table.conventions;
    conventions.source = Some(source);
    conventions.clock = clock;
    conventions.is_observed = true;
    conventions.station_column = Some("STATION");
    conventions.temperature_column = Some(temperature);
}

fn drop_summaries(table: &mut Arranged) {
    if let Some(column) = table.position("REPORT_TYPE") {
        table.rows.retain(|(_, row)| !row.get(column).is_some_and(|kind| SUMMARIES.contains(&kind)));
    }
}

/// An `s` after a reading marks it as suspect, and `*` or `M` stands for none. The first version of LCD is in whole
/// degrees Fahrenheit. The second is in °C, and its stations' codes begin with a letter. A file that has been
/// averaged, or has lost its other columns, may be in either.
fn read_lcd_temperatures(table: &mut Arranged) {
    let is_temperature = |name: &str| {
        let name = name.to_lowercase();
        name.starts_with("hourly") && name.ends_with("temperature")
    };
    let columns: Vec<usize> = table
        .names()
        .enumerate()
        .filter(|(_, name)| is_temperature(name))
        .map(|(column, _)| column)
        .collect();
    table.rewrite(|column, cell| match cell {
        _ if !columns.contains(&column) => None,
        "*" | "M" => Some(""),
        _ => cell.strip_suffix('s'),
    });
    let station = table.position("STATION").and_then(|column| table.cells(column).next());
    let is_whole = |cell: &str| !cell.contains(['.', ',']) || cell.ends_with(".0");
    let is_as_published = (station.is_some() || table.has(&["REPORT_TYPE"]))
        && columns.iter().all(|&column| table.cells(column).all(is_whole));
    let unit = if station.is_some_and(|code| code.starts_with(char::is_alphabetic)) {
        "°C"
    } else if is_as_published {
        "°F"
    } else {
        table.conventions.may_be_fahrenheit = true;
        return;
    };
    columns.into_iter().for_each(|column| table.set_unit(column, unit));
}

/// The reading and the quality code in a cell such as `-0030,1`.
fn flagged(cell: &str) -> Option<(&str, &str)> {
    cell.split_once(',')
        .filter(|(reading, code)| reading.len() == 5 && reading.starts_with(['+', '-']) && code.len() == 1)
}

fn read_isd_temperatures(table: &mut Arranged) {
    let columns: Vec<usize> = ["TMP", "DEW"].iter().filter_map(|name| table.position(name)).collect();
    table.rewrite(|column, cell| {
        let (reading, code) = flagged(cell).filter(|_| columns.contains(&column))?;
        Some(if reading == "+9999" || ERRONEOUS.contains(&code) { "" } else { reading })
    });
    columns.into_iter().for_each(|column| table.set_unit(column, TENTHS));
}

/// ISD-Lite has no header, and twelve whole numbers on each line, with spaces between.
pub(super) fn is_isd_lite(records: &Records) -> bool {
    records.first().is_some_and(|record| {
        let cells: Vec<&str> = first_cell(record).split_whitespace().collect();
        cells.len() == ISD_LITE_COLUMNS.len()
            && cells.iter().all(|cell| cell.parse::<i32>().is_ok())
            && cells.iter().take(4).map(|cell| cell.len()).eq([4, 2, 2, 2])
    })
}

pub(super) fn isd_lite(records: Records) -> Arranged {
    let split = |record: &(usize, csv::StringRecord)| {
        let cells = first_cell(record).split_whitespace().map(|cell| if cell == "-9999" { "" } else { cell });
        (record.0, cells.collect())
    };
    let mut table = Arranged::new(records[0].0, ISD_LITE_COLUMNS, records.iter().map(split).collect());
    describe(&mut table, "NOAA ISD-Lite", SourceClock::Fixed(0), "TMP");
    [4, 5].into_iter().for_each(|column| table.set_unit(column, TENTHS));
    table
}
