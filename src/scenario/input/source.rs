//! Where an input lives, its text, and the record of all that was read.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8};
use sha2::{Digest, Sha256};

use super::table::Table;
use crate::error::{Error, Place, Result};
use crate::results::folder::Origin;
use crate::scenario::built_in;

/// Marks a path as one inside the binary.
const BUILT_IN: &str = "built-in:";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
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

    fn bytes(&self) -> std::io::Result<Vec<u8>> {
        match self {
            Self::Disk(path) => std::fs::read(path),
            Self::BuiltIn(path) => {
                built_in::file(path).map(Vec::from).ok_or_else(|| std::io::ErrorKind::NotFound.into())
            }
        }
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

/// What a result rests on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    /// The SHA-256 of each file read, by its absolute path.
    pub hashes: BTreeMap<String, String>,
    pub warnings: Vec<String>,
}

impl Provenance {
    pub(crate) fn origin<'a>(&'a self, scenario: Option<&'a str>) -> Origin<'a> {
        Origin { hashes: &self.hashes, scenario }
    }
}

/// What to do with bytes that are not valid in the file's encoding.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stray {
    Refuse,
    /// For files whose only free text is comments.
    Replace,
}

#[derive(Default)]
pub(crate) struct Inputs {
    pub provenance: Provenance,
    tables: BTreeMap<Source, Rc<Table>>,
}

impl Inputs {
    /// A file's text, with `\n` line ends. `named_at` is where its path was given.
    pub(crate) fn text(&mut self, source: &Source, named_at: Option<&Place>, stray: Stray) -> Result<String> {
        let bytes = source.bytes().map_err(|cause| {
            let error = Error::input(format_args!("cannot read {source}: {cause}"));
            match named_at {
                Some(place) => error.within(place),
                None => error,
            }
        })?;
        let hash = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
        self.provenance.hashes.insert(source.absolute().to_string(), hash);
        decode(&bytes, &Place::new(source), stray)
    }

    pub(crate) fn table(&mut self, (source, named_at): &(Source, Place)) -> Result<Rc<Table>> {
        if let Some(table) = self.tables.get(source) {
            return Ok(table.clone());
        }
        let table =
            Rc::new(Table::parse(&self.text(source, Some(named_at), Stray::Refuse)?, Place::new(source))?);
        self.tables.insert(source.clone(), table.clone());
        Ok(table)
    }

    /// A table that the command line names.
    pub(crate) fn named_table(&mut self, source: &Source) -> Result<Table> {
        Table::parse(&self.text(source, None, Stray::Refuse)?, Place::new(source))
    }

    pub(crate) fn warn(&mut self, place: &Place, message: impl fmt::Display) {
        self.provenance.warnings.push(format!("{place}: {message}"));
    }
}

/// UTF-8, or whatever a byte-order mark says.
fn decode(bytes: &[u8], file: &Place, stray: Stray) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let (text, has_strays) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let refused = |character: char| {
        character == '\0'
            || (character == char::REPLACEMENT_CHARACTER && has_strays && stray == Stray::Refuse)
    };
    match text.find(refused) {
        Some(offset) => Err(file
            .line(Lines::of(&text).at(offset))
            .error("this is not UTF-8 text; save the file as UTF-8")),
        None => Ok(text),
    }
}

/// Finds the line of a byte of a text.
pub(super) struct Lines(Vec<usize>);

impl Lines {
    pub(super) fn of(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(offset, _)| offset).collect())
    }

    pub(super) fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset) + 1
    }
}
