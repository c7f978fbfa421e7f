//! The search for the values of keys that bring simulated prices closest to observed ones.
//!
//! A [`Plan`] is checked first. A [`Calibration`] then minimises the mean absolute error on the fitted dates,
//! asks whether the prices determine the result, and measures it on the dates that were kept out.

mod descent;
mod evolution;
mod identifiability;
mod journal;
mod keys;
mod model;
mod output;
mod plan;
mod search;
mod trials;

use std::path::Path;

use crate::error::{Error, Result};
use crate::results::folder::{Folder, REPORT, SUMMARY, to_json};
use crate::sweep::Start;
use journal::{JOURNAL, Journal};
pub(crate) use model::Errors;
use output::EVALUATIONS;
pub(crate) use output::{FITTED, Summary};
use plan::Fingerprint;
pub(crate) use plan::Plan;
use trials::{Trial, Trials};

const FINGERPRINT: &str = "calibration.json";

#[derive(Clone, Copy)]
pub(crate) struct Progress {
    pub evaluations: usize,
    /// On the fitted dates. It is infinite while every run has failed.
    pub least_error: f64,
}

/// How the caller follows a calibration and stops it. Any thread may call these.
pub(crate) struct Watcher<'a> {
    pub progress: &'a (dyn Fn(Progress) + Sync),
    pub must_stop: &'a (dyn Fn() -> bool + Sync),
}

pub(crate) struct Calibration {
    pub plan: Plan,
    folder: Folder,
    journal: Journal,
}

/// Whether a folder holds a calibration. It must be that of this plan.
fn holds(folder: &Folder, plan: &Plan) -> Result<bool> {
    let Some(bytes) = folder.read(FINGERPRINT)? else { return Ok(false) };
    let change = match serde_json::from_slice::<Fingerprint>(&bytes) {
        Ok(earlier) => plan.fingerprint().change_since(&earlier),
        Err(_) => Some("this file is damaged".to_owned()),
    };
    change.map_or(Ok(true), |change| {
        Err(folder.place(FINGERPRINT).error(format_args!(
            "something has changed since this calibration began: {change}. Give it as it was, or start again with \
             --force in place of --resume"
        )))
    })
}

impl Calibration {
    pub(crate) fn open(plan: Plan, path: &Path, start: Start) -> Result<Self> {
        if start == Start::Fresh && path.join(FINGERPRINT).exists() {
            return Err(Error::input(format_args!(
                "{}: the folder already holds a calibration; go on with it with --resume, choose another folder \
                 with --out, or replace it with --force",
                path.display()
            )));
        }
        let mut folder = Folder::new(path, start != Start::Fresh)?;
        if start == Start::Resume && holds(&folder, &plan)? {
            [SUMMARY, REPORT].into_iter().try_for_each(|file| folder.remove(file))?;
        } else {
            // Whatever else the folder holds is not for --resume to replace.
            if start == Start::Resume {
                folder = folder.keeping_results();
            }
            let files = [FINGERPRINT, JOURNAL, FITTED, &format!("{EVALUATIONS}.csv")].map(str::to_owned);
            folder.begin_with(&plan.scenario.provenance.origin(None), files.into())?;
            folder.write(FINGERPRINT, to_json(&plan.fingerprint())?.as_bytes())?;
        }
        Ok(Self { journal: Journal::open(&folder)?, plan, folder })
    }

    /// How many finished runs the folder held.
    pub(crate) fn earlier_runs(&self) -> usize {
        self.journal.earlier_runs()
    }

    pub(crate) fn run(&self, watcher: &Watcher) -> Result<Summary> {
        let summary = self.plan.pool.install(|| self.fit(&mut Trials::new(self, watcher)))?;
        self.folder.finish(&summary).map(|()| summary)
    }

    /// Each key with its value.
    fn settings(&self, values: &[f64]) -> Vec<(&str, f64)> {
        self.plan.keys.iter().zip(values).map(|(key, &value)| (key.key.as_str(), value)).collect()
    }

    fn fit(&self, trials: &mut Trials) -> Result<Summary> {
        let Plan { keys, budget, .. } = &self.plan;
        let start = search::start(trials)?;
        let is_own = keys.iter().zip(&start.values).all(|(key, &value)| key.start == Some(value));
        let before = if is_own { start.clone() } else { trials.as_it_stands()? };
        let errors_before = errors_of(&before, "the scenario cannot be run as it stands")?;

        trials.limit = budget - identifiability::runs_needed(*budget, keys.len());
        let best = search::search(trials, &start)?;
        let is_cut_short = search::is_cut_short(trials, &best);
        self.write_evaluations(&trials.all)?;
        errors_of(&best, "every set of values that was tried failed; the first")?;
        let (best, mut warnings) = identifiability::examine(trials, &best, &start)?;
        let mut after = trials.in_full(&best)?;
        if after.measured().is_some() && after.error() > before.error() + before.rounding() {
            warnings.push(self.no_better(&mut after, &before));
        }
        warnings.extend(failures(&trials.all));
        warnings.extend(is_cut_short.then(|| {
            format!(
                "the search used up its {budget} evaluations before it had settled; more of them, with --resume, may fit better"
            )
        }));
        let errors_after = errors_of(&after, "with the fitted values, the run fails on the test dates")?;

        self.write_evaluations(&trials.all)?;
        self.write_layer("Values that were fitted to observed prices, as a layer for --config", &after)?;
        let fitted =
            self.settings(&after.values).into_iter().map(|(key, value)| (key.to_owned(), value.into()));
        Ok(Summary {
            name: self.plan.scenario.name().to_owned(),
            version: env!("CARGO_PKG_VERSION"),
            keys: keys.clone(),
            fitted: fitted.collect(),
            before: errors_before,
            after: errors_after,
            test_dates: self.plan.test.clone(),
            evaluations: trials.all.len(),
            failed: trials.all.iter().filter(|trial| trial.measured().is_none()).count(),
            budget: *budget,
            seed: self.plan.seed,
            step: self.plan.step,
            warnings,
        })
    }

    /// The warning for a fit that is worse than the scenario as it stands. The scenario is then left as it is,
    /// unless a range rules out one of its own values.
    fn no_better(&self, after: &mut Trial, before: &Trial) -> String {
        let excluded = self.plan.keys.iter().find(|key| key.start.is_some_and(|own| !key.holds(own)));
        if let Some(key) = excluded {
            return format!(
                "the fit is worse than the scenario as it stands, whose own value of {} lies outside {}..{}",
                key.key, key.low, key.high
            );
        }
        *after = before.clone();
        format!(
            "no values that were tried are as good as the scenario's defaults, so {FITTED} changes nothing"
        )
    }
}

fn errors_of(trial: &Trial, context: &str) -> Result<Errors> {
    let measured = trial.outcome.as_ref().as_ref();
    measured.map(|own| own.errors.clone()).map_err(|fault| Error::failure(format_args!("{context}: {fault}")))
}

fn failures(trials: &[Trial]) -> Option<String> {
    let faults: Vec<&String> =
        trials.iter().filter_map(|trial| trial.outcome.as_ref().as_ref().err()).collect();
    faults.first().map(|first| {
        format!(
            "{} of {} sets of values were refused or their runs failed, and {EVALUATIONS}.csv has each. The first \
             is {first}",
            faults.len(),
            trials.len()
        )
    })
}
