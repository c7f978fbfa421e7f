//! The system operators of the United States, each known by the names in its header. All write the month first.

use super::{Arranged, Request, SourceClock, step_within_hour};

struct Operator {
    name: &'static str,
    /// A header with all the names of one of these lists is this operator's.
    headers: &'static [&'static [&'static str]],
    clock: SourceClock,
    price_column: Option<&'static str>,
}

const NYISO_PRICE: &str = "LBMP ($/MWHr)";
const OPERATORS: [Operator; 4] = [
    Operator {
        name: "ERCOT",
        headers: &[
            &["Hour Ending", "COAST", "ERCOT"],
            &["Hour_End", "COAST", "ERCOT"],
            &["Hour Ending", "ERCOT"],
            &["Delivery Date", "Settlement Point Price"],
            &["Delivery Date", "Repeated Hour Flag"],
            &["Delivery Date", "DSTFlag"],
            &["OperDay", "HourEnding", "DSTFlag"],
            &["SCEDTimestamp", "RepeatedHourFlag"],
        ],
        clock: SourceClock::Prevailing("America/Chicago"),
        price_column: Some("Settlement Point Price"),
    },
    Operator {
        name: "MISO",
        headers: &[
            &["Node", "Type", "Value", "hour ending"],
            &["Market Day", "HourEnding", "MISO ActualLoad (MWh)"],
        ],
        // Its market keeps Eastern Standard Time all year.
        clock: SourceClock::Fixed(-5 * 3600),
        price_column: None,
    },
    Operator {
        name: "NYISO",
        headers: &[&["Time Stamp", "Name", "PTID"], &["Time Stamp", "Capitl", "NYISO"]],
        clock: SourceClock::Prevailing("America/New_York"),
        price_column: Some(NYISO_PRICE),
    },
    Operator {
        name: "ISO New England",
        headers: &[
            &["H", "Date", "Hour Ending"],
            &["H", "Date/Time"],
            &["H", "Local Time"],
            &["Date", "Hr_End", "DA_LMP"],
        ],
        clock: SourceClock::Prevailing("America/New_York"),
        price_column: Some("Locational Marginal Price"),
    },
];

pub(super) fn recognise(table: &mut Arranged, _: Request) {
    let Some(operator) =
        OPERATORS.iter().find(|operator| operator.headers.iter().any(|names| table.has(names)))
    else {
        return;
    };
    let price_column = operator.price_column.filter(|price| table.has(&[price]));
    // NYISO stamps its hourly prices with their starts, and its five-minute prices with their ends.
    let marks_ends = price_column == Some(NYISO_PRICE)
        && table.position("Time Stamp").is_some_and(|time| step_within_hour(table.cells(time)) == 5);
    let conventions = &mut table.conventions;
    conventions.source = Some(operator.name);
    conventions.clock = operator.clock;
    conventions.is_day_first = Some(false);
    conventions.marks_ends = marks_ends;
    conventions.price_column = price_column;
}
