//! The rows that the DC network adds to an optimisation: a power balance for each island, and a flow
//! limit for each monitored branch.
//!
//! Each row is a weighted sum of the injections at the buses. Few branches ever reach a limit, so a
//! model starts with none, and monitors a branch once a solution brings its flow to the limit.

use super::Topology;
use crate::units::BusId;

/// The balances come first, in the order of the islands, and then the monitored branches.
pub(crate) struct NetworkRows<'a> {
    topology: &'a Topology,
    islands: Vec<usize>,
    /// By bus: the injections that none of the model's variables moves.
    fixed_injections: Vec<f64>,
    /// By branch: the flows that those injections and the phase shifters cause.
    fixed_flows: Vec<f64>,
    monitored_branches: Vec<usize>,
}

impl<'a> NetworkRows<'a> {
    /// The balances of some islands, with no branch monitored yet.
    pub(crate) fn new(topology: &'a Topology, islands: Vec<usize>, fixed_injections: Vec<f64>) -> Self {
        let fixed_flows = topology.flows(&fixed_injections);
        Self { topology, islands, fixed_injections, fixed_flows, monitored_branches: Vec::new() }
    }

    /// The balances of every island.
    pub(crate) fn of_whole_network(topology: &'a Topology, fixed_injections: Vec<f64>) -> Self {
        Self::new(topology, (0..topology.island_count()).collect(), fixed_injections)
    }

    pub(crate) fn len(&self) -> usize {
        self.islands.len() + self.monitored_branches.len()
    }

    pub(crate) fn monitored_branches(&self) -> &[usize] {
        &self.monitored_branches
    }

    /// Whether a row limits this branch. Identical parallel branches share one row.
    pub(crate) fn is_monitored(&self, branch: usize) -> bool {
        let branches = &self.topology.network().branches;
        self.monitored_branches.iter().any(|&own| own == branch || branches[own].is_like(&branches[branch]))
    }

    /// Adds the flow limit of a branch and returns its row. `None` if it is open or already monitored.
    pub(crate) fn monitor(&mut self, branch: usize) -> Option<usize> {
        (self.topology.closed()[branch] && !self.is_monitored(branch)).then(|| {
            self.monitored_branches.push(branch);
            self.len() - 1
        })
    }

    /// The branch that a row limits, or `None` if it is a balance.
    fn branch_of(&self, row: usize) -> Option<usize> {
        row.checked_sub(self.islands.len()).map(|place| self.monitored_branches[place])
    }

    /// What a MW injected at each bus adds to one row, as a function of the bus.
    pub(crate) fn weights(&self, row: usize) -> impl Fn(BusId) -> f64 {
        let ptdf = self.branch_of(row).map(|branch| self.topology.ptdf(branch));
        move |bus| {
            ptdf.map_or_else(|| f64::from(self.topology.island(bus) == self.islands[row]), |ptdf| ptdf[bus.0])
        }
    }

    /// What a MW injected at one bus adds to each row.
    pub(crate) fn column(&self, bus: BusId) -> impl Iterator<Item = f64> {
        (0..self.len()).map(move |row| self.weights(row)(bus))
    }

    /// The least and the most that the model's own injections may add to a row.
    pub(crate) fn bounds(&self, row: usize) -> (f64, f64) {
        if let Some(branch) = self.branch_of(row) {
            let (least, most) = self.topology.flow_limits(branch);
            return (least - self.fixed_flows[branch], most - self.fixed_flows[branch]);
        }
        let buses =
            self.topology.network().bus_ids().filter(|&bus| self.topology.island(bus) == self.islands[row]);
        let net_demand: f64 = buses.map(|bus| -self.fixed_injections[bus.0]).sum();
        (net_demand, net_demand)
    }

    /// The locational marginal price at each bus, from the rows' duals. It is 0 on other islands.
    pub(crate) fn prices(&self, duals: &[f64]) -> Vec<f64> {
        let mut prices = vec![0.0; self.fixed_injections.len()];
        for (row, &dual) in duals.iter().enumerate().filter(|&(_, &dual)| dual != 0.0) {
            let weight = self.weights(row);
            prices.iter_mut().enumerate().for_each(|(bus, price)| *price += weight(BusId(bus)) * dual);
        }
        prices
    }

    /// Writes the shadow price of each branch whose limit binds. Identical parallel branches share
    /// the dual of their row equally.
    pub(crate) fn write_shadow_prices(&self, duals: &[f64], by_branch: &mut [f64]) {
        let network = self.topology.network();
        let limits = self.monitored_branches.iter().zip(&duals[self.islands.len()..]);
        for (&branch, &dual) in limits.filter(|&(_, &dual)| dual != 0.0) {
            let parallel: Vec<usize> = network
                .closed(self.topology.closed())
                .filter(|(_, other)| other.is_like(&network.branches[branch]))
                .map(|(index, _)| index)
                .collect();
            parallel.iter().for_each(|&index| by_branch[index] = dual / parallel.len() as f64);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::grid::{BASE_MVA, Branch, Bus, Circuit, Network};

    #[test]
    fn two_identical_lines_share_one_row_and_its_shadow_price() {
        let circuit = Circuit { resistance: 0.0, reactance: 0.1, charging: 0.0, tap: 1.0 };
        let line = Branch { rating_mw: 30.0, ..Branch::new(BusId(0), BusId(1), circuit, BASE_MVA) };
        let buses = vec![Bus { is_reference: true, ..Bus::new(1, 0.0) }, Bus::new(2, 0.0)];
        let topology = Topology::intact(Arc::new(Network::new(buses, vec![line.clone(), line]))).unwrap();
        let mut rows = NetworkRows::of_whole_network(&topology, vec![0.0, -100.0]);
        assert_eq!([0, 1].map(|branch| rows.monitor(branch)), [Some(1), None]);

        // The load alone puts 50 MW on each line, and a MW made beside it takes half a MW off each.
        let (mut shadow_prices, duals) = ([0.0; 2], [10.0, -40.0]);
        rows.write_shadow_prices(&duals, &mut shadow_prices);
        let bounds = [rows.bounds(0), rows.bounds(1)].into_iter().flat_map(|(least, most)| [least, most]);
        let found: Vec<f64> =
            bounds.chain(rows.column(BusId(1))).chain(rows.prices(&duals)).chain(shadow_prices).collect();
        let expected = [100.0, 100.0, -80.0, -20.0, 1.0, -0.5, 10.0, 30.0, -20.0, -20.0];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
    }
}
