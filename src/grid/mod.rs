//! The transmission network: its data, its islands, its DC and AC flows, how its parts fail, and its adequacy.

pub(crate) mod ac;
pub(crate) mod adequacy;
mod islands;
mod network;
mod outage;
mod rows;
mod topology;

pub(crate) use islands::Islands;
pub(crate) use network::{BASE_MVA, Branch, Bus, Circuit, Link, Network};
pub(crate) use outage::{OutageChain, Reliability};
pub(crate) use rows::NetworkRows;
pub(crate) use topology::Topology;
