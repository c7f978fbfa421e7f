//! Ctrl-C, and a scheduler's request to end, as a flag that a run looks at after each day.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::print;
use crate::error::{Error, Result};

const POLL: Duration = Duration::from_millis(100);
/// One request may arrive twice, for the process and for its group. Only a later one stops it at once.
const SAME_REQUEST: Duration = Duration::from_secs(1);

pub(super) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub(super) fn catch() -> Result<Self> {
        let [is_asked, is_urgent]: [Arc<AtomicBool>; 2] = Default::default();
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_shutdown(signal, 1, is_urgent.clone())
                .and_then(|_| flag::register(signal, is_asked.clone()))
                .map_err(Error::failure)?;
        }
        let watched = Self(is_asked.clone());
        thread::spawn(move || {
            while !watched.is_asked() {
                thread::sleep(POLL);
            }
            thread::sleep(SAME_REQUEST);
            is_urgent.store(true, Ordering::Relaxed);
            print::aside("ending the day, to save it; Ctrl-C again stops at once");
        });
        Ok(Self(is_asked))
    }

    pub(super) fn is_asked(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
