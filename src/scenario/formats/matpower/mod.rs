//! MATPOWER cases, format versions 1 and 2, as a network and its units.

mod elements;
mod expression;
mod references;
mod rows;
mod script;
mod tokens;

use super::foreign;
use crate::error::{Error, Place, Result};
use crate::grid::{Link, Network};
use crate::scenario::Unit;
use crate::scenario::input::range::{NOT_NEGATIVE, POSITIVE};
use crate::scenario::input::source::{Inputs, Source};
use crate::scenario::input::text::Stray;
use crate::scenario::unit::Start;
use elements::Elements;
use rows::{Data, Row};

/// Without a stated version, MATPOWER takes a case whose `gen` has fewer columns than this for version 1.
const VERSION_2_GEN_COLUMNS: usize = 21;

/// What a case is read for. As in MATPOWER, a field that the purpose does not use may hold anything.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// The markets of a scenario, with or without commitment and the reactive market.
    Run { commitment: bool, reactive: bool },
    /// The DC optimal power flow.
    Dispatch,
    /// The AC power flow at the case's set points. It needs no costs and no limits of active power.
    PowerFlow,
}

impl Purpose {
    fn uses_dc_model(self) -> bool {
        self != Self::PowerFlow
    }

    fn uses_ac_model(self) -> bool {
        matches!(self, Self::PowerFlow | Self::Run { reactive: true, .. })
    }
}

/// The position of a unit whose startup cost cannot be used, and the error to give if it is needed.
pub(crate) type StartFault = (usize, Error);

pub(crate) struct Case {
    pub network: Network,
    /// How many of the network's branches are rows of the case. Any others tie its reference buses together.
    pub branch_rows: usize,
    pub units: Vec<Unit>,
    pub start_faults: Vec<StartFault>,
    /// The DC lines in service, which only a run models.
    pub dc_lines_left_out: usize,
}

pub(crate) fn read(
    source: &Source,
    named_at: Option<&Place>,
    purpose: Purpose,
    inputs: &mut Inputs,
) -> Result<Case> {
    let file = Place::new(source);
    let case =
        inputs.text(source, named_at, Stray::Replace).and_then(|text| parse(&text, &file, purpose, inputs));
    case.map_err(|error| foreign::explain(source, error))
}

fn parse(text: &str, file: &Place, purpose: Purpose, inputs: &mut Inputs) -> Result<Case> {
    let script::Definitions { fields, version } = script::run(text, file)?;
    let data = Data { file, fields: &fields };
    let base_mva = data.rows("baseMVA", 1, true)?[0].get(1, "baseMVA", POSITIVE)?;
    let bus_rows = data.rows("bus", 5, true)?;
    let (branch_rows, generators) = (data.rows("branch", 11, false)?, data.rows("gen", 10, true)?);

    let has_angle_limits = is_version_2(version.as_deref(), &generators[0], &branch_rows, purpose, inputs);
    let mut elements = Elements::new(purpose, base_mva, has_angle_limits);
    bus_rows.iter().try_for_each(|row| elements.add_bus(row))?;
    let branches = branch_rows.iter().map(|row| elements.branch(row, inputs)).collect::<Result<_>>()?;

    let costs = if purpose.uses_dc_model() { cost_rows(&data, generators.len())? } else { Vec::new() };
    let units = generators.iter().enumerate().map(|(index, row)| elements.unit(index, row, costs.get(index)));
    let mut units: Vec<Unit> = units.collect::<Result<_>>()?;
    let start_faults = add_start_costs(&mut units, &costs, purpose, inputs);

    let (links, dc_lines_left_out) = read_links(&data, &elements, purpose, inputs)?;
    let mut network = Network { base_mva, links, ..Network::new(elements.buses, branches) };
    if purpose.uses_dc_model() {
        references::hold_angles(&mut network, &bus_rows, purpose, inputs)?;
    }
    Ok(Case { network, branch_rows: branch_rows.len(), units, start_faults, dc_lines_left_out })
}

/// In version 1, columns 12 and 13 of a branch are solved flows, where version 2 has its angle limits.
fn is_version_2(
    version: Option<&str>,
    generator: &Row,
    branches: &[Row],
    purpose: Purpose,
    inputs: &mut Inputs,
) -> bool {
    let is_version_2 =
        version.map_or(generator.values.len() >= VERSION_2_GEN_COLUMNS, |version| version != "1");
    // A solved case of version 1 has 15 columns or more, so with 13 the author most likely meant limits.
    let has_limits = |row: &&Row| {
        row.values.len() == 13
            && [12, 13]
                .iter()
                .any(|&column| (0.0..360.0).contains(&row.raw(column).abs()) && row.raw(column) != 0.0)
    };
    if let Some(row) = branches.iter().find(has_limits).filter(|_| !is_version_2 && purpose.uses_dc_model()) {
        inputs.warn(
            &row.place,
            "as in MATPOWER, the case is read as format version 1, which has no angle limits; \
             if columns 12 and 13 are such limits, write mpc.version = '2'",
        );
    }
    is_version_2
}

/// The units' costs of active power. A second half of the matrix would be those of reactive power.
fn cost_rows<'a>(data: &Data<'a>, units: usize) -> Result<Vec<Row<'a>>> {
    let mut costs = data.rows("gencost", 4, false)?;
    if ![0, units, 2 * units].contains(&costs.len()) {
        return Err(data.file.line(data.fields["gencost"].line).error(format_args!(
            "gencost has {} rows; expected one for each of the {units} units, or twice as many",
            costs.len()
        )));
    }
    costs.truncate(units);
    Ok(costs)
}

fn add_start_costs(
    units: &mut [Unit],
    costs: &[Row],
    purpose: Purpose,
    inputs: &mut Inputs,
) -> Vec<StartFault> {
    let mut faults = Vec::new();
    for (index, (unit, row)) in units.iter_mut().zip(costs).enumerate() {
        match row.get(2, "the startup cost", NOT_NEGATIVE) {
            Ok(cost) => unit.starts = vec![Start { hours_off: 0, cost, fuel: 0.0 }],
            Err(fault) => faults.push((index, fault)),
        }
    }
    let commits = matches!(purpose, Purpose::Run { commitment: true, .. });
    if let Some(row) = costs.iter().find(|row| commits && row.raw(3) != 0.0) {
        inputs.warn(&row.place, "shutdown costs are left out; add them to cost_start in a table of units");
    }
    faults
}

/// The DC lines of a run, and the number of those that a study leaves out.
fn read_links(
    data: &Data,
    elements: &Elements,
    purpose: Purpose,
    inputs: &mut Inputs,
) -> Result<(Vec<Link>, usize)> {
    if !matches!(purpose, Purpose::Run { .. }) {
        let is_on = |row: &&Row| elements.link_ends(row).is_ok_and(|ends| ends.is_some());
        let count = data.rows("dcline", 0, false)?.iter().filter(is_on).count();
        if count > 0 {
            inputs.warn(
                data.file,
                format_args!("like MATPOWER, this study leaves DC lines out ({count} in service)"),
            );
        }
        return Ok((Vec::new(), count));
    }
    let mut links = Vec::new();
    for (index, row) in data.rows("dcline", 11, false)?.iter().enumerate() {
        let Some((from, to)) = elements.link_ends(row)? else { continue };
        let (min_mw, max_mw) = row.power_range(10, 11, true)?;
        links.push(Link { row: index + 1, from, to, min_mw, max_mw });
        let has_losses = row.values.iter().skip(15).take(2).any(|&loss| loss != 0.0);
        if has_losses || data.fields.contains_key("dclinecost") {
            inputs.warn(&row.place, "the DC line's losses and costs are left out");
        }
    }
    Ok((links, 0))
}
