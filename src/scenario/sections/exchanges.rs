//! `[[exchange]]`.

use super::Context;
use crate::error::Result;
use crate::scenario::exchange::Exchange;
use crate::scenario::input::range::{NOT_NEGATIVE, Range};
use crate::scenario::input::section::Section;
use crate::scenario::series_file::Quantity;
use crate::scenario::{Level, Scenario};

pub(super) const ROOT_KEYS: &[&str] = &["exchange"];
/// They bear only on its answer to the price.
const ANSWER_KEYS: [&str; 3] = ["reference_price", "max_import_mw", "max_export_mw"];

pub(super) fn complete(root: &Section, scenario: &mut Scenario, context: &mut Context) -> Result<()> {
    let keys = [&["name", "bus", "imports", "exports", "mw_per_price"][..], &ANSWER_KEYS].concat();
    let prices = Range::between(scenario.rules.limits.floor.0, scenario.rules.limits.cap.0);
    for section in root.key("exchange").sections(&keys)? {
        let name = context.actor_name(&section, "an exchange")?;
        let bus = context.bus(&section.key("bus"))?;
        if bus.0 >= scenario.network.buses.len() {
            return Err(section.key("bus").refusal("expected a bus that another actor has too"));
        }
        let slope = section.key("mw_per_price");
        if !["imports", "exports", "mw_per_price"].iter().any(|key| section.key(key).is_given()) {
            return Err(section.whole().error("trades nothing; expected imports, exports or mw_per_price"));
        }
        for key in ANSWER_KEYS.iter().filter(|_| !slope.is_given()) {
            section.key(key).unused(&slope, "without mw_per_price", &mut context.inputs)?;
        }
        let mut level = |key: &str, quantity: Quantity| {
            let field = Some(section.key(key)).filter(|field| field.is_given());
            field
                .map(|field| Level::read_as(&field, quantity, context.calendar, &mut context.inputs))
                .transpose()
        };
        scenario.exchanges.push(Exchange {
            name,
            bus,
            imports: level("imports", Quantity::Power(NOT_NEGATIVE))?.unwrap_or(Level::Constant(0.0)),
            exports: level("exports", Quantity::Power(NOT_NEGATIVE))?.unwrap_or(Level::Constant(0.0)),
            mw_per_price: slope.or(NOT_NEGATIVE, 0.0)?,
            reference_price: level("reference_price", Quantity::Price(prices))?,
            max_import_mw: section.key("max_import_mw").or(NOT_NEGATIVE, f64::INFINITY)?,
            max_export_mw: section.key("max_export_mw").or(NOT_NEGATIVE, f64::INFINITY)?,
        });
    }
    Ok(())
}
