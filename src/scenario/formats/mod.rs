//! File formats other than the scenario's own.

pub(crate) mod game;
pub(crate) mod matpower;
