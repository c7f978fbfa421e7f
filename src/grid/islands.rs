//! The parts of a network that its closed branches hold together.

use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::visit::Bfs;

use super::Network;
use crate::units::BusId;

pub(crate) struct Islands {
    /// Each bus's island.
    pub of: Vec<usize>,
    /// Each island's marked reference bus, or else its lowest-numbered.
    pub references: Vec<BusId>,
}

impl Islands {
    pub(crate) fn find(network: &Network, closed: &[bool]) -> Self {
        let mut graph = UnGraph::<(), ()>::default();
        for _ in &network.buses {
            graph.add_node(());
        }
        graph.extend_with_edges(
            network
                .closed(closed)
                .map(|(_, branch)| (NodeIndex::new(branch.from.0), NodeIndex::new(branch.to.0))),
        );

        let mut candidates: Vec<BusId> = network.bus_ids().collect();
        candidates.sort_by_key(|bus| (!network.buses[bus.0].is_reference, network.number(*bus)));
        let mut islands = Self { of: vec![usize::MAX; network.buses.len()], references: Vec::new() };
        for bus in candidates {
            if islands.of[bus.0] == usize::MAX {
                let mut search = Bfs::new(&graph, NodeIndex::new(bus.0));
                while let Some(node) = search.next(&graph) {
                    islands.of[node.index()] = islands.references.len();
                }
                islands.references.push(bus);
            }
        }
        islands
    }
}
