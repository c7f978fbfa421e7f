//! The CPU time of commitment on reference data, beside the cost that it reaches.
//!
//! PGLib-UC's three days run with the study's defaults, and RTS-GMLC for the two weeks of its PLEXOS solution.

#[path = "../setting/mod.rs"]
mod setting;

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use setting::{cpu_seconds, shared};

const DAYS: f64 = 14.0;
const PLEXOS: [(&str, f64); 2] = [("production_cost", 27_012_409.0), ("mean_price", 21.785)];

/// What a command prints as JSON, and its CPU seconds.
fn timed(before: &[&str], input: &Path, after: &[&str], out: &Path) -> (Value, f64) {
    let start = cpu_seconds(libc::RUSAGE_CHILDREN);
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridbazaar"));
    let output = command
        .args(before)
        .arg(input)
        .args(after)
        .args(["--json", "--force", "--out"])
        .arg(out)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (serde_json::from_slice(&output.stdout).unwrap(), cpu_seconds(libc::RUSAGE_CHILDREN) - start)
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let (data, scenario, out) =
        (shared().join("data"), folder.path().join("scenario"), folder.path().join("out"));
    let figure = |summary: &Value, key: &str| summary[key].as_f64().unwrap();

    let mut known = csv::Reader::from_path(data.join("pglib-uc/objectives.csv")).unwrap();
    for best in known.records().map(Result::unwrap).filter(|row| &row[1] == "third_party_gurobi") {
        let (summary, seconds) = timed(
            &["study", "commitment"],
            &data.join(format!("pglib-uc/rts_gmlc/{}.json", &best[0])),
            &[],
            &out,
        );
        let (cost, gap) = (figure(&summary, "objective"), 100.0 * figure(&summary, "gap"));
        let above = 100.0 * (cost / best[2].parse::<f64>().unwrap() - 1.0);
        println!(
            "PGLib-UC {}: {cost:.2}, {above:.3}% above the best known, gap {gap:.3}%, {seconds:.0} s",
            &best[0]
        );
    }

    timed(&["import", "rts-gmlc"], &data.join("rts-gmlc"), &[], &scenario);
    let real_time = scenario.join("real-time.toml").display().to_string();
    let without =
        ["--set", "storage=[]", "--set", "event=[{ from_day = 1, to_day = 15, units = [\"212_CSP_1\"] }]"];
    for (label, more) in [
        ("as imported", &[][..]),
        ("without storage and solar thermal", &without),
        ("with real-time wind", &["--config", &real_time]),
    ] {
        let options = [&["--days", "14", "--set", "simulation.start=2020-07-05"], more].concat();
        let (summary, seconds) = timed(&["run"], &scenario, &options, &out);
        let beside = PLEXOS.map(|(key, plexos)| {
            format!(
                "{key} {:.3} ({:+.2}%)",
                figure(&summary, key),
                100.0 * (figure(&summary, key) / plexos - 1.0)
            )
        });
        let (shed, gap) = (figure(&summary, "shed_mwh"), 100.0 * figure(&summary, "commitment_gap"));
        println!(
            "RTS-GMLC {label}: {}, {shed} MWh shed, gap at most {gap:.2}%, {:.1} s a day",
            beside.join(", "),
            seconds / DAYS
        );
    }
}
