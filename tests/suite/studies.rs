//! `study schedule`, `study coalition` and `study game`, by hand.

use crate::portfolios::opposite_winds;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, select};

fn figures<const N: usize>(summary: &serde_json::Value, keys: [&str; N]) -> [f64; N] {
    keys.map(|key| summary[key].as_f64().unwrap())
}

#[test]
fn a_schedule_gives_its_objective_bound_mean_and_cvar() {
    // East sells 10 MW: 500 an hour with wind, and -100 without.
    let sandbox = opposite_winds();
    let summary = sandbox.summary("study schedule . --members e");
    assert_all_near(
        &figures(&summary, ["objective", "upper_bound", "expected_profit", "cvar"]),
        &[260.0, 260.0, 260.0, -100.0].map(|hourly| 24.0 * hourly),
    );
    assert_all_near(&select(&sandbox.table("bids"), "", "mw"), &[10.0; 24]);
    sandbox.refuse("study schedule . --members e,x", &["\"x\"", "no such player"]);
}

#[test]
fn the_coalition_study_gives_values_shares_a_frontier_and_four_cases() {
    let sandbox = opposite_winds();
    let summary = sandbox.summary("study coalition .");
    assert_all_near(
        &figures(&summary, ["surplus", "surplus_lower", "surplus_upper", "least_core_epsilon"]),
        &[1920.0, 1920.0, 1920.0, -960.0],
    );
    assert_all_near(&select(&sandbox.table("values"), "", "value"), &[6240.0, 3840.0, 12_000.0]);
    assert_all_near(&select(&sandbox.table("allocations"), "", "nucleolus"), &[7200.0, 4800.0]);
    // A wary east sells nothing ahead, for 400 an hour with wind and 0 without.
    let frontier = sandbox.table("frontier");
    let point = |beta: &str| {
        ["expected_profit", "cvar"]
            .map(|column| select(&frontier, &format!("coalition=e,beta={beta}"), column)[0] / 24.0)
    };
    assert_all_near(&[point("0"), point("1")].concat(), &[260.0, -100.0, 240.0, 0.0]);
    // With real time off neither can promise anything alone.
    assert_all_near(
        &select(&sandbox.table("cases"), "", "surplus"),
        &[12_000.0, 12_000.0, 1920.0, 12_000.0 - 0.15 * 9600.0],
    );
}

#[test]
fn partners_at_different_buses_pool_only_their_risk() {
    let sandbox = opposite_winds();
    sandbox
        .write("scenario.toml", sandbox.read("scenario.toml").replace("network.units = \"units.csv\"", ""));
    let surplus = |beta: f64| {
        sandbox.summary(&format!("study coalition . --set vpp.w.bus=2 --set risk.beta={beta}"))["surplus"]
            .as_f64()
            .unwrap()
    };
    // Alone, each one's worst case is 0. Together, one of them always sells a surplus for 400.
    assert_all_near(&[surplus(0.0), surplus(1.0)], &[0.0, 24.0 * 400.0]);
}

#[test]
fn a_curve_sells_only_at_prices_that_pay_and_clears_along_its_slope() {
    let more = "outlook.file = \"outlook.csv\"\n[[vpp]]\nname = \"v\"\noffer = \"curve\"\ndispatchable = [{ name = \"g\", max_mw = 8, cost_linear = 40 }]";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\na,200,50\n", |_| 100.0, more);
    sandbox.write(
        "outlook.csv",
        (1..=24).fold("scenario,probability,hour,price\n".to_owned(), |text, hour| {
            text + &format!("low,0.5,{hour},20\nhigh,0.5,{hour},60\n")
        }),
    );
    let objective = |offer: &str| {
        sandbox.summary(&format!("study schedule . --set vpp.v.offer={offer}"))["objective"].as_f64().unwrap()
    };
    // A fixed sale of 8 MW is bought back at 24 when the price is 20.
    assert_all_near(
        &[objective("quantity"), objective("curve")],
        &[24.0 * 8.0 * (20.0 - 4.0) / 2.0, 24.0 * 8.0 * 20.0 / 2.0],
    );
    sandbox.summary("run . --days 1");
    assert_all_near(&select(&sandbox.table("dispatch"), "market=day_ahead,actor=v", "mw"), &[6.0; 24]);
    sandbox.refuse("run . --set market.real_time.enabled=false", &["vpp.v.offer", "needs real time"]);
}

#[test]
fn a_file_of_many_scenarios_is_used_whole_or_reduced() {
    let sandbox = Sandbox::one_bus(
        "unit,max_mw,cost_linear\na,1,1\n",
        |_| 1.0,
        "outlook.file = \"many.csv\"\nvpp = [{ name = \"v\", renewable = [{ name = \"r\", max_mw = 1, profile = \"wind\" }] }]",
    );
    let rows: String = (0..50)
        .flat_map(|index| (1..=24).map(move |hour| format!("s{index},0.02,{hour},{index},1\n")))
        .collect();
    sandbox.write("many.csv", format!("scenario,probability,hour,price,wind\n{rows}"));
    assert_all_near(
        &figures(&sandbox.summary("study schedule ."), ["scenarios", "objective"]),
        &[50.0, 24.0 * 24.5],
    );
    assert_eq!(sandbox.summary("study schedule . --set outlook.scenarios=4")["scenarios"], 4);
}

#[test]
fn without_a_file_a_study_takes_its_outlook_from_a_run() {
    let sandbox = Sandbox::one_bus(
        "unit,max_mw,cost_linear\na,200,50\n",
        |_| 100.0,
        "vpp = [{ name = \"v\", dispatchable = [{ name = \"g\", max_mw = 2, cost_linear = 40 }] }]",
    );
    assert_near(sandbox.summary("study schedule .")["objective"].as_f64().unwrap(), 24.0 * 20.0);
}

#[test]
fn a_game_names_the_group_that_would_leave() {
    let sandbox = Sandbox::new();
    let game = "coalition,value\nL,0\nR,0\nS,0\nR + L,6\nL+S,6\nR+S,0\nL+R+S,6\n";
    let summary = sandbox.write("game.csv", game).summary("study game game.csv");
    assert_all_near(&select(&sandbox.table("allocations"), "", "shapley"), &[4.0, 1.0, 1.0]);
    assert_eq!(
        (&summary["core_empty"], &summary["rules"]["shapley"]["would_leave"]),
        (&false.into(), &"L+R".into())
    );

    for (old, new, message) in [
        ("L+S,6\n", "", "no value for L+S"),
        ("R+S,0", "S+L,0", "game.csv:7:"),
        ("R+S,0", "R+,0", "game.csv:7:"),
        ("R+S,0", "R+S,x", "expected a number"),
    ] {
        sandbox.write("game.csv", game.replacen(old, new, 1)).refuse("study game game.csv", &[message]);
    }
    let crowd = (0..17).fold("coalition,value\n".to_owned(), |text, player| text + &format!("p{player},1\n"));
    sandbox.write("game.csv", crowd).refuse("study game game.csv", &["game.csv:18:", "at most 16"]);
}
