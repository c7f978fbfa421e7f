//! A retailer's day, by hand.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, paid, select, total};

/// The normal is 20 °C. The cuts are 10·(30 + 100 − 10)/(100·6) = 2 MW of response and,
/// at its limit, 1 MW of efficiency. Five degrees more raise use by 3 × 4% = 12%.
const RETAILER: &str = r#"
weather.temperature = { mean_c = 20, seasonal_swing_c = 0, daily_swing_c = 0, noise_c = 0 }
event = [{ name = "heat", from_day = 1, temperature_shift_c = 5 }]
[[retailer]]
name = "r"
energy_tariff = 70
call_price = 50
incentive_dr = 30
incentive_ee = 20
retail_capacity_price = 100
penalty_pass_through = 0.25
device_availabilities = [0.9, 1.0]
inattention_rate = 0.03
overlap_dr = 0.05
overlap_ee = 0.01
uncertainty.penalty = { values = [80, 160], probabilities = [0.75, 0.25] }
self_generation = { max_mw = 2, cost_quadratic = 1, cost_linear = 10 }
consumer = [{ name = "c", demand_mw = 10, dr = { max_mw = 5, cost = 10, elasticity = 6 }, ee = { max_mw = 1, cost = 20, elasticity = 1 } }]
"#;

/// The demand factor is 1 in the last four hours, when the price is 90, and 0.5 before, when it is 30.
fn sandbox(dear_mw: f64) -> Sandbox {
    Sandbox::one_bus(
        &format!("unit,max_mw,cost_linear\ncheap,80,30\ndear,{dear_mw},90\n"),
        |hour| if hour < 20 { 50.0 } else { 100.0 },
        RETAILER,
    )
}

#[test]
fn heat_raises_load_and_takes_away_response_at_once() {
    let sandbox = sandbox(100.0);
    sandbox.summary("run .");
    let rows = sandbox.table("consumers");
    let columns = [
        "temperature_c",
        "for_temperature",
        "for_equipment",
        "for_overlap",
        "for_inattention",
        "committed_mw",
        "available_mw",
        "delivered_mwh",
    ];
    let row = |conditions: &str| columns.map(|column| total(&rows, conditions, column));
    assert_all_near(&row("day=1,programme=dr"), &[25.0, 0.12, 0.1, 0.05, 0.03, 2.0, 1.4, 4.0 * 1.4]);
    assert_all_near(&row("day=1,programme=ee"), &[25.0, 0.12, 0.1, 0.02, 0.03, 1.0, 0.73, 24.0 * 0.73]);
    assert_all_near(&row("day=2,programme=dr"), &[20.0, 0.0, 0.1, 0.05, 0.03, 2.0, 1.64, 4.0 * 1.64]);
    // Day-ahead and then in real time, where response and own generation are called.
    assert_all_near(
        &select(&sandbox.table("dispatch"), "day=1,hour=24,actor=r", "mw"),
        &[0.73 - 11.2, 0.73 - 11.2 + 1.4 + 2.0],
    );
}

#[test]
fn the_retailer_bills_pays_incentives_and_is_penalised_for_the_shortfall() {
    let sandbox = sandbox(100.0);
    sandbox.summary("run .");
    let ledger = sandbox.table("ledger");
    assert_near(
        paid(&ledger, "c", "r", "retail_energy"),
        70.0 * (20.0 * (5.6 - 0.73) + 4.0 * (11.2 - 0.73 - 1.4)),
    );
    assert_near(paid(&ledger, "iso", "r", "real_time_energy"), 90.0 * 4.0 * 3.4);
    assert_near(paid(&ledger, "r", "c", "incentive_dr"), 30.0 * 1.64);
    assert_near(paid(&ledger, "r", "c", "incentive_ee"), 20.0 * 0.85);
    assert_near(paid(&ledger, "r", "iso", "penalty"), 100.0 * 0.6);
    assert_near(paid(&ledger, "c", "r", "penalty_pass_through"), 15.0);
    let retail_mwh = 20.0 * (5.6 - 0.73) + 4.0 * (11.2 - 0.73 - 3.4);
    assert_near(paid(&ledger, "iso", "load1", "penalty_refund"), 60.0 * 1400.0 / (1400.0 + retail_mwh));
    assert_near(total(&sandbox.table("profits"), "day=1,actor=r", "cost"), 4.0 * (4.0 + 20.0));
}

#[test]
fn response_is_called_before_load_is_shed_whatever_its_price() {
    // 108.77 MW of units for 110.47 MW of load: half of the 3.4 MW of response closes the gap.
    let sandbox = sandbox(28.77);
    let summary = sandbox.summary("run . --days 1 --set retailer.r.call_price=1e6");
    assert_all_near(
        &["shed_mwh", "day_ahead_shed_mwh"].map(|key| summary[key].as_f64().unwrap()),
        &[0.0, 4.0 * 1.7],
    );
    assert_near(total(&sandbox.table("consumers"), "programme=dr", "delivered_mwh"), 4.0 * 0.7);
}

#[test]
fn an_incentive_below_the_consumers_cost_buys_nothing() {
    let sandbox = sandbox(100.0);
    sandbox.summary("run . --days 1 --set retailer.r.incentive_ee=19.99");
    assert_all_near(&select(&sandbox.table("consumers"), "", "committed_mw"), &[2.0, 0.0]);
}

#[test]
fn a_retailer_is_a_seller_of_what_it_exports() {
    // In each of four hours it exports 20 + 1.4 - 10.47 MW, and leaves `dear` 9.07 of the load of 100.
    let sandbox = sandbox(100.0);
    sandbox.summary("run . --days 1 --set retailer.r.self_generation.max_mw=20");
    let sales = [20.0 * (50.0 + 4.87) + 4.0 * 80.0, 4.0 * 9.07, 4.0 * 10.93];
    let hhi = sales.iter().map(|sale| (sale / sales.iter().sum::<f64>()).powi(2)).sum();
    assert_near(total(&sandbox.table("concentration"), "market=real_time,basis=firm", "hhi"), hhi);
}
