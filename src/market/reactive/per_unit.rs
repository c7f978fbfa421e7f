//! An hour of the reactive market in other units of power. The searches' tolerances and penalties are
//! written for units with ranges of some tens of MVAr, so a much smaller or larger system is brought to that size.

use std::sync::Arc;

use super::{Basis, Breach, Capability, Clearing, Moment, ReactivePrices, Supplier};
use crate::error::Result;
use crate::grid::{Network, Topology};
use crate::math::scale::{median_size, power_of_thousand};

/// The median range of reactive power is brought between this many MVAr and 1,000 times as many.
const LEAST_RANGE: f64 = 1.0;

/// The MVA that count as 1 in the searches. It is 1 for an ordinary system.
pub(super) fn base_power(moment: &Moment) -> f64 {
    let ranges = moment.suppliers.iter().map(|supplier| supplier.capability.max - supplier.capability.min);
    power_of_thousand(median_size(ranges), LEAST_RANGE)
}

/// Clears the hour with every power divided by `base`, at the same voltages and the same prices per MVAr.
pub(super) fn clear_on_base(
    moment: &Moment,
    base: f64,
    clear: impl FnOnce(&Moment) -> Result<Clearing>,
) -> Result<Clearing> {
    let network = network_on_base(moment.topology.network(), base);
    let topology = Topology::new(Arc::new(network), moment.topology.closed().to_vec())?;
    let mut clearing = clear(&Moment {
        topology: &topology,
        withdrawals: moment.withdrawals.iter().map(|mva| mva / base).collect(),
        suppliers: moment.suppliers.iter().map(|supplier| supplier_on_base(supplier, base)).collect(),
        losses: moment.losses,
    })?;
    for award in &mut clearing.awards {
        for figure in [&mut award.mvar, &mut award.mw, &mut award.payment, &mut award.net_surplus] {
            *figure *= base;
        }
    }
    for (breach, size) in &mut clearing.breaches {
        if matches!(breach, Breach::Imbalance(_) | Breach::NoSupplier(_) | Breach::NoPowerFlow(_)) {
            *size *= base;
        }
    }
    clearing.breaches.sort_by(|a, b| b.1.total_cmp(&a.1));
    clearing.loss_mw = clearing.loss_mw.map(|mw| mw * base);
    if let Some(supplier) = moment.suppliers.first() {
        clearing.prices = prices_on_base(clearing.prices, supplier.capability.basis, 1.0 / base);
    }
    Ok(clearing)
}

/// Only the figures that the AC equations and their limits read are converted.
fn network_on_base(network: &Network, base: f64) -> Network {
    let mut network = network.clone();
    for bus in &mut network.buses {
        bus.shunt_mw /= base;
        bus.shunt_mvar /= base;
    }
    for branch in &mut network.branches {
        branch.circuit.resistance *= base;
        branch.circuit.reactance *= base;
        branch.circuit.charging /= base;
        branch.susceptance /= base;
        branch.rating_mva /= base;
    }
    network
}

fn supplier_on_base(supplier: &Supplier, base: f64) -> Supplier {
    let own = supplier.capability;
    Supplier {
        bus: supplier.bus,
        mw: supplier.mw / base,
        max_mw: supplier.max_mw / base,
        capability: Capability {
            min: own.min / base,
            base: own.base / base,
            knee: own.knee / base,
            max: own.max / base,
            ..own
        },
        offer: prices_on_base(supplier.offer, own.basis, base),
    }
}

/// A flat availability payment is an amount of money, and the opportunity price is per MVAr².
fn prices_on_base(prices: ReactivePrices, basis: Basis, base: f64) -> ReactivePrices {
    let availability = if basis == Basis::Flat { prices.availability / base } else { prices.availability };
    ReactivePrices { availability, opportunity: prices.opportunity * base, ..prices }
}
