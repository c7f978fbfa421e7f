//! How much of what a load pocket pays above cost does each rule of mitigation take back?
//!
//! `cargo run --release --example load_pocket`

use gridbazaar::{Scenario, Simulation};

fn main() -> gridbazaar::Result<()> {
    for rule in ["none", "pivotal", "conduct_impact"] {
        let mut simulation =
            Simulation::new(&Scenario::loader("load-pocket").set("mitigation.rule", rule).load()?)?;
        let summary = simulation.run()?;
        println!(
            "{rule}: Lerner index {:.3}, loads pay {:.0} above true cost, {} hourly offers lowered",
            summary.lerner.unwrap_or(f64::NAN),
            summary.excess_payment,
            summary.mitigated_offers
        );
    }
    Ok(())
}
