//! `[outlook] method`, and what each may know.

use crate::conformance::shared;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, select};

const BATTERY: &str = "vpp = [{ name = \"v\", storage = [{ name = \"s\", max_mwh = 1, charge_mw = 1, discharge_mw = 1, cost_throughput = 0.5 }] }]\n";

fn backtest(days: usize, price: impl Fn(usize) -> f64, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let head = format!("simulation.days = {days}\nprices.file = \"prices.csv\"\n");
    sandbox.write("prices.csv", hours("price", 24 * days, price)).write("scenario.toml", head + more);
    sandbox
}

/// 10 but for one hour at 50, which is hour 8 on days 1 and 2 and hour 20 on day 3.
fn moving_peak(hour: usize) -> f64 {
    if [8, 32, 68].contains(&hour) { 50.0 } else { 10.0 }
}

#[test]
fn perfect_foresight_catches_a_peak_that_moves_and_the_model_does_not() {
    let sandbox = backtest(3, moving_peak, &format!("{BATTERY}market.real_time.enabled = false\n"));
    let profits = || select(&sandbox.table("profits"), "actor=v", "profit");
    let summary = sandbox.summary("run . --set outlook.method=perfect");
    assert_all_near(&profits(), &[39.0; 3]);
    assert_eq!(summary["capture"], 1.0);
    assert_eq!(select(&sandbox.table("forecasts"), "series=price", "mae"), [0.0; 3]);

    // It knows nothing on day 1, and on day 3 it pays for a cycle that earns nothing.
    let summary = sandbox.summary("run . --set outlook.method=model");
    assert_near(summary["capture"].as_f64().unwrap(), 38.0 / 117.0);
    sandbox.succeed("report out");
    assert!(sandbox.read("out/report.html").contains("32.5% of the 117"));
    assert_all_near(&profits(), &[0.0, 39.0, -1.0]);
    assert_near(select(&sandbox.table("forecasts"), "day=3", "mae")[0], 80.0 / 24.0);
}

#[test]
fn changing_the_prices_from_a_day_on_changes_no_bid_up_to_that_day() {
    let price = |hour: usize| 40.0 + ((hour * hour * 37) % 53) as f64;
    let more = "vpp = [{ name = \"v\", storage = [{ name = \"s\", max_mwh = 3, charge_mw = 1, discharge_mw = 1 }], \
                renewable = [{ name = \"w\", max_mw = 2, profile = \"wind\" }] }]\nprofiles.wind.forecast_error = 0.2\n\
                outlook.look_ahead_hours = 12\n";
    for (method, first_changed) in [("model", 1), ("model", 5), ("history", 5), ("perfect", 5)] {
        let positions = |change: f64| {
            let changed =
                |hour: usize| price(hour) * if hour / 24 + 1 >= first_changed { change } else { 1.0 };
            let sandbox = backtest(6, changed, more);
            sandbox.summary(&format!("run . --set outlook.method={method}"));
            let dispatch = sandbox.table("dispatch");
            let of_day = |day: usize| select(&dispatch, &format!("market=day_ahead,actor=v,day={day}"), "mw");
            [(1..=first_changed).flat_map(of_day).collect::<Vec<f64>>(), of_day(6)]
        };
        let ([until, last], [until_changed, last_changed]) = (positions(1.0), positions(-100.0));
        assert_eq!(until == until_changed, method != "perfect", "{method}");
        assert_ne!(last, last_changed, "{method}");
    }
}

#[test]
fn a_first_day_without_a_day_before_it_is_warned_of() {
    let sandbox = backtest(2, moving_peak, BATTERY);
    for (method, basis) in [("history", "on its own prices"), ("model", "on prices of 0")] {
        let warnings = sandbox.succeed(&format!("check . --set outlook.method={method}")).stderr;
        assert!(warnings.contains(&format!("plan day 1 {basis}")), "{warnings}");
    }
    assert_eq!(
        sandbox.succeed("check . --set outlook.method=perfect").stderr.matches("plan day 1").count(),
        0
    );
}

#[test]
fn the_model_draws_more_scenarios_than_there_are_past_days() {
    let price = |hour: usize| 40.0 + ((hour * hour * 37) % 53) as f64;
    let sandbox = backtest(6, price, &format!("{BATTERY}outlook.method = \"model\"\n"));
    let [few, many] = [1, 60].map(|scenarios| {
        sandbox.summary(&format!("run . --set outlook.scenarios={scenarios}"));
        ["mae", "coverage"].map(|column| select(&sandbox.table("forecasts"), "day=6", column)[0])
    });
    assert_near(few[0], many[0]);
    assert!(few[1] == 0.0 && many[1] > 0.5, "{few:?} {many:?}");
}

#[test]
fn settings_that_cannot_hold_are_refused() {
    let market = Sandbox::one_bus("unit,bus,max_mw,cost_linear\na,1,50,10\n", |_| 20.0, BATTERY);
    market.refuse("run . --set outlook.method=perfect", &["outlook.method", "\"perfect\"", "backtest"]);
    market.refuse("run . --set outlook.method=oracle", &["outlook.method", "model"]);
    market.refuse(
        "run . --set outlook={method='model',history_days=9}",
        &["outlook.history_days", "no effect"],
    );
    market.refuse("run . --set outlook.validation_scenarios=1", &["validation_scenarios", "at least 2"]);
}

#[test]
#[ignore = "needs the reference folder"]
fn the_model_captures_nine_tenths_of_a_batterys_profit_in_germany_in_2023() {
    let (sandbox, file) = (Sandbox::new(), shared().join("data/real/smard_prices_2023_de.csv"));
    let scenario = format!(
        "simulation = {{ start = 2023-01-01, days = 365 }}\nmarket.real_time.enabled = false\noutlook.method = 'model'\n\
         prices = {{ file = '{}', column = 'Deutschland/Luxemburg', timezone = 'Europe/Berlin' }}\n\
         [[vpp]]\nname = 'v'\n[[vpp.storage]]\nname = 's'\nmax_mwh = 2\ncharge_mw = 1\ndischarge_mw = 1\n\
         charge_efficiency = 0.95\ndischarge_efficiency = 0.95\n",
        file.display()
    );
    let summary = sandbox.write("scenario.toml", scenario).summary("run .");
    assert!(summary["capture"].as_f64().unwrap() >= 0.9, "{summary}");
    assert!(summary["profits"]["v"].as_f64().unwrap() >= 0.9 * 71_762.0, "{summary}");
}

#[test]
fn validation_draws_use_neither_the_days_prices_nor_its_weather() {
    let owner = |name: &str| {
        format!("{{ name = '{name}', renewable = [{{ name = '{name}1', max_mw = 5, profile = '{name}' }}] }}")
    };
    let more = format!(
        "vpp = [{}, {}]\ncoalitions = {{ formation = 'fixed', groups = [['a', 'b']] }}\n\
         profiles.a = {{ file = 'real.csv', forecast_file = 'forecast.csv' }}\n\
         profiles.b = {{ synthetic = 'wind', forecast_error = 0.3 }}\n\
         market.real_time = {{ sell_factor = 0.5, buy_factor = 1.5 }}\n",
        owner("a"),
        owner("b")
    );
    let [usual, changed] = [1.0, 0.5].map(|change| {
        let on_day_4 = |hour: usize| if hour < 72 { 1.0 } else { change };
        let noise = |hour: usize| ((hour * hour * 37) % 53) as f64 / 53.0;
        let sandbox = backtest(4, |hour| (30.0 + 20.0 * noise(hour + 9)) * on_day_4(hour), &more);
        sandbox.write("real.csv", hours("share", 96, |hour| noise(hour) * on_day_4(hour)));
        sandbox.write("forecast.csv", hours("share", 96, |_| 0.5)).summary("run .");
        ["validated_surplus", "realised_surplus"]
            .map(|column| select(&sandbox.table("coalitions"), "day=4", column)[0])
    });
    assert!(usual[0] == changed[0] && usual[0] != 0.0 && usual[1] != changed[1], "{usual:?} {changed:?}");
}
