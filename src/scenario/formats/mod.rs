//! File formats other than the scenario's own.

pub(crate) mod game;
pub(crate) mod matpower;
pub(crate) mod pglib_uc;
pub(crate) mod rts_gmlc;
mod sheet;
