//! A sweep that Python runs here, or hands out run by run to other machines.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::waiting::work_while_polling;
use super::{Layers, json, loader};
use crate::error::{Error, Result};
use crate::report;
use crate::scenario::input::source::{Files, MOST_DATA_BYTES};
use crate::scenario::{Experiment, Packed};
use crate::sweep::{self, Grid, Job, Outcome, Start};

#[pyclass(frozen)]
pub(super) struct Sweep {
    sweep: std::sync::RwLock<Option<sweep::Sweep>>,
    out: PathBuf,
    #[pyo3(get)]
    warnings: Vec<String>,
}

fn pack(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = env!("CARGO_PKG_VERSION").as_bytes().to_vec();
    ciborium::into_writer(value, &mut bytes).map(|()| bytes).map_err(Error::failure)
}

fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let version = env!("CARGO_PKG_VERSION");
    let body = bytes.strip_prefix(version.as_bytes()).and_then(|body| ciborium::from_reader(body).ok());
    body.ok_or_else(|| {
        Error::failure(format_args!(
            "a worker has gridbazaar {version}, and the client another; install the same on both"
        ))
    })
}

/// Makes one run from what was shipped, and returns its record.
#[pyfunction]
pub(super) fn run_job(py: Python, files: &[u8], job: &[u8]) -> PyResult<String> {
    let run = || {
        let (files, (packed, fingerprint)): (Files, (Packed, Option<String>)) =
            (unpack(files)?, unpack(job)?);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(Error::failure)?;
        Ok::<_, Error>(pool.install(|| Job { loader: packed.unpack(files), fingerprint }.run(&|| false)))
    };
    json(&py.detach(run)?)
}

impl Sweep {
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&sweep::Sweep) -> Result<T> + Send) -> PyResult<T> {
        Ok(py.detach(|| {
            work(
                self.sweep
                    .read()
                    .ok()
                    .as_deref()
                    .and_then(Option::as_ref)
                    .ok_or_else(|| Error::failure("the sweep is closed"))?,
            )
        })?)
    }
}

#[pymethods]
impl Sweep {
    #[new]
    fn new(
        py: Python,
        layers: Layers,
        vary: Vec<(String, Vec<String>)>,
        seeds: Option<u32>,
        out: PathBuf,
        force: bool,
        resume: bool,
    ) -> PyResult<Self> {
        let start = Start::chosen(force, resume);
        let sweep = py.detach(|| {
            sweep::Sweep::open(Grid::new(loader(layers), Experiment { vary, seeds })?, &out, start)
        })?;
        Ok(Self { warnings: sweep.grid.provenance.warnings.clone(), sweep: Some(sweep).into(), out })
    }

    /// The runs that are to be made, and whether the setting of each can run at all.
    fn pending(&self, py: Python) -> PyResult<Vec<(usize, bool)>> {
        self.with(py, |sweep| {
            Ok(sweep
                .pending()?
                .into_iter()
                .map(|run| (run, sweep.grid.job(run).fingerprint.is_some()))
                .collect())
        })
    }

    /// Makes runs here, and tells `progress` how many are done.
    fn work(&self, py: Python, runs: Vec<usize>, jobs: Option<usize>, progress: Py<PyAny>) -> PyResult<()> {
        let done = AtomicUsize::new(0);
        let count = || _ = done.fetch_add(1, Ordering::Relaxed);
        let tell = |py: Python| progress.call1(py, (done.load(Ordering::Relaxed),)).map(drop);
        self.with(py, |sweep| {
            Ok(work_while_polling(|must_stop| sweep.work(&runs, jobs, must_stop, &count), tell))
        })?
    }

    /// Every file that any setting reads.
    fn files(&self, py: Python) -> PyResult<Vec<u8>> {
        self.with(py, |sweep| {
            let sources: std::collections::BTreeSet<_> = sweep.grid.provenance.sources.iter().collect();
            let read = sources.into_iter().map(|source| {
                Ok((
                    source.clone(),
                    source
                        .bytes(MOST_DATA_BYTES)
                        .map_err(|cause| Error::input(format_args!("cannot read {source}: {cause}")))?,
                ))
            });
            pack(&read.collect::<Result<Files>>()?)
        })
    }

    fn job(&self, py: Python, run: usize) -> PyResult<Vec<u8>> {
        self.with(py, |sweep| {
            let Job { loader, fingerprint } = sweep.grid.job(run);
            pack(&(Packed::of(&loader)?, fingerprint))
        })
    }

    fn keep(&self, py: Python, run: usize, record: &str) -> PyResult<()> {
        self.with(py, |sweep| {
            sweep.keep(run, &serde_json::from_str::<Outcome>(record).map_err(Error::failure)?)
        })
    }

    /// Writes the tables, and returns the first error of any run.
    fn finish(&self, py: Python) -> PyResult<Option<String>> {
        self.with(py, |sweep| Ok(sweep.finish(|| report::write(&self.out))?.first_error))
    }

    /// Lets go of the folder.
    fn close(&self) {
        self.sweep.write().into_iter().for_each(|mut sweep| *sweep = None);
    }
}
