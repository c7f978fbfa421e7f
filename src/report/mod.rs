//! A page of findings and charts from the results of a run, a study or a sweep.

mod behaviour;
mod calibration;
mod chart;
mod coalitions;
mod digest;
mod effects;
mod forecasts;
mod map;
mod markets;
mod observed;
mod page;
mod regret;
mod retail;
mod services;
mod studies;
mod trend;
mod words;

use std::path::Path;

use crate::error::Result;
use crate::results::{FROM_EARLIER_VERSION, Stored};
use crate::units::Market;
pub(crate) use digest::Digest;
pub(crate) use observed::{errors_in_words, spreads_in_words};
use page::Page;
use words::amount;
pub(crate) use words::{count, figure, with_interval};

/// More days than any run has.
const MOST_DAYS: usize = 1 << 20;

struct Run<'a> {
    stored: &'a Stored,
    days: usize,
}

/// A figure of the summary, or NaN.
fn number(stored: &Stored, key: &str) -> f64 {
    stored.summary[key].as_f64().unwrap_or(f64::NAN)
}

/// Those of the summary. A run's or a sweep's summary without any list of them is from an earlier version.
fn warnings(stored: &Stored) -> Vec<String> {
    let has_indices = stored.summary["mean_price"].is_number() || stored.summary["seeds"].is_number();
    serde_json::from_value(stored.summary["warnings"].clone())
        .unwrap_or_else(|_| has_indices.then(|| FROM_EARLIER_VERSION.to_owned()).into_iter().collect())
}

/// Writes `report.html` into a folder of results.
pub(crate) fn write(folder: &Path) -> Result<()> {
    write_with(folder, None)
}

/// With a digest that has watched the whole run, if there is one.
pub(crate) fn write_with(folder: &Path, digest: Option<Digest>) -> Result<()> {
    let stored = Stored::open(folder)?;
    let name = stored.summary["name"].as_str().or_else(|| stored.scenario.get("name")?.as_str());
    let mut page = Page {
        title: name.unwrap_or("A study").to_owned(),
        subtitle: String::new(),
        findings: Vec::new(),
        warnings: warnings(&stored),
        sections: Vec::new(),
        footer: format!(
            "Made from the tables beside this page, by gridbazaar {}. Money is in the currency of the inputs.",
            stored.version
        ),
    };
    if stored.summary["seeds"].is_number() {
        effects::add(&stored, &mut page)?;
    } else if stored.summary["fitted"].is_object() {
        calibration::add(&stored, &mut page)?;
    } else if stored.summary["mean_price"].is_number() {
        Run { stored: &stored, days: (number(&stored, "days") as usize).clamp(1, MOST_DAYS) }
            .add(&mut page, digest)?;
    } else {
        (page.findings, page.sections) =
            (studies::findings(&stored), studies::section(&stored)?.into_iter().collect());
    }
    stored.write_report(&page.html()?)
}

impl Run<'_> {
    fn number(&self, key: &str) -> f64 {
        number(self.stored, key)
    }

    fn add(&self, page: &mut Page, digest: Option<Digest>) -> Result<()> {
        let start = self
            .stored
            .scenario
            .get("simulation")
            .and_then(|simulation| simulation.get("start")?.as_datetime());
        let start = start.map_or(String::new(), |start| format!(" from {start}"));
        page.subtitle = format!(
            "One run of {}{start}, with seed {}",
            count(self.days, "day", "days"),
            self.stored.summary["seed"]
        );
        page.findings.extend(self.coalition_findings());
        page.findings.push(self.headline());
        // A summary that lists its warnings has this among them.
        if self.number("days_at_node_limit") > 0.0 && self.stored.summary["warnings"].is_null() {
            page.findings.push(format!(
                "The search for a commitment stopped short, with a gap of up to {}%.",
                amount(100.0 * self.number("commitment_gap"))
            ));
        }
        let last_market =
            if self.number("mean_real_time_price").is_nan() { Market::DayAhead } else { Market::RealTime };
        let digest = digest.map_or_else(|| Digest::read(self.stored, self.days, last_market), Ok)?;
        let rest = [
            self.observed(&mut page.findings)?,
            self.profits(),
            self.coalitions()?,
            self.concentration()?,
            self.markups()?,
            self.regret()?,
            self.forecasts()?,
            self.consumers()?,
            self.retail()?,
            self.reactive()?,
            self.capacity()?,
        ];
        page.sections.extend(self.markets(digest).into_iter().chain(rest).flatten());
        Ok(())
    }
}
