//! Observed prices, and calibration to them.

mod observed;
mod recovery;
mod refusals;
mod resume;
mod warnings;

use serde_json::Value;

use crate::sandbox::{Sandbox, hours};

/// The values that the observed prices of [`three_firms`] come from.
const TRUE_VALUES: [(&str, f64); 3] =
    [("firm.A.bidding.markup", 0.12), ("firm.B.bidding.markup", 0.31), ("firm.C.bidding.markup", 0.57)];
const FIT_ALL: &str =
    "--fit firm.A.bidding.markup=0..1 --fit firm.B.bidding.markup=0..1 --fit firm.C.bidding.markup=0..1";

/// Runs the scenario with these values, and makes its day-ahead prices at every bus the observed ones.
fn observe_own_prices(sandbox: &Sandbox, scenario: &str, values: &[(&str, f64)]) {
    let settings: String = values.iter().map(|(key, value)| format!(" --set {key}={value}")).collect();
    sandbox.summary(&format!("run {scenario}{settings}"));
    let mut rows = sandbox.table("prices");
    rows.retain(|row| row.text("market") == "day_ahead");
    let mut text = String::new();
    for interval in rows.chunk_by(|one, next| one.text("time") == next.text("time")) {
        let cells = |column: &str| interval.iter().map(|row| row.text(column)).collect::<Vec<_>>();
        if text.is_empty() {
            text = format!("time,bus{}\n", cells("bus").join(",bus"));
        }
        text += &format!("{},{}\n", interval[0].text("time"), cells("lmp").join(","));
    }
    sandbox.write("real.csv", text).write("observed.toml", "observed.prices.file = \"real.csv\"\n");
}

/// Two days on which firms with costs of 20, 40 and 60 each set the price for some hours, and firm D never does.
fn three_firms() -> Sandbox {
    let units = "unit,bus,firm,max_mw,cost_linear\na,1,A,100,20\nb,1,B,100,40\nc,1,C,100,60\nd,1,D,100,500\n";
    let keys = "market.real_time.enabled = false\nbidding.strategy = \"markup\"\n";
    let sandbox = Sandbox::one_bus(units, |_| 0.0, keys);
    sandbox
        .write("demand.csv", hours("bus1", 48, |hour| 15.0 + 11.0 * (hour % 24) as f64 + (hour / 24) as f64));
    observe_own_prices(&sandbox, ".", &TRUE_VALUES);
    sandbox.write("scenario.toml", sandbox.read("scenario.toml") + &sandbox.read("observed.toml"));
    sandbox
}

fn number(summary: &Value, path: &str) -> f64 {
    summary.pointer(path).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {path} in {summary}"))
}

fn fitted(summary: &Value, key: &str) -> f64 {
    number(summary, &format!("/fitted/{key}"))
}
