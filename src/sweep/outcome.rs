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

fn measures(summary: &Summary) -> Result<Outcome> {
    let Value::Object(mut figures) = serde_json::to_value(summary).map_err(Error::failure)? else {
        return Err(Error::failure("a summary has no keys"));
    };
    figures.retain(|name, value| {
        (value.is_number() || value.is_null()) && !["seed", "days"].contains(&name.as_str())
    });
    figures.extend(summary.profits.iter().map(|(owner, &profit)| (format!("profit.{owner}"), profit.into())));
    // Columns that the first release lacks come last, so that the others keep their places.
    for name in [
        "real_time_welfare_loss",
        "other_buyers_excess_payment",
        "reactive_excess_payment",
        "capacity_excess_payment",
    ] {
        if let Some(value) = figures.shift_remove(name) {
            figures.insert(name.to_owned(), value);
        }
    }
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
