//! Calibrating to a run's own prices finds the values that the run had.

use super::{FIT_ALL, TRUE_VALUES, fitted, number, observe_own_prices, three_firms};
use crate::sandbox::{Sandbox, assert_near, hours};

/// Each key with its true value and its range. The search has its default settings.
#[track_caller]
fn recovers(sandbox: &Sandbox, scenario: &str, keys: [(&str, f64, &str); 3]) {
    observe_own_prices(sandbox, scenario, &keys.map(|(key, value, _)| (key, value)));
    let ranges: String = keys.iter().map(|(key, _, range)| format!(" --fit {key}={range}")).collect();
    let summary = sandbox.summary(&format!("calibrate {scenario} --config observed.toml{ranges}"));
    for (key, value, _) in keys {
        assert!((fitted(&summary, key) / value - 1.0).abs() < 0.02, "{key}: {summary:#}");
    }
    assert_eq!(summary["warnings"], serde_json::json!([]));
}

#[test]
fn three_markups_are_recovered_and_the_layer_gives_the_errors_that_were_reported() {
    let sandbox = three_firms();
    let summary = sandbox.summary(&format!("calibrate . {FIT_ALL} --test 2024-01-02..2024-01-02"));
    for (key, value) in TRUE_VALUES {
        assert!((fitted(&summary, key) / value - 1.0).abs() < 0.02, "{summary:#}");
    }
    // Each firm sets the price for 8, 9 and 7 hours of the first day.
    assert_near(number(&summary, "/before/fit/mae"), (8.0 * 2.4 + 9.0 * 12.4 + 7.0 * 34.2) / 24.0);
    assert_eq!([number(&summary, "/after/fit/hours"), number(&summary, "/after/test/hours")], [24.0; 2]);
    assert!(number(&summary, "/after/test/mae") < 0.01 && number(&summary, "/before/test/mae") > 10.0);
    assert!(sandbox.read("out/report.html").contains("On the test dates"));

    sandbox.write("fitted.toml", sandbox.read("out/fitted.toml"));
    let run = sandbox.summary("run . --days 1 --config fitted.toml");
    assert_eq!(run["observed"], summary["after"]["fit"]);
}

#[test]
fn a_fuel_price_a_carbon_price_and_withholding_are_recovered() {
    let units = "unit,bus,firm,max_mw,fuel,heat_rate,cost_quadratic\n\
                 coal,1,A,120,coal,2.5,0.02\ngas,1,B,80,gas,1.8,0.05\npeaker,1,C,100,gas,3,0.1\n";
    let keys = "fuels.coal = { price = 9, emission_factor = 0.34 }\n\
                fuels.gas = { price = 20, emission_factor = 0.2 }\ncarbon.price = 10\n\
                firm = [{ name = \"B\", bidding = { strategy = \"markup\", withhold = 0.0 } }]\n";
    let sandbox = Sandbox::one_bus(units, |hour| 30.0 + 10.0 * hour as f64, keys);
    let keys = [
        ("fuels.gas.price", 31.0, "10..60"),
        ("carbon.price", 24.0, "0..100"),
        ("firm.B.bidding.withhold", 0.22, "0..0.8"),
    ];
    recovers(&sandbox, ". --days 1", keys);
}

#[test]
fn markups_are_recovered_from_the_prices_of_a_congested_network() {
    let units = "unit,bus,firm,max_mw,cost_linear\na,1,A,200,10\nb,2,B,60,30\nc,3,C,300,50\n";
    let keys =
        "network.buses = \"buses.csv\"\nnetwork.branches = \"branches.csv\"\nbidding.strategy = \"markup\"\n";
    let sandbox = Sandbox::one_bus(units, |_| 0.0, keys);
    // The line from bus 1 to the load is full from 90 MW on, and then two firms at a time set all three prices.
    sandbox
        .write("buses.csv", "bus\n1\n2\n3\n")
        .write(
            "branches.csv",
            "from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,500\n2,3,0.1,500\n1,3,0.1,60\n",
        )
        .write("demand.csv", hours("bus3", 24, |hour| 71.0 + 6.0 * hour as f64));
    let keys = [
        ("firm.A.bidding.markup", 0.8, "0..4"),
        ("firm.B.bidding.markup", 0.15, "-0.5..1"),
        ("firm.C.bidding.markup", 0.3, "0..2"),
    ];
    recovers(&sandbox, ". --days 1", keys);
}

#[test]
fn a_name_with_spaces_or_dots_is_quoted_in_the_key_and_in_the_layer() {
    let units =
        "unit,bus,firm,max_mw,fuel,heat_rate,cost_linear\na,1,E.ON,100,hard coal,2,0\nb,1,B,100,,,90\n";
    let keys = "fuels.\"hard coal\".price = 10\nbidding.strategy = \"markup\"\n\
                firm = [{ name = \"E.ON\", bidding.markup = 0.5 }]\nobserved.prices.file = \"real.csv\"\n";
    let sandbox = Sandbox::one_bus(units, |_| 50.0, keys);
    sandbox.write("real.csv", hours("price", 24, |_| 36.0));
    for (key, start, value) in
        [("fuels.\"hard coal\".price", 10.0, 12.0), ("firm.\"E.ON\".bidding.markup", 0.5, 0.8)]
    {
        sandbox.write("plan.toml", format!("calibrate.fit = [{{ key = '{key}', low = 0, high = 20 }}]"));
        let summary = sandbox.summary("calibrate . --config plan.toml");
        assert_eq!(number(&summary, "/keys/0/start"), start);
        assert!((fitted(&summary, key) - value).abs() < 1e-3, "{summary:#}");
        sandbox.write("fitted.toml", sandbox.read("out/fitted.toml"));
        assert!(number(&sandbox.summary("run . --config fitted.toml"), "/observed/mae") < 1e-3);
    }
}

#[test]
fn a_start_at_which_a_key_has_no_effect_is_left_behind() {
    let sandbox = three_firms();
    // From a markup of 7.4 on, C is dearer than D and sells nothing.
    let summary = sandbox.summary(
        "calibrate . --days 1 --set firm.A.bidding.markup=0.12 --set firm.B.bidding.markup=0.31 \
         --set firm.C.bidding.markup=12 --fit firm.C.bidding.markup=0..20",
    );
    assert!((fitted(&summary, "firm.C.bidding.markup") / 0.57 - 1.0).abs() < 0.02, "{summary:#}");
}

#[test]
fn the_test_dates_do_not_bear_on_the_fit() {
    let sandbox = three_firms();
    // All of the first day is dearer by 1,000.
    let dearer = |(line, text): (usize, &str)| match text.split_once(',').filter(|_| (1..=24).contains(&line))
    {
        Some((time, price)) => format!("{time},{}\n", price.parse::<f64>().unwrap() + 1000.0),
        None => format!("{text}\n"),
    };
    sandbox.write("real.csv", sandbox.read("real.csv").lines().enumerate().map(dearer).collect::<String>());
    let ranges =
        TRUE_VALUES.map(|(key, _)| format!("[[calibrate.fit]]\nkey = \"{key}\"\nlow = 0\nhigh = 1\n"));
    sandbox.write("plan.toml", format!("calibrate.test = [\"2023-12-01..2024-01-01\"]\n{}", ranges.concat()));
    let summary = sandbox.summary("calibrate . --config plan.toml");
    assert!(number(&summary, "/after/fit/mae") < 0.01, "{summary:#}");
    assert!((number(&summary, "/after/test/bias") + 1000.0).abs() < 0.01);
}

#[test]
fn a_small_step_searches_near_the_scenario_and_a_small_budget_is_kept() {
    let sandbox = three_firms();
    let summary = sandbox.summary(
        "calibrate . --set bidding.markup=0.9 --fit bidding.markup=0..1 --step 0.01 --evaluations 8",
    );
    let tried: Vec<f64> =
        sandbox.table("evaluations").iter().map(|row| row.number("bidding.markup")).collect();
    assert!(
        tried[0] == 0.9 && tried.len() <= 8 && tried.iter().all(|value| (value - 0.9).abs() < 0.07),
        "{tried:?}"
    );
    assert!(number(&summary, "/after/fit/mae") < number(&summary, "/before/fit/mae"));
    let once =
        sandbox.summary("calibrate . --set bidding.markup=0.9 --fit bidding.markup=0..1 --evaluations 1");
    assert_eq!((fitted(&once, "bidding.markup"), &once["after"]), (0.9, &once["before"]));
}

#[test]
fn a_key_that_takes_whole_numbers_is_fitted_among_them() {
    let sandbox = three_firms();
    let event = "event = [{ name = \"outage\", from_day = 1, to_day = 1, units = [\"a\"] }]\n";
    sandbox.write("demand.csv", hours("bus1", 24, |_| 50.0)).write("event.toml", event);
    let scenario = ". --days 5 --config event.toml";
    observe_own_prices(&sandbox, scenario, &[("event.outage.to_day", 3.0)]);
    let summary = sandbox.summary(&format!("calibrate {scenario} --fit event.outage.to_day=0.5..5.5"));
    assert_eq!((fitted(&summary, "event.outage.to_day"), number(&summary, "/after/fit/mae")), (3.0, 0.0));
    assert!(sandbox.read("out/fitted.toml").contains("to_day = 3\n"));
}

#[test]
fn the_work_that_a_calibration_skips_does_not_change_prices() {
    for strategy in ["markup", "opportunity_cost", "roth_erev", "best_response"] {
        let sandbox = three_firms();
        let scenario = format!(". --days 4 --set bidding.strategy={strategy} --set demand.repeat=true");
        let scenario = format!("{scenario} --set market.day_ahead.price_cap=600");
        observe_own_prices(&sandbox, &scenario, &[]);
        let summary = sandbox.summary(&format!(
            "calibrate {scenario} --fit market.day_ahead.price_cap=550..650 --evaluations 1"
        ));
        assert!(number(&summary, "/before/fit/mae") < 1e-8, "{strategy}: {summary:#}");
    }
}
