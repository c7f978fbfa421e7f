//! Every input in the reference folder's `faults/` that has an `expected.json`, judged by the rules
//! in that folder's README. `make conformance` runs this.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::Deserialize;

use crate::conformance::shared;
use crate::sandbox::{Sandbox, assert_all_near, numbers, select};

/// How near a mean or a price must be.
const TOLERANCE: f64 = 0.01;
/// The exit status of a refusal.
const BAD_INPUT: i32 = 2;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Expected {
    table: Option<String>,
    column: Option<String>,
    mean: Option<f64>,
    /// The case that the README's command imports.
    case: Option<String>,
    prices: Option<Vec<f64>>,
    says: Option<String>,
}

/// An input after its README's commands have run in a copy of it.
struct Trial {
    sandbox: Sandbox,
    /// Of the last command that ran.
    status: i32,
    printed: String,
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for path in entries(from) {
        let target = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy(&path, &target)
        } else {
            fs::write(target, fs::read(&path).unwrap()).unwrap()
        }
    }
}

/// The patterns are written for Python's `re`, and some look behind, which Rust's `regex` cannot.
fn matches(pattern: &str, text: &str) -> bool {
    let script = "import re, sys; print(bool(re.search(sys.argv[1], sys.stdin.read())))";
    let mut python = Command::new("python3")
        .args(["-X", "utf8", "-c", script, pattern])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("python3 is needed to match the patterns");
    python.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let output = python.wait_with_output().unwrap();
    assert!(output.status.success(), "python3 could not match {pattern}");
    output.stdout.starts_with(b"True")
}

impl Trial {
    /// Runs the commands of the `Run:` line, which are joined by `&&`, until one fails.
    fn of(input: &Path) -> Self {
        let mut trial = Self { sandbox: Sandbox::new(), status: 0, printed: String::new() };
        copy(input, &trial.sandbox.path(""));
        let readme = trial.sandbox.read("README.md");
        let line =
            readme.lines().find_map(|line| line.strip_prefix("Run: ")).expect("a line that starts with Run:");
        for command in line.split("&&") {
            let outcome =
                trial.sandbox.gridbazaar(command.trim().strip_prefix("gridbazaar ").expect(command));
            trial.printed += &format!("{}{}", outcome.stderr, outcome.stdout);
            trial.status = outcome.status;
            if trial.status != 0 {
                break;
            }
        }
        trial
    }

    /// A table's day-ahead rows, or all its rows if it has no markets, as the cells of some columns.
    fn cells<const N: usize>(&self, table: &str, columns: [&str; N]) -> Result<Vec<[String; N]>, String> {
        let folder = self.printed.lines().rev().find_map(|line| line.strip_prefix("Results are in "));
        let folder = folder.filter(|_| self.status == 0).ok_or("there are no results")?;
        let mut reader = csv::Reader::from_path(self.sandbox.path(folder).join(format!("{table}.csv")))
            .map_err(|cause| format!("{table}.csv: {cause}"))?;
        let header = reader.headers().unwrap().clone();
        let place = |column: &str| header.iter().position(|own| own == column);
        if let Some(missing) = columns.iter().find(|column| place(column).is_none()) {
            return Err(format!("{table}.csv has no column {missing}"));
        }
        let rows = reader.records().map(Result::unwrap);
        let rows = rows.filter(|row| place("market").is_none_or(|market| &row[market] == "day_ahead"));
        Ok(rows.map(|row| columns.map(|column| row[place(column).unwrap()].to_owned())).collect())
    }

    fn has_mean(&self, table: &str, column: &str, expected: f64) -> Result<(), String> {
        let values: Vec<f64> =
            self.cells(table, [column])?.iter().filter_map(|[cell]| cell.parse().ok()).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let is_right = (mean - expected).abs() <= TOLERANCE;
        is_right.then_some(()).ok_or_else(|| format!("the mean of {column} is {mean}, not {expected}"))
    }

    /// In the first hours, at the first bus.
    fn has_prices(&self, expected: &[f64]) -> Result<(), String> {
        let rows = self.cells("prices", ["bus", "lmp"])?;
        let at_first_bus = rows.iter().filter(|[bus, _]| *bus == rows[0][0]);
        let found: Vec<f64> =
            at_first_bus.take(expected.len()).map(|[_, lmp]| lmp.parse().unwrap()).collect();
        let is_right = found.len() == expected.len()
            && found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= TOLERANCE);
        is_right.then_some(()).ok_or_else(|| format!("the prices are {found:?}, not {expected:?}"))
    }

    fn says(&self, pattern: &str) -> Result<(), String> {
        let is_right = [0, BAD_INPUT].contains(&self.status) && matches(pattern, &self.printed);
        is_right.then_some(()).ok_or_else(|| format!("nothing matches {pattern}"))
    }
}

/// Where both a figure and a pattern are expected, either will do.
fn fault(input: &Path) -> Option<String> {
    let expected: Expected = serde_json::from_slice(&fs::read(input.join("expected.json")).unwrap()).unwrap();
    let trial = Trial::of(input);
    let mut verdicts = Vec::new();
    if let (Some(table), Some(column), Some(mean)) = (&expected.table, &expected.column, expected.mean) {
        verdicts.push(trial.has_mean(table, column, mean));
    }
    if let (Some(case), Some(prices)) = (&expected.case, &expected.prices) {
        assert!(trial.sandbox.read("README.md").contains(&format!("--case {case}")), "{}", input.display());
        verdicts.push(trial.has_prices(prices));
    }
    verdicts.extend(expected.says.map(|pattern| trial.says(&pattern)));
    assert!(!verdicts.is_empty(), "{} expects nothing", input.display());
    let faults: Vec<String> = verdicts.into_iter().map(Result::err).collect::<Option<_>>()?;
    let error = trial.printed.lines().find(|line| line.starts_with("error:")).unwrap_or_default();
    Some(format!("{} (exit status {}) {error}", faults.join(", and "), trial.status))
}

#[test]
#[ignore = "reads the reference folder"]
fn every_known_fault_gives_its_right_figure_or_its_warning() {
    let root = shared().join("faults");
    let kinds = entries(&root).into_iter().filter(|path| path.is_dir());
    let inputs: Vec<PathBuf> =
        kinds.flat_map(|kind| entries(&kind)).filter(|input| input.join("expected.json").exists()).collect();
    assert!(!inputs.is_empty(), "{} has no inputs", root.display());
    let failures: Vec<String> = inputs
        .iter()
        .filter_map(|input| {
            Some(format!("{}: {}", input.strip_prefix(&root).unwrap().display(), fault(input)?))
        })
        .collect();
    assert!(
        failures.is_empty(),
        "{} of {} inputs fail:\n{}",
        failures.len(),
        inputs.len(),
        failures.join("\n")
    );
}

#[test]
#[ignore = "reads the reference folder"]
fn the_studies_of_market_power_give_their_right_lines() {
    let sandbox = Sandbox::new();
    for name in ["merger-report", "portfolio-blinds-study"] {
        copy(&shared().join("faults/results").join(name), &sandbox.path(name));
    }
    let merger = &sandbox.summary("study market-power merger-report --merge A,D")["merger"];
    assert_all_near(
        &numbers(merger, ["hhi_change", "hhi_by_capacity_change", "hhi_by_capacity"]),
        &[0.0, 0.125, 0.375],
    );
    let [before, after] =
        ["before", "after"].map(|case| numbers(&merger["equilibrium"][case], ["mean_price", "regret"]));
    assert!(
        before[0] <= 50.0 && after[0] == 200.0 && before[1].max(after[1]) <= 0.05,
        "{before:?}, {after:?}"
    );

    sandbox.summary("study market-power portfolio-blinds-study");
    let firms = sandbox.table("firms");
    assert_all_near(&select(&firms, "", "gain_from_best_response"), &[96_000.0; 2]);
    assert_all_near(&select(&firms, "", "lerner"), &[0.8; 2]);
}
