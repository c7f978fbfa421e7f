//! What a calibration leaves in its folder: the fitted layer, the table of evaluations, and its summary.

use serde::Serialize;

use super::Calibration;
use super::keys::Key;
use super::model::Errors;
use super::trials::Trial;
use crate::error::Result;
use crate::results::{Given, Line, Row};
use crate::scenario::ScenarioLoader;

pub(crate) const FITTED: &str = "fitted.toml";
pub(super) const EVALUATIONS: &str = "evaluations";

#[derive(Serialize)]
pub(crate) struct Summary {
    pub name: String,
    pub version: &'static str,
    pub keys: Vec<Key>,
    /// The value of each key, as `fitted.toml` has it.
    pub fitted: serde_json::Map<String, serde_json::Value>,
    /// The errors of the scenario as it stands, and with the fitted values.
    pub before: Errors,
    pub after: Errors,
    pub test_dates: Vec<String>,
    /// The sets of values that were tried, with those that failed.
    pub evaluations: usize,
    pub failed: usize,
    pub budget: usize,
    pub seed: u64,
    pub step: f64,
    pub warnings: Vec<String>,
}

/// A trial and its number.
struct Evaluation<'a>(u32, &'a Trial);

impl Row for Evaluation<'_> {
    fn write(&self, line: &mut Line) {
        let (Self(number, trial), fit) = (self, self.1.measured().map(|measured| &measured.errors.fit));
        line.push(number);
        trial.values.iter().for_each(|value| line.push(&Given(&value.to_string())));
        line.push(&fit.map(|fit| fit.mae));
        line.push(&fit.map(|fit| fit.rmse));
        line.push(&fit.map(|fit| fit.bias));
        line.push(&fit.and_then(|fit| fit.correlation));
        line.push(&trial.outcome.as_ref().as_ref().err().map_or("", String::as_str));
    }
}

impl Calibration {
    /// So that a search that is stopped has something to show.
    pub(super) fn write_best_so_far(&self, trial: &Trial) -> Result<()> {
        self.write_layer("The best values so far, from a calibration that has not finished", trial)
    }

    pub(super) fn write_layer(&self, heading: &str, trial: &Trial) -> Result<()> {
        let layer = ScenarioLoader::layer_of(&self.settings(&trial.values))?;
        let error = format!("The mean absolute error on the fitted dates is {:.6}", trial.error());
        self.folder.write(FITTED, format!("# {heading}.\n# {error}.\n\n{layer}").as_bytes())
    }

    /// It has no errors on the test dates, so that nobody picks values by those.
    pub(super) fn write_evaluations(&self, trials: &[Trial]) -> Result<()> {
        let keys = self.plan.keys.iter().map(|key| key.key.as_str());
        let columns: Vec<&str> = ["evaluation"]
            .into_iter()
            .chain(keys)
            .chain(["mae", "rmse", "bias", "correlation", "error"])
            .collect();
        let rows: Vec<Evaluation> =
            trials.iter().zip(1..).map(|(trial, number)| Evaluation(number, trial)).collect();
        self.folder.table(EVALUATIONS, &columns)?.append(&rows)
    }
}
