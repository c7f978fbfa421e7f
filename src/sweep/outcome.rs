//! One run of a sweep, and what is kept of it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::grid::Job;
use crate::error::{Error, Result};
use crate::results::{FROM_EARLIER_VERSION, Summary};
use crate::sim::Simulation;

/// The one entry among the measures that is not a figure.
pub(super) const WARNINGS: &str = "warnings";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    /// The summary's figures by name, in its order, and then its warnings.
    Measures(serde_json::Map<String, Value>),
    Error(String),
}

impl Outcome {
    pub(super) fn measure(&self, name: &str) -> Option<f64> {
        if let Self::Measures(measures) = self { measures.get(name)?.as_f64() } else { None }
    }

    pub(super) fn warnings(&self) -> Vec<&str> {
        let Self::Measures(measures) = self else { return Vec::new() };
        match measures.get(WARNINGS).and_then(Value::as_array) {
            Some(warnings) => warnings.iter().filter_map(Value::as_str).collect(),
            None => vec![FROM_EARLIER_VERSION],
        }
    }
}

type Figures = Vec<(String, Value)>;

/// The summary's numbers: those of the first release, and the later ones. One in a group is named like `window.lerner`.
fn numbers(summary: serde_json::Map<String, Value>) -> (Figures, Figures) {
    const LAST_RELEASED: &str = "penalties";
    const GROUPS: [&str; 3] = ["window", "retail", "observed"];

    let mut figures = Figures::new();
    for (name, value) in summary {
        if GROUPS.contains(&name.as_str()) {
            let members = value.as_object().into_iter().flatten();
            figures.extend(members.map(|(key, value)| (format!("{name}.{key}"), value.clone())));
        } else {
            figures.push((name, value));
        }
    }
    figures.retain(|(name, value)| {
        (value.is_number() || value.is_null()) && !["seed", "days", "window.days"].contains(&name.as_str())
    });
    let released = figures.iter().position(|(name, _)| name == LAST_RELEASED).map_or(0, |last| last + 1);
    let later = figures.split_off(released);
    (figures, later)
}

fn measures(summary: &Summary) -> Result<Outcome> {
    let Value::Object(figures) = serde_json::to_value(summary).map_err(Error::failure)? else {
        return Err(Error::failure("a summary has no keys"));
    };
    let (released, later) = numbers(figures);
    let profits = summary.profits.iter().map(|(owner, &profit)| (format!("profit.{owner}"), profit.into()));
    // Columns that the first release lacks come last, so that the others keep their places.
    let mut figures: serde_json::Map<_, _> = released.into_iter().chain(profits).chain(later).collect();
    figures.insert(WARNINGS.to_owned(), summary.warnings.clone().into());
    Ok(Outcome::Measures(figures))
}

impl Job {
    /// `None` if it was told to stop, which it asks after each day.
    pub(crate) fn run(&self, must_stop: &dyn Fn() -> bool) -> Option<Outcome> {
        let run = || {
            let mut simulation = Simulation::new(&self.load()?)?;
            while !must_stop() {
                if simulation.step()?.is_none() {
                    return measures(simulation.summary()).map(Some);
                }
            }
            Ok(None)
        };
        let result = catch_unwind(AssertUnwindSafe(run))
            .unwrap_or_else(|_| Err(Error::failure("the program failed; a single run shows where")));
        result.unwrap_or_else(|error| Some(Outcome::Error(error.to_string())))
    }
}
