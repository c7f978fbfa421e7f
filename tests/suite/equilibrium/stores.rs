//! Stores that their firm bids.

use super::{DAY_AHEAD_ONLY, assert_within, figure, of_firm, run};
use crate::sandbox::{Sandbox, select};

/// The price is half the load: 20 for twelve hours, and then 80. Moving Q MW earns 12·Q·(60 − Q) a day, so 30 MW earns most.
fn valley_and_peak(stores: &[&str], more: &str) -> Sandbox {
    let store = |firm: &&str| {
        format!(
            "{{ name = 'of{firm}', firm = '{firm}', max_mwh = 1000, initial_mwh = 0, charge_mw = 60, discharge_mw = 60 }}"
        )
    };
    let stores: Vec<String> = stores.iter().map(store).collect();
    let more = format!(
        "{DAY_AHEAD_ONLY}market.day_ahead.look_ahead_hours = 0\nstorage = [{}]\nfirm = [{{ name = 'F', bidding.strategy = 'true_cost' }}]\n{more}",
        stores.join(", ")
    );
    Sandbox::one_bus(
        "unit,firm,max_mw,cost_linear,cost_quadratic\nf,F,500,0,0.25\n",
        |hour| if hour < 12 { 40.0 } else { 160.0 },
        &more,
    )
}

fn moved_mw(sandbox: &Sandbox, store: &str, day: u32) -> f64 {
    select(&sandbox.table("storage"), &format!("storage={store},day={day}"), "discharge_mw")
        .iter()
        .sum::<f64>()
        / 12.0
}

#[test]
fn a_store_at_cost_levels_the_price_and_regrets_all_that_half_its_power_would_earn() {
    let sandbox = valley_and_peak(&["A"], "monitor.regret = true");
    run(&sandbox, "--days 1");
    let row = ["profit", "best_fixed_profit", "hindsight_profit", "regret"]
        .map(|column| of_firm(&sandbox, "A", column));
    assert_within(
        1e-3,
        &[&row[..], &[moved_mw(&sandbox, "ofA", 1)]].concat(),
        &[0.0, 10_800.0, 10_800.0, 1.0, 60.0],
    );
}

#[test]
fn a_strategic_store_moves_half_as_much_and_the_monitor_sees_it() {
    for strategy in ["'cournot'", "'supply_function'", "'best_response'", "'markup', withhold = 0.5"] {
        let sandbox = valley_and_peak(
            &["A"],
            &format!("monitor.regret = false\nbidding = {{ strategy = {strategy} }}"),
        );
        let summary = run(&sandbox, "--days 2");
        // Prices are 35 and 65, where at cost both are 50. So loads pay 12 × (40 × −15 + 160 × 15) more a day.
        let found = [
            moved_mw(&sandbox, "ofA", 2),
            figure(&summary, "/profits/A") / 2.0,
            figure(&summary, "/excess_payment") / 2.0,
        ];
        assert_within(5e-3, &found, &[30.0, 10_800.0, 21_600.0]);
        assert_within(5e-3, &select(&sandbox.table("bids"), "actor=ofA", "withheld_mw"), &[30.0; 2]);
        assert_eq!(summary["warnings"], serde_json::json!([]));
    }
}

#[test]
fn two_cournot_stores_each_move_a_third() {
    let sandbox = valley_and_peak(&["A", "B"], "bidding.strategy = 'cournot'\nmonitor.regret = false");
    run(&sandbox, "--days 1");
    assert_within(5e-3, &["ofA", "ofB"].map(|store| moved_mw(&sandbox, store, 1)), &[20.0; 2]);
}

#[test]
fn a_firm_that_also_generates_counts_what_its_store_does_to_the_price_of_its_output() {
    // With 20 MW of free output by day only, the price there is 70 − Q/2, and 12·((Q + 20)·(70 − Q/2) − Q·(20 + Q/2)) peaks at 20.
    let sandbox = valley_and_peak(
        &["A"],
        "bidding.strategy = 'cournot'\nmonitor.regret = false\nprofiles.sun = { file = 'sun.csv', repeat = true }",
    );
    sandbox.write("sun.csv", crate::sandbox::hours("sun", 24, |hour| f64::from(hour >= 12)));
    sandbox.write(
        "units.csv",
        "unit,firm,max_mw,cost_linear,cost_quadratic,profile\nf,F,500,0,0.25,\npv,A,20,0,0,sun\n",
    );
    run(&sandbox, "--days 1");
    assert_within(5e-3, &[moved_mw(&sandbox, "ofA", 1)], &[20.0]);
}

#[test]
fn a_no_regret_firm_learns_what_share_of_its_store_to_withhold() {
    let sandbox = valley_and_peak(&["A"], "bidding.strategy = 'no_regret'\nmonitor.regret = false");
    run(&sandbox, "--days 50");
    assert_within(0.03, &[moved_mw(&sandbox, "ofA", 50)], &[30.0]);
}

#[test]
fn mitigation_puts_a_store_that_raises_the_price_back_to_cost() {
    // Withholding raises the peak's price from 50 to 65: by more than 25%, and by less than 40%.
    let sandbox = valley_and_peak(
        &["A"],
        "bidding.strategy = 'cournot'\nmitigation.rule = 'conduct_impact'\nmonitor.regret = false",
    );
    run(&sandbox, "--days 1");
    assert_within(1e-6, &[moved_mw(&sandbox, "ofA", 1)], &[60.0]);
    assert_within(5e-3, &select(&sandbox.table("mitigation"), "unit=ofA", "restored_mw"), &[30.0; 12]);
    run(&sandbox, "--days 1 --set mitigation.impact=0.4");
    assert_within(5e-3, &[moved_mw(&sandbox, "ofA", 1)], &[30.0]);
}

#[test]
fn a_strategy_that_cannot_change_a_stores_offer_is_warned_of() {
    let printed = valley_and_peak(&["A"], "bidding = { strategy = 'markup', markup = 1 }")
        .succeed("run . --out out")
        .stderr;
    assert!(printed.contains("warning: the ISO schedules ofA of A at cost"), "{printed}");
}
