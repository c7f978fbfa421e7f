//! Order books beside the scenario's own units, stores and networks.

use super::{NO_REAL_TIME, all_day, book, first_prices, of_blocks};
use crate::sandbox::{assert_all_near, assert_near, hours, numbers, select, total};

const UNITS: &str = "network.units = 'units.csv'\n";

#[test]
fn the_benchmark_selects_blocks_again_at_true_cost() {
    let markup = "bidding = { strategy = 'markup', markup = 1.0 }\n";
    let sandbox = book(all_day(&["1,buy,90,100", "1,sell,30,40,Rival,b"]), &format!("{UNITS}{markup}"));
    sandbox.write("units.csv", "unit,max_mw,cost_linear\ng,200,20\n");
    // The unit asks 40, so the block at 30 replaces 40 MW that cost 20.
    let summary = sandbox.summary("run .");
    assert_all_near(&of_blocks(&sandbox, "ratio"), &[1.0]);
    let keys = ["mean_price", "lerner", "excess_payment", "welfare_loss", "real_time_welfare_loss"];
    assert_all_near(&numbers(&summary, keys), &[40.0, 0.5, 24.0 * 2000.0, 24.0 * 400.0, 24.0 * 400.0]);
}

#[test]
fn a_block_is_selected_against_a_rising_marginal_cost() {
    // The marginal cost is 10 + MW / 2. With a the price is 40, and with both it would be 25, below b's limit.
    let sandbox = book(["0,1,buy,90,100", "0,1,sell,20,40,,a", "0,1,sell,30,30,,b"], UNITS);
    sandbox.write("units.csv", "unit,max_mw,cost_linear,cost_quadratic\ng,200,10,0.25\n");
    sandbox.summary("run .");
    assert_all_near(&[first_prices(&sandbox, 1), of_blocks(&sandbox, "ratio")].concat(), &[40.0, 1.0, 0.0]);
}

#[test]
fn a_store_that_the_iso_schedules_makes_room_for_a_block() {
    let rows =
        || all_day(&["1,buy,90,50", "1,sell,60,100"]).into_iter().chain(["0,1,sell,20,80,,b".to_owned()]);
    let alone = book(rows(), "");
    alone.summary("run .");
    assert_all_near(&of_blocks(&alone, "ratio"), &[0.0]);
    let store = "storage = [{ name = 'cell', max_mwh = 100, initial_mwh = 0, charge_mw = 40, discharge_mw = 40, charge_efficiency = 1, discharge_efficiency = 1 }]";
    let sandbox = book(rows(), store);
    sandbox.summary("run .");
    assert_all_near(&[first_prices(&sandbox, 1), of_blocks(&sandbox, "ratio")].concat(), &[60.0, 1.0]);
    assert_near(total(&sandbox.table("storage"), "market=day_ahead,hour=1", "charge_mw"), 30.0);
}

#[test]
fn a_block_behind_a_full_branch_is_judged_at_its_own_price_or_at_its_zones() {
    let rows = ["0,1,sell,10,30", "0,1,sell,30,40,,b", "0,2,sell,70,200", "0,2,buy,90,100"];
    let network = "network = { buses = 'buses.csv', branches = 'branches.csv' }\n";
    let sandbox = book(rows, &format!("{network}{NO_REAL_TIME}"));
    sandbox
        .write("buses.csv", "bus\n1\n2\n")
        .write("branches.csv", "from_bus,to_bus,reactance_pu,limit_mw\n1,2,0.1,60\n");
    sandbox.summary("run .");
    assert_all_near(&[first_prices(&sandbox, 2), of_blocks(&sandbox, "ratio")].concat(), &[70.0, 70.0, 0.0]);
    // One zone accepts it, and redispatch then takes 10 MW from the simple order beside it.
    let summary = sandbox.summary("run . --set market.day_ahead.pricing=zonal");
    assert_all_near(&of_blocks(&sandbox, "ratio"), &[1.0]);
    assert_all_near(&numbers(&summary, ["redispatch_mwh", "redispatch_cost"]), &[10.0, 600.0]);
}

#[test]
fn simple_orders_answer_a_surprise_in_real_time_and_blocks_stay_as_accepted() {
    let demand = "demand = { file = 'real.csv', forecast_file = 'forecast.csv' }\nnetwork.buses = 'buses.csv'\nmarket.real_time.interval_minutes = 15";
    let sandbox = book(all_day(&["1,sell,10,50", "1,sell,50,50", "1,sell,30,40,Base,b"]), demand);
    sandbox
        .write("buses.csv", "bus\n1\n")
        .write("forecast.csv", hours("bus1", 24, |_| 100.0))
        .write("real.csv", hours("bus1", 24, |_| 70.0));
    let summary = sandbox.summary("run .");
    assert_all_near(&numbers(&summary, ["mean_price", "mean_real_time_price"]), &[50.0, 10.0]);
    assert_all_near(&select(&sandbox.table("dispatch"), "market=real_time,actor=Base", "mw"), &[40.0; 96]);
}

#[test]
fn blocks_take_given_prices() {
    let sandbox = book(all_day(&["1,sell,30,40,,cheap", "1,sell,36,40,,dear"]), "prices.file = 'prices.csv'");
    sandbox.write("prices.csv", hours("price", 24, |hour| if hour < 12 { 20.0 } else { 50.0 }));
    assert_near(sandbox.summary("run .")["mean_price"].as_f64().unwrap(), 35.0);
    assert_all_near(&of_blocks(&sandbox, "surplus"), &[24.0 * 40.0 * 5.0, 0.0]);
}

#[test]
fn a_firm_that_responds_best_expects_the_books_orders() {
    let sandbox = book(
        all_day(&["1,buy,90,100", "1,sell,50,100"]),
        &format!("{UNITS}bidding.strategy = 'best_response'"),
    );
    sandbox.write("units.csv", "unit,max_mw,cost_linear\ng,200,20\n");
    // It asks just under the book's sellers, and so serves all demand.
    let price = sandbox.summary("run .")["mean_price"].as_f64().unwrap();
    assert!((49.0..=50.0).contains(&price), "{price}");
    assert_near(total(&sandbox.table("dispatch"), "market=day_ahead,actor=g", "mw"), 2400.0);
}
