//! The AC power flow and the reactive market against the reference answers.

use crate::ac_check::assert_feasible;
use crate::conformance::{sandbox, shared};
use crate::sandbox::{Sandbox, table, total};

#[test]
#[ignore = "reads the reference folder"]
fn the_power_flow_gives_matpowers_voltages_on_24_networks_and_fails_where_it_does() {
    let (sandbox, mut solved) = (sandbox(), 0);
    for row in table(&shared().join("data/reference/summary.csv")) {
        let case = row.text("case");
        let study = format!(
            "study flow shared/data/{}/{case}.m",
            if case.starts_with("pglib") { "pglib" } else { "matpower" }
        );
        if row.text("pf_converged") == "false" {
            assert_eq!(sandbox.gridbazaar(&study).status, 1, "{case}");
            continue;
        }
        assert!(
            (sandbox.summary(&study)["loss_mw"].as_f64().unwrap() - row.number("pf_loss_mw")).abs() < 1e-4,
            "{case}"
        );
        let (found, expected) =
            (sandbox.table("buses"), table(&shared().join(format!("data/reference/pf/{case}.csv"))));
        assert_eq!(found.len(), expected.len(), "{case}");
        for (found, expected) in found.iter().zip(&expected) {
            let is_within = |column: &str, tolerance: f64| {
                (found.number(column) - expected.number(column)).abs() <= tolerance
            };
            assert!(
                is_within("bus", 0.0) && is_within("vm", 1e-6) && is_within("va_deg", 1e-4),
                "{case}: {found:?} is not {expected:?}"
            );
        }
        solved += 1;
    }
    assert_eq!(solved, 24);
}

/// Clears the reference case, and checks the result against the AC equations.
fn study(sandbox: &Sandbox, options: &str) -> serde_json::Value {
    let summary = sandbox.summary(format!("study reactive shared/cases/reactive-rts24 {options}").trim());
    assert_feasible(sandbox, &shared().join("data/matpower/case24_ieee_rts.m"));
    summary
}

fn weighted(sandbox: &Sandbox, name: &str) -> serde_json::Value {
    let config =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("configs/reactive-{name}.toml"));
    study(sandbox.write("weights.toml", std::fs::read(config).unwrap()), "--config weights.toml")
}

#[test]
#[ignore = "reads the reference folder"]
fn the_least_payment_is_the_best_known_and_a_flat_basis_pays_less() {
    let sandbox = sandbox();
    let payment = |options: &str| study(&sandbox, options)["total_payment"].as_f64().unwrap();
    assert!(payment("") <= 375.12);
    // The best known choice has 8 units and 886 MVAr of range, at 0.088.
    assert!(payment("--set market.reactive.availability_basis=flat") <= 375.12 - 0.088 * (886.0 - 8.0));
}

#[test]
#[ignore = "reads the reference folder"]
fn the_indices_beat_the_paper() {
    let sandbox = sandbox();
    let equal = weighted(&sandbox, "equal");
    let sum = |names: &[&str]| names.iter().map(|name| equal["indices"][name].as_f64().unwrap()).sum::<f64>();
    let mean = (sum(&["upr", "mpr", "ppnr"]) - sum(&["nsdr", "gsr", "rwcl", "crlo", "ngo"])) / 8.0;
    assert!(mean >= 28.0 && (mean - equal["weighted_mean"].as_f64().unwrap()).abs() < 1e-6, "{equal}");
    assert!(weighted(&sandbox, "gsr")["hhi"].as_f64().unwrap() <= 0.042);
}

#[test]
#[ignore = "reads the reference folder"]
fn the_market_clears_every_hour_of_the_reference_run_and_the_iso_ends_at_zero() {
    let sandbox = sandbox();
    let summary =
        sandbox.summary("run shared/cases/rts24-market --config shared/cases/rts24-market/reactive.toml");
    assert_eq!(
        (sandbox.table("reactive_hours").len(), &summary["reactive_violation_hours"]),
        (720, &0.into())
    );
    let (ledger, profits) = (sandbox.table("ledger"), sandbox.table("profits"));
    assert!(
        (total(&ledger, "payee=iso,item=reactive_power", "amount")
            - total(&sandbox.table("reactive"), "", "payment"))
        .abs()
            < 1e-4
    );
    assert!((1..=30).all(|day| total(&profits, &format!("day={day},actor=iso"), "profit").abs() < 1e-6));
}
