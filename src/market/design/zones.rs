//! Price zones, and the network as a zonal market sees it.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::error::Result;
use crate::grid::{Bus, Link, Network, Topology};
use crate::units::BusId;

#[derive(Clone, Debug)]
pub(crate) struct Zones {
    pub names: Vec<Arc<str>>,
    /// Each bus's zone.
    pub of_bus: Vec<usize>,
    /// The most that may be traded from one zone to another, where the scenario says.
    pub limits: BTreeMap<(usize, usize), f64>,
    /// Stands for no limit on a border. It follows the scenario's scale of power.
    pub unlimited_mw: f64,
}

impl Zones {
    /// More than any ordinary network carries, and small enough to keep a watt's precision.
    pub(crate) const UNLIMITED_MW: f64 = 1e6;

    /// A bus's zone, as a bus of [`Zones::topology`].
    pub(super) fn bus(&self, bus: BusId) -> BusId {
        BusId(self.of_bus[bus.0])
    }

    /// One bus for each zone, and a link for each border. Where no limit is given, it is that of
    /// all the border's closed branches and DC links together.
    pub(super) fn topology(&self, grid: &Topology) -> Result<Topology> {
        let network = grid.network();
        let branches =
            network.closed(grid.closed()).map(|(_, branch)| (branch.from, branch.to, branch.flow_limits()));
        let links = network.links.iter().map(|link| (link.from, link.to, (link.min_mw, link.max_mw)));
        let mut limits: BTreeMap<(usize, usize), f64> = BTreeMap::new();
        for (from, to, (least, most)) in branches.chain(links) {
            let (from, to) = (self.of_bus[from.0], self.of_bus[to.0]);
            *limits.entry((from, to)).or_default() += most;
            *limits.entry((to, from)).or_default() -= least;
        }
        for (&(from, to), &mw) in self.limits.iter().chain(&network.transfer_limits) {
            limits.insert((from, to), mw);
            limits.entry((to, from)).or_default();
        }
        let borders = limits.iter().filter(|((from, to), _)| from < to).enumerate().map(
            |(index, (&(from, to), &mw))| Link {
                row: index + 1,
                from: BusId(from),
                to: BusId(to),
                min_mw: -limits[&(to, from)].clamp(0.0, self.unlimited_mw),
                max_mw: mw.clamp(0.0, self.unlimited_mw),
            },
        );
        let buses = (1..=self.names.len() as u32).map(|number| Bus::new(number, 0.0)).collect();
        Topology::intact(Arc::new(Network { links: borders.collect(), ..Network::new(buses, Vec::new()) }))
    }
}

/// A border's trade in an hour, in the direction in which it runs.
pub(crate) struct Transfer {
    pub from: usize,
    pub to: usize,
    pub mw: f64,
    pub limit_mw: Option<f64>,
}

impl Transfer {
    pub(super) fn over(border: &Link, mw: f64, unlimited_mw: f64) -> Self {
        let (from, to, limit) = if mw < 0.0 {
            (border.to, border.from, -border.min_mw)
        } else {
            (border.from, border.to, border.max_mw)
        };
        Self { from: from.0, to: to.0, mw: mw.abs(), limit_mw: (limit < unlimited_mw).then_some(limit) }
    }
}
