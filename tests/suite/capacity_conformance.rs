//! Adequacy and the capacity market against the reference answers.

use crate::conformance::{sandbox, shared};
use crate::sandbox::{numbers, select, table};

#[track_caller]
fn assert_within<const N: usize>(found: [f64; N], expected: [f64; N], tolerances: [f64; N]) {
    assert!(
        (0..N).all(|index| (found[index] - expected[index]).abs() <= tolerances[index]),
        "{found:?} is not {expected:?}"
    );
}

#[test]
#[ignore = "reads the reference folder"]
fn the_reliability_test_system_gives_its_indices_at_three_peak_loads() {
    let (sandbox, rows) = (sandbox(), table(&shared().join("data/rts79/indices.csv")));
    assert_eq!(rows.len(), 3);
    for row in rows {
        let summary = sandbox.summary(&format!(
            "study adequacy shared/cases/adequacy-rts79 --set demand.divide_by={}",
            2850.0 / row.number("peak_mw")
        ));
        let expected = ["lole_d_per_yr", "lole_h_per_yr", "eens_mwh_per_yr"].map(|column| row.number(column));
        assert_within(
            numbers(&summary, ["lole_days", "lole_hours", "eens_mwh"]),
            expected,
            expected.map(|figure| 1e-4 * figure),
        );
    }
}

#[test]
#[ignore = "reads the reference folder"]
fn the_thirty_bus_case_gives_its_auction_its_adequacy_and_its_retailer() {
    let sandbox = sandbox();
    let summary = sandbox.summary("study capacity shared/cases/capacity-ieee30");
    let (without, retailer, indices) =
        (&summary["without_retailers"], &summary["retailers"][0], ["lole_days", "eens_mwh"]);
    for cleared in [&summary, without] {
        assert_within(numbers(cleared, ["price", "cleared_mw"]), [142.0, 310.23], [1e-9; 2]);
    }
    assert_eq!(
        select(&sandbox.table("awards"), "reason=merit", "offer_price"),
        [130.0, 136.0, 138.0, 142.0, 141.99]
    );
    assert_within(numbers(&without["one_node"], indices), [5.4877, 1616.7], [5e-5, 0.05]);
    assert_within(numbers(without, indices), [9.8, 1705.0], [0.2, 0.02 * 1705.0]);
    assert_within(numbers(&summary, indices), [9.8, 1333.0], [0.2, 0.02 * 1333.0]);
    assert_within(
        numbers(&retailer["temperature_for"][2], ["shift_c", "rate"]),
        [1.0, 0.006309],
        [0.0, 5e-7],
    );
    let decision =
        numbers(retailer, ["incentive_dr", "incentive_ee", "generation_mw", "ucap_mw", "offer_price"]);
    assert_within(decision, [40.15, 33.7, 4.0, 13.371, 141.99], [5e-4; 5]);
    let objectives = ["0", "0.5", "1"]
        .map(|beta| select(&sandbox.table("retailers"), &format!("case=beta_{beta}"), "objective")[0]);
    assert_within(objectives, [1586.812, 1231.813, 876.815], [1e-3; 3]);
    assert_eq!(sandbox.summary("study capacity ieee30")["retailers"], summary["retailers"]);
}

#[test]
#[ignore = "reads the reference folder"]
fn a_cold_snap_lowers_the_share_of_response_delivered_and_raises_penalties() {
    let (sandbox, case) = (sandbox(), "shared/cases/rts24-market");
    let [mild, cold] = ["", &format!(" --config {case}/cold-snap.toml")].map(|more| {
        let summary = sandbox.summary(&format!("run {case} --config {case}/capacity.toml{more}"));
        let iso = select(&sandbox.table("profits"), "actor=iso", "profit");
        assert!(iso.len() == 30 && iso.iter().all(|profit| profit.abs() < 1e-6));
        let [called, delivered, penalties] =
            numbers(&summary, ["response_called_mwh", "response_delivered_mwh", "penalties"]);
        (delivered / called, penalties)
    });
    assert!(cold.0 < mild.0 && cold.1 > mild.1, "{cold:?} beside {mild:?}");
}
