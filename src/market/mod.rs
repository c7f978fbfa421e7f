//! Offers in, awards and prices out.

pub(crate) mod blocks;
pub(crate) mod capacity;
pub(crate) mod commitment;
pub(crate) mod concentration;
pub(crate) mod cost;
pub(crate) mod curve;
pub(crate) mod design;
pub(crate) mod energy;
pub(crate) mod ledger;
pub(crate) mod local_power;
pub(crate) mod mitigation;
pub(crate) mod price_impact;
pub(crate) mod reactive;
pub(crate) mod storage;
