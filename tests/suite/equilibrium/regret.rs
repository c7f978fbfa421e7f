//! The regret monitor, against hand calculations and against runs in which the firm really deviates.

use super::{DAY_AHEAD_ONLY, assert_within, duopoly, figure, of_firm, run};
use crate::sandbox::{Sandbox, total};

const MONITOR: &str = "monitor.regret = true\n";
const CLOSE: f64 = 2e-3;

fn row(sandbox: &Sandbox, firm: &str) -> [f64; 4] {
    ["profit", "best_fixed_profit", "hindsight_profit", "regret"].map(|column| of_firm(sandbox, firm, column))
}

#[test]
fn a_firm_that_could_double_its_sales_by_undercutting_regrets_half() {
    // Both ask 40, and each sells 25 MW at a margin of 30.
    let sandbox = duopoly(50.0, &format!("{MONITOR}bidding = {{ strategy = 'markup', markup = 3 }}"));
    let outcome = sandbox.succeed("run . --out out");
    assert_within(CLOSE, &row(&sandbox, "A"), &[18_000.0, 36_000.0, 36_000.0, 0.5]);
    assert_within(
        CLOSE,
        &[of_firm(&sandbox, "A", "best_parameter"), of_firm(&sandbox, "A", "standard_error")],
        &[40.0, 0.0],
    );
    assert!(outcome.stdout.contains("not an equilibrium; regret is above 5% for"), "{}", outcome.stdout);
    assert!(sandbox.read("out/report.html").contains("That is not an equilibrium"));

    let outcome = sandbox.succeed("sweep . --vary bidding.markup=0,3 --seeds 2 --out swept");
    assert!(outcome.stderr.contains("in 2 of 4 runs") && outcome.stdout.contains("window.paid_price"));
    let header = sandbox.read("swept/runs.csv").lines().next().unwrap().to_owned();
    assert!(
        ["regret", "window.mean_price", "window.paid_price", "window.lerner"]
            .iter()
            .all(|name| header.split(',').any(|own| own == *name))
    );
}

#[test]
fn an_equilibrium_brings_no_warning_and_the_window_is_given_without_the_monitor() {
    let sandbox = duopoly(50.0, "");
    let outcome = sandbox.succeed("run . --out out --set monitor.regret=true");
    assert!(
        outcome.stdout.contains("the largest regret is 0.0%")
            && !(outcome.stdout + &outcome.stderr).contains("not an equilibrium")
    );

    // Over the last two days, A asks 20 and sells all that B, at 30, does not: 50 MW, paid as bid.
    let event = "event = [{ from_day = 9, to_day = 10, firm = 'A', bidding = { strategy = 'markup', markup = 1 } }]
        firm = [{ name = 'B', bidding = { strategy = 'markup', markup = 2 } }]\nmarket.day_ahead.pricing = 'pay_as_bid'";
    let summary = run(&duopoly(80.0, event), "--days 10");
    assert!(summary["regret"].is_null());
    let window =
        ["days", "mean_price", "paid_price", "lerner"].map(|key| figure(&summary, &format!("/window/{key}")));
    assert_within(1e-9, &window, &[2.0, 30.0, (60.0 * 20.0 + 20.0 * 30.0) / 80.0, 2.0 / 3.0]);
}

#[test]
fn hindsight_answers_each_hour_where_a_fixed_rule_cannot() {
    // B asks 40. With a load of 50, A does best just under that, for 1,500. With 100 it does best at the cap, for 40 × 60.
    let more = format!(
        "{DAY_AHEAD_ONLY}{MONITOR}market.day_ahead.price_cap = 70\nmarket.day_ahead.pricing = 'pay_as_bid'"
    );
    let load = |hour: usize| if hour < 12 { 50.0 } else { 100.0 };
    let sandbox = Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,60,10\nb,B,60,40\n", load, &more);
    run(&sandbox, "");
    assert_within(
        CLOSE,
        &row(&sandbox, "A"),
        &[0.0, 12.0 * (1500.0 + 1800.0), 12.0 * (1500.0 + 2400.0), 1.0],
    );
}

#[test]
fn it_counts_forward_contracts_and_mitigation() {
    // At true cost each sells 45 MW for nothing. At the cap it would sell 30.
    let sandbox = duopoly(90.0, MONITOR);
    let best = |options: &str| {
        run(&sandbox, options);
        of_firm(&sandbox, "A", "best_fixed_profit") / 24.0
    };
    // With half sold forward it keeps the margin on 7.5 MW. Under mitigation it may ask 11, or 15 unnoticed.
    let found = [
        "",
        "--set bidding.forward_share=0.5",
        "--set bidding.forward_share=1",
        "--set mitigation.rule=pivotal",
        "--set mitigation.rule=conduct_impact",
    ];
    assert_within(5.0 * CLOSE, &found.map(best), &[1800.0, 450.0, 0.0, 30.0, 150.0]);
}

#[test]
fn a_firm_that_earns_next_to_nothing_has_next_to_no_regret() {
    // C could sell its 0.1 MW just under B's 40, for 3 an hour. That is set against 1% of 90 × 40.
    let units = "unit,firm,max_mw,cost_linear\na,A,60,10\nb,B,60,40\nc,C,0.1,10\n";
    let more = format!(
        "{DAY_AHEAD_ONLY}{MONITOR}firm = [{{ name = 'C', bidding = {{ strategy = 'markup', withhold = 1 }} }}]"
    );
    let sandbox = Sandbox::one_bus(units, |_| 90.0, &more);
    run(&sandbox, "");
    assert_within(CLOSE, &row(&sandbox, "C"), &[0.0, 72.0, 72.0, 3.0 / 36.0]);
}

#[test]
fn it_counts_the_make_whole_payment_of_a_unit_that_must_run() {
    // B is needed for 5 MW and must make 50, so A sets the price. B is made whole of what it asks, up to the cap of 70.
    let units = "unit,firm,min_mw,max_mw,cost_linear\na,A,0,60,10\nb,B,50,50,20\n";
    let more = format!(
        "{DAY_AHEAD_ONLY}{MONITOR}market.day_ahead = {{ commitment = 'optimal', price_cap = 1000, offer_cap = 70, look_ahead_hours = 0 }}"
    );
    let sandbox = Sandbox::one_bus(units, |_| 65.0, &more);
    run(&sandbox, "--days 1");
    assert_within(CLOSE, &row(&sandbox, "B"), &[0.0, 60_000.0, 60_000.0, 1.0]);
}

/// Five buses with a line that fills, in real time too, with errors of forecast. Each firm has one unit with one cost.
const FIVE_BUS: &str = "run five-bus --days 1 --set monitor.regret=true --set demand.forecast_error=0.05 --set market.day_ahead.price_cap=200";

#[test]
fn the_best_rule_earns_in_a_run_what_the_monitor_said() {
    let designs = [
        "",
        " --set market.day_ahead.pricing=pay_as_bid",
        " --set bidding.forward_share=0.4 --set market.real_time.interval_minutes=15",
        " --set market.day_ahead.pricing=zonal",
        " --set market.day_ahead.pricing=zonal --set market.day_ahead.redispatch=market",
        " --set mitigation.rule=conduct_impact",
    ];
    let (sandbox, mut compared) = (Sandbox::new(), 0);
    for design in designs {
        sandbox.summary(&format!("{FIVE_BUS}{design}"));
        for row in sandbox
            .table("regret")
            .iter()
            .filter(|row| row.number("regret") > 0.05 && row.text("best_rule") != "slope")
        {
            let (firm, parameter) = (row.text("firm"), row.number("best_parameter"));
            let cost = [
                ("Alta", 14.0),
                ("ParkCity", 15.0),
                ("Solitude", 30.0),
                ("Sundance", 40.0),
                ("Brighton", 10.0),
            ];
            let cost = cost.iter().find(|(name, _)| *name == firm).unwrap().1;
            let key = if row.text("best_rule") == "price" {
                format!("markup={}", parameter / cost - 1.0)
            } else {
                format!("withhold={parameter}")
            };
            sandbox.summary(&format!("{FIVE_BUS}{design} --set monitor.regret=false --set firm.{firm}.bidding={{strategy='markup',{key}}}"));
            let earned = total(&sandbox.table("profits"), &format!("actor={firm}"), "profit");
            let error = (0.005 + 3.0 * row.number("standard_error")) * earned.abs();
            assert!(
                (earned - row.number("best_fixed_profit")).abs() <= error,
                "{design}: {earned} against {row:?}"
            );
            compared += 1;
        }
    }
    assert!(compared >= designs.len());
}

#[test]
fn a_sample_of_the_hours_comes_with_an_error_that_covers_the_whole() {
    // The last day's 24 hours are taken whole. Over 100 days of the same 24 hours, twenty are drawn from each.
    let more = format!("{DAY_AHEAD_ONLY}{MONITOR}market.day_ahead.price_cap = 70");
    let sandbox = Sandbox::one_bus(
        "unit,firm,max_mw,cost_linear\na,A,60,10\nb,B,60,10\n",
        |hour| 61.0 + (7 * hour % 24) as f64,
        &more,
    );
    run(&sandbox, "--days 1");
    assert_within(CLOSE, &[of_firm(&sandbox, "A", "best_fixed_profit")], &[24.0 * 12.5 * 60.0]);
    run(&sandbox, "--days 100 --set monitor.regret_days=100");
    let error = of_firm(&sandbox, "A", "standard_error");
    assert!(error > 0.0 && error < 0.03, "{error}");
    assert_within(3.0 * error, &[of_firm(&sandbox, "A", "best_fixed_profit")], &[24.0 * 12.5 * 60.0]);
}

#[test]
fn measuring_regret_changes_no_other_table() {
    let sandbox = Sandbox::new();
    for regret in ["true", "false"] {
        sandbox.succeed(&format!(
            "run five-bus --days 4 --set bidding.strategy=no_regret --set demand.forecast_error=0.05 --set monitor.regret={regret} --out {regret}"
        ));
    }
    let [with, without] = ["true", "false"].map(|folder| sandbox.files(folder));
    let differing: Vec<&String> =
        with.keys().filter(|file| file.ends_with(".csv") && with[*file] != without[*file]).collect();
    assert_eq!(differing, ["regret.csv"]);
}
