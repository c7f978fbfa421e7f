//! Where an input lives, its text, and the record of all that was read.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use super::archive::MOST_DATA_BYTES;
use super::archive::unpack;
use super::table::{Dialect, Expected, Table};
use super::text::{Stray, decode, with_plain_spaces};
use crate::error::{Error, Place, Result, listing};
use crate::results::folder::Origin;
use crate::results::sha256;
use crate::scenario::built_in;
use crate::scenario::series_file::parsed::ParsedFiles;
use crate::scenario::series_file::report::{SeriesReport, SeriesReports};

const MOST_SETTINGS_BYTES: u64 = 50_000_000;
/// Marks a path as one inside the binary.
const BUILT_IN: &str = "built-in:";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Source {
    Disk(PathBuf),
    /// A file of a built-in scenario, as `scenario/file`.
    BuiltIn(String),
}

impl Source {
    /// The file that a path written in this one means.
    pub(crate) fn beside(&self, path: &str) -> Self {
        match (path.strip_prefix(BUILT_IN), self) {
            (Some(inside), _) => Self::BuiltIn(inside.to_owned()),
            (None, Self::Disk(file)) => Self::Disk(file.parent().unwrap_or(Path::new("")).join(path)),
            (None, Self::BuiltIn(file)) => {
                Self::BuiltIn(format!("{}/{path}", file.split('/').next().unwrap_or_default()))
            }
        }
    }

    /// The same file, named so that it is found from any folder.
    pub(crate) fn absolute(&self) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(path.canonicalize().unwrap_or_else(|_| path.clone())),
            Self::BuiltIn(_) => self.clone(),
        }
    }

    pub(crate) fn bytes(&self, most: u64) -> io::Result<Vec<u8>> {
        let path = match self {
            Self::Disk(path) => path,
            Self::BuiltIn(path) => {
                return built_in::file(path).map(Vec::from).ok_or_else(|| io::ErrorKind::NotFound.into());
            }
        };
        let (file, mut bytes) = (File::open(path)?, Vec::new());
        // A device or a pipe has no length to ask for.
        if file.metadata()?.len() > most || file.take(most + 1).read_to_end(&mut bytes)? as u64 > most {
            return Err(io::Error::other(format!(
                "it is larger than {} MB, the most for such a file",
                most / 1_000_000
            )));
        }
        Ok(bytes)
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disk(path) => path.display().fmt(f),
            Self::BuiltIn(path) => write!(f, "{BUILT_IN}{path}"),
        }
    }
}

pub(crate) type Files = BTreeMap<Source, Vec<u8>>;

/// What a result rests on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    /// The SHA-256 of each file read, by its absolute path.
    pub hashes: BTreeMap<String, String>,

    pub sources: Vec<Source>,
    pub warnings: Vec<String>,
    /// How each series was read.
    pub series: Vec<SeriesReport>,
}

impl Provenance {
    pub(crate) fn origin<'a>(&'a self, scenario: Option<&'a str>) -> Origin<'a> {
        Origin { hashes: &self.hashes, scenario }
    }
}

#[derive(Default)]
pub(crate) struct Inputs {
    /// Whether the scenario is layers merged into one, and whether one of those switched off a key of another.
    pub is_merged: bool,
    pub has_idle_keys: bool,
    /// Files that came from another machine, in place of this one's.
    pub shipped: Option<Arc<Files>>,
    pub series: SeriesReports,
    pub parsed: ParsedFiles,
    provenance: Provenance,
    tables: Vec<(Source, Rc<Table>)>,
    /// The standard time of the first zoned series, and its file.
    standard: Option<(i32, Place)>,
}

impl Inputs {
    /// `named_at` is where the file's path was given.
    fn bytes(&mut self, source: &Source, named_at: Option<&Place>, most: u64) -> Result<Vec<u8>> {
        let shipped =
            |files: &Arc<Files>| files.get(source).cloned().ok_or_else(|| io::ErrorKind::NotFound.into());
        let bytes = self.shipped.as_ref().map_or_else(|| source.bytes(most), shipped).map_err(|cause| {
            let error = Error::input(format_args!("cannot read {source}: {cause}"));
            match named_at {
                Some(place) => error.within(place),
                None => error,
            }
        })?;
        self.provenance.sources.push(source.clone());
        self.provenance.hashes.insert(source.absolute().to_string(), sha256(&bytes));
        Ok(bytes)
    }

    /// The text of a data file that is not a table.
    pub(crate) fn text(&mut self, source: &Source, named_at: Option<&Place>, stray: Stray) -> Result<String> {
        let bytes = self.unpacked(source, named_at)?;
        self.decoded(&bytes, source, stray)
    }

    /// The bytes of a data file that is not a table. It may be compressed, or the only file in an archive.
    fn unpacked(&mut self, source: &Source, named_at: Option<&Place>) -> Result<Vec<u8>> {
        let (file, bytes) = (Place::new(source), self.bytes(source, named_at, MOST_DATA_BYTES)?);
        let mut members = unpack(&bytes, &file, None)?;
        if members.len() > 1 {
            let names: Vec<&str> = members.iter().map(|member| member.path.as_str()).collect();
            return Err(file.error(format_args!(
                "the archive has several files ({}); unpack the one that is meant",
                listing(&names, 12)
            )));
        }
        Ok(members.remove(0).bytes.into_owned())
    }

    /// The text of a file of settings.
    pub(crate) fn settings(&mut self, source: &Source) -> Result<String> {
        let bytes = self.bytes(source, None, MOST_SETTINGS_BYTES)?;
        Ok(with_plain_spaces(&self.decoded(&bytes, source, Stray::Refuse)?))
    }

    fn decoded(&mut self, bytes: &[u8], source: &Source, stray: Stray) -> Result<String> {
        let (file, decoded) = (Place::new(source), decode(bytes, &Place::new(source), None, stray)?);
        if let Some(name) = decoded.guessed.filter(|_| stray == Stray::Refuse) {
            self.warn(
                &file,
                format_args!(
                    "this is not UTF-8, and is read as {name}; if names come out wrong, save it as UTF-8"
                ),
            );
        }
        Ok(decoded.text)
    }

    /// A file that many series share is read once.
    pub(crate) fn table(
        &mut self,
        source: &Source,
        named_at: Option<&Place>,
        dialect: Dialect,
        expected: Expected,
    ) -> Result<Rc<Table>> {
        let is_same = |(own, table): &&(Source, Rc<Table>)| {
            own == source
                && table.dialect == Dialect { key: table.dialect.key.clone(), ..dialect.clone() }
                && matches!(expected, Expected::Series(column) if table.conventions.serves(column))
        };
        if let Some((_, table)) = self.tables.iter().find(is_same) {
            return Ok(table.clone());
        }
        let table = self.parsed.clone().table((source, dialect, expected), |dialect| {
            Table::read(
                &self.bytes(source, named_at, MOST_DATA_BYTES)?,
                Place::new(source),
                dialect,
                expected,
            )
        })?;
        self.tables.push((source.clone(), table.clone()));
        Ok(table)
    }

    /// A table that no scenario names, so that nothing can be declared of it.
    pub(crate) fn named_table(&mut self, path: &Path, expected: Expected) -> Result<Rc<Table>> {
        self.table(&Source::Disk(path.to_owned()), None, Dialect::default(), expected)
    }

    /// Returns an earlier file whose series is on another standard time, if there is one.
    pub(crate) fn note_standard(&mut self, offset: i32, file: &Place) -> Option<&Place> {
        let (first, other) = self.standard.get_or_insert_with(|| (offset, file.clone()));
        (*first != offset).then_some(other)
    }

    /// The standard time that the zoned files so far were read onto, in seconds ahead of UTC.
    pub(crate) fn standard(&self) -> Option<i32> {
        self.standard.as_ref().map(|(offset, _)| *offset)
    }

    pub(crate) fn warn(&mut self, place: &Place, message: impl fmt::Display) {
        self.provenance.warnings.push(format!("{place}: {message}"));
    }

    /// All that has been read, and all that there is to say of it.
    pub(crate) fn finish(mut self) -> Provenance {
        for warning in self.tables.iter().flat_map(|(_, table)| table.take_warnings()) {
            if !self.provenance.warnings.contains(&warning) {
                self.provenance.warnings.push(warning);
            }
        }
        Provenance { series: self.series.take(), ..self.provenance }
    }
}
