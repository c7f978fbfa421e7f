//! Exports of the ENTSO-E Transparency Platform, from its old site and its new one.

use super::{Arranged, Request, SourceClock};

/// What the platform writes for a value that is not expected, or not available.
const NO_VALUE: [&str; 2] = ["n/e", "N/A"];
/// The oldest exports name only the winter time of a clock that changes.
const CLOCKS: [(&str, &str); 3] =
    [("(CET)", "Europe/Brussels"), ("(EET)", "Europe/Helsinki"), ("(WET)", "Europe/Lisbon")];

pub(super) fn recognise(table: &mut Arranged, _: Request) {
    let is_time = |(column, name): (usize, &str)| {
        ["MTU", "TIME (", "ISP"].iter().any(|start| name.to_uppercase().starts_with(start))
            && table.cells(column).next().is_some_and(|cell| cell.contains(" - "))
    };
    let Some(time) = table.names().enumerate().position(is_time) else { return };
    let label =
        [&table.conventions.headings[time].name, table.cells(time).next().unwrap_or_default()].concat();
    table.rewrite(|_, cell| NO_VALUE.contains(&cell).then_some(""));
    let conventions = &mut table.conventions;
    conventions.source = Some("ENTSO-E");
    conventions.is_day_first = Some(true);
    conventions.price_column = Some("Day-ahead Price");
    if let Some((_, zone)) = CLOCKS.into_iter().find(|(name, _)| label.to_uppercase().contains(name)) {
        conventions.clock = SourceClock::Prevailing(zone);
    }
}
