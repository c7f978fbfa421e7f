//! Changes of ownership in whole-run figures, in sweeps and in forks under another scenario.

use super::four_firms;
use crate::sandbox::{assert_all_near, assert_near, numbers, paid, select};

const MARKUP: &str = "bidding = { strategy = 'markup', markup = 0.2 }";

#[test]
fn whole_run_indices_weight_the_periods_before_and_after_a_merger() {
    // Shares of 0.4, 0.4 and 0.2 for one day, and of 0.8 and 0.2 for three.
    let sandbox = four_firms("merger = [{ firms = ['A', 'B'], from_day = 2 }]");
    let summary = sandbox.summary("run . --days 4");
    assert_all_near(&numbers(&summary, ["hhi", "hhi_by_coalition", "top_share"]), &[0.6, 0.6, 0.7]);
}

#[test]
fn a_firm_that_has_merged_is_no_longer_listed_as_unsettled() {
    let sandbox =
        four_firms("bidding.strategy = 'best_response'\nmerger = [{ firms = ['A', 'B'], from_day = 2 }]");
    let summary = sandbox.summary("run .");
    assert_eq!(summary["settled"].as_object().unwrap().keys().collect::<Vec<_>>(), ["A+B", "C", "D"]);
}

#[test]
fn set_reaches_a_change_by_its_merged_firm_or_its_buyer() {
    let sandbox = four_firms(&format!(
        "merger = [{{ firms = ['A', 'B'] }}]\ndivestiture = [{{ units = ['c'], to = 'New', {MARKUP} }}]"
    ));
    let summary =
        sandbox.summary("run . --set merger.A+B.from_day=2 --set divestiture.New.bidding.markup=0.4");
    assert_all_near(&numbers(&summary, ["hhi", "mean_price"]), &[(0.36 + 0.68) / 2.0, 42.0]);
}

#[test]
fn a_change_can_bring_the_first_forward_contract() {
    let sandbox = four_firms(&format!(
        "merger = [{{ firms = ['A', 'C'], from_day = 2, forward_share = 1, {MARKUP} }}]"
    ));
    sandbox.summary("run .");
    let ledger = sandbox.table("ledger");
    assert_near(paid(&ledger, "a", "iso", "forward"), 0.0);
    assert_all_near(&select(&ledger, "day=2,item=forward,payer=a", "amount"), &[100.0 * 6.0 * 24.0]);
}
