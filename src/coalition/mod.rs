//! Cooperative games over any value function: what a group gains, and how to share it.

pub(crate) mod game;
pub(crate) mod surplus;
