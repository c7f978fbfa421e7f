//! `[market.reactive]`: its rules, and each unit's offer.

use std::collections::BTreeMap;

use super::{Context, markets};
use crate::error::{Error, Result, listing, suggestion};
use crate::grid::Bus;
use crate::market::reactive::contingency::Contingencies;
use crate::market::reactive::{Basis, Effort, Indices, Objective, ReactivePrices, Weights};
use crate::scenario::input::range::{LARGEST, NOT_NEGATIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{FLAG, Field, Section};
use crate::scenario::input::table::Table;
use crate::scenario::{ReactiveRules, Unit};

const KEYS: &[&str] = &[
    "enabled",
    "offers",
    "availability_basis",
    "objective",
    "weights",
    "contingencies",
    "effort",
    "q_base_share",
    "q_a_share",
    "opportunity_derate",
];
/// Each distinct draw is held in memory.
const MOST_SAMPLES: u32 = 10_000_000;
const MOST_STATES: u32 = 10_000;

pub(super) fn is_on(root: &Section) -> Result<bool> {
    let field = markets::section(root)?.key("reactive");
    Ok(field.is_given() && field.section(KEYS)?.key("enabled").or(FLAG, true)?)
}

/// `None` if the market is off. Sets the units' reactive costs.
pub(super) fn read(
    root: &Section,
    real_time: bool,
    units: &mut [Unit],
    context: &mut Context,
) -> Result<Option<ReactiveRules>> {
    let field = markets::section(root)?.key("reactive");
    let section = field.section(KEYS)?;
    let (base, knee) = (section.key("q_base_share"), section.key("q_a_share"));
    let base_share = base.or(SHARE, 0.1)?;
    let knee_share = knee.or(Range::between(base_share, 1.0), 0.8)?;
    if base_share > knee_share {
        return Err(base.refusal(format_args!("expected at most q_a_share, {knee_share}")));
    }
    let derate = section.key("opportunity_derate");
    let rules = ReactiveRules {
        basis: section
            .key("availability_basis")
            .or(&[("flat", Basis::Flat), ("per_mvar", Basis::PerMvar)][..], Basis::PerMvar)?,
        base_share,
        knee_share,
        derate: derate.or(SHARE, 0.15)?,
        objective: read_objective(&section, context)?,
        effort: section
            .key("effort")
            .optional(&[("fast", Effort::Fast), ("thorough", Effort::Thorough)][..])?,
        contingencies: read_contingencies(&section.key("contingencies"))?,
    };
    if derate.is_given() && !real_time {
        derate.warn("has no effect with real time off", &mut context.inputs);
    }

    let is_on = is_on(root)?;
    let offers = section.key("offers");
    if is_on
        && offers.is_given()
        && !units.iter().any(|unit| unit.in_service && unit.reactive_mvar != (0.0, 0.0))
    {
        return Err(field.error(
            "has no unit with a reactive range; expected min_mvar and max_mvar in the table of units",
        ));
    }
    let table =
        context.inputs.table_at(&offers, &["unit", "availability", "absorb", "inject", "opportunity"])?;
    let offered = table.as_ref().map(|table| read_offers(table, units)).transpose()?;
    if !is_on {
        return Ok(None);
    }
    let Some((table, offered)) = table.zip(offered) else {
        return Err(offers.refusal(
            "expected a table with the columns unit, availability, absorb, inject and opportunity",
        ));
    };
    let mut missing = Vec::new();
    for unit in units.iter_mut().filter(|unit| unit.in_service) {
        check_range(unit)?;
        match offered.get(&unit.name) {
            Some(&offer) => unit.reactive_cost = offer,
            None if unit.reactive_mvar == (0.0, 0.0) => {}
            None => missing.push(unit.name.clone()),
        }
    }
    if !missing.is_empty() {
        return Err(table.error(format_args!(
            "there is no offer for {}; expected a row for every unit with a reactive range",
            listing(&missing, 10)
        )));
    }
    check_voltage_limits(&field, context)?;
    Ok(Some(rules))
}

fn read_objective(section: &Section, context: &mut Context) -> Result<Objective> {
    let (objective, field) = (section.key("objective"), section.key("weights"));
    let given = field.section(&[&Indices::NAMES[..], &["payment"]].concat())?;
    let mut weights = Weights { indices: [1.0; 8], payment: given.key("payment").or(NOT_NEGATIVE, 0.0)? };
    for (weight, name) in weights.indices.iter_mut().zip(Indices::NAMES) {
        *weight = given.key(name).or(NOT_NEGATIVE, *weight)?;
    }
    if weights.sum() == 0.0 {
        return Err(field.error("are all zero; expected at least one above 0"));
    }
    if objective.or(&[("payment", false), ("indices", true)][..], false)? {
        return Ok(Objective::Indices { weights, seed: context.calendar.seed });
    }
    field.unused(&objective, "unless objective is \"indices\"", &mut context.inputs)?;
    Ok(Objective::Payment)
}

fn read_contingencies(field: &Field) -> Result<Option<Contingencies>> {
    let section = field.section(&["samples", "keep"])?;
    let samples = section.key("samples").or(Whole(1, MOST_SAMPLES), 10_000)?;
    let keep = section.key("keep").or(Whole(1, MOST_STATES), 10)?;
    Ok(field.is_given().then_some(Contingencies { samples, keep }))
}

fn read_offers(table: &Table, units: &[Unit]) -> Result<BTreeMap<String, ReactivePrices>> {
    let columns = [&["unit"][..], &ReactivePrices::NAMES].concat();
    table.allow(&columns)?;
    table.require(&columns)?;
    let known: BTreeMap<&str, &Unit> = units.iter().map(|unit| (unit.name.as_str(), unit)).collect();
    let mut offers = BTreeMap::new();
    for row in table.rows() {
        let name = row.name("unit")?;
        let Some(unit) = known.get(name) else {
            let hint = suggestion(name, units.iter().map(|unit| unit.name.as_str()));
            return Err(row.refusal("unit", format_args!("there is no such unit; {hint}")));
        };
        let mut prices = [0.0; 4];
        for (price, column) in prices.iter_mut().zip(ReactivePrices::NAMES) {
            if !(column == "opportunity" && unit.is_condenser() && row.text(column).is_none()) {
                *price = row
                    .required(column, NOT_NEGATIVE)
                    .map_err(|error| Error::input(format_args!("{error}, in the offer of {name}")))?;
            }
        }
        if offers.insert(name.to_owned(), ReactivePrices::from_list(prices)).is_some() {
            return Err(row.error(format_args!("the unit \"{name}\" is there twice")));
        }
    }
    Ok(offers)
}

/// A unit that is not selected gives nothing, so its range must hold zero.
fn check_range(unit: &Unit) -> Result<()> {
    unit.check_reactive_order()?;
    let (least, most) = unit.reactive_mvar;
    if Range::between(-LARGEST, 0.0).holds(least) && NOT_NEGATIVE.holds(most) {
        return Ok(());
    }
    Err(unit.place.error(format_args!(
        "the reactive range of {} is from {least} to {most} MVAr; the reactive market needs a finite one that holds 0, which min_mvar and max_mvar in a table of units can set",
        unit.name
    )))
}

fn check_voltage_limits(field: &Field, context: &Context) -> Result<()> {
    let has_no_room =
        |bus: &&Bus| bus.in_service && (bus.voltage_limits.1 <= 0.0 || bus.voltage_limits.0 > 2.0);
    context.network.buses.iter().find(has_no_room).map_or(
        Ok(()),
        |Bus { number, voltage_limits: (least, most), .. }| {
            Err(field.error(format_args!(
                "needs voltage limits per unit, and those of bus {number} are from {least} to {most}"
            )))
        },
    )
}
