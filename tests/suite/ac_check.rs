//! Checks a result of `study reactive` against the AC equations, with none of the program's code.

use std::path::Path;

use num_complex::Complex64 as Complex;

use crate::matrix::matrix;
use crate::sandbox::{Sandbox, total};

/// For a plain case on 100 MVA without phase shifts, whose buses are numbered by row.
#[track_caller]
pub fn assert_feasible(sandbox: &Sandbox, case: &Path) {
    let text = std::fs::read_to_string(case).unwrap();
    let [buses, generators, branches] = ["bus", "gen", "branch"].map(|name| matrix(&text, name));
    let voltages: Vec<Complex> = sandbox
        .table("buses")
        .iter()
        .map(|row| Complex::from_polar(row.number("vm"), row.number("va_deg").to_radians()))
        .collect();
    let drawn = |(bus, voltage): (&Vec<f64>, &Complex)| {
        Complex::new(bus[2], bus[3]) + Complex::new(bus[4], -bus[5]) * voltage.norm_sqr()
    };
    let mut needs: Vec<Complex> = buses.iter().zip(&voltages).map(drawn).collect();
    for branch in &branches {
        let (from, to, tap) =
            (branch[0] as usize - 1, branch[1] as usize - 1, if branch[8] == 0.0 { 1.0 } else { branch[8] });
        for (bus, near, far) in
            [(from, voltages[from] / tap, voltages[to]), (to, voltages[to], voltages[from] / tap)]
        {
            let power = 100.0
                * near
                * ((near - far) / Complex::new(branch[2], branch[3])
                    + Complex::new(0.0, branch[4] / 2.0) * near)
                    .conj();
            assert!(branch[5] == 0.0 || power.norm() <= branch[5] + 1e-3, "{branch:?} carries {power}");
            needs[bus] += power;
        }
    }
    let units = sandbox.table("units");
    for (generator, row) in generators.iter().zip(&units) {
        let (bus, min, max, mvar) =
            (generator[0] as usize - 1, generator[4], generator[3], row.number("q_mvar"));
        let (least, most) = match row.text("region") {
            "none" => (0.0, 0.0),
            "absorb" => (min, 0.0),
            "inject" => (0.1 * max, if generator[8] == 0.0 { max } else { 0.8 * max }),
            _ => (0.8 * max, max),
        };
        assert!(
            (least - 1e-8..=most + 1e-8).contains(&mvar)
                && (row.number("vm") - voltages[bus].norm()).abs() < 1e-8,
            "{row:?}"
        );
        needs[bus] -= Complex::new(if buses[bus][1] == 3.0 { row.number("mw") } else { generator[1] }, mvar);
    }
    for ((bus, need), voltage) in buses.iter().zip(needs).zip(voltages) {
        assert!(
            need.norm() < 1e-3 && (bus[12] - 1e-7..=bus[11] + 1e-7).contains(&voltage.norm()),
            "bus {}: {need} at {voltage}",
            bus[0]
        );
    }
    let summary: serde_json::Value = serde_json::from_str(&sandbox.read("out/summary.json")).unwrap();
    assert!(
        summary["violation"] == 0.0
            && (summary["total_payment"].as_f64().unwrap() - total(&units, "", "payment")).abs() < 1e-6
    );
}
