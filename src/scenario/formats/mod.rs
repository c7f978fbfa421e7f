//! File formats other than the scenario's own.

pub(crate) mod assume;
pub(crate) mod foreign;
pub(crate) mod game;
mod hours;
mod import;
pub(crate) mod matpower;
pub(crate) mod pglib_uc;
pub(crate) mod rts_gmlc;
mod sheet;

pub(crate) use import::Imported;
