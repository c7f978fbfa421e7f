//! `study capacity` by hand.

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select};

/// Their unforced capacities are 90, 50, 40 and 10 MW.
pub const UNITS: &str = "unit,firm,max_mw,cost_linear,forced_outage_rate,capacity_offer
a,A,100,10,0.1,20
b,A,50,20,0,30
c,C,40,30,0,50
d,D,10,40,0,60
";
/// An incentive `pay` of at least 4 buys 10·(pay − 4)/(100·1) MW.
const RETAILER: &str = "[[retailer]]\nname = 'r'\nretail_capacity_price = 100\nconsumer = [{ name = 'k', demand_mw = 10, dr = { max_mw = 9, cost = 4, elasticity = 1 } }]\n";

fn one_node(peak_mw: f64, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("units.csv", UNITS).write(
        "scenario.toml",
        format!("network.units = 'units.csv'\ndemand.levels = [{{ days = 365, mw = {peak_mw} }}]\n{more}"),
    );
    sandbox
}

fn awards(sandbox: &Sandbox) -> (Vec<f64>, Vec<String>) {
    let rows = sandbox.table("awards");
    (select(&rows, "", "awarded_mw"), rows.iter().map(|row| row.text("reason").to_owned()).collect())
}

fn decision(summary: &Value) -> [f64; 4] {
    numbers(&summary["retailers"][0], ["objective", "ucap_mw", "incentive_dr", "offer_price"])
}

#[track_caller]
fn assert_close(found: [f64; 4], expected: [f64; 4]) {
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-3),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn the_last_accepted_offer_sets_the_price_and_a_unit_with_any_award_counts_whole() {
    let sandbox = one_node(100.0, "market.capacity.reserve_margin = 0.1");
    let summary = sandbox.summary("study capacity .");
    assert_all_near(
        &numbers(&summary, ["price", "cleared_mw", "lole_days", "eens_mwh"]),
        &[30.0, 110.0, 36.5, 36.5 * 24.0 * 50.0],
    );
    assert_eq!(
        awards(&sandbox),
        (vec![90.0, 20.0, 0.0, 0.0], ["merit", "merit", "", ""].map(String::from).into())
    );
}

#[test]
fn equal_offers_share_pro_rata() {
    let sandbox = one_node(135.0, "");
    sandbox.write("units.csv", UNITS.replace("0,50\n", "0,30\n")).summary("study capacity .");
    assert_all_near(&awards(&sandbox).0, &[90.0, 25.0, 20.0, 0.0]);
}

#[test]
fn a_sloped_demand_buys_as_far_as_it_is_worth_the_offer() {
    // The curve falls from 100 at 100 MW to 0 at 200, so it takes 150 MW at 50.
    for curve in [
        "{ mw = 100, price = 100 }, { mw = 200, price = 0 }",
        "{ share = 0.8, price = 100 }, { share = 1.6, price = 0 }",
    ] {
        let summary =
            one_node(125.0, &format!("market.capacity.demand_curve = [{curve}]")).summary("study capacity .");
        assert_all_near(&numbers(&summary, ["price", "cleared_mw"]), &[50.0, 150.0]);
    }
}

#[test]
fn too_few_offers_and_a_missed_target_are_results_that_say_so() {
    let sandbox = one_node(200.0, "reliability.lole_target_days = 1");
    let text = sandbox.succeed("study capacity .").stdout;
    assert!(text.contains("10.00 MW short") && text.contains("the target is missed"), "{text}");
    let summary = sandbox.summary("study capacity .");
    assert_eq!(
        (numbers(&summary, ["price", "cleared_mw", "shortfall_mw"]), &summary["target_met"]),
        ([60.0, 190.0, 10.0], &false.into())
    );
}

#[test]
fn the_reliability_step_buys_the_most_for_the_money_and_pays_as_offered() {
    // With a out, b alone covers neither level. For 600 a day d saves the lower one's 200 days, and c no more for 2000.
    let sandbox = one_node(0.0, "");
    let study = |target: f64| {
        sandbox.summary(&format!("study capacity . --set reliability.lole_target_days={target} --set demand.levels=[{{days=165,mw=100}},{{days=200,mw=58}}]"))
    };
    assert_all_near(
        &numbers(&study(20.0), ["price", "cleared_mw", "lole_days", "daily_payment"]),
        &[30.0, 110.0, 16.5, 3000.0 + 600.0],
    );
    assert_eq!(awards(&sandbox).1, ["merit", "merit", "", "reliability"]);
    assert_all_near(&numbers(&study(10.0), ["cleared_mw", "lole_days"]), &[150.0, 0.0]);
}

#[test]
fn the_reliability_step_goes_on_where_only_two_offers_together_help() {
    // With a out, b and c cover 90 of the 95 MW, and d the rest.
    let sandbox = one_node(95.0, "reliability.lole_target_days = 1");
    assert_all_near(
        &numbers(&sandbox.summary("study capacity ."), ["cleared_mw", "lole_days"]),
        &[145.0, 0.0],
    );
}

#[test]
fn a_tighter_target_never_buys_less() {
    let sandbox = Sandbox::new();
    for network in [false, true] {
        let bought = [200.0, 30.0, 9.0, 3.0, 1.0, 0.1].map(|target| {
            let settings = "--set market.capacity.reserve_margin=0 --set retailer=[] --set simulation.days=7 --set reliability.max_samples=2000";
            let summary = sandbox.summary(&format!("study capacity rts24 {settings} --set reliability.network={network} --set reliability.lole_target_days={target}"));
            assert_eq!(summary["target_met"], summary["lole_days"].as_f64().unwrap() <= target);
            summary["cleared_mw"].as_f64().unwrap()
        });
        assert!(bought.is_sorted() && bought[5] > bought[0] + 300.0, "{bought:?}");
    }
}

#[test]
fn the_storm_step_buys_what_pays_for_itself_where_it_is_needed() {
    let sandbox = one_node(
        30.0,
        "network.buses = 'buses.csv'\nnetwork.branches = 'branches.csv'\nreliability.storm = [{ name = 's', probability = 0.1, branches = [1] }]",
    );
    sandbox
        .write("buses.csv", "bus,load_mw\n1,2\n2,1\n")
        .write("branches.csv", "from_bus,to_bus,reactance_pu\n1,2,0.1\n");
    sandbox.write("units.csv", "unit,bus,max_mw,capacity_offer\na,1,40,20\nb,1,10,30\nc,2,10,48\n");
    // Cut off, bus 2 loses 10 MW for a tenth of the time: 24 MWh a day, which c saves for 480.
    for (value, reasons, cost) in
        [(19.0, ["merit", "", ""], 600.0 + 24.0 * 19.0), (21.0, ["merit", "", "resilience"], 600.0 + 480.0)]
    {
        let summary =
            sandbox.summary(&format!("study capacity . --set reliability.value_of_lost_load={value}"));
        assert_eq!(awards(&sandbox).1, reasons);
        assert_near(summary["expected_yearly_cost"].as_f64().unwrap(), 365.0 * cost);
    }
}

#[test]
fn a_retailer_pays_half_its_margin_and_asks_a_tick_below_the_marginal_unit() {
    // (30 − pay)·(pay − 4)/10 peaks at 17.
    let summary = one_node(120.0, RETAILER).summary("study capacity .");
    assert_close(decision(&summary), [16.9, 1.3, 17.0, 29.99]);
    assert_all_near(&numbers(&summary, ["price", "cleared_mw"]), &[30.0, 120.0]);
}

#[test]
fn a_retailer_sets_the_price_when_it_fills_the_gap_below_a_dearer_unit() {
    // With a penalty to fear, its consumer gives all its 2 MW at 4. After b 1.5 MW are left, at a tick below c's 50.
    let lumpy = RETAILER.replace("max_mw = 9", "max_mw = 2") + "uncertainty.penalty = 100";
    let summary =
        one_node(141.5, &format!("market.capacity.price_tick = 0.5\n{lumpy}")).summary("study capacity .");
    assert_close(decision(&summary), [1.5 * 49.5 - 8.0, 2.0, 4.0, 49.5]);
    assert_all_near(
        &[&summary, &summary["without_retailers"]].map(|cleared| numbers(cleared, ["price"])[0]),
        &[49.5, 50.0],
    );
}

#[test]
fn a_retailer_that_can_stop_just_short_of_the_gap_keeps_the_dearer_units_price() {
    // One MW is left after b, and costs an incentive of 14.
    let summary = one_node(141.0, RETAILER).summary("study capacity .");
    assert_close(decision(&summary), [36.0, 1.0, 14.0, 49.99]);
    assert_eq!(summary["price"], 50.0);
}

#[test]
fn a_retailer_that_is_needed_asks_the_price_cap() {
    let summary =
        one_node(250.0, &format!("market.capacity.price_cap = 80\n{RETAILER}")).summary("study capacity .");
    assert_close(decision(&summary), [144.4, 3.8, 42.0, 80.0]);
    assert_eq!(summary["retailers"][0]["at_price_cap"], true);
}

#[test]
fn risk_and_unpaid_penalties_lower_what_a_retailer_buys() {
    // In the worse half, half of the response fails at a penalty of 12, which also draws 12 more of it:
    // (24 − pay)·(pay + 8)/10 peaks at 8. On average it is (27 − pay)·(pay + 8)/10.
    let more = "penalty_pass_through = 0\nuncertainty = { penalty = 12, dr_shortfall = { values = [0, 0.5], probabilities = [0.5, 0.5] } }\nrisk = { alpha = 0.5, beta = 1 }";
    let sandbox = one_node(120.0, &format!("{RETAILER}{more}"));
    assert_close(decision(&sandbox.summary("study capacity .")), [25.6, 1.6, 8.0, 29.99]);
    let rows = sandbox.table("retailers");
    assert_near(select(&rows, "case=beta_0", "objective")[0], 1.75 * 17.5);
    let cvars =
        ["0", "0.25", "0.5", "0.75", "1"].map(|beta| select(&rows, &format!("case=beta_{beta}"), "cvar")[0]);
    assert!(cvars.is_sorted() && cvars[0] < cvars[4], "{cvars:?}");
}

#[test]
fn retailers_answer_each_other_until_neither_would_change() {
    let rival = RETAILER.replace("'r'", "'s'").replace("'k'", "'l'");
    let summary = one_node(120.0, &format!("{RETAILER}{rival}")).summary("study capacity .");
    assert!(
        summary["settled"] == true
            && summary["retailers"][1]["ucap_mw"] == summary["retailers"][0]["ucap_mw"]
    );
    // With 3 MW left after b, the first takes 2.3 and leaves the price at 50 or a tick below. The second fits in beside it.
    let summary = one_node(143.0, &format!("{RETAILER}{rival}")).summary("study capacity .");
    let sold = [0, 1].map(|index| summary["retailers"][index]["awarded_mw"].as_f64().unwrap());
    assert!(
        sold[0] > 0.5
            && sold[1] > 0.5
            && (sold[0] + sold[1] - 3.0).abs() < 1e-3
            && summary["price"].as_f64().unwrap() > 49.0,
        "{summary}"
    );
}

#[test]
fn the_built_in_case_gives_the_papers_price_and_quantity_and_each_outage_rate_costs_capacity() {
    let sandbox = Sandbox::new();
    let summary = sandbox.summary("study capacity ieee30 --set reliability.max_samples=20000");
    assert_all_near(
        &[
            numbers(&summary, ["price", "cleared_mw", "best_bus"]),
            numbers(&summary["retailers"][0], ["offer_price", "generation_mw", "incentive_dr"]),
        ]
        .concat(),
        &[142.0, 310.23, 7.0, 141.99, 4.0, 40.15],
    );
    let ucap = |case: &str| select(&sandbox.table("retailers"), &format!("case={case}"), "ucap_mw")[0];
    assert!(
        ["temperature", "equipment", "overlap", "inattention"]
            .iter()
            .all(|rate| ucap(&format!("without_{rate}_for")) > ucap("scenario"))
    );
    assert!(ucap("warmer_by_5") < ucap("warmer_by_1") && ucap("warmer_by_1") < ucap("scenario"));
}

#[test]
fn bad_input_is_refused_by_name() {
    let values = format!("{{values=[{}],probabilities=[{}]}}", ["0.5"; 20].join(","), ["0.05"; 20].join(","));
    let tree = ["behaviour", "penalty", "dr_shortfall", "ee_shortfall"]
        .map(|factor| format!("retailer.retailer.uncertainty.{factor}={values}"))
        .join(" --set ");
    for (setting, parts) in [
        (
            "retailer.retailer.uncertainty.penalty.probabilities=[0.2,0.3,0.4]",
            ["uncertainty.penalty.probabilities", "sum to 0.9"],
        ),
        ("retailer.retailer.inattention_rate=1.2", ["inattention_rate is 1.2", "from 0 to 1"]),
        ("network.branch_outage_rate=-0.1", ["branch_outage_rate is -0.1", "from 0 to 1"]),
        (
            "reliability.storm.bus-7-alone.branches=[8,42]",
            ["storm.bus-7-alone.branches[2] is 42", "41 branches"],
        ),
        ("reliability.storm.second={probability=0.96,branches=[1]}", ["reliability.storm", "sum to 1.01"]),
        (&tree, ["retailer.retailer.uncertainty", "1440000 scenarios; expected at most 50000"]),
        (
            "market.capacity.demand_curve=[{mw=9,price=5},{mw=10,price=6}]",
            ["demand_curve[2].price is 6", "from 0 to 5"],
        ),
        (
            "market.capacity.demand_curve=[{mw=9,price=5},{share=1,price=4}]",
            ["demand_curve[2]", "either mw or share"],
        ),
        ("demand.levels=[{days=400,mw=1}]", ["demand.levels", "400 days"]),
    ] {
        Sandbox::new().refuse(&format!("study capacity ieee30 --set {setting}"), &parts);
    }
    Sandbox::new().refuse("study adequacy ieee30 --elcc retailor", &["did you mean \"retailer\""]);
}
