//! Time series: each way to tell the time, gaps, repeats, and the seasonal normal.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, select};

pub fn with_demand(file: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ng,1000,10\n", |_| 0.0, "");
    sandbox.write("demand.csv", file);
    sandbox
}

pub fn loads(sandbox: &Sandbox, options: &str) -> Vec<f64> {
    sandbox.summary(format!("run . {options}").trim_end());
    select(&sandbox.table("dispatch"), "market=real_time,actor=g", "mw")
}

pub fn rising(from: u32, count: u32) -> Vec<f64> {
    (from..from + count).map(f64::from).collect()
}

/// Three days from 1 January 2024 in which the load is the number of the hour, from 0.
fn three_days(header: &str, time: impl Fn(u32, u32) -> String) -> String {
    (0..72).fold(format!("{header},bus1\n"), |text, hour| {
        format!("{text}{},{hour}\n", time(1 + hour / 24, hour % 24))
    })
}

#[test]
fn every_kind_of_time_column_gives_the_same_hours() {
    for file in [
        three_days("hour", |day, hour| (24 * day + hour - 23).to_string()),
        three_days("time", |day, hour| format!("2024-01-0{day}T{hour:02}:00:00Z")),
        three_days("when", |day, hour| format!("2024-01-0{day} {hour:02}:00")),
        three_days("Year,Month,Day,Period", |day, hour| format!("2024,1,{day},{}", hour + 1)),
    ] {
        assert_eq!(loads(&with_demand(file), ""), rising(0, 48));
    }
}

#[test]
fn a_table_saved_by_a_spreadsheet_reads_like_a_clean_one() {
    let clean = hours("bus1", 48, |hour| hour as f64);
    let utf16: Vec<u8> =
        format!("\u{feff}{}", clean.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let untidy =
        format!("\u{feff}\r\n{};;\r\n", clean.to_uppercase().replace(',', " ; ").replace('\n', ";\r\n"));
    for file in [utf16, untidy.into_bytes()] {
        assert_eq!(loads(&with_demand(file), ""), rising(0, 48));
    }
}

#[test]
fn dated_series_follow_the_calendar_unless_start_says_otherwise() {
    let sandbox = with_demand(three_days("time", |day, hour| format!("2024-01-0{day}T{hour:02}:00")));
    assert_eq!(loads(&sandbox, "--set simulation.start=2024-01-02"), rising(24, 48));
    assert_eq!(
        loads(&sandbox, "--set simulation.start=2030-06-01 --set demand.start=2024-01-02"),
        rising(24, 48)
    );
    sandbox
        .refuse("run . --set simulation.start=2030-06-01", &["demand.csv:73", "2030-06-01", "demand.start"]);
    sandbox.refuse("run . --days 4", &["demand.csv:73", "day 4", "demand.repeat = true"]);
    assert_eq!(loads(&sandbox, "--days 4 --set demand.repeat=true")[72..], rising(0, 24));
    assert_near(loads(&sandbox, "--set demand.divide_by=4")[10], 2.5);
}

#[test]
fn zoned_series_are_read_onto_standard_time() {
    // Berlin's clocks went back at 03:00 on 27 October 2024. Its 01:00 that day was midnight in standard time.
    let clock = [1, 2].into_iter().chain(2..24);
    let local: String =
        clock.enumerate().map(|(index, hour)| format!("2024-10-27 {hour:02}:00,{index}\n")).collect();
    let sandbox = with_demand(format!("time,bus1\n{local}"));
    let options = "--days 1 --set simulation.start=2024-10-27";
    sandbox.refuse(&format!("run . {options}"), &["demand.csv:4", "repeats", "timezone"]);
    assert_eq!(loads(&sandbox, &format!("{options} --set demand.timezone=Europe/Berlin")), rising(0, 24));

    let sandbox = with_demand(three_days("time", |day, hour| format!("2024-01-0{day}T{hour:02}:00Z")));
    assert_eq!(loads(&sandbox, "--set demand.timezone=America/New_York"), rising(5, 48));
}

#[test]
fn steps_shorter_than_an_hour_are_averaged() {
    let rows: String = (0..96).map(|period| format!("2024,1,1,{},{period}\n", period + 1)).collect();
    assert_all_near(
        &loads(&with_demand(format!("Year,Month,Day,Period,bus1\n{rows}")), "")[..2],
        &[1.5, 5.5],
    );
}

#[test]
fn a_gap_is_an_error_only_inside_the_run_and_can_be_bridged() {
    let sandbox = with_demand(hours("bus1", 72, |hour| hour as f64).replace("\n30,29\n31,30\n", "\n30,\n"));
    assert_eq!(loads(&sandbox, "--days 1"), rising(0, 24));
    sandbox.refuse("run .", &["demand.csv:31", "hour 30", "demand.gaps = \"interpolate\""]);
    assert_eq!(loads(&sandbox, "--set demand.gaps=interpolate"), rising(0, 48));
}

#[test]
fn a_week_repeats_by_itself() {
    assert_eq!(loads(&with_demand(hours("bus1", 168, |hour| hour as f64)), "--days 8")[168..], rising(0, 24));
}

#[test]
fn the_seasonal_normal_is_a_running_mean_of_31_days() {
    let retailer = "[[retailer]]\nname = \"r\"\nretail_capacity_price = 1\nconsumer = [{ name = \"c\", demand_mw = 1, dr = { max_mw = 1, cost = 0, elasticity = 1 } }]";
    let more =
        format!("demand.temperature_sensitivity = 0.01\nweather.temperature.file = \"air.csv\"\n{retailer}");
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ng,1000,10\n", |_| 100.0, &more);
    // It is 10 °C but for day 20, at -21 °C, so the normal around that day is 9 °C.
    sandbox
        .write("air.csv", hours("celsius", 24 * 60, |hour| if hour / 24 == 19 { -21.0 } else { 10.0 }))
        .summary("run . --days 20");
    assert_all_near(
        &select(&sandbox.table("consumers"), "", "for_temperature")[18..],
        &[0.0, 1.72 / 1.12 - 1.0],
    );
    assert_all_near(
        &select(&sandbox.table("dispatch"), "hour=1,market=real_time,actor=load1", "mw")[18..],
        &[-105.0, -136.0],
    );
}
