//! `study adequacy` by hand, and the sampled figures against the exact ones.

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};

const INDICES: [&str; 3] = ["lole_days", "lole_hours", "eens_mwh"];

/// Bus 1 has a unit of 100 MW, and bus 2 one of 50 and the load: 120 MW on 100 days and 60 on the rest.
fn pair(branch: &str, rates: [f64; 2], more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("buses.csv", "bus,load_mw\n1,0\n2,1\n").write(
        "branches.csv",
        format!("from_bus,to_bus,reactance_pu,limit_mw,forced_outage_rate\n{branch}\n"),
    );
    sandbox.write(
        "units.csv",
        format!("unit,bus,max_mw,forced_outage_rate\nfar,1,100,{}\nnear,2,50,{}\n", rates[0], rates[1]),
    );
    let head = "network = { buses = 'buses.csv', branches = 'branches.csv', units = 'units.csv' }\nreliability.outage_hours = 2\n";
    sandbox.write(
        "scenario.toml",
        format!("{head}demand.levels = [{{ days = 100, mw = 120 }}, {{ days = 265, mw = 60 }}]\n{more}"),
    );
    sandbox
}

#[track_caller]
fn assert_within_errors(sampled: &Value, expected: [f64; 3]) {
    for (index, expected) in INDICES.into_iter().zip(expected) {
        let [value, error] = numbers(sampled, [index, &format!("{index}_standard_error")]);
        assert!(
            error > 0.0 && error <= 0.005 * value && (value - expected).abs() <= 3.5 * error,
            "{index}: {value} ± {error} is not {expected}"
        );
    }
}

#[test]
fn one_node_is_exact_and_a_network_without_limits_agrees_within_its_standard_errors() {
    // 150, 100, 50 and 0 MW have the probabilities 0.72, 0.18, 0.08 and 0.02.
    let days = 100.0 * 0.28 + 265.0 * 0.1;
    let expected = [
        days,
        2.0 * days,
        2.0 * (100.0 * (0.18 * 20.0 + 0.08 * 70.0 + 0.02 * 120.0) + 265.0 * (0.08 * 10.0 + 0.02 * 60.0)),
    ];
    let sandbox = pair("1,2,0.1,,", [0.1, 0.2], "");
    assert_all_near(
        &numbers(&sandbox.summary("study adequacy . --set reliability.network=false"), INDICES),
        &expected,
    );
    assert_within_errors(&sandbox.summary("study adequacy ."), expected);
}

#[test]
fn sampling_the_hours_of_a_series_agrees_with_the_exact_figures() {
    let sandbox = pair("1,2,0.1,,", [0.0; 2], "");
    let units = (0..14).map(|unit| format!("u{unit},{},{},0.12\n", 1 + unit % 2, 20 + 7 * unit));
    sandbox
        .write("units.csv", "unit,bus,max_mw,forced_outage_rate\n".to_owned() + &units.collect::<String>());
    sandbox.write(
        "demand.csv",
        hours("bus2", 24 * 40, |hour| {
            560.0 + 150.0 * (hour as f64 * 0.2618).sin() + 70.0 * (hour as f64 * 0.011).cos()
        }),
    );
    sandbox.write("scenario.toml", "network = { buses = 'buses.csv', branches = 'branches.csv', units = 'units.csv' }\ndemand.file = 'demand.csv'");
    let exact = sandbox.summary("study adequacy . --set reliability.network=false");
    assert_eq!(exact["days"], 40);
    assert_within_errors(&sandbox.summary("study adequacy . --elcc u0"), numbers(&exact, INDICES));
}

#[test]
fn a_rating_causes_a_loss_where_capacity_is_enough() {
    // The line brings 60 MW and the near unit 50, which is 10 short on 100 days of 2 hours.
    let sandbox = pair("1,2,0.1,60,", [0.0; 2], "");
    let summary = sandbox.summary("study adequacy .");
    assert_all_near(&numbers(&summary, INDICES), &[100.0, 200.0, 2000.0]);
    let buses = sandbox.table("buses");
    assert_all_near(
        &[select(&buses, "", "eens_mwh"), select(&buses, "", "relief_mwh")].concat(),
        &[0.0, 2000.0, 0.0, 200.0],
    );
    assert_eq!(summary["best_bus"], 2);
    assert_all_near(
        &numbers(&sandbox.summary("study adequacy . --set reliability.network=false"), INDICES),
        &[0.0; 3],
    );
}

#[test]
fn a_branch_outage_or_a_storm_leaves_an_island_to_itself() {
    let alone = [365.0, 730.0, 2.0 * (100.0 * 70.0 + 265.0 * 10.0)];
    let sandbox = pair(
        "1,2,0.1,,0.25",
        [0.0; 2],
        "reliability.storm = [{ name = 's', probability = 0.1, branches = [1] }]",
    );
    let summary = sandbox.summary("study adequacy .");
    assert_within_errors(&summary, alone.map(|figure| 0.25 * figure));
    assert_all_near(&numbers(&summary["storms"][0], INDICES), &alone);
    assert_near(total(&sandbox.table("buses"), "", "eens_mwh"), numbers(&summary, ["eens_mwh"])[0]);
}

#[test]
fn a_unit_that_never_fails_carries_its_size_and_one_that_does_carries_less() {
    let sandbox = pair("1,2,0.1,,", [0.5, 0.0], "");
    sandbox.summary("study adequacy . --set reliability.network=false");
    // Alone, the near unit leaves 100·70 + 265·10 MW-days. With the far one half the time, and x MW more
    // of load, that is (100·(70 + x) + 265·(10 + x))/2 while x is at most 30.
    assert_all_near(&select(&sandbox.table("resources"), "", "elcc_mw"), &[9650.0 / 365.0, 50.0]);
}

#[test]
fn a_week_is_scaled_to_a_year_and_counts_its_daily_peaks() {
    // The load passes the unit by 10 MW for three hours of one day.
    let sandbox = Sandbox::one_bus("unit,max_mw\na,100\n", |_| 0.0, "");
    sandbox
        .write("demand.csv", hours("bus1", 168, |hour| if (30..33).contains(&hour) { 110.0 } else { 100.0 }));
    assert_all_near(
        &numbers(&sandbox.summary("study adequacy ."), INDICES),
        &[1.0, 3.0, 30.0].map(|figure| figure * 365.0 / 7.0),
    );
}

#[test]
fn too_few_samples_bring_a_warning() {
    let outcome = pair("1,2,0.1,,", [0.1, 0.2], "reliability.max_samples = 500").succeed("study adequacy .");
    assert!(outcome.stderr.contains("500 samples leave a standard error"), "{}", outcome.stderr);
}

#[test]
fn a_unit_that_follows_a_profile_still_fails_as_a_whole() {
    // Nine hours in ten the plant gives its 40 MW, and otherwise 30 are missing.
    let sandbox = Sandbox::one_bus(
        "unit,max_mw,forced_outage_rate,profile\na,70,0,\nb,80,0.1,half\n",
        |_| 100.0,
        "profiles.half.file = 'half.csv'",
    );
    sandbox.write("half.csv", hours("half", 24, |_| 0.5));
    assert_all_near(&numbers(&sandbox.summary("study adequacy ."), INDICES), &[36.5, 876.0, 876.0 * 30.0]);
}
