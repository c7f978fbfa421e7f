//! Every finished run of a calibration, kept on disk so that none is made twice.
//!
//! The search is deterministic. So a calibration resumes by starting again, and takes from here each run that it has made.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use super::model::{Outcome, Span};
use crate::error::{Error, Result};
use crate::results::folder::Folder;

/// A sequence of CBOR records, which keep every bit of a number.
pub(super) const JOURNAL: &str = "evaluations.bin";

/// The bits of each key's value. It is empty for the scenario as it stands.
pub(super) type Candidate = Vec<u64>;

pub(super) fn candidate(values: &[f64]) -> Candidate {
    values.iter().map(|value| value.to_bits()).collect()
}

pub(super) struct Journal {
    path: PathBuf,
    file: Mutex<File>,
    /// The runs that the folder held when it was opened.
    earlier: BTreeMap<(Candidate, Span), Arc<Outcome>>,
}

impl Journal {
    /// Drops a last record that was cut short.
    pub(super) fn open(folder: &Folder) -> Result<Self> {
        let (path, bytes) = (folder.path_of(JOURNAL), folder.read(JOURNAL)?.unwrap_or_default());
        let (mut earlier, mut rest, mut whole_bytes) = (BTreeMap::new(), &bytes[..], 0);
        while let Ok((run, outcome)) = ciborium::from_reader::<((Candidate, Span), Outcome), _>(&mut rest) {
            earlier.insert(run, Arc::new(outcome));
            whole_bytes = bytes.len() - rest.len();
        }
        let file = File::options().create(true).append(true).open(&path);
        let file = file.and_then(|file| file.set_len(whole_bytes as u64).map(|()| file));
        Ok(Self { file: Mutex::new(file.map_err(|cause| Error::writing(&path, cause))?), path, earlier })
    }

    pub(super) fn earlier_runs(&self) -> usize {
        self.earlier.len()
    }

    pub(super) fn find(&self, values: &[f64], span: Span) -> Option<Arc<Outcome>> {
        self.earlier.get(&(candidate(values), span)).cloned()
    }

    pub(super) fn add(&self, values: &[f64], span: Span, outcome: &Outcome) -> Result<()> {
        let mut record = Vec::new();
        ciborium::into_writer(&((candidate(values), span), outcome), &mut record).map_err(Error::failure)?;
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.write_all(&record).map_err(|cause| Error::writing(&self.path, cause))
    }
}
