//! A merger's equilibrium prices and its remedy, on markets whose answers are known.

use serde_json::{Value, json};

use super::four_firms;
use crate::sandbox::{Sandbox, assert_near, numbers, select};

#[track_caller]
fn assert_within(found: f64, expected: f64, share: f64) {
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} is not within {share} of {expected}"
    );
}

fn prices(merger: &Value) -> [f64; 2] {
    ["before", "after"].map(|case| numbers(&merger["equilibrium"][case], ["paid_price"])[0])
}

#[test]
fn the_study_finds_the_equilibrium_of_firms_that_bid_true_cost() {
    // No firm is needed, so `d` holds the price to its cost of 45. A+D is needed for 50 MW, and asks the cap.
    let sandbox = four_firms("");
    let merger = &sandbox.summary("study market-power . --merge A,D")["merger"];
    let [before, after] = prices(merger);
    assert!((30.0..=45.0).contains(&before), "{before}");
    assert_within(after, 150.0, 0.03);
    assert!(
        merger["equilibrium"]["is_equilibrium"] == true && merger["equilibrium"]["is_from_scenario"] == false
    );
    assert!(select(&sandbox.table("equilibria"), "", "regret")[..2].iter().all(|&regret| regret <= 0.05));
    assert!(merger["remedy"]["mw"] == 100.0 && merger["remedy"]["whole_party"].is_string());
    assert!(sandbox.read("out/report.html").contains("so both are equilibria"));
}

#[test]
fn the_remedy_is_the_smallest_sale_that_makes_the_cap_unprofitable() {
    // Rivals have 240 MW for a load of 275. Asking the cap for the rest earns 140 a MW, against 2,800 at a price of 45.
    // That pays for 35 MW, and for 25 once `d1` is sold, but not for the 5 that are left once `d2` is.
    let sandbox = four_firms("");
    sandbox.write("demand.csv", crate::sandbox::hours("bus1", 24, |_| 275.0)).write(
        "units.csv",
        "unit,firm,max_mw,cost_linear\na,A,80,10\nb,B,80,20\nc,C,80,30\ne,E,80,45\nd1,D,10,45\nd2,D,30,45\nd3,D,60,45\n",
    );
    let merger = &sandbox.summary("study market-power . --merge A,D")["merger"];
    assert_eq!(merger["remedy"]["units"], json!(["d2"]));
    assert!(merger["remedy_search_is_exhaustive"] == true && merger["remedy"]["whole_party"].is_null());
    assert_eq!(select(&sandbox.table("divestitures"), "undoes_rise=false", "mw"), [10.0]);
}

/// Like firms with a marginal cost of 20, and demand that falls from 140 by 0.1 for each MW.
fn cournot(firms: &str) -> Sandbox {
    let units = firms.chars().fold("unit,firm,max_mw,cost_linear\n".to_owned(), |table, firm| {
        format!("{table}{},{firm},1000,20\n", firm.to_lowercase())
    });
    let more = "market.real_time.enabled = false\nbidding.strategy = 'cournot'\n\
                demand_bid = [{ name = 'town', mw = 1400, price = 140, last_price = 0 }]";
    Sandbox::one_bus(&units, |_| 0.0, more)
}

#[test]
fn a_cournot_merger_has_the_textbook_price_and_deadweight_loss() {
    // With n firms the price is 20 + 120 / (n + 1), and the loss is the square of the margin over 0.2.
    let merger = &cournot("XYZ").summary("study market-power . --days 2 --merge X,Y")["merger"];
    let [before, after] = prices(merger);
    assert_within(before, 50.0, 0.005);
    assert_within(after, 60.0, 0.005);
    assert_within(
        numbers(&merger["equilibrium"], ["welfare_change"])[0],
        48.0 * (900.0 - 1600.0) / 0.2,
        0.01,
    );
    assert_eq!(merger["equilibrium"]["strategy"], "cournot");
}

#[test]
fn no_sale_to_one_firm_undoes_a_merger_of_three_cournot_firms() {
    let sandbox = cournot("WXYZ");
    let printed = sandbox.succeed("study market-power . --merge X,Y,Z --out out").stdout;
    assert!(printed.contains("none found"), "{printed}");
    assert_within(select(&sandbox.table("divestitures"), "", "paid_price")[0], 50.0, 0.005);
}

#[test]
fn a_merger_that_leaves_the_price_alone_needs_no_remedy() {
    let sandbox = four_firms("");
    sandbox
        .write("units.csv", "unit,firm,max_mw,cost_linear\na,A,10,10\nb,B,10,10\nc,C,300,30\nd,D,300,30\n");
    let merger = &sandbox.summary("study market-power . --merge A,B")["merger"];
    assert_near(prices(merger)[1], 30.0);
    assert!(merger["remedy_status"] == "not_needed" && merger["remedy"].is_null());
}

#[test]
fn behind_a_binding_branch_the_firms_learn_their_equilibrium() {
    // The town needs 40 MW beyond the line. Rivals at a cost of 30 compete the price down to that, and one firm asks the cap.
    let sandbox = Sandbox::new();
    sandbox
        .write("buses.csv", "bus\n1\n2\n")
        .write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,60\n")
        .write("units.csv", "unit,bus,max_mw,cost_linear\nfar,1,200,10\nfarther,1,200,10\np,2,50,30\nq,2,50,30\n")
        .write("demand.csv", crate::sandbox::hours("bus2", 24, |_| 100.0))
        .write(
            "scenario.toml",
            "network = { buses = 'buses.csv', branches = 'branches.csv', units = 'units.csv' }\ndemand.file = 'demand.csv'\n\
             market = { real_time.enabled = false, day_ahead.price_cap = 130 }",
        );
    let merger = &sandbox.summary("study market-power . --merge p,q")["merger"];
    assert!(
        merger["equilibrium"]["strategy"] == "no_regret" && merger["equilibrium"]["is_equilibrium"] == true
    );
    // Loads get the congestion rent back, so they pay 10 for the 60 MW that they import.
    let [before, after] = prices(merger);
    assert_within(before, 0.6 * 10.0 + 0.4 * 30.0, 0.03);
    assert_within(after, 0.6 * 10.0 + 0.4 * 130.0, 0.03);
}
