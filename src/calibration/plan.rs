//! What a calibration is to do, read and checked before anything is written.

use std::num::NonZero;

use serde::{Deserialize, Serialize};

use super::keys::Key;
use super::model::{self, Model};
use crate::error::{Error, Result};
use crate::results::Identity;
use crate::scenario::observed::{CalibrationPlan, FitRange};
use crate::scenario::{Scenario, ScenarioLoader};

/// The usual budget is so many evaluations, and so many more for each key.
const USUAL_BUDGET: (usize, usize) = (100, 200);
const USUAL_STEP: f64 = 0.25;

pub(crate) struct Plan {
    pub scenario: Scenario,
    pub(super) model: Model,
    pub(super) keys: Vec<Key>,
    pub(super) test: Vec<String>,
    /// The most sets of values that may be tried.
    pub budget: usize,
    pub(super) seed: u64,
    pub(super) step: f64,
    pub(super) pool: rayon::ThreadPool,
}

/// What must be as it was for a calibration to resume. Only the budget may change.
#[derive(Serialize, Deserialize)]
pub(super) struct Fingerprint {
    scenario: Identity,
    search: Vec<(String, String)>,
}

impl Plan {
    /// What is `asked` goes over the scenario's `[calibrate]`. Without `jobs` it uses all cores.
    pub(crate) fn new(
        loader: &ScenarioLoader,
        asked: CalibrationPlan,
        jobs: Option<NonZero<usize>>,
    ) -> Result<Self> {
        let scenario = loader.load()?;
        scenario.check_runnable()?;
        let (own, loader) = (&scenario.calibration, loader.held_in_memory(&scenario)?);
        let test = [&own.test[..], &asked.test].concat();
        let model = Model::new(loader.clone(), &scenario, &test)?;
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(jobs.map_or_else(rayon::current_num_threads, NonZero::get))
            .build()
            .map_err(Error::failure)?;
        let check = |range: FitRange| {
            let key = range.key.clone();
            Key::new(range, loader.value_of(&key)?, |value| model::load(&loader, &[(&key, value)]).map(drop))
        };
        let ranges = merged(&own.fit, &asked.fit)?;
        let keys: Vec<Key> = pool.install(|| ranges.into_iter().map(check).collect::<Result<_>>())?;
        let (usual_budget, step) = (USUAL_BUDGET.0 + USUAL_BUDGET.1 * keys.len(), asked.step.or(own.step));
        if let Some(step) = step.filter(|step| !(*step > 0.0 && *step <= 1.0)) {
            return Err(Error::input(format_args!(
                "the step is {step}; expected a share of each key's range, above 0 and at most 1"
            )));
        }
        Ok(Self {
            budget: asked.evaluations.or(own.evaluations).map_or(usual_budget, |budget| budget as usize),
            seed: asked.seed.or(own.seed).unwrap_or(1),
            step: step.unwrap_or(USUAL_STEP),
            test: test.iter().map(ToString::to_string).collect(),
            scenario,
            model,
            keys,
            pool,
        })
    }

    pub(super) fn fingerprint(&self) -> Fingerprint {
        let ranges: Vec<String> =
            self.keys.iter().map(|key| format!("{}={}..{}", key.key, key.low, key.high)).collect();
        let search = [
            ("the version of gridbazaar", env!("CARGO_PKG_VERSION").to_owned()),
            ("the fit", ranges.join(" ")),
            ("the test", if self.test.is_empty() { "not given".to_owned() } else { self.test.join(" ") }),
            ("the search's seed", self.seed.to_string()),
            ("the step", self.step.to_string()),
        ];
        Fingerprint {
            scenario: Identity::of(&self.scenario.origin()).without_sections(&["calibrate"]),
            search: search.map(|(what, value)| (what.to_owned(), value)).into(),
        }
    }
}

impl Fingerprint {
    /// The first difference, if there is one.
    pub(super) fn change_since(&self, earlier: &Self) -> Option<String> {
        let in_search = self.search.iter().zip(&earlier.search).find(|(own, earlier)| own != earlier);
        let in_search = in_search.map(|((what, is), (_, was))| format!("{what} was {was}, and is {is}"));
        self.scenario.change_since(&earlier.scenario).or(in_search)
    }
}

/// A range that is asked for takes the place of the scenario's for that key.
fn merged(own: &[FitRange], asked: &[FitRange]) -> Result<Vec<FitRange>> {
    // Two spellings of one key, such as with and without quotes, give the same layer.
    let is_among = |range: &FitRange, others: &[FitRange]| {
        let layer = |range: &FitRange| ScenarioLoader::layer_of(&[(&range.key, 0.0)]).ok();
        layer(range).is_some() && others.iter().any(|other| layer(other) == layer(range))
    };
    let ranges: Vec<FitRange> =
        own.iter().filter(|range| !is_among(range, asked)).chain(asked).cloned().collect();
    if let Some(index) = (0..ranges.len()).find(|&index| is_among(&ranges[index], &ranges[..index])) {
        return Err(Error::input(format_args!("{} is fitted twice; give it one range", ranges[index].key)));
    }
    if ranges.is_empty() {
        return Err(Error::input("there is no key to fit; give --fit KEY=LOW..HIGH, or [[calibrate.fit]]"));
    }
    Ok(ranges)
}
