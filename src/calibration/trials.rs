//! The candidates that the search tries: run side by side, each only once, and within the budget.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::journal::{Candidate, candidate};
use super::model::{Measured, Outcome, Span};
use super::{Calibration, Progress, Watcher};
use crate::error::{Error, Result};

/// An error below this share of the prices' size is rounding, and the fit is exact.
const EXACT: f64 = 1e-6;

#[derive(Clone)]
pub(super) struct Trial {
    /// One for each key.
    pub values: Vec<f64>,
    /// The same, as shares of their ranges.
    pub point: Vec<f64>,
    pub outcome: Arc<Outcome>,
    span: Span,
}

impl Trial {
    pub(super) fn measured(&self) -> Option<&Measured> {
        self.outcome.as_ref().as_ref().ok()
    }

    /// The mean absolute error on the fitted dates, which is infinite if the run failed.
    pub(super) fn error(&self) -> f64 {
        self.measured().map_or(f64::INFINITY, |measured| measured.errors.fit.mae)
    }

    /// A difference of prices that is too small to mean anything.
    pub(super) fn rounding(&self) -> f64 {
        self.measured().map_or(0.0, |measured| EXACT * measured.mean_size)
    }

    pub(super) fn is_exact(&self) -> bool {
        self.error() <= self.rounding()
    }

    /// Of equally good ones, it keeps the earliest.
    pub(super) fn or_better<'a>(&'a self, others: impl IntoIterator<Item = &'a Self>) -> &'a Self {
        others.into_iter().fold(self, |best, other| if other.error() < best.error() { other } else { best })
    }
}

pub(super) struct Trials<'a> {
    pub calibration: &'a Calibration,
    watcher: &'a Watcher<'a>,
    /// In the order in which they were first asked for.
    pub all: Vec<Trial>,
    positions: BTreeMap<Candidate, usize>,
    best: Option<Trial>,
    /// How many there may be by the end of the present stage.
    pub limit: usize,
}

impl<'a> Trials<'a> {
    pub(super) fn new(calibration: &'a Calibration, watcher: &'a Watcher<'a>) -> Self {
        let limit = calibration.plan.budget;
        Self { calibration, watcher, all: Vec::new(), positions: BTreeMap::new(), best: None, limit }
    }

    pub(super) fn left(&self) -> usize {
        self.limit.saturating_sub(self.all.len())
    }

    /// Tries points of the unit cube, as far as the last fitted day.
    pub(super) fn at(&mut self, points: &[Vec<f64>]) -> Result<Vec<Trial>> {
        self.over(points, self.calibration.plan.model.shortest_span())
    }

    pub(super) fn over(&mut self, points: &[Vec<f64>], span: Span) -> Result<Vec<Trial>> {
        let keys = &self.calibration.plan.keys;
        let values_at =
            |point: &Vec<f64>| keys.iter().zip(point).map(|(key, &share)| key.value_at(share)).collect();
        let wanted: Vec<Vec<f64>> = points.iter().map(values_at).collect();
        let mut new: Vec<&Vec<f64>> = Vec::new();
        for values in &wanted {
            if !self.positions.contains_key(&candidate(values)) && !new.contains(&values) {
                new.push(values);
            }
        }
        let done = AtomicUsize::new(self.all.len());
        let run = |values: &&Vec<f64>| {
            let trial = self.run(values, span)?;
            (self.watcher.progress)(Progress {
                evaluations: done.fetch_add(1, Ordering::Relaxed) + 1,
                least_error: trial.or_better(&self.best).error(),
            });
            Ok(trial)
        };
        for trial in new.par_iter().with_max_len(1).map(run).collect::<Result<Vec<Trial>>>()? {
            self.keep(trial)?;
        }
        Ok(wanted.iter().map(|values| self.all[self.positions[&candidate(values)]].clone()).collect())
    }

    fn keep(&mut self, trial: Trial) -> Result<()> {
        if trial.error() < self.best.as_ref().map_or(f64::INFINITY, Trial::error) {
            self.calibration.write_best_so_far(&trial)?;
            self.best = Some(trial.clone());
        }
        self.positions.insert(candidate(&trial.values), self.all.len());
        self.all.push(trial);
        Ok(())
    }

    /// The same trial, run on through any test dates that follow the fitted ones.
    pub(super) fn in_full(&self, trial: &Trial) -> Result<Trial> {
        if trial.span == Span::ObservedDays {
            Ok(trial.clone())
        } else {
            self.run(&trial.values, Span::ObservedDays)
        }
    }

    /// A run with no key changed.
    pub(super) fn as_it_stands(&self) -> Result<Trial> {
        self.run(&[], Span::ObservedDays)
    }

    fn run(&self, values: &[f64], span: Span) -> Result<Trial> {
        let Calibration { plan, journal, .. } = self.calibration;
        let outcome = match journal.find(values, span) {
            Some(outcome) => outcome,
            None => {
                let settings = self.calibration.settings(values);
                let outcome = plan.model.run(&settings, span, self.watcher.must_stop).ok_or_else(|| {
                    Error::failure(
                        "interrupted; the finished runs are kept, and the same command with --resume, and without \
                         --force, goes on",
                    )
                })?;
                journal.add(values, span, &outcome).map(|()| Arc::new(outcome))?
            }
        };
        let point = plan.keys.iter().zip(values).map(|(key, &value)| key.share_of(value)).collect();
        Ok(Trial { values: values.to_vec(), point, outcome, span })
    }
}
