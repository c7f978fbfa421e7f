//! The transmission network: its data, its islands and DC flows, and how its parts fail.

mod network;
mod outage;
mod topology;

pub(crate) use network::{Branch, Bus, Link, Network};
pub(crate) use outage::{OutageChain, Reliability};
pub(crate) use topology::Topology;
