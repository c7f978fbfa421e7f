//! Criterion benchmarks of clearing, the power flow, the portfolio and the reactive hour, each through the smallest job that has it.

#[path = "../setting/shared.rs"]
mod shared;
mod writer;

/// What the writer's source imports from the root of its crate.
mod units {
    pub(crate) use gridbazaar::Market;
}

use std::process::{Command, Stdio};

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use gridbazaar::{HOURS, Scenario, ScenarioLoader, Simulation};
use shared::shared;

/// Times a scenario's day after `warm_days`, without tables.
fn day(criterion: &mut Criterion, name: &str, loader: ScenarioLoader, warm_days: u32) {
    let scenario = loader.load().unwrap();
    let start = || {
        let mut simulation = Simulation::new(&scenario).unwrap();
        for _ in 0..warm_days {
            simulation.step().unwrap();
        }
        simulation
    };
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).throughput(Throughput::Elements(HOURS as u64));
    group.bench_function("24 hours", |bencher| {
        bencher.iter_batched_ref(
            start,
            |simulation| simulation.step().unwrap().is_some(),
            BatchSize::PerIteration,
        )
    });
}

fn kernels(criterion: &mut Criterion) {
    day(criterion, "clearing on 118 buses", Scenario::loader(shared().join("cases/speed-118")), 1);
    let market = shared().join("cases/rts24-market");
    day(criterion, "portfolio of the VPP and the aggregator", Scenario::loader(&market), 5);
    let alone = ["vpp", "aggregator", "retailer"]
        .into_iter()
        .fold(Scenario::loader(&market), |loader, key| loader.set(key, "[]"));
    day(
        criterion,
        "reactive market on 24 buses",
        alone
            .set("coalitions.formation", "none")
            .set("coalitions.groups", "[]")
            .config(market.join("reactive.toml")),
        1,
    );

    let (folder, mut command) =
        (tempfile::tempdir().unwrap(), Command::new(env!("CARGO_BIN_EXE_gridbazaar")));
    command
        .args(["study", "flow", "--force", "--out"])
        .arg(folder.path())
        .arg(shared().join("data/matpower/case_ACTIVSg2000.m"))
        .stdout(Stdio::null());
    criterion
        .benchmark_group("power flow on 2,000 buses")
        .sample_size(10)
        .bench_function("whole study", |bencher| {
            bencher.iter(|| assert!(command.status().unwrap().success()))
        });
}

criterion_group!(benches, kernels, writer::writers);
criterion_main!(benches);
