//! CPU time at quarter-hours against hours, with the regret monitor against without, and against another build of the program if `GRIDBAZAAR_BASELINE` names one.
//! Also the time of a day of a real order book, and of Germany's year.

#[allow(dead_code)]
#[path = "../growth/cost.rs"]
mod cost;
#[path = "../setting/shared.rs"]
mod shared;
#[path = "../growth/worlds.rs"]
mod worlds;

use std::fs;
use std::path::{Path, PathBuf};

use cost::{PROGRAM, measure, measure_program};
use shared::shared;

const QUARTER_HOURS: &str = "--set market.day_ahead.interval_minutes=15";
/// The two jobs take turns so often, and the least time of each counts.
const TURNS: usize = 3;

fn compare(what: &str, seconds: impl Fn(bool) -> f64) {
    let mut least = [f64::INFINITY; 2];
    for side in [0, 1].repeat(TURNS) {
        least[side] = least[side].min(seconds(side == 1));
    }
    println!("  {what:58}{:8.2} s{:8.2} s{:7.2}", least[0], least[1], least[1] / least[0]);
}

/// A demand factor that changes in every quarter-hour of a day.
fn restless_demand(folder: &Path) -> String {
    let row = |quarter: u32| {
        let factor =
            0.75 - 0.2 * (f64::from(quarter) / 15.28).cos() + 0.03 * f64::from(quarter * 7 % 5) / 4.0;
        format!("2024-01-01T{:02}:{:02},{factor}\n", quarter / 4, quarter % 4 * 15)
    };
    let file = folder.join("restless.csv");
    fs::write(&file, (0..96).map(row).fold("time,factor\n".to_owned(), |text, row| text + &row)).unwrap();
    format!("--set demand.file={} --set demand.repeat=true", file.display())
}

fn intervals(folder: &Path) {
    let (cases, restless) = (shared().join("cases"), restless_demand(folder));
    let store = "--set storage=[{name=\"cell\",bus=4,max_mwh=200,charge_mw=50,discharge_mw=50}]";
    let jobs: [(&str, PathBuf, String); 6] = [
        ("speed-118", cases.join("speed-118"), "--days 100".into()),
        ("five-bus-learning", "five-bus-learning".into(), "--days 500".into()),
        ("rts24-market", cases.join("rts24-market"), "--days 10".into()),
        ("five-bus with a store", "five-bus".into(), format!("--days 20 {store}")),
        ("five-bus, demand changing within the hour", "five-bus".into(), format!("--days 500 {restless}")),
        (
            "five-bus with a store, demand changing within the hour",
            "five-bus".into(),
            format!("--days 20 {store} {restless}"),
        ),
    ];
    println!("Hours, quarter-hours, and their ratio");
    for (what, scenario, options) in jobs {
        let options = [options.clone(), format!("{options} {QUARTER_HOURS}")];
        compare(what, |is_shorter| measure("run", &scenario, &options[usize::from(is_shorter)]).cpu_seconds);
    }
}

fn regret() {
    println!("Without the regret monitor, with it, and their ratio");
    let flagship = |regret: bool| {
        measure("run", Path::new("rts24"), &format!("--set monitor.regret={regret}")).cpu_seconds
    };
    compare("rts24", flagship);
    let cournot = shared().join("cases/oligopoly/cournot");
    compare("3,000 days of no_regret on cournot", |regret| {
        let learners = "--days 3000 --set bidding.strategy=no_regret --set bidding.actions=quantity";
        measure("run", &cournot, &format!("{learners} --set monitor.regret={regret}")).cpu_seconds
    });
}

fn order_book() {
    let italy = shared().join("cases/italy-2025");
    println!("A day of italy-2025, with a seventh of the reading");
    for (what, options) in
        [("by the hour", "--days 7".to_owned()), ("at quarter-hours", format!("--days 7 {QUARTER_HOURS}"))]
    {
        println!("  {what:58}{:8.2} s", measure("run", &italy, &options).cpu_seconds / 7.0);
    }
}

fn germany(folder: &Path) {
    let (case, cases) = (folder.join("germany"), shared().join("cases/germany-2019"));
    let mut import = std::process::Command::new(PROGRAM);
    import.args(["import", "assume"]).arg(shared().join("data/germany-2019/assume"));
    assert!(import.args(["--case", "base_case_2019", "--out"]).arg(&case).output().unwrap().status.success());
    let layers =
        [cases.join("exchanges.toml"), "configs/germany-2019.toml".into(), cases.join("observed.toml")];
    let options = layers.map(|layer| format!("--config {}", layer.display())).join(" ");
    println!(
        "  {:58}{:8.2} s",
        "The calibrated year of germany-2019",
        measure("run", &case, &options).cpu_seconds
    );
}

fn against(baseline: &Path, folder: &Path) {
    let job = |what: &str, command: &str, scenario: &Path, options: &str| {
        let program = |is_ours: bool| if is_ours { Path::new(PROGRAM) } else { baseline };
        compare(what, |is_ours| measure_program(program(is_ours), command, scenario, options).cpu_seconds);
    };
    println!("{}, this build, and their ratio", baseline.display());
    let (cases, market) = (shared().join("cases"), shared().join("cases/rts24-market"));
    job("speed-118", "run", &cases.join("speed-118"), "--days 364");
    job("five-bus-learning", "run", Path::new("five-bus-learning"), "--days 2000");
    job("eight-players", "run", Path::new("eight-players"), "--days 12");
    job("rts24-market", "run", &market, "--days 15");
    job(
        "with the reactive market",
        "run",
        &market,
        &format!("--days 5 --config {}", market.join("reactive.toml").display()),
    );
    job(
        "study flow on 2,000 buses",
        "study flow",
        &shared().join("data/matpower/case_ACTIVSg2000.m"),
        "--force",
    );
    type World = fn(&Path, usize);
    let worlds: [(&str, World, usize, u32); 5] = [
        ("1,000 buses", worlds::buses, 1000, 20),
        ("1,000 generators that learn", worlds::generators, 1000, 20),
        ("10,000 consumers", worlds::consumers, 10_000, 20),
        ("100 DERs in VPPs of four", worlds::ders_in_fours, 100, 3),
        ("100 DERs in one VPP", worlds::ders_in_one_vpp, 100, 3),
    ];
    for (what, world, size, days) in worlds {
        world(folder, size);
        job(what, "run", folder, &format!("--days {days}"));
    }
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    intervals(folder.path());
    regret();
    order_book();
    germany(folder.path());
    if let Some(baseline) = std::env::var_os("GRIDBAZAAR_BASELINE") {
        against(Path::new(&baseline), folder.path());
    }
}
