//! The extension module behind the Python package, whose own code gives it its shape.

mod calibration;
mod run;
mod strategy;
mod sweep;
mod waiting;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::Error;
use crate::scenario::{Scenario, ScenarioLoader};

pyo3::import_exception!(gridbazaar._errors, InputError);
pyo3::import_exception!(gridbazaar._errors, Failure);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        if error.is_bad_input() {
            InputError::new_err(error.to_string())
        } else {
            Failure::new_err(error.to_string())
        }
    }
}

/// A scenario, the files laid over it, and the keys set.
type Layers = (PathBuf, Vec<PathBuf>, Vec<(String, String)>);

fn loader((scenario, configs, settings): Layers) -> ScenarioLoader {
    let loader = configs.iter().fold(Scenario::loader(scenario), ScenarioLoader::config);
    settings.iter().fold(loader, |loader, (key, value)| loader.set(key, value))
}

fn json(value: &impl serde::Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|cause| PyRuntimeError::new_err(cause.to_string()))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::calibration::calibrate;
    #[pymodule_export]
    use super::run::Run;
    #[pymodule_export]
    use super::sweep::{Sweep, run_job};
    use super::{OsString, Python, pyfunction};
    use crate::results::TableName;

    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| crate::cli::main(arguments))
    }

    /// The columns that hold text in any table of a run.
    #[pyfunction]
    fn text_columns() -> Vec<&'static str> {
        TableName::ALL.into_iter().flat_map(TableName::text_columns).collect()
    }
}
