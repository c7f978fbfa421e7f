//! What players decide on, and the terms on which they leave.

use crate::portfolios::opposite_winds;
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, select, total};

pub fn changes(sandbox: &Sandbox) -> Vec<String> {
    let describe =
        |row: &crate::sandbox::Row| ["day", "change", "after"].map(|column| row.text(column)).join(" ");
    sandbox.table("formation").iter().map(describe).collect()
}

const FORMS: &str = "run . --set coalitions.formation=merge_split";

#[test]
fn a_group_that_keeps_losing_splits_when_it_goes_by_what_it_realised() {
    // The east has the wind every day, so pooling saves nothing, and the fees are lost.
    let sandbox = opposite_winds();
    sandbox.write("calm.csv", hours("share", 24, |_| 1.0)).write("windy.csv", hours("share", 24, |_| 0.0));
    let run = format!("{FORMS} --days 4 --set coalitions.cost_per_member=50 --set coalitions.review_days=2");
    sandbox.summary(&run);
    assert!(changes(&sandbox).is_empty());
    sandbox.summary(&format!("{run} --set coalitions.decide_on=realised"));
    assert_eq!(changes(&sandbox), ["3 split e | w"]);
    assert_all_near(&select(&sandbox.table("formation"), "", "gain"), &[100.0]);
}

#[test]
fn a_group_forms_on_what_it_would_have_made_within_its_memory() {
    // On day 1 the west has the wind, and pooling would have saved 4800. From then on it saves nothing.
    let sandbox = opposite_winds();
    let first_day = |hour: usize| f64::from(hour < 24);
    sandbox
        .write("windy.csv", hours("share", 120, first_day))
        .write("calm.csv", hours("share", 120, |hour| 1.0 - first_day(hour)));
    let realised =
        "--set coalitions.groups=[] --set coalitions.decide_on=realised --set coalitions.memory_days=2";
    sandbox.summary(&format!("{FORMS} --days 5 {realised} --set coalitions.cost_per_member=50"));
    assert_eq!(changes(&sandbox), ["2 merge e+w", "4 split e | w"]);
    assert_all_near(&select(&sandbox.table("formation"), "", "gain"), &[4700.0, 100.0]);
}

#[test]
fn validated_players_do_not_join_for_a_gain_that_only_their_plans_assume() {
    let sandbox = opposite_winds();
    let run = format!("{FORMS} --days 1 --set coalitions.groups=[] --set coalitions.cost_per_member=50");
    sandbox.summary(&format!("{run} --set coalitions.decide_on=validated"));
    assert_all_near(&select(&sandbox.table("formation"), "", "gain"), &[4700.0]);
    // The day's allocations still sum to the planned value.
    assert_near(
        total(&sandbox.table("allocations"), "", "allocation"),
        total(&sandbox.table("coalitions"), "", "value"),
    );

    // With the wind sure to be in the east, there is nothing to pool.
    sandbox.write("calm.csv", hours("share", 24, |_| 1.0)).write("windy.csv", hours("share", 24, |_| 0.0));
    sandbox.summary(&run);
    assert_eq!(changes(&sandbox), ["1 merge e+w"]);
    sandbox.summary(&format!("{run} --set coalitions.decide_on=validated"));
    assert!(changes(&sandbox).is_empty());
}

#[test]
fn leaving_waits_for_its_notice_and_costs_each_leaver_once() {
    // The fees pass the surplus by 20 a day, which is 50 for each over the five days to the next review.
    let sandbox = opposite_winds();
    let run = format!(
        "{FORMS} --days 4 --set coalitions.cost_per_member=970 --set coalitions.review_days=5 --set coalitions.notice_days=2"
    );
    sandbox.summary(&format!("{run} --set coalitions.switching_cost=51"));
    assert!(changes(&sandbox).is_empty());
    sandbox.summary(&format!("{run} --set coalitions.switching_cost=49"));
    assert_eq!(changes(&sandbox), ["1 notice e | w", "3 split e | w"]);
    assert_all_near(&select(&sandbox.table("coalitions"), "", "day"), &[1.0, 2.0]);
    assert_all_near(&select(&sandbox.table("profits"), "actor=w", "cost"), &[0.0, 0.0, 49.0, 0.0]);
}

#[test]
fn with_free_exit_two_farms_leave_a_third_that_would_have_held_them() {
    // A second west farm adds nothing, but equal shares give it a third of the 1920.
    let sandbox = opposite_winds();
    let third = "--set vpp.x.renewable.twin.max_mw=10 --set vpp.x.renewable.twin.profile=west --set coalitions.groups=[[\"e\",\"w\",\"x\"]]";
    let run = format!("{FORMS} --days 1 {third} --set coalitions.allocation=equal");
    sandbox.summary(&run);
    assert!(changes(&sandbox).is_empty());
    sandbox.summary(&format!("{run} --set coalitions.exit=free"));
    assert_eq!(changes(&sandbox), ["1 split e+w | x"]);
    assert_eq!(
        sandbox.table("formation")[0].text("reason"),
        "e+w gains by leaving: e +320.00, w +320.00, x -640.00"
    );
}

#[test]
fn keys_that_could_have_no_effect_are_refused() {
    let sandbox = opposite_winds();
    for key in ["exit=free", "switching_cost=1", "notice_days=1", "memory_days=3", "review_days=2"] {
        sandbox
            .refuse(&format!("run . --set coalitions.{key}"), &[key.split('=').next().unwrap(), "no effect"]);
    }
    let scenario = sandbox.read("scenario.toml");
    sandbox.write("scenario.toml", format!("outlook.validation_scenarios = 0\n{scenario}"));
    sandbox.refuse("run . --set coalitions.decide_on=validated", &["decide_on", "validation_scenarios is 0"]);
}
