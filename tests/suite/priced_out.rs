//! The monitor's figures where offers change what is bought, and where buyers are not plain loads.

use crate::run_warnings::assert_warns;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers};

const DAY_AHEAD: &str = "market.real_time.enabled = false\n";

fn figure(sandbox: &Sandbox, options: &str, key: &str) -> f64 {
    numbers(&sandbox.summary(format!("run . --days 1 {options}").trim_end()), [key])[0]
}

/// A line of 80 MW from a unit at 10 to a load of 90 MW beside a unit at 40.
fn pocket(more: &str) -> Sandbox {
    let units = "unit,firm,bus,max_mw,cost_linear\nfar,A,1,300,10\nnear,B,2,300,40\n";
    let network = "network.buses = \"buses.csv\"\nnetwork.branches = \"branches.csv\"\n";
    let sandbox = Sandbox::one_bus(units, |_| 0.0, &format!("{network}{more}"));
    sandbox.write("demand.csv", hours("bus2", 24, |_| 90.0)).write("buses.csv", "bus\n1\n2\n");
    sandbox.write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,80\n");
    sandbox
}

#[test]
fn rent_and_savings_do_not_shrink_with_the_demand_that_is_priced_out() {
    let sandbox = pocket(
        "demand_bid = [{ name = \"works\", bus = 2, mw = 70, price = 45 }]
firm = [{ name = \"B\", bidding = { strategy = \"markup\", markup = 0.5 } }]",
    );
    // The rent goes back to the loads, so under any design they pay 20 more on the 10 MW that B still sells.
    for pricing in ["nodal", "pay_as_bid"] {
        for real_time in [false, true] {
            let options = format!(
                "--set market.day_ahead.pricing={pricing} --set market.real_time.enabled={real_time}"
            );
            assert_near(figure(&sandbox, &options, "excess_payment"), 24.0 * 10.0 * 20.0);
        }
    }
}

#[test]
fn load_that_is_shed_in_redispatch_does_not_make_the_rest_look_cheap() {
    let firm = "firm = [{ name = \"B\", bidding = { strategy = \"markup\", withhold = 1 } }]";
    let sandbox = pocket(&format!("{DAY_AHEAD}market.day_ahead.pricing = \"zonal\"\n{firm}"));
    // The 80 MW that are served cost 10 either way.
    assert_near(figure(&sandbox, "", "excess_payment"), 0.0);
}

#[test]
fn a_firm_that_withholds_from_a_demand_bid_is_still_pivotal() {
    let more = "demand_bid = [{ name = \"works\", bus = 1, mw = 80, price = 500 }]
firm = [{ name = \"A\", bidding = { strategy = \"markup\", withhold = 1 } }]";
    let sandbox = Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,100,20\nb,B,60,20\n", |_| 0.0, more);
    assert_all_near(
        &numbers(&sandbox.summary("run . --days 1"), ["rsi_min", "pivotal_hours"]),
        &[0.75, 24.0],
    );
}

#[test]
fn a_bid_that_never_clears_has_no_weight_in_the_lerner_index() {
    let more = "demand_bid = [{ name = \"idle\", bus = 1, mw = 900, price = 1 }]
firm = [{ name = \"B\", bidding = { strategy = \"markup\", markup = 1 } }]";
    let load = |hour: usize| if hour < 12 { 50.0 } else { 150.0 };
    let sandbox = Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,100,20\nb,B,100,50\n", load, more);
    assert_near(figure(&sandbox, "", "lerner"), 150.0 * 50.0 / (50.0 * 20.0 + 150.0 * 100.0));
}

#[test]
fn what_an_aggregator_overpays_is_counted_beside_what_loads_do() {
    let more = "bidding = { strategy = \"markup\", markup = 0.5 }
aggregator = [{ name = \"town\", flexible_load = [{ name = \"homes\", min_mw = 70, max_mw = 70 }] }]";
    let sandbox = Sandbox::one_bus("unit,firm,max_mw,cost_linear\na,A,200,20\n", |_| 30.0, more);
    let excess =
        numbers(&sandbox.summary("run . --days 1"), ["excess_payment", "other_buyers_excess_payment"]);
    assert_all_near(&excess, &[24.0 * 30.0 * 10.0, 24.0 * 70.0 * 10.0]);
}

#[test]
fn energy_that_is_left_in_a_store_is_not_welfare_lost() {
    // The markup makes it pay to fill the store in the evening for the morning, which loses a fifth of what is charged.
    let more = "market.day_ahead.look_ahead_hours = 6
firm = [{ name = \"B\", bidding = { strategy = \"markup\", markup = 1 } }]
storage = [{ name = \"cell\", max_mwh = 40, initial_mwh = 20, charge_mw = 10, discharge_mw = 10, charge_efficiency = 0.8 }]";
    let load = |hour: usize| if hour < 12 { 150.0 } else { 50.0 };
    let units = "unit,firm,max_mw,cost_linear\na,A,100,20\nb,B,200,22\n";
    let sandbox = Sandbox::one_bus(units, load, &format!("{DAY_AHEAD}{more}"));
    let loss = |days: u32| {
        numbers(&sandbox.summary(&format!("run . --days {days} --set demand.repeat=true")), ["welfare_loss"])
            [0]
    };
    // A day fills it once: 50 MWh at 20 give 40 MWh, which the benchmark values at 20.
    assert!(
        (0.0..=50.0 * 20.0 - 40.0 * 20.0 + 1e-6).contains(&(loss(4) - loss(3))),
        "{} {}",
        loss(4),
        loss(3)
    );
}

#[test]
fn less_capacity_at_a_higher_price_is_an_excess() {
    let more = "market.capacity.demand_curve = [{ mw = 0, price = 40 }, { mw = 100, price = 20 }]
bidding = { strategy = \"markup\", markup = 2.6, markets = [\"capacity\"] }";
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear,capacity_offer\na,150,20,10\n", |_| 90.0, more);
    // At 36 the curve takes 20 MW, and at true cost the price is 10.
    assert_near(figure(&sandbox, "", "capacity_excess_payment"), 20.0 * (36.0 - 10.0));
}

#[test]
fn a_run_of_several_days_with_commitment_says_where_its_benchmark_starts() {
    let more = "market.day_ahead.commitment = \"optimal\"\nbidding = { strategy = \"markup\", markup = 1 }";
    let sandbox = Sandbox::one_bus("unit,max_mw,min_mw,cost_linear\na,100,10,20\n", |_| 50.0, more);
    assert_warns(&sandbox, "run .", &["starts from the units that the run has left on"]);
    assert_warns(&sandbox, "run . --days 1", &[]);
}

#[test]
fn a_merger_of_firms_with_unlike_forward_cover_says_so() {
    let units = "unit,firm,max_mw,cost_linear\na,A,100,20\nb,B,100,30\n";
    let sandbox = Sandbox::one_bus(units, |_| 50.0, "firm = [{ name = \"B\", forward_share = 1 }]");
    assert_warns(
        &sandbox,
        "study market-power . --merge A,B",
        &["different shares forward", "equilibrium prices"],
    );
}
