//! Can the cheapest firm gain by feeling its way toward a higher markup?
//!
//! `cargo run --release --example custom_strategy`

use gridbazaar::{Curve, EnergyOffer, FirmOutcome, FirmView, Money, Scenario, Simulation, Strategy};

/// Moves its markup one step a day, and turns back when its profit falls.
struct HillClimber {
    markup: f64,
    step: f64,
    last_profit: Money,
}

impl Strategy for HillClimber {
    fn name(&self) -> &str {
        "hill_climber"
    }

    fn energy_offers(&mut self, view: &FirmView) -> Vec<EnergyOffer> {
        let marked_up =
            |cost: &Curve| cost.scaled(1.0 + self.markup).clamped(view.price_floor, view.offer_cap);
        view.units.iter().map(|unit| unit.offer(marked_up)).collect()
    }

    fn learn(&mut self, outcome: &FirmOutcome) {
        if outcome.profit < self.last_profit {
            self.step = -self.step;
        }
        self.markup = (self.markup + self.step).max(0.0);
        self.last_profit = outcome.profit;
    }
}

fn main() -> gridbazaar::Result<()> {
    let scenario = Scenario::loader("five-bus").set("simulation.days", 60).load()?;
    let competitive = Simulation::new(&scenario)?.run()?.clone();

    // The same seed gives both runs the same demand, so the difference is the strategy's.
    let mut simulation = Simulation::new(&scenario)?;
    simulation.set_strategy("Brighton", HillClimber { markup: 0.0, step: 0.2, last_profit: Money(0.0) })?;
    let strategic = simulation.run()?;

    for (label, summary) in [("at true cost", &competitive), ("climbing", strategic)] {
        println!(
            "{label}: mean price {:.2}, Brighton earns {:.0}",
            summary.mean_price, summary.profits["Brighton"]
        );
    }
    Ok(())
}
