//! Trade with neighbours.

use super::{output, prices};
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours};

const UNITS: &str = "unit,max_mw,cost_linear\ncheap,100,10\ndear,100,50\n";

fn trading(keys: &str) -> Sandbox {
    Sandbox::one_bus(UNITS, |_| 120.0, &format!("exchange = [{{ name = 'east', {keys} }}]\n"))
}

#[test]
fn a_schedule_is_traded_at_any_price() {
    let sandbox = trading("imports = { file = 'east.csv' }, exports = 10");
    sandbox.write("east.csv", hours("mw", 48, |hour| if hour % 24 < 12 { 40.0 } else { 0.0 }));
    let summary = sandbox.summary("run . --days 1");
    assert_all_near(&output(&sandbox, "east")[11..13], &[30.0, -10.0]);
    assert_all_near(&prices(&sandbox)[11..13], &[10.0, 50.0]);
    assert_near(summary["profits"]["east"].as_f64().unwrap(), 12.0 * (30.0 * 10.0 - 10.0 * 50.0));
}

#[test]
fn trade_answers_the_price_within_its_limits() {
    // 20 MW are needed, which is 30 more than scheduled: 15 + 30 / 2.
    let sandbox = trading("exports = 10, mw_per_price = 2, reference_price = 15");
    let summary = sandbox.summary("run . --days 1");
    assert_all_near(&[prices(&sandbox)[0], output(&sandbox, "east")[0]], &[30.0, 20.0]);
    assert_near(summary["profits"]["east"].as_f64().unwrap(), 24.0 * (20.0 * 30.0 - 30.0 * 22.5));

    sandbox.summary("run . --days 1 --set exchange.east.max_import_mw=5");
    assert_all_near(&[prices(&sandbox)[0], output(&sandbox, "east")[0]], &[50.0, 5.0]);
}

#[test]
fn without_a_reference_it_answers_to_the_change_from_yesterdays_mean() {
    let exchange = "exchange = [{ name = 'east', mw_per_price = 0.5 }]\n";
    let sandbox = Sandbox::one_bus(UNITS, |hour| if hour < 12 { 50.0 } else { 150.0 }, exchange);
    sandbox.summary("run .");
    assert_all_near(&[0, 23, 24, 47].map(|hour| output(&sandbox, "east")[hour]), &[0.0, 0.0, -10.0, 10.0]);
}

#[test]
fn a_faulty_exchange_is_refused_by_name() {
    for (keys, word) in [
        ("bus = 1", "trades nothing"),
        ("imports = -5", "imports"),
        ("imports = 5, bus = 7", "bus"),
        ("imports = 5, reference_price = 30", "mw_per_price"),
    ] {
        trading(keys).refuse("run .", &["exchange.east", word]);
    }
}
