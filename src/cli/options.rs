//! The options that commands share: which scenario to read, and where results go.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use clap::Args;
use serde::Serialize;

use super::print;
use crate::error::Result;
use crate::report;
use crate::results::folder::{Folder, to_json};
use crate::scenario::{Scenario, ScenarioLoader};

/// What a user's own program registers with every scenario that it reads.
pub(super) static EXTEND: OnceLock<fn(ScenarioLoader) -> ScenarioLoader> = OnceLock::new();

#[derive(Args)]
pub(super) struct ScenarioOptions {
    /// A TOML file, a folder that holds scenario.toml, or a built-in name (see `gridbazaar init`)
    scenario: PathBuf,
    /// Lay another TOML file over the scenario; may be repeated
    #[arg(long, value_name = "FILE")]
    config: Vec<PathBuf>,
    /// Change one key, after all files, as in firm.A.bidding.strategy=markup; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,
}

pub(super) fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .ok_or("expected KEY=VALUE, such as simulation.days=10")
}

impl ScenarioOptions {
    /// The scenario, with its warnings printed.
    pub(super) fn load(&self, changes: impl FnOnce(ScenarioLoader) -> ScenarioLoader) -> Result<Scenario> {
        changes(self.loader()).load().inspect(|scenario| print::warnings(scenario.warnings()))
    }

    pub(super) fn loader(&self) -> ScenarioLoader {
        let loader =
            EXTEND.get().into_iter().fold(Scenario::loader(&self.scenario), |loader, extend| extend(loader));
        let loader = self.config.iter().fold(loader, ScenarioLoader::config);
        self.set.iter().fold(loader, |loader, (key, value)| loader.set(key, value))
    }
}

#[derive(Args)]
pub(super) struct OutputOptions {
    /// The folder for the results [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace results that the folder already holds
    #[arg(long)]
    pub force: bool,
    /// Print summary.json, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

impl OutputOptions {
    pub(super) fn path(&self, name: &str) -> PathBuf {
        let plain: String = name
            .chars()
            .map(|character| if character.is_alphanumeric() || character == '_' { character } else { '-' })
            .collect();
        self.out.clone().unwrap_or_else(|| Path::new("results").join(plain))
    }

    pub(super) fn folder(&self, name: &str) -> Result<Folder> {
        Folder::new(&self.path(name), self.force)
    }

    /// One whose results are to be gone on with.
    pub(super) fn folder_to_resume(&self, name: &str) -> Result<Folder> {
        Folder::new(&self.path(name), true)
    }

    /// Writes the report, and prints.
    pub(super) fn conclude(&self, name: &str, summary: &impl Serialize, account: &str) -> Result<()> {
        report::write(&self.path(name)).and_then(|()| self.print(name, summary, account))
    }

    /// Prints the summary as JSON, or else `account` and where the files are.
    pub(super) fn print(&self, name: &str, summary: &impl Serialize, account: &str) -> Result<()> {
        if self.json {
            print::answer(&to_json(summary)?)
        } else {
            print::answer(&format!("{account}\nResults are in {}\n", self.path(name).display()))
        }
    }
}
