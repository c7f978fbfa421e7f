//! The highest accepted offer as the price, sequential commitment, and negative fuel prices.

use crate::sandbox::{Sandbox, assert_all_near, select};

const HIGHEST_OFFER: &str = "market.day_ahead.price_rule = \"highest_accepted_offer\"\n";
const SEQUENTIAL: &str = "market.day_ahead.commitment = \"sequential\"\n";
const TWO_UNITS: &str = "unit,max_mw,cost_linear\nbase,100,15\npeak,50,60\n";
const RAMPED_UNITS: &str =
    "unit,max_mw,cost_linear,ramp_up_mw,initial_mw\nbase,100,15,20,10\npeak,200,60,,\n";
const STORE: &str = "[[storage]]\nname = \"pump\"\nmax_mwh = 10\ncharge_mw = 5\ndischarge_mw = 5\n";

/// A column in the first hours of a day, after a run.
fn first_hours(sandbox: &Sandbox, table: &str, conditions: &str, column: &str, count: usize) -> Vec<f64> {
    select(&sandbox.table(table), conditions, column)[..count].to_vec()
}

fn output(sandbox: &Sandbox, conditions: &str, count: usize) -> Vec<f64> {
    first_hours(sandbox, "dispatch", &format!("actor=base,{conditions}"), "mw", count)
}

#[test]
fn a_buyer_that_is_cut_sets_the_price_only_under_the_marginal_rule() {
    // The mill is served in full, in part, and not at all; and then load is shed.
    let load = |hour: usize| [40.0, 80.0, 120.0, 170.0][hour % 4];
    let mill = "[[demand_bid]]\nname = \"mill\"\nmw = 40\nprice = 33\n";
    let sandbox = Sandbox::one_bus(TWO_UNITS, load, &format!("{HIGHEST_OFFER}{mill}"));
    for (options, expected) in [
        ("", [15.0, 15.0, 60.0, 60.0]),
        (" --set market.day_ahead.pricing=zonal", [15.0, 15.0, 60.0, 60.0]),
        (
            " --set market.day_ahead.reserve=1 --set market.day_ahead.reserve_shortage_price=0.5",
            [15.0, 15.0, 60.0, 60.0],
        ),
        (" --set market.day_ahead.price_rule=marginal", [15.0, 33.0, 60.0, 10_000.0]),
    ] {
        sandbox.summary(&format!("run .{options}"));
        for market in ["market=day_ahead", "market=real_time"] {
            assert_all_near(&first_hours(&sandbox, "prices", market, "lmp", 4), &expected);
        }
        assert_all_near(&output(&sandbox, "market=day_ahead", 4), &[80.0, 100.0, 100.0, 100.0]);
    }
}

#[test]
fn an_hour_without_trade_has_a_price_of_zero_under_the_highest_offer_rule() {
    let sandbox = Sandbox::one_bus(TWO_UNITS, |hour| [0.0, 30.0][hour % 2], HIGHEST_OFFER);
    sandbox.summary("run .");
    assert_all_near(&first_hours(&sandbox, "prices", "market=day_ahead", "lmp", 2), &[0.0, 15.0]);
}

#[test]
fn a_sequential_unit_ramps_from_what_it_sold_also_across_midnight() {
    let load = |hour: usize| if [1, 23].contains(&hour) { 35.0 } else { 90.0 };
    let sandbox = Sandbox::one_bus(RAMPED_UNITS, load, SEQUENTIAL);
    sandbox.summary("run .");
    for market in ["market=day_ahead", "market=real_time"] {
        assert_all_near(&output(&sandbox, market, 5), &[30.0, 35.0, 55.0, 75.0, 90.0]);
        assert_all_near(&first_hours(&sandbox, "prices", market, "lmp", 5), &[60.0, 15.0, 60.0, 60.0, 15.0]);
        assert_all_near(&output(&sandbox, &format!("day=2,{market}"), 1), &[55.0]);
    }
    // In one auction for the day it offers 30, 50, 70 and 90 MW, whatever it sells.
    sandbox.summary("run . --set market.day_ahead.auction_hours=24");
    assert_all_near(&output(&sandbox, "market=day_ahead", 4), &[30.0, 35.0, 70.0, 90.0]);
    assert_all_near(&output(&sandbox, "day=2,market=day_ahead", 1), &[55.0]);
}

#[test]
fn a_sequential_unit_rests_for_its_minimum_down_time_and_restarts_at_its_minimum_output() {
    let units = "unit,max_mw,min_mw,cost_linear,ramp_up_mw,min_down_hours,initial_mw\n\
                 wind,10,,0,,,\nbase,100,40,15,20,3,50\npeak,200,,60,,,\n";
    let sandbox = Sandbox::one_bus(units, |hour| if hour == 1 { 5.0 } else { 150.0 }, SEQUENTIAL);
    sandbox.summary("run .");
    assert_all_near(&output(&sandbox, "market=day_ahead", 6), &[70.0, 0.0, 0.0, 0.0, 40.0, 60.0]);
}

#[test]
fn a_sequential_unit_may_ramp_from_the_output_that_it_could_really_have() {
    let units = "unit,max_mw,min_mw,cost_linear,ramp_up_mw,ramp_down_mw,min_up_hours,initial_mw,initial_hours\n\
                 base,100,30,15,10,25,5,80,1\npeak,200,,60,,,,,\n";
    let sandbox = Sandbox::one_bus(units, |hour| [5.0, 99.0, 0.0, 99.0][hour % 4], SEQUENTIAL);
    sandbox.summary("run .");
    assert_all_near(&output(&sandbox, "market=day_ahead", 4), &[5.0, 30.0, 0.0, 30.0]);
    // It can fall from 80 MW only to 55, and from 65 only to 40.
    sandbox.summary("run . --set market.day_ahead.ramp_from=feasible_output");
    assert_all_near(&output(&sandbox, "market=day_ahead", 4), &[5.0, 65.0, 0.0, 50.0]);
}

#[test]
fn zonal_redispatch_keeps_sequential_ramps() {
    // The line carries 20 MW of the cheap unit's output, and the unit at the load can add 30 MW an hour.
    let sandbox = Sandbox::one_bus(
        "unit,bus,max_mw,cost_linear,ramp_up_mw,initial_mw\nfar,2,200,5,,\nbase,1,100,15,30,0\npeak,1,200,60,,\n",
        |_| 100.0,
        &format!(
            "{SEQUENTIAL}{HIGHEST_OFFER}market.day_ahead.pricing = \"zonal\"\n\
             network.buses = \"buses.csv\"\nnetwork.branches = \"branches.csv\"\n"
        ),
    );
    sandbox.write("buses.csv", "bus\n1\n2\n");
    sandbox.write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,20\n");
    sandbox.summary("run .");
    assert_all_near(&output(&sandbox, "market=day_ahead", 3), &[30.0, 60.0, 80.0]);
    assert_all_near(&first_hours(&sandbox, "prices", "market=day_ahead", "lmp", 2), &[5.0, 5.0]);
    sandbox.refuse("run . --set market.day_ahead.pricing=nodal", &["price_rule", "2 buses"]);
}

#[test]
fn what_cannot_go_with_these_rules_is_named() {
    let sandbox = Sandbox::one_bus(RAMPED_UNITS, |_| 50.0, &format!("{SEQUENTIAL}{STORE}"));
    sandbox.refuse("run .", &["scenario.toml:4", "commitment", "[[storage]]"]);
    let sandbox = Sandbox::one_bus(RAMPED_UNITS, |_| 50.0, &format!("{SEQUENTIAL}{HIGHEST_OFFER}"));
    sandbox.refuse("run . --set market.day_ahead.reserve=5", &["commitment", "a reserve"]);
    sandbox.refuse("run . --set market.day_ahead.auction_hours=5", &["auction_hours", "divides the day"]);
    for (options, warning) in [
        ("bidding.strategy=best_response", "not foreseen by best_response"),
        ("market.day_ahead.commitment=none --set market.day_ahead.auction_hours=4", "without sequential"),
    ] {
        let warnings = sandbox.succeed(&format!("check . --set {options}")).stderr;
        assert!(warnings.contains(warning), "{warnings}");
    }
}

#[test]
fn a_fuel_may_have_a_negative_price_unless_a_unit_has_a_curve_of_it() {
    let units = "unit,max_mw,fuel,heat_rate,cost_linear\nbase,100,waste,5,2\n";
    let sandbox = Sandbox::one_bus(units, |_| 50.0, "fuels.waste.price = -3\n");
    sandbox.summary("run .");
    assert_all_near(&first_hours(&sandbox, "prices", "", "lmp", 1), &[-13.0]);
    sandbox.write("units.csv", "unit,max_mw,fuel\nbase,100,waste\n");
    sandbox.write("curves.csv", "unit,mw,fuel\nbase,0,0\nbase,50,200\nbase,100,500\n");
    sandbox.refuse("run . --set network.curves=curves.csv", &["units.csv:2", "negative price of waste"]);
}
