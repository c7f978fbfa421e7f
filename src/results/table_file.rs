//! One table on disk, which grows by rows and can be cut back to a mark.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Layout, Line, Row, sha256};
use crate::error::{Error, Result};

/// A mark vouches for so many bytes before it, at a cost that does not grow with the table.
const TAIL_BYTES: u64 = 4096;
/// Rows are written in pieces that stay in the processor's cache.
const ROWS_AT_ONCE: usize = 5000;

struct Header<'a>(&'a [&'a str]);

impl Row for Header<'_> {
    fn write(&self, line: &mut Line) {
        self.0.iter().for_each(|column| line.push(column));
    }
}

pub(crate) struct TableFile {
    path: PathBuf,
    file: File,
    line: Line,
    mark: Option<Mark>,
    /// The positions of the cells to write, if the file has fewer columns than its rows have.
    kept: Option<Vec<usize>>,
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
        let mut table = Self {
            file: File::create(&path).map_err(|cause| Error::writing(&path, cause))?,
            path,
            line: Line::default(),
            mark: None,
            kept: None,
        };
        table.append(&[Header(columns)]).map(|()| table)
    }

    /// Makes rows by the interval end with its length, or not.
    pub(crate) fn with_minutes(mut self, has_minutes: bool) -> Self {
        self.line.has_minutes = has_minutes;
        self
    }

    /// The file, and how long it is now.
    pub(super) fn extent(&self) -> Result<(PathBuf, u64)> {
        let length = self.file.metadata().map_err(|cause| Error::writing(&self.path, cause))?.len();
        Ok((self.path.clone(), length))
    }

    /// Replaces all that it holds with the beginning of another table.
    pub(super) fn copy_from(&mut self, (path, length): &(PathBuf, u64)) -> Result<()> {
        let mut copy = || {
            self.file.set_len(0).and_then(|()| self.file.rewind())?;
            let copied = io::copy(&mut File::open(path)?.take(*length), &mut self.file)?;
            if copied == *length { Ok(()) } else { Err(io::Error::from(io::ErrorKind::UnexpectedEof)) }
        };
        copy().map_err(|cause| {
            Error::failure(format_args!("{}: cannot copy the days before the fork: {cause}", path.display()))
        })
    }

    /// Drops whatever follows the mark, and from `table` any column that the file lacks.
    pub(super) fn reopen(path: PathBuf, mark: &Mark, table: &mut Layout) -> Result<Self> {
        let cut = |mut file: File| {
            file.set_len(mark.length).and_then(|()| file.seek(SeekFrom::End(0))).map(|_| file)
        };
        let file = File::options()
            .write(true)
            .open(&path)
            .and_then(cut)
            .map_err(|cause| Error::writing(&path, cause))?;
        let header = csv::Reader::from_path(&path).and_then(|mut reader| reader.headers().cloned());
        let header = header.map_err(|cause| Error::writing(&path, cause))?;
        let is_there = |name: &str| header.iter().any(|own| own == name);
        let kept: Vec<usize> =
            (0..table.columns.len()).filter(|&index| is_there(&table.columns[index].0)).collect();
        let kept = (kept.len() < table.columns.len()).then_some(kept);
        table.columns.retain(|(name, _)| is_there(name));
        Ok(Self { path, file, line: Line::default(), mark: Some(mark.clone()), kept })
    }

    pub(crate) fn append(&mut self, rows: &[impl Row]) -> Result<()> {
        for chunk in rows.chunks(ROWS_AT_ONCE) {
            self.line.text.truncate(0);
            self.line.begin(0);
            chunk[0].write(&mut self.line);
            self.line.end();
            for pair in chunk.windows(2) {
                pair[1].write_after(&pair[0], &mut self.line);
                self.line.end();
            }
            let text = self.line.text.bytes();
            match &self.kept {
                None => self.file.write_all(text),
                Some(kept) => write_columns(text, kept, &mut self.file),
            }
            .map_err(|cause| Error::writing(&self.path, cause))?;
        }
        Ok(())
    }

    /// Its end, once all before that is on the disk.
    pub(super) fn mark(&mut self) -> Result<Mark> {
        let file = &self.file;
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

fn write_columns(text: &[u8], columns: &[usize], file: &mut File) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(file);
    for record in csv::ReaderBuilder::new().has_headers(false).from_reader(text).into_byte_records() {
        let record = record?;
        writer.write_record(columns.iter().map(|&column| &record[column]))?;
    }
    writer.flush()
}
