//! `[network]`: a MATPOWER case, or the project's own tables of buses and branches.

use std::collections::BTreeSet;
use std::rc::Rc;

pub(super) use super::bus_names::read_bus;
use super::{Context, bus_names, costs, design, link_limits, order_book, reactive, units};
use crate::error::Result;
use crate::grid::{BASE_MVA, Branch, Bus, Circuit, Link, Network, Reliability};
use crate::scenario::formats::foreign;
use crate::scenario::formats::matpower::{self, Purpose, StartFault};
use crate::scenario::input::range::{ANY, BUS_NUMBER, NOT_NEGATIVE, POSITIVE, Range, SHARE};
use crate::scenario::input::section::{FILE, Section};
use crate::scenario::input::table::Table;
use crate::scenario::{Unit, check_branch};

/// Per unit: wide enough for any limit, and narrow enough to catch kilovolts and percentages.
const VOLTAGE: Range = Range::between(0.0, 2.0);

const BUS_COLUMNS: &[&str] = &[
    "bus",
    "name",
    "load_mw",
    "load_mvar",
    "shunt_mw",
    "shunt_mvar",
    "min_vm",
    "max_vm",
    "reference",
    "zone",
];
const BRANCH_COLUMNS: &[&str] = &[
    "from_bus",
    "to_bus",
    "resistance_pu",
    "reactance_pu",
    "charging_pu",
    "limit_mw",
    "limit_mva",
    "tap",
    "shift_deg",
    "in_service",
    "forced_outage_rate",
    "repair_hours",
];
const LINK_COLUMNS: &[&str] = &["from_bus", "to_bus", "min_mw", "max_mw"];
const MOST_BUSES: usize = 100_000;
const MOST_BRANCHES: usize = 300_000;
const MOST_UNITS: usize = 100_000;

/// Sets the context's network, and returns its units with those out of service.
pub(super) fn read(root: &Section, context: &mut Context) -> Result<Vec<Unit>> {
    let section = root.key("network").section(&[
        "case",
        "buses",
        "branches",
        "links",
        "link_limits",
        "units",
        "curves",
        "starts",
        "branch_outage_rate",
        "branch_repair_hours",
    ])?;
    if !context.has_network {
        if !root.key("prices").is_given() && !order_book::is_given(root) {
            context.obstacle(
                section.whole().refusal("a run needs a case, or a table of units, or else [prices]"),
            );
        }
        return Ok(Vec::new());
    }
    read_files(root, &section, context).map_err(|error| {
        let source = |key: &str| section.key(key).optional(FILE).ok().flatten();
        let mut sources = ["buses", "branches", "units"].into_iter().filter_map(source);
        sources.find_map(|(source, _)| foreign::refusal(&source)).unwrap_or(error)
    })
}

fn read_files(root: &Section, section: &Section, context: &mut Context) -> Result<Vec<Unit>> {
    let mut table = |key: &str, columns: &[&str]| context.inputs.table_at(&section.key(key), columns);
    let (buses, branches) = (table("buses", BUS_COLUMNS)?, table("branches", BRANCH_COLUMNS)?);
    let (links, unit_table) = (table("links", LINK_COLUMNS)?, table("units", &units::columns())?);
    let (curves, starts) = (table("curves", &costs::CURVE_COLUMNS)?, table("starts", &costs::START_COLUMNS)?);
    let rows = |table: &Option<Rc<Table>>| table.as_ref().map_or(0, |table| table.rows().len());
    check_size(section, [rows(&buses), rows(&branches) + rows(&links), rows(&unit_table)])?;
    let (commitment, reactive) = (design::commits(root)?, reactive::is_on(root)?);
    if !section.key("case").is_given() && unit_table.is_none() && !order_book::is_given(root) {
        let advice = "expected a table of units, or a MATPOWER case in network.case";
        return Err(section.key("units").refusal(advice));
    }
    let (mut units, start_faults) = read_grid(
        section,
        [buses, branches, unit_table.clone()],
        Purpose::Run { commitment, reactive },
        context,
    )?;
    links.map_or(Ok(()), |table| read_links(&table, &mut context.network))?;
    link_limits::read(&section.key("link_limits"), context)?;
    let tables =
        costs::Tables { units: unit_table.as_deref(), curves: curves.as_deref(), starts: starts.as_deref() };
    costs::fill(&mut units, &tables, &context.fuels)?;
    // A table may have replaced a case's startup cost, or taken its unit out of service.
    let is_needed = |unit: &Unit| commitment && unit.in_service && unit.starts.is_empty();
    start_faults
        .into_iter()
        .find(|(index, _)| is_needed(&units[*index]))
        .map_or(Ok(units), |(_, fault)| Err(fault))
}

fn check_size(section: &Section, counts: [usize; 3]) -> Result<()> {
    let limits = [("buses", MOST_BUSES), ("branches", MOST_BRANCHES), ("units", MOST_UNITS)];
    match limits.into_iter().zip(counts).find(|&((_, most), count)| count > most) {
        Some(((what, most), count)) => {
            Err(section.whole().error(format_args!("has {count} {what}; the limit is {most}")))
        }
        None => Ok(()),
    }
}

/// With the units, the [`matpower::Case::start_faults`] of a case.
fn read_grid(
    section: &Section,
    [buses, branches, unit_table]: [Option<Rc<Table>>; 3],
    purpose: Purpose,
    context: &mut Context,
) -> Result<(Vec<Unit>, Vec<StartFault>)> {
    let reliability = read_branch_reliability(section)?;
    if let Some((source, place)) = section.key("case").optional(FILE)? {
        if buses.is_some() || branches.is_some() {
            return Err(section
                .key("case")
                .error("stands beside tables of buses or branches; expected one or the other"));
        }
        let mut case = matpower::read(&source, Some(&place), purpose, &mut context.inputs)?;
        check_size(section, [case.network.buses.len(), case.network.branches.len(), case.units.len()])?;
        let own_branches = &mut case.network.branches[..case.branch_rows];
        own_branches.iter_mut().for_each(|branch| branch.reliability = reliability);
        context.network = case.network;
        let units = match unit_table {
            Some(table) => units::amend(case.units, &table, context)?,
            None => case.units,
        };
        return Ok((units, case.start_faults));
    }
    match (buses, branches) {
        (None, None) => {}
        (None, Some(_)) => return Err(section.key("buses").refusal("branches need a table of buses")),
        (Some(buses), branches) => {
            context.network.buses = read_buses(&buses)?;
            match branches {
                Some(table) => {
                    context.network.branches = read_branches(&table, &context.network, reliability)?
                }
                None if context.network.buses.len() > 1
                    && !["links", "link_limits"].iter().any(|key| section.key(key).is_given()) =>
                {
                    return Err(section
                        .key("branches")
                        .refusal("several buses need a table of branches, of links or of link limits"));
                }
                None => {}
            }
        }
    }
    Ok((unit_table.map_or(Ok(Vec::new()), |table| units::read(&table, context))?, Vec::new()))
}

/// What serves for branches without figures of their own.
fn read_branch_reliability(section: &Section) -> Result<Reliability> {
    let forced_outage_rate = section.key("branch_outage_rate").or(SHARE, 0.0)?;
    let shortest = Reliability::shortest_repair_hours(forced_outage_rate);
    let repair_hours = section
        .key("branch_repair_hours")
        .or(Range::at_least(shortest), Reliability::PERFECT.repair_hours.max(shortest))?;
    Ok(Reliability { forced_outage_rate, repair_hours })
}

/// The columns `forced_outage_rate` and `repair_hours`, of a unit or a branch.
pub(super) fn read_reliability(
    row: &impl super::unit_keys::UnitKeys,
    default: Reliability,
) -> Result<Reliability> {
    let forced_outage_rate = row.number("forced_outage_rate", SHARE)?.unwrap_or(default.forced_outage_rate);
    let shortest =
        if forced_outage_rate > 0.0 { Reliability::shortest_repair_hours(forced_outage_rate) } else { 0.0 };
    let repair_hours =
        row.number("repair_hours", Range::at_least(shortest))?.unwrap_or(default.repair_hours.max(shortest));
    Ok(Reliability { forced_outage_rate, repair_hours })
}

fn read_buses(table: &Table) -> Result<Vec<Bus>> {
    table.allow(BUS_COLUMNS)?;
    table.require(&["bus"])?;
    table.warn_of_lookalikes("zone", "zones");
    bus_names::warn_of_repeats(table);
    let mut seen = BTreeSet::new();
    table
        .rows()
        .map(|row| {
            let number = row.whole("bus", BUS_NUMBER)?;
            if !seen.insert(number) {
                return Err(row.error(format_args!("bus {number} is there twice")));
            }
            let plain = Bus::new(number, row.number("load_mw", ANY)?.unwrap_or(0.0));
            let least = row.number("min_vm", VOLTAGE)?.unwrap_or(plain.voltage_limits.0);
            let most = row.number("max_vm", VOLTAGE)?.unwrap_or(plain.voltage_limits.1);
            if least > most {
                return Err(row.error(format_args!("min_vm is {least}; expected at most max_vm, {most}")));
            }
            Ok(Bus {
                name: bus_names::read_name(row, number)?,
                load_mvar: row.number("load_mvar", ANY)?.unwrap_or(0.0),
                shunt_mw: row.number("shunt_mw", ANY)?.unwrap_or(0.0),
                shunt_mvar: row.number("shunt_mvar", ANY)?.unwrap_or(0.0),
                voltage_limits: (least, most),
                is_reference: row.flag("reference")?.unwrap_or(false),
                zone: table.has("zone").then(|| row.name("zone").map(str::to_owned)).transpose()?,
                ..plain
            })
        })
        .collect()
}

fn read_branches(table: &Table, network: &Network, reliability: Reliability) -> Result<Vec<Branch>> {
    table.allow(BRANCH_COLUMNS)?;
    table.require(&["from_bus", "to_bus", "reactance_pu"])?;
    table
        .rows()
        .map(|row| {
            let (from, to) = (read_bus(row, "from_bus", network)?, read_bus(row, "to_bus", network)?);
            let circuit = Circuit {
                resistance: row.number("resistance_pu", ANY)?.unwrap_or(0.0),
                reactance: row.required("reactance_pu", ANY)?,
                charging: row.number("charging_pu", ANY)?.unwrap_or(0.0),
                tap: row.number("tap", POSITIVE)?.unwrap_or(1.0),
            };
            let (mw, mva) = (row.limit("limit_mw", NOT_NEGATIVE)?, row.limit("limit_mva", NOT_NEGATIVE)?);
            let rating = |limit: Option<f64>| limit.filter(|&limit| limit > 0.0).unwrap_or(f64::INFINITY);
            let branch = Branch {
                shift_rad: row
                    .number("shift_deg", Range::between(-180.0, 180.0))?
                    .unwrap_or(0.0)
                    .to_radians(),
                rating_mw: rating(mw.or(mva)),
                rating_mva: rating(mva.or(mw)),
                in_service: row.flag("in_service")?.unwrap_or(true),
                reliability: read_reliability(&row, reliability)?,
                ..Branch::new(from, to, circuit, BASE_MVA)
            };
            if branch.in_service && from == to {
                return Err(row.error("the branch joins a bus to itself; expected two different buses"));
            }
            check_branch(branch, &row.place())
        })
        .collect()
}

/// They are numbered on from a case's own DC lines.
fn read_links(table: &Table, network: &mut Network) -> Result<()> {
    table.allow(LINK_COLUMNS)?;
    table.require(&["from_bus", "to_bus", "max_mw"])?;
    for row in table.rows() {
        let (from, to, max_mw) = (
            read_bus(row, "from_bus", network)?,
            read_bus(row, "to_bus", network)?,
            row.required("max_mw", NOT_NEGATIVE)?,
        );
        if from == to {
            return Err(row.error("the link joins a bus to itself; expected two different buses"));
        }
        let min_mw = row.number("min_mw", Range::at_most(max_mw))?.unwrap_or(-max_mw);
        network.links.push(Link {
            row: network.links.last().map_or(1, |last| last.row + 1),
            from,
            to,
            min_mw,
            max_mw,
        });
    }
    Ok(())
}
