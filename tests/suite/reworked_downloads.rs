//! Files that keep a publisher's header, but have been averaged, converted or cut down since.

use jiff::ToSpan;
use jiff::civil::{DateTime, date};

use crate::sandbox::{Sandbox, assert_all_near};
use crate::series::rising;
use crate::sources::{prices, report, temperatures, with_prices, with_weather};

/// Three days of steps from a midnight, with `row` given each step's start and the number of its hour.
fn rows(header: &str, first: DateTime, minutes: i64, row: impl Fn(DateTime, i64) -> String) -> String {
    let line = |step: i64| row(first + (step * minutes).minutes(), step * minutes / 60) + "\n";
    (0..72 * 60 / minutes).map(line).fold(format!("{header}\n"), |text, line| text + &line)
}

fn stamp(time: DateTime) -> String {
    time.strftime("%F %T").to_string()
}

fn warnings(sandbox: &Sandbox) -> String {
    sandbox.succeed("check .").stderr
}

const JULY: DateTime = date(2023, 7, 10).at(0, 0, 0, 0);

#[test]
fn prices_that_were_averaged_are_stamped_at_their_starts_and_on_the_clock_of_their_key() {
    let nyiso = "Time Stamp,Name,PTID,LBMP ($/MWHr)";
    let quarters = rows(nyiso, JULY, 15, |time, hour| format!("{},WEST,1,{hour}", stamp(time)));
    assert_eq!(prices(&with_prices(quarters, "2023-07-10", 3, "")), rising(0, 72));
    let aemo = rows("SETTLEMENTDATE,RRP", JULY, 60, |time, hour| format!("{},{hour}", stamp(time)));
    for keys in ["", "timezone = \"UTC\""] {
        assert_eq!(prices(&with_prices(&aemo, "2023-07-10", 3, keys)), rising(0, 72));
    }
}

#[test]
fn a_year_with_24_rows_for_every_day_is_taken_as_it_stands() {
    let row = |time: DateTime, hour: i64| format!("{},{},{hour}", time.date(), time.hour() + 1);
    let file = rows("Date,Hr_End,DA_LMP", date(2023, 3, 11).into(), 60, row);
    let sandbox = with_prices(file, "2023-03-11", 3, "");
    assert_eq!(prices(&sandbox), rising(0, 72));
    assert!(warnings(&sandbox).contains("the clocks of America/New_York skip this time"));
}

#[test]
fn one_name_of_a_zone_that_tells_no_offset_leaves_the_times_as_they_are() {
    let file = rows("time,timezone,price", JULY, 60, |time, hour| format!("{},local,{hour}", stamp(time)));
    let sandbox = with_prices(file, "2023-07-10", 3, "column = \"price\"");
    assert_eq!(prices(&sandbox), rising(0, 72));
    assert!(warnings(&sandbox).contains("\"local\" does not tell one offset"));
}

#[test]
fn cents_are_known_when_they_are_joined_to_their_currency() {
    for (unit, per_mwh) in [("€ct", 10.0), ("US¢", 10.0), ("cEUR", 10.0), ("GBp", 10.0), ("GBP", 1000.0)] {
        let file =
            rows(&format!("time,price ({unit}/kWh)"), JULY, 60, |time, _| format!("{},1", stamp(time)));
        assert_eq!(prices(&with_prices(file, "2023-07-10", 1, ""))[0], per_mwh, "{unit}");
    }
}

#[test]
fn a_spare_column_of_money_is_a_remark() {
    let file = rows("time,fee,price", JULY, 60, |time, hour| format!("{},$5,{hour}", stamp(time)));
    assert_eq!(prices(&with_prices(file, "2023-07-10", 3, "")), rising(0, 72));
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear,capex\ng,100,10,$900\n", |_| 50.0, "");
    assert!(warnings(&sandbox).contains("\"capex\" is an unknown column"));
}

#[test]
fn lcd_that_no_longer_shows_its_scale_is_queried() {
    let header = "DATE,HourlyDryBulbTemperature";
    let file = |degrees: f64| {
        rows(header, date(2023, 1, 9).into(), 60, move |time, _| format!("{},{degrees}", stamp(time)))
    };
    let celsius = with_weather(file(12.0), "2023-01-09", "");
    assert_all_near(&temperatures(&celsius), &[12.0; 48]);
    assert!(warnings(&celsius).contains("may be in °F or in °C"));
    let fahrenheit = with_weather(file(36.5), "2023-01-09", "unit = \"fahrenheit\"");
    assert_all_near(&temperatures(&fahrenheit), &[2.5; 48]);
    assert!(!warnings(&fahrenheit).contains("may be in"));
}

#[test]
fn beside_lcd_an_operators_summer_file_goes_onto_standard_time() {
    let air =
        rows("STATION,DATE,HourlyDryBulbTemperature", JULY, 60, |time, _| format!("725,{},70", stamp(time)));
    let load = rows("Time Stamp,Name,PTID,Load", JULY, 60, |time, _| format!("{},WEST,1,1", stamp(time)));
    let sandbox = with_weather(air, "2023-07-10", "");
    sandbox.write("demand.csv", load).write("buses.csv", "bus,load_mw\n1,100\n");
    let more = "demand.column = \"Load\"\nnetwork.buses = \"buses.csv\"\n";
    sandbox.write("scenario.toml", more.to_owned() + &sandbox.read("scenario.toml"));
    let demand = report(&sandbox, "demand").to_string();
    assert!(demand.contains("UTC-5") && demand.contains("2023-07-09 23:00"), "{demand}");
}
