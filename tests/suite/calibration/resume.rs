//! A calibration gives one result, whatever the threads and however often it is killed.

use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use super::{FIT_ALL, three_firms};
use crate::sandbox::Sandbox;

const RESULTS: [&str; 3] = ["summary.json", "fitted.toml", "evaluations.csv"];

/// One markup for all firms cannot fit exactly, so the search goes through all its stages.
fn command(more: &str) -> String {
    format!(
        "calibrate . --days 1 --fit bidding.markup=0..1 --fit firm.A.bidding.markup=0..1 --evaluations 90 {more}"
    )
}

fn results(sandbox: &Sandbox, folder: &str) -> [String; 3] {
    RESULTS.map(|file| sandbox.read(&format!("{folder}/{file}")))
}

#[test]
fn a_killed_calibration_resumes_to_the_same_result_and_repeats_no_run() {
    let sandbox = three_firms();
    sandbox.succeed(&command("--out whole --jobs 3"));
    let length = |folder: &str| {
        fs::metadata(sandbox.path(&format!("{folder}/evaluations.bin"))).map_or(0, |file| file.len())
    };
    for share in [4, 2] {
        let mut child = Command::new(env!("CARGO_BIN_EXE_gridbazaar"))
            .args(command("--out killed --jobs 1 --resume").split(' '))
            .current_dir(sandbox.path(""))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while length("killed") < length("whole") / share && child.try_wait().unwrap().is_none() {
            thread::sleep(Duration::from_millis(1));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
    }
    // As if the last record had been cut short.
    let journal = fs::read(sandbox.path("killed/evaluations.bin")).unwrap();
    sandbox.write("killed/evaluations.bin", &journal[..journal.len() - 5]);
    let said = sandbox.succeed(&command("--out killed --jobs 2 --resume")).stderr;
    assert!(said.contains("going on with") && !said.contains("with 0 finished"), "{said}");
    assert_eq!(results(&sandbox, "killed"), results(&sandbox, "whole"));
    // Each run adds a record, so one that was made twice would show.
    assert_eq!(length("killed"), length("whole"));
}

#[test]
fn a_larger_budget_goes_on_from_a_finished_calibration() {
    let sandbox = three_firms();
    let short = sandbox.succeed(&format!("calibrate . {FIT_ALL} --evaluations 14 --out short"));
    assert!(short.stderr.contains("used up its 14 evaluations"), "{}", short.stderr);
    sandbox.succeed(&format!("calibrate . {FIT_ALL} --out short --resume"));
    sandbox.succeed(&format!("calibrate . {FIT_ALL} --out fresh"));
    assert_eq!(results(&sandbox, "short"), results(&sandbox, "fresh"));
}

#[test]
fn it_does_not_resume_after_a_change_nor_replace_other_results() {
    let sandbox = three_firms();
    let begun = "calibrate . --fit bidding.markup=0..1 --evaluations 2 --out begun";
    sandbox.succeed(begun);
    let before = [sandbox.files("begun"), sandbox.files("out")];
    let refuse = |arguments: &str, part: &str| {
        let outcome = sandbox.gridbazaar(arguments);
        assert!(outcome.status == 2 && outcome.stderr.contains(part), "{arguments}: {}", outcome.stderr);
    };
    refuse(begun, "go on with it with --resume");
    refuse(&format!("{begun} --resume --seed 2"), "seed was 1, and is 2");
    refuse(&format!("{begun} --resume --test 2024-01-02..2024-01-02"), "the test was not given");
    refuse(&format!("{} --resume", begun.replace("0..1", "0..2")), "bidding.markup=0..2");
    refuse(&format!("{} --resume", begun.replace("begun", "out")), "already holds results");
    sandbox.write("units.csv", sandbox.read("units.csv").replace("500", "501"));
    refuse(&format!("{begun} --resume"), "network.units was a file with the hash");
    assert!(before == [sandbox.files("begun"), sandbox.files("out")]);
}
