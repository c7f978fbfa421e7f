//! How an owner's assets meet the grid and the market: the limits on their net power, and the fee on their net import.

use std::collections::BTreeMap;

use super::{Holding, Operation};
use crate::time::Intervals;
use crate::units::BusId;

/// The terms that all assets of one owner have in common.
#[derive(Clone, Debug, Default)]
pub(crate) struct Site {
    /// The owner's position among the scenario's owners.
    pub owner: usize,
    pub limits: Vec<Limit>,
    pub fee: GridFee,
    /// What a MWh costs that an asset needs and does not get.
    pub unserved_price: f64,
    /// Whether the owner, and any group that it is in, plans against the residual curve.
    pub is_price_maker: bool,
    /// Whether the owner, and any group that it is in, offers its flexibility in real time.
    pub offers_real_time: bool,
}

/// An owner's part of a limit on net power, which holds both ways.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub on: Bottleneck,
    pub mw: f64,
}

/// What a limit is on. Owners in one portfolio pool their parts of the same bottleneck.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Bottleneck {
    /// The connection of the owner with this position.
    Connection(usize),
    /// The feeder with this position.
    Feeder(usize),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GridFee {
    pub import_per_mwh: f64,
    /// Whether a group pays on its own net import, and not on each owner's.
    pub is_shared: bool,
}

impl Site {
    pub(crate) fn has_limit(&self) -> bool {
        !self.limits.is_empty()
    }

    /// The most net power that the owner can have by itself.
    pub(crate) fn tightest_limit_mw(&self) -> f64 {
        self.limits.iter().map(|limit| limit.mw).fold(f64::INFINITY, f64::min)
    }
}

/// A limit as one portfolio has it.
#[derive(Default)]
pub(super) struct PooledLimit {
    /// The positions of the holdings behind it.
    pub holdings: Vec<usize>,
    /// By owner, the position of one of its holdings and its part in MW.
    pub parts: BTreeMap<usize, (usize, f64)>,
}

pub(super) fn pooled_limits(holdings: &[Holding]) -> Vec<PooledLimit> {
    let mut pools: BTreeMap<Bottleneck, PooledLimit> = BTreeMap::new();
    for (index, Holding { asset, .. }) in holdings.iter().enumerate() {
        for limit in &asset.site.limits {
            let pool = pools.entry(limit.on).or_default();
            pool.holdings.push(index);
            pool.parts.insert(asset.site.owner, (index, limit.mw));
        }
    }
    pools.into_values().collect()
}

/// Holdings on whose joint net import a fee is paid.
pub(super) struct Meter {
    pub holdings: Vec<usize>,
    pub import_per_mwh: f64,
}

/// One meter for each owner at each bus, or with a shared fee one for each bus.
pub(super) fn meters(holdings: &[Holding]) -> Vec<Meter> {
    let mut meters: BTreeMap<(BusId, Option<usize>), Meter> = BTreeMap::new();
    for (index, Holding { asset, .. }) in holdings.iter().enumerate() {
        let GridFee { import_per_mwh, is_shared } = asset.site.fee;
        if import_per_mwh > 0.0 {
            let key = (asset.bus, (!is_shared).then_some(asset.site.owner));
            meters.entry(key).or_insert(Meter { holdings: Vec::new(), import_per_mwh }).holdings.push(index);
        }
    }
    meters.into_values().collect()
}

/// The grid fee that a portfolio pays for a day of these operations.
pub(crate) fn grid_fee(holdings: &[Holding], operations: &[Operation]) -> f64 {
    let fee = |meter: &Meter| {
        let mean_mw = |&index: &usize| {
            let Holding { asset, state, .. } = holdings[index];
            asset.kind.mean_mw(state, &operations[index])
        };
        let injections: Vec<Vec<f64>> = meter.holdings.iter().map(mean_mw).collect();
        let intervals = Intervals::of_day(&injections[0]);
        let import = |interval: usize| (-injections.iter().map(|mw| mw[interval]).sum::<f64>()).max(0.0);
        meter.import_per_mwh * intervals.length().0 * (0..intervals.count()).map(import).sum::<f64>()
    };
    meters(holdings).iter().map(fee).fold(0.0, |total, fee| total + fee)
}
