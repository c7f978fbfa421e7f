//! The keys of the capacity market. They are validated, and a run refuses a scenario that switches it on.

use super::weather::read_branch_rows;
use super::{Context, markets};
use crate::error::Result;
use crate::scenario::input::range::{NOT_NEGATIVE, POSITIVE, Range, SHARE, Whole};
use crate::scenario::input::section::{FLAG, Field, Section, TEXT};

pub(super) fn check(root: &Section, context: &mut Context) -> Result<()> {
    let capacity = markets::section(root)?.key("capacity");
    check_capacity(&capacity)?;
    check_reliability(&root.key("reliability"), context)?;
    if capacity.is_given() {
        context
            .obstacle(capacity.error(
                "switches on a market that this version cannot simulate; remove it to run the others",
            ));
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
