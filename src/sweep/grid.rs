//! The runs of a sweep: every combination of the varied values, each with the same seeds.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::results::{Identity, sha256};
use crate::scenario::input::source::Provenance;
use crate::scenario::{Experiment, Scenario, ScenarioLoader};

/// Not a key of the scenario: its values are files to lay over it, or `none`.
const CONFIG: &str = "config";
const SEED: &str = "simulation.seed";
const USUAL_SEEDS: u32 = 10;
const MOST_RUNS: usize = 1_000_000;

/// What makes two sweeps the same.
#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub name: String,
    pub keys: Vec<String>,
    /// Each has a value for each key. The last key varies fastest.
    pub settings: Vec<Vec<String>>,
    pub first_seed: u64,
    pub seeds: u32,
    /// Of each setting's scenario, if it loads.
    fingerprints: Vec<Option<String>>,
}

pub(crate) struct Grid {
    pub plan: Plan,
    base: ScenarioLoader,
    /// Of all settings together, with why any cannot run.
    pub provenance: Provenance,
}

fn fingerprint(scenario: &Scenario) -> String {
    sha256(&serde_json::to_vec(&Identity::of(&scenario.origin()).without(SEED)).unwrap_or_default())
}

fn with(base: &ScenarioLoader, keys: &[String], values: &[String]) -> ScenarioLoader {
    keys.iter().zip(values).fold(base.clone(), |loader, (key, value)| match (key.as_str(), value.as_str()) {
        (CONFIG, "none") => loader,
        (CONFIG, file) => loader.config(file),
        _ => loader.set(key, value),
    })
}

impl Plan {
    pub(crate) fn runs(&self) -> usize {
        self.settings.len() * self.seeds as usize
    }

    /// A run's setting and seed.
    pub(crate) fn run(&self, run: usize) -> (usize, u64) {
        (run / self.seeds as usize, self.first_seed + (run % self.seeds as usize) as u64)
    }

    pub(crate) fn label(&self, setting: usize) -> String {
        let pairs: Vec<String> = self
            .keys
            .iter()
            .zip(&self.settings[setting])
            .map(|(key, value)| format!("{key}={value}"))
            .collect();
        if pairs.is_empty() { "the scenario".to_owned() } else { pairs.join(", ") }
    }
}

impl Grid {
    /// `asked` goes over what the scenario's layers give. It is refused only if no setting can run.
    pub(crate) fn new(base: ScenarioLoader, asked: Experiment) -> Result<Self> {
        let mut experiment = base.experiment()?;
        experiment.vary.retain(|(key, _)| asked.vary.iter().all(|(own, _)| own != key));
        experiment.vary.extend(asked.vary);
        let seeds = asked.seeds.or(experiment.seeds).unwrap_or(USUAL_SEEDS);
        check(&experiment.vary, seeds)?;
        let mut settings = vec![Vec::new()];
        for (_, values) in &experiment.vary {
            settings = settings
                .iter()
                .flat_map(|earlier: &Vec<String>| {
                    values.iter().map(|value| [&earlier[..], std::slice::from_ref(value)].concat())
                })
                .collect();
        }
        let keys = experiment.vary.into_iter().map(|(key, _)| key).collect();
        let mut plan =
            Plan { name: String::new(), keys, settings, first_seed: 0, seeds, fingerprints: Vec::new() };
        let (mut provenance, mut faults, mut warnings) = (Provenance::default(), Vec::new(), BTreeSet::new());
        for (setting, values) in plan.settings.iter().enumerate() {
            match with(&base, &plan.keys, values)
                .load_in_sweep()
                .and_then(|scenario| scenario.check_runnable().map(|()| scenario))
            {
                Ok(scenario) => {
                    if faults.len() == setting {
                        (plan.name, plan.first_seed) = (scenario.name.clone(), scenario.calendar().seed);
                    }
                    plan.fingerprints.push(Some(fingerprint(&scenario)));
                    provenance.hashes.extend(scenario.provenance.hashes);
                    provenance.sources.extend(scenario.provenance.sources);
                    warnings.extend(scenario.provenance.warnings);
                }
                Err(error) => {
                    plan.fingerprints.push(None);
                    faults.push((setting, error));
                }
            }
        }
        if faults.len() == plan.settings.len() {
            return Err(faults.swap_remove(0).1);
        }
        provenance.warnings =
            warnings
                .into_iter()
                .chain(faults.iter().map(|(setting, error)| {
                    format!("the runs with {} will fail: {error}", plan.label(*setting))
                }))
                .collect();
        Ok(Self { plan, base, provenance })
    }

    pub(crate) fn job(&self, run: usize) -> Job {
        let (setting, seed) = self.plan.run(run);
        Job {
            loader: with(&self.base, &self.plan.keys, &self.plan.settings[setting]).set(SEED, seed),
            fingerprint: self.plan.fingerprints[setting].clone(),
        }
    }
}

fn check(vary: &[(String, Vec<String>)], seeds: u32) -> Result<()> {
    for (index, (key, values)) in vary.iter().enumerate() {
        let fault = match values.iter().enumerate().find(|&(place, value)| values[..place].contains(value)) {
            _ if key == SEED => "cannot be varied; --seeds says how many seeds each setting gets".to_owned(),
            _ if vary[..index].iter().any(|(own, _)| own == key) => "is varied twice".to_owned(),
            _ if values.is_empty() || values.iter().any(String::is_empty) => {
                "has an empty value; expected values as in risk.beta=0,0.5".to_owned()
            }
            Some((_, value)) => format!("has the value {value} twice"),
            None => continue,
        };
        return Err(Error::input(format_args!("in the sweep, {key} {fault}")));
    }
    match vary.iter().fold(seeds as usize, |runs, (_, values)| runs.saturating_mul(values.len())) {
        1..=MOST_RUNS => Ok(()),
        runs => Err(Error::input(format_args!("the sweep has {runs} runs; expected 1 to {MOST_RUNS}"))),
    }
}

/// One run, to be made anywhere.
pub(crate) struct Job {
    pub loader: ScenarioLoader,
    pub fingerprint: Option<String>,
}

impl Job {
    pub(super) fn load(&self) -> Result<Scenario> {
        let scenario = self.loader.load_in_sweep()?;
        scenario.check_runnable()?;
        if Some(fingerprint(&scenario)) != self.fingerprint {
            return Err(Error::input("an input has changed since the sweep began"));
        }
        Ok(scenario)
    }
}
