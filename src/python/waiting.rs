//! Long work on another thread, while the calling one shows progress and looks for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

use crate::error::{Error, Result};

const POLL: Duration = Duration::from_millis(50);

/// Call it with the interpreter's lock released. `work` is given a way to ask whether it must stop, which it must
/// once Ctrl-C or `tell` has raised an exception. That exception comes before the error that stopping causes.
pub(super) fn work_while_polling(
    work: impl FnOnce(&(dyn Fn() -> bool + Sync)) -> Result<()> + Send,
    tell: impl Fn(Python) -> PyResult<()>,
) -> PyResult<()> {
    let (must_stop, mut raised) = (AtomicBool::new(false), None);
    let result = thread::scope(|scope| {
        let worker = scope.spawn(|| work(&|| must_stop.load(Ordering::Relaxed)));
        let mut is_finished = false;
        while !is_finished && raised.is_none() {
            thread::sleep(POLL);
            is_finished = worker.is_finished();
            raised = Python::attach(|py| py.check_signals().and_then(|()| tell(py)).err());
        }
        must_stop.store(true, Ordering::Relaxed);
        worker.join().unwrap_or_else(|_| Err(Error::failure("a thread of the program failed")))
    });
    raised.map_or_else(|| Ok(result?), Err)
}
