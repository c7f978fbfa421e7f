//! Markets with intervals shorter than an hour.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select, total};

/// A series with a value for each quarter-hour of 1 January 2024, which repeats.
pub fn quarters(column: &str, value: impl Fn(usize) -> f64) -> String {
    let row = |quarter: usize| {
        format!("2024-01-01T{:02}:{:02},{}\n", quarter / 4, 15 * (quarter % 4), value(quarter))
    };
    (0..96).map(row).fold(format!("time,{column}\n"), |text, row| text + &row)
}

fn intervals([day_ahead, real_time]: [u32; 2]) -> String {
    format!(
        "--set market.day_ahead.interval_minutes={day_ahead} --set market.real_time.interval_minutes={real_time}"
    )
}

/// Every number in a summary, by its path.
fn figures(value: &serde_json::Value, path: String) -> Vec<(String, f64)> {
    match value.as_object() {
        Some(entries) => {
            entries.iter().flat_map(|(key, value)| figures(value, format!("{path}.{key}"))).collect()
        }
        None => value.as_f64().map(|number| (path, number)).into_iter().collect(),
    }
}

#[test]
fn with_hourly_inputs_shorter_intervals_give_the_hourly_sums() {
    let units = "unit,firm,bus,min_mw,max_mw,cost_linear,cost_no_load,cost_start,min_up_hours,forced_outage_rate,emission_rate,profile
coal,A,1,30,120,18,40,300,4,0.1,0.9,\ngas,B,2,10,90,41,25,50,2,0.1,0.4,\noil,B,2,0,60,87,,,,,,\nwind,C,1,0,70,1,,,,,,wind\n";
    let world = "simulation = { days = 2, seed = 5 }
network = { buses = \"buses.csv\", branches = \"branches.csv\", units = \"units.csv\" }
demand.forecast_error = 0.05
profiles.wind.forecast_error = 0.2
demand_bid = [{ name = \"works\", bus = 2, mw = 15, price = 60, last_price = 30 }]
firm = [{ name = \"B\", forward_share = 0.3, bidding = { strategy = \"markup\", markup = 0.8 } }]
solver.commitment_gap = 0\n";
    let sandbox = Sandbox::new();
    sandbox
        .write("scenario.toml", world)
        .write("units.csv", units)
        .write("buses.csv", "bus,load_mw\n1,40\n2,190\n");
    sandbox.write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,80\n");
    let designs = [
        "mitigation.rule=conduct_impact",
        "market.day_ahead.pricing=zonal",
        "market.day_ahead.pricing=pay_as_bid",
        "market.day_ahead.reserve=20",
        "market.day_ahead.commitment=optimal --set market.day_ahead.look_ahead_hours=2",
    ];
    for design in designs {
        let run = |minutes: [u32; 2]| {
            figures(&sandbox.summary(&format!("run . --set {design} {}", intervals(minutes))), String::new())
        };
        let hourly = run([60, 60]);
        for minutes in [[15, 15], [60, 5], [30, 15]] {
            let shorter = run(minutes);
            assert_eq!(shorter.len(), hourly.len());
            for ((key, found), (_, expected)) in shorter.iter().zip(&hourly) {
                assert!(
                    (found - expected).abs() < 1e-6 * expected.abs().max(1.0),
                    "{design}, {minutes:?}: {key} is {found}, not {expected}"
                );
            }
        }
    }
}

#[test]
fn a_store_cycles_within_the_hour() {
    let sandbox = Sandbox::new();
    let store = "storage = [{ name = \"cell\", max_mwh = 1, initial_mwh = 0, charge_mw = 2, discharge_mw = 2, charge_efficiency = 1, discharge_efficiency = 1 }]";
    sandbox.write("prices.csv", quarters("price", |quarter| if quarter % 4 < 2 { 10.0 } else { 50.0 }));
    sandbox.write("scenario.toml", format!("simulation.days = 1\nprices.file = \"prices.csv\"\n{store}\n"));
    // Each hour it buys 1 MWh at 10 and sells it at 50. By the hour it sees only their mean.
    for (minutes, profit) in [([15, 15], 960.0), ([30, 5], 960.0), ([60, 60], 0.0)] {
        let summary = sandbox.summary(&format!("run . {}", intervals(minutes)));
        assert_near(numbers(&summary["profits"], ["cell"])[0], profit);
        assert_near(numbers(&summary, ["mean_price"])[0], 30.0);
    }
}

#[test]
fn a_ramp_binds_inside_the_hour() {
    // Load steps from 20 to 60 MW at noon. At 40 MW an hour coal gains 10 MW a quarter, and gas fills in 30, 20 and 10 MW.
    let units = "unit,max_mw,cost_linear,ramp_up_mw\ncoal,100,20,40\ngas,100,50,\n";
    let sandbox = Sandbox::one_bus(
        units,
        |hour| if hour < 12 { 20.0 } else { 60.0 },
        "market.day_ahead.commitment = \"optimal\"\n",
    );
    let cost = |minutes| {
        numbers(&sandbox.summary(&format!("run . --days 1 {}", intervals(minutes))), ["production_cost"])[0]
    };
    assert_near(cost([60, 60]), 960.0 * 20.0);
    assert_near(cost([15, 15]), 960.0 * 20.0 + 15.0 * 30.0);
    let dispatch = sandbox.table("dispatch");
    assert_all_near(
        &select(&dispatch, "market=day_ahead,actor=coal,hour=13", "mw"),
        &[30.0, 40.0, 50.0, 60.0],
    );
}

#[test]
fn a_series_is_averaged_day_ahead_and_its_swings_settle_in_real_time() {
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\nbase,100,20\npeak,100,80\n", |_| 0.0, "");
    sandbox.write("demand.csv", quarters("bus1", |quarter| [60.0, 60.0, 60.0, 140.0][quarter % 4]));
    let summary = sandbox.summary(&format!("run . --days 1 {}", intervals([60, 15])));
    // An hour buys 80 MWh at 20, sells 15 MWh back at 20, and buys 15 MWh at 80.
    assert_all_near(
        &numbers(&summary, ["load_payment", "demand_mwh", "mean_price", "mean_real_time_price"]),
        &[24.0 * (1600.0 - 300.0 + 1200.0), 24.0 * 80.0, 20.0, 35.0],
    );
    let prices = sandbox.table("prices");
    let last: Vec<_> = prices
        .iter()
        .rev()
        .take(2)
        .map(|row| [row.text("hour"), row.text("time"), row.text("minutes")])
        .collect();
    assert_eq!(last, [["24", "2024-01-01T23:45:00", "15"], ["24", "2024-01-01T23:30:00", "15"]]);
    assert_eq!(select(&prices, "market=day_ahead", "minutes"), [60.0; 24]);
    assert!(
        sandbox
            .read("out/prices.csv")
            .starts_with("day,hour,time,market,bus,lmp,energy,congestion,minutes\n")
    );
    assert_near(total(&sandbox.table("production"), "unit=peak", "mwh"), 24.0 * 10.0);

    let report = sandbox.read("out/report.html");
    sandbox.succeed("report out");
    assert_eq!(sandbox.read("out/report.html"), report);
}

#[test]
fn counts_of_hours_stay_hours() {
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\na,60,20\nb,60,30\n", |_| 0.0, "");
    sandbox.write(
        "demand.csv",
        quarters("bus1", |quarter| if (4..7).contains(&quarter) { 140.0 } else { 50.0 }),
    );
    let summary = sandbox.summary(&format!("run . --days 1 {}", intervals([15, 5])));
    assert_all_near(&numbers(&summary, ["shed_hours", "pivotal_hours", "shed_mwh"]), &[1.0, 1.0, 15.0]);
}

#[test]
fn an_interval_that_is_not_allowed_lists_those_that_are() {
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\na,60,20\n", |_| 50.0, "");
    let refuse =
        |minutes: [u32; 2], parts: &[&str]| sandbox.refuse(&format!("run . {}", intervals(minutes)), parts);
    refuse([5, 5], &["market.day_ahead.interval_minutes is 5", "expected 60, 30 or 15"]);
    refuse([60, 20], &["market.real_time.interval_minutes is 20", "expected 60, 30, 15 or 5"]);
    refuse([15, 30], &["market.real_time.interval_minutes is 30", "expected 15 or 5", "no longer than"]);
}
