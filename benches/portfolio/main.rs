//! The CPU time of `study schedule` at fast effort beside that of the plain MILP, with real time on.
//!
//! `make bench` runs it on the reference case. Give another scenario's folder as an argument; it
//! needs one bus, `[risk]`, both dual prices and an outlook file.

mod plain;
#[path = "../setting/mod.rs"]
mod setting;

use std::path::{Path, PathBuf};
use std::process::Command;

use plain::Setting;
use setting::{cpu_seconds, shared};
use toml::{Table, Value};

/// The fast runs are short, so their time is a mean.
const FAST_REPEATS: u32 = 5;

/// The objective, its bound, and the CPU time of the whole program, from reading to writing.
fn fast(case: &Path, members: &str, beta: f64) -> (f64, f64, f64) {
    let (out, start) = (tempfile::tempdir().unwrap(), cpu_seconds(libc::RUSAGE_CHILDREN));
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridbazaar"));
    command
        .args(["study", "schedule", "--json", "--force", "--members", members])
        .arg(case)
        .arg("--out")
        .arg(out.path());
    for setting in ["solver.effort=fast", "market.real_time.enabled=true", &format!("risk.beta={beta}")] {
        command.args(["--set", setting]);
    }
    let outputs: Vec<_> = (0..FAST_REPEATS).map(|_| command.output().unwrap()).collect();
    let summary: serde_json::Value = serde_json::from_slice(&outputs[0].stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&outputs[0].stderr)));
    let seconds = (cpu_seconds(libc::RUSAGE_CHILDREN) - start) / f64::from(FAST_REPEATS);
    (summary["objective"].as_f64().unwrap(), summary["upper_bound"].as_f64().unwrap(), seconds)
}

fn main() {
    let case = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .map_or(shared().join("cases/vpp-coalition"), PathBuf::from);
    let scenario: Table = std::fs::read_to_string(case.join("scenario.toml"))
        .expect("the case's folder is missing")
        .parse()
        .unwrap();
    let futures = plain::read_outlook(&case.join(scenario["outlook"]["file"].as_str().unwrap()));
    let owners: Vec<&Value> =
        ["vpp", "aggregator"].iter().filter_map(|list| scenario.get(*list)?.as_array()).flatten().collect();
    let factor = |key: &str| scenario["market"]["real_time"][key].as_float().unwrap();

    println!(
        "{:16} {:>5} {:>9} {:>9} {:>9} {:>8} {:>8} {:>6}",
        "members", "beta", "plain", "fast", "bound", "plain s", "fast s", "ratio"
    );
    let (mut plain_total, mut fast_total) = (0.0, 0.0);
    for beta in [0.0, 0.85] {
        for group in owners.chunks(1).chain([&owners[..]]) {
            let members =
                group.iter().map(|owner| owner["name"].as_str().unwrap()).collect::<Vec<_>>().join(",");
            let setting = Setting {
                alpha: scenario["risk"]["alpha"].as_float().unwrap(),
                beta,
                sell_factor: factor("sell_factor"),
                buy_factor: factor("buy_factor"),
            };
            let start = cpu_seconds(libc::RUSAGE_SELF);
            let plain = plain::solve(group, &futures, &setting);
            let plain_seconds = cpu_seconds(libc::RUSAGE_SELF) - start;
            let (objective, bound, seconds) = fast(&case, &members, beta);
            println!(
                "{members:16} {beta:5} {plain:9.2} {objective:9.2} {bound:9.2} {plain_seconds:8.2} {seconds:8.3} {:6.1}",
                plain_seconds / seconds
            );
            (plain_total, fast_total) = (plain_total + plain_seconds, fast_total + seconds);
        }
    }
    println!("{:52} {plain_total:8.2} {fast_total:8.3} {:6.1}", "all", plain_total / fast_total);
}
