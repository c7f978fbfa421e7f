//! The three-supplier test: whether a binding branch could be relieved without its largest suppliers of relief.

use std::collections::BTreeMap;

use crate::grid::Topology;
use crate::units::BusId;

/// Less relief than this, in MW or for each MW, is rounding.
const NO_RELIEF: f64 = 1e-6;
const SUPPLIERS: usize = 3;

/// What a seller has at a bus in an hour.
pub(crate) struct Holding<'a> {
    pub seller: &'a str,
    pub bus: BusId,
    pub capacity_mw: f64,
    pub output_mw: f64,
}

pub(crate) struct Test<'a> {
    /// The relief that is in use, with that of shed load.
    pub needed_mw: f64,
    pub supply_mw: f64,
    /// The largest suppliers and their relief, largest first.
    pub largest: Vec<(&'a str, f64)>,
}

/// For each bus, how far a MW there lowers a branch's flow in place of its island's output. In place of
/// load it would lower nothing in a pocket that has all the load.
pub(crate) fn relief(topology: &Topology, branch: usize, flow_mw: f64, outputs_mw: &[f64]) -> Vec<f64> {
    let (island, factors) =
        (topology.island(topology.network().branches[branch].from), topology.ptdf(branch));
    let inside = |bus: usize| f64::from(topology.island(BusId(bus)) == island);
    let total = |weight: &dyn Fn(usize) -> f64| {
        (0..factors.len()).map(|bus| inside(bus) * outputs_mw[bus] * weight(bus)).sum::<f64>()
    };
    let centre = total(&|bus| factors[bus]) / total(&|_| 1.0).max(NO_RELIEF);
    let relief = |bus: usize| {
        Some(inside(bus) * flow_mw.signum() * (centre - factors[bus]))
            .filter(|&relief| relief > NO_RELIEF)
            .unwrap_or(0.0)
    };
    (0..factors.len()).map(relief).collect()
}

impl<'a> Test<'a> {
    pub(crate) fn new(relief: &[f64], holdings: impl Iterator<Item = Holding<'a>>, shed_mw: &[f64]) -> Self {
        let (mut needed_mw, mut supplies) = (crate::math::dot(relief, shed_mw), BTreeMap::new());
        for Holding { seller, bus, capacity_mw, output_mw } in
            holdings.filter(|holding| relief[holding.bus.0] * holding.capacity_mw > NO_RELIEF)
        {
            needed_mw += relief[bus.0] * output_mw;
            *supplies.entry(seller).or_insert(0.0) += relief[bus.0] * capacity_mw;
        }
        let mut largest: Vec<(&str, f64)> = supplies.into_iter().collect();
        let supply_mw = largest.iter().map(|supplier| supplier.1).sum::<f64>() + 0.0;
        largest.sort_by(|a, b| b.1.total_cmp(&a.1));
        largest.truncate(SUPPLIERS);
        Self { needed_mw, supply_mw, largest }
    }

    /// The supply without so many of the largest, over the need. `None` if there is no need.
    pub(crate) fn residual_supply(&self, without: usize) -> Option<f64> {
        let rest = self.supply_mw - self.largest.iter().take(without).map(|supplier| supplier.1).sum::<f64>();
        (self.needed_mw > NO_RELIEF).then(|| rest.max(0.0) / self.needed_mw)
    }

    pub(crate) fn is_jointly_pivotal(&self) -> bool {
        !self.largest.is_empty()
            && self.residual_supply(SUPPLIERS).is_some_and(|index| index < 1.0 - NO_RELIEF)
    }
}
