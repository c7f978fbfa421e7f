//! What a user stored in each format still opens. The files under `tests/stored` are never written again.

use std::fs;
use std::path::Path;

use crate::sandbox::{Sandbox, select};

#[test]
fn a_run_stopped_in_format_1_goes_on_after_its_project_has_moved() {
    let (sandbox, stored) =
        (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/format-1"));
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
    // That format has no sums from which to take the indices of the whole run.
    for text in [printed, sandbox.read("out/summary.json"), sandbox.read("out/report.html")] {
        assert!(text.contains("cover only day 7 onward"), "{text}");
    }
    assert!(tables().iter().zip(&before).all(|(after, before)| after.starts_with(before)));
    assert_eq!(
        select(&sandbox.table("profits"), "actor=base", "day"),
        Vec::from_iter((1..=12).map(f64::from))
    );
    assert!(sandbox.read("out/report.html").contains("12 days"));
}
