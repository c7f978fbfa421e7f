//! A study models what a run would, or says what it left out.

use crate::run_warnings::assert_warns;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, total};

const TWINS: &str = "unit,firm,max_mw,cost_linear,capacity_offer\nx,X,60,15,1\ny,Y,60,15,2\n";
const CAP: &str = "market.day_ahead.price_cap = 90\n";
const STUDY: &str = "study market-power .";

fn gain(sandbox: &Sandbox, firm: &str) -> f64 {
    total(&sandbox.table("firms"), &format!("firm={firm}"), "gain_from_best_response")
}

#[test]
fn a_best_response_in_the_study_counts_what_portfolios_buy_and_sell() {
    // With the mill the load is 95 MW, so either firm can sell 35 at the cap.
    let mill =
        "aggregator = [{ name = \"m\", flexible_load = [{ name = \"f\", min_mw = 45, max_mw = 45 }] }]";
    let sandbox = Sandbox::one_bus(TWINS, |_| 50.0, &format!("{CAP}{mill}"));
    assert_warns(&sandbox, STUDY, &[]);
    assert_near(gain(&sandbox, "X"), 24.0 * 35.0 * 75.0);
    let responding = sandbox.summary(&format!("{STUDY} --set firm.Y.bidding.strategy=best_response"));
    assert_near(numbers(&responding, ["lerner"])[0], 75.0 / 90.0);

    // The portfolio's 30 MW leave 40 for either firm, so one that gave up sales for the cap would sell nothing.
    let plant = "vpp = [{ name = \"v\", dispatchable = [{ name = \"g\", max_mw = 30 }] }]";
    let sandbox = Sandbox::one_bus(TWINS, |_| 70.0, &format!("{CAP}{plant}"));
    assert_warns(&sandbox, STUDY, &["any market power of portfolios"]);
    assert_eq!(gain(&sandbox, "X"), 0.0);
}

#[test]
fn the_study_finds_the_gain_of_a_run_in_which_an_auction_changes_a_retailers_load() {
    let retailer = "market.capacity.period_days = 2\nretailer = [{ name = \"r\", retail_capacity_price = 5, \
                    consumer = [{ name = \"c\", demand_mw = 30, ee = { max_mw = 6, cost = 0.1, elasticity = 1 } }] }]";
    let units = TWINS.replace(",1\n", ",20\n").replace(",2\n", ",30\n");
    let sandbox =
        Sandbox::one_bus(&units, |_| 50.0, &format!("{CAP}market.real_time.enabled = false\n{retailer}"));
    let profit =
        |more: &str| numbers(&sandbox.summary(&format!("run . --days 1{more}"))["profits"], ["X"])[0];
    let in_a_run =
        profit(" --set firm.X.bidding.strategy=best_response --set firm.X.bidding.markets=[\"energy\"]")
            - profit("");
    assert!(in_a_run > 0.0 && total(&sandbox.table("consumers"), "programme=ee", "delivered_mwh") > 0.0);
    sandbox.summary(STUDY);
    assert_near(gain(&sandbox, "X"), in_a_run);
}

#[test]
fn the_study_of_market_power_names_what_it_leaves_out_and_nothing_else() {
    let with = |more: &str| Sandbox::one_bus(TWINS, |_| 50.0, &format!("{CAP}{more}"));
    assert_warns(&with(""), STUDY, &[]);
    assert_warns(&with("bidding.forward_share = 0.5\nmitigation.rule = \"pivotal\""), STUDY, &[]);
    for (more, omitted) in [
        ("event = [{ from_day = 2, to_day = 2, units = [\"y\"] }]", "have: the days after the first"),
        ("demand.forecast_error = 0.1", "market power in real time"),
        ("market.capacity.period_days = 2", "have: market power in the capacity market"),
        (
            "cartel = [{ members = [\"X\", \"Y\"], bidding.strategy = \"best_response\" }]",
            "have: a joint best",
        ),
        ("bidding.strategy = \"roth_erev\"", "first day of X, Y"),
        ("market.day_ahead.commitment = \"sequential\"", "plain markups were tried"),
        ("market.day_ahead.price_rule = \"highest_accepted_offer\"", "plain markups were tried"),
    ] {
        assert_warns(&with(more), STUDY, &[omitted]);
    }
    let store = "storage = [{ name = \"s\", max_mwh = 4, charge_mw = 2, discharge_mw = 2 }]";
    assert_warns(&with(store), STUDY, &["market power in stores", "plain markups were tried"]);
    let sandbox = with("");
    sandbox.write("demand.csv", hours("bus1", 48, |hour| if hour < 24 { 50.0 } else { 110.0 }));
    assert_warns(&sandbox, STUDY, &["the days after the first"]);
    let sandbox = with("");
    sandbox.write("units.csv", "unit,max_mw,cost_linear,forced_outage_rate\nx,60,15,0.1\ny,60,15,0\n");
    assert_warns(&sandbox, STUDY, &["forced outages"]);
    assert_warns(&sandbox, &format!("{STUDY} --set simulation.forced_outages=false"), &[]);
}

#[test]
fn a_merger_with_an_idle_firm_raises_the_hhi_by_capacity_alone() {
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\np,50,10\nq,30,20\nr,20,60\n", |_| 60.0, CAP);
    assert_warns(
        &sandbox,
        &format!("{STUDY} --merge p,r --screens-only"),
        &["equilibrium prices is not computed"],
    );
    assert!(sandbox.read("out/report.html").contains("adds 0.200 to the HHI by capacity"));
    let summary = sandbox.summary(&format!("{STUDY} --merge p,r --screens-only"));
    assert_near(numbers(&summary, ["hhi_by_capacity"])[0], 0.25 + 0.09 + 0.04);
    assert_all_near(
        &numbers(&summary["merger"], ["hhi_change", "hhi_by_capacity_change", "hhi_by_capacity"]),
        &[0.0, 2.0 * 0.5 * 0.2, 0.49 + 0.09],
    );
}

#[test]
fn the_other_studies_name_what_they_leave_out() {
    let with =
        |more: &str| Sandbox::one_bus(TWINS, |_| 50.0, &format!("market.capacity.period_days = 2\n{more}"));
    for study in ["study capacity .", "study adequacy ."] {
        assert_warns(&with(""), study, &[]);
        assert_warns(
            &with("event = [{ from_day = 2, to_day = 2, units = [\"y\"] }]"),
            study,
            &["outages of events"],
        );
    }
    let withholds = with("bidding = { strategy = \"markup\", withhold = 0.2 }");
    assert_warns(&withholds, "study capacity .", &["the firms' strategies"]);
    assert_warns(&withholds, "study adequacy .", &["capacity that firms withhold"]);

    let plant = "vpp = [{ name = \"v\", dispatchable = [{ name = \"g\", max_mw = 100 }] }]";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_quadratic\nfringe,900,0.1\n", |_| 300.0, plant);
    assert_warns(&sandbox, "study schedule .", &["gave the outlook, portfolios plan as price takers"]);
    assert_warns(&sandbox, "study schedule . --set vpp.v.dispatchable.g.max_mw=1", &[]);
}
