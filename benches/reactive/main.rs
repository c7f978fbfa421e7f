//! The CPU time and the payment of a run's reactive hours, beside `study reactive` on a sample of them.
//!
//! Each sampled hour is written out as a MATPOWER case from the run's own rows. An argument sets
//! the step between sampled hours.

mod matrix;
#[path = "../setting/mod.rs"]
mod setting;

use std::collections::BTreeMap;

use std::path::Path;
use std::process::Command;

use gridbazaar::{Day, Market, Scenario, Simulation};
use matrix::matrix;
use setting::{cpu_seconds, shared};

/// It shares no factor with 24, so the sample holds every hour of the day.
const USUAL_STEP: usize = 17;

fn run(scenario: &Scenario) -> (Vec<Day>, f64) {
    let (mut simulation, start) = (Simulation::new(scenario).unwrap(), cpu_seconds(libc::RUSAGE_SELF));
    let days = std::iter::from_fn(|| simulation.step().unwrap().cloned()).collect();
    (days, cpu_seconds(libc::RUSAGE_SELF) - start)
}

/// The reference network, whose buses are numbered by row, as it stood in one hour of a run.
fn case_of(case: &str, day: &Day, hour: u32) -> String {
    let [mut buses, mut units, branches] = ["bus", "gen", "branch"].map(|name| matrix(case, name));
    units.iter_mut().for_each(|unit| unit[7] = 0.0);
    for row in day.reactive.iter().filter(|row| row.hour == hour) {
        let unit = &mut units[row.unit.trim_start_matches("gen").parse::<usize>().unwrap() - 1];
        (unit[1], unit[7]) = (row.mw, 1.0);
    }
    let awards = || day.dispatch.iter().filter(|row| row.hour == hour && row.market == Market::DayAhead);
    assert!(awards().all(|row| row.kind != "shed"), "the run has shed load");
    for row in awards().filter(|row| row.kind == "load") {
        let bus = &mut buses[row.bus as usize - 1];
        (bus[2], bus[3]) = (-row.mw, -row.mw / bus[2] * bus[3]);
    }
    awards()
        .filter(|row| !["load", "generator"].contains(&row.kind))
        .for_each(|row| buses[row.bus as usize - 1][2] -= row.mw);
    let written = |(name, rows): (&str, Vec<Vec<f64>>)| {
        let rows: Vec<String> =
            rows.iter().map(|row| row.iter().map(f64::to_string).collect::<Vec<_>>().join(" ")).collect();
        format!("mpc.{name} = [{}];\n", rows.join(";\n"))
    };
    "mpc.baseMVA = 100;\n".to_owned()
        + &[("bus", buses), ("gen", units), ("branch", branches)].map(written).concat()
}

/// The study's payment and violation, and its CPU time.
fn study(shared: &Path, day: &Day, hour: u32) -> (f64, f64, f64) {
    let (folder, start) = (tempfile::tempdir().unwrap(), cpu_seconds(libc::RUSAGE_CHILDREN));
    let case = std::fs::read_to_string(shared.join("data/matpower/case24_ieee_rts.m")).unwrap();
    std::fs::write(folder.path().join("hour.m"), case_of(&case, day, hour)).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_gridbazaar"))
        .current_dir(folder.path())
        .args(["study", "reactive", "--json", "--set", "network.case=hour.m"])
        .arg(shared.join("cases/reactive-rts24"))
        .output()
        .unwrap();
    let summary: serde_json::Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    let [payment, violation] = ["total_payment", "violation"].map(|key| summary[key].as_f64().unwrap());
    (payment, violation, cpu_seconds(libc::RUSAGE_CHILDREN) - start)
}

fn main() {
    let step = std::env::args().skip(1).find_map(|argument| argument.parse().ok()).unwrap_or(USUAL_STEP);
    let shared = shared().canonicalize().expect("the reference folder is missing");
    let loader = Scenario::loader(shared.join("cases/rts24-market"));
    let (_, without) = run(&loader.load().unwrap());
    let (days, with) = run(&loader.config(shared.join("cases/rts24-market/reactive.toml")).load().unwrap());
    let hours: Vec<_> =
        days.iter().flat_map(|day| day.reactive_hours.iter().map(move |row| (day, row))).collect();

    println!(
        "{:>3} {:>4} {:>9} {:>9} {:>7} {:>10} {:>10}",
        "day", "hour", "run", "study", "gap %", "violation", "study's"
    );
    let (mut gaps, mut study_seconds) = (Vec::new(), 0.0);
    for &(day, row) in hours.iter().step_by(step) {
        let (payment, violation, seconds) = study(&shared, day, row.hour);
        let gap = 100.0 * (row.total_payment / payment - 1.0);
        println!(
            "{:3} {:4} {:9.2} {payment:9.2} {gap:7.2} {:10.6} {violation:10.6}",
            row.day, row.hour, row.total_payment, row.violation
        );
        gaps.push(gap);
        study_seconds += seconds;
    }

    let (run_ms, study_ms) =
        (1e3 * (with - without) / hours.len() as f64, 1e3 * study_seconds / gaps.len() as f64);
    println!(
        "an hour of the run takes {run_ms:.1} ms, and of the study {study_ms:.0} ms: {:.0} times as long",
        study_ms / run_ms
    );
    let (mean, worst) =
        (gaps.iter().sum::<f64>() / gaps.len() as f64, gaps.iter().copied().fold(f64::MIN, f64::max));
    println!("over {} hours the run pays {mean:.2}% more on average, and at worst {worst:.2}%", gaps.len());
    let mut causes: BTreeMap<&str, usize> = BTreeMap::new();
    hours
        .iter()
        .filter_map(|(_, row)| row.cause.as_deref())
        .for_each(|cause| *causes.entry(cause).or_default() += 1);
    println!("{} of {} hours have a violation {causes:?}", causes.values().sum::<usize>(), hours.len());
}
