//! Mergers and divestitures in runs, forks and checkpoints, by hand.

use gridbazaar::{Day, Scenario, Simulation};

use super::four_firms;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, numbers, select, total};

const MARKUP: &str = "bidding = { strategy = 'markup', markup = 0.2 }";

fn owners(sandbox: &Sandbox, unit: &str) -> Vec<String> {
    let rows = sandbox.table("bids");
    rows.iter().filter(|row| row.text("actor") == unit).map(|row| row.text("firm").to_owned()).collect()
}

fn daily_prices(sandbox: &Sandbox) -> Vec<f64> {
    select(&sandbox.table("prices"), "hour=1", "lmp")
}

fn remaining_days(mut simulation: Simulation) -> Vec<Day> {
    std::iter::from_fn(|| simulation.step().unwrap().cloned()).collect()
}

#[test]
fn a_merged_firm_takes_the_first_ones_strategy_from_its_day() {
    let sandbox =
        four_firms(&format!("[[firm]]\nname = 'A'\n{MARKUP}\n[[merger]]\nfirms = ['A', 'C']\nfrom_day = 3"));
    let summary = sandbox.summary("run . --days 4");
    assert_all_near(&daily_prices(&sandbox), &[30.0, 30.0, 36.0, 36.0]);
    assert_eq!(owners(&sandbox, "c"), ["C", "C", "A+C", "A+C"]);
    assert_all_near(
        &numbers(&summary["profits"], ["A", "C", "A+C"]),
        &[2000.0, 0.0, 2600.0 + 300.0].map(|hourly| hourly * 48.0),
    );
    let hhi = select(&sandbox.table("concentration"), "market=day_ahead,basis=firm", "hhi");
    assert_all_near(&hhi, &[0.36, 0.36, 0.52, 0.52]);
    assert!(
        sandbox
            .succeed("run . --days 4 --out shown")
            .stdout
            .contains("from day 3, A and C are one firm, A+C")
    );

    sandbox.summary("run . --set merger=[{firms=['C','A']}]");
    assert_all_near(&daily_prices(&sandbox), &[30.0, 30.0]);
    assert_eq!(owners(&sandbox, "a"), ["C+A", "C+A"]);
}

#[test]
fn changes_follow_one_another_and_a_firm_left_with_nothing_ends() {
    let sandbox = four_firms(&format!(
        "bidding.strategy = 'best_response'\n\
         divestiture = [{{ units = ['c'], to = 'New', from_day = 3, {MARKUP} }}, {{ units = ['d'], to = 'New', from_day = 4 }},\n\
                        {{ units = ['b'], to = 'B', from_day = 5 }}]\n\
         merger = [{{ firms = ['A+B', 'C'], from_day = 2 }}, {{ firms = ['A', 'B'] }}]"
    ));
    sandbox.summary("run . --days 5");
    assert_eq!(owners(&sandbox, "b"), ["A+B", "A+B+C", "A+B+C", "A+B+C", "B"]);
    assert_eq!(owners(&sandbox, "c"), ["C", "A+B+C", "New", "New", "New"]);
    let bids = sandbox.table("bids");
    assert_all_near(&select(&bids, "actor=d,strategy=markup", "day"), &[4.0, 5.0]);
    assert_all_near(&select(&sandbox.table("actions"), "firm=D", "day"), &[1.0, 2.0, 3.0]);
}

#[test]
fn a_new_firm_can_merge_and_a_merged_firm_can_buy_on_the_same_day() {
    let sandbox = four_firms(
        "merger = [{ firms = ['New', 'B'], from_day = 2 }, { firms = ['C', 'D'], from_day = 2 }]\n\
         divestiture = [{ units = ['a'], to = 'New', from_day = 2 }, { units = ['b'], to = 'C+D', from_day = 2 }]",
    );
    sandbox.summary("run .");
    assert_eq!(["a", "b"].map(|unit| owners(&sandbox, unit)[1].clone()), ["New+B", "C+D"]);
}

#[test]
fn units_keep_their_forward_contracts_unless_the_change_gives_a_share() {
    // The markup lifts the price from 30 to 36, so each MW that is sold forward pays back 6 an hour.
    let paid_back = |change: &str| {
        let sandbox = four_firms(&format!(
            "firm = [{{ name = 'A', forward_share = 0.5 }}, {{ name = 'C', {MARKUP} }}]\n{change}"
        ));
        sandbox.summary("run .");
        let ledger = sandbox.table("ledger");
        ["a", "b"]
            .map(|unit| total(&ledger, &format!("day=2,item=forward,payer={unit}"), "amount") / (6.0 * 24.0))
    };
    for day in [1, 2] {
        assert_all_near(
            &paid_back(&format!("merger = [{{ firms = ['B', 'A'], from_day = {day} }}]")),
            &[50.0, 0.0],
        );
        assert_all_near(
            &paid_back(&format!("divestiture = [{{ units = ['a'], to = 'B', from_day = {day} }}]")),
            &[50.0, 0.0],
        );
        let covered =
            format!("divestiture = [{{ units = ['a'], to = 'B', from_day = {day}, forward_share = 0.8 }}]");
        assert_all_near(&paid_back(&covered), &[80.0, 80.0]);
    }
}

#[test]
fn a_merged_firm_stays_in_its_parts_cartel_and_a_cartel_of_one_firm_ends() {
    let cartel = format!("cartel = [{{ members = ['A', 'B'], {MARKUP} }}]\n");
    let sandbox = four_firms(&format!(
        "{cartel}merger = [{{ firms = ['C', 'B'], from_day = 2 }}, {{ firms = ['A', 'C+B'], from_day = 3 }}]"
    ));
    sandbox.summary("run . --days 3");
    assert_all_near(&daily_prices(&sandbox), &[30.0, 36.0, 30.0]);

    let sandbox = four_firms(&format!("{cartel}merger = [{{ firms = ['A', 'B'], from_day = 2 }}]"));
    sandbox.summary("run .");
    assert_all_near(&select(&sandbox.table("bids"), "actor=a", "markup"), &[0.2, 0.0]);
}

#[test]
fn a_store_follows_its_firm_and_can_be_sold() {
    let sandbox = four_firms(
        "storage = [{ name = 'cell', firm = 'S', max_mwh = 10, charge_mw = 5, discharge_mw = 5 }]\n\
         merger = [{ firms = ['A', 'S'], from_day = 2 }]\ndivestiture = [{ units = ['cell'], to = 'B', from_day = 3 }]",
    );
    // At a flat price the store earns nothing, but each firm that has owned it is listed.
    let summary = sandbox.summary("run . --days 3");
    assert_eq!(
        summary["profits"].as_object().unwrap().keys().collect::<Vec<_>>(),
        ["A", "A+S", "B", "C", "D", "S"]
    );
    let summary =
        sandbox.summary("run . --days 3 --set merger=[] --set divestiture=[{units=['cell'],to='B'}]");
    assert!(summary["profits"]["S"].is_null());
}

#[test]
fn a_saved_run_and_a_fork_go_on_alike_from_any_day() {
    let sandbox = four_firms(
        "bidding.strategy = 'roth_erev'\ncartel = [{ members = ['C', 'D'] }]\n\
         merger = [{ firms = ['A', 'B'], from_day = 3 }]\ndivestiture = [{ units = ['d'], to = 'New', from_day = 5 }]",
    );
    let scenario = Scenario::loader(sandbox.path("")).set("simulation.days", 7).load().unwrap();
    let whole = remaining_days(Simulation::new(&scenario).unwrap());
    let mut simulation = Simulation::new(&scenario).unwrap();
    for day in 1..7 {
        simulation.step().unwrap();
        let file = sandbox.path(&format!("day{day}"));
        simulation.save(&file).unwrap();
        for copy in [Simulation::load(&scenario, &file).unwrap(), simulation.fork().unwrap()] {
            assert_eq!(
                format!("{:?}", remaining_days(copy)),
                format!("{:?}", &whole[day..]),
                "after day {day}"
            );
        }
    }
}

#[test]
fn the_capacity_auction_and_its_study_know_the_new_owner() {
    let sandbox = four_firms(
        "merger = [{ firms = ['A', 'D'] }]\ndivestiture = [{ units = ['b'], to = 'A+D', from_day = 2 }]",
    );
    sandbox.summary("run . --set market.capacity.enabled=true");
    let shares = select(&sandbox.table("sellers"), "market=capacity,basis=firm,seller=A+D", "capacity_share");
    assert_all_near(&shares, &[0.5, 0.75]);
    sandbox.summary("study capacity .");
    assert_near(total(&sandbox.table("awards"), "owner=A+D", "offered_mw"), 200.0);
}
