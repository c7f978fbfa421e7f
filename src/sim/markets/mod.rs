//! A plugin for each market. A market asks what an actor can do, and never what kind of actor it is.

pub(super) mod capacity;
pub(super) mod day_ahead;
pub(super) mod energy;
pub(super) mod forward;
pub(super) mod reactive;
pub(super) mod real_time;
pub(super) mod redispatch;
pub(super) mod reserve;
