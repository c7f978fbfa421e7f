//! One table on disk, which grows by rows and can be cut back to a mark.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Line, Row, sha256};
use crate::error::{Error, Result};

/// A mark vouches for so many bytes before it, at a cost that does not grow with the table.
const TAIL_BYTES: u64 = 4096;

pub(crate) struct TableFile {
    path: PathBuf,
    writer: csv::Writer<File>,
    mark: Option<Mark>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Mark {
    length: u64,
    tail: String,
}

impl Mark {
    fn at(path: &Path, length: u64) -> io::Result<Self> {
        let (mut file, mut tail) = (File::open(path)?, vec![0; length.min(TAIL_BYTES) as usize]);
        file.seek(SeekFrom::Start(length - tail.len() as u64))?;
        file.read_exact(&mut tail)?;
        Ok(Self { length, tail: sha256(&tail) })
    }

    pub(super) fn is_in(&self, path: &Path) -> bool {
        Self::at(path, self.length).is_ok_and(|found| found == *self)
    }
}

impl TableFile {
    pub(super) fn create(path: PathBuf, columns: &[&str]) -> Result<Self> {
        let mut writer = csv::Writer::from_path(&path).map_err(|cause| Error::writing(&path, cause))?;
        writer
            .write_record(columns)
            .and_then(|()| Ok(writer.flush()?))
            .map_err(|cause| Error::writing(&path, cause))?;
        Ok(Self { path, writer, mark: None })
    }

    /// Drops whatever follows the mark.
    pub(super) fn reopen(path: PathBuf, mark: &Mark) -> Result<Self> {
        let cut = |mut file: File| {
            file.set_len(mark.length).and_then(|()| file.seek(SeekFrom::End(0))).map(|_| file)
        };
        let file = File::options()
            .write(true)
            .open(&path)
            .and_then(cut)
            .map_err(|cause| Error::writing(&path, cause))?;
        Ok(Self { path, writer: csv::Writer::from_writer(file), mark: Some(mark.clone()) })
    }

    pub(crate) fn append(&mut self, rows: &[impl Row]) -> Result<()> {
        let mut line = Line::default();
        for row in rows {
            line.record.clear();
            row.write(&mut line);
            self.writer
                .write_byte_record(line.record.as_byte_record())
                .map_err(|cause| Error::writing(&self.path, cause))?;
        }
        self.writer.flush().map_err(|cause| Error::writing(&self.path, cause))
    }

    /// Its end, once all before that is on the disk.
    pub(super) fn mark(&mut self) -> Result<Mark> {
        let file = self.writer.get_ref();
        let at_end = |length: u64| match self.mark.take().filter(|mark| mark.length == length) {
            Some(mark) => Ok(mark),
            None => file.sync_data().and_then(|()| Mark::at(&self.path, length)),
        };
        let mark = file
            .metadata()
            .map(|metadata| metadata.len())
            .and_then(at_end)
            .map_err(|cause| Error::writing(&self.path, cause))?;
        Ok(self.mark.insert(mark).clone())
    }
}
