//! A simulation that Python steps through, with the interpreter's lock released.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;

use super::strategy::{Foreign, Raised, firm_view};
use super::{Layers, json, loader};
use crate::error::Result;
use crate::report;
use crate::results::folder::Folder;
use crate::scenario::Scenario;
use crate::sim::Simulation;

#[pyclass(frozen)]
pub(super) struct Run {
    simulation: Mutex<Simulation>,
    raised: Raised,
    #[pyo3(get)]
    days: u32,
    #[pyo3(get)]
    seed: u64,
    #[pyo3(get)]
    warnings: Vec<String>,
}

impl Run {
    /// An exception in a strategy comes before the error that it causes.
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Simulation) -> Result<T> + Send,
    ) -> PyResult<T> {
        let result = py.detach(|| work(&mut self.simulation.lock().unwrap_or_else(PoisonError::into_inner)));
        self.raised.take().map_or_else(|| Ok(result?), Err)
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(py: Python, layers: Layers) -> PyResult<Self> {
        let start = |scenario: Scenario| {
            let simulation = Mutex::new(Simulation::new(&scenario)?);
            Ok(Self {
                simulation,
                raised: Raised::default(),
                days: scenario.days(),
                seed: scenario.calendar().seed,
                warnings: scenario.provenance.warnings,
            })
        };
        Ok(py.detach(|| loader(layers).load().and_then(start))?)
    }

    fn set_strategy(&self, py: Python, firm: &str, name: String, adapter: Py<PyAny>) -> PyResult<()> {
        self.with(py, |simulation| {
            simulation.set_strategy(firm, Foreign { name, adapter, raised: self.raised.clone() })
        })
    }

    fn record(&self, py: Python, out: PathBuf, force: bool) -> PyResult<()> {
        self.with(py, |simulation| simulation.record(Folder::new(&out, force)?))
    }

    /// Each firm's view of the next day, as JSON.
    fn morning(&self, py: Python) -> PyResult<String> {
        json(
            &self
                .with(py, Simulation::morning)?
                .iter()
                .map(|(firm, view)| (firm, firm_view(view)))
                .collect::<Vec<_>>(),
        )
    }

    /// False once the last day is done.
    fn step(&self, py: Python) -> PyResult<bool> {
        self.with(py, |simulation| Ok(simulation.step()?.is_some()))
    }

    #[staticmethod]
    fn report(py: Python, out: PathBuf) -> PyResult<()> {
        Ok(py.detach(|| report::write(&out))?)
    }
}
