//! Every way to tell the time gives the clean file's hours, or a message with the key that settles it.

use jiff::ToSpan;
use jiff::civil::{DateTime, date};
use jiff::tz::TimeZone;

use crate::sandbox::{Sandbox, assert_all_near, select};
use crate::series::{loads, rising, with_demand};

/// Three days across a leap day.
const LEAP: &str = "--days 3 --set simulation.start=2024-02-28";

/// The load is the number of the hour, from 0.
fn file(header: &str, first: DateTime, time: impl Fn(DateTime) -> String) -> String {
    (0..72).fold(format!("{header};bus1\n"), |text, hour| {
        format!("{text}{};{hour}\n", time(first + hour.hours()))
    })
}

fn leap(header: &str, time: impl Fn(DateTime) -> String) -> String {
    file(header, date(2024, 2, 28).into(), time)
}

fn spelt(spelling: &'static str) -> impl Fn(DateTime) -> String {
    move |time| time.strftime(spelling).to_string()
}

#[test]
fn every_spelling_gives_the_same_hours() {
    let spellings = [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S+01:00",
        "%Y-%m-%d %H:%M CET",
        "%Y/%m/%d %-H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M",
        "%d/%m/%Y %H:%M",
        "%-m/%-d/%Y %-I:%M:%S %p",
        "%d-%b-%Y %H:%M",
        "%B %-d, %Y %H:%M",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y%m%d:%H%M",
        "%Y年%m月%d日 %H:%M",
    ];
    let from_one = |spelling: &'static str| {
        move |time: DateTime| format!("{};{}", time.strftime(spelling), time.hour() + 1)
    };
    let seconds = |time: DateTime| TimeZone::UTC.to_timestamp(time).unwrap().as_second();
    let others = [
        leap("Date;Time", spelt("%d.%m.%Y;%H:%M")),
        leap("Date;Hour", spelt("%Y-%m-%d;%-H")),
        leap("Date;Hour", from_one("%Y-%m-%d")),
        leap("Year;Month;Day;Hour", spelt("%Y;%-m;%-d;%-H")),
        leap("YYYYMMDD;HH", from_one("%Y%m%d")),
        leap("OPR_DT;OPR_HR", from_one("%Y-%m-%d")),
        leap("Date;TradingPeriod", from_one("%Y-%m-%d")),
        leap("INTERVALENDTIME_GMT", |time| (time + 1.hour()).to_string()),
        (0..3).fold(
            (1..=24).fold("day".to_owned(), |text, hour| format!("{text};Hour {hour}")),
            |text, day| {
                (0..24).fold(format!("{text}\n{}", date(2024, 2, 28) + day.days()), |text, hour| {
                    format!("{text};{}", 24 * day + hour)
                })
            },
        ),
        leap("Delivery Date;Hour Ending", |time| from_one("%m/%d/%Y")(time) + ":00"),
        leap("From;Until", |time| format!("{time};{}", time + 1.hour())),
        leap("Interval End", |time| (time + 1.hour()).to_string()),
        leap("MTU", |time| [time, time + 1.hour()].map(spelt("%d.%m.%Y %H:%M")).join(" - ")),
        leap("timestamp", |time| seconds(time).to_string()),
        leap("date", |time| format!("{:.6}", seconds(time) as f64 / 86_400.0 + 25_569.0)),
    ];
    for file in spellings.map(|spelling| leap("when", spelt(spelling))).into_iter().chain(others) {
        let sandbox = with_demand(&file);
        let column = if file.contains("bus1") {
            ""
        } else {
            " --set demand.column=value --set network.buses=buses.csv"
        };
        assert_eq!(
            loads(sandbox.write("buses.csv", "bus,load_mw\n1,1\n"), &format!("{LEAP}{column}")),
            rising(0, 72),
            "{file}"
        );
    }
}

#[test]
fn both_clock_changes_are_read_from_offsets_zones_or_numbered_hours() {
    let zone = TimeZone::get("Europe/Berlin").unwrap();
    for first in [date(2024, 3, 30), date(2024, 10, 26)] {
        // An hour of standard time, on the local clock.
        let local = |time: DateTime| {
            TimeZone::fixed(jiff::tz::offset(1)).to_timestamp(time).unwrap().to_zoned_datetime(zone.clone())
        };
        let options = format!("--days 3 --set simulation.start={first}");
        let with_zone = format!("{options} --set demand.timezone=Europe/Berlin");
        let offsets =
            with_demand(file("time", first.into(), |time| local(time).strftime("%FT%R%:z").to_string()));
        let plain =
            with_demand(file("time", first.into(), |time| local(time).strftime("%d.%m.%Y %R").to_string()));
        let utc = with_demand(file("time", first.into(), |time| local(time).timestamp().to_string()));
        let numbered = with_demand(file("date;hour", first.into(), |time| {
            let since = local(time).duration_since(&local(time).start_of_day().unwrap());
            format!("{};{}", local(time).date(), since.as_hours() + 1)
        }));
        let named = with_demand(file("MTU (CET/CEST)", first.into(), |time| {
            local(time).strftime("%d.%m.%Y %R").to_string()
        }));
        let both = with_demand(file("HourUTC;HourDK", first.into(), |time| {
            format!("{};{}", TimeZone::UTC.to_datetime(local(time).timestamp()), local(time).datetime())
        }));
        plain.refuse(&format!("run . {options}"), &["demand.csv:", "demand.timezone"]);
        for (sandbox, options) in [
            (offsets, &options),
            (named, &options),
            (both, &with_zone),
            (plain, &with_zone),
            (numbered, &with_zone),
            (utc, &format!("{options} --set simulation.timezone=Europe/Berlin")),
        ] {
            assert_eq!(loads(&sandbox, options), rising(0, 72), "{}", sandbox.read("demand.csv"));
        }
    }
}

#[test]
fn day_and_month_and_the_ends_of_steps_are_never_guessed() {
    let options = "--days 3 --set simulation.start=2024-03-04";
    for (spelling, order) in [("%d/%m/%Y %R", "day_first"), ("%m/%d/%Y %R", "month_first")] {
        let sandbox = with_demand(file("time", date(2024, 3, 4).into(), spelt(spelling)));
        sandbox.refuse(&format!("run . {options}"), &["demand.csv:2:", "demand.date_order"]);
        assert_eq!(loads(&sandbox, &format!("{options} --set demand.date_order={order}")), rising(0, 72));
    }
    let sandbox = with_demand(leap("time", |time| (time + 1.hour()).to_string()));
    sandbox.refuse(&format!("run . {LEAP}"), &["demand.stamps"]);
    assert_eq!(loads(&sandbox, &format!("{LEAP} --set demand.stamps=end")), rising(0, 72));
    with_demand(leap("time", spelt("%F %R")).replace("2024-02-29", "2023-02-29"))
        .refuse("run .", &["demand.csv:26:", "no such day"]);
}

#[test]
fn quarter_hours_are_averaged_and_a_missing_one_is_a_gap() {
    let row = |step: i32| {
        format!(
            "{},{}\n",
            date(2024, 2, 28).at(0, 0, 0, 0) + (15 * step).minutes(),
            f64::from(step / 4) + [0.0, 1.0, -1.0, 0.0][step as usize % 4] * f64::from(step / 4).min(1.0)
        )
    };
    let text = format!("time,bus1\n{}", (0..288).map(row).collect::<String>());
    assert_eq!(loads(&with_demand(&text), LEAP), rising(0, 72));
    with_demand(text.replace(&row(21), "")).refuse(&format!("run . {LEAP}"), &["a gap at 2024-02-28 05:00"]);
}

#[test]
fn what_would_pass_for_another_figure_is_named() {
    let quarters: String =
        (0..96).map(|step| format!("2024-01-01,{},{},5\n", step / 4 + 1, step % 4 + 1)).collect();
    let sandbox = with_demand(format!(
        "DeliveryDate,DeliveryHour,DeliveryInterval,bus1 [MWh]\n{quarters}C,END OF REPORT,96\n"
    ));
    assert!(sandbox.succeed("check .").stderr.contains("set demand.divide_by = 0.25"));
    assert_eq!(loads(&sandbox, "--set demand.divide_by=0.25"), [20.0; 48]);
    assert!(
        sandbox
            .succeed("check . --set simulation.timezone=Europe/Berlin")
            .stderr
            .contains("its times have no zone")
    );
    with_demand(leap("time", spelt("%F %R")).replace(";30\n", ";+0030,1\n"))
        .refuse(&format!("run . {LEAP}"), &["demand.csv:32:", "expected a number"]);
    with_demand(leap("time", spelt("%F %R")).replace("time;bus1\n", ""))
        .refuse(&format!("run . {LEAP}"), &["demand.csv:1:", "expected a header"]);
}

#[test]
fn empty_cells_dashes_and_declared_values_are_gaps() {
    for (cell, declared) in [
        ("", ""),
        ("-", ""),
        ("n/e", " --set demand.missing=n/e"),
        ("9999", " --set demand.missing=[9999,\"x\"]"),
    ] {
        let sandbox = with_demand(leap("time", spelt("%F %R")).replace(";30\n", &format!(";{cell}\n")));
        sandbox.refuse(
            &format!("run . {LEAP}{declared}"),
            &["demand.csv:32:", "a gap at 2024-02-29 06:00", "demand.gaps"],
        );
        assert_eq!(
            loads(&sandbox, &format!("{LEAP}{declared} --set demand.gaps=interpolate")),
            rising(0, 72)
        );
    }
    with_demand(leap("time", spelt("%F %R")).replace(";30\n", ";n/e\n"))
        .refuse(&format!("run . {LEAP}"), &["demand.csv:32:", "demand.missing = \"n/e\""]);
}

#[test]
fn a_temperature_of_minus_999_is_a_gap() {
    let more = "demand.temperature_sensitivity = 0.01\nweather.temperature = { file = \"air.csv\", gaps = \"interpolate\" }\n";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\ng,1000,10\n", |_| 100.0, more);
    sandbox
        .write(
            "air.csv",
            crate::sandbox::hours("celsius", 24, |hour| if hour == 1 { -999.0 } else { 5.0 - hour as f64 }),
        )
        .summary("run .");
    assert_all_near(
        &select(&sandbox.table("dispatch"), "market=real_time,actor=g", "mw")[..3],
        &[110.0, 111.0, 112.0],
    );
    for (header, reading, options) in [
        ("air (°F)", 41.0, ""),
        ("air [K]", 278.15, ""),
        ("air", 41.0, " --set weather.temperature.unit=fahrenheit"),
    ] {
        sandbox
            .write("air.csv", crate::sandbox::hours(header, 24, |_| reading))
            .summary(&format!("run .{options}"));
        assert_all_near(&select(&sandbox.table("dispatch"), "market=real_time,actor=g", "mw")[..1], &[110.0]);
    }
}

#[test]
fn unsorted_rows_are_sorted_with_a_warning_and_duplicates_are_refused() {
    let text = leap("time", spelt("%F %R"));
    let mut lines: Vec<&str> = text.lines().collect();
    lines[1..].reverse();
    lines.swap(5, 40);
    let sandbox = with_demand(lines.join("\n"));
    assert_eq!(loads(&sandbox, LEAP), rising(0, 72));
    assert!(
        sandbox
            .succeed("check . --set simulation.start=2024-02-28")
            .stderr
            .contains("demand.csv:3: the time is earlier than that of line 2")
    );
    with_demand(format!("{text}2024-02-29 06:00;1\n"))
        .refuse(&format!("run . {LEAP}"), &["demand.csv:74:", "repeats that of line 32"]);
}
