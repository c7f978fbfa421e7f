//! A temporary folder to write scenarios in and run the program from, and a reader of its tables.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use gridbazaar::{Day, Scenario, Simulation};
use tempfile::TempDir;

pub struct Sandbox(TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// One bus for two days, with these hourly loads, `units.csv`, and more for `scenario.toml`.
    pub fn one_bus(units: &str, load_mw: impl Fn(usize) -> f64, more: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("units.csv", units).write("demand.csv", hours("bus1", 24, load_mw));
        let head = "simulation.days = 2\nnetwork.units = \"units.csv\"\ndemand.file = \"demand.csv\"\n";
        sandbox.write("scenario.toml", format!("{head}{more}"));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Every file in a folder, by name.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().flatten();
        entries
            .map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap()))
            .collect()
    }

    /// Runs the program. Arguments are split at spaces; a leading `KEY=VALUE` is its environment.
    pub fn gridbazaar(&self, arguments: &str) -> Outcome {
        let mut words = arguments.split(' ').peekable();
        let environment = words.next_if(|word| word.contains('=')).and_then(|word| word.split_once('='));
        let mut command = Command::new(env!("CARGO_BIN_EXE_gridbazaar"));
        let output = command.current_dir(self.0.path()).envs(environment).args(words).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Outcome {
        let outcome = self.gridbazaar(arguments);
        assert_eq!(outcome.status, 0, "{arguments}: {}", outcome.stderr);
        outcome
    }

    /// Runs a command into `out`, and returns its summary.
    #[track_caller]
    pub fn summary(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.succeed(&format!("{arguments} --out out --force --json")).stdout).unwrap()
    }

    /// Expects exit status 2, a message with all of `parts`, and nothing written.
    #[track_caller]
    pub fn refuse(&self, arguments: &str, parts: &[&str]) {
        let Outcome { status, stdout, stderr } = self.gridbazaar(&format!("{arguments} --out refused"));
        assert_eq!((status, stdout.as_str()), (2, ""), "{arguments}: {stderr}");
        assert!(
            parts.iter().all(|part| stderr.contains(part)),
            "{arguments}: expected {parts:?} in {stderr}"
        );
        assert!(!self.path("refused").exists());
    }

    pub fn table(&self, name: &str) -> Vec<Row> {
        table(&self.path(&format!("out/{name}.csv")))
    }

    pub fn simulation(&self) -> Simulation {
        Simulation::new(&Scenario::load(self.0.path()).unwrap()).unwrap()
    }

    pub fn days(&self) -> Vec<Day> {
        let mut simulation = self.simulation();
        std::iter::from_fn(|| simulation.step().unwrap().cloned()).collect()
    }
}

/// A table with `hour` counted from 1, and a value for each hour counted from 0.
pub fn hours(column: &str, count: usize, value: impl Fn(usize) -> f64) -> String {
    (0..count).fold(format!("hour,{column}\n"), |text, hour| format!("{text}{},{}\n", hour + 1, value(hour)))
}

#[derive(Debug, PartialEq)]
pub struct Row(BTreeMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap()
    }

    /// Whether it meets every `column=value` of a list with commas between.
    fn is(&self, conditions: &str) -> bool {
        conditions
            .split(',')
            .filter_map(|condition| condition.split_once('='))
            .all(|(column, value)| self.text(column) == value)
    }
}

pub fn table(path: &Path) -> Vec<Row> {
    let mut reader =
        csv::Reader::from_path(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    reader.deserialize().map(|row| Row(row.unwrap())).collect()
}

/// A column's numbers in the rows that meet the conditions.
pub fn select(rows: &[Row], conditions: &str, column: &str) -> Vec<f64> {
    rows.iter().filter(|row| row.is(conditions)).map(|row| row.number(column)).collect()
}

pub fn total(rows: &[Row], conditions: &str, column: &str) -> f64 {
    select(rows, conditions, column).iter().sum()
}

/// What `payer` paid `payee` for an item on day 1, less what went the other way.
pub fn paid(ledger: &[Row], payer: &str, payee: &str, item: &str) -> f64 {
    let one_way =
        |from: &str, to: &str| total(ledger, &format!("day=1,payer={from},payee={to},item={item}"), "amount");
    one_way(payer, payee) - one_way(payee, payer)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6 * expected.abs().max(1.0), "{found} is not {expected}");
}

#[track_caller]
pub fn assert_all_near(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len(), "{found:?} is not {expected:?}");
    found.iter().zip(expected).for_each(|(&found, &expected)| assert_near(found, expected));
}

/// The numbers under some keys of a summary.
#[track_caller]
pub fn numbers<const N: usize>(value: &serde_json::Value, keys: [&str; N]) -> [f64; N] {
    keys.map(|key| value[key].as_f64().unwrap_or_else(|| panic!("no {key} in {value}")))
}
