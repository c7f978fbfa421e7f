//! Support, must-run output, maintenance and the fleet's markups.

use super::{output, prices};
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, paid, select};

const UNITS: &str =
    "unit,technology,max_mw,cost_linear\nwind,wind,100,2\ncoal,steam,100,20\ngas,turbine,100,50\n";

fn low_then_high(more: &str) -> Sandbox {
    Sandbox::one_bus(UNITS, |hour| if hour < 12 { 60.0 } else { 150.0 }, more)
}

#[test]
fn a_premium_lowers_the_offer_and_the_loads_pay_it() {
    let sandbox = low_then_high("fleet.technology.wind.premium = 30\n");
    let summary = sandbox.summary("run . --days 1");
    assert_all_near(&prices(&sandbox)[11..13], &[-28.0, 20.0]);
    let (ledger, mwh) = (sandbox.table("ledger"), 12.0 * 160.0);
    assert_near(paid(&ledger, "iso", "wind", "premium"), 30.0 * mwh);
    assert_near(paid(&ledger, "load1", "iso", "premium"), 30.0 * mwh);
    assert_near(summary["profits"]["wind"].as_f64().unwrap(), 1200.0 * 48.0);
    // It is a transfer and no saving, and an offer below cost for its sake is no market power.
    assert_all_near(
        &numbers(&summary, ["production_cost", "excess_payment"]),
        &[2.0 * mwh + 600.0 * 20.0, 0.0],
    );
}

#[test]
fn a_price_taker_with_a_premium_regrets_nothing_with_or_without_a_store() {
    let store = "storage = [{ name = 's', max_mwh = 1, charge_mw = 1, discharge_mw = 1 }]\n";
    for more in ["", store] {
        // Two wind farms compete down to −28, where each earns nothing.
        let units = "unit,max_mw,cost_linear,premium\nnorth,100,2,30\nsouth,100,2,30\n";
        let sandbox = Sandbox::one_bus(units, |_| 60.0, &format!("monitor.regret = true\n{more}"));
        assert_near(numbers(&sandbox.summary("run ."), ["regret"])[0], 0.0);
    }
}

#[test]
fn a_unit_on_a_tariff_offers_at_any_price_and_earns_the_tariff_alone() {
    let sandbox = low_then_high("fleet.unit.gas.tariff = 80\n");
    let summary = sandbox.summary("run . --days 1");
    assert_all_near(&prices(&sandbox)[11..13], &[-500.0, 2.0]);
    assert_near(summary["profits"]["gas"].as_f64().unwrap(), 12.0 * 160.0 * 30.0);
    sandbox.refuse("run . --set fleet.unit.gas.premium=5", &["gas", "premium", "tariff"]);
}

#[test]
fn must_run_output_follows_a_series_whatever_the_strategy() {
    let sandbox = low_then_high("fleet.unit.gas.must_run_mw.file = 'steam.csv'\n");
    sandbox.write("steam.csv", hours("mw", 48, |hour| hour as f64));
    for strategy in ["true_cost", "self_commit", "markup --set bidding.markup=2 --set bidding.withhold=0.2"] {
        sandbox.summary(&format!("run . --set bidding.strategy={strategy}"));
        assert_all_near(&[5, 20, 30].map(|hour| output(&sandbox, "gas")[hour]), &[5.0, 20.0, 30.0]);
    }
    sandbox.refuse("run . --set market.day_ahead.pricing=pay_as_bid", &["pricing", "must-run", "gas"]);
}

#[test]
fn heat_obliges_a_unit_to_run_on_cold_days_unless_that_is_less_than_its_minimum() {
    let sandbox = low_then_high(
        "weather.temperature.file = 'weather.csv'\nfleet.unit.gas = { heat_mw = 100, power_to_heat = 0.5, min_mw = 15 }\n",
    );
    // At 0 °C it owes 15/25 of its heat, and at 10 °C a fifth.
    sandbox.write("weather.csv", hours("temperature", 48, |hour| if hour < 24 { 0.0 } else { 10.0 }));
    sandbox.summary("run .");
    assert_all_near(&output(&sandbox, "gas")[23..25], &[30.0, 0.0]);
}

#[test]
fn maintenance_follows_the_season() {
    let sandbox = Sandbox::one_bus(
        UNITS,
        |_| 150.0,
        "fleet.unit.wind = { availability = 0.9, maintenance = 0.4, maintenance_peak_day = 183.5 }\n",
    );
    for (start, mw) in [("2023-01-01", 90.0), ("2023-04-02", 72.0), ("2023-07-02", 54.0)] {
        sandbox.summary(&format!("run . --days 1 --set simulation.start={start}"));
        assert!((output(&sandbox, "wind")[0] - mw).abs() < 0.1, "{start}");
    }
}

#[test]
fn markups_rise_with_scarcity_and_count_as_market_power() {
    let sandbox = low_then_high("fleet.technology.steam = { base_markup = -2, scarcity_markup = 0.8 }\n");
    for strategy in ["self_commit", "markup"] {
        let summary = sandbox.summary(&format!("run . --days 1 --set bidding.strategy={strategy}"));
        // Load takes half of the capacity: 20 × (1 + 0.8 × 0.5²) − 2.
        assert_near(prices(&sandbox)[12], 22.0);
        assert_near(numbers(&summary, ["excess_payment"])[0], 2.0 * 150.0 * 12.0);
    }
    let said = sandbox.succeed("check .");
    assert!((said.stdout + &said.stderr).contains("coal: base_markup"));
}

#[test]
fn a_cycling_markup_raises_peaks_and_lowers_troughs() {
    let load = |hour: usize| if hour == 12 { 184.0 } else { 133.0 };
    let sandbox =
        Sandbox::one_bus(UNITS, load, "bidding.strategy = 'markup'\nfleet.all.cycling_markup = 100\n");
    sandbox.summary("run . --days 1");
    // The peak of 0.17 of the capacity raises the mean of 17 hours by 0.01.
    assert_all_near(
        &select(&sandbox.table("prices"), "market=day_ahead", "lmp")[11..14],
        &[19.0, 36.0, 19.0],
    );
    assert_near(prices(&sandbox)[0], 20.0);
}
