//! A bus as the user gives it, by number or by name: in a cell, in a key, or as the header of a column.

use std::collections::BTreeSet;

use crate::error::{Result, suggestion};
use crate::grid::Network;
use crate::scenario::input::range::BUS_NUMBER;
use crate::scenario::input::section::{Field, TEXT};
use crate::scenario::input::table::{Row, Table, number};
use crate::scenario::series_file::is_unit_of_power;
use crate::units::BusId;

/// The `name` in a row of the table of buses.
pub(super) fn read_name(row: Row, bus_number: u32) -> Result<Option<String>> {
    let Some(name) = row.text("name").map(|_| row.name("name")).transpose()? else { return Ok(None) };
    if number::is_plain(name) && name.parse() != Ok(bus_number) {
        return Err(
            row.refusal("name", "that would be taken for the number of a bus; expected a name with a letter")
        );
    }
    Ok(Some(name.to_owned()))
}

/// Buses of one substation often share a name. They can still be given by their numbers.
pub(super) fn warn_of_repeats(buses: &Table) {
    let mut seen = BTreeSet::new();
    if let Some(row) = buses.rows().find(|row| row.text("name").is_some_and(|name| !seen.insert(name))) {
        let name = row.text("name").unwrap_or_default();
        buses.warn(
            &row.place(),
            format_args!(
                "several buses are called {name:?}; buses that share a name can be given only by number"
            ),
        );
    }
}

/// The end of a message about a text that stands for no bus.
pub(super) fn advice(network: &Network, text: &str) -> String {
    let names: Vec<&str> = network.bus_ids().filter_map(|bus| network.name(bus)).collect();
    if names.is_empty() {
        "expected the number of one of the network's buses".to_owned()
    } else if names.contains(&text) {
        "several buses have that name, so give the number of one".to_owned()
    } else {
        format!("no bus of the network has that number or name; {}", suggestion(text, names))
    }
}

/// The bus in a cell.
pub(super) fn read_bus(row: Row, column: &str, network: &Network) -> Result<BusId> {
    let text = row.text(column).unwrap_or_default();
    let bus = match number::is_plain(text) || network.buses.iter().all(|bus| bus.name.is_none()) {
        true => network.find(row.whole(column, BUS_NUMBER)?),
        false => network.find_by_name(text),
    };
    bus.ok_or_else(|| row.refusal(column, advice(network, text)))
}

/// The bus in a key.
pub(super) fn in_key(field: &Field, network: &Network) -> Result<BusId> {
    let has_names = network.buses.iter().any(|bus| bus.name.is_some());
    let name = field.optional(TEXT).ok().flatten().filter(|text| has_names && !number::is_plain(text));
    let bus = match &name {
        Some(name) => network.find_by_name(name),
        None => field.optional(BUS_NUMBER)?.and_then(|number| network.find(number)),
    };
    bus.ok_or_else(|| field.refusal(advice(network, &name.unwrap_or_default())))
}

/// The bus that a header names, as in `North`, `North [GW]` or `north_mw`.
pub(super) fn in_header(column: &str, network: &Network) -> Option<BusId> {
    let before_bracket = column.split(['[', '(']).next().map(str::trim);
    let before_unit =
        column.rsplit_once([' ', '_']).filter(|(_, unit)| is_unit_of_power(unit)).map(|(name, _)| name);
    [Some(column), before_bracket, before_unit]
        .into_iter()
        .flatten()
        .find_map(|name| network.find_by_name(name))
}
