//! The network with a given set of branches closed: its islands, DC flows and power transfer distribution factors (PTDF).

use std::sync::{Arc, OnceLock};

use petgraph::unionfind::UnionFind;

use super::{Branch, Islands, Network};
use crate::error::{Error, Result};
use crate::math::sparse::Factorised;
use crate::units::BusId;

/// Smaller distribution factors are rounding noise, and the solver would drop them too.
const NEGLIGIBLE_FACTOR: f64 = 2e-9;
/// A flow this near its limit, in MW, may bear on prices.
const NEAR_LIMIT: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct Topology {
    network: Arc<Network>,
    closed: Vec<bool>,
    /// The least and the greatest flow of each branch.
    limits: Vec<(f64, f64)>,
    island_of: Vec<usize>,
    /// Each island's reference bus.
    references: Vec<BusId>,
    /// The susceptance matrix, with each reference's angle held at zero.
    susceptance: Arc<Factorised>,
    /// Few branches ever reach a limit, so each row is computed when first asked for.
    ptdf: Arc<[OnceLock<Vec<f64>>]>,
}

impl Topology {
    /// The network with every branch in service closed.
    pub(crate) fn intact(network: Arc<Network>) -> Result<Self> {
        let closed = network.branches.iter().map(|branch| branch.in_service).collect();
        Self::new(network, closed)
    }

    pub(crate) fn new(network: Arc<Network>, closed: Vec<bool>) -> Result<Self> {
        let Islands { of: island_of, references } = Islands::find(&network, &closed);

        let is_free = |bus: BusId| references[island_of[bus.0]] != bus;
        let mut entries: Vec<_> = references.iter().map(|bus| (bus.0, bus.0, 1.0)).collect();
        for (_, &Branch { from, to, susceptance, .. }) in network.closed(&closed) {
            for (row, column, sign) in [(from, from, 1.0), (to, to, 1.0), (from, to, -1.0), (to, from, -1.0)]
            {
                if is_free(row) && is_free(column) {
                    entries.push((row.0, column.0, sign * susceptance));
                }
            }
        }
        let susceptance = Factorised::new(network.buses.len(), &entries).ok_or_else(|| {
            Error::input("the network has no DC power flow: its negative reactances cancel the positive ones")
        })?;
        let ptdf = vec![OnceLock::new(); closed.len()].into();
        let limits = network.branches.iter().map(Branch::flow_limits).collect();
        Ok(Self { network, limits, closed, island_of, references, susceptance: Arc::new(susceptance), ptdf })
    }

    /// The same topology of a network that differs only in the limits of its links and transfers.
    pub(crate) fn with_limits_of(&self, network: Arc<Network>) -> Self {
        Self { network, ..self.clone() }
    }

    pub(crate) fn network(&self) -> &Network {
        &self.network
    }

    pub(crate) fn closed(&self) -> &[bool] {
        &self.closed
    }

    pub(crate) fn flow_limits(&self, branch: usize) -> (f64, f64) {
        self.limits[branch]
    }

    pub(crate) fn island_count(&self) -> usize {
        self.references.len()
    }

    pub(crate) fn island(&self, bus: BusId) -> usize {
        self.island_of[bus.0]
    }

    /// The islands, grouped as DC links join them.
    pub(crate) fn areas(&self) -> Vec<Vec<usize>> {
        let mut areas = UnionFind::new(self.island_count());
        for link in &self.network.links {
            areas.union(self.island(link.from), self.island(link.to));
        }
        let mut members = vec![Vec::new(); self.island_count()];
        areas.into_labeling().into_iter().enumerate().for_each(|(island, area)| members[area].push(island));
        members.retain(|islands| !islands.is_empty());
        members
    }

    /// The branches past a limit, at one, or within the share `margin` of their flow from one. The worst come first.
    pub(crate) fn at_limits(&self, flows: &[f64], margin: f64) -> Vec<usize> {
        let mut found: Vec<(usize, f64)> = Vec::new();
        for (index, &(least, most)) in self.limits.iter().enumerate() {
            let excess = (flows[index] - most).max(least - flows[index]);
            if excess > -NEAR_LIMIT - margin * flows[index].abs() && self.closed[index] {
                found.push((index, excess / flows[index].abs().max(1.0)));
            }
        }
        found.sort_by(|a, b| b.1.total_cmp(&a.1));
        found.into_iter().map(|(index, _)| index).collect()
    }

    /// The reference bus of this bus's island.
    pub(crate) fn reference(&self, bus: BusId) -> BusId {
        self.references[self.island(bus)]
    }

    /// The flow on each branch for the net injection at each bus. References take any imbalance.
    pub(crate) fn flows(&self, injections: &[f64]) -> Vec<f64> {
        let branches = || self.network.branches.iter().zip(&self.closed);
        let mut injections = injections.to_vec();
        for (branch, _) in branches().filter(|(branch, closed)| branch.shift_rad != 0.0 && **closed) {
            injections[branch.from.0] += branch.susceptance * branch.shift_rad;
            injections[branch.to.0] -= branch.susceptance * branch.shift_rad;
        }
        let angles = self.angles(injections);
        branches()
            .map(|(branch, &closed)| {
                if closed {
                    branch.susceptance * (angles[branch.from.0] - angles[branch.to.0] - branch.shift_rad)
                } else {
                    0.0
                }
            })
            .collect()
    }

    /// The power transfer distribution factors of a closed branch: its flow per MW injected at each
    /// bus and withdrawn at the reference bus of that island.
    pub(crate) fn ptdf(&self, branch: usize) -> &[f64] {
        self.ptdf[branch].get_or_init(|| {
            let Branch { from, to, susceptance, .. } = self.network.branches[branch];
            let mut ends = vec![0.0; self.island_of.len()];
            ends[from.0] += susceptance;
            ends[to.0] -= susceptance;
            // The matrix is symmetric, so one solve gives the whole row.
            self.angles(ends)
                .into_iter()
                .map(|factor| if factor.abs() < NEGLIGIBLE_FACTOR { 0.0 } else { factor })
                .collect()
        })
    }

    fn angles(&self, mut injections: Vec<f64>) -> Vec<f64> {
        for reference in &self.references {
            injections[reference.0] = 0.0;
        }
        self.susceptance.solve(&injections)
    }
}
