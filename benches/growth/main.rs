//! CPU time and peak memory at ten times the days, the buses and the actors; of a sweep on one core and on two;
//! and of coalitions.

mod cost;
#[path = "../setting/shared.rs"]
mod shared;
mod worlds;

use std::fs;
use std::path::Path;

use cost::{Cost, measure};
use shared::shared;

type World = fn(&Path, usize);

/// The small job runs before and after the large one, to even out the machine's slow spells.
fn compare(what: &str, size: usize, cost: impl Fn(usize) -> Cost) {
    let [before, large, after] = [size, 10 * size, size].map(cost);
    show(what, size, &[before, after], &large);
}

/// How hard its days are depends on the season, so its ten months are also run one by one.
fn compare_by_months(scenario: &str) {
    let run = |options: String| measure("run", Path::new(scenario), &options);
    let month = |month: u32| run(format!("--days 30 --set simulation.start=2024-{month:02}-04"));
    let mut months: Vec<Cost> = (3..=7).map(month).collect();
    let large = run("--days 300 --set simulation.start=2024-03-04".into());
    months.extend((8..=12).map(month));
    show(&format!("days of {scenario}"), 30, &months, &large);
}

fn show(what: &str, size: usize, smalls: &[Cost], large: &Cost) {
    let mean = |of: fn(&Cost) -> f64| smalls.iter().map(of).sum::<f64>() / smalls.len() as f64;
    let (seconds, peak_mb) = (mean(|cost| cost.cpu_seconds), mean(|cost| cost.peak_mb));
    println!(
        "{what}, {size} and ten times that: {:.2} and {:.2} s ({:.1}), {:.0} and {:.0} MB ({:.2})",
        seconds,
        large.cpu_seconds,
        large.cpu_seconds / seconds,
        peak_mb,
        large.peak_mb,
        large.peak_mb / peak_mb
    );
}

/// What validation, the twin run and formation among many players cost.
fn coalitions() {
    let Cost { cpu_seconds, peak_mb, .. } = measure("run", Path::new("community"), "--days 60");
    println!("60 days of community: {cpu_seconds:.1} s, {peak_mb:.0} MB");

    let neither = "--days 30 --set coalitions.twin=false --set coalitions.decide_on=planned --set outlook.validation_scenarios=0";
    let [before, both, after] = [neither, "--days 30", neither]
        .map(|options| measure("run", Path::new("rts24"), options).cpu_seconds);
    let without = (before + after) / 2.0;
    println!(
        "rts24 without validation and the twin run, and with both: {without:.1} and {both:.1} s ({:.2})",
        both / without
    );
}

/// With the argument `coalitions`, it measures only those.
fn main() {
    coalitions();
    if std::env::args().any(|argument| argument == "coalitions") {
        return;
    }
    let (speed, folder) = (shared().join("cases/speed-118"), tempfile::tempdir().unwrap());
    for (what, scenario, days, more) in [
        ("days of speed-118", speed.as_path(), 364, " --set demand.repeat=true"),
        ("days of five-bus-learning", Path::new("five-bus-learning"), 1000, " --set monitor.regret=false"),
    ] {
        compare(what, days, |days| measure("run", scenario, &format!("--days {days}{more}")));
    }
    compare_by_months("eight-players");
    let worlds: [(&str, World, usize, u32); 5] = [
        ("buses", worlds::buses, 200, 20),
        ("generators that learn", worlds::generators, 200, 20),
        ("consumers", worlds::consumers, 1000, 20),
        ("DERs in VPPs of four", worlds::ders_in_fours, 100, 3),
        ("DERs in one VPP", worlds::ders_in_one_vpp, 100, 3),
    ];
    for (what, world, size, days) in worlds {
        compare(&format!("{what} for {days} days"), size, |size| {
            world(folder.path(), size);
            measure("run", folder.path(), &format!("--days {days} --set monitor.regret=false"))
        });
    }

    let case = shared().join("data/matpower/case_ACTIVSg2000.m").canonicalize().unwrap();
    fs::write(
        folder.path().join("scenario.toml"),
        format!("network.case = {case:?}\nmarket.real_time.enabled = false\n"),
    )
    .unwrap();
    let Cost { cpu_seconds, peak_mb, .. } = measure("run", folder.path(), "--days 1");
    println!("a day-ahead day on 2,000 buses: {cpu_seconds:.2} s, {peak_mb:.0} MB");

    let [one, two] = [1, 2].map(|jobs| {
        measure("sweep", &speed, &format!("--vary demand.forecast_error=0,0.02 --seeds 8 --jobs {jobs}"))
            .wall_seconds
    });
    println!(
        "a sweep of 16 years of speed-118, on one core and on two: {one:.1} and {two:.1} s of wall time ({:.2})",
        two / one
    );
}
