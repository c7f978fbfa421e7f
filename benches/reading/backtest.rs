//! What a battery captures over 2023 in each bidding zone of SMARD's prices, and the CPU time of that year.

use std::fs;

use gridbazaar::{Scenario, Simulation};

use crate::setting::{cpu_seconds, shared};

const TARGET_SECONDS: f64 = 10.0;
const ZONES: [&str; 15] = [
    "Deutschland/Luxemburg",
    "Belgien",
    "Dänemark 1",
    "Dänemark 2",
    "Frankreich",
    "Niederlande",
    "Norwegen 2",
    "Österreich",
    "Polen",
    "Schweden 4",
    "Schweiz",
    "Tschechien",
    "Italien (Nord)",
    "Slowenien",
    "Ungarn",
];
const BATTERY: &str = "simulation = { start = 2023-01-01, days = 365 }
market.real_time.enabled = false
[[vpp]]
name = 'battery'
storage = [{ name = 'cells', max_mwh = 2, charge_mw = 1, discharge_mw = 1, charge_efficiency = 0.95, discharge_efficiency = 0.95 }]
";

/// The capture in percent, and the CPU seconds, which include the twin run with perfect foresight.
fn backtest(zone: &str, method: &str) -> (f64, f64) {
    let (folder, prices) =
        (tempfile::tempdir().unwrap(), shared().join("data/real/smard_prices_2023_de.csv"));
    let source =
        format!("[prices]\nfile = '{}'\ncolumn = 'COLUMN'\ntimezone = 'Europe/Berlin'\n", prices.display());
    let source = source.replace("COLUMN", &format!("{zone} [€/MWh] Originalauflösungen"));
    fs::write(folder.path().join("scenario.toml"), format!("outlook.method = '{method}'\n{BATTERY}{source}"))
        .unwrap();
    let start = cpu_seconds(libc::RUSAGE_SELF);
    let mut simulation = Simulation::new(&Scenario::load(folder.path()).unwrap()).unwrap();
    let capture = simulation.run().unwrap().capture.unwrap();
    (100.0 * capture, cpu_seconds(libc::RUSAGE_SELF) - start)
}

pub fn report() {
    println!(
        "\nA battery's year: capture on past days and with the model, whose CPU time has a target of {TARGET_SECONDS} s"
    );
    for zone in ZONES {
        let [(history, _), (model, seconds)] = ["history", "model"].map(|method| backtest(zone, method));
        let verdict = if seconds <= TARGET_SECONDS { "met" } else { "missed" };
        println!("{zone:28}{history:7.1}%{model:7.1}%{seconds:9.2} s  {verdict}");
    }
}
