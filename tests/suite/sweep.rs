//! Sweeps: their tables by hand, and the same tables however the runs are spread.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use crate::resume::{command, signal};
use crate::sandbox::{Sandbox, assert_all_near, assert_near, hours, numbers, select, total};

const SWEEP: &str = "sweep . --vary bidding.markup=0,0.5 --vary market.day_ahead.price_cap=100,200 --seeds 3";

fn world() -> Sandbox {
    let more = "bidding.strategy = \"markup\"\nsimulation.seed = 7\ndemand.forecast_error = 0.1\n";
    Sandbox::one_bus(
        "unit,max_mw,cost_quadratic,cost_linear,forced_outage_rate\na,200,0.05,10,\nb,20,,1,0.3\n",
        |_| 100.0,
        more,
    )
}

fn tables(sandbox: &Sandbox, folder: &str) -> [String; 4] {
    ["runs.csv", "effects.csv", "summary.json", "report.html"]
        .map(|file| sandbox.read(&format!("{folder}/{file}")))
}

#[test]
fn effects_are_means_with_students_interval_and_differences_seed_by_seed() {
    let sandbox = world();
    sandbox.summary(SWEEP);
    let (runs, effects) = (sandbox.table("runs"), sandbox.table("effects"));
    assert_eq!(select(&runs, "", "seed"), [7.0, 8.0, 9.0].repeat(4));
    let prices = select(&runs, "bidding.markup=0,market.day_ahead.price_cap=100", "mean_price");
    let mean = prices.iter().sum::<f64>() / 3.0;
    // With two degrees of freedom, Student's 97.5% point is 4.302653.
    let half =
        4.302_653 * (prices.iter().map(|price| (price - mean).powi(2)).sum::<f64>() / 2.0 / 3.0).sqrt();
    let effect = |setting: u32, columns: [&str; 3]| {
        columns.map(|column| total(&effects, &format!("setting={setting},measure=mean_price"), column))
    };
    let differences = ["difference", "difference_lower", "difference_upper"];
    assert!(half > 0.1);
    assert_all_near(&effect(1, ["mean", "lower", "upper"]), &[mean, mean - half, mean + half]);
    // On the same luck, a cap that never binds changes nothing, and a markup of a half adds a half.
    assert_all_near(&effect(2, differences), &[0.0; 3]);
    assert_all_near(&effect(3, differences), &[mean, mean - half, mean + half].map(|price| price / 2.0));
}

#[test]
fn any_row_is_repeated_by_a_single_run() {
    let sandbox = world();
    sandbox.summary(&format!("{SWEEP} --days 3"));
    let row = sandbox.table("runs").swap_remove(10);
    let summary = sandbox
        .summary("run . --days 3 --set bidding.markup=0.5 --set market.day_ahead.price_cap=200 --seed 8");
    assert_eq!(
        numbers(&summary, ["mean_price", "load_payment", "hhi"]),
        ["mean_price", "load_payment", "hhi"].map(|column| row.number(column))
    );
    assert_eq!(summary["profits"]["b"], row.number("profit.b"));
}

#[test]
fn the_tables_are_the_same_on_one_thread_on_two_and_in_shards() {
    let sandbox = world();
    sandbox.succeed(&format!("{SWEEP} --jobs 1 --out one"));
    sandbox.succeed(&format!("{SWEEP} --jobs 2 --out two"));
    let shards: Vec<_> = (0..5)
        .map(|shard| command(&sandbox, &format!("{SWEEP} --shard {shard}/5 --out shared")).spawn().unwrap())
        .collect();
    assert!(shards.into_iter().all(|shard| shard.wait_with_output().unwrap().status.success()));
    for shard in [1, 2] {
        sandbox.succeed(&format!("{SWEEP} --shard {shard}/2 --out part{shard}"));
    }
    assert!(
        sandbox.read("part1/runs.csv").lines().count() == 7 && !sandbox.path("part1/effects.csv").exists()
    );
    assert!(!sandbox.succeed(&format!("{SWEEP} --out merged --merge part1 part2")).stderr.contains("run "));
    for folder in ["two", "shared", "merged"] {
        assert!(tables(&sandbox, folder) == tables(&sandbox, "one"), "{folder}");
    }
}

#[test]
fn a_stopped_sweep_keeps_its_runs_and_a_changed_one_is_refused() {
    let (sandbox, sweep) = (world(), format!("{SWEEP} --days 200 --jobs 1"));
    sandbox.succeed(&format!("{sweep} --out whole"));
    for (stop, record) in [(libc::SIGINT, "out/runs/2.json"), (libc::SIGKILL, "out/runs/5.json")] {
        let mut child = command(&sandbox, &format!("{sweep} --out out --resume")).spawn().unwrap();
        while !sandbox.path(record).exists() && child.try_wait().unwrap().is_none() {
            sleep(Duration::from_millis(1));
        }
        signal(&mut child, stop);
        child.wait().unwrap();
    }
    let written = || fs::metadata(sandbox.path("out/runs/1.json")).unwrap().modified().unwrap();
    let before = written();
    sandbox.write("out/runs/2.json", "{\"meas").succeed(&format!("{sweep} --out out --resume"));
    assert!(tables(&sandbox, "out") == tables(&sandbox, "whole") && written() == before);

    sandbox.write("demand.csv", hours("bus1", 24, |_| 99.0)).write("out/runs/mine.txt", "mine");
    for (options, part) in [
        ("--resume", "other settings, seeds or inputs"),
        ("--shard 1/2", "other settings"),
        ("--jobs 1", "already holds"),
    ] {
        let outcome = sandbox.gridbazaar(&format!("{SWEEP} --days 200 --out out {options}"));
        assert!(outcome.status == 2 && outcome.stderr.contains(part), "{}", outcome.stderr);
    }
    sandbox.summary("sweep . --seeds 1");
    assert_eq!(fs::read_dir(sandbox.path("out/runs")).unwrap().count(), 2);
}

#[test]
fn a_failed_run_is_recorded_beside_the_others() {
    let sandbox = world();
    let outcome = sandbox.gridbazaar("sweep . --vary bidding.markup=0,-5,1 --seeds 2 --out out");
    assert!(outcome.status == 1 && outcome.stderr.contains("2 of 6 runs failed"), "{}", outcome.stderr);
    let runs = sandbox.table("runs");
    assert_eq!(
        runs.iter().map(|row| row.text("error").contains("bidding.markup is -5")).collect::<Vec<_>>(),
        [false, false, true, true, false, false]
    );
    assert_eq!(select(&sandbox.table("effects"), "measure=mean_price", "bidding.markup"), [0.0, 1.0]);
    assert!(sandbox.read("out/report.html").contains("2 of 6 runs failed"));

    for (options, part) in [
        ("--vary bidding.markpu=0,1", "did you mean \"markup\"?"),
        ("--vary simulation.seed=1,2", "--seeds"),
        ("--vary bidding.markup=1,1", "twice"),
        ("--vary bidding.markup=1,", "empty value"),
        ("--seeds 0", "0 runs"),
        ("--shard 3/2", "I/N"),
    ] {
        sandbox.refuse(&format!("sweep . {options}"), &[part]);
    }
}

#[test]
fn an_experiment_file_gives_the_grid_and_may_vary_whole_files() {
    let sandbox = world();
    let experiment = "simulation.days = 1\n[sweep]\nseeds = 2\nvary.config = [\"none\", \"dear.toml\"]\nvary.event = [[], [{ from_day = 1, units = [\"b\"] }]]\n";
    sandbox
        .write("lab/plan.toml", experiment)
        .write("lab/dear.toml", "bidding.markup = 1\n")
        .summary("sweep . --config lab/plan.toml");
    let (runs, from_file) = (sandbox.table("runs"), sandbox.read("out/runs.csv"));
    assert_eq!(runs.len(), 8);
    assert_near(
        total(&runs, "config=lab/dear.toml", "mean_price"),
        2.0 * total(&runs, "config=none", "mean_price"),
    );
    sandbox.summary("sweep . --days 1 --seeds 2 --vary config=none,lab/dear.toml --vary event=[],[{from_day=1,units=[\"b\"]}]");
    assert_eq!(
        select(&sandbox.table("runs"), "", "mean_price"),
        select(&runs, "", "mean_price"),
        "{from_file}"
    );
    assert!(sandbox.succeed("check . --config lab/plan.toml").stderr.contains("no effect but in a sweep"));
}
