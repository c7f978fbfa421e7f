//! Do Q-learners that see each other's offers learn to collude, and do they punish a deviation?
//!
//! Two firms with a cost of 10 choose quantities against the price 100 − Q, after Calvano, Calzolari, Denicolò and
//! Pastorello (2020). Their profit is placed between that of no-regret learners, 0, and that of a cartel, 1.
//!
//! `cargo run --release --example tacit_collusion`

use gridbazaar::{Day, Market, Scenario, ScenarioLoader, Simulation};

const SEEDS: u64 = 10;
const LEARNING_DAYS: u32 = 20_000;
const MEASURED_DAYS: u32 = 100;
const DAYS_SHOWN: u32 = 8;
/// Each firm offers 45, 37.5, 30, 22.5, 15, 7.5 or 0 MW. Cournot's output is 30, and half the cartel's is 22.5.
const LEARNERS: &str = r#"{ strategy = "q_learning", actions = "quantity", steps = 7, state = "offers",
    learning_rate = 0.5, discount = 0.8, exploration_decay = 0.9995 }"#;

fn duopoly(days: u32) -> ScenarioLoader {
    Scenario::loader("duopoly").set("simulation.days", days).set("monitor.regret", false)
}

fn output_mw(day: &Day, firm: &str) -> f64 {
    day.production.iter().filter(|row| &*row.firm == firm).map(|row| row.mwh / 24.0).sum()
}

/// Steps to the end of a day, and returns both firms' mean daily profit over the last `MEASURED_DAYS`.
fn profit_until(simulation: &mut Simulation, last: u32) -> gridbazaar::Result<f64> {
    let mut profit = 0.0;
    while simulation.summary().days < last {
        let rows = simulation
            .step()?
            .into_iter()
            .filter(|day| day.day + MEASURED_DAYS > last)
            .flat_map(|day| &day.profits);
        profit += rows.filter(|row| row.kind == "generator").map(|row| row.profit).sum::<f64>();
    }
    Ok(profit / f64::from(MEASURED_DAYS))
}

fn profit_of(loader: ScenarioLoader) -> gridbazaar::Result<f64> {
    let scenario = loader.load()?;
    profit_until(&mut Simulation::new(&scenario)?, scenario.days())
}

/// The mean, with its standard error.
fn estimate(values: &[f64]) -> String {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    format!("{mean:6.2} ± {:5.2}", (variance / count).sqrt())
}

fn main() -> gridbazaar::Result<()> {
    let competing =
        profit_of(duopoly(500).set("bidding", r#"{ strategy = "no_regret", actions = "quantity" }"#))?;
    let cartel = r#"[{ members = ["A", "B"], bidding = { strategy = "cournot" } }]"#;
    let colluding = profit_of(duopoly(MEASURED_DAYS).set("cartel", cartel))?;
    println!(
        "Daily profit of both firms: {competing:.0} as no-regret learners, and {colluding:.0} as a cartel"
    );

    // By day, from the eve of the deviation: A's output, B's, and the price, for each seed.
    let (mut places, mut responses) = (Vec::new(), vec![[const { Vec::new() }; 3]; DAYS_SHOWN as usize]);
    let deviation = format!(
        r#"[{{ from_day = {}, firm = "A", bidding = {{ strategy = "best_response" }} }}]"#,
        LEARNING_DAYS + 2
    );
    for seed in 1..=SEEDS {
        let loader = duopoly(LEARNING_DAYS + DAYS_SHOWN).set("bidding", LEARNERS).set("event", &deviation);
        let mut simulation = Simulation::new(&loader.set("simulation.seed", seed).load()?)?;
        places.push((profit_until(&mut simulation, LEARNING_DAYS)? - competing) / (colluding - competing));
        for response in &mut responses {
            let Some(day) = simulation.step()? else { break };
            let price =
                day.prices.iter().find(|row| row.market == Market::DayAhead).map_or(f64::NAN, |row| row.lmp);
            response
                .iter_mut()
                .zip([output_mw(day, "A"), output_mw(day, "B"), price])
                .for_each(|(all, own)| all.push(own));
        }
    }
    println!(
        "Q-learners stand at{} between the two (mean ± standard error over {SEEDS} seeds)\n",
        estimate(&places)
    );
    println!("On day 0, A is forced to its best response.\nday     A's MW          B's MW           price");
    for (day, [a, b, price]) in (-1..).zip(&responses) {
        println!("{day:3} {}  {}  {}", estimate(a), estimate(b), estimate(price));
    }
    Ok(())
}
