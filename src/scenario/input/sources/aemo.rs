//! The Australian Energy Market Operator: `PRICE_AND_DEMAND` files and the reports of its market system (MMS).

use super::{Arranged, Request, SourceClock, step_within_hour};
use crate::scenario::input::table::same_name;

/// Market time is Australian Eastern Standard Time all year, in every region.
const MARKET_TIME: SourceClock = SourceClock::Fixed(10 * 3600);
const TIME_COLUMNS: [&str; 2] = ["SETTLEMENTDATE", "INTERVAL_DATETIME"];

pub(super) fn recognise(table: &mut Arranged, request: Request) {
    let Some(time) = TIME_COLUMNS.into_iter().find(|time| table.names().any(|name| same_name(name, time)))
    else {
        return;
    };
    // Elexon, in Great Britain, has a settlement date too.
    let marks = ["I", "REGIONID", "RRP", "TOTALDEMAND", "DUID"];
    if !marks.iter().any(|mark| table.has(&[mark])) {
        return;
    }
    // During an intervention every interval is solved twice, and the market settles on the run marked 0.
    let is_picked = request.dialect.filter.iter().any(|(column, _)| same_name(column, "INTERVENTION"));
    if let Some(column) = table.position("INTERVENTION").filter(|_| !is_picked) {
        let is_physical_run = |row: &csv::StringRecord| row.get(column) == Some("1");
        if let Some(&(line, _)) = table.rows.iter().find(|(_, row)| is_physical_run(row)) {
            let advice = request.dialect.advice("where.INTERVENTION", "1", "remove the others");
            table
                .warnings
                .push((line, format!("the rows of intervention runs are left out; to read them, {advice}")));
            table.rows.retain(|(_, row)| !is_physical_run(row));
        }
    }
    let stamps = || table.position(time).into_iter().flat_map(|column| table.cells(column));
    // AEMO writes dates with slashes, and steps of five or thirty minutes. A file that was saved again
    // may have been moved to another clock, and one with other steps has been averaged.
    let is_saved_again = stamps().next().is_some_and(|stamp| stamp.contains('-'));
    let marks_ends = !is_saved_again || matches!(step_within_hour(stamps()), 5 | 30);
    let conventions = &mut table.conventions;
    conventions.source = Some("AEMO");
    conventions.clock =
        if is_saved_again { SourceClock::Prevailing("Australia/Brisbane") } else { MARKET_TIME };
    conventions.time_column = Some(time);
    conventions.is_day_first = Some(true);
    conventions.marks_ends = marks_ends;
    conventions.price_column = Some("RRP");
}
