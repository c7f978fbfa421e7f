//! The Australian Energy Market Operator: `PRICE_AND_DEMAND` files and the reports of its market system (MMS).

use super::{Arranged, Request, SourceClock};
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
    let conventions = &mut table.conventions;
    conventions.source = Some("AEMO");
    conventions.clock = MARKET_TIME;
    conventions.time_column = Some(time);
    conventions.is_day_first = Some(true);
    conventions.marks_ends = true;
    conventions.price_column = Some("RRP");
}
