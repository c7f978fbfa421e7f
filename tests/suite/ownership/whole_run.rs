//! Changes of ownership in whole-run figures, in sweeps and in forks under another scenario.

use gridbazaar::{Scenario, Simulation};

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

#[test]
fn a_cartels_surplus_is_that_of_the_members_that_it_has_that_day() {
    // With `c` the cartel lifts the price by 6, on all 250 MW. On day 3 it is one firm, and has ended.
    let sandbox = four_firms(&format!(
        "cartel = [{{ members = ['A', 'B'], {MARKUP} }}]\n\
         merger = [{{ firms = ['C', 'B'], from_day = 2 }}, {{ firms = ['A', 'C+B'], from_day = 3 }}]"
    ));
    sandbox.summary("run . --days 3");
    assert_all_near(&select(&sandbox.table("coalitions"), "", "surplus"), &[0.0, 6.0 * 250.0 * 24.0]);
}

#[test]
fn a_fork_has_the_owners_of_its_own_scenario() {
    let sandbox = four_firms("");
    let load = |mergers: &str| {
        Scenario::loader(sandbox.path("")).set("simulation.days", 3).set("merger", mergers).load().unwrap()
    };
    let scenarios = [
        ("A", load("[]")),
        ("A+B", load("[{ firms = ['A', 'B'] }]")),
        ("A+C", load("[{ firms = ['A', 'C'], from_day = 2 }]")),
        ("A+D", load("[{ firms = ['A', 'D'], from_day = 3 }]")),
    ];
    for (_, parent) in &scenarios {
        let mut simulation = Simulation::new(parent).unwrap();
        simulation.step().unwrap();
        simulation.step().unwrap();
        for (owner, scenario) in &scenarios {
            let mut fork = simulation.fork_with(scenario).unwrap();
            let day = fork.step().unwrap().unwrap();
            assert_eq!(&*day.bids.iter().find(|row| &*row.actor == "a").unwrap().firm, *owner);
        }
    }
}
