//! What makes a real fleet offer other than its marginal cost, worked by hand on one bus.

mod exchanges;
mod germany;
mod keys;
mod self_commitment;
mod terms;

use crate::sandbox::{Sandbox, select};

fn prices(sandbox: &Sandbox) -> Vec<f64> {
    select(&sandbox.table("prices"), "market=day_ahead", "lmp")
}

/// What really happens.
fn output(sandbox: &Sandbox, actor: &str) -> Vec<f64> {
    select(&sandbox.table("dispatch"), &format!("market=real_time,actor={actor}"), "mw")
}
