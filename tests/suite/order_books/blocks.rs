//! Small books whose clearing can be worked out by hand.

use super::{NO_REAL_TIME, all_day, book, first_prices, of_blocks};
use crate::sandbox::{assert_all_near, assert_near, numbers, paid, select, total};

/// Checks the prices of the first hours, and the ratios of the blocks.
#[track_caller]
fn check(rows: &[&str], prices: &[f64], ratios: &[f64]) {
    let sandbox = book(rows, "");
    sandbox.summary("run .");
    assert_all_near(&first_prices(&sandbox, prices.len()), prices);
    assert_all_near(&of_blocks(&sandbox, "ratio"), ratios);
    // Nothing changes in real time, so neither do the prices.
    assert_all_near(&select(&sandbox.table("prices"), "market=real_time", "lmp")[..prices.len()], prices);
}

#[test]
fn the_lowest_price_that_fits_the_simple_orders_is_taken() {
    let rows = [
        "0,1,sell,20,50",
        "0,1,buy,60,50",
        "1,1,sell,20,50",
        "1,1,buy,60,80",
        "2,1,sell,70,9",
        "2,1,buy,40,9",
    ];
    check(&rows, &[20.0, 60.0, 40.0], &[]);
}

#[test]
fn a_block_is_judged_on_its_hours_together() {
    let rows = ["0,1,sell,20,100", "1,1,sell,50,100", "0,1,buy,90,80", "1,1,buy,90,80"];
    let sandbox = book(rows.into_iter().chain(["0,1,sell,30,40,,b", "1,1,sell,30,40,,b"]), NO_REAL_TIME);
    sandbox.summary("run .");
    assert_all_near(&first_prices(&sandbox, 2), &[20.0, 50.0]);
    assert_eq!(sandbox.read("out/blocks.csv"), "day,block,ratio,surplus\n1,b,1,400\n");
}

#[test]
fn a_block_that_would_lose_once_accepted_is_rejected_although_it_would_gain() {
    // Accepting it would save 100 × 60 − 100 × 30 less the 20 MW at 10 that it pushes out, but the price would be 10.
    check(&["0,1,sell,10,50", "0,1,sell,60,100", "0,1,buy,90,130", "0,1,sell,30,100,,b"], &[60.0], &[0.0]);
}

#[test]
fn the_price_rises_within_its_free_range_to_what_an_accepted_block_needs() {
    let hour =
        |hour: u32| ["buy,50,100", "sell,45,100", "sell,30,100,,b"].map(|row| format!("{hour},1,{row}"));
    let rows = [hour(0), hour(1)].concat();
    check(&rows.iter().map(String::as_str).collect::<Vec<_>>(), &[30.0, 30.0], &[1.0]);
}

#[test]
fn a_curtailed_block_sets_the_price_and_keeps_its_least_ratio() {
    let rows = |block| ["0,1,sell,10,50", "0,1,sell,60,100", "0,1,buy,90,130", block];
    check(&rows("0,1,sell,30,100,,b,0.5"), &[30.0], &[0.8]);
    check(&rows("0,1,sell,30,100,,b,0.9"), &[60.0], &[0.0]);
    check(&["0,1,sell,20,60", "0,1,buy,50,100,,b,0.1"], &[50.0], &[0.6]);
}

#[test]
fn a_child_covers_its_parents_loss_and_a_parent_never_covers_its_childs() {
    let market = ["0,1,sell,40,500", "0,1,buy,90,300"];
    let with = |parent, child| [market[0], market[1], parent, child];
    check(&with("0,1,sell,45,100,,a", "0,1,sell,20,50,,b,,a"), &[40.0], &[1.0, 1.0]);
    check(&with("0,1,sell,55,100,,a", "0,1,sell,20,50,,b,,a"), &[40.0], &[0.0, 0.0]);
    check(&with("0,1,sell,20,100,,a", "0,1,sell,45,50,,b,,a"), &[40.0], &[1.0, 0.0]);
}

#[test]
fn of_an_exclusive_group_the_block_that_adds_most_welfare_is_accepted() {
    let rows = ["0,1,sell,40,500", "0,1,buy,90,300", "0,1,sell,10,50,,a,,,g", "0,1,sell,30,200,,b,,,g"];
    check(&rows, &[40.0], &[0.0, 1.0]);
}

#[test]
fn actors_are_settled_and_orders_without_one_count_as_many_small_sellers() {
    let rows = all_day(&["1,sell,10,60", "1,sell,20,20,Alpha", "1,sell,30,40,Beta", "1,buy,90,100,Town"]);
    let sandbox = book(rows, NO_REAL_TIME);
    let summary = sandbox.summary("run .");
    let ledger = sandbox.table("ledger");
    assert_near(paid(&ledger, "iso", "Alpha", "day_ahead_energy"), 24.0 * 20.0 * 30.0);
    assert_near(paid(&ledger, "Town", "iso", "day_ahead_energy"), 24.0 * 100.0 * 30.0);
    assert_near(total(&sandbox.table("profits"), "actor=Town", "profit"), 24.0 * 100.0 * 60.0);
    // Without Beta's 40 MW, 80 MW are left for a demand of 100. The 60 MW without an actor are nobody's.
    let keys = ["hhi", "top_share", "rsi_min", "load_payment", "production_cost"];
    assert_all_near(&numbers(&summary, keys), &[0.08, 0.2, 0.8, 72_000.0, 0.0]);
    assert!(summary["lerner"].is_null());
    assert!(
        sandbox
            .table("concentration")
            .iter()
            .all(|row| row.text("lerner").is_empty() && row.text("welfare_loss").is_empty())
    );
}

#[test]
fn the_order_of_the_rows_changes_nothing() {
    let mut rows = all_day(&[
        "1,sell,40.1,0.3",
        "1,sell,40.1,70.7",
        "1,buy,90,50.3",
        "1,sell,30,30,X,a",
        "1,sell,30,30,Y,b",
    ]);
    let forwards = book(&rows, "");
    rows.reverse();
    let backwards = book(&rows, "");
    assert_eq!(forwards.days(), backwards.days());
}

#[test]
fn a_search_that_stops_at_its_limit_keeps_the_rules_and_reports_its_gap() {
    let rows =
        ["0,1,sell,80,200", "0,1,buy,90,100", "0,1,sell,10,60,,a", "0,1,sell,11,50,,b", "0,1,sell,12,50,,c"];
    let sandbox = book(rows, NO_REAL_TIME);
    assert_eq!(sandbox.summary("run .")["days_at_node_limit"], 0);
    assert_all_near(&of_blocks(&sandbox, "ratio"), &[0.0, 1.0, 1.0]);
    assert_eq!(sandbox.summary("run . --set solver.commitment_nodes=0")["days_at_node_limit"], 1);
    assert_all_near(&of_blocks(&sandbox, "ratio"), &[1.0, 0.0, 0.0]);
    assert!(total(&sandbox.table("gaps"), "", "lower_bound") <= 50.0 * 11.0 + 50.0 * 12.0);
}
