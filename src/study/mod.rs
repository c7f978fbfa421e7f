//! One question answered without a run.

pub(crate) mod adequacy;
pub(crate) mod capacity;
pub(crate) mod coalition;
pub(crate) mod commitment;
mod day;
pub(crate) mod dispatch;
pub(crate) mod flow;
mod frontier;
pub(crate) mod game;
pub(crate) mod market_power;
mod omissions;
pub(crate) mod reactive;
pub(crate) mod schedule;
pub(crate) mod standing;
