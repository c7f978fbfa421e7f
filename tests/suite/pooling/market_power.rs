//! Games in which a group's value depends on how the others are grouped: three stores that move prices.

use super::decisions::changes;
use crate::sandbox::{Sandbox, numbers, select, total};

/// The price rises by 0.2 for each MW, and is 30 for twelve hours and 90 for twelve. Stores that move `Q` MW in all earn
/// `12·(60 − 0.4·Q)` a day on each. So each of `n` groups moves `150 / (n + 1)` MW, and earns `108000 / (n + 1)²`.
fn three_stores(coalitions: &str) -> Sandbox {
    let store = |name: &str| {
        format!(
            "{{ name = \"{name}\", price_maker = true, storage = [{{ name = \"s\", max_mwh = 1200, charge_mw = 100, discharge_mw = 100 }}] }},"
        )
    };
    let more = format!(
        "market.real_time.enabled = false\nvpp = [{}]\n[coalitions]\n{coalitions}",
        ["x", "y", "z"].map(store).concat()
    );
    Sandbox::one_bus(
        "unit,max_mw,cost_linear,cost_quadratic\ng,1000,-20,0.1\n",
        |hour| if hour < 12 { 250.0 } else { 550.0 },
        &more,
    )
}

#[track_caller]
fn assert_within_a_percent(found: &[f64], expected: &[f64]) {
    let is_near = |(found, expected): (&f64, &f64)| (found - expected).abs() <= 0.01 * expected.abs();
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn the_study_gives_each_groups_cournot_profit_in_each_partition_and_both_verdicts() {
    let sandbox = three_stores("");
    let summary = sandbox.summary("study coalition . --set solver.effort=fast");
    let partitions = sandbox.table("partitions");
    assert_eq!(partitions.len(), 10);
    for (partition, values) in
        [("x+y+z", &[27_000.0][..]), ("x+z | y", &[12_000.0; 2]), ("x | y | z", &[6750.0; 3])]
    {
        assert_within_a_percent(&select(&partitions, &format!("partition={partition}"), "value"), values);
    }
    assert_within_a_percent(
        &numbers(&summary, ["together", "apart", "surplus"]),
        &[27_000.0, 20_250.0, 6750.0],
    );
    // A third of the whole is 9000, which lies between what one store earns against one rival and against two.
    let stability = &summary["stability"];
    assert!(stability["split"]["in_core"] == true && stability["stay"]["in_core"] == false, "{stability}");
    assert_within_a_percent(&numbers(&stability["stay"], ["leaving_gain"]), &[3000.0]);
    assert_eq!((&summary["core_empty"], &summary["best_partition"][0]), (&true.into(), &"x+y+z".into()));
}

#[test]
fn with_free_exit_all_three_hold_together_only_if_a_leaver_expects_the_others_to_split() {
    let sandbox = three_stores(
        "formation = \"merge_split\"\nexit = \"free\"\ngroups = [[\"x\", \"y\", \"z\"]]\ntwin = false",
    );
    for basis in ["planned", "validated"] {
        let run =
            format!("run . --days 1 --set coalitions.decide_on={basis} --set outlook.validation_scenarios=2");
        sandbox.summary(&format!("{run} --set coalitions.outsiders=split"));
        assert!(changes(&sandbox).is_empty() && sandbox.table("stability")[0].text("in_core") == "true");
        // One leaves, and the pair that is left does better apart.
        let summary = sandbox.summary(&format!("{run} --set coalitions.outsiders=stay"));
        assert!(summary["splits"] == 2 && summary["merges"] == 0, "{:?}", changes(&sandbox));
    }
}

#[test]
fn no_pair_gains_by_merging_and_all_three_gain_at_the_others_expense() {
    let sandbox = three_stores("formation = \"merge_split\"");
    sandbox.summary("run . --days 1 --set coalitions.max_size=2");
    assert!(changes(&sandbox).is_empty());
    let summary = sandbox.summary("run . --days 1");
    assert_eq!(changes(&sandbox), ["1 merge x+y+z"]);
    assert_within_a_percent(&[total(&sandbox.table("gains"), "member=y", "profit")], &[9000.0]);
    // Moving 75 MW and not 112.5 widens the spread from 15 to 30. That earns 15 on each of 900 MWh, and 450 MWh less are moved at 15.
    let figures = numbers(&summary, ["surplus", "gain", "gain_transferred", "gain_saved"]);
    assert_within_a_percent(&figures, &[6750.0, 6750.0, 13_500.0, -6750.0]);
    // At the group's own prices, its members' bids for 112.5 MW would have earned 450 MWh at 30 more.
    assert_within_a_percent(&numbers(&summary, ["validated_surplus", "realised_surplus"]), &[-13_500.0; 2]);
    assert!(summary["warnings"].to_string().contains("count what it withholds as a loss"));
    assert!(sandbox.read("out/report.html").contains("was transferred from other participants"));
    sandbox.refuse("run . --set coalitions.allocation=dual", &["allocation", "price_maker"]);
}
