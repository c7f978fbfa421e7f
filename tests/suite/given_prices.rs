//! `[prices]` in place of a market, by hand and on a year of public data.

use crate::conformance::shared;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};
use crate::strategies::profit;

const PLANT: &str =
    "vpp = [{ name = \"v\", bus = 7, dispatchable = [{ name = \"g\", max_mw = 2, cost_linear = 30 }] }]\n";

fn backtest(price: impl Fn(usize) -> f64, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("prices.csv", hours("price", 72, price))
        .write("scenario.toml", format!("simulation.days = 3\nprices.file = \"prices.csv\"\n{more}"));
    sandbox
}

#[test]
fn a_portfolio_trades_at_the_given_prices_and_plans_on_the_past() {
    // The dear half of the day turns cheap on day 3, which it cannot know.
    let price = |hour: usize| {
        if hour % 24 < 12 {
            -700.0
        } else if hour < 48 {
            50.0
        } else {
            20.0
        }
    };
    let sandbox = backtest(price, &format!("{PLANT}market.real_time.enabled = false\n"));
    let summary = sandbox.summary("run .");
    assert_eq!(select(&sandbox.table("prices"), "bus=7", "lmp"), (0..72).map(price).collect::<Vec<_>>());
    assert_all_near(&select(&sandbox.table("profits"), "actor=v", "profit"), &[480.0, 480.0, -240.0]);
    assert_near(total(&sandbox.table("dispatch"), "", "mw"), 0.0);
    assert_near(total(&sandbox.table("profits"), "actor=iso", "profit"), 0.0);
    assert_eq!(
        (summary["profits"].as_object().unwrap().len(), numbers(&summary, ["demand_mwh"])[0]),
        (1, 0.0)
    );
}

#[test]
fn a_deviation_settles_at_the_real_time_series_or_at_dual_prices() {
    let wind = "vpp = [{ name = \"v\", renewable = [{ name = \"w\", max_mw = 10, profile = \"wind\" }] }]\nprofiles.wind = { file = \"real.csv\", forecast_file = \"forecast.csv\" }\n";
    let sandbox = backtest(|_| 50.0, wind);
    sandbox
        .write("real.csv", hours("share", 24, |_| 0.4))
        .write("forecast.csv", hours("share", 24, |_| 0.5))
        .write("later.csv", hours("price", 24, |_| 80.0));
    let earned =
        |options: &str| profit(&sandbox.summary(&format!("run . --days 1 --set {options}")), "v") / 24.0;
    assert_near(earned("prices.real_time.file=later.csv"), 250.0 - 80.0);
    assert_near(earned("market.real_time={sell_factor=0.8,buy_factor=1.2}"), 250.0 - 60.0);
    assert!(sandbox.succeed("check .").stderr.contains("cost nothing"));
}

#[test]
fn a_store_buys_low_and_sells_high_without_moving_the_price() {
    let store = "storage = [{ name = \"s\", max_mwh = 4e6, initial_mwh = 0, charge_mw = 2e6, discharge_mw = 2e6 }]\nmarket.day_ahead.look_ahead_hours = 0\n";
    let summary = backtest(|hour| (hour % 24) as f64, store).summary("run . --days 1");
    assert_all_near(
        &[profit(&summary, "s"), numbers(&summary, ["mean_price"])[0]],
        &[2e6 * (23.0 + 22.0 - 1.0), 11.5],
    );
}

#[test]
fn what_needs_a_market_that_clears_is_refused() {
    let sandbox = backtest(|_| 50.0, PLANT);
    sandbox
        .write("units.csv", "unit,bus,max_mw,cost_linear\na,1,1,1\n")
        .refuse("run . --set network.units=units.csv", &["prices", "[network]"]);
    sandbox.refuse("run . --set market.day_ahead.reserve=5", &["a reserve"]);
    sandbox.refuse("run . --set market.day_ahead.price_cap=40", &["prices.csv:2:", "40"]);
    sandbox.refuse("study market-power .", &["[prices]"]);
}

#[test]
#[ignore = "needs the reference folder"]
fn the_papers_vpp_and_aggregator_run_2023_on_german_prices_and_weather() {
    let (sandbox, data) = (Sandbox::new(), shared().join("data/real").display().to_string());
    let case = std::fs::read_to_string(shared().join("cases/vpp-coalition/scenario.toml"))
        .unwrap()
        .replace("[outlook]\nfile = \"outlook.csv\"\n", "");
    let year = format!(
        "simulation = {{ start = 2023-01-01, days = 365 }}\ncoalitions = {{ formation = \"fixed\", groups = [[\"vpp\", \"aggregator\"]] }}\noutput.tables = [\"prices\", \"coalitions\"]\n\
         prices = {{ file = \"{data}/smard_prices_2023_de.csv\", column = \"Deutschland/Luxemburg\", timezone = \"Europe/Berlin\" }}\n\
         weather.temperature = {{ file = \"{data}/dwd_temperature_00044.txt\", column = \"TT_TU\", timezone = \"UTC\" }}\n"
    );
    sandbox.write("scenario.toml", case).write("year.toml", year).refuse(
        "run . --config year.toml",
        &["dwd_temperature_00044.txt:", "a gap at 2023-", "weather.temperature.gaps"],
    );
    let summary = sandbox.summary("run . --config year.toml --set weather.temperature.gaps=interpolate");
    let prices = select(&sandbox.table("prices"), "", "lmp");
    assert_eq!((prices.len(), prices.iter().filter(|&&price| price < 0.0).count()), (8760, 301));
    let [mean, least] = numbers(&summary, ["mean_price", "min_price"]);
    assert!((mean - 95.175).abs() < 5e-4 && least == -500.0, "{summary}");
    assert_eq!(
        select(&sandbox.table("coalitions"), "", "surplus")
            .iter()
            .filter(|&&surplus| surplus > -1e-6)
            .count(),
        365
    );
}
