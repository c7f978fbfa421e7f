//! A run that is stopped in any way goes on to the same bytes, and nothing else is let into its folder.

use std::fs;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::sandbox::Sandbox;

const UNITS: &str =
    "unit,firm,min_mw,max_mw,cost_linear,cost_start,min_up_hours,forced_outage_rate,capacity_offer
a,A,,60,10,,,0.1,1\nb,B,,60,20,,,0.1,2\nc,C,10,60,30,100,5,0.1,3\nd,D,,60,40,,,,4\ne,E,,90,50,,,,5\n";
/// Learners, a best response, a cartel, a store, a retailer, an auction and coalitions that form.
const WORLD: &str = r#"
simulation = { days = 40, seed = 3 }
network.units = "units.csv"
demand = { file = "demand.csv", forecast_error = 0.05 }
profiles.wind.forecast_error = 0.3
market.day_ahead = { price_cap = 500, look_ahead_hours = 2 }
market.capacity.period_days = 7
firm = [{ name = "A", bidding.strategy = "roth_erev" }, { name = "B", bidding.strategy = "best_response" }]
cartel = [{ members = ["D", "E"], bidding.strategy = "q_learning" }]
coalitions = { formation = "merge_split", review_days = 3 }
outlook.scenarios = 3
retailer = [{ name = "r", retail_capacity_price = 5, consumer = [{ name = "home", demand_mw = 9, dr = { max_mw = 3, cost = 1, elasticity = 1 } }] }]
vpp = [
  { name = "v", renewable = [{ name = "w", max_mw = 5, profile = "wind" }] },
  { name = "s", storage = [{ name = "cell", max_mwh = 4, charge_mw = 2, discharge_mw = 2 }] },
]
"#;
const RESUME: &str = "run . --out out --resume";

pub fn world() -> Sandbox {
    let sandbox = Sandbox::one_bus(UNITS, |hour| 90.0 + 4.0 * hour as f64, "");
    sandbox.write("scenario.toml", WORLD);
    sandbox
}

pub fn command(sandbox: &Sandbox, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridbazaar"));
    command
        .current_dir(sandbox.path(""))
        .args(arguments.split(' '))
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    command
}

#[track_caller]
fn assert_like_whole(sandbox: &Sandbox) {
    let (whole, resumed) = (sandbox.files("whole"), sandbox.files("out"));
    let differing: Vec<&String> =
        whole.keys().chain(resumed.keys()).filter(|file| whole.get(*file) != resumed.get(*file)).collect();
    assert!(differing.is_empty(), "{differing:?}");
}

/// Starts a run, and returns once its tables have passed a day or it has ended.
fn run_past(sandbox: &Sandbox, arguments: &str, day: u32) -> Child {
    let mut child = command(sandbox, arguments).spawn().unwrap();
    let has_passed = || {
        ["out/profits.csv", "out/profits.partial.csv"]
            .iter()
            .flat_map(|file| fs::read_to_string(sandbox.path(file)))
            .any(|text| text.contains(&format!("\n{day},")))
    };
    while !has_passed() && child.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(1));
    }
    child
}

pub fn signal(child: &mut Child, signal: i32) {
    if child.try_wait().unwrap().is_none() {
        unsafe { libc::kill(child.id() as i32, signal) };
    }
}

/// Presses Ctrl-C after a day, and returns the day that was saved, if the run had not ended.
fn interrupt(sandbox: &Sandbox, arguments: &str, day: u32) -> Option<u32> {
    let mut child = run_past(sandbox, arguments, day);
    signal(&mut child, libc::SIGINT);
    let output = child.wait_with_output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    let saved = message
        .split_once("interrupted after day ")
        .map(|(_, rest)| rest.split(' ').next().unwrap().parse().unwrap());
    assert_eq!(output.status.code(), Some(i32::from(saved.is_some())), "{message}");
    saved
}

#[test]
fn sequential_ramps_go_on_from_the_saved_day() {
    let units = "unit,max_mw,cost_linear,ramp_up_mw,initial_mw\nslow,900,10,0.5,0\nfast,900,50,,\n";
    let rules = "market.day_ahead.commitment = \"sequential\"\n";
    let sandbox = Sandbox::one_bus(units, |_| 800.0, rules);
    sandbox.succeed("run . --out whole --days 60");
    interrupt(&sandbox, &format!("{RESUME} --days 60"), 2);
    sandbox.succeed(&format!("{RESUME} --days 60"));
    assert_like_whole(&sandbox);
}

#[test]
fn ctrl_c_saves_each_day_and_every_market_goes_on_to_the_same_bytes() {
    let committed = " --days 12 --set market.day_ahead.commitment=optimal --set storage=[{name=\"pump\",max_mwh=40,charge_mw=9,discharge_mw=9}]";
    let flagship = " --days 5 --set network.branch_outage_rate=0.02 --set firm.Midland.bidding.strategy=roth_erev --set firm.Midland.bidding.markets=[\"energy\",\"reactive\",\"capacity\"]";
    for (scenario, options) in
        [(".", " --days 20 --set output.format=parquet"), (".", committed), ("rts24", flagship)]
    {
        let sandbox = world();
        sandbox.succeed(&format!("run {scenario} --out whole{options}"));
        let mut days = vec![0];
        while let Some(day) = interrupt(
            &sandbox,
            &format!("run {scenario} --out out --resume{options}"),
            days[days.len() - 1] + 1,
        ) {
            days.push(day);
        }
        assert!(days.len() > 1, "{days:?}");
        assert_like_whole(&sandbox);
    }
}

#[test]
fn a_run_killed_at_random_moments_goes_on_to_the_same_bytes() {
    let (sandbox, mut random) = (world(), ChaCha8Rng::seed_from_u64(1));
    sandbox.succeed("run . --out whole --days 150");
    for day in [0, 0, 1, 20, 40, 60, 80, 100, 120, 149] {
        let arguments = format!("{RESUME} --days 150");
        let mut child = if day == 0 {
            command(&sandbox, &arguments).spawn().unwrap()
        } else {
            run_past(&sandbox, &arguments, day)
        };
        sleep(Duration::from_micros(random.random_range(0..20_000)));
        signal(&mut child, libc::SIGKILL);
        let output = child.wait_with_output().unwrap();
        assert!(
            matches!(output.status.code(), None | Some(0)),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
    sandbox.succeed(&format!("{RESUME} --days 150"));
    assert_like_whole(&sandbox);
    assert!(
        sandbox.succeed(&format!("{RESUME} --days 150 --json")).stdout == sandbox.read("whole/summary.json")
    );
}

#[test]
fn a_run_that_fills_the_disk_goes_on_to_the_same_bytes() {
    // With only a small table, it is the checkpoint that does not fit.
    for (options, limits) in [
        ("", &[0, 900, 3000, 200_000, 900_000][..]),
        (" --days 300 --set output.tables=[\"auctions\"]", &[5000]),
    ] {
        let sandbox = world();
        sandbox.succeed(&format!("run . --out whole{options}"));
        for &bytes in limits {
            let mut command = command(&sandbox, &format!("{RESUME}{options}"));
            let limit = move || {
                unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
                unsafe {
                    libc::setrlimit(libc::RLIMIT_FSIZE, &libc::rlimit { rlim_cur: bytes, rlim_max: bytes })
                };
                Ok(())
            };
            let output = unsafe { command.pre_exec(limit) }.output().unwrap();
            assert!(
                output.status.code() == Some(1)
                    && String::from_utf8_lossy(&output.stderr).contains("cannot write"),
                "{bytes}: {output:?}"
            );
        }
        sandbox.succeed(&format!("{RESUME}{options}"));
        assert_like_whole(&sandbox);
    }
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, arguments: &str, part: &str) {
    let (before, outcome) = (sandbox.files("out"), sandbox.gridbazaar(arguments));
    assert!(outcome.status == 2 && outcome.stderr.contains(part), "{arguments}: {}", outcome.stderr);
    assert!(sandbox.files("out") == before);
}

#[test]
fn a_changed_scenario_a_damaged_file_and_a_newer_format_are_refused() {
    let (sandbox, resume) = (world(), format!("{RESUME} --days 9000"));
    interrupt(&sandbox, "run . --out out --days 9000", 2).unwrap();
    assert_refused(&sandbox, "run . --out out --days 9000", "--resume");
    assert_refused(&sandbox, &format!("{resume} --seed 4"), "simulation.seed was 3, and is 4");
    assert_refused(
        sandbox.write("units.csv", UNITS.replace(",50,", ",51,")),
        &resume,
        "network.units was a file with the hash",
    );
    sandbox.write("units.csv", UNITS);

    let whole = sandbox.files("out");
    let (checkpoint, mut flipped) = (&whole["checkpoint.bin"], whole["checkpoint.bin"].clone());
    flipped[checkpoint.len() / 2] ^= 1;
    for (file, bytes, part) in [
        ("checkpoint.bin", flipped, "damaged"),
        ("checkpoint.bin", checkpoint[..checkpoint.len() - 1].to_vec(), "damaged"),
        ("checkpoint.bin", Vec::new(), "damaged"),
        ("checkpoint.bin", [b"gridbazaar checkpoint, format 3", &checkpoint[31..]].concat(), "has format 3"),
        (
            "manifest.json",
            sandbox.read("out/manifest.json").replace("\"format\": 1", "\"format\": 2").into_bytes(),
            "have format 2",
        ),
        ("prices.csv", whole["prices.csv"][..99].to_vec(), "prices.csv: the table is no longer"),
    ] {
        assert_refused(sandbox.write(&format!("out/{file}"), bytes), &resume, part);
        sandbox.write(&format!("out/{file}"), &whole[file]);
    }
    fs::remove_file(sandbox.path("out/checkpoint.bin")).unwrap();
    assert_refused(&sandbox, &format!("{resume} --seed 4"), "simulation.seed was 3, and is 4");
}

#[test]
fn a_second_process_is_refused() {
    let sandbox = world();
    let mut first = run_past(&sandbox, "run . --out out --days 9000", 1);
    signal(&mut first, libc::SIGSTOP);
    let outcomes = [" --resume", " --force", ""]
        .map(|flag| sandbox.gridbazaar(&format!("run . --out out --days 9000{flag}")));
    first.kill().and_then(|()| first.wait()).unwrap();
    assert!(outcomes.iter().all(|outcome| outcome.status == 2 && outcome.stderr.contains("another process")));
}

#[test]
fn force_removes_only_what_the_program_wrote() {
    let sandbox = world();
    interrupt(&sandbox, "run . --out out --days 9000", 1).unwrap();
    sandbox
        .write("out/notes.csv", "mine")
        .succeed("run . --out out --force --days 1 --set output.tables=[\"prices\"]");
    assert_eq!(
        sandbox.files("out").into_keys().collect::<Vec<_>>(),
        ["manifest.json", "notes.csv", "prices.csv", "report.html", "scenario.toml", "summary.json"]
    );
    assert_refused(
        sandbox.write("out/ledger.csv", "mine"),
        "run . --out out --force",
        "ledger.csv: the results would overwrite this file",
    );
    assert_refused(sandbox.write("out/manifest.json", "{}"), "run . --out out --force", "did not write");
}
