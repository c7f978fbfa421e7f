//! What a calibration says of a fit that should not be trusted.

use serde_json::Value;

use super::{FIT_ALL, fitted, number, observe_own_prices, three_firms};
use crate::sandbox::Sandbox;

#[track_caller]
fn expect_warning(summary: &Value, parts: &[&str]) {
    let mut warnings = summary["warnings"].as_array().unwrap().iter().filter_map(Value::as_str);
    assert!(warnings.any(|warning| parts.iter().all(|part| warning.contains(part))), "{summary:#}");
}

#[test]
fn a_key_whose_range_is_too_narrow_ends_on_its_bound() {
    let summary =
        three_firms().summary("calibrate . --days 1 --fit firm.C.bidding.markup=0..0.4 --evaluations 30");
    assert_eq!(fitted(&summary, "firm.C.bidding.markup"), 0.4);
    expect_warning(&summary, &["firm.C.bidding.markup ends on its bound", "high end"]);
}

#[test]
fn a_key_without_effect_is_named_and_keeps_its_value() {
    let idle = "--set firm.D.bidding.markup=0.25 --fit firm.D.bidding.markup=0..1";
    let summary = three_firms().summary(&format!("calibrate . --days 1 {FIT_ALL} {idle}"));
    assert_eq!(fitted(&summary, "firm.D.bidding.markup"), 0.25);
    expect_warning(&summary, &["do not determine firm.D.bidding.markup", "no effect"]);
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 1);
}

#[test]
fn two_keys_of_which_only_the_product_matters_are_named() {
    let units = "unit,bus,max_mw,fuel,heat_rate\nnew,1,100,gas,2\nold,1,100,gas,3\n";
    let keys = "fuels.gas.price = 20\nbidding = { strategy = \"markup\", markup = 0.1 }\n";
    let sandbox = Sandbox::one_bus(units, |hour| 30.0 + 6.0 * hour as f64, keys);
    observe_own_prices(&sandbox, ".", &[("fuels.gas.price", 25.0), ("bidding.markup", 0.3)]);
    let summary = sandbox.summary(
        "calibrate . --days 1 --config observed.toml --fit fuels.gas.price=10..40 --fit bidding.markup=0..1",
    );
    assert!(number(&summary, "/after/fit/mae") < 0.01);
    expect_warning(&summary, &["do not determine bidding.markup", "trades off against fuels.gas.price"]);
}

#[test]
fn values_that_the_scenario_refuses_are_reported_and_the_search_goes_on() {
    let sandbox = three_firms();
    // No markup may be below -1. The middle of the range is tried as a start.
    let summary = sandbox.summary("calibrate . --days 1 --fit firm.C.bidding.markup=-4..1 --evaluations 40");
    assert!((fitted(&summary, "firm.C.bidding.markup") - 0.57).abs() < 0.01);
    expect_warning(&summary, &["were refused", "at least -1"]);
    let failed = sandbox.table("evaluations").iter().filter(|row| !row.text("error").is_empty()).count();
    assert!(failed > 0 && number(&summary, "/failed") == failed as f64);
}

#[test]
fn a_fit_that_is_worse_than_the_scenario_says_so() {
    let sandbox = three_firms();
    let fit = "--fit firm.C.bidding.markup=2..3 --evaluations 10";
    let ruled_out = sandbox.summary(&format!("calibrate . --set firm.C.bidding.markup=0.57 {fit}"));
    expect_warning(&ruled_out, &["worse than the scenario", "outside 2..3"]);
    let by_default = sandbox.summary(&format!("calibrate . {fit}"));
    expect_warning(&by_default, &["fitted.toml changes nothing"]);
    assert!(
        by_default["after"] == by_default["before"] && !sandbox.read("out/fitted.toml").contains("markup")
    );
}
