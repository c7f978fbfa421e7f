//! Coalitions that form by themselves in a run.

use crate::portfolios::opposite_winds;
use crate::sandbox::{Row, Sandbox, assert_all_near, assert_near, numbers, paid, select, total};

fn texts(rows: &[Row], columns: &[&str]) -> Vec<String> {
    rows.iter()
        .map(|row| columns.iter().map(|column| row.text(column)).collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn partners_join_while_the_surplus_covers_the_fees_and_part_when_it_does_not() {
    // Their surplus before costs is 1920 a day.
    let sandbox = opposite_winds();
    for formation in ["merge_split", "optimal"] {
        let run = |options: &str| {
            sandbox.summary(&format!("run . --set coalitions.formation={formation} {options}"));
            (
                texts(&sandbox.table("formation"), &["day", "change", "before", "after", "gain"]),
                sandbox.table("coalitions").len(),
            )
        };
        assert_eq!(
            run("--set coalitions.groups=[] --set coalitions.cost_per_member=950"),
            (vec!["1 merge e | w e+w 20".to_owned()], 2)
        );
        assert_near(paid(&sandbox.table("ledger"), "iso", "e+w", "day_ahead_energy"), 12_000.0);
        assert_eq!(run("--set coalitions.cost_per_member=970"), (vec!["1 split e+w e | w 20".to_owned()], 0));
        assert_near(paid(&sandbox.table("ledger"), "iso", "e", "day_ahead_energy"), 12_000.0);
        assert_eq!(run("--set coalitions.max_size=1"), (vec![], 0));
    }
}

#[test]
fn assets_choose_for_themselves_and_may_leave_their_owner() {
    let sandbox = opposite_winds();
    // The engine gains nothing from anyone: it runs flat out in every scenario.
    let engine = "--set vpp.e.dispatchable.engine.max_mw=5 --set coalitions.groups=[[\"e\"]]";
    let summary = sandbox.summary(&format!("run . --days 1 {engine} --set coalitions.players=assets --set coalitions.formation=merge_split --set coalitions.cost_per_member=10"));
    let changes = [
        "engine+east engine | east no member loses: engine +10.00, east +10.00",
        "east | west east+west no member loses: east +950.00, west +950.00",
    ];
    assert_eq!(texts(&sandbox.table("formation"), &["before", "after", "reason"]), changes);
    // On the day the engine earns 6000, and east -2400 and half of the realised surplus of 4780.
    assert_near(summary["profits"]["e"].as_f64().unwrap(), 6000.0 - 2400.0 + 2390.0);
    assert_all_near(
        &select(&sandbox.table("concentration"), "market=day_ahead", "hhi"),
        &[0.7225 + 0.0121 + 0.0016, 0.7225 + 0.0025 + 0.01],
    );
}

#[test]
fn each_rule_divides_the_value_and_is_checked_against_the_core() {
    // A second west farm makes east the only left glove: it adds 1920 to either, and to both.
    let sandbox = opposite_winds();
    let twin = "--set vpp.x.renewable.twin.max_mw=10 --set vpp.x.renewable.twin.profile=west --set coalitions.groups=[[\"e\",\"w\",\"x\"]]";
    for (rule, east_share, would_leave) in [
        ("shapley", 2.0 / 3.0, "e+w"),
        ("nucleolus", 1.0, ""),
        ("proportional", 6240.0 / 13_920.0, "e+w"),
        ("equal", 1.0 / 3.0, "e+w"),
    ] {
        sandbox.summary(&format!("run . --days 1 {twin} --set coalitions.allocation={rule}"));
        let rest = 3840.0 + 960.0 * (1.0 - east_share);
        assert_all_near(
            &select(&sandbox.table("allocations"), "", "allocation"),
            &[6240.0 + 1920.0 * east_share, rest, rest],
        );
        assert_eq!(
            texts(&sandbox.table("stability"), &["in_core", "would_leave", "least_core_epsilon"]),
            [format!("{} {would_leave} 0", would_leave.is_empty())]
        );
    }
}

fn thirteen_engines() -> Sandbox {
    let engines: String =
        (1..=13).map(|index| format!("{{ name = \"g{index}\", max_mw = {index} }},")).collect();
    Sandbox::one_bus(
        "unit,max_mw,cost_linear\na,200,50\n",
        |_| 150.0,
        &format!("coalitions.players = \"assets\"\nvpp = [{{ name = \"v\", dispatchable = [{engines}] }}]"),
    )
}

#[test]
fn a_large_group_gets_a_sampled_shapley_value_and_no_exact_method() {
    let (sandbox, fixed) =
        (thirteen_engines(), "--set coalitions.formation=fixed --set coalitions.groups=[[\"v\"]]");
    sandbox.summary(&format!("run . --days 1 {fixed}"));
    assert_near(total(&sandbox.table("allocations"), "member=g7", "allocation"), 7.0 * 24.0 * 50.0);
    assert_eq!(texts(&sandbox.table("stability"), &["in_core", "standard_error"]), [" 0"]);
    sandbox.refuse(
        &format!("run . {fixed} --set coalitions.allocation=nucleolus"),
        &["coalitions.allocation", "at most 12"],
    );
    sandbox.refuse(&format!("run . {fixed} --set coalitions.max_size=3"), &["13 members", "max_size"]);
    sandbox.refuse("run . --set coalitions.formation=optimal", &["13 players are too many"]);
    sandbox.refuse("study coalition .", &["2 to 12 players"]);
}

#[test]
fn a_value_is_not_kept_once_an_assets_state_has_changed() {
    let sandbox = opposite_winds();
    sandbox.summary("run . --days 3 --set vpp.e.dispatchable.engine.max_mw=5 --set vpp.e.dispatchable.engine.cost_start=100");
    assert_all_near(&select(&sandbox.table("coalitions"), "", "value"), &[17_900.0, 18_000.0, 18_000.0]);
}

#[test]
fn eight_players_merge_alike_on_any_number_of_threads() {
    let sandbox = Sandbox::new();
    sandbox.succeed("RAYON_NUM_THREADS=1 run eight-players --days 6 --out one");
    let summary = sandbox.summary("RAYON_NUM_THREADS=3 run eight-players --days 6");
    assert!(summary["merges"].as_u64() >= Some(2));
    for table in ["formation", "coalitions", "allocations", "ledger", "gains"] {
        assert_eq!(
            sandbox.read(&format!("out/{table}.csv")),
            sandbox.read(&format!("one/{table}.csv")),
            "{table}"
        );
    }
}

#[test]
fn eight_players_that_go_by_their_plans_merge_and_split_as_in_the_first_release() {
    let sandbox = Sandbox::new();
    let planned = "--set coalitions.decide_on=planned --set outlook.validation_scenarios=0";
    let summary = sandbox.summary(&format!("run eight-players {planned}"));
    // That release gave the two surpluses, and the gain by a second run without coalitions.
    assert_eq!(
        numbers(&summary, ["surplus", "realised_surplus", "gain"]).map(f64::round),
        [10_467.0, 1919.0, -444.0]
    );
    assert!(select(&sandbox.table("formation"), "", "day").iter().all(|day| day % 5.0 == 1.0));
}
