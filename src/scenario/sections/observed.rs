//! `[observed.prices]`: real day-ahead prices, as one series or as a column for each bus.

use super::{Context, bus_names};
use crate::error::Result;
use crate::grid::Network;
use crate::scenario::input::range::{ANY, BUS_NUMBER};
use crate::scenario::input::section::{CELL, Section};
use crate::scenario::input::table::same_name;
use crate::scenario::observed::Observed;
use crate::scenario::series_file::{self, Quantity, SeriesFile};
use crate::scenario::{Calendar, Scenario};
use crate::units::{BusId, Market};

pub(super) const ROOT_KEYS: &[&str] = &["observed"];
const PRICE: Quantity = Quantity::Price(ANY);
/// The keys with which other series make up values.
const FILLING_KEYS: [&str; 3] = ["gaps", "max_gap_hours", "repeat"];

pub(super) fn complete(root: &Section, scenario: &mut Scenario, context: &mut Context) -> Result<()> {
    if !root.key("observed").is_given() {
        return Ok(());
    }
    let prices = root.key("observed").section(&["prices"])?.key("prices");
    let section = prices.section(&[&series_file::KEYS[..], &["bus"]].concat())?;
    if let Some(field) = FILLING_KEYS.map(|key| section.key(key)).iter().find(|field| field.is_given()) {
        return Err(field.error("would make up observed prices; times without one are simply not compared"));
    }
    // The file is read onto the clock that the other inputs have set, and never sets it.
    let calendar = Calendar {
        standard: context.calendar.standard.or(context.inputs.standard()),
        intervals: scenario.rules.intervals(Market::DayAhead),
        ..context.calendar
    };
    let file = SeriesFile::open(&section, calendar, &mut context.inputs)?;
    let (network, mut prices) = (&scenario.network, Vec::new());
    for (bus, column) in columns(&section, &file, network)? {
        prices.push((bus.map(|bus| network.number(bus)), file.column_with_gaps(&column, PRICE)?));
    }
    scenario.observed = Observed { prices, intervals: file.own_intervals()?.longer_of(calendar.intervals) };
    if (1..=calendar.days).all(|day| scenario.observed.count_on(day) == 0) {
        return Err(file.lack_of_overlap());
    }
    if calendar.standard.is_none() && file.is_in_utc() {
        let message = "is in UTC, and the run has no time zone, so its days are taken to be in UTC too; \
                       set simulation.timezone to say which zone the other inputs are in";
        section.key("file").warn(message, &mut context.inputs);
    }
    Ok(())
}

/// The columns to read, each with its bus. A column without one holds the mean price over all buses.
fn columns(section: &Section, file: &SeriesFile, network: &Network) -> Result<Vec<(Option<BusId>, String)>> {
    let chosen = || file.chosen_column(PRICE);
    if section.key("bus").is_given() {
        return Ok(vec![(Some(bus_names::in_key(&section.key("bus"), network)?), chosen()?)]);
    }
    // The rows of one bus may be picked from a long table, such as a run's own prices.csv.
    if let Some((_, field)) = section.key("where").entries()?.iter().find(|(key, _)| same_name(key, "bus")) {
        return Ok(vec![(Some(bus_names::in_key(field, network)?), chosen()?)]);
    }
    let names = match section.key("column").optional(CELL)? {
        Some(name) => vec![name],
        None => file.value_columns().into_iter().map(str::to_owned).collect(),
    };
    let find =
        |name: &str| bus_names::in_header(name, network).or_else(|| network.find(number_in_header(name)?));
    if names.iter().all(|name| find(name).is_none() && number_in_header(name).is_none()) {
        return Ok(vec![(None, chosen()?)]);
    }
    let mut columns: Vec<(Option<BusId>, String)> = Vec::new();
    for name in names {
        let refusal = |fault: &str| file.table.error(format_args!("the column \"{name}\" {fault}"));
        let bus = find(&name)
            .ok_or_else(|| refusal(&format!("stands for no bus: {}", bus_names::advice(network, &name))))?;
        if let Some((_, other)) = columns.iter().find(|(own, _)| *own == Some(bus)) {
            return Err(refusal(&format!("stands for the same bus as \"{other}\"; expected one for each")));
        }
        columns.push((Some(bus), name));
    }
    Ok(columns)
}

/// The number in a header such as `7`, `7.0`, `bus7` or `Bus 7 [EUR/MWh]`.
fn number_in_header(column: &str) -> Option<u32> {
    let name = column.split(['[', '(']).next()?.trim().to_ascii_lowercase();
    let number = name.strip_prefix("bus").unwrap_or(&name).trim_matches([' ', '_']);
    BUS_NUMBER.take(number.parse().ok()?)
}
