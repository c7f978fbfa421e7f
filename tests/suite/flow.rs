//! The AC power flow on two buses, where it has a closed form.

use crate::sandbox::{Sandbox, assert_all_near, assert_near, select};

const BUSES: &str = "1 3 0 0 0 0 1 1 0 20 1 1.1 0.9; 2 1 60 30 0 0 1 1 0 20 1 1.1 0.9";
const UNIT: &str = "1 0 0 99 -99 1.02 100 1 200 0";
const LINE: &str = "1 2 0 0.2 0 0 0 0 0 0 1";

fn case(buses: &str, units: &str, branches: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "case.m",
        format!(
            "mpc.baseMVA = 100;\nmpc.bus = [{buses}];\nmpc.gen = [{units}];\nmpc.branch = [{branches}];\n"
        ),
    );
    sandbox
}

/// The voltage and its angle in degrees at a load `p + jq` that a source `e` feeds through `r + jx`.
fn far_end(e: f64, (r, x): (f64, f64), (p, q): (f64, f64)) -> (f64, f64) {
    let half = e * e / 2.0 - (r * p + x * q);
    let square = half + (half * half - (r * r + x * x) * (p * p + q * q)).sqrt();
    (square.sqrt(), -(x * p - r * q).atan2(square + r * p + x * q).to_degrees())
}

#[track_caller]
fn assert_far_end(sandbox: &Sandbox, (vm, va_deg): (f64, f64)) {
    let buses = sandbox.table("buses");
    assert_all_near(&[select(&buses, "bus=2", "vm")[0], select(&buses, "bus=2", "va_deg")[0]], &[vm, va_deg]);
}

#[test]
fn a_line_drops_the_voltage_and_loses_its_current_squared_times_its_resistance() {
    // A purely resistive line has no DC model, and a good AC one.
    for (r, x) in [(0.05, 0.2), (0.05, 0.0)] {
        let sandbox = case(BUSES, UNIT, &format!("1 2 {r} {x} 0 0 0 0 0 0 1"));
        let (summary, expected) = (sandbox.summary("study flow case.m"), far_end(1.02, (r, x), (0.6, 0.3)));
        assert_far_end(&sandbox, expected);
        assert_near(summary["loss_mw"].as_f64().unwrap(), 100.0 * r * 0.45 / expected.0.powi(2));
        assert_eq!(summary["converged"], true);
    }
}

#[test]
fn a_transformer_divides_the_source_by_its_tap_and_delays_it_by_its_shift() {
    let sandbox = case(BUSES, UNIT, "1 2 0 0.2 0 0 0 0 0.95 10 1");
    sandbox.summary("study flow case.m");
    let (vm, va_deg) = far_end(1.02 / 0.95, (0.0, 0.2), (0.6, 0.3));
    assert_far_end(&sandbox, (vm, va_deg - 10.0));
}

#[test]
fn charging_and_a_capacitor_lift_an_unloaded_end() {
    // Half the charging and the capacitor make 0.25 per unit, in series with the line.
    let sandbox = case(&BUSES.replace("60 30 0 0", "0 0 0 15"), UNIT, "1 2 0 0.2 0.2 0 0 0 0 0 1");
    sandbox.summary("study flow case.m");
    assert_far_end(&sandbox, (1.02 / (1.0 - 0.2 * 0.25), 0.0));
}

#[test]
fn reactive_limits_count_only_when_asked_for_and_add_up_over_a_bus() {
    let units =
        format!("{UNIT}; 2 0 0 4 0 1.02 100 1 9 0; 2 0 0 6 0 1.02 100 1 9 0; 2 0 0 90 0 1.02 100 0 9 0");
    let sandbox = case(&BUSES.replace("2 1 60", "2 2 60"), &units, LINE);
    assert_eq!(sandbox.summary("study flow case.m")["buses_past_reactive_limit"], 1);
    assert_far_end(&sandbox, (1.02, -(0.6 * 0.2 / 1.02_f64.powi(2)).asin().to_degrees()));
    assert_eq!(sandbox.summary("study flow case.m --reactive-limits")["buses_at_reactive_limit"], 1);
    assert_far_end(&sandbox, far_end(1.02, (0.0, 0.2), (0.6, 0.2)));
}

#[test]
fn a_case_without_a_solution_names_its_worst_bus_and_exits_with_1() {
    for (sandbox, cause) in [
        (case(&BUSES.replace("60 30", "900 30"), UNIT, LINE), "does not converge"),
        (case(BUSES, UNIT, "1 2 0 0.2 0 0 0 0 0 0 0"), "no unit holds a voltage"),
    ] {
        let outcome = sandbox.gridbazaar("study flow case.m --out out --json");
        let summary: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        assert_eq!(
            (outcome.status, &summary["converged"], &summary["worst_bus"]),
            (1, &false.into(), &2.into())
        );
        assert!(outcome.stderr.contains("bus 2") && outcome.stderr.contains(cause), "{}", outcome.stderr);
        assert!(!sandbox.path("out/buses.csv").exists());
    }
}

#[test]
fn units_that_cannot_cover_the_reactive_load_leave_no_solution_within_their_limits() {
    let sandbox = case(BUSES, &UNIT.replace("99 -99", "20 -20"), LINE);
    assert_eq!(sandbox.gridbazaar("study flow case.m --reactive-limits").status, 1);
}

#[test]
fn a_reference_without_a_unit_hands_over_with_a_warning() {
    let sandbox = case("2 3 60 30 0 0 1 1 0 20 1 1.1 0.9; 1 2 0 0 0 0 1 1 0 20 1 1.1 0.9", UNIT, LINE);
    assert!(sandbox.succeed("study flow case.m --out out").stderr.contains("bus 1 stands in as reference"));
    assert_far_end(&sandbox, far_end(1.02, (0.0, 0.2), (0.6, 0.3)));
}

#[test]
fn a_branch_without_impedance_is_named() {
    case(BUSES, UNIT, "1 2 0 0 0 0 0 0 0 0 1").refuse("study flow case.m", &["case.m:4:", "no impedance"]);
}
