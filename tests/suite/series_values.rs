//! Nothing in a series is filled, weighted or scaled in silence, and `check` shows how each was read.

use jiff::ToSpan;
use jiff::civil::date;
use serde_json::json;

use crate::sandbox::{Sandbox, assert_all_near, hours};
use crate::series::{loads, rising, with_demand};
use crate::sources::{prices, report, temperatures, with_prices, with_weather};

/// Rows so many minutes after the start of 2024, with their values.
fn stamped(column: &str, rows: impl IntoIterator<Item = (i64, f64)>) -> String {
    let row = |(minutes, value): (i64, f64)| {
        format!("{},{value}\n", date(2024, 1, 1).at(0, 0, 0, 0) + minutes.minutes())
    };
    format!("time,{column}\n{}", rows.into_iter().map(row).collect::<String>())
}

#[track_caller]
fn assert_warns(sandbox: &Sandbox, options: &str, parts: &[&str]) {
    let stderr = sandbox.succeed(format!("check . {options}").trim_end()).stderr;
    assert!(
        parts.iter().all(|part| stderr.contains(part)) && parts.is_empty() == stderr.is_empty(),
        "{stderr}"
    );
}

#[test]
fn uneven_steps_are_weighted_by_how_long_they_last() {
    // 10 for 47 minutes and 70 for 13 make 23.
    let uneven = stamped("price", (0..24).flat_map(|hour| [(60 * hour, 10.0), (60 * hour + 47, 70.0)]));
    for keys in ["", "gaps = \"hold\""] {
        assert_all_near(&prices(&with_prices(&uneven, "2024-01-01", 1, keys)), &[23.0; 24]);
    }
    assert_warns(
        &with_prices(&uneven, "2024-01-01", 1, ""),
        "",
        &["uneven steps, from 13 minutes to 47 minutes"],
    );
    // A value that is held runs on into the next hours.
    let changes = stamped("price", [(0, 12.0), (80, 30.0), (225, 50.0), (1380, 50.0)]);
    assert_all_near(
        &prices(&with_prices(changes, "2024-01-01", 1, "gaps = \"hold\""))[..5],
        &[12.0, 24.0, 30.0, 35.0, 50.0],
    );
}

#[test]
fn a_missing_quarter_hour_is_held_from_the_one_before() {
    let quarters = stamped(
        "price",
        (0..96).filter(|&step| step != 4).map(|step| (15 * step, if step < 4 { 40.0 } else { 8.0 })),
    );
    let sandbox = with_prices(quarters, "2024-01-01", 1, "gaps = \"hold\"");
    assert_eq!(prices(&sandbox)[..3], [40.0, 16.0, 8.0]);
    assert_warns(
        &sandbox,
        "",
        &["prices.csv:6:", "filled with the value before: 15 minutes from 2024-01-01 01:00"],
    );
}

#[test]
fn a_long_gap_is_not_interpolated_unless_a_key_allows_it() {
    let sandbox = with_demand(stamped(
        "bus1",
        (0..144).filter(|hour| !(30..110).contains(hour)).map(|hour| (60 * hour, hour as f64)),
    ));
    let options = "--set demand.gaps=interpolate";
    sandbox.refuse(
        &format!("run . {options}"),
        &["demand.csv:32:", "a gap of 80 hours from 2024-01-02 06:00", "demand.max_gap_hours = 80"],
    );
    // A gap that the run does not meet is no concern of it.
    assert_warns(&sandbox, &format!("{options} --set simulation.days=1"), &[]);
    let options = format!("{options} --set demand.max_gap_hours=80");
    assert_all_near(&loads(&sandbox, &options), &rising(0, 48));
    assert_warns(&sandbox, &options, &["interpolated: 80 hours from 2024-01-02 06:00"]);
    sandbox.refuse("run . --set demand.gaps=hold --set demand.max_gap_hours=79", &["a gap of 80 hours"]);
    sandbox.refuse("run . --set demand.max_gap_hours=80", &["demand.max_gap_hours would have no effect"]);
}

#[test]
fn power_and_energy_in_a_header_become_megawatts_once() {
    for (header, minutes, figure, divide_by) in [
        ("bus1 [GW]", 60, 0.25, "0.001"),
        ("bus1_kw", 60, 250_000.0, "1000"),
        ("bus1\n,GW", 30, 0.25, "0.001"),
        ("Bus 1 (MWh)", 15, 62.5, "0.25"),
        ("bus 1 GW", 60, 0.25, "0.001"),
        ("bus1 [GWh/h]", 15, 0.25, "0.001"),
        ("bus1 [MWh/15min]", 15, 62.5, "0.25"),
        ("bus1 (kWh)", 30, 125_000.0, "500"),
    ] {
        let sandbox =
            with_demand(stamped(header, (0..48 * 60 / minutes).map(|step| (step * minutes, figure))));
        assert_all_near(&loads(&sandbox, ""), &[250.0; 48]);
        assert_warns(&sandbox, "", &["to give MW"]);
        let options = format!("--set demand.divide_by={divide_by}");
        assert_all_near(&loads(&sandbox, &options), &[250.0; 48]);
        assert_warns(&sandbox, &options, &[]);
    }
    let daily = with_demand(stamped("bus1 [GWh]", [(0, 6.0), (1440, 6.0)]));
    assert_all_near(&loads(&daily, "--set demand.gaps=hold"), &[250.0; 48]);
    assert_warns(
        &daily,
        "--set demand.gaps=hold --set demand.divide_by=2",
        &["is in GWh", "demand.divide_by = 0.024"],
    );
}

#[test]
fn prices_for_a_kilowatt_hour_become_prices_for_a_megawatt_hour() {
    for (header, figure) in [
        ("Preis (ct/kWh)", 8.5),
        ("price_eur_per_kwh", 0.085),
        ("price\n,p/kWh", 8.5),
        ("price [€/MWh]", 85.0),
    ] {
        assert_all_near(
            &prices(&with_prices(hours(header, 24, |_| figure), "2024-01-01", 1, "")),
            &[85.0; 24],
        );
    }
}

#[test]
fn a_profile_in_per_cent_is_converted_if_it_says_so_and_refused_if_not() {
    let sandbox = Sandbox::one_bus(
        "unit,max_mw,cost_linear,profile\ng,100,10,wind\n",
        |_| 1.0,
        "profiles.wind.file = \"wind.csv\"\n",
    );
    sandbox.write("wind.csv", hours("wind [%]", 24, |_| 40.0));
    assert_eq!(report(&sandbox, "profiles.wind")["greatest"], 0.4);
    sandbox
        .write("wind.csv", hours("wind", 24, |_| 40.0))
        .refuse("run .", &["wind.csv:2:", "profiles.wind.divide_by = 100"]);
}

#[test]
fn temperatures_that_look_like_another_unit_are_queried_or_refused() {
    let air = |reading: &dyn Fn(usize) -> f64, keys: &str| {
        with_weather(hours("air", 24, reading), "2024-01-01", keys)
    };
    assert_warns(
        &air(&|hour| 36.0 + hour as f64 / 2.0, ""),
        "",
        &["looks like °F", "weather.temperature.unit"],
    );
    assert_warns(&air(&|hour| 36.0 + hour as f64 / 4.0, "unit = \"celsius\""), "", &[]);
    assert_warns(&air(&|hour| 20.0 + hour as f64 / 2.0, ""), "", &[]);
    assert_warns(&air(&|hour| 4.0 * hour as f64 - 60.0, ""), "", &["tenths", "divide_by = 10"]);
    air(&|_| 281.0, "").refuse("run .", &["air.csv:2:", "unit = \"kelvin\""]);
    assert_all_near(
        &temperatures(&with_weather(hours("T (0.1 °C)", 24, |_| 123.0), "2024-01-01", "")),
        &[12.3; 48],
    );
}

#[test]
fn codes_for_no_value_and_loads_taken_for_factors_are_queried() {
    assert_warns(
        &with_demand(hours("bus1", 24, |hour| if hour == 3 { 9999.0 } else { 80.0 })),
        "",
        &["demand.csv:5:", "demand.missing = \"9999\""],
    );
    assert_warns(&with_demand(hours("bus1", 24, |hour| 9990.0 + hour as f64)), "", &[]);
    let sandbox = with_demand(hours("factor", 24, |_| 450.0));
    sandbox.write("buses.csv", "bus,load_mw\n1,500\n");
    assert_warns(&sandbox, "--set network.buses=buses.csv", &["is a factor", "demand.divide_by = 500"]);
}

#[test]
fn columns_beside_a_factor_are_named_as_unread() {
    let sandbox = with_demand(hours("factor,north", 24, |_| 1.0).replace(",1\n", ",1,70\n"));
    let options = "--set network.buses=buses.csv";
    assert_warns(sandbox.write("buses.csv", "bus,load_mw\n1,50\n"), options, &["and not north"]);
    assert_warns(&sandbox, &format!("{options} --set demand.column=factor"), &[]);
}

#[test]
fn a_dated_day_that_stands_for_other_days_is_named() {
    let sandbox = with_demand(stamped("bus1", (0..24).map(|hour| (60 * hour, 5.0))));
    assert_warns(&sandbox, "", &["is repeated", "demand.repeat = true"]);
    assert_warns(&sandbox, "--set demand.repeat=true", &[]);
}

#[test]
fn check_shows_how_each_series_was_read() {
    let halves = (0..96).filter(|step| !(10..14).contains(step)).map(|step| (30 * step, (step / 2) as f64));
    let sandbox = with_prices(
        stamped("spot", halves),
        "2024-01-01",
        1,
        "timezone = \"Europe/Vienna\"\ngaps = \"interpolate\"",
    );
    let report = report(&sandbox, "prices");
    let expected = json!({
        "column": "spot", "timezone": "Europe/Vienna", "step_minutes": 30.0, "first": "2024-01-01 00:00", "last": "2024-01-02 23:00",
        "least": 0.0, "mean": 11.5, "greatest": 23.0, "filled": [{ "from": "2024-01-01 05:00", "hours": 2.0 }],
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&report[key], value, "{key}"));
    let text = sandbox.succeed("check .").stdout;
    for line in [
        "Europe/Vienna, read onto UTC+1",
        "30 minutes",
        "least 0.00, mean 11.50, greatest 23.00 in the run",
        "least 0.00, mean 23.50, greatest 47.00 in the file",
        "2 hours interpolated in 1 gap: 2 hours from 2024-01-01 05:00",
    ] {
        assert!(text.contains(line), "{line} in {text}");
    }
}
