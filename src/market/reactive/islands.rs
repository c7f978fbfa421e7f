//! Which islands take part in an hour, and who takes their losses.

use super::{Losses, Moment, Supplier};
use crate::grid::ac::Balance;

/// Less power than this, in MVA, is none.
pub(super) const NO_POWER: f64 = 1e-6;

/// Those on which power flows, and a supplier is there to hold the voltage. Condensers alone cannot serve a load.
pub(super) fn live_islands(moment: &Moment) -> Vec<bool> {
    /// A schedule's injections sum to less than this, in MW.
    const BALANCED: f64 = 1e-3;

    let topology = moment.topology;
    let is_live = |island: usize| {
        let suppliers = || moment.suppliers.iter().filter(|supplier| topology.island(supplier.bus) == island);
        let buses = || topology.network().bus_ids().filter(|&bus| topology.island(bus) == island);
        let withdrawals = || buses().map(|bus| moment.withdrawals[bus.0]);
        let is_used = withdrawals().any(|mva| mva.norm() > NO_POWER)
            || suppliers().any(|supplier| supplier.mw.abs() > NO_POWER);
        let is_balanced = withdrawals().map(|mva| mva.re).sum::<f64>().abs() < BALANCED;
        is_used && suppliers().any(|supplier| supplier.max_mw > 0.0 || is_balanced)
    };
    (0..topology.island_count()).map(is_live).collect()
}

/// Who takes an island's losses. `None` if it has no supplier.
pub(super) fn balance(moment: &Moment, island: usize) -> Option<Balance> {
    let topology = moment.topology;
    let members = || moment.suppliers.iter().filter(move |supplier| topology.island(supplier.bus) == island);
    // A reference without a generator hands over to the largest one.
    let rank = |supplier: &Supplier| {
        (supplier.max_mw > 0.0 && topology.reference(supplier.bus) == supplier.bus, supplier.max_mw)
    };
    let reference = members().reduce(|best, next| if rank(next) > rank(best) { next } else { best })?.bus.0;
    let running = || members().filter(|supplier| supplier.mw > NO_POWER);
    let output: f64 = running().map(|supplier| supplier.mw).sum();
    let mut shares: Vec<(usize, f64)> = Vec::new();
    for supplier in running().filter(|_| moment.losses == Losses::Shared) {
        match shares.iter_mut().find(|share| share.0 == supplier.bus.0) {
            Some(share) => share.1 += supplier.mw / output,
            None => shares.push((supplier.bus.0, supplier.mw / output)),
        }
    }
    if shares.is_empty() {
        shares.push((reference, 1.0));
    }
    Some(Balance { reference, shares })
}
