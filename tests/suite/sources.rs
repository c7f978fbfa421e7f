//! Series in the layouts of their publishers. The figures are invented, and count the hours so that a shift shows.

use jiff::civil::{DateTime, date};
use jiff::tz::{TimeZone, offset};
use jiff::{ToSpan, ZonedDateTime};
use serde_json::Value;

use crate::sandbox::{Sandbox, assert_all_near, assert_near, select};
use crate::series::rising;

/// A backtest over `days` days from `start`, with more keys for `[prices]`.
pub fn with_prices(file: impl AsRef<[u8]>, start: &str, days: u32, keys: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let scenario = format!(
        "simulation = {{ start = {start}, days = {days} }}\nmarket.real_time.enabled = false\n[prices]\nfile = \"prices.csv\"\n{keys}"
    );
    sandbox.write("prices.csv", file).write("scenario.toml", scenario);
    sandbox
}

pub fn prices(sandbox: &Sandbox) -> Vec<f64> {
    sandbox.summary("run .");
    select(&sandbox.table("prices"), "market=day_ahead", "lmp")
}

/// A load of 100 MW that rises by 1 MW for each degree under 15 °C, with more keys for the temperature.
pub fn with_weather(file: impl AsRef<[u8]>, start: &str, keys: &str) -> Sandbox {
    let more = format!(
        "simulation.start = {start}\ndemand.temperature_sensitivity = 0.01\n[weather.temperature]\nfile = \"air.csv\"\n{keys}"
    );
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ng,1000,10\n", |_| 100.0, &more);
    sandbox.write("air.csv", file);
    sandbox
}

/// For two days, where they are under 15 °C.
pub fn temperatures(sandbox: &Sandbox) -> Vec<f64> {
    sandbox.summary("run .");
    select(&sandbox.table("dispatch"), "market=day_ahead,actor=g", "mw").iter().map(|mw| 115.0 - mw).collect()
}

/// What `check` says of the series under a key.
pub fn report(sandbox: &Sandbox, key: &str) -> Value {
    let findings: Value = serde_json::from_str(&sandbox.succeed("check . --json").stdout).unwrap();
    findings["series"].as_array().unwrap().iter().find(|series| series["key"] == key).unwrap().clone()
}

/// Steps of so many minutes over three days of a zone's standard time, each with its start on the local clock and the
/// number of its hour.
fn steps(
    zone: &str,
    standard: i8,
    first: DateTime,
    minutes: i64,
) -> impl Iterator<Item = (ZonedDateTime, i64)> {
    let start = TimeZone::fixed(offset(standard)).to_timestamp(first).unwrap();
    let zone = TimeZone::get(zone).unwrap();
    (0..72 * 60 / minutes).map(move |step| {
        ((start + (step * minutes).minutes()).to_zoned_datetime(zone.clone()), step * minutes / 60)
    })
}

fn is_second_pass(time: &ZonedDateTime) -> bool {
    (time - 1.hour()).datetime() == time.datetime()
}

fn midnight(year: i16, month: i8, day: i8) -> DateTime {
    date(year, month, day).into()
}

#[track_caller]
fn assert_counts_hours(file: &str, first: DateTime, keys: &str) {
    assert_eq!(prices(&with_prices(file, &first.date().to_string(), 3, keys)), rising(0, 72), "{file}");
}

#[test]
fn entsoe_exports_are_read_through_both_clock_changes() {
    for first in [midnight(2025, 3, 29), midnight(2025, 10, 25)] {
        let mut old = "\"MTU (CET)\",\"Day-ahead Price [EUR/MWh]\",\"Currency\",\"BZN|FR\"\n".to_owned();
        for (time, hour) in steps("Europe/Paris", 1, first, 60) {
            let row = |start: DateTime, price: &str| {
                let [start, end] =
                    [start, start + 1.hour()].map(|time| time.strftime("%d.%m.%Y %R").to_string());
                format!("\"{start} - {end}\",\"{price}\",\"EUR\"\n")
            };
            if time.datetime() == date(2025, 3, 30).at(3, 0, 0, 0) {
                old += &row(time.datetime() - 1.hour(), "N/A");
            }
            old += &row(time.datetime(), &hour.to_string());
        }
        assert_counts_hours(&old, first, "");

        let mut new = "\"MTU (CET/CEST)\",\"Area\",\"Sequence\",\"Day-ahead Price (EUR/MWh)\"\n".to_owned();
        for (time, hour) in steps("Europe/Paris", 1, first, 15) {
            let spelling = if (1..=3).contains(&time.hour()) { "%d/%m/%Y %T (%Z)" } else { "%d/%m/%Y %T" };
            let span = format!("{} - {}", time.strftime(spelling), (&time + 15.minutes()).strftime(spelling));
            new += &format!(
                "\"{span}\",\"BZN|AT\",\"Sequence 1\",\"{hour}\"\n\"{span}\",\"BZN|AT\",\"Sequence 2\",\"500\"\n"
            );
        }
        assert_counts_hours(&new, first, "where.Sequence = \"Sequence 1\"");
        with_prices(&new, "2025-03-29", 3, "")
            .refuse("run .", &["prices.where = { \"Sequence\" = \"Sequence 1\" }"]);
    }
}

#[test]
fn a_zone_after_a_span_is_the_files_and_lines_in_quotes_are_unwrapped() {
    let first = midnight(2023, 2, 1);
    let rows = steps("UTC", 1, first, 60).map(|(time, hour)| {
        let [start, end] = [&time, &(&time + 1.hour())].map(|time| time.strftime("%d.%m.%Y %R").to_string());
        format!("\"BZN|NL,\"\"{start} - {end} (UTC)\"\",\"\"{hour}\"\"\"\n")
    });
    let file = format!("\"Area,\"\"MTU\"\",\"\"Price\"\"\"\n{}", rows.collect::<String>());
    assert_counts_hours(&file, first, "timezone = \"Europe/Amsterdam\"");
}

/// Each local day's periods, as OMIE numbers them, with the number of the hour of standard time as their price.
fn madrid_days(first: DateTime, minutes: i64) -> Vec<(DateTime, Vec<i64>)> {
    let start = TimeZone::fixed(offset(1)).to_timestamp(first).unwrap();
    let day = |later: i64| {
        let begin = (first + later.days()).in_tz("Europe/Madrid").unwrap();
        let count = (&begin + 1.day()).duration_since(&begin).as_mins() / minutes;
        let since = begin.timestamp().duration_since(start).as_mins();
        (begin.datetime(), (0..count).map(|period| (since + period * minutes).div_euclid(60)).collect())
    };
    (0..4).map(day).collect()
}

#[test]
fn omie_days_of_23_and_25_hours_are_read_in_hours_and_in_quarter_hours() {
    for (first, minutes) in
        [midnight(2026, 3, 28), midnight(2025, 10, 25)].into_iter().flat_map(|day| [(day, 60), (day, 15)])
    {
        let (mut long, mut wide) = (String::new(), String::new());
        for (day, hours) in madrid_days(first, minutes) {
            let rows = hours
                .iter()
                .zip(1..)
                .map(|(hour, period)| format!("{};{period};7.5;{hour};\n", day.strftime("%Y;%m;%d")));
            long += &format!("MARGINALPDBC;\n{}*\n", rows.collect::<String>());
            let label = |period: usize| match minutes {
                60 => format!("{};", period + 1),
                _ => format!("H{}Q{};", period / 4 + 1, period % 4 + 1),
            };
            wide += &format!(
                "OMIE - Mercado de electricidad;Fecha Emisión :01/01/2025 - 13:00;;{};Precio (EUR/MWh);;\n\n;{}\nPrecio España (EUR/MWh);{}\nPrecio Portugal (EUR/MWh);{}\n;;;;\n",
                day.strftime("%d/%m/%Y"),
                (0..hours.len()).map(label).collect::<String>(),
                hours.iter().map(|hour| format!("  {hour},00;")).collect::<String>(),
                "  7,50;".repeat(hours.len())
            );
        }
        assert_counts_hours(&long, first, "column = \"Spain\"");
        assert_counts_hours(&long, first, "column = \"column 6\"");
        assert_counts_hours(&wide, first, "column = \"Precio España\"");
    }
}

#[test]
fn omie_files_may_go_from_hours_to_quarter_hours() {
    let first = midnight(2025, 12, 1);
    let day = |(later, per_hour): (i64, i64)| {
        let date = (first + later.days()).strftime("%Y;%m;%d").to_string();
        let row = |period: i64| format!("{date};{};1;{};\n", period + 1, 24 * later + period / per_hour);
        format!("MARGINALPDBC;\n{}*\n", (0..24 * per_hour).map(row).collect::<String>())
    };
    assert_counts_hours(&[(0, 1), (1, 4), (2, 4)].map(day).concat(), first, "column = \"Spain\"");
}

#[test]
fn aemo_stamps_end_their_intervals_on_market_time_whatever_the_step() {
    // Settlement went from 30 minutes to five on 1 October 2021, and Sydney's clocks went forward on the 3rd.
    let first = midnight(2021, 9, 30);
    let ends = (1..=48).map(|step| 30 * step).chain((289..=864).map(|step| 5 * step));
    let ends: Vec<(String, i64)> = ends
        .map(|end: i64| ((first + end.minutes()).strftime("%Y/%m/%d %T").to_string(), (end - 1) / 60))
        .collect();
    let rows: String = ends.iter().map(|(end, hour)| format!("NSW1,{end},7000,{hour},TRADE\n")).collect();
    let file = format!("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n{rows}");
    assert_counts_hours(&file, first, "");
    assert_counts_hours(&file, first, "timezone = \"Australia/Sydney\"");

    let reports: String = (ends.iter())
        .map(|(end, hour)| {
            format!(
                "C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2021/09/30,00:00:10\n\
                 I,DISPATCH,REGIONSUM,9,SETTLEMENTDATE,REGIONID,TOTALDEMAND\nD,DISPATCH,REGIONSUM,9,\"{end}\",SA1,1500\n\
                 I,DISPATCH,PRICE,5,LASTCHANGED,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP\n\
                 D,DISPATCH,PRICE,5,\"2021/09/30 00:00:07\",\"{end}\",SA1,0,{hour}\n\
                 D,DISPATCH,PRICE,5,\"2021/09/30 00:00:07\",\"{end}\",SA1,1,300\n\
                 D,DISPATCH,PRICE,5,\"2021/09/30 00:00:07\",\"{end}\",VIC1,0,40\nC,\"END OF REPORT\",8\n"
            )
        })
        .collect();
    assert_counts_hours(&reports, first, "column = \"RRP\"\nwhere.REGIONID = \"SA1\"");
    with_prices(&reports, "2021-09-30", 3, "")
        .refuse("run .", &["several tables", "DISPATCH PRICE on line 4"]);
}

#[test]
fn ercot_and_iso_new_england_mark_the_hour_that_repeats() {
    for first in [midnight(2023, 3, 11), midnight(2023, 11, 4)] {
        let file = |header: &str, minutes: i64, row: &dyn Fn(String, &ZonedDateTime, bool, i64) -> String| {
            let rows = steps("America/Chicago", -6, first, minutes).map(|(time, hour)| {
                row(time.strftime("%m/%d/%Y").to_string(), &time, is_second_pass(&time), hour) + "\n"
            });
            format!("{header}\n{}", rows.collect::<String>())
        };
        let flag = |is_repeat: bool| if is_repeat { "Y" } else { "N" };
        let native = file("Hour Ending,COAST,ERCOT", 60, &|day, time, is_repeat, hour| {
            format!("{day} {:02}:00{},5,{hour}", time.hour() + 1, if is_repeat { " DST" } else { "" })
        });
        assert_counts_hours(&native, first, "column = \"ERCOT\"");
        let header = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag";
        let day_ahead = file(header, 60, &|day, time, is_repeat, hour| {
            format!("{day},{:02}:00,HB_WEST,{hour},{}", time.hour() + 1, flag(is_repeat))
        });
        assert_counts_hours(&day_ahead, first, "");
        let header =
            "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point Price";
        let real_time = file(header, 15, &|day, time, is_repeat, hour| {
            format!("{day},{},{},{},{hour}", time.hour() + 1, time.minute() / 15 + 1, flag(is_repeat))
        });
        // The flag tells the two hours apart, whichever comes first.
        let (header, rows) = real_time.split_once('\n').unwrap();
        let mut rows: Vec<&str> = rows.lines().collect();
        rows.sort_by_key(|row| !row.contains(",Y,"));
        assert_counts_hours(&format!("{header}\n{}", rows.join("\n")), first, "");

        // The hour before the clocks go forward is 02 in some reports and 03 in others.
        for is_named_on_new_clock in [false, true] {
            let rows = steps("America/New_York", -5, first, 60).map(|(time, hour)| {
                let skips = is_named_on_new_clock && (&time + 1.hour()).hour() == time.hour() + 2;
                let mark = if is_second_pass(&time) { "X" } else { "" };
                let ending = time.hour() + 1 + i8::from(skips);
                format!("\"D\",\"{}\",\"{ending:02}{mark}\",\"4000\",{hour}\n", time.strftime("%m/%d/%Y"))
            });
            let report = format!(
                "\"C\",\"Hourly LMP Report\"\n\"H\",\"Date\",\"Hour Ending\",\"Location ID\",\"Locational Marginal Price\"\n\
                 \"H\",\"Date\",\"HE\",\"String\",\"Number\"\n{}\"T\",\"72 lines\"\n",
                rows.collect::<String>()
            );
            assert_counts_hours(&report, first, "");
        }
    }
}

#[test]
fn letters_in_a_first_column_do_not_make_a_table_a_report() {
    let first = midnight(2024, 5, 1);
    let rows = (0..72)
        .map(|hour| format!("{},{},{hour}\n", if hour < 24 { "H" } else { "D" }, first + hour.hours()));
    assert_counts_hours(&format!("kind of day,time,price\n{}", rows.collect::<String>()), first, "");
}

#[test]
fn nyiso_stamps_hours_with_their_starts_and_five_minutes_with_their_ends() {
    for first in [midnight(2023, 3, 11), midnight(2023, 11, 4)] {
        for (minutes, lag) in [(60, 0), (5, 5)] {
            let rows = steps("America/New_York", -5, first, minutes).map(|(time, hour)| {
                format!("\"{}\",\"WEST\",61752,{hour},0.5\n", (&time + lag.minutes()).strftime("%m/%d/%Y %T"))
            });
            let header =
                "\"Time Stamp\",\"Name\",\"PTID\",\"LBMP ($/MWHr)\",\"Marginal Cost Losses ($/MWHr)\"";
            let file = format!("{header}\n{}", rows.collect::<String>());
            assert_counts_hours(&file, first, "");
            assert_counts_hours(&file.to_lowercase(), first, "");
        }
    }
}

#[test]
fn a_column_of_zones_lines_a_load_up_with_a_profile_in_utc() {
    let first = midnight(2024, 7, 1);
    let load = steps("America/Denver", -6, first, 60)
        .map(|(time, hour)| format!("{},MDT,{hour}\n", time.datetime()));
    // The sun shines only in the run's sixth hour, which is 11:00 UTC.
    let sun = steps("UTC", -6, first, 60)
        .map(|(time, hour)| format!("{},{}\n", time.timestamp(), i32::from(hour == 5)));
    let units = "unit,max_mw,cost_linear,profile\ng,1000,10,\npanels,2,0,sun\n";
    let sandbox =
        Sandbox::one_bus(units, |_| 0.0, "simulation.start = 2024-07-01\nprofiles.sun.file = \"sun.csv\"\n");
    sandbox.write("demand.csv", format!("time,Time Zone,bus1\n{}", load.collect::<String>()));
    sandbox.write("sun.csv", format!("time,sun\n{}", sun.collect::<String>())).summary("run .");
    assert_eq!(select(&sandbox.table("dispatch"), "market=day_ahead,actor=g", "mw")[4..7], [4.0, 3.0, 6.0]);
    sandbox.write("demand.csv", sandbox.read("demand.csv").replace("MDT", "IST"));
    sandbox.refuse("run . --set simulation.timezone=Etc/GMT+6", &["demand.csv:2:", "IST", "demand.timezone"]);
}

#[test]
fn miso_keeps_standard_time_in_summer() {
    let day = |day: i32| {
        let row = |part: &str, first: i32| {
            (first..first + 24).fold(format!("MINN.HUB,Hub,{part}"), |row, price| format!("{row},{price}"))
        };
        let hours: String = (1..=24).map(|hour| format!(",HE {hour}")).collect();
        let (lmp, congestion) = (row("LMP", 24 * (day - 1)), row("MCC", 100));
        format!(
            "Real Time Market LMPs\n07/0{day}/2024\n\n,,,Hours end in EST\nNode,Type,Value{hours}\n{lmp}\n{congestion}\n"
        )
    };
    let keys = "where = { Node = \"MINN.HUB\", Value = \"LMP\" }\ntimezone = \"America/New_York\"";
    assert_counts_hours(&(1..=3).map(day).collect::<String>(), midnight(2024, 7, 1), keys);
}

/// Two days of readings from `first`, in which hour `n` has n / 10 − 5 °C.
fn readings(first: DateTime, row: impl Fn(DateTime, f64) -> String) -> String {
    (0..48).map(|hour| row(first + hour.hours(), f64::from(hour - 50) / 10.0) + "\n").collect()
}

#[track_caller]
fn assert_warms_by_tenths(sandbox: &Sandbox) {
    assert_all_near(
        &temperatures(sandbox),
        &(0..48).map(|hour| f64::from(hour - 50) / 10.0).collect::<Vec<_>>(),
    );
}

#[test]
fn isd_is_in_tenths_of_a_degree_and_is_not_divided_twice() {
    let first = midnight(2022, 12, 5);
    let rows = readings(first, |time, celsius| {
        let row = |kind: &str, reading: &str| format!("\"1\",\"{time}\",\"{kind}\",\"{reading}\"");
        let reading = format!("{:+05.0},1", 10.0 * celsius);
        [row("FM-12", &reading), row("FM-15", &reading), row("FM-16", "+9999,9"), row("FM-16", "+0400,3")]
            .join("\n")
    });
    let file = format!("\"STATION\",\"DATE\",\"REPORT_TYPE\",\"TMP\"\n{rows}");
    assert_warms_by_tenths(&with_weather(&file, "2022-12-05", ""));
    assert_warms_by_tenths(&with_weather(&file, "2022-12-05", "divide_by = 10"));
    with_weather(file.replacen("\"1\",", "\"2\",", 1), "2022-12-05", "")
        .refuse("run .", &["air.csv:3:", "several stations"]);
    let lite = readings(first, |time, celsius| {
        format!(
            "{} {:5.0} -9999 10150   230    35     0 -9999 -9999",
            time.strftime("%Y %m %d %H"),
            10.0 * celsius
        )
    });
    assert_warms_by_tenths(&with_weather(lite, "2022-12-05", ""));
}

#[test]
fn lcd_is_in_fahrenheit_in_its_first_version_and_on_standard_time() {
    let file = |station: &str, reading: &dyn Fn(i8) -> String| {
        let rows = readings(midnight(2023, 7, 3), |time, _| {
            let summary = if time.hour() == 23 {
                format!("\n{station},{},SOD  ,,SOD", time + 59.minutes())
            } else {
                String::new()
            };
            format!("{station},{},FM-15,{},FM-15{summary}", time + 51.minutes(), reading(time.hour()))
        });
        format!("STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,REPORT_TYPE\n{rows}")
    };
    let old = file("72000000001", &|hour| if hour == 2 { "50s" } else { "41" }.to_owned());
    let new = file("USW00000001", &|hour| if hour == 2 { "10" } else { "5" }.to_owned());
    for file in [old.replace("HourlyDryBulbTemperature", "HOURLYDRYBULBTEMPERATURE"), old, new] {
        let sandbox =
            with_weather(file, "2023-07-03", "timezone = \"America/Chicago\"\nwhere.REPORT_TYPE = \"FM-15\"");
        assert_all_near(&temperatures(&sandbox)[..4], &[5.0, 5.0, 10.0, 5.0]);
    }
}

#[test]
fn an_energyplus_file_is_a_typical_year_on_its_own_standard_time() {
    let heading = |per_hour: u8| {
        format!(
            "LOCATION,Nowhere,-,USA,TMY3,1,40.0,-105.0,-7.0,1600\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\n\
             GROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,\nCOMMENTS 2,\nDATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31\n"
        )
    };
    let row = |time: DateTime, minute: u8, celsius: f64| {
        let year = if time.month() == 3 { 1998 } else { 1987 };
        format!(
            "{year},{},{},{},{minute},?9?9,{celsius:.2},-9.0,80",
            time.month(),
            time.day(),
            time.hour() + 1
        )
    };
    let hourly = heading(1) + &readings(midnight(2001, 3, 31), |time, celsius| row(time, 60, celsius));
    let sandbox = with_weather(&hourly, "2030-03-31", "");
    assert_warms_by_tenths(&sandbox);
    assert_eq!(report(&sandbox, "weather.temperature")["timezone"], "UTC-7");
    let halves = |time, celsius| [row(time, 30, celsius - 1.0), row(time, 60, celsius + 1.0)].join("\n");
    assert_warms_by_tenths(&with_weather(
        heading(2) + &readings(midnight(2001, 3, 31), halves),
        "2030-03-31",
        "",
    ));
    with_weather(hourly.replace(",-4.50,", ",99.9,"), "2030-03-31", "")
        .refuse("run .", &["air.csv:14:", "a gap at 2030-03-31 05:00"]);
}

#[test]
fn pvgis_is_in_utc_between_its_heading_and_its_legend() {
    let rows = readings(date(2019, 2, 3).at(23, 10, 0, 0), |time, celsius| {
        format!("{},0.0,{celsius},0", time.strftime("%Y%m%d:%H%M"))
    });
    let file = format!(
        "Latitude (decimal degrees):\t45.0\nSlope: 30 deg.\n\ntime,P,T2m,Int\n{rows}\nP: PV system power (W)\n\nPVGIS (c) European Union, 2001-2024\n"
    );
    assert_warms_by_tenths(&with_weather(file, "2019-02-04", "timezone = \"Europe/Rome\""));
}

#[test]
fn a_whole_typical_year_serves_every_year_and_has_a_leap_day() {
    // Each day has its month in degrees and its day in hundredths, and each month is from a year of its own.
    let rows = (0..8760).map(|hour| midnight(2001, 1, 1) + hour.hours()).map(|time| {
        format!(
            "{}-{},{}.{:02}\n",
            2005 + 7 * i32::from(time.month()) % 11,
            time.strftime("%m-%d %R"),
            time.month(),
            time.day()
        )
    });
    let file = format!("time (UTC),air\n{}", rows.collect::<String>());
    let leap = with_weather(&file, "2028-02-29", "");
    assert_all_near(&temperatures(&leap)[23..25], &[2.28, 3.01]);
    assert!(leap.succeed("check .").stderr.contains("typical year"));
    // It has no change of the clocks, and so has the hour that they skip on 29 March.
    let local = with_weather(file.replace(" (UTC)", ""), "2026-03-29", "timezone = \"Europe/Rome\"");
    assert_all_near(&temperatures(&local)[23..25], &[3.29, 3.3]);
    // Helsinki's year begins at 22:00 UTC on 31 December.
    assert_all_near(
        &temperatures(&with_weather(&file, "2026-01-01", "timezone = \"Europe/Helsinki\""))[1..3],
        &[12.31, 1.01],
    );
    assert_near(temperatures(&with_weather(&file, "2026-12-31", ""))[24], 1.01);
}

#[test]
fn pandas_frames_are_read_with_any_index_and_any_levels_of_columns() {
    let first = midnight(2027, 3, 27);
    let frame = |header: &str, row: &dyn Fn(&ZonedDateTime, i64) -> String| {
        steps("Europe/Oslo", 1, first, 60)
            .fold(format!("{header}\n"), |text, (time, hour)| text + &row(&time, hour) + "\n")
    };
    let stamp = |time: &ZonedDateTime| time.strftime("%F %T%:z").to_string();
    assert_counts_hours(&frame(",0", &|time, hour| format!("{},{hour}.0", stamp(time))), first, "");
    assert_counts_hours(
        &frame(",time,price", &|time, hour| format!("{},{},{hour}", hour + 9, stamp(time))),
        first,
        "",
    );
    let levels = frame("kind,price,price,load,load\narea,NO1,NO2,NO1,NO2\ntime,,,,", &|time, hour| {
        format!("{},1,{hour},2,3", stamp(time))
    });
    assert_counts_hours(&levels, first, "column = \"price NO2\"");
    // 1806120000 is one of these times in seconds, and also an hour in June 1806.
    for (header, zeros) in [("timestamp", ""), ("", "000"), ("ts", "000000"), ("time", "000000000")] {
        let file = frame(&format!("{header},price"), &|time, hour| {
            format!("{}{zeros},{hour}", time.timestamp().as_second())
        });
        assert_counts_hours(&file, first, "timezone = \"Europe/Oslo\"");
    }
}

#[test]
fn a_stray_offset_is_mended_with_a_warning_and_a_converted_time_is_left_alone() {
    let first = midnight(2022, 9, 29);
    let rows = steps("Europe/Berlin", 1, first, 60)
        .map(|(time, hour)| format!("{},{hour}\n", time.strftime("%FT%R%:z")));
    let file = format!("time,price\n{}", rows.collect::<String>());
    let stray = file.replace("30T03:00+02", "30T03:00+03").replace("30T04:00+02", "30T04:00+03");
    let keys = "timezone = \"Europe/Berlin\"";
    assert_counts_hours(&stray, first, keys);
    assert!(
        with_prices(&stray, "2022-09-29", 3, keys)
            .succeed("check .")
            .stderr
            .contains("prices.csv:28: the offset is UTC+3")
    );
    assert_counts_hours(&file.replace("30T03:00+02:00", "30T01:00Z"), first, keys);
}

#[test]
fn zones_come_from_the_programs_own_database() {
    let sandbox = with_prices(crate::sandbox::hours("price", 24, |_| 1.0), "2024-01-01", 1, "");
    // A program that looked in the machine's database would find only this broken file.
    sandbox.write("zones/Asia/Kathmandu", b"TZif");
    sandbox.succeed("TZDIR=zones check . --set simulation.timezone=Asia/Kathmandu");
    sandbox.refuse("TZDIR=zones run . --set simulation.timezone=Mars/Olympus", &["expected a zone's name"]);
}
