//! Results against independently computed answers. `make conformance` runs these, and they fail if
//! the reference folder is missing.

use std::path::{Path, PathBuf};

use crate::sandbox::{Row, Sandbox, select, table, total};

pub fn shared() -> PathBuf {
    let default = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    let folder = std::env::var_os("GRIDBAZAAR_SHARED").map_or_else(default, PathBuf::from);
    folder.canonicalize().unwrap_or_else(|_| panic!("the reference folder {} is missing", folder.display()))
}

/// A sandbox in which `shared` is the reference folder.
pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(shared(), sandbox.path("shared")).unwrap();
    sandbox
}

#[track_caller]
fn assert_same_prices(found: &[Row], expected: &[Row], case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            found.text("bus") == expected.text("bus")
                && (found.number("lmp") - expected.number("lmp")).abs() <= 0.01,
            "{case}: {found:?} is not {expected:?}"
        );
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn dispatch_gives_matpowers_cost_and_prices_on_25_networks() {
    let (sandbox, cases) = (sandbox(), table(&shared().join("data/reference/summary.csv")));
    assert_eq!(cases.len(), 25);
    for row in cases {
        let case = row.text("case");
        let summary = sandbox.summary(&format!(
            "study dispatch shared/data/{}/{case}.m",
            if case.starts_with("pglib") { "pglib" } else { "matpower" }
        ));
        assert!(
            (summary["objective"].as_f64().unwrap() / row.number("dcopf_objective") - 1.0).abs() <= 1e-5,
            "{case}"
        );
        assert_same_prices(
            &sandbox.table("buses"),
            &table(&shared().join(format!("data/reference/dcopf/{case}.csv"))),
            case,
        );
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn the_five_bus_test_bed_gives_its_prices() {
    let sandbox = sandbox();
    assert!(
        (sandbox.summary("run shared/cases/ames5")["mean_price"].as_f64().unwrap() - 25.176).abs() < 1e-3
    );
    let day_ahead: Vec<Row> =
        sandbox.table("prices").into_iter().filter(|row| row.text("market") == "day_ahead").collect();
    assert_same_prices(&day_ahead, &table(&shared().join("cases/ames5/expected_lmp.csv")), "ames5");
}

#[test]
#[ignore = "reads the reference folder"]
fn the_pivotal_case_gives_its_hand_worked_measures() {
    let summary = sandbox().summary("run shared/cases/pivotal");
    for (key, expected) in
        [("mean_price", 25.0), ("hhi", 0.432099), ("rsi_min", 100.0 / 180.0), ("pivotal_hours", 120.0)]
    {
        assert!((summary[key].as_f64().unwrap() - expected).abs() < 1e-6, "{key}");
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn every_case_loads_as_it_stands() {
    let cases = [
        "adequacy-rts79",
        "ames5",
        "capacity-ieee30",
        "pivotal",
        "reactive-rts24",
        "rts24-market",
        "speed-118",
        "vpp-coalition",
    ];
    let configs = ["capacity", "cold-snap", "reactive"]
        .map(|config| format!("rts24-market --config shared/cases/rts24-market/{config}.toml"));
    for case in cases.into_iter().chain(configs.iter().map(String::as_str)) {
        assert_eq!(sandbox().succeed(&format!("check shared/cases/{case}")).stderr, "");
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn every_actor_runs_a_month_on_public_data() {
    let sandbox = sandbox();
    assert_eq!(sandbox.summary("run shared/cases/rts24-market/scenario.toml")["days"], 30);
    let prices = sandbox.table("prices");
    assert_ne!(select(&prices, "market=day_ahead", "lmp"), select(&prices, "market=real_time", "lmp"));

    let surplus = select(&sandbox.table("coalitions"), "coalition=vpp+aggregator", "surplus");
    assert!(surplus.len() == 30 && surplus.iter().all(|&surplus| surplus >= 0.0));
    assert!(select(&sandbox.table("coalitions"), "", "surplus_lower").iter().any(|&surplus| surplus > 1.0));

    // In January the coldest day passes the seasonal normal's use, and the mildest does not.
    let mut days: Vec<Row> = sandbox.table("consumers");
    days.sort_by(|a, b| a.number("temperature_c").total_cmp(&b.number("temperature_c")));
    assert!(
        days[0].number("for_temperature") > 0.02 && days[days.len() - 1].number("for_temperature") == 0.0
    );

    let ledger = sandbox.table("ledger");
    for day in 1..=30 {
        let [received, paid] =
            ["payee", "payer"].map(|side| total(&ledger, &format!("day={day},{side}=iso"), "amount"));
        assert!(received > 1e5 && (received - paid).abs() < 1e-5, "day {day}");
    }
}

/// Each reference row, with the objective that an effort gives for it. Checks both against the other's bound.
fn schedules(effort: &str, real_time: &str) -> Vec<(Row, f64)> {
    let sandbox = sandbox();
    let rows = table(&shared().join("cases/vpp-coalition/expected.csv"))
        .into_iter()
        .filter(|row| row.text("real_time") == real_time);
    let results: Vec<_> = rows.map(|row| {
        let (members, beta) = (row.text("members").replace('+', ","), row.text("beta"));
        let settings = format!("--set risk.beta={beta} --set market.real_time.enabled={real_time} --set solver.effort={effort}");
        let summary = sandbox.summary(&format!("study schedule shared/cases/vpp-coalition --members {members} {settings}"));
        let [objective, bound] = ["objective", "upper_bound"].map(|key| summary[key].as_f64().unwrap());
        // The reference has two decimals.
        assert!(bound >= row.number("objective") - 0.005 && objective <= row.number("upper_bound") * 1.0002, "{row:?}: {objective} and {bound}");
        (row, objective)
    }).collect();
    assert_eq!(results.len(), 6);
    results
}

#[test]
#[ignore = "reads the reference folder"]
fn exact_effort_meets_all_twelve_schedules() {
    for (row, objective) in ["false", "true"].into_iter().flat_map(|real_time| schedules("exact", real_time))
    {
        assert!(objective >= row.number("objective") * (1.0 - 5e-4), "{row:?}: {objective}");
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn fast_effort_has_true_bounds_and_with_real_time_is_within_a_thousandth() {
    schedules("fast", "false");
    for (row, objective) in schedules("fast", "true") {
        assert!(objective >= row.number("objective") * (1.0 - 1e-3), "{row:?}: {objective}");
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn the_risk_averse_surplus_with_real_time_is_the_references() {
    let summary = sandbox().summary(
        "study coalition shared/cases/vpp-coalition --set risk.beta=0.85 --set market.real_time.enabled=true",
    );
    assert!((summary["surplus"].as_f64().unwrap() - 42.4).abs() <= 4.0);
}

#[test]
#[ignore = "reads the reference folder"]
fn the_five_player_game_gives_its_shares_and_least_core() {
    let sandbox = sandbox();
    let summary = sandbox.summary("study game shared/cases/game/game.csv");
    assert!(
        summary["core_empty"] == false
            && (summary["least_core_epsilon"].as_f64().unwrap() + 2.5).abs() < 1e-4
    );
    let found = sandbox.table("allocations");
    for expected in table(&shared().join("cases/game/expected.csv")) {
        for rule in ["shapley", "nucleolus"] {
            assert!(
                (total(&found, &format!("player={}", expected.text("player")), rule) - expected.number(rule))
                    .abs()
                    < 1e-4,
                "{expected:?}"
            );
        }
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn the_vpp_and_the_aggregator_join_when_it_is_free_and_not_when_it_costs_too_much() {
    let run = |cost: f64| {
        let settings = format!(
            "--set coalitions.formation=merge_split --set coalitions.groups=[] --set coalitions.cost_per_member={cost}"
        );
        sandbox().summary(&format!("run shared/cases/rts24-market --days 8 {settings}"))
    };
    assert_eq!(run(0.0)["coalitions"][0], "vpp+aggregator");
    assert_eq!(run(100.0)["merges"], 0);
}
