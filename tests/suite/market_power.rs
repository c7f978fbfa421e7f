//! Strategies, profits and concentration, by hand.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, paid, select, total};
use crate::strategies::UNITS;

fn measures(sandbox: &Sandbox) -> [f64; 6] {
    let rows = sandbox.table("concentration");
    ["hhi", "top_share", "cr4", "rsi_min", "pivotal_hours", "lerner"]
        .map(|column| total(&rows, "day=1,market=day_ahead,basis=firm", column))
}

#[test]
fn concentration_follows_output_and_residual_supply_follows_capacity() {
    // Twelve hours of 200 MW (X 120, Y 50, Z 30) and twelve of 100 (X alone): shares 220, 50 and 30 of 300.
    let sandbox = Sandbox::one_bus(UNITS, |hour| if hour < 12 { 200.0 } else { 100.0 }, "");
    assert_near(sandbox.summary("run .")["mean_price"].as_f64().unwrap(), (28.0 + 12.0) / 2.0);
    assert_all_near(&measures(&sandbox), &[51_800.0 / 90_000.0, 220.0 / 300.0, 1.0, 0.5, 12.0, 0.0]);
}

#[test]
fn a_markup_raises_the_price_and_profit_is_counted_at_true_cost() {
    let sandbox = Sandbox::one_bus(UNITS, |_| 200.0, "");
    sandbox.summary("run . --set firm.Z.bidding.strategy=markup --set firm.Z.bidding.markup=0.25");
    assert_near(measures(&sandbox)[5], (35.0 - 28.0) / 35.0);
    let profits = sandbox.table("profits");
    assert_all_near(
        &["revenue", "cost", "profit"].map(|column| total(&profits, "day=1,actor=top", column)),
        &[35.0, 28.0, 7.0].map(|price| price * 30.0 * 24.0),
    );
    assert_all_near(&select(&sandbox.table("bids"), "day=1,strategy=markup", "markup"), &[0.25]);
}

#[test]
fn withholding_takes_the_dearest_capacity_first() {
    // Half of X's 200 MW is all of `peak` and 20 of `base`, which leaves 200 MW for a load of 210.
    let sandbox = Sandbox::one_bus(
        UNITS,
        |_| 210.0,
        "market.day_ahead.price_cap = 300\n[[firm]]\nname = \"X\"\nbidding = { strategy = \"markup\", withhold = 0.5 }",
    );
    let summary = sandbox.summary("run .");
    assert_all_near(&select(&sandbox.table("bids"), "day=1,firm=X", "withheld_mw"), &[20.0, 80.0]);
    assert_all_near(
        &["mean_price", "shed_mwh"].map(|key| summary[key].as_f64().unwrap()),
        &[300.0, 10.0 * 48.0],
    );
    assert_near(paid(&sandbox.table("ledger"), "load1", "iso", "day_ahead_energy"), 200.0 * 300.0 * 24.0);
}

#[test]
fn no_offer_passes_the_offer_cap() {
    let sandbox = Sandbox::one_bus(
        UNITS,
        |_| 200.0,
        "market.day_ahead.offer_cap = 90\nbidding = { strategy = \"markup\", markup = 9 }",
    );
    assert_near(sandbox.summary("run .")["mean_price"].as_f64().unwrap(), 90.0);
}

#[test]
fn an_event_takes_a_unit_out_on_its_days_alone() {
    let sandbox =
        Sandbox::one_bus(UNITS, |_| 200.0, "[[event]]\nfrom_day = 2\nto_day = 3\nunits = [\"top\"]");
    sandbox.summary("run . --days 4");
    assert_all_near(
        &select(&sandbox.table("prices"), "hour=1", "lmp"),
        &[28.0, 28.0, 40.0, 40.0, 40.0, 40.0, 28.0, 28.0],
    );
}

#[test]
fn deviations_settle_at_the_real_time_price_and_vanish_with_real_time_off() {
    let sandbox =
        Sandbox::one_bus("unit,max_mw,cost_quadratic\na,500,0.1\n", |_| 100.0, "demand.forecast_error = 0.1");
    sandbox.summary("run .");
    // The price is 0.2 per MW of load, so 20 in real time.
    let forecast = select(&sandbox.table("dispatch"), "day=1,market=day_ahead,actor=a", "mw");
    let ledger = sandbox.table("ledger");
    assert_near(paid(&ledger, "iso", "a", "day_ahead_energy"), forecast.iter().map(|mw| 0.2 * mw * mw).sum());
    assert_near(
        paid(&ledger, "iso", "a", "real_time_energy"),
        forecast.iter().map(|mw| 20.0 * (100.0 - mw)).sum(),
    );
    assert_near(total(&sandbox.table("profits"), "day=1,actor=a", "cost"), 24_000.0);

    sandbox.summary("run . --set market.real_time.enabled=false");
    assert_near(
        total(&sandbox.table("profits"), "day=1,actor=a", "cost"),
        forecast.iter().map(|mw| 0.1 * mw * mw).sum(),
    );
    assert!(select(&sandbox.table("prices"), "market=real_time", "lmp").is_empty());
}
