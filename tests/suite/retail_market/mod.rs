//! Retailers that compete for segments of consumers, on given prices so that every figure can be worked out by hand.

mod competition;
mod consumption;
mod refusals;

use crate::sandbox::{Sandbox, hours};

/// A segment that takes a steady 10 MW in any weather. Its further keys follow.
const HOMES: &str = "[[segment]]\nname = \"homes\"\ndemand_mw = 10\ncomfort = { heating_per_c = 0, cooling_per_c = 0 }\nprice_sensitivity = 0.1\n";

/// Three days at these prices, for each hour counted from 0. `retailers` is the inside of a TOML list.
fn market(price: impl Fn(usize) -> f64, retailers: &str, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let head = "simulation.days = 3\nprices = { file = \"prices.csv\", repeat = true }\ndemand.file = \"demand.csv\"\n";
    sandbox.write("prices.csv", hours("price", 72, price)).write("demand.csv", hours("factor", 24, |_| 1.0));
    sandbox.write("scenario.toml", format!("{head}retailer = [{retailers}]\n{HOMES}{more}"));
    sandbox
}
