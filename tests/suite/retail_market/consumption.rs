//! The three tariffs, shifting and rebound.

use super::market;
use crate::sandbox::{assert_all_near, assert_near, hours, select, total};

#[test]
fn consumers_shift_by_the_tariff_that_they_have() {
    // The hours from 8 to 20 cost 80 and 60 in turn, and the others 30.
    let price = |hour: usize| if (8..20).contains(&(hour % 24)) { [80.0, 60.0][hour % 2] } else { 30.0 };
    // A price that is 10 above the neutral 50 moves 0.2 · 10/40 of the load of 10 MW.
    for (tariff, load, bill) in [
        ("flat", [10.0, 10.0, 10.0], 240.0 * 54.0),
        ("time_of_use", [11.0, 9.0, 9.0], 132.0 * 34.0 + 108.0 * 74.0),
        ("dynamic", [11.0, 8.5, 9.5], 132.0 * 34.0 + 51.0 * 84.0 + 57.0 * 64.0),
    ] {
        let retailer = format!("{{ name = 'r', tariff = '{tariff}', margin = 4 }}");
        let sandbox = market(price, &retailer, "shift_share = 0.2\nshift_price_gap = 40\n");
        for options in ["enabled=true", "enabled=false", "interval_minutes=15"] {
            sandbox.summary(&format!("run . --set market.real_time.{options}"));
            let bought = select(&sandbox.table("dispatch"), "day=2,market=day_ahead,actor=r", "mw");
            assert_all_near(&[-bought[7], -bought[8], -bought[9]], &load);
            assert_near(total(&sandbox.table("segments"), "day=2", "bill"), bill);
            assert_near(total(&sandbox.table("retail"), "day=2", "profit"), 240.0 * 4.0);
        }
    }
}

#[test]
fn a_share_of_what_a_call_cuts_comes_back_after_midnight() {
    let terms = "margin = 0, call_price = 100, incentive_dr = 50, retail_capacity_price = 10";
    let retailers = format!("{{ name = 'a', {terms} }}, {{ name = 'b', {terms} }}");
    let more = "dr = { max_mw = 4, cost = 10, elasticity = 1 }\ninattention_rate = 0.25\nrebound_share = 0.5\nrebound_hours = 2\n";
    let sandbox = market(|_| 50.0, &retailers, more);
    sandbox
        .write("later.csv", hours("price", 72, |hour| if hour == 18 || hour == 19 { 300.0 } else { 50.0 }));
    let summary = sandbox.summary("run . --set prices.real_time.file=later.csv");
    // Two hours of 4 MW are called, 6 MWh are cut, and 3 MWh come back.
    assert_all_near(
        &[&summary["response_called_mwh"], &summary["response_delivered_mwh"]]
            .map(|own| own.as_f64().unwrap()),
        &[8.0, 6.0],
    );
    let daily = |day: u32| total(&sandbox.table("segments"), &format!("day={day}"), "mwh");
    assert_all_near(&[1, 2, 3].map(daily), &[234.0, 243.0, 240.0]);
    let drawn = select(&sandbox.table("dispatch"), "day=2,market=real_time,actor=a", "mw");
    assert_all_near(&drawn[..3], &[-5.75, -5.75, -5.0]);
    assert_near(total(&sandbox.table("ledger"), "day=1,item=incentive_dr,payee=homes", "amount"), 150.0);
}
