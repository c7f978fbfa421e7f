//! Loads, fleets and heat pumps, and limits that follow a profile, against hand calculations.

use super::{VARIANTS, on_prices, profits};
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};

/// One owner, `v`, with these keys.
fn owner(price: impl Fn(usize) -> f64, keys: &str) -> Sandbox {
    on_prices(price, &format!("[[vpp]]\nname = 'v'\n{keys}\n"))
}

/// Adds a profile `shape` for all hours of the run.
fn with_shape(sandbox: Sandbox, share: impl Fn(usize) -> f64) -> Sandbox {
    let scenario = format!("profiles.shape.file = 'shape.csv'\n{}", sandbox.read("scenario.toml"));
    sandbox.write("shape.csv", hours("share", 72, share)).write("scenario.toml", scenario);
    sandbox
}

fn in_weather(sandbox: Sandbox, celsius: impl Fn(usize) -> f64) -> Sandbox {
    let scenario = format!("weather.temperature.file = 'air.csv'\n{}", sandbox.read("scenario.toml"));
    sandbox.write("air.csv", hours("temperature", 72, celsius)).write("scenario.toml", scenario);
    sandbox
}

#[test]
fn a_load_buys_its_forecast_and_pays_for_its_error() {
    let keys = "market.real_time = { sell_factor = 0.8, buy_factor = 1.2 }\n\
                profiles.homes = { file = 'real.csv', forecast_file = 'forecast.csv' }\n\
                vpp = [{ name = 'v', load = [{ name = 'l', max_mw = 10, profile = 'homes' }] }]";
    let sandbox = on_prices(|_| 50.0, keys);
    sandbox.write("real.csv", hours("share", 24, |_| 0.6)).write("forecast.csv", hours("share", 24, |_| 0.5));
    sandbox.summary("run .");
    // On day 1 it buys 5 MW at 50 and one more at 60. From then on it knows the forecast's bias.
    assert_all_near(&profits(&sandbox, "v"), &[-24.0 * 310.0, -24.0 * 300.0, -24.0 * 300.0]);
}

#[test]
fn the_limits_of_any_asset_follow_its_profile() {
    // The price is 20 and then 60, and the profile 0.25 and then 0.5.
    let cases = [
        ("dispatchable", "min_mw = 6, max_mw = 8, cost_linear = 30", 12.0 * 4.0 * 30.0),
        ("contract", "mw = 8, price = 30, max_hours = 3, max_calls = 1", 3.0 * 4.0 * 30.0),
        ("storage", "max_mwh = 100, charge_mw = 8, discharge_mw = 8", 12.0 * 2.0 * 40.0),
        ("flexible_load", "min_mw = 2, max_mw = 8, utility_linear = 30", 12.0 * (2.0 * 10.0 - 1.0 * 30.0)),
    ];
    for (kind, keys, profit) in cases {
        let asset = format!("{kind} = [{{ name = 'a', profile = 'shape', {keys} }}]");
        let sandbox = owner(|hour| if hour < 12 { 20.0 } else { 60.0 }, &asset);
        let sandbox = with_shape(sandbox, |hour| if hour % 24 < 12 { 0.25 } else { 0.5 });
        for variant in VARIANTS {
            sandbox.summary(variant);
            assert_all_near(&profits(&sandbox, "v"), &[profit; 3]);
        }
    }
}

/// Cheapest at noon, when the fleet is away. Then come the hours from 22, from 3 and from 4.
fn night_prices(hour: usize) -> f64 {
    match hour {
        12 => 1.0,
        22 => 10.0,
        3 => 20.0,
        4 => 30.0,
        19 => 200.0,
        _ => 50.0,
    }
}

const OVERNIGHT: &str = "name = 'cars', energy_mwh = 13, charge_mw = 5";

#[test]
fn a_fleet_takes_its_energy_in_the_cheapest_hours_on_both_sides_of_midnight() {
    let by_hours =
        owner(night_prices, &format!("ev_fleet = [{{ {OVERNIGHT}, arrive_hour = 18, leave_hour = 7 }}]"));
    let by_profile = owner(night_prices, &format!("ev_fleet = [{{ {OVERNIGHT}, profile = 'shape' }}]"));
    let by_profile = with_shape(by_profile, |hour| f64::from(!(7..18).contains(&(hour % 24))));
    for sandbox in [by_hours, by_profile] {
        for variant in VARIANTS {
            assert_eq!(numbers(&sandbox.summary(variant), ["unserved_mwh"]), [0.0]);
            // The first morning has 7 of the stay's 13 hours, and so needs 7 MWh.
            let (first, later) = (5.0 * 20.0 + 2.0 * 30.0 + 50.0, 5.0 * 20.0 + 3.0 * 30.0 + 50.0);
            assert_all_near(&profits(&sandbox, "v"), &[-first, -later, -later]);
        }
    }
}

#[test]
fn a_fleet_feeds_back_as_far_as_its_batteries_allow() {
    let fleet = |more: &str| {
        let keys = format!("{OVERNIGHT}, arrive_hour = 18, leave_hour = 7, discharge_mw = 4{more}");
        let sandbox = owner(night_prices, &format!("ev_fleet = [{{ {keys} }}]"));
        sandbox.summary("run .");
        profits(&sandbox, "v")[2]
    };
    // It sells 4 MWh at 200, and buys 15 in the three cheap hours and 2 at 50.
    assert_near(fleet(""), 800.0 - 300.0 - 100.0);
    // Batteries that arrive empty and hold 13 MWh can still buy at 50 in the hour before the peak.
    assert_near(fleet(", max_mwh = 13"), 800.0 - 300.0 - 100.0);
    // If it arrives as the peak begins, it sells only the 1 MWh that it brings. It then buys 15 MWh
    // in the cheap hours, and sells the one too many at 50.
    let keys = format!("{OVERNIGHT}, arrive_hour = 19, leave_hour = 7, discharge_mw = 4, arrive_mwh = 1");
    let sandbox = owner(night_prices, &format!("ev_fleet = [{{ {keys} }}]"));
    sandbox.summary("run .");
    assert_near(profits(&sandbox, "v")[2], 200.0 - 300.0 + 50.0);
}

#[test]
fn a_fleet_that_never_leaves_takes_its_energy_once_a_day() {
    let sandbox =
        owner(night_prices, &format!("ev_fleet = [{{ {OVERNIGHT}, arrive_hour = 0, leave_hour = 24 }}]"));
    sandbox.summary("run .");
    assert_all_near(&profits(&sandbox, "v"), &[-(5.0 + 50.0 + 60.0); 3]);
}

#[test]
fn a_fleet_does_not_count_on_power_that_its_connection_lacks_after_midnight() {
    // The small hours are cheaper, but the homes leave the fleet 1 MW, so it needs every hour of its stay.
    let keys = format!(
        "connection_mw = 5\nload = [{{ name = 'homes', max_mw = 4 }}]\nev_fleet = [{{ {OVERNIGHT}, arrive_hour = 18, leave_hour = 7 }}]"
    );
    let sandbox = owner(|hour| if hour < 7 { 10.0 } else { 50.0 }, &keys);
    assert_eq!(numbers(&sandbox.summary("run ."), ["unserved_mwh"]), [0.0]);
    assert_near(total(&sandbox.table("schedules"), "asset=cars,day=2", "mw"), -13.0);
}

#[test]
fn a_stay_that_turns_out_too_short_is_recorded_as_unserved() {
    let sandbox = owner(|_| 50.0, &format!("ev_fleet = [{{ {OVERNIGHT}, profile = 'shape' }}]"));
    let sandbox = with_shape(sandbox, |hour| {
        f64::from([8..12, 32..34, 56..60].iter().any(|stay| stay.contains(&hour)))
    });
    for variant in VARIANTS {
        let summary = sandbox.summary(&format!("{variant} --set market.day_ahead.price_cap=1000"));
        assert_near(numbers(&summary, ["unserved_mwh"])[0], 3.0);
        assert!(summary["warnings"].to_string().contains("cars of v"));
        assert_all_near(&select(&sandbox.table("unserved"), "day=2,owner=v,asset=cars", "mwh"), &[3.0]);
        assert_all_near(&profits(&sandbox, "v"), &[-650.0, -500.0 - 3.0 * 2000.0, -650.0]);
    }
}

fn heat_pump(keys: &str) -> String {
    format!("heat_pump = [{{ name = 'heat', min_c = 20, max_c = 22, loss_mw_per_c = 0.3, {keys} }}]")
}

#[test]
fn at_a_steady_price_a_heat_pump_just_makes_up_the_loss() {
    // The buildings lose 6 MW at 0 °C. Half of the ideal COP between 0 and 35 °C is 0.5 × 308.15 / 35.
    for (keys, cop) in [("cop = 3", 3.0), ("carnot_share = 0.5, supply_c = 35", 0.5 * 308.15 / 35.0)] {
        let sandbox = owner(|_| 50.0, &heat_pump(&format!("max_mw = 5, capacity_mwh_per_c = 4, {keys}")));
        let sandbox = in_weather(sandbox, |_| 0.0);
        for variant in VARIANTS {
            sandbox.summary(variant);
            assert_all_near(&profits(&sandbox, "v"), &[-24.0 * 50.0 * 6.0 / cop; 3]);
        }
    }
}

#[test]
fn a_heat_pump_heats_ahead_of_a_dear_hour_and_coasts_through_it() {
    let sandbox = owner(
        |hour| if hour == 17 { 500.0 } else { 50.0 },
        &heat_pump("max_mw = 9, capacity_mwh_per_c = 4, cop = 3"),
    );
    let sandbox = in_weather(sandbox, |_| 0.0);
    sandbox.summary("run .");
    // Left alone for an hour the buildings cool by this factor, so they must start it at 20 °C divided by that.
    let cooling = (-0.3_f64 / 4.0).exp();
    let schedules = sandbox.table("schedules");
    assert_all_near(&select(&schedules, "hour=17", "stored_mwh"), &[4.0 * (20.0 / cooling - 20.0); 3]);
    assert_all_near(&select(&schedules, "hour=18", "mw"), &[0.0; 3]);
    assert_all_near(&profits(&sandbox, "v"), &[-50.0 * (23.0 * 2.0 + 2.0 / cooling); 3]);
}

#[test]
fn a_cold_spell_beyond_a_heat_pump_is_unserved_and_a_warm_one_needs_nothing() {
    let sandbox = owner(|_| 50.0, &heat_pump("max_mw = 2.5, capacity_mwh_per_c = 0, cop = 3"));
    let sandbox = in_weather(sandbox, |hour| [0.0, -10.0, 30.0][hour / 24]);
    for variant in VARIANTS {
        // At −10 °C it takes 3 MW to hold the band.
        assert_near(numbers(&sandbox.summary(variant), ["unserved_mwh"])[0], 24.0 * 0.5);
        assert_near(profits(&sandbox, "v")[2], 0.0);
    }
}

#[test]
fn needs_that_are_out_of_reach_from_the_start_are_refused_by_name() {
    let fleet = |keys: &str| owner(|_| 50.0, &format!("ev_fleet = [{{ {OVERNIGHT}, {keys} }}]"));
    fleet("arrive_hour = 23, leave_hour = 1").refuse("run .", &["cars.energy_mwh", "at most 10.000 MWh"]);
    fleet("arrive_hour = 8, leave_hour = 8").refuse("run .", &["cars.leave_hour", "hour of arrival"]);
    fleet("arrive_hour = 8, leave_hour = 12")
        .refuse("run . --set vpp.v.connection_mw=3", &["cars", "connection_mw"]);
    with_shape(fleet("profile = 'shape'"), |hour| f64::from((23..25).contains(&hour)))
        .refuse("run .", &["cars.energy_mwh", "at most 10.000 MWh"]);
    with_shape(fleet("profile = 'shape', arrive_hour = 3"), |_| 1.0)
        .refuse("run .", &["cars.arrive_hour", "profile"]);
    let pump = |keys: &str| in_weather(owner(|_| 50.0, &heat_pump(keys)), |_| 0.0);
    pump("max_mw = 1.5, capacity_mwh_per_c = 4, cop = 3").refuse("run .", &["heat.max_mw", "takes 2.000 MW"]);
    pump("max_mw = 5, capacity_mwh_per_c = 4, cop = 'warm'").refuse("run .", &["heat.cop", "temperature"]);
}
