//! One run of the scenario with some values of the keys, and its errors against the observed prices.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::results::{ObservedSummary, PriceComparison};
use crate::scenario::observed::DateRange;
use crate::scenario::{Scenario, ScenarioLoader};
use crate::sim::Simulation;

/// A run keeps the errors of at most about so many prices, spread over all that are fitted.
const MOST_RESIDUALS: f64 = 5000.0;
/// The multiples of this ratio, less their whole parts, spread evenly and fall in step with no daily cycle.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// How far a run goes. The search needs no day after the last that it fits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Span {
    FittedDays,
    ObservedDays,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Errors {
    /// On the dates that are fitted.
    pub fit: ObservedSummary,
    /// On the dates that are kept out of the fit, if there are any.
    pub test: Option<ObservedSummary>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Measured {
    pub errors: Errors,
    /// Simulated less observed, for the same sample of the fitted prices in every run.
    pub residuals: Vec<f32>,
    /// The mean absolute value of the observed prices that are fitted.
    pub mean_size: f64,
}

/// What was measured, or why the scenario refused the values or its run failed.
pub(super) type Outcome = Result<Measured, String>;

pub(super) struct Model {
    /// It holds the inputs in memory.
    loader: ScenarioLoader,
    /// For each day of the run, whether it is kept out of the fit.
    is_test: Vec<bool>,
    last_fitted_day: u32,
    last_observed_day: u32,
    sampled_share: f64,
}

/// Reads the scenario with some keys set. Only the calibration's own threads may call it, as each keeps what it parses.
pub(super) fn load(loader: &ScenarioLoader, settings: &[(&str, f64)]) -> Result<Scenario> {
    let loader = settings.iter().fold(loader.clone(), |loader, (key, value)| loader.set(key, value));
    let scenario = loader.load_again()?;
    scenario.check_runnable().map(|()| scenario)
}

impl Model {
    pub(super) fn new(loader: ScenarioLoader, scenario: &Scenario, test: &[DateRange]) -> Result<Self> {
        let (calendar, observed) = (scenario.calendar(), &scenario.observed);
        let observed_days: Vec<u32> = (1..=calendar.days).filter(|&day| observed.count_on(day) > 0).collect();
        let (Some(&first_observed_day), Some(&last_observed_day)) =
            (observed_days.first(), observed_days.last())
        else {
            return Err(Error::input(
                "the scenario has no observed prices to fit to; give [observed.prices] a file, in the scenario \
                 or with --config",
            ));
        };
        let known = format!(
            "the run has observed prices from {} to {}",
            calendar.date(first_observed_day),
            calendar.date(last_observed_day)
        );
        let is_idle = |dates: &&DateRange| !observed_days.iter().any(|&day| dates.holds(day, calendar));
        if let Some(dates) = test.iter().find(is_idle) {
            return Err(Error::input(format_args!(
                "the test dates {dates} have no observed price, so there is nothing to test; {known}"
            )));
        }
        let is_test: Vec<bool> =
            (1..=calendar.days).map(|day| test.iter().any(|dates| dates.holds(day, calendar))).collect();
        let fitted_days = observed_days.iter().copied().filter(|&day| !is_test[day as usize - 1]);
        let last_fitted_day = fitted_days
            .clone()
            .next_back()
            .ok_or_else(|| Error::input(format_args!("the test dates leave nothing to fit; {known}")))?;
        let fitted_prices: usize = fitted_days.map(|day| observed.count_on(day)).sum();
        let sampled_share = MOST_RESIDUALS / fitted_prices as f64;
        Ok(Self { loader, is_test, last_fitted_day, last_observed_day, sampled_share })
    }

    /// The span of the search's runs.
    pub(super) fn shortest_span(&self) -> Span {
        if self.last_fitted_day < self.last_observed_day { Span::FittedDays } else { Span::ObservedDays }
    }

    /// `None` if it was told to stop, which it asks before each day.
    pub(super) fn run(
        &self,
        settings: &[(&str, f64)],
        span: Span,
        must_stop: &dyn Fn() -> bool,
    ) -> Option<Outcome> {
        let result = catch_unwind(AssertUnwindSafe(|| self.measure(settings, span, must_stop)))
            .unwrap_or_else(|_| Err(Error::failure("the program failed; a single run shows where")));
        result.map_err(|error| error.to_string()).transpose()
    }

    fn measure(
        &self,
        settings: &[(&str, f64)],
        span: Span,
        must_stop: &dyn Fn() -> bool,
    ) -> Result<Option<Measured>> {
        let mut simulation = Simulation::for_prices(load(&self.loader, settings)?)?;
        let days = if span == Span::FittedDays { self.last_fitted_day } else { self.last_observed_day };
        let [mut fit, mut test] = [(); 2].map(|()| PriceComparison::default());
        let (mut residuals, mut position, mut total_size) = (Vec::new(), 0.0, 0.0);
        for &is_test in &self.is_test[..days as usize] {
            if must_stop() {
                return Ok(None);
            }
            let Some(day) = simulation.step()? else { break };
            if is_test {
                test.add(&day.observed);
                continue;
            }
            fit.add(&day.observed);
            for row in &day.observed {
                total_size += row.observed.abs();
                position = (position + GOLDEN_RATIO) % 1.0;
                residuals
                    .extend((position < self.sampled_share).then_some((row.simulated - row.observed) as f32));
            }
        }
        let fit = fit.summary().filter(|fit| fit.mae.is_finite());
        let fit = fit.ok_or_else(|| Error::failure("the run has no prices to compare"))?;
        let mean_size = total_size / fit.prices as f64;
        Ok(Some(Measured { errors: Errors { fit, test: test.summary() }, residuals, mean_size }))
    }
}
