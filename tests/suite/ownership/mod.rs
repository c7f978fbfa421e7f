//! Changes of ownership, and the study of a merger.

mod changes;
mod equilibrium;
mod extensions;
mod refusals;
mod season;
mod whole_run;

use crate::sandbox::Sandbox;

/// Four firms of 100 MW. For a load of 250 MW, `c` sets the price at 30 and `d` is idle.
const UNITS: &str = "unit,firm,max_mw,cost_linear\na,A,100,10\nb,B,100,20\nc,C,100,30\nd,D,100,45\n";

fn four_firms(more: &str) -> Sandbox {
    let market = "market = { real_time.enabled = false, day_ahead.price_cap = 150 }\n";
    Sandbox::one_bus(UNITS, |_| 250.0, &format!("{market}{more}"))
}
