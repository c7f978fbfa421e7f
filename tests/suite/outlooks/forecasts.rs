//! `[outlook] forecasts`: users' own forecasts in each of their forms.

use crate::sandbox::{Sandbox, assert_all_near, hours, select};

/// A plant that runs at a price above 30, where the price is always 40.
fn backtest(forecasts: String) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("prices.csv", hours("price", 48, |_| 40.0)).write("forecasts.csv", forecasts).write(
        "scenario.toml",
        "simulation = { start = 2024-05-01, days = 2 }\nprices.file = \"prices.csv\"\noutlook.forecasts = \"forecasts.csv\"\n\
         market.real_time.enabled = false\nvpp = [{ name = \"v\", dispatchable = [{ name = \"g\", max_mw = 1, cost_linear = 30 }] }]\n",
    );
    sandbox
}

/// A file with a row for each of a day's `cells` in each hour, with numbered days or with time stamps.
fn file(is_dated: bool, columns: &str, days: &[&[&str]]) -> String {
    let mut text = format!("{},{columns}\n", if is_dated { "time" } else { "day,hour" });
    for (cells, day) in days.iter().zip(1..) {
        for hour in 0..24 {
            let time =
                if is_dated { format!("2024-05-0{day}T{hour:02}:00") } else { format!("{day},{}", hour + 1) };
            text.extend(cells.iter().map(|cells| format!("{time},{cells}\n")));
        }
    }
    text
}

#[track_caller]
fn assert_day_2_is_planned_on(columns: &str, days: [&[&str]; 2], [forecast, crps]: [f64; 2]) {
    for is_dated in [false, true] {
        let sandbox = backtest(file(is_dated, columns, &days));
        sandbox.summary("run .");
        assert_all_near(&select(&sandbox.table("profits"), "actor=v", "profit"), &[240.0, 0.0]);
        let scores =
            ["forecast", "crps"].map(|column| select(&sandbox.table("forecasts"), "day=2", column)[0]);
        assert_all_near(&scores, &[forecast, crps]);
    }
}

#[test]
fn a_point_forecast_is_planned_on_day_by_day() {
    assert_day_2_is_planned_on("price", [&["35"], &["25"]], [25.0, 15.0]);
    assert_day_2_is_planned_on("my_model", [&["35"], &["25"]], [25.0, 15.0]);
}

#[test]
fn members_may_be_columns_or_rows_and_may_have_probabilities() {
    // The CRPS is E|X - 40| - E|X - X'| / 2: here 25 - 12.5, and with the probabilities 32.5 - 9.375.
    assert_day_2_is_planned_on("price_m1,price_m2", [&["35,45"], &["0,50"]], [25.0, 12.5]);
    assert_day_2_is_planned_on("member,price", [&["a,35", "b,45"], &["a,0", "b,50"]], [25.0, 12.5]);
    let weighted: [&[&str]; 2] = [&["a,0.5,35", "b,0.5,45"], &["a,0.75,0", "b,0.25,50"]];
    assert_day_2_is_planned_on("scenario,probability,price", weighted, [12.5, 23.125]);
}

#[test]
fn a_quantile_stands_for_the_levels_nearest_to_it() {
    // The weights are 0.3, 0.4 and 0.3, so the CRPS is 23 - (0.12·20 + 0.09·50 + 0.12·30).
    let expected = [23.0, 12.5];
    assert_day_2_is_planned_on("q10,q50,q90", [&["35,40,45"], &["0,20,50"]], expected);
    let rows: [&[&str]; 2] = [&["0.1,35", "0.5,40", "0.9,45"], &["0.1,0", "0.5,20", "0.9,50"]];
    assert_day_2_is_planned_on("quantile,price", rows, expected);
}

#[test]
fn a_profile_may_be_forecast_too() {
    // A deficit costs 1.1 and a surplus earns 0.5 of the price, so it offers the 0.83 quantile of its wind.
    let sandbox = backtest(file(false, "price,wind_q10,wind_q50,wind_q90", &[&["40,0.1,0.3,0.8"]]));
    sandbox.write(
        "wind.toml",
        "market.real_time = { enabled = true, sell_factor = 0.5, buy_factor = 1.1 }\n\
         vpp = [{ name = \"v\", renewable = [{ name = \"w\", max_mw = 10, profile = \"wind\" }] }]\n",
    );
    sandbox.summary("run . --days 1 --config wind.toml --set outlook.scenarios=200");
    assert_all_near(&select(&sandbox.table("dispatch"), "actor=v,market=day_ahead", "mw"), &[8.0; 24]);
}

#[test]
fn a_file_that_lacks_a_day_an_hour_or_a_price_is_refused_by_name() {
    let refuse =
        |text: String, parts: &[&str]| backtest(text).refuse("run .", &[parts, &["forecasts.csv"]].concat());
    refuse(file(false, "price", &[&["35"]]), &["no forecast for day 2 (2024-05-02)"]);
    refuse(file(true, "price", &[&["35"]]), &["day 2", "2024-05-02"]);
    refuse(file(true, "price", &[&["35"], &[], &["35"]]), &["day 2", "2024-05-02"]);
    refuse(
        file(false, "price", &[&["35"], &["35"]]).replace("2,7,35\n", ""),
        &["day 2 has no row for hour 7"],
    );
    refuse(file(false, "price", &[&["35"], &["n/a"]]), &[":26:", "n/a"]);
    refuse(file(false, "low,high", &[&["1,2"], &["1,2"]]), &["no forecast of the price", "low"]);
    refuse(file(false, "quantile,price", &[&["upper,2"], &["upper,2"]]), &["\"upper\"", "level"]);
}

#[test]
fn a_quantile_that_holds_text_is_refused_and_not_left_out() {
    let more = "outlook.forecasts = \"forecasts.csv\"\nvpp = [{ name = \"v\", dispatchable = [{ name = \"g\", max_mw = 1 }] }]";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\na,100,20\n", |_| 50.0, more);
    let rows: String = (1..=24).map(|hour| format!("{hour},low,40\n")).collect();
    sandbox.write("forecasts.csv", format!("hour,price_q20,price_q80\n{rows}"));
    let stderr = sandbox.gridbazaar("run . --days 1 --out out").stderr;
    assert!(stderr.contains("error: ") && stderr.contains("forecasts.csv:2: price_q20"), "{stderr}");
}
