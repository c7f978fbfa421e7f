//! Do firms that learn raise prices by more than firms that bid at random?
//!
//! `cargo run --release --example learning`

use gridbazaar::{Market, Scenario, Simulation};

const SEEDS: u64 = 5;
const LAST_DAYS: u32 = 50;

/// The mean price and the firms' mean daily profit, once learning has had its time.
fn outcome(strategy: &str, seed: u64) -> gridbazaar::Result<[f64; 2]> {
    let scenario = Scenario::loader("five-bus-learning")
        .set("bidding.strategy", strategy)
        .set("simulation.seed", seed)
        .load()?;
    let (mut simulation, mut sums) = (Simulation::new(&scenario)?, [0.0; 2]);
    while let Some(day) = simulation.step()? {
        if day.day > scenario.days() - LAST_DAYS {
            let prices: Vec<f64> =
                day.prices.iter().filter(|row| row.market == Market::DayAhead).map(|row| row.lmp).collect();
            sums[0] += prices.iter().sum::<f64>() / prices.len() as f64;
            sums[1] +=
                day.profits.iter().filter(|row| row.kind == "generator").map(|row| row.profit).sum::<f64>();
        }
    }
    Ok(sums.map(|sum| sum / f64::from(LAST_DAYS)))
}

fn main() -> gridbazaar::Result<()> {
    for strategy in ["true_cost", "random", "roth_erev", "q_learning"] {
        let outcomes: Vec<[f64; 2]> =
            (1..=SEEDS).map(|seed| outcome(strategy, seed)).collect::<Result<_, _>>()?;
        let [price, profit] = [0, 1].map(|measure| {
            let count = SEEDS as f64;
            let mean = outcomes.iter().map(|outcome| outcome[measure]).sum::<f64>() / count;
            let variance =
                outcomes.iter().map(|outcome| (outcome[measure] - mean).powi(2)).sum::<f64>() / (count - 1.0);
            format!("{mean:.1} (standard error {:.1})", (variance / count).sqrt())
        });
        println!("{strategy}: mean price {price}, daily profit {profit}");
    }
    Ok(())
}
