//! The textbook cases of the reference folder. `make conformance` runs these.

use super::{assert_within, figure, output_mw};
use crate::conformance::sandbox;
use crate::sandbox::{Sandbox, select};

const TABLES: &str = "--set output.tables=['production','storage','regret','redispatch']";

fn case(sandbox: &Sandbox, name: &str, options: &str) -> serde_json::Value {
    sandbox.summary(&format!("run shared/cases/oligopoly/{name} {TABLES} {options}"))
}

/// Each way to an answer, and the share by which it may miss.
fn ways(computed: &str, actions: &str) -> [(String, f64); 3] {
    let learner = |strategy: &str, days: u32| {
        format!("--days {days} --set bidding.strategy={strategy} --set bidding.actions={actions}")
    };
    [
        (format!("--set bidding.strategy={computed}"), 0.005),
        (learner("no_regret", 500), 0.03),
        (learner("gradient", 3000), 0.08),
    ]
}

#[test]
#[ignore = "reads the reference folder"]
fn cournots_quantities_are_computed_and_learnt_with_and_without_forward_sales() {
    let sandbox = sandbox();
    for (options, share) in ways("cournot", "quantity") {
        for (forward_share, price) in [(0.5, 57.3887), (1.0, 40.0), (0.0, 78.3425)] {
            let summary =
                case(&sandbox, "cournot", &format!("{options} --set bidding.forward_share={forward_share}"));
            assert_within(share, &[figure(&summary, "/window/mean_price")], &[price]);
            assert!(figure(&summary, "/regret") < 0.05, "{options} {forward_share}");
            if forward_share == 0.0 {
                assert_within(
                    share,
                    &["A", "B", "C"].map(|firm| output_mw(&sandbox, &summary, firm)),
                    &[436.19, 530.39, 250.0],
                );
            }
        }
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn the_supply_function_equilibrium_is_computed_and_learnt() {
    let sandbox = sandbox();
    for (options, share) in ways("supply_function", "slope") {
        let summary = case(&sandbox, "supply-function", &format!("{options} --set output.tables=['prices']"));
        let last = select(&sandbox.table("prices"), &format!("day={}", summary["days"]), "lmp");
        assert_within(
            share,
            &[last[0], last[5], figure(&summary, "/window/mean_price")],
            &[50.015, 91.697, 70.8559],
        );
        assert!(figure(&summary, "/regret") < 0.05, "{options}");
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn no_regret_firms_come_near_each_price_of_the_duopoly() {
    let sandbox = sandbox();
    sandbox.write("eighty.csv", crate::sandbox::hours("bus1", 24, |_| 80.0));
    let (learners, as_bid, eighty) = (
        "--set bidding.strategy=no_regret --days",
        "--set market.day_ahead.pricing=pay_as_bid",
        "--set demand.file=eighty.csv",
    );
    for (options, price) in [
        (format!("{learners} 500"), 100.0),
        (format!("{learners} 3000 {as_bid}"), 73.33),
        (format!("{learners} 500 {eighty}"), 20.0),
        (format!("{learners} 500 {eighty} {as_bid}"), 20.0),
    ] {
        let summary = case(&sandbox, "duopoly", &options);
        assert!(
            (figure(&summary, "/window/paid_price") - price).abs() < 6.0
                && figure(&summary, "/regret") < 0.05,
            "{options}: {summary}"
        );
    }
    let marked_up =
        format!("{eighty} --set bidding.strategy=markup --set bidding.markup=2 --set monitor.regret=true");
    assert_within(0.002, &[figure(&case(&sandbox, "duopoly", &marked_up), "/regret")], &[0.5]);
}

#[test]
#[ignore = "reads the reference folder"]
fn the_firms_store_moves_half_as_much_as_at_cost() {
    let sandbox = sandbox();
    for (strategy, mw, profit) in
        [("true_cost", 400.0, 0.0), ("cournot", 200.0, 96_000.0), ("best_response", 200.0, 96_000.0)]
    {
        let options = format!(
            "--config shared/cases/oligopoly/batteries/firm.toml --set firm.Big.bidding.strategy={strategy}"
        );
        let summary = case(&sandbox, "batteries", &options);
        let moved = select(&sandbox.table("storage"), "day=1", "discharge_mw").iter().sum::<f64>() / 12.0;
        assert_within(0.005, &[moved, figure(&summary, "/profits/Big")], &[mw, profit]);
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn the_inc_dec_game_raises_the_zones_price_and_the_redispatch() {
    let sandbox = sandbox();
    for (strategy, price, moved_mw) in [("true_cost", 50.0, 9750.0), ("opportunity_cost", 60.0, 14_750.0)] {
        let summary = case(
            &sandbox,
            "inc-dec",
            &format!("--days 2 --set market.day_ahead.redispatch=market --set bidding.strategy={strategy}"),
        );
        let local = |bus: u32| select(&sandbox.table("redispatch"), &format!("day=2,bus={bus}"), "price")[0];
        let found = [
            figure(&summary, "/window/mean_price"),
            figure(&summary, "/redispatch_mwh") / 24.0 - 9750.0,
            local(1),
            local(2),
        ];
        assert_within(1e-6, &found, &[price, moved_mw, 31.0, 60.0]);
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn learners_that_have_settled_are_shown_not_to_be_in_equilibrium() {
    let sandbox = sandbox();
    let summary = sandbox.summary("run shared/faults/results/settled-is-not-equilibrium");
    assert_within(0.002, &[figure(&summary, "/regret")], &[1.0 - 43_264.0 / 54_289.0]);
    for pricing in ["nodal", "pay_as_bid"] {
        let run = format!(
            "run shared/faults/results/design-ranking-reversed --out {pricing} --set market.day_ahead.pricing={pricing}"
        );
        assert!(sandbox.succeed(&run).stdout.contains("not an equilibrium"), "{pricing}");
    }
}
