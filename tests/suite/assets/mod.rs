//! What portfolios hold, and how they answer and move prices.

mod grid;
mod look_ahead;
mod needs;
mod price_makers;
mod real_time;

use crate::sandbox::{Sandbox, hours, select};

/// Three days on given prices, which repeat daily. Hours are counted from 0.
fn on_prices(price: impl Fn(usize) -> f64, more: &str) -> Sandbox {
    let head = "simulation.days = 3\nprices.file = 'prices.csv'\n";
    let sandbox = Sandbox::new();
    sandbox.write("prices.csv", hours("price", 72, |hour| price(hour % 24)));
    sandbox.write("scenario.toml", format!("{head}{more}"));
    sandbox
}

/// An actor's profit on each day of the last run.
fn profits(sandbox: &Sandbox, actor: &str) -> Vec<f64> {
    select(&sandbox.table("profits"), &format!("actor={actor}"), "profit")
}

/// The same run with real time on, with it off, and in quarter-hours.
const VARIANTS: [&str; 3] = [
    "run .",
    "run . --set market.real_time.enabled=false",
    "run . --set market.day_ahead.interval_minutes=15 --set market.real_time.interval_minutes=15",
];
