//! Planning past midnight, against hand calculations.

use super::{VARIANTS, on_prices, profits};
use crate::sandbox::{assert_all_near, assert_near, hours, select};

/// Cheapest just before midnight, and dearest just after.
fn around_midnight(hour: usize) -> f64 {
    match hour {
        23 => 10.0,
        0 => 200.0,
        _ => 50.0,
    }
}

#[test]
fn a_store_that_looks_ahead_carries_energy_over_midnight() {
    let store =
        "storage = [{ name = 's', max_mwh = 4, charge_mw = 5, discharge_mw = 5, charge_efficiency = 0.8 }]";
    let sandbox = on_prices(around_midnight, &format!("vpp = [{{ name = 'v', {store} }}]"));
    sandbox.summary("run .");
    assert_all_near(&profits(&sandbox, "v"), &[0.0; 3]);
    for variant in VARIANTS {
        sandbox.summary(&format!("{variant} --set outlook.look_ahead_hours=3"));
        assert_all_near(&profits(&sandbox, "v"), &[-50.0, 750.0, 750.0]);
    }
}

#[test]
fn a_store_that_looks_ahead_may_end_a_day_below_its_initial_level() {
    let store = "storage = [{ name = 's', max_mwh = 4, initial_mwh = 4, charge_mw = 4, discharge_mw = 4, cost_throughput = 1 }]";
    let price = |hour: usize| around_midnight(23 - hour);
    let sandbox =
        on_prices(price, &format!("outlook.look_ahead_hours = 2\nvpp = [{{ name = 'v', {store} }}]"));
    sandbox.summary("run .");
    assert_all_near(&profits(&sandbox, "v"), &[4.0 * 199.0, 4.0 * 188.0, 4.0 * 188.0]);
}

#[test]
fn a_fleet_that_foresees_a_dear_night_charges_in_the_evening() {
    let fleet =
        "ev_fleet = [{ name = 'cars', arrive_hour = 20, leave_hour = 4, energy_mwh = 8, charge_mw = 2 }]";
    let sandbox =
        on_prices(|_| 0.0, &format!("outlook.method = 'perfect'\nvpp = [{{ name = 'v', {fleet} }}]"));
    // The small hours are cheap, except on day 2.
    sandbox.write(
        "prices.csv",
        hours("price", 72, |hour| if hour % 24 >= 4 { 50.0 } else { [20.0, 90.0, 20.0][hour / 24] }),
    );
    for (hours_ahead, cost) in [(0, 8.0 * 90.0 + 8.0 * 50.0), (6, 0.0)] {
        sandbox.summary(&format!("run . --set outlook.look_ahead_hours={hours_ahead}"));
        assert_near(profits(&sandbox, "v")[1], -cost);
    }
}

#[test]
fn a_heat_pump_that_looks_ahead_heats_before_midnight() {
    let pump = "heat_pump = [{ name = 'h', max_mw = 9, min_c = 20, max_c = 22, loss_mw_per_c = 0.3, capacity_mwh_per_c = 4, cop = 3 }]";
    let keys = format!(
        "outlook.look_ahead_hours = 2\nweather.temperature.file = 'air.csv'\nvpp = [{{ name = 'v', {pump} }}]"
    );
    let sandbox = on_prices(|hour| if hour == 0 { 500.0 } else { 50.0 }, &keys);
    sandbox.write("air.csv", hours("temperature", 72, |_| 0.0)).summary("run .");
    // It stores just the heat that carries it through the dear hour.
    let stored_mwh = 4.0 * (20.0 * (0.3_f64 / 4.0).exp() - 20.0);
    assert_all_near(&select(&sandbox.table("schedules"), "hour=24", "stored_mwh"), &[stored_mwh; 3]);
    assert_near(select(&sandbox.table("schedules"), "day=2,hour=1", "mw")[0], 0.0);
}
