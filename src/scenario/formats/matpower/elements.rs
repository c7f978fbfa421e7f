//! The buses, branches and units of a case. A column is checked only if the element is in service and the purpose uses it.

use std::collections::BTreeMap;

use super::Purpose;
use super::rows::Row;
use crate::error::Result;
use crate::grid::{Branch, Bus, Circuit};
use crate::scenario::input::range::{ANY, BUS_NUMBER, NOT_NEGATIVE, Whole};
use crate::scenario::input::source::Inputs;
use crate::scenario::{Unit, check_branch, check_impedance};
use crate::units::BusId;

/// MATPOWER takes a rating of this many MVA or more for none.
const NO_RATING: f64 = 1e10;

/// A value that must be valid if it `is_used`. Otherwise `default` stands in for an invalid one.
fn checked_if<T>(is_used: bool, value: Result<T>, default: T) -> Result<T> {
    if is_used { value } else { Ok(value.unwrap_or(default)) }
}

pub(super) struct Elements {
    purpose: Purpose,
    base_mva: f64,
    has_angle_limits: bool,
    pub buses: Vec<Bus>,
    by_number: BTreeMap<u32, BusId>,
}

impl Elements {
    pub(super) fn new(purpose: Purpose, base_mva: f64, has_angle_limits: bool) -> Self {
        Self { purpose, base_mva, has_angle_limits, buses: Vec::new(), by_number: BTreeMap::new() }
    }

    pub(super) fn add_bus(&mut self, row: &Row) -> Result<()> {
        let (number, kind) =
            (row.whole(1, "the bus number", BUS_NUMBER)?, row.whole(2, "the bus type", Whole(1, 4))?);
        if self.by_number.insert(number, BusId(self.buses.len())).is_some() {
            return Err(row.place.error(format_args!("bus {number} is there twice")));
        }
        let (in_service, plain) = (kind != 4, Bus::new(number, 0.0));
        let figure = |is_used: bool, column: usize, name: &str| {
            checked_if(in_service && is_used, row.get(column, name, ANY), 0.0)
        };
        let (is_ac, is_power_flow) = (self.purpose.uses_ac_model(), self.purpose == Purpose::PowerFlow);
        self.buses.push(Bus {
            name: None,
            number,
            load_mw: figure(true, 3, "Pd")?,
            load_mvar: figure(is_ac, 4, "Qd")?,
            shunt_mw: figure(true, 5, "Gs")?,
            shunt_mvar: figure(is_ac, 6, "Bs")?,
            voltage: (figure(is_power_flow, 8, "Vm")?, figure(is_power_flow, 9, "Va")?.to_radians()),
            voltage_limits: checked_if(
                in_service && is_ac && !is_power_flow,
                voltage_limits(row, number),
                plain.voltage_limits,
            )?,
            holds_voltage: kind == 2 || kind == 3,
            is_reference: kind == 3,
            zone: row.values.get(6).map(f64::to_string),
            in_service,
        });
        Ok(())
    }

    fn find(&self, row: &Row, column: usize) -> Result<BusId> {
        let number = row.whole(column, "the bus", BUS_NUMBER)?;
        self.by_number
            .get(&number)
            .copied()
            .ok_or_else(|| row.refusal(column, "the bus", "a number from the bus matrix"))
    }

    /// Whatever touches an isolated bus is out of service too.
    fn are_connected(&self, buses: &[BusId]) -> bool {
        buses.iter().all(|bus| self.buses[bus.0].in_service)
    }

    pub(super) fn branch(&self, row: &Row, inputs: &mut Inputs) -> Result<Branch> {
        let (from, to, status) = (self.find(row, 1)?, self.find(row, 2)?, row.get(11, "the status", ANY)?);
        let in_service = status != 0.0 && self.are_connected(&[from, to]);
        let (is_dc, is_ac) =
            (in_service && self.purpose.uses_dc_model(), in_service && self.purpose.uses_ac_model());
        let circuits = if in_service { status } else { 1.0 };
        if circuits != 1.0 {
            inputs.warn(
                &row.place,
                format_args!("the branch's status is {status}, and as in MATPOWER its admittance is multiplied by that; write 1 for in service, or 0 for out"),
            );
        }
        let tap =
            checked_if(in_service, row.get(9, "the tap ratio", if is_ac { NOT_NEGATIVE } else { ANY }), 0.0)?;
        let circuit = Circuit {
            resistance: checked_if(is_ac, row.get(3, "r", ANY), 0.0)? / circuits,
            reactance: checked_if(in_service, row.get(4, "x", ANY), 0.0)? / circuits,
            charging: checked_if(is_ac, row.get(5, "b", ANY), 0.0)? * circuits,
            tap: if tap == 0.0 { 1.0 } else { tap },
        };
        let rating = checked_if(is_dc, rating(row), f64::INFINITY)?;
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        let branch = Branch {
            shift_rad: checked_if(in_service, row.get(10, "the phase shift", ANY), 0.0)?.to_radians(),
            rating_mw: rating,
            rating_mva: rating,
            angle_limits_rad: if self.has_angle_limits {
                checked_if(is_dc, angle_limits(row), free)?
            } else {
                free
            },
            in_service,
            ..Branch::new(from, to, circuit, self.base_mva)
        };
        if is_dc { check_branch(branch, &row.place) } else { check_impedance(branch, &row.place) }
    }

    pub(super) fn unit(&self, index: usize, row: &Row, cost: Option<&Row>) -> Result<Unit> {
        let bus = self.find(row, 1)?;
        let in_service = row.limit(8, "the status")? > 0.0 && self.are_connected(&[bus]);
        let (is_dc, is_power_flow) =
            (in_service && self.purpose.uses_dc_model(), in_service && self.purpose == Purpose::PowerFlow);
        let (min_mw, max_mw) = checked_if(is_dc, row.power_range(10, 9, is_dc), (0.0, 0.0))?;
        // The reactive market checks the range itself, once a table of units has had its say.
        let reactive_limit =
            |column: usize, name: &str| checked_if(is_power_flow, row.limit(column, name), f64::NAN);
        Ok(Unit {
            min_mw,
            max_mw,
            reactive_mvar: (reactive_limit(5, "Qmin")?, reactive_limit(4, "Qmax")?),
            output_mw: checked_if(is_power_flow, row.get(2, "Pg", ANY).map(Some), None)?,
            output_mvar: checked_if(is_power_flow, row.get(3, "Qg", ANY), 0.0)?,
            voltage_setpoint: checked_if(
                is_power_flow && self.buses[bus.0].holds_voltage,
                row.get(6, "Vg", ANY),
                1.0,
            )?,
            cost: checked_if(is_dc, cost.map(Row::cost).transpose(), None)?,
            in_service,
            ..Unit::new(format!("gen{}", index + 1), bus, row.place.clone())
        })
    }

    /// The buses of a DC line. `None` if it is out of service.
    pub(super) fn link_ends(&self, row: &Row) -> Result<Option<(BusId, BusId)>> {
        let (from, to) = (self.find(row, 1)?, self.find(row, 2)?);
        Ok((row.get(3, "the status", ANY)? > 0.0 && self.are_connected(&[from, to])).then_some((from, to)))
    }
}

fn voltage_limits(row: &Row, number: u32) -> Result<(f64, f64)> {
    let (least, most) = (row.limit(13, "Vmin")?, row.limit(12, "Vmax")?);
    if least > most {
        return Err(row.refusal(13, "Vmin", format_args!("at most bus {number}'s Vmax, {most}")));
    }
    Ok((least, most))
}

/// MATPOWER limits a branch only if its rating is below `NO_RATING` and not 0, which leaves NaN unlimited too.
fn rating(row: &Row) -> Result<f64> {
    match row.raw(6) {
        rating if rating < 0.0 => Err(row.refusal(6, "rateA", "a positive limit, or 0 for none")),
        rating if rating > 0.0 && rating < NO_RATING => Ok(rating),
        _ => Ok(f64::INFINITY),
    }
}

/// In radians. Two zeros mean no limit, and so does a full turn on either side.
fn angle_limits(row: &Row) -> Result<(f64, f64)> {
    let degrees = if row.values.len() >= 13 {
        (row.limit(12, "angmin")?, row.limit(13, "angmax")?)
    } else {
        (0.0, 0.0)
    };
    let angle = |limit: f64, free: f64| {
        if limit.abs() >= 360.0 || degrees == (0.0, 0.0) { free } else { limit.to_radians() }
    };
    Ok((angle(degrees.0, f64::NEG_INFINITY), angle(degrees.1, f64::INFINITY)))
}
