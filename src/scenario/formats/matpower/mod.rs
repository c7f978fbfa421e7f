//! MATPOWER cases, format version 2, as a network and its units.

mod expression;
mod script;
mod tokens;

use std::collections::BTreeMap;

use crate::error::{Error, Place, Result};
use crate::grid::{Branch, Bus, Circuit, Link, Network};
use crate::market::cost::Cost;
use crate::scenario::input::range::{ANY, BUS_NUMBER, NOT_NEGATIVE, POSITIVE, Range, Whole};
use crate::scenario::input::source::{Inputs, Source};
use crate::scenario::input::text::Stray;
use crate::scenario::unit::Start;
use crate::scenario::{Unit, check_branch, check_impedance};
use crate::units::BusId;
use expression::Matrix;

/// Stands for a limit of `Inf`: more than any network takes, and small enough to keep a watt's precision.
const UNLIMITED_MW: f64 = 1e6;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Markets,
    /// Costs and active limits are not read, and a branch need not suit the DC model.
    PowerFlow,
}

pub(crate) struct Case {
    pub network: Network,
    pub units: Vec<Unit>,
    /// The DC lines with losses or costs, which links do not have.
    pub simplified_links: Vec<Place>,
    /// The first cost of a shutdown, which units do not have.
    pub shutdown_cost: Option<Place>,
}

impl Case {
    /// Removes the DC lines with a warning, and counts them.
    pub(crate) fn leave_out_links(&mut self, file: &Place, inputs: &mut Inputs) -> usize {
        let count = std::mem::take(&mut self.network.links).len();
        if count > 0 {
            inputs.warn(
                file,
                format_args!("like MATPOWER, this study leaves DC lines out ({count} in service)"),
            );
        }
        count
    }
}

pub(crate) fn read(
    source: &Source,
    named_at: Option<&Place>,
    purpose: Purpose,
    inputs: &mut Inputs,
) -> Result<Case> {
    let file = Place::new(source);
    let fields = script::run(&inputs.text(source, named_at, Stray::Replace)?, &file)?;
    let data = Data { file: &file, fields: &fields };
    let base_mva = data.rows("baseMVA", 1, true)?[0].get(1, "baseMVA", POSITIVE)?;

    let mut buses = Buses { purpose, list: Vec::new(), by_number: BTreeMap::new() };
    for row in data.rows("bus", 13, true)? {
        buses.add(&row)?;
    }
    let branches = data
        .rows("branch", 11, false)?
        .iter()
        .map(|row| buses.branch(row, base_mva))
        .collect::<Result<_>>()?;

    let generators = data.rows("gen", 10, true)?;
    let costs = if purpose == Purpose::Markets { data.rows("gencost", 4, false)? } else { Vec::new() };
    // A second half would be the costs of reactive power.
    if ![0, generators.len(), 2 * generators.len()].contains(&costs.len()) {
        let message = format!(
            "gencost has {} rows; expected one for each of the {} units, or twice as many",
            costs.len(),
            generators.len()
        );
        return Err(file.line(fields["gencost"].line).error(message));
    }
    let units = generators
        .iter()
        .enumerate()
        .map(|(index, row)| buses.unit(index, row, costs.get(index)))
        .collect::<Result<_>>()?;

    let (mut links, mut simplified_links) = (Vec::new(), Vec::new());
    for (index, row) in data.rows("dcline", 17, false)?.iter().enumerate() {
        if let Some(link) = buses.link(index, row)? {
            links.push(link);
            if row.values[15..17] != [0.0, 0.0] || fields.contains_key("dclinecost") {
                simplified_links.push(row.place.clone());
            }
        }
    }
    let shutdown_cost =
        costs.iter().take(generators.len()).find(|row| row.values[2] != 0.0).map(|row| row.place.clone());
    Ok(Case {
        network: Network { base_mva, buses: buses.list, branches, links },
        units,
        simplified_links,
        shutdown_cost,
    })
}

struct Data<'a> {
    file: &'a Place,
    fields: &'a BTreeMap<String, Matrix>,
}

impl<'a> Data<'a> {
    fn rows(&self, field: &str, least_columns: usize, required: bool) -> Result<Vec<Row<'a>>> {
        let rows = self.fields.get(field).map_or(&[][..], |matrix| &matrix.rows);
        match rows.first() {
            None if required || (field == "branch" && !self.fields.contains_key(field)) => {
                Err(self.file.error(format_args!("there is no mpc.{field}; expected a MATPOWER case")))
            }
            Some((line, values)) if values.len() < least_columns => Err(self.file.line(*line).error(
                format_args!("{field} has {} columns; expected at least {least_columns}", values.len()),
            )),
            _ => Ok(rows.iter().map(|(line, values)| Row { place: self.file.line(*line), values }).collect()),
        }
    }
}

/// Its columns are counted from 1, as in MATPOWER's manual.
struct Row<'a> {
    place: Place,
    values: &'a [f64],
}

impl Row<'_> {
    fn refusal(&self, column: usize, name: &str, expected: impl std::fmt::Display) -> Error {
        self.place.error(format_args!(
            "{name} (column {column}) is {}; expected {expected}",
            self.values[column - 1]
        ))
    }

    fn get(&self, column: usize, name: &str, range: Range) -> Result<f64> {
        let value = self.values[column - 1];
        if range.holds(value) {
            Ok(value)
        } else {
            Err(self.refusal(column, name, range.expected(Some(value))))
        }
    }

    fn whole(&self, column: usize, name: &str, whole: Whole) -> Result<u32> {
        whole.take(self.values[column - 1]).ok_or_else(|| self.refusal(column, name, whole))
    }

    /// A limit, which may be infinite.
    fn limit(&self, column: usize, name: &str) -> Result<f64> {
        Some(self.values[column - 1])
            .filter(|limit| !limit.is_nan())
            .ok_or_else(|| self.refusal(column, name, "a number or Inf"))
    }

    /// A least and a greatest power.
    fn power_range(&self, min_column: usize, max_column: usize, in_service: bool) -> Result<(f64, f64)> {
        let (min, max) = (self.limit(min_column, "Pmin")?, self.limit(max_column, "Pmax")?);
        if in_service && min > max {
            return Err(self.refusal(min_column, "Pmin", format_args!("at most Pmax, {max}")));
        }
        Ok((min.clamp(-UNLIMITED_MW, UNLIMITED_MW), max.clamp(-UNLIMITED_MW, UNLIMITED_MW)))
    }

    fn cost(&self) -> Result<Cost> {
        let is_piecewise = self.whole(1, "the cost model", Whole(1, 2))? == 1;
        let per_term = if is_piecewise { 2 } else { 1 };
        let count =
            self.whole(4, "the number of cost terms", Whole(0, ((self.values.len() - 4) / per_term) as u32))?
                as usize;
        let terms: Vec<f64> = (5..5 + count * per_term)
            .map(|column| self.get(column, "a cost term", ANY))
            .collect::<Result<_>>()?;
        if is_piecewise {
            let points: Vec<(f64, f64)> = terms.chunks(2).map(|point| (point[0], point[1])).collect();
            return Cost::piecewise(&points)
                .map_err(|fault| self.place.error(format_args!("the piecewise cost {fault}")));
        }
        let of_power = |power: usize| terms.iter().rev().nth(power).copied().unwrap_or(0.0);
        if (3..count).any(|power| of_power(power) != 0.0) || of_power(2) < 0.0 {
            return Err(self.place.error("the cost is not a convex quadratic; expected no term above the square, and that not negative"));
        }
        Ok(Cost::Polynomial { quadratic: of_power(2), linear: of_power(1), constant: of_power(0) })
    }
}

struct Buses {
    purpose: Purpose,
    list: Vec<Bus>,
    by_number: BTreeMap<u32, BusId>,
}

impl Buses {
    fn add(&mut self, row: &Row) -> Result<()> {
        let (number, kind) =
            (row.whole(1, "the bus number", BUS_NUMBER)?, row.whole(2, "the bus type", Whole(1, 4))?);
        if self.by_number.insert(number, BusId(self.list.len())).is_some() {
            return Err(row.place.error(format_args!("bus {number} is there twice")));
        }
        let voltage_limits = (row.limit(13, "Vmin")?, row.limit(12, "Vmax")?);
        if voltage_limits.0 > voltage_limits.1 && kind != 4 && self.purpose == Purpose::Markets {
            return Err(row.refusal(
                13,
                "Vmin",
                format_args!("at most bus {number}'s Vmax, {}", voltage_limits.1),
            ));
        }
        self.list.push(Bus {
            number,
            load_mw: row.get(3, "Pd", ANY)?,
            load_mvar: row.get(4, "Qd", ANY)?,
            shunt_mw: row.get(5, "Gs", ANY)?,
            shunt_mvar: row.get(6, "Bs", ANY)?,
            voltage: (row.get(8, "Vm", ANY)?, row.get(9, "Va", ANY)?.to_radians()),
            voltage_limits,
            holds_voltage: kind == 2 || kind == 3,
            is_reference: kind == 3,
            zone: Some(row.values[6].to_string()),
            in_service: kind != 4,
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
    fn is_on(&self, row: &Row, status_column: usize, buses: &[BusId]) -> Result<bool> {
        Ok(row.get(status_column, "the status", ANY)? > 0.0
            && buses.iter().all(|bus| self.list[bus.0].in_service))
    }

    fn branch(&self, row: &Row, base_mva: f64) -> Result<Branch> {
        let (from, to) = (self.find(row, 1)?, self.find(row, 2)?);
        let rating = row.limit(6, "rateA")?;
        if rating < 0.0 {
            return Err(row.refusal(6, "rateA", "a positive limit, or 0 for none"));
        }
        let tap = row.get(9, "the tap ratio", NOT_NEGATIVE)?;
        let (least, most) = if row.values.len() >= 13 {
            (row.limit(12, "angmin")?, row.limit(13, "angmax")?)
        } else {
            (0.0, 0.0)
        };
        let angle = |degrees: f64, free: f64| {
            if degrees.abs() >= 360.0 || (least, most) == (0.0, 0.0) { free } else { degrees.to_radians() }
        };
        let circuit = Circuit {
            resistance: row.get(3, "r", ANY)?,
            reactance: row.get(4, "x", ANY)?,
            charging: row.get(5, "b", ANY)?,
            tap: if tap == 0.0 { 1.0 } else { tap },
        };
        let rating = if rating == 0.0 { f64::INFINITY } else { rating };
        let branch = Branch {
            shift_rad: row.get(10, "the phase shift", ANY)?.to_radians(),
            rating_mw: rating,
            rating_mva: rating,
            angle_limits_rad: (angle(least, f64::NEG_INFINITY), angle(most, f64::INFINITY)),
            in_service: self.is_on(row, 11, &[from, to])?,
            ..Branch::new(from, to, circuit, base_mva)
        };
        match self.purpose {
            Purpose::Markets => check_branch(branch, &row.place),
            Purpose::PowerFlow => check_impedance(branch, &row.place),
        }
    }

    fn unit(&self, index: usize, row: &Row, cost: Option<&Row>) -> Result<Unit> {
        let bus = self.find(row, 1)?;
        let in_service = self.is_on(row, 8, &[bus])?;
        let (min_mw, max_mw) = row.power_range(10, 9, in_service && self.purpose == Purpose::Markets)?;
        let start = cost
            .filter(|_| in_service)
            .map(|row| row.get(2, "the startup cost", NOT_NEGATIVE))
            .transpose()?;
        // A cost that is never paid need not make sense.
        let cost = match cost.map(Row::cost) {
            Some(Err(_)) if !in_service => None,
            cost => cost.transpose()?,
        };
        let reactive_mvar = (row.limit(5, "Qmin")?, row.limit(4, "Qmax")?);
        Ok(Unit {
            min_mw,
            max_mw,
            reactive_mvar,
            output_mw: Some(row.get(2, "Pg", ANY)?),
            output_mvar: row.get(3, "Qg", ANY)?,
            voltage_setpoint: row.get(6, "Vg", ANY)?,
            cost,
            starts: start.map(|cost| Start { hours_off: 0, cost, fuel: 0.0 }).into_iter().collect(),
            in_service,
            ..Unit::new(format!("gen{}", index + 1), bus, row.place.clone())
        })
    }

    fn link(&self, index: usize, row: &Row) -> Result<Option<Link>> {
        let (from, to) = (self.find(row, 1)?, self.find(row, 2)?);
        let in_service = self.is_on(row, 3, &[from, to])?;
        let (min_mw, max_mw) = row.power_range(10, 11, in_service)?;
        Ok(in_service.then_some(Link { row: index + 1, from, to, min_mw, max_mw }))
    }
}
