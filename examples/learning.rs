//! Do firms that learn raise prices by more than firms that bid at random, and how far from equilibrium are they?
//!
//! `cargo run --release --example learning`

use gridbazaar::{Scenario, Simulation};

const SEEDS: u64 = 5;

/// The mean price and the largest regret, in percent, over the last fifth of the run.
fn outcome(strategy: &str, seed: u64) -> gridbazaar::Result<[f64; 2]> {
    let scenario = Scenario::loader("five-bus-learning")
        .set("bidding.strategy", strategy)
        .set("monitor.regret", true)
        .set("simulation.seed", seed)
        .load()?;
    let mut simulation = Simulation::new(&scenario)?;
    let summary = simulation.run()?;
    let price = summary.window.as_ref().map_or(f64::NAN, |window| window.mean_price);
    Ok([price, 100.0 * summary.regret.unwrap_or(f64::NAN)])
}

fn main() -> gridbazaar::Result<()> {
    for strategy in ["true_cost", "random", "roth_erev", "q_learning", "no_regret"] {
        let outcomes: Vec<[f64; 2]> =
            (1..=SEEDS).map(|seed| outcome(strategy, seed)).collect::<Result<_, _>>()?;
        let [price, regret] = [0, 1].map(|measure| {
            let count = SEEDS as f64;
            let mean = outcomes.iter().map(|outcome| outcome[measure]).sum::<f64>() / count;
            let variance =
                outcomes.iter().map(|outcome| (outcome[measure] - mean).powi(2)).sum::<f64>() / (count - 1.0);
            format!("{mean:.1} (standard error {:.1})", (variance / count).sqrt())
        });
        println!("{strategy}: mean price {price}, regret in percent {regret}");
    }
    Ok(())
}
