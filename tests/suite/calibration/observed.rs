//! Observed prices in the summary, the tables and the report.

use gridbazaar::{Scenario, Simulation};
use serde_json::Value;

use crate::sandbox::{Sandbox, hours};

const OBSERVED: &str = "observed.prices.file = \"real.csv\"\n";

/// The price is -10 until noon and 30 after it, on each of two days.
fn two_prices(more: &str) -> Sandbox {
    let units = "unit,bus,max_mw,cost_linear\nwind,1,100,-10\ngas,1,100,30\n";
    Sandbox::one_bus(units, |hour| if hour < 12 { 50.0 } else { 150.0 }, &format!("{OBSERVED}{more}"))
}

/// North has a price of 10 and South one of 50, behind a full line.
fn two_buses(observed: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let network = "buses = \"buses.csv\", branches = \"branches.csv\", units = \"units.csv\"";
    sandbox
        .write("buses.csv", "bus,name\n1,North\n2,South\n")
        .write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,20\n")
        .write("units.csv", "unit,bus,max_mw,cost_linear\ncoal,1,100,10\ngas,2,100,50\n")
        .write("demand.csv", hours("bus2", 24, |_| 60.0))
        .write("real.csv", observed)
        .write(
            "scenario.toml",
            format!(
                "simulation.days = 1\nnetwork = {{ {network} }}\ndemand.file = \"demand.csv\"\n{OBSERVED}"
            ),
        );
    sandbox
}

#[track_caller]
fn expect(summary: &Value, figures: &[(&str, f64)]) {
    for (key, expected) in figures {
        let found = summary["observed"][key].as_f64().unwrap();
        assert!((found - expected).abs() < 1e-5, "{key} is {found}; expected {expected}");
    }
}

/// Hours 1, 2 and 13 of the first day and hour 14 of the second, with an empty cell and missing rows between.
const FOUR_HOURS: &str = "hour,price\n1,-14\n2,2\n3,\n13,26\n38,34\n";

#[test]
fn the_errors_are_those_of_a_hand_calculation_over_the_hours_that_were_observed() {
    let sandbox = two_prices("");
    sandbox.write("real.csv", FOUR_HOURS);
    // The errors are 4, -12, 4 and -4. About their means of 10 and 12, the prices are ±20 and -26, -10, 14, 22.
    let spread = (1456.0_f64 / 4.0).sqrt();
    expect(
        &sandbox.summary("run ."),
        &[
            ("hours", 4.0),
            ("mae", 6.0),
            ("rmse", 48.0_f64.sqrt()),
            ("bias", -2.0),
            ("correlation", 360.0 / (20.0 * spread)),
            ("simulated_std", 20.0),
            ("observed_std", spread),
            ("simulated_negative_hours", 2.0),
            ("observed_negative_hours", 1.0),
        ],
    );
    assert_eq!(sandbox.table("observed").len(), 4);
    let printed = sandbox.succeed("run . --out out --force").stdout;
    assert!(printed.contains("prices in 4 of 48 hours") && printed.contains("mean absolute error 6.00"));
}

#[test]
fn observed_prices_change_no_other_table_even_if_they_name_a_time_zone() {
    let sandbox = two_prices("");
    let load = |hour: u32| format!("2024-01-0{}T{:02}:00Z,{}\n", 1 + hour / 24, hour % 24, 20 + 3 * hour);
    sandbox
        .write("demand.csv", format!("time,bus1\n{}", (0..48).map(load).collect::<String>()))
        .write("real.csv", "time,price\n2024-01-02 11:00,-9\n2024-01-02 12:00,32\n")
        .write("plain.toml", sandbox.read("scenario.toml").replace(OBSERVED, ""));
    assert!(sandbox.summary("run plain.toml").get("observed").is_none());
    let without = sandbox.files("out");
    // 11:00 in Tokyo is 02:00 UTC, the last hour in which the load is below 100 MW.
    expect(&sandbox.summary("run . --set observed.prices.timezone=Asia/Tokyo"), &[("mae", 1.5)]);
    for (name, bytes) in sandbox.files("out") {
        assert!(!name.ends_with(".csv") || name == "observed.csv" || bytes == without[&name], "{name}");
    }
}

#[test]
fn a_day_of_prices_is_not_repeated_and_cannot_be_made_to() {
    let sandbox = two_prices("");
    sandbox.write("real.csv", hours("price", 24, |_| 10.0));
    let summary = sandbox.summary("run .");
    expect(&summary, &[("hours", 24.0), ("mae", 20.0), ("bias", 0.0)]);
    assert!(summary["observed"]["correlation"].is_null());
    sandbox.refuse("run . --set observed.prices.repeat=true", &["observed.prices.repeat", "make up"]);
    sandbox.refuse("run . --set observed.prices.gaps=hold", &["observed.prices.gaps", "make up"]);
}

#[test]
fn columns_stand_for_buses_by_name_or_by_number() {
    for header in ["South,North", "bus2,bus1", "2,1", "2.0,1.0", "south [EUR/MWh],Bus 1 [EUR/MWh]"] {
        let rows = "2024-01-01 00:00,53,-2\n2024-01-01 01:00,47,\n";
        let summary = two_buses(&format!("time,{header}\n{rows}")).summary("run .");
        // North is below zero in one of two buses for one hour.
        expect(&summary, &[("hours", 2.0), ("prices", 3.0), ("mae", 6.0), ("observed_negative_hours", 0.5)]);
    }
}

#[test]
fn one_series_is_held_against_the_mean_price_unless_it_has_a_bus() {
    let sandbox = two_buses("hour,price\n1,40\n2,40\n");
    expect(&sandbox.summary("run ."), &[("bias", -10.0)]);
    expect(&sandbox.summary("run . --set observed.prices.bus=South"), &[("bias", 10.0)]);
    sandbox.write("real.csv", sandbox.read("out/prices.csv"));
    let own = "--set observed.prices={column='lmp',where={market='day_ahead',bus=1}}";
    expect(&sandbox.summary(&format!("run . {own}")), &[("hours", 24.0), ("mae", 0.0)]);
}

#[test]
fn prices_are_compared_over_the_longer_of_the_two_intervals() {
    let sandbox = two_prices("market.day_ahead.interval_minutes = 15\nmarket.real_time.enabled = false\n");
    let quarters = |name: &str, count: usize, values: [f64; 4]| {
        let row = |index: usize| {
            let (day, hour, minute) = (1 + index / 96, index / 4 % 24, index % 4 * 15);
            format!("2024-01-0{day} {hour:02}:{minute:02},{}\n", values[index % 4])
        };
        format!("time,{name}\n{}", (0..count).map(row).collect::<String>())
    };
    // In every hour the prices are -10, -10, -10 and 30.
    sandbox.write("demand.csv", quarters("bus1", 192, [50.0, 50.0, 50.0, 150.0]));
    sandbox.write("real.csv", quarters("price", 6, [-10.0, -10.0, 2.0, 30.0]));
    let figures = [("hours", 1.5), ("mae", 2.0), ("simulated_negative_hours", 1.25)];
    expect(&sandbox.summary("run ."), &figures);
    // An hourly market has a price of -10 at the mean load, and only the first hour is observed in whole.
    let hourly_market = sandbox.summary("run . --set market.day_ahead.interval_minutes=60");
    expect(&hourly_market, &[("hours", 1.0), ("mae", 13.0)]);
    sandbox.write("real.csv", "hour,price\n1,1\n2,-1\n");
    expect(&sandbox.summary("run ."), &[("hours", 2.0), ("mae", 1.0)]);
}

#[test]
fn the_comparison_survives_a_checkpoint_and_a_fork() {
    let sandbox = two_prices("");
    sandbox.write("real.csv", FOUR_HOURS);
    let scenario = Scenario::load(sandbox.path("")).unwrap();
    let mut simulation = Simulation::new(&scenario).unwrap();
    simulation.step().unwrap();
    simulation.save(sandbox.path("saved")).unwrap();
    let loaded = Simulation::load(&scenario, sandbox.path("saved")).unwrap();
    for mut other in [simulation.fork().unwrap(), loaded] {
        let observed = other.run().unwrap().observed.clone().unwrap();
        assert_eq!((observed.hours, observed.mae), (4.0, 6.0));
    }
}

#[test]
fn the_report_lays_the_prices_over_each_other_from_the_results_alone() {
    for format in ["csv", "parquet"] {
        let sandbox = two_prices("");
        sandbox.write("real.csv", FOUR_HOURS).summary(&format!("run . --set output.format={format}"));
        for file in ["real.csv", "out/report.html"] {
            std::fs::remove_file(sandbox.path(file)).unwrap();
        }
        sandbox.succeed("report out");
        let page = sandbox.read("out/report.html");
        for part in
            ["error 6.00", "Simulated and observed prices", "Duration curves of both", "by hour of day"]
        {
            assert!(page.contains(part), "{part}");
        }
    }
}

#[test]
fn a_sweep_has_the_error_of_each_setting() {
    let sandbox = two_prices("");
    sandbox.write("real.csv", FOUR_HOURS);
    let printed = sandbox.succeed("sweep . --vary simulation.days=1,2 --seeds 1 --out out").stdout;
    assert!(printed.contains("observed.mae"), "{printed}");
    let errors: Vec<f64> = sandbox.table("runs").iter().map(|row| row.number("observed.mae")).collect();
    assert!((errors[0] - 20.0 / 3.0).abs() < 1e-5 && errors[1] == 6.0, "{errors:?}");
}

#[test]
fn prices_that_cannot_be_compared_are_refused() {
    for (text, parts) in [
        ("time,price\n2023-06-01 00:00,5\n2023-06-01 01:00,6\n", ["does not overlap the run", "2023-06-01"]),
        ("hour,price\n1,\n2,\n30,6\n31,6\n", ["does not overlap the run", "scenario.toml:4"]),
        ("time,price\n2024-01-01,5\n2024-01-02,6\n", ["real.csv", "a value every 24 hours"]),
        ("hour,North,Soutth\n1,5,5\n", ["\"Soutth\" stands for no bus", "did you mean \"South\""]),
        ("hour,bus3\n1,5\n", ["real.csv:1", "\"bus3\" stands for no bus"]),
        ("hour,North,bus1\n1,5,5\n", ["real.csv:1", "the same bus"]),
        ("hour,price\n1,5\n2,high\n", ["real.csv:3", "expected a number"]),
    ] {
        two_buses(text).refuse("run .", &parts);
    }
}
