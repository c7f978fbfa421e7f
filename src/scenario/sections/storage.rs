//! `[[storage]]`, and the keys that it shares with a portfolio's.

use super::Context;
use crate::error::Result;
use crate::market::storage::Storage;
use crate::scenario::input::range::{NOT_NEGATIVE, Range};
use crate::scenario::input::section::{Section, TEXT};
use crate::scenario::{Firm, Store};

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

pub(super) fn read(root: &Section, firms: &[Firm], context: &mut Context) -> Result<Vec<Store>> {
    let mut stores: Vec<Store> = Vec::new();
    for section in
        root.key("storage").sections(&[&["name", "firm", "bus", "capacity_offer"], KEYS].concat())?
    {
        let name = context.actor_name(&section, "a store")?;
        let firm = section.key("firm").or(TEXT, name.clone())?;
        if firm != name
            && !firms.iter().any(|own| own.name == firm)
            && !stores.iter().any(|store| store.firm == firm)
        {
            context.claim(&firm, "a firm").map_err(|fault| section.key("firm").refusal(fault))?;
        }
        let (bus, capacity_offer) =
            (context.bus(&section.key("bus"))?, section.key("capacity_offer").or(NOT_NEGATIVE, 0.0)?);
        stores.push(Store { name, firm, bus, storage: read_one(&section, 0.5)?, capacity_offer });
    }
    stores.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(stores)
}
