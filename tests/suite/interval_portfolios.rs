//! Portfolios and consumers in markets with intervals shorter than an hour.

use crate::intervals::quarters;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, paid, select, total};

const STORE: &str =
    "storage = [{ name = \"s\", max_mwh = 1, initial_mwh = 0, charge_mw = 2, discharge_mw = 2 }]";

fn minutes(day_ahead: u32, real_time: u32) -> String {
    format!(
        "--set market.day_ahead.interval_minutes={day_ahead} --set market.real_time.interval_minutes={real_time}"
    )
}

/// A VPP with these assets, for two days on the same given prices for each quarter-hour.
fn backtest(price: impl Fn(usize) -> f64, assets: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let head = "simulation.days = 2\nprices.file = \"prices.csv\"\n[[vpp]]\nname = \"v\"\n";
    sandbox.write("prices.csv", quarters("price", price)).write("scenario.toml", format!("{head}{assets}\n"));
    sandbox
}

fn daily_profits(sandbox: &Sandbox, options: &str) -> Vec<f64> {
    sandbox.summary(&format!("run . {options}"));
    select(&sandbox.table("profits"), "actor=v", "profit")
}

#[test]
fn a_store_earns_from_prices_that_change_within_the_hour() {
    // Each hour it buys 1 MWh at 10 and sells it at 50.
    let sandbox = backtest(|quarter| [10.0, 10.0, 50.0, 50.0][quarter % 4], STORE);
    assert_all_near(&daily_profits(&sandbox, &minutes(60, 60)), &[0.0; 2]);
    let day_ahead_only = "--set market.day_ahead.interval_minutes=15 --set market.real_time.enabled=false";
    for options in [minutes(30, 30), minutes(15, 5), day_ahead_only.to_owned(), minutes(15, 15)] {
        assert_all_near(&daily_profits(&sandbox, &options), &[960.0; 2]);
    }
    let schedules = sandbox.table("schedules");
    assert_eq!(select(&schedules, "day=2", "minutes"), [15.0; 96]);
    assert_all_near(&select(&schedules, "day=2,hour=7", "mw"), &[-2.0, -2.0, 2.0, 2.0]);
    assert_all_near(&select(&schedules, "day=2,hour=7", "stored_mwh"), &[0.5, 1.0, 0.5, 0.0]);
}

#[test]
fn a_unit_starts_for_a_quarter_hour_as_often_as_it_may() {
    // Each of 48 peaks earns (2 × 20 − 4) / 4 = 9. A start costs 3, and running through a dip (20 + 4) / 4 = 6.
    let unit = "dispatchable = [{ name = \"g\", min_mw = 1, max_mw = 2, cost_linear = 30, cost_no_load = 4, cost_start = 3 }]";
    let sandbox = backtest(|quarter| [10.0, 50.0][quarter % 2], unit);
    assert_all_near(&daily_profits(&sandbox, &format!("--days 1 {}", minutes(15, 5))), &[48.0 * 6.0]);
    let limited = format!("--days 1 {} --set vpp.v.dispatchable.g.max_starts=30", minutes(15, 15));
    assert_all_near(&daily_profits(&sandbox, &limited), &[48.0 * 9.0 - 30.0 * 3.0 - 18.0 * 6.0]);
}

#[test]
fn a_flexible_loads_ramp_binds_within_the_hour() {
    // Each MWh gains 100 − 20. From 0 it takes 1, 2, 3 and 4 MW in the first four quarter-hours.
    let load = "flexible_load = [{ name = \"l\", max_mw = 4, ramp_mw_per_h = 4, utility_linear = 100 }]";
    let sandbox = backtest(|_| 20.0, load);
    assert_all_near(&daily_profits(&sandbox, &minutes(60, 60)), &[80.0 * 96.0; 2]);
    assert_all_near(&daily_profits(&sandbox, &minutes(15, 15)), &[80.0 * 94.5, 80.0 * 96.0]);
    assert_all_near(&select(&sandbox.table("schedules"), "day=1,hour=1", "mw"), &[-1.0, -2.0, -3.0, -4.0]);
    sandbox.refuse(
        &format!("run . {} --set vpp.v.flexible_load.l.min_daily_mwh=95", minutes(60, 15)),
        &["min_daily_mwh", "at most 94.500 MWh"],
    );
}

#[test]
fn a_ramped_asset_has_one_power_for_each_hour() {
    // At the mean price of 30 each MWh gains 10. The first hour's mean output is half of 2 MW.
    let unit = "dispatchable = [{ name = \"g\", max_mw = 2, cost_linear = 20, ramped = true }]";
    let sandbox = backtest(|quarter| [10.0, 10.0, 50.0, 50.0][quarter % 4], unit);
    assert_all_near(&daily_profits(&sandbox, &minutes(15, 15)), &[470.0, 480.0]);
}

#[test]
fn a_call_lasts_its_hours_from_any_interval_and_the_break_after_it_passes_midnight() {
    // The price is 100 until 01:00 and from 22:30 to 23:30, and a call in either earns 2 × 70. On
    // day 2 the first call cannot begin before 00:30, and so earns 70 − 30.
    let price = |quarter: usize| if quarter < 4 || (90..94).contains(&quarter) { 100.0 } else { 0.0 };
    let sandbox = backtest(price, "contract = [{ name = \"c\", mw = 2, price = 30, max_hours = 1 }]");
    assert_all_near(&daily_profits(&sandbox, &minutes(15, 5)), &[280.0, 180.0]);
}

#[test]
fn a_renewable_follows_its_real_profile_and_a_store_evens_it_out() {
    // It sells the hour's mean of 4 MW at 50. Then it is 1 MWh short at 60, and has 1 MWh over at 40.
    let wind = "renewable = [{ name = \"w\", max_mw = 10, profile = \"wind\" }]
[profiles.wind]\nfile = \"wind.csv\"\nforecast_error = 0\n[market.real_time]\nsell_factor = 0.8\nbuy_factor = 1.2";
    let profits = |assets: &str| {
        let sandbox = backtest(|_| 50.0, assets);
        sandbox.write("wind.csv", quarters("share", |quarter| [0.2, 0.2, 0.6, 0.6][quarter % 4]));
        daily_profits(&sandbox, &minutes(60, 15))
    };
    assert_all_near(&profits(wind), &[24.0 * 180.0; 2]);
    let store = STORE.replace("initial_mwh = 0", "initial_mwh = 1, cost_throughput = 1");
    assert_all_near(&profits(&format!("{store}\n{wind}")), &[24.0 * (200.0 - 2.0); 2]);
}

#[test]
fn an_outlook_file_may_have_a_row_for_each_interval() {
    let sandbox = Sandbox::new();
    let row = |half: usize| format!("a,1,{},{},{}\n", half / 2 + 1, 30 * (half % 2), [10, 50][half % 2]);
    let outlook = format!("scenario,probability,hour,minute,price\n{}", (0..48).map(row).collect::<String>());
    sandbox
        .write("outlook.csv", &outlook)
        .write("scenario.toml", format!("outlook.file = \"outlook.csv\"\n[[vpp]]\nname = \"v\"\n{STORE}\n"));
    let objective = |options: String| {
        numbers(&sandbox.summary(&format!("study schedule . {options}")), ["objective", "expected_profit"])
    };
    assert_all_near(&objective(minutes(60, 60)), &[0.0; 2]);
    assert_all_near(&objective(minutes(15, 15)), &[960.0; 2]);
    for table in ["bids", "schedules"] {
        let rows = sandbox.table(table);
        assert_eq!(select(&rows, "hour=24,minutes=15", "minute"), [0.0, 15.0, 30.0, 45.0]);
        assert_all_near(&select(&rows, "hour=24", "mw"), &[-2.0, -2.0, 2.0, 2.0]);
    }

    sandbox.write("outlook.csv", outlook.replace("a,1,3,30,50\n", ""));
    sandbox.refuse("study schedule .", &["no row for hour 3, minute 30", "all 48"]);
    sandbox.write("outlook.csv", outlook.replace("a,1,1,30", "a,1,1,7"));
    sandbox.refuse("study schedule .", &["outlook.csv:3", "minute", "30, 15 or 5"]);
}

/// Its consumer of 10 MW agrees to cut 10·(30 + 100 − 10)/(100·6) = 2 MW, of which 1.8 MW is available.
const RETAILER: &str = r#"
weather.temperature = { mean_c = 20, seasonal_swing_c = 0, daily_swing_c = 0, noise_c = 0 }
[[retailer]]
name = "r"
call_price = 50
incentive_dr = 30
retail_capacity_price = 100
device_availabilities = [0.9]
uncertainty.penalty = { values = [100], probabilities = [1] }
self_generation = { max_mw = 2, cost_quadratic = 1, cost_linear = 10 }
consumer = [{ name = "c", demand_mw = 10, dr = { max_mw = 5, cost = 10, elasticity = 6 } }]
"#;
const UNITS: &str = "unit,max_mw,cost_linear\ncheap,80,30\ndear,100,90\n";

#[test]
fn response_is_called_and_billed_by_the_real_time_interval() {
    // The last quarter of each hour has twice the load and a price of 90, so calls last 6 hours in all.
    let sandbox = Sandbox::one_bus(UNITS, |_| 0.0, RETAILER);
    sandbox.write("demand.csv", quarters("bus1", |quarter| if quarter % 4 == 3 { 100.0 } else { 50.0 }));
    sandbox.summary(&format!("run . --days 1 {}", minutes(60, 15)));
    let (ledger, consumers) = (sandbox.table("ledger"), sandbox.table("consumers"));
    assert_all_near(
        &["called_mwh", "delivered_mwh"].map(|column| total(&consumers, "", column)),
        &[6.0 * 2.0, 6.0 * 1.8],
    );
    assert_near(paid(&ledger, "r", "iso", "day_ahead_energy"), 30.0 * 24.0 * 6.25);
    assert_near(paid(&ledger, "c", "r", "retail_energy"), 30.0 * (18.0 * 5.0 + 6.0 * 8.2));
    assert_near(paid(&ledger, "r", "iso", "penalty"), 100.0 * 0.2);
    assert_near(total(&sandbox.table("profits"), "actor=r", "cost"), 6.0 * (4.0 + 20.0));
}

#[test]
fn with_hourly_inputs_portfolios_coalitions_and_consumers_have_the_hourly_accounts() {
    let actors = r#"
profiles.wind.forecast_error = 0.3
demand.forecast_error = 0.05
outlook.scenarios = 2
risk.beta = 0.3
market.real_time = { sell_factor = 0.7, buy_factor = 1.3 }
coalitions = { formation = "fixed", groups = [["a", "b"]] }
[[vpp]]
name = "a"
renewable = [{ name = "w", max_mw = 6, profile = "wind" }]
flexible_load = [{ name = "l", max_mw = 3, ramp_mw_per_h = 1, min_daily_mwh = 30, utility_quadratic = -9, utility_linear = 70, ramped = true }]
[[vpp]]
name = "b"
dispatchable = [{ name = "g", min_mw = 1, max_mw = 4, cost_quadratic = 2, cost_linear = 45, cost_no_load = 6, cost_start = 20 }]
storage = [{ name = "s", max_mwh = 5, charge_mw = 2, discharge_mw = 2, charge_efficiency = 0.9, cost_throughput = 1 }]
contract = [{ name = "c", mw = 1, price = 60, cost_call = 5, min_hours = 2, max_hours = 3 }]
"#;
    let (weather, retailer) = RETAILER.split_at(RETAILER.find("[[retailer]]").unwrap());
    let load = |hour: usize| 50.0 + 4.0 * hour.min(30 - hour) as f64;
    let sandbox = Sandbox::one_bus(UNITS, load, &format!("{weather}{actors}{retailer}"));
    let columns = [
        ("profits", "revenue"),
        ("profits", "cost"),
        ("coalitions", "value"),
        ("coalitions", "realised_surplus"),
        ("consumers", "delivered_mwh"),
    ];
    let accounts = |options: String| {
        sandbox.summary(&format!("run . --days 4 {options}"));
        columns.map(|(table, column)| select(&sandbox.table(table), "", column)).concat()
    };
    let hourly = accounts(minutes(60, 60));
    for options in [minutes(15, 15), minutes(60, 5), minutes(30, 15)] {
        assert_all_near(&accounts(options), &hourly);
    }
}
