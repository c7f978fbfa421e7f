//! The transmission network: its data, its islands, its DC and AC flows, and how its parts fail.

pub(crate) mod ac;
mod islands;
mod network;
mod outage;
mod topology;

pub(crate) use islands::Islands;
pub(crate) use network::{BASE_MVA, Branch, Bus, Circuit, Link, Network};
pub(crate) use outage::{OutageChain, Reliability};
pub(crate) use topology::Topology;
