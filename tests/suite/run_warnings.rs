//! The warnings of a run: each is given where it applies, and nowhere else.

use crate::sandbox::{Sandbox, hours};

const TWINS: &str = "unit,firm,max_mw,cost_linear\nx,X,60,15\ny,Y,60,15\n";
const PLAIN: &str = "market.real_time.enabled = false\nmarket.day_ahead.price_cap = 90\n";
const HIGH_REGRET: &str = "regret is above 5%";
/// Without regret, a run warns of what regret would have measured.
const UNMEASURED: &str = "monitor.regret = false\n";
/// The price is 0.2 for each MW that it supplies.
const FRINGE: &str = "unit,max_mw,cost_quadratic\nfringe,1000,0.1\n";

/// Those of a command, which must be the same on standard error, in the summary and in the report.
#[track_caller]
fn warnings(sandbox: &Sandbox, command: &str) -> Vec<String> {
    let printed = sandbox.succeed(&format!("{command} --out out --force")).stderr;
    let summary: serde_json::Value = serde_json::from_str(&sandbox.read("out/summary.json")).unwrap();
    let kept: Vec<String> = serde_json::from_value(summary["warnings"].clone()).unwrap();
    let report = sandbox.read("out/report.html");
    for warning in &kept {
        let is_printed = ["warning", "note"].map(|label| printed.contains(&format!("{label}: {warning}\n")));
        assert!(is_printed.contains(&true), "{warning} is not in {printed}");
        assert!(report.contains(&warning.replace('"', "&quot;")), "{warning} is not in the report");
    }
    kept
}

/// Expects one warning for each of `parts`, in their order.
#[track_caller]
pub fn assert_warns(sandbox: &Sandbox, command: &str, parts: &[&str]) {
    let found = warnings(sandbox, command);
    assert!(
        found.len() == parts.len() && found.iter().zip(parts).all(|(warning, part)| warning.contains(part)),
        "{command}: expected {parts:?}, found {found:#?}"
    );
}

#[test]
fn best_responses_warn_of_a_cycle_and_are_silent_at_rest() {
    let responds = format!("{PLAIN}bidding.strategy = \"best_response\"\n");
    // Both are needed, so both ask the cap, and then each undercuts the other by offering its cost.
    let sandbox = Sandbox::one_bus(TWINS, |_| 100.0, &responds);
    assert_warns(&sandbox, "run . --days 12", &[HIGH_REGRET, "X, Y cycle every 2 days"]);
    let sandbox = Sandbox::one_bus(TWINS, |_| 100.0, &format!("{UNMEASURED}{responds}"));
    assert_warns(&sandbox, "run . --days 12 --set demand.forecast_error=0.01", &["X, Y cycle every 2 days"]);
    assert_warns(&sandbox, "run . --days 2", &["still changing"]);
    assert_warns(&sandbox, "run . --days 12 --set firm.Y.bidding.strategy=true_cost", &[]);
    // Either can serve all the load, so neither leaves its cost.
    assert_warns(&Sandbox::one_bus(TWINS, |_| 40.0, &responds), "run . --days 3", &[]);
}

#[test]
fn a_cycle_is_told_from_offers_that_follow_a_pattern_in_demand() {
    let more = format!("{PLAIN}{UNMEASURED}demand.repeat = true\nbidding.strategy = \"best_response\"\n");
    let load = |hour: usize| if hour < 24 { 40.0 } else { 100.0 };
    // The firms ask the cap on one day of high demand, and their cost on the next.
    let sandbox = Sandbox::one_bus(TWINS, |_| 0.0, &more);
    sandbox.write("demand.csv", hours("bus1", 48, load));
    assert_warns(&sandbox, "run . --days 14", &["cycle every 4 days"]);

    let fringe = "firm = [{ name = \"F\", bidding.strategy = \"true_cost\" }]";
    // On islands of their own they never meet, and each asks the cap on just the days when it is needed.
    let sandbox = Sandbox::one_bus(
        TWINS,
        |_| 0.0,
        &format!("{more}network.buses = \"buses.csv\"\nnetwork.branches = \"branches.csv\"\n{fringe}"),
    );
    let units = "unit,firm,bus,max_mw,cost_linear\nx,X,1,60,15\ny,Y,2,60,15\nf,F,1,70,20\ng,F,2,70,20\n";
    let rows: String = (0..48).map(|hour| format!("{},{1},{1}\n", hour + 1, load(hour))).collect();
    sandbox.write("units.csv", units).write("buses.csv", "bus,load_mw\n1,1\n2,1\n");
    sandbox.write("branches.csv", "from_bus,to_bus,reactance_pu,in_service\n1,2,0.1,false\n");
    sandbox.write("demand.csv", format!("hour,bus1,bus2\n{rows}"));
    assert_warns(&sandbox, "run . --days 14", &["still changing"]);
}

#[test]
fn a_portfolio_brings_a_warning_only_if_it_moves_its_prices() {
    let with = |portfolio: &str| {
        let load = |hour: usize| if hour < 12 { 150.0 } else { 400.0 };
        Sandbox::one_bus(FRINGE, load, &format!("market.real_time.enabled = false\n{portfolio}"))
    };
    let generator = |mw: f64| {
        with(&format!("vpp = [{{ name = \"v\", dispatchable = [{{ name = \"g\", max_mw = {mw} }}] }}]"))
    };
    // 100 MW lower the price by 20 in all 24 hours.
    assert_warns(&generator(100.0), "run . --days 1", &["(v by 20.00 per MWh traded)"]);
    assert_warns(&generator(2.0), "run . --days 1", &[]);
    let battery = |mw: f64| {
        let cells = format!("name = \"c\", max_mwh = {}, charge_mw = {mw}, discharge_mw = {mw}", 12.0 * mw);
        with(&format!("vpp = [{{ name = \"v\", storage = [{{ {cells}, initial_mwh = 0 }}] }}]"))
    };
    assert_warns(&battery(80.0), "run .", &["price takers"]);
    assert_warns(&battery(80.0), "run . --set market.day_ahead.pricing=zonal", &["price takers"]);
    assert_warns(&battery(2.0), "run .", &[]);
    let several = |count: usize, assets: &str| {
        with(
            &(0..count)
                .map(|index| {
                    format!("[[vpp]]\nname = \"v{index}\"\n{}\n", assets.replace('#', &index.to_string()))
                })
                .collect::<String>(),
        )
    };
    // Five plants of 10 MW lower the mean price of 55 by 2 each. Twelve small batteries level it together.
    assert_warns(&several(5, "dispatchable = [{ name = \"g#\", max_mw = 10 }]"), "run . --days 1", &[]);
    let cells =
        "storage = [{ name = \"c#\", max_mwh = 96, initial_mwh = 0, charge_mw = 8, discharge_mw = 8 }]";
    assert_warns(&several(12, cells), "run . --days 1", &["and 7 more per MWh"]);
    // A fixed load raises the price, but has no other plan.
    let fixed =
        "aggregator = [{ name = \"v\", flexible_load = [{ name = \"f\", min_mw = 200, max_mw = 200 }] }]";
    assert_warns(&with(fixed), "run .", &[]);
}

#[test]
fn a_store_brings_a_warning_only_if_its_owners_strategy_cannot_bid_it() {
    let store =
        "storage = [{ name = \"lake\", firm = \"X\", max_mwh = 40, charge_mw = 10, discharge_mw = 10 }]\n";
    let sandbox = Sandbox::one_bus(TWINS, |_| 40.0, &format!("{PLAIN}{store}"));
    let markup = |key: &str| format!("run . --days 1 --set {key}.strategy=markup --set {key}.markup=0.2");
    assert_warns(&sandbox, "run . --days 1", &[]);
    assert_warns(&sandbox, &markup("firm.Y.bidding"), &[]);
    assert_warns(&sandbox, &markup("firm.X.bidding"), &["the ISO schedules lake of X at cost"]);
    assert_warns(&sandbox, &format!("{} --set storage.lake.firm=Z", markup("bidding")), &["lake of Z"]);
}

#[test]
fn a_learner_brings_a_warning_if_no_action_raises_what_it_sells() {
    let with = |units: &str, more: &str| {
        let units = format!("unit,firm,max_mw,cost_linear,capacity_offer\n{units}rival,R,100,45,3\n");
        let firm = format!("firm = [{{ name = \"L\", bidding = {{ strategy = \"random\"{more} }} }}]\n");
        Sandbox::one_bus(&units, |_| 50.0, &format!("{PLAIN}{UNMEASURED}{firm}"))
    };
    let powerless = ["energy market, the actions of L (sun) cannot raise"];
    for units in ["sun,L,70,0,1\n", "sun,L,70,-5,1\n", "sun,L,70,95,1\n", "sun,L,70,0,1\nidle,L,5,80,1\n"] {
        assert_warns(&with(units, ""), "run .", &powerless);
    }
    assert_warns(&with("sun,L,70,4,1\n", ""), "run .", &[]);
    assert_warns(&with("sun,L,30,0,1\ngas,L,40,4,1\n", ""), "run .", &[]);
    assert_warns(&with("sun,L,70,0,1\n", ", withhold = [0, 0.5]"), "run .", &[]);
    assert_warns(&with("sun,L,70,0,1\n", ", withhold = 0.1"), "run .", &powerless);
    let capacity = "run . --set market.capacity.period_days=1";
    assert_warns(&with("sun,L,70,4,0\n", ""), capacity, &["capacity market, the actions of L (sun)"]);
    assert_warns(&with("sun,L,70,0,1\n", ", markets = [\"capacity\"]"), capacity, &[]);
}

#[test]
fn learnt_prices_are_not_called_an_equilibrium_in_a_run_or_a_sweep() {
    let learning = "run . --set bidding.strategy=q_learning";
    assert_warns(&Sandbox::one_bus(TWINS, |_| 40.0, PLAIN), learning, &[HIGH_REGRET]);
    let sandbox = Sandbox::one_bus(TWINS, |_| 40.0, &format!("{PLAIN}{UNMEASURED}"));
    assert_warns(&sandbox, learning, &["not an equilibrium"]);
    let sweep = "sweep . --seeds 2 --vary bidding.strategy=random,roth_erev";
    assert_warns(
        &sandbox,
        sweep,
        &["in 2 of 4 runs, first in bidding.strategy=roth_erev, seed 1: the offers of X, Y"],
    );
    let warned =
        sandbox.table("runs").iter().map(|row| row.text("warnings").contains("regret")).collect::<Vec<_>>();
    assert_eq!(warned, [false, false, true, true]);
}

#[test]
fn a_limit_is_a_warning_where_the_output_seems_to_have_settled_or_to_clear_a_firm() {
    let sandbox = Sandbox::one_bus(TWINS, |_| 40.0, &format!("{PLAIN}{UNMEASURED}demand.repeat = true"));
    let printed = |command: &str| sandbox.succeed(&format!("{command} --out out --force")).stderr;
    let learning = "run . --set bidding.strategy=roth_erev --days";
    assert!(printed(&format!("{learning} 2")).contains("note: the offers of X, Y are still being learnt"));
    assert!(printed(&format!("{learning} 300")).contains("warning: the offers of X, Y are learnt"));

    let study = "study market-power . --set demand.forecast_error=0.01";
    assert!(printed(study).contains("warning: this study leaves out"));
    // At 100 MW both firms are needed, and both gain.
    sandbox.write("demand.csv", hours("bus1", 24, |_| 100.0));
    assert!(printed(study).contains("note: this study leaves out"));
}

#[test]
fn results_of_an_earlier_version_are_marked_when_they_are_opened_again() {
    let sandbox = Sandbox::one_bus(TWINS, |_| 40.0, PLAIN);
    let mut summary = sandbox.summary("run .");
    summary.as_object_mut().unwrap().remove("warnings");
    sandbox.write("out/summary.json", summary.to_string());
    assert!(sandbox.succeed("run . --out out --resume").stderr.contains("means of daily figures"));
    assert!(sandbox.read("out/report.html").contains("means of daily figures"));
}
