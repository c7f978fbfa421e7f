//! A calibration that Python follows, with the interpreter's lock released.

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;

use super::waiting::work_while_polling;
use super::{Layers, loader};
use crate::calibration::{Calibration, Plan, Progress, Watcher};
use crate::error::{Error, Result};
use crate::report;
use crate::scenario::observed::{CalibrationPlan, FitRange};
use crate::sweep::Start;

/// What `gridbazaar.calibrate` was asked for, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Request {
    fit: Vec<(String, f64, f64)>,
    test: Vec<String>,
    evaluations: Option<u32>,
    step: Option<f64>,
    seed: Option<u64>,
    jobs: Option<usize>,
    force: bool,
    resume: bool,
}

impl Request {
    fn checked(&self) -> Result<CalibrationPlan> {
        let range =
            |(key, low, high): &(String, f64, f64)| FitRange::new(key, *low, *high).map_err(Error::input);
        let dates = |text: &String| {
            text.parse().map_err(|fault: String| Error::input(format_args!("test has {text}; {fault}")))
        };
        Ok(CalibrationPlan {
            fit: self.fit.iter().map(range).collect::<Result<_>>()?,
            test: self.test.iter().map(dates).collect::<Result<_>>()?,
            evaluations: self.evaluations,
            seed: self.seed,
            step: self.step,
        })
    }
}

/// Calibrates into a folder. `warn` hears the scenario's warnings first, and `progress` then hears how many
/// evaluations are done, how many there may be, and the least error so far.
#[pyfunction]
pub(super) fn calibrate(
    py: Python,
    layers: Layers,
    request: Request,
    out: PathBuf,
    warn: Py<PyAny>,
    progress: Py<PyAny>,
) -> PyResult<()> {
    let jobs = request.jobs.and_then(NonZero::new);
    let plan = py.detach(|| Plan::new(&loader(layers), request.checked()?, jobs))?;
    warn.call1(py, (plan.scenario.warnings().to_vec(),))?;
    let (budget, start) = (plan.budget, Start::chosen(request.force, request.resume));
    let latest = Mutex::new(Progress { evaluations: 0, least_error: f64::INFINITY });
    let note = |progress: Progress| latest.lock().into_iter().for_each(|mut latest| *latest = progress);
    let work = |must_stop: &(dyn Fn() -> bool + Sync)| {
        let calibration = Calibration::open(plan, &out, start)?;
        calibration.run(&Watcher { progress: &note, must_stop }).and_then(|_| report::write(&out))
    };
    let tell = |py: Python| {
        let Ok(Progress { evaluations, least_error }) = latest.lock().map(|latest| *latest) else {
            return Ok(());
        };
        progress.call1(py, (evaluations, budget, least_error)).map(drop)
    };
    py.detach(|| work_while_polling(work, tell))
}
