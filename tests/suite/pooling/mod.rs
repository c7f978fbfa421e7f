//! What coalitions promise and gain, and how they form.

mod decisions;
mod gains;
mod many_players;
mod market_power;
mod validation;
