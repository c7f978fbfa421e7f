//! The keys of the reactive-power and capacity markets. They are validated, and a run refuses a
//! scenario that switches either on.

use super::weather::read_branch_rows;
use super::{Context, markets};
use crate::error::{Result, suggestion};
use crate::scenario::Unit;
use crate::scenario::input::range::{NOT_NEGATIVE, POSITIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{FILE, FLAG, Field, Section, TEXT};

pub(super) fn check(root: &Section, units: &[Unit], context: &mut Context) -> Result<()> {
    let markets = markets::section(root)?;
    let (reactive, capacity) = (markets.key("reactive"), markets.key("capacity"));
    check_reactive(&reactive, units, context)?;
    check_capacity(&capacity)?;
    check_reliability(&root.key("reliability"), context)?;
    for market in [reactive, capacity].iter().filter(|market| market.is_given()) {
        context.obstacle(market.error(
            "switches on a market that this version cannot simulate; remove it to run the energy markets",
        ));
    }
    Ok(())
}

fn check_reactive(field: &Field, units: &[Unit], context: &mut Context) -> Result<()> {
    let section = field.section(&[
        "offers",
        "availability_basis",
        "objective",
        "q_base_share",
        "q_a_share",
        "opportunity_derate",
    ])?;
    section.key("availability_basis").optional(&[("flat", ()), ("per_mvar", ())][..])?;
    section.key("objective").optional(&[("payment", ()), ("indices", ())][..])?;
    let base = section.key("q_base_share").or(SHARE, 0.0)?;
    section.key("q_a_share").optional(Range::between(base, 1.0))?;
    section.key("opportunity_derate").optional(SHARE)?;

    let Some(file) = section.key("offers").optional(FILE)? else { return Ok(()) };
    let table = context.inputs.table(&file)?;
    let columns = ["unit", "availability", "absorb", "inject", "opportunity"];
    table.allow(&columns)?;
    table.require(&columns)?;
    for row in table.rows() {
        let (name, names) = (row.name("unit")?, || units.iter().map(|unit| unit.name.as_str()));
        if !names().any(|own| own == name) {
            return Err(
                row.refusal("unit", format_args!("there is no such unit; {}", suggestion(name, names())))
            );
        }
        for column in &columns[1..] {
            row.number(column, NOT_NEGATIVE)?;
        }
    }
    Ok(())
}

fn check_capacity(field: &Field) -> Result<()> {
    let section = field.section(&["period_days", "reserve_margin", "price_tick"])?;
    section.key("period_days").optional(Whole(1, u32::MAX))?;
    section.key("reserve_margin").optional(NOT_NEGATIVE)?;
    section.key("price_tick").optional(POSITIVE)?;
    Ok(())
}

fn check_reliability(field: &Field, context: &Context) -> Result<()> {
    let section =
        field.section(&["network", "lole_target_days", "value_of_lost_load", "outage_hours", "storm"])?;
    section.key("network").optional(FLAG)?;
    section.key("lole_target_days").optional(NOT_NEGATIVE)?;
    section.key("value_of_lost_load").optional(NOT_NEGATIVE)?;
    section.key("outage_hours").optional(Range::between(0.0, 24.0))?;
    for storm in section.key("storm").sections(&["name", "probability", "branches"])? {
        storm.key("name").required(TEXT)?;
        storm.key("probability").required(SHARE)?;
        read_branch_rows(&storm.key("branches"), context)?;
    }
    Ok(())
}
