//! The AC power flow of a MATPOWER case at its own set points.

use std::path::Path;

use serde::Serialize;

use crate::error::{Error, Place, Result, listing};
use crate::grid::Network;
use crate::grid::ac::{self, Admittances, Complex, Divergence, Flow, Machine, Role};
use crate::results::folder::Folder;
use crate::scenario::Unit;
use crate::scenario::formats::matpower::{self, Purpose};
use crate::scenario::input::source::{Inputs, Source};

#[derive(Default, Serialize)]
pub(crate) struct Summary {
    pub converged: bool,
    pub loss_mw: Option<f64>,
    pub iterations: Option<u32>,
    pub min_vm: Option<f64>,
    pub max_vm: Option<f64>,
    pub reactive_limits: bool,
    /// Buses that let their voltage go at a reactive limit.
    pub buses_at_reactive_limit: Option<usize>,
    /// Buses that hold their voltage with reactive power that their units do not have.
    pub buses_past_reactive_limit: Option<usize>,
    pub worst_bus: Option<u32>,
    pub mismatch_mva: Option<f64>,
    pub dc_lines_left_out: usize,
}

pub(crate) struct Study {
    pub summary: Summary,
    pub warnings: Vec<String>,
    /// Why there is no solution.
    pub failure: Option<Error>,
}

pub(crate) fn run(case: &Path, reactive_limits: bool, mut folder: Folder) -> Result<Study> {
    let (source, mut inputs) = (Source::Disk(case.to_owned()), Inputs::default());
    let file = Place::new(&source);
    let case = matpower::read(&source, None, Purpose::PowerFlow, &mut inputs)?;
    let dc_lines_left_out = case.dc_lines_left_out;
    let network = &case.network;
    let machines =
        case.units.iter().filter(|unit| unit.in_service).map(|unit| machine(unit, network, reactive_limits));
    let flow = ac::solve(network, &machines.collect::<Result<Vec<_>>>()?, reactive_limits);
    for &bus in &flow.stand_ins {
        let number = network.buses[bus].number;
        inputs.warn(
            &file,
            format_args!("bus {number} stands in as reference: its island has none with a unit in service"),
        );
    }

    let mut summary = Summary { reactive_limits, dc_lines_left_out, ..Summary::default() };
    let unsettled: Vec<u32> = flow.unsettled().into_iter().map(|bus| network.buses[bus].number).collect();
    // With no voltage held anywhere, such a solution is one of the equations and of no real network.
    let is_adrift =
        flow.outcome.is_ok() && !unsettled.is_empty() && !flow.equations.roles.contains(&Role::Holds);
    if flow.outcome.is_ok() && !unsettled.is_empty() && !is_adrift {
        let buses = listing(&unsettled, 10);
        inputs.warn(
            &file,
            format_args!("these buses went on and off a reactive limit, and were left at it: {buses}"),
        );
    }
    let tables: &[&str] = if flow.outcome.is_ok() && !is_adrift { &["buses", "branches"] } else { &[] };
    let provenance = inputs.finish();
    folder.begin(&provenance.origin(None), tables)?;
    let failure = match flow.outcome {
        Ok(_) if is_adrift => {
            summary.worst_bus = Some(unsettled[0]);
            Some(Error::failure(format_args!(
                "{file}: the power flow does not converge within the reactive limits; bus {} and all others with units reach theirs",
                unsettled[0]
            )))
        }
        Ok(iterations) => {
            summary.describe(&flow, iterations);
            write_buses(&folder, network, &flow)?;
            write_branches(&folder, network, &flow.equations.admittances, &flow.voltages)?;
            None
        }
        Err(Divergence { bus, mismatch_mva }) => {
            let number = network.buses[bus].number;
            (summary.worst_bus, summary.mismatch_mva) = (Some(number), Some(mismatch_mva));
            let cause = if flow.equations.roles[bus] == Role::Dead {
                ", and no unit holds a voltage on its island"
            } else {
                ""
            };
            Some(Error::failure(format_args!(
                "{file}: the power flow does not converge; the worst is bus {number}, which is {mismatch_mva:.3} MVA out of balance{cause}"
            )))
        }
    };
    folder.finish(&summary)?;
    Ok(Study { summary, warnings: provenance.warnings, failure })
}

fn machine(unit: &Unit, network: &Network, reactive_limits: bool) -> Result<Machine> {
    if network.buses[unit.bus.0].holds_voltage {
        if unit.voltage_setpoint <= 0.0 {
            return Err(unit.place.error(format_args!(
                "Vg (column 6) is {}; expected a number above 0",
                unit.voltage_setpoint
            )));
        }
        if reactive_limits {
            unit.check_reactive_order()?;
        }
    }
    Ok(Machine {
        bus: unit.bus,
        output: Complex::new(unit.output_mw.unwrap_or_default(), unit.output_mvar),
        voltage: unit.voltage_setpoint,
        reactive_mvar: unit.reactive_mvar,
    })
}

impl Summary {
    fn describe(&mut self, flow: &Flow, iterations: u32) {
        let live = || (0..flow.voltages.len()).filter(|&bus| flow.equations.roles[bus] != Role::Dead);
        let magnitudes = || live().map(|bus| flow.voltages[bus].norm());
        (self.converged, self.iterations) = (true, Some(iterations));
        self.loss_mw = Some(flow.equations.admittances.loss_mw(&flow.voltages));
        (self.min_vm, self.max_vm) = (magnitudes().reduce(f64::min), magnitudes().reduce(f64::max));
        self.buses_at_reactive_limit = Some(live().filter(|&bus| flow.is_at_limit(bus)).count());
        self.buses_past_reactive_limit = Some(live().filter(|&bus| flow.is_past_limit(bus)).count());
    }
}

fn write_buses(folder: &Folder, network: &Network, flow: &Flow) -> Result<()> {
    let rows = network.buses.iter().enumerate().map(|(index, bus)| {
        let state = match flow.equations.roles[index] {
            _ if !bus.in_service => "isolated",
            Role::Dead => "dead",
            _ if flow.is_at_limit(index) => "at_limit",
            Role::Holds => "held",
            Role::Follows => "free",
        };
        // MATPOWER leaves an isolated bus's voltage as the case has it.
        let (vm, va) = if bus.in_service { flow.voltages[index].to_polar() } else { bus.voltage };
        let is_live = flow.equations.roles[index] != Role::Dead;
        let load = if is_live { Complex::new(bus.load_mw, bus.load_mvar) } else { Complex::ZERO };
        let output = flow.equations.admittances.power(index, &flow.voltages) + load;
        // What is left at a bus without units is the solver's tolerance.
        let [mw, mvar] = [output.re, output.im].map(|power| (power * 1e5).round() / 1e5);
        (bus.number, vm, if vm == 0.0 { 0.0 } else { va.to_degrees() }, state, mw, mvar)
    });
    folder
        .table("buses", &["bus", "vm", "va_deg", "state", "output_mw", "output_mvar"])?
        .append(&rows.collect::<Vec<_>>())
}

/// What enters each closed branch at each end.
pub(super) fn write_branches(
    folder: &Folder,
    network: &Network,
    admittances: &Admittances,
    voltages: &[Complex],
) -> Result<()> {
    let rows = admittances.ends.chunks(2).map(|ends| {
        let (branch, from, to) =
            (&network.branches[ends[0].branch], ends[0].power(voltages), ends[1].power(voltages));
        let limit = Some(branch.rating_mva).filter(|rating| rating.is_finite());
        (
            ends[0].branch as u32 + 1,
            network.number(branch.from),
            network.number(branch.to),
            from.re,
            from.im,
            to.re,
            to.im,
            limit,
        )
    });
    let columns = ["branch", "from_bus", "to_bus", "from_mw", "from_mvar", "to_mw", "to_mvar", "limit_mva"];
    folder.table("branches", &columns)?.append(&rows.collect::<Vec<_>>())
}
