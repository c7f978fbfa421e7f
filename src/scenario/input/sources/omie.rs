//! OMIE, the market operator of Spain and Portugal. It numbers the periods of a day on Madrid's clock.

use super::{Arranged, SourceClock, first_cell, plain};
use crate::scenario::input::table::layout::Records;

/// The first line of the day-ahead market's prices for Spain and for Portugal, and of the intraday auctions'.
const PRICE_FILES: [&str; 4] = ["MARGINALPDBC", "MARGINALPDBCPT", "MARGINALPIBC", "MARGINALPIBCPT"];
const COLUMNS: [&str; 6] = ["Year", "Month", "Day", "Period", "Portugal", "Spain"];
const REPORT_TITLE: &str = "OMIE - ";

/// Its rows hold about as many decimal commas as semicolons, so counting them cannot tell the delimiter.
pub(in crate::scenario::input) fn delimiter(first_line: &str) -> Option<u8> {
    let (title, _) = first_line.split_once(';')?;
    (title.starts_with(REPORT_TITLE) || PRICE_FILES.contains(&title)).then_some(b';')
}

pub(super) fn is_marginal_price_file(records: &Records) -> bool {
    records.first().is_some_and(|record| PRICE_FILES.contains(&first_cell(record)))
}

/// These files have no header, and end with a `*`. Those of several days may be joined end to end.
pub(super) fn marginal_prices(mut records: Records) -> Arranged {
    let header_line = records[0].0;
    // A file that ends without a line break puts its `*` in front of the next file's title.
    let is_frame = |cell: &str| cell == "*" || PRICE_FILES.contains(&cell.trim_start_matches('*'));
    // The intraday files give the time of their issue on a line of its own.
    records.retain(|record| !is_frame(first_cell(record)) && !first_cell(record).contains('/'));
    let mut table = Arranged::new(header_line, COLUMNS, records);
    plain::drop_foot(&mut table);
    describe(&mut table);
    table
}

/// The reports with a row for each series and a column for each period.
pub(super) fn recognise_report(records: &Records, table: &mut Arranged) {
    if records.first().is_some_and(|record| first_cell(record).starts_with(REPORT_TITLE)) {
        // Under one name, the days in hours and those in quarter-hours of a year's archive make one table.
        if let Some(column) = table.position("hour ending") {
            table.conventions.headings[column].name = "period".to_owned();
        }
        describe(table);
    }
}

fn describe(table: &mut Arranged) {
    table.conventions.source = Some("OMIE");
    table.conventions.clock = SourceClock::Prevailing("Europe/Madrid");
    table.conventions.has_whole_days = true;
    table.conventions.is_day_first = Some(true);
}
