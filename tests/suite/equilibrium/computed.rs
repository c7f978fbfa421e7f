//! `cournot`, `supply_function`, and best responses that revise by chance.

use super::{
    DAY_AHEAD_ONLY, assert_within, duopoly, figure, output_mw, run, two_buses, two_firms_and_a_town,
};
use crate::sandbox::{Sandbox, select};

const COURNOT: &str = "bidding.strategy = 'cournot'\n";
const EXACT: f64 = 1e-3;

fn outcome(sandbox: &Sandbox, options: &str, firms: &[&str]) -> Vec<f64> {
    let summary = run(sandbox, options);
    let outputs = firms.iter().map(|firm| output_mw(sandbox, &summary, firm));
    [figure(&summary, "/window/paid_price"), figure(&summary, "/regret")].into_iter().chain(outputs).collect()
}

#[test]
fn cournot_firms_set_marginal_revenue_to_cost_under_either_payment_rule() {
    let sandbox = two_firms_and_a_town(COURNOT);
    for options in ["", "--set market.day_ahead.interval_minutes=15", "--set market.day_ahead.pricing=zonal"]
    {
        assert_within(EXACT, &outcome(&sandbox, options, &["A", "B"]), &[45.0, 0.0, 70.0, 40.0]);
    }
    // Paid as bid they ask the price, so that B could undercut A and sell 110 MW in place of 40.
    let as_bid = outcome(&sandbox, "--set market.day_ahead.pricing=pay_as_bid", &["A", "B"]);
    assert_within(EXACT, &as_bid, &[45.0, 1.0 - 40.0 / 110.0, 70.0, 40.0]);
}

#[test]
fn a_cournot_cartel_or_merged_firm_is_a_monopoly() {
    // 100 − Q = 10, so A makes 90 at a price of 55, and B nothing.
    let cartel = two_firms_and_a_town(&format!("{COURNOT}cartel = [{{ members = ['A', 'B'] }}]"));
    assert_within(EXACT, &outcome(&cartel, "", &["A", "B"]), &[55.0, 0.0, 90.0, 0.0]);
    let merger = two_firms_and_a_town(&format!("{COURNOT}merger = [{{ firms = ['A', 'B'], from_day = 2 }}]"));
    assert_within(EXACT, &outcome(&merger, "", &["A+B"]), &[55.0, 0.0, 90.0]);
}

#[test]
fn forward_sales_make_a_cournot_firm_produce_more() {
    // At true cost A makes 180, and has sold 45 of that. p − (a − 45)/2 = 10 and p − b/2 = 25 give a price of 37.5.
    let sandbox = two_firms_and_a_town("bidding = { strategy = 'cournot', forward_share = 0.25 }");
    let summary = run(&sandbox, "");
    let found = [
        figure(&summary, "/mean_price"),
        output_mw(&sandbox, &summary, "A"),
        output_mw(&sandbox, &summary, "B"),
    ];
    assert_within(EXACT, &found, &[37.5, 100.0, 25.0]);
    // B offers its output at cost, so A could take all 150 MW at 25, for 15 × 105 against 27.5 × 55.
    assert_within(EXACT, &[figure(&summary, "/regret")], &[1.0 - 1512.5 / 1575.0]);
}

/// A and B cost 10. A is in the west and B in the east, each beside demand at the price 100 − Q, and a line of 5 MW joins them.
/// A fringe in the west sells 60 MW for nothing.
fn two_towns(more: &str) -> Sandbox {
    let units = "unit,firm,bus,max_mw,cost_linear\na,A,1,200,10\nb,B,2,200,10\nwind,W,1,60,0\n";
    let town =
        |bus: u32| format!("{{ name = 'town{bus}', bus = {bus}, mw = 100, price = 100, last_price = 0 }}");
    let keys = "simulation.days = 1\nfirm = [{ name = 'W', bidding.strategy = 'true_cost' }]
        zone = [{ name = 'west', buses = [1] }, { name = 'east', buses = [2] }]";
    two_buses(
        [0.0; 2],
        5.0,
        units,
        &format!("{DAY_AHEAD_ONLY}{keys}\ndemand_bid = [{}, {}]\n{more}", town(1), town(2)),
    )
}

#[test]
fn behind_a_full_line_or_border_each_firm_faces_its_own_towns_slope() {
    // The west's price is 100 − 55 − a, so a = 17.5. The east's is 100 − 5 − b, so b = 42.5.
    for strategy in ["cournot", "supply_function"] {
        let sandbox = two_towns(&format!("bidding.strategy = '{strategy}'"));
        for pricing in ["nodal", "zonal"] {
            let summary = run(&sandbox, &format!("--set market.day_ahead.pricing={pricing}"));
            let mut found = select(&sandbox.table("prices"), "hour=1", "lmp");
            found.extend(["A", "B"].map(|firm| output_mw(&sandbox, &summary, firm)));
            assert_within(EXACT, &found, &[27.5, 52.5, 17.5, 42.5]);
        }
    }
}

#[test]
fn a_firm_on_both_sides_of_a_full_line_is_a_monopoly_on_each() {
    let sandbox = two_towns(&format!("{COURNOT}merger = [{{ firms = ['A', 'B'], from_day = 1 }}]"));
    run(&sandbox, "");
    assert_within(EXACT, &select(&sandbox.table("prices"), "hour=1", "lmp"), &[27.5, 52.5]);
}

#[test]
fn a_stepped_fringe_gives_a_cournot_firm_the_slope_of_its_steps() {
    // Steps of 2 MW rise by 1 from 20. Against 160 MW the firm faces about 100 − q/2, and makes 90 for about 55.
    let fringe: String = (0..100).map(|step| format!("f{step},F,2,{}\n", 20 + step)).collect();
    let more = format!("{DAY_AHEAD_ONLY}firm = [{{ name = 'A', bidding.strategy = 'cournot' }}]");
    let sandbox =
        Sandbox::one_bus(&format!("unit,firm,max_mw,cost_linear\na,A,200,10\n{fringe}"), |_| 160.0, &more);
    let summary = run(&sandbox, "--days 1");
    assert_within(
        0.05,
        &[figure(&summary, "/mean_price"), output_mw(&sandbox, &summary, "A")],
        &[55.0, 90.0],
    );
    assert!(figure(&summary, "/regrets/A") < 0.03);
}

#[test]
fn like_firms_with_supply_functions_reach_the_linear_equilibrium() {
    // With marginal cost q and three firms against a fixed load, b = 2b/(1 + 2b) gives each the supply q = p/2.
    let units = "unit,firm,max_mw,cost_linear,cost_quadratic\na,A,300,0,0.5\nb,B,300,0,0.5\nc,C,300,0,0.5\n";
    let sandbox = Sandbox::one_bus(
        units,
        |hour| 60.0 + 3.0 * hour as f64,
        &format!("{DAY_AHEAD_ONLY}bidding.strategy = 'supply_function'"),
    );
    let summary = run(&sandbox, "--days 1");
    let expected: Vec<f64> = (0..24).map(|hour| 40.0 + 2.0 * f64::from(hour)).collect();
    assert_within(EXACT, &select(&sandbox.table("prices"), "day=1", "lmp"), &expected);
    assert!(figure(&summary, "/regret") < EXACT);
}

#[test]
fn an_hour_without_a_slope_is_offered_at_cost_and_warned_of() {
    let more = format!(
        "{DAY_AHEAD_ONLY}firm = [{{ name = 'A', bidding.strategy = 'cournot' }}]\nevent = [{{ from_day = 1, units = ['b'] }}]"
    );
    let sandbox = Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,100,10\nb,B,100,30\n", |_| 50.0, &more);
    let printed = sandbox.succeed("run . --out out").stderr;
    assert!(
        printed.contains("A offered true cost in some hours, in which nothing answers to the price"),
        "{printed}"
    );
    assert_eq!(select(&sandbox.table("prices"), "day=1", "lmp"), [10.0; 24]);
}

#[test]
fn best_responses_that_revise_by_chance_leave_their_cycle() {
    // Each firm is needed. In step they both ask the cap and then both ask cost. Out of step, one stays at the cap.
    let sandbox = duopoly(90.0, "bidding.strategy = 'best_response'");
    assert!(sandbox.succeed("run . --out out --days 20").stderr.contains("cycle every 2 days"));
    let summary = run(&sandbox, "--days 40 --set bidding.revise=0.5");
    assert_within(
        EXACT,
        &[figure(&summary, "/window/mean_price"), figure(&summary, "/regret")],
        &[70.0, 0.0],
    );
    assert_eq!(summary["warnings"], serde_json::json!([]));
}
