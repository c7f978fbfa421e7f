//! `[[storage]]`, and the keys that it shares with a portfolio's.

use super::Context;
use crate::error::Result;
use crate::market::storage::Storage;
use crate::scenario::input::range::{NOT_NEGATIVE, Range};
use crate::scenario::input::section::{Section, TEXT};
use crate::scenario::{Store, Unit};

pub(super) const KEYS: &[&str] = &[
    "min_mwh",
    "max_mwh",
    "initial_mwh",
    "charge_mw",
    "discharge_mw",
    "charge_efficiency",
    "discharge_efficiency",
    "cost_throughput",
];

/// Unless it says, it starts with the share `usual_fill` of its range.
pub(super) fn read_one(section: &Section, usual_fill: f64) -> Result<Storage> {
    let max_mwh = section.key("max_mwh").required(NOT_NEGATIVE)?;
    let min_mwh = section.key("min_mwh").or(Range::between(0.0, max_mwh), 0.0)?;
    let efficiency = Range::between(0.01, 1.0);
    Ok(Storage {
        min_mwh,
        max_mwh,
        initial_mwh: section
            .key("initial_mwh")
            .or(Range::between(min_mwh, max_mwh), min_mwh + usual_fill * (max_mwh - min_mwh))?,
        charge_mw: section.key("charge_mw").required(NOT_NEGATIVE)?,
        discharge_mw: section.key("discharge_mw").required(NOT_NEGATIVE)?,
        charge_efficiency: section.key("charge_efficiency").or(efficiency, 1.0)?,
        discharge_efficiency: section.key("discharge_efficiency").or(efficiency, 1.0)?,
        cost_throughput: section.key("cost_throughput").or(NOT_NEGATIVE, 0.0)?,
    })
}

fn sections<'a>(root: &Section<'a>) -> Result<Vec<Section<'a>>> {
    root.key("storage").sections(&[&["name", "firm", "bus", "capacity_offer"], KEYS].concat())
}

/// A store without a firm is its own.
fn firm(section: &Section) -> Result<String> {
    section.key("firm").or(TEXT, section.key("name").required(TEXT)?)
}

pub(super) fn firms(root: &Section) -> Result<Vec<String>> {
    sections(root)?.iter().map(firm).collect()
}

pub(super) fn read(root: &Section, units: &[Unit], context: &mut Context) -> Result<Vec<Store>> {
    let mut stores: Vec<Store> = Vec::new();
    for section in sections(root)? {
        let name = context.actor_name(&section, "a store")?;
        let firm = firm(&section)?;
        if firm != name
            && !units.iter().any(|unit| unit.firm == firm)
            && !stores.iter().any(|store| store.firm == firm)
        {
            context.claim(&firm, "a firm").map_err(|fault| section.key("firm").refusal(fault))?;
        }
        let (bus, capacity_offer) =
            (context.bus(&section.key("bus"))?, section.key("capacity_offer").or(NOT_NEGATIVE, 0.0)?);
        stores.push(Store { name, firm, bus, storage: read_one(&section, 0.5)?, capacity_offer });
    }
    super::fleet::amend_stores(root, &mut stores)?;
    stores.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(stores)
}
