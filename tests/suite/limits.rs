//! The stated limits, each with its refusal.

use crate::sandbox::Sandbox;

const UNITS: &str = "unit,max_mw,cost_linear\na,100,10\n";

fn rows(header: &str, count: usize, row: impl Fn(usize) -> String) -> String {
    (1..=count).fold(format!("{header}\n"), |text, index| text + &row(index) + "\n")
}

#[test]
fn too_many_days_buses_units_actors_and_scenarios_are_refused() {
    let sandbox = Sandbox::one_bus(UNITS, |_| 1.0, "");
    sandbox.refuse("run . --days 36526", &["from 1 to 36525"]);
    sandbox
        .write("buses.csv", rows("bus", 100_001, |bus| bus.to_string()))
        .refuse("run . --set network.buses=buses.csv", &["100001 buses", "limit is 100000"]);
    sandbox
        .write("many.csv", rows("unit,max_mw,cost_linear", 100_001, |unit| format!("u{unit},1,1")))
        .refuse("run . --set network.units=many.csv", &["limit is 100000"]);
    sandbox
        .write(
            "bids.toml",
            rows("demand_bid = [", 300_000, |bid| format!("{{name='d{bid}',mw=1,price=1}},")) + "]",
        )
        .refuse("run . --config bids.toml", &["limit is 300000"]);
    sandbox
        .write(
            "outlook.csv",
            rows("scenario,probability,hour,price", 20_001, |name| format!("s{name},0,1,1")),
        )
        .refuse("run . --set outlook.file=outlook.csv", &["20000"]);
    sandbox.refuse("run . --set outlook.scenarios=100000", &["outlook.scenarios"]);
}

#[test]
fn huge_and_deeply_nested_files_are_refused() {
    let sandbox = Sandbox::one_bus(UNITS, |_| 1.0, "");
    std::fs::File::create(sandbox.path("huge")).unwrap().set_len(500_000_001).unwrap();
    sandbox.refuse("run . --set demand.file=huge", &["larger than 500 MB"]);
    sandbox.refuse("run . --config huge", &["larger than 50 MB"]);
    let deep = |open: &str| open.repeat(100_000);
    for text in [
        format!("name = {}", deep("[")),
        format!("name = {}", deep("{a=")),
        format!("{}b = 1", deep("a.")),
        format!("[{}b]", deep("a.")),
    ] {
        sandbox.write("deep.toml", text).refuse("run . --config deep.toml", &["deep.toml"]);
    }
    sandbox.refuse(&format!("run . --set {}b=1", "a.".repeat(20_000)), &["--set"]);
    for open in ["(", "[", "-"] {
        sandbox
            .write("deep.m", format!("mpc.baseMVA = {}1;", deep(open)))
            .refuse("study dispatch deep.m", &["deep.m"]);
    }
    sandbox.write("deep.json", deep("[")).refuse("study commitment deep.json", &["deep.json"]);
    sandbox
        .write("demand.csv", "time,bus1\n2024-01-01T00:00,1\n9024-01-01T00:00,1\n")
        .refuse("run .", &["demand.csv:3:", "200 years"]);
}
