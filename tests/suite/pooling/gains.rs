//! The twin run apart, and the three values of a group.

use gridbazaar::{Scenario, Simulation};

use crate::portfolios::opposite_winds;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};

/// Two wind farms with forecasts that err independently, and a small plant that nobody needs, on a sloping supply curve.
pub fn farms(more: &str) -> Sandbox {
    let scenario = format!(
        r#"
profiles = {{ coast = {{ synthetic = "wind", forecast_error = 0.3 }}, hills = {{ synthetic = "wind", forecast_error = 0.3 }} }}
market.real_time = {{ sell_factor = 0.6, buy_factor = 1.4 }}
outlook = {{ scenarios = 3, validation_scenarios = 8 }}
vpp = [
  {{ name = "coast", renewable = [{{ name = "a", max_mw = 20, profile = "coast" }}] }},
  {{ name = "hills", renewable = [{{ name = "b", max_mw = 20, profile = "hills" }}] }},
  {{ name = "idle", dispatchable = [{{ name = "c", max_mw = 1, cost_linear = 900 }}] }},
]
{more}"#
    );
    Sandbox::one_bus("unit,max_mw,cost_linear,cost_quadratic\ng,300,20,0.1\n", |_| 150.0, &scenario)
}

#[test]
fn profit_apart_is_the_profit_in_a_separate_run_without_coalitions() {
    let sandbox = farms("coalitions = { formation = \"merge_split\", review_days = 3, cost_per_member = 5 }");
    sandbox.summary("run . --days 7 --set coalitions.formation=none");
    let apart = sandbox.table("profits");
    assert!(sandbox.table("gains").is_empty());
    let [gain, saved, transferred] =
        numbers(&sandbox.summary("run . --days 7"), ["gain", "gain_saved", "gain_transferred"]);
    let (gains, profits) = (sandbox.table("gains"), sandbox.table("profits"));
    // The farms join on day 4 and have rows for the whole run. The idle plant never joins, and has none.
    assert_eq!((gains.len(), select(&sandbox.table("formation"), "", "day")), (14, vec![4.0]));
    for member in ["coast", "hills"] {
        let (own, actor) = (format!("member={member}"), format!("actor={member}"));
        assert_eq!(select(&gains, &own, "profit_apart"), select(&apart, &actor, "profit"));
        assert_eq!(select(&gains, &own, "profit"), select(&profits, &actor, "profit"));
    }
    assert_near(gain, total(&gains, "", "profit") - total(&gains, "", "profit_apart"));
    assert!(transferred != 0.0 && (saved + transferred - gain).abs() < 1e-6);
    let report = sandbox.read("out/report.html");
    for words in ["than in a twin run", "Promise against result", "Who was with whom", "s gain", "solver"] {
        assert!(report.contains(words), "{words}");
    }
    assert!(sandbox.summary("run . --days 4 --set coalitions.twin=false")["gain"].is_null());
}

#[test]
fn on_fixed_prices_the_gain_is_the_realised_surplus() {
    // The price is 50 whatever the farms bid.
    let summary = opposite_winds().summary("run . --set coalitions.cost_per_member=7");
    let [gain, realised, transferred] = numbers(&summary, ["gain", "realised_surplus", "gain_transferred"]);
    assert_all_near(&[gain, realised, transferred], &[2.0 * (4800.0 - 14.0), 2.0 * (4800.0 - 14.0), 0.0]);
}

#[test]
fn a_saved_or_forked_run_keeps_its_twin_its_agreements_and_its_memory() {
    for basis in ["validated", "realised"] {
        let sandbox = farms(&format!(
            "coalitions = {{ formation = \"merge_split\", review_days = 2, max_size = 2, decide_on = \"{basis}\" }}"
        ));
        let scenario = Scenario::loader(sandbox.path(".")).set("simulation.days", 7).load().unwrap();
        let mut whole = Simulation::new(&scenario).unwrap();
        (0..4).for_each(|_| assert!(whole.step().unwrap().is_some()));
        whole.save(sandbox.path("saved.bin")).unwrap();
        let mut others =
            [whole.fork().unwrap(), Simulation::load(&scenario, sandbox.path("saved.bin")).unwrap()];
        while let Some(day) = whole.step().unwrap() {
            others.iter_mut().for_each(|other| assert!(other.step().unwrap() == Some(day), "{basis}"));
        }
        assert!(whole.summary().gain.is_some_and(|gain| gain != 0.0), "{basis}");
        others.iter().for_each(|other| assert_eq!(other.summary(), whole.summary()));
    }
}

#[test]
fn validation_goes_by_the_public_forecast_and_not_by_the_scenarios_that_were_planned_on() {
    // The plans give the west a chance of 0.4, but its wind is forecast without error, and pooling then saves 4800.
    let sandbox = opposite_winds();
    let summary = sandbox.summary("run . --days 1 --set coalitions.cost_per_member=10");
    let figures = numbers(&summary, ["surplus", "validated_surplus", "validated_error", "risk_relief"]);
    assert_all_near(&figures, &[1900.0, 4780.0, 0.0, 0.0]);

    assert!(
        sandbox.summary("run . --days 1 --set outlook.validation_scenarios=0")["validated_surplus"].is_null()
    );
    let row = &sandbox.table("coalitions")[0];
    assert_eq!(
        ["validated_surplus", "validated_error", "risk_relief"].map(|column| row.text(column)),
        [""; 3]
    );
}

#[test]
fn over_many_days_the_validated_surplus_averages_to_the_realised_one() {
    let sandbox = farms(
        "coalitions = { formation = \"fixed\", groups = [[\"coast\", \"hills\"]], twin = false }\nrisk = { alpha = 0.7, beta = 0.5 }",
    );
    let summary = sandbox.summary("run . --days 100");
    let [validated, error, realised, realised_error] =
        numbers(&summary, ["validated_surplus", "validated_error", "realised_surplus", "realised_error"]);
    assert!(
        realised > 3.0 * realised_error && (validated - realised).abs() < 2.0 * error.hypot(realised_error),
        "{summary}"
    );
}

#[test]
fn netting_is_validated_at_nothing_where_deviations_settle_at_one_price() {
    // Plans assume a spread between surplus and deficit, but the real-time price is 50 for both.
    let sandbox = opposite_winds();
    let scenario = sandbox
        .read("scenario.toml")
        .replace("market.real_time = { sell_factor = 0.8, buy_factor = 1.2 }", "");
    let summary = sandbox.write("scenario.toml", scenario).summary("run . --days 1");
    assert_all_near(
        &numbers(&summary, ["surplus", "validated_surplus", "realised_surplus"]),
        &[1920.0, 0.0, 0.0],
    );
}

#[test]
fn a_promise_that_is_not_kept_is_warned_of() {
    // The east has the wind every day, so the 1920 a day that plans promise never comes.
    let sandbox = opposite_winds();
    sandbox.write("calm.csv", hours("share", 24, |_| 1.0)).write("windy.csv", hours("share", 24, |_| 0.0));
    let warnings = sandbox.summary("run . --days 6")["warnings"].to_string();
    assert!(
        warnings.contains("planned on a surplus of 11520 and realised 0")
            && !warnings.contains("validated surplus is"),
        "{warnings}"
    );
    let warnings =
        sandbox.summary("run . --days 6 --set coalitions.decide_on=validated")["warnings"].to_string();
    assert!(!warnings.contains("planned on"), "{warnings}");
}
