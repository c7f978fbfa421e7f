//! What does the five-bus system's one congested line cost, and who pays?
//!
//! `cargo run --release --example run_scenario`

use std::collections::BTreeMap;

use gridbazaar::{Market, Scenario, Simulation};

fn main() -> gridbazaar::Result<()> {
    let scenario = Scenario::loader("five-bus").set("simulation.days", 14).load()?;
    let mut simulation = Simulation::new(&scenario)?;
    let hours = f64::from(scenario.days()) * 24.0;

    let mut mean_prices: BTreeMap<u32, f64> = BTreeMap::new();
    while let Some(day) = simulation.step()? {
        for row in day.prices.iter().filter(|row| row.market == Market::DayAhead) {
            *mean_prices.entry(row.bus).or_default() += row.lmp / hours;
        }
    }

    for (bus, price) in mean_prices {
        println!("bus {bus}: mean day-ahead price {price:.2}");
    }
    let summary = simulation.summary();
    println!(
        "congested in {} of {hours} hours, for a rent of {:.0}",
        summary.congested_hours, summary.congestion_rent
    );
    Ok(())
}
