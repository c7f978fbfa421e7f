//! One question answered without a run.

pub(crate) mod coalition;
mod day;
pub(crate) mod dispatch;
mod frontier;
pub(crate) mod game;
pub(crate) mod schedule;
