//! The network in the program of a horizon: each bus's injection, the DC links, and the network's rows.

use super::formulation::{Formulation, Layout, Node, Role};
use crate::math::model::Sum;
use crate::units::BusId;

/// Relieving the worst overloads of an interval relieves most others, so only this many join in a round.
const JOIN_PER_ROUND: usize = 20;

/// For each interval, the branches whose limits are in the program.
pub(super) type MonitoredBranches = Vec<Vec<usize>>;

impl Layout<'_> {
    /// The duals of this interval's network rows, out of those of the whole program.
    pub(super) fn network_duals(&self, duals: &[f64]) -> Vec<f64> {
        self.network_rows.iter().map(|&row| duals[row]).collect()
    }
}

impl Formulation<'_> {
    /// Each bus's injection, with what is shed and spilled there.
    pub(super) fn add_nodes(&mut self, interval: usize) {
        let period = &self.horizon.periods[interval];
        let mut nodes = vec![Node::default(); period.topology.network().buses.len()];
        let mut most_spilled = vec![0.0; nodes.len()];
        for ((participant, bid), part) in
            self.horizon.participants.iter().zip(&period.bids).zip(&self.layouts[interval].parts)
        {
            let node = &mut nodes[participant.bus.0];
            node.injection.add_all(1.0, &part.injection);
            node.spillable.add_all(1.0, &part.spillable);
            node.sheddable_mw += bid.sheddable().0;
            most_spilled[participant.bus.0] += part.spillable.as_constant().unwrap_or(bid.curve.mw().0);
        }
        if let Some(limits) = self.horizon.limits {
            for (node, most_spilled) in nodes.iter_mut().zip(most_spilled) {
                node.shed = self.variable(interval, Role::LastResort, node.sheddable_mw, limits.cap.0);
                node.spilled = self.variable(interval, Role::LastResort, most_spilled, -limits.floor.0);
                self.model.at_most(&node.spilled, &node.spillable);
                node.injection.add_all(1.0, &node.shed);
                node.injection.add_all(-1.0, &node.spilled);
            }
        }
        self.layouts[interval].nodes = nodes;
    }

    pub(super) fn add_links(&mut self, interval: usize) {
        for link in &self.horizon.periods[interval].topology.network().links {
            let base_mw = link.base_flow_mw(self.horizon.least_link_flows);
            let [along, against] = [link.max_mw - base_mw, base_mw - link.min_mw]
                .map(|mw| self.variable(interval, Role::Link, mw, 0.0));
            let (flow, layout) =
                (Sum::constant(base_mw).plus(1.0, &along).plus(-1.0, &against), &mut self.layouts[interval]);
            layout.nodes[link.from.0].injection.add_all(-1.0, &flow);
            layout.nodes[link.to.0].injection.add_all(1.0, &flow);
            layout.links.push(flow);
        }
    }

    /// Adds those of an interval's network rows that the program does not have yet.
    pub(super) fn add_network_rows(&mut self, interval: usize) {
        let layout = &mut self.layouts[interval];
        for row in layout.network_rows.len()..layout.network.len() {
            let (weight, (least, most)) = (layout.network.weights(row), layout.network.bounds(row));
            let add = |sum: Sum, (bus, node): (usize, &Node)| sum.plus(weight(BusId(bus)), &node.injection);
            let sum = layout.nodes.iter().enumerate().fold(Sum::default(), add);
            layout.network_rows.push(self.model.row(least, most, &sum));
        }
    }

    pub(super) fn flows(&self, interval: usize, values: &[f64]) -> Vec<f64> {
        let injections: Vec<f64> =
            self.layouts[interval].nodes.iter().map(|node| node.injection.at(values)).collect();
        self.horizon.periods[interval].topology.flows(&injections)
    }

    /// Adds the limits that these values come within the share `margin` of. False if there were none to add.
    pub(super) fn monitor_branches(&mut self, values: &[f64], margin: f64) -> bool {
        let rows = self.model.problem.rows.len();
        for interval in 0..self.layouts.len() {
            let near_limits =
                self.horizon.periods[interval].topology.at_limits(&self.flows(interval, values), margin);
            let network = &mut self.layouts[interval].network;
            let most = JOIN_PER_ROUND + 3 * network.monitored_branches().len() / 2;
            for branch in near_limits {
                if network.monitored_branches().len() < most {
                    network.monitor(branch);
                }
            }
            self.add_network_rows(interval);
        }
        self.model.problem.rows.len() > rows
    }

    pub(super) fn monitored_branches(&self) -> MonitoredBranches {
        self.layouts.iter().map(|layout| layout.network.monitored_branches().to_vec()).collect()
    }
}
