//! A calibration that cannot mean anything is refused before any run.

use super::three_firms;

#[test]
fn keys_and_ranges_that_cannot_be_fitted_are_refused_by_name() {
    let sandbox = three_firms();
    for (arguments, parts) in [
        ("--fit bidding.markup=0.5..0.5", ["bidding.markup", "is empty"]),
        ("--fit bidding.markup=1..0", ["bidding.markup", "is empty"]),
        ("--fit bidding.markup=0..inf", ["bidding.markup", "finite"]),
        ("--fit bidding.markup=0.5", ["bidding.markup", "KEY=LOW..HIGH"]),
        ("--fit bidding.markpu=0..1", ["cannot fit bidding.markpu", "did you mean \"markup\""]),
        ("--fit firm.Z.bidding.markup=0..1", ["cannot fit firm.Z.bidding.markup", "firm.Z"]),
        ("--fit bidding.strategy=0..1", ["cannot fit bidding.strategy", "not a number"]),
        ("--fit market.day_ahead.pricing=0..1", ["cannot fit market.day_ahead.pricing", "nodal"]),
        ("--fit demand=0..1", ["cannot fit demand", "a table or a series"]),
        ("--fit bidding.markup=-9..-2", ["cannot fit bidding.markup", "at least -1"]),
        ("--fit monitor.regret_days=0.5..1.5", ["cannot fit monitor.regret_days", "holds only one"]),
        (
            "--fit observed.prices.divide_by=1..2",
            ["observed.prices.divide_by", "does not describe the market"],
        ),
        ("--fit bidding.markup=0..1 --fit bidding.\"markup\"=0..2", ["markup", "fitted twice"]),
        ("--fit bidding.markup=0..1 --step 0", ["the step is 0", "above 0"]),
        ("--evaluations 5", ["no key to fit", "--fit"]),
    ] {
        sandbox.refuse(&format!("calibrate . {arguments}"), &parts);
    }
    sandbox.write("plan.toml", "[[calibrate.fit]]\nkey = \"bidding.markup\"\nlow = 1\nhigh = 1\n");
    sandbox.refuse("calibrate . --config plan.toml", &["plan.toml:4", "bidding.markup", "is empty"]);
}

#[test]
fn there_must_be_prices_to_fit_and_to_test() {
    let sandbox = three_firms();
    for (dates, part) in [
        ("2024-01-01..2024-01-01 --test 2024-01-02..2024-03-01", "leave nothing to fit"),
        ("2024-02-01..2024-02-29", "2024-02-01..2024-02-29 have no observed price"),
        ("2024-01-02..2024-01-01", "is empty"),
        ("2024-01-02", "FROM..TO"),
    ] {
        sandbox.refuse(&format!("calibrate . --fit bidding.markup=0..1 --test {dates}"), &[part]);
    }
    sandbox.refuse("calibrate five-bus --fit bidding.markup=0..1", &["no observed prices"]);
}
