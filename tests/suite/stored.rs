//! What a user stored in each format still opens. The files under `tests/stored` are never written again.

use std::fs;
use std::path::Path;

use crate::sandbox::{Sandbox, select};

/// Resumes a stored run after its project has moved, and returns what it printed, its summary and its report.
fn resume(format: u32) -> [String; 3] {
    let (sandbox, stored) =
        (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/stored/format-{format}")));
    let entries = [&stored, &stored.join("out")].map(|folder| fs::read_dir(folder).unwrap());
    for file in entries.into_iter().flatten().map(|entry| entry.unwrap().path()).filter(|path| path.is_file())
    {
        sandbox.write(file.strip_prefix(&stored).unwrap().to_str().unwrap(), fs::read(&file).unwrap());
    }
    let tables =
        || ["profits", "actions", "coalitions"].map(|table| sandbox.read(&format!("out/{table}.csv")));
    let before = tables();

    let printed = sandbox.succeed("run . --out out --resume").stderr;
    assert!(printed.contains("going on after day 6"));
    assert!(tables().iter().zip(&before).all(|(after, before)| after.starts_with(before)));
    assert_eq!(
        select(&sandbox.table("profits"), "actor=base", "day"),
        Vec::from_iter((1..=12).map(f64::from))
    );
    // Tables keep the columns that they began with.
    for table in tables() {
        let cells = |line: &str| line.split(',').count();
        assert!(table.lines().all(|line| cells(line) == cells(table.lines().next().unwrap())), "{table}");
    }
    assert!(sandbox.read("out/report.html").contains("12 days"));
    [printed, sandbox.read("out/summary.json"), sandbox.read("out/report.html")]
}

#[test]
fn a_run_stopped_in_format_1_goes_on_without_the_sums_for_indices_of_the_whole_run() {
    for text in resume(1) {
        assert!(text.contains("cover only day 7 onward"), "{text}");
    }
}

#[test]
fn a_run_stopped_in_format_2_goes_on_whole() {
    for text in resume(2) {
        assert!(!text.contains("cover only"), "{text}");
    }
}
