//! A results folder: who may write to it, what may be replaced, and the record of how it came about.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::cell::rounded;
use super::table_file::TableFile;
use crate::error::{Error, Place, Result};

/// The version of the results' layout.
const FORMAT: u32 = 1;
const MANIFEST: &str = "manifest.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const SUMMARY: &str = "summary.json";
pub(super) const SCENARIO: &str = "scenario.toml";
pub(super) const CHECKPOINT: &str = "checkpoint.bin";
/// A file is written with this ending and then renamed, so that it is whole or absent.
const UNFINISHED: &str = ".unfinished";
const TURN: &str = ".gridbazaar-turn";

/// What a result was made from.
pub(crate) struct Origin<'a> {
    /// The SHA-256 of each input, by its absolute path.
    pub hashes: &'a BTreeMap<String, String>,

    pub scenario: Option<&'a str>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    format: u32,
    pub version: String,
    pub inputs: BTreeMap<String, String>,
    /// All that the program writes here, and so may remove.
    pub files: Vec<String>,
}

pub(crate) struct Folder {
    path: PathBuf,
    replaces: bool,
    is_shared: bool,
    /// The folder itself, locked until this is dropped or the process dies.
    lock: Option<File>,
}

impl Folder {
    /// Refuses at once a place that cannot take results. Nothing is written yet.
    pub(crate) fn new(path: &Path, replaces: bool) -> Result<Self> {
        Self::open(path, replaces, false)
    }

    /// One that others who share it may write to at the same time.
    pub(crate) fn shared(path: &Path) -> Result<Self> {
        Self::open(path, true, true)
    }

    pub(crate) fn unlocked(path: &Path) -> Self {
        Self { path: path.to_owned(), replaces: false, is_shared: false, lock: None }
    }

    fn open(path: &Path, replaces: bool, is_shared: bool) -> Result<Self> {
        let mut folder = Self { replaces, is_shared, ..Self::unlocked(path) };
        if let Some(file) =
            path.ancestors().find(|ancestor| ancestor.exists()).filter(|nearest| !nearest.is_dir())
        {
            return Err(Place::new(file.display()).error("this is a file; expected a folder for the results"));
        }
        folder.lock()?;
        folder.manifest()?;
        folder.refuse_existing(&[MANIFEST.to_owned(), SUMMARY.to_owned()])?;
        Ok(folder)
    }

    pub(crate) fn keeping_results(self) -> Self {
        Self { replaces: false, ..self }
    }

    /// Does nothing while there is no folder, or where the file system has no locks.
    fn lock(&mut self) -> Result<()> {
        let (None, Ok(folder)) = (&self.lock, File::open(&self.path)) else { return Ok(()) };
        if let Err(TryLockError::WouldBlock) =
            if self.is_shared { folder.try_lock_shared() } else { folder.try_lock() }
        {
            return Err(Place::new(self.path.display()).error(
                "another process is writing to this folder; let it end, or choose another with --out",
            ));
        }
        self.lock = Some(folder);
        Ok(())
    }

    /// Waits until nobody else who shares the folder holds its turn, and holds it until that is dropped.
    pub(crate) fn take_turn(&self) -> Result<Option<File>> {
        let path = self.path_of(TURN);
        let take = || {
            fs::create_dir_all(&self.path)
                .and_then(|()| File::create(&path))
                .inspect(|file| drop(file.lock()))
        };
        self.is_shared.then(take).transpose().map_err(|cause| Error::writing(&path, cause))
    }

    fn refuse_existing(&self, files: &[String]) -> Result<()> {
        let Some(file) = files.iter().find(|file| !self.replaces && self.path_of(file).exists()) else {
            return Ok(());
        };
        let resume =
            if self.path_of(CHECKPOINT).exists() { "go on with that run with --resume, " } else { "" };
        Err(Place::new(self.path.display()).error(format_args!("the folder already holds results ({file}); {resume}choose another with --out, or replace them with --force")))
    }

    /// Clears away earlier results, and writes down what these will be made from.
    pub(crate) fn begin(&mut self, origin: &Origin, tables: &[&str]) -> Result<()> {
        self.begin_with(origin, tables.iter().map(|table| format!("{table}.csv")).collect())
    }

    /// `files` are all but those that every folder has.
    pub(crate) fn begin_with(&mut self, origin: &Origin, mut files: Vec<String>) -> Result<()> {
        fs::create_dir_all(&self.path).map_err(|cause| Error::writing(&self.path, cause))?;
        self.lock()?;
        files.extend(
            origin.scenario.map(|_| SCENARIO).into_iter().chain([SUMMARY, REPORT]).map(str::to_owned),
        );
        let earlier = self.manifest()?.map(|manifest| manifest.files).unwrap_or_default();
        let mut doomed: Vec<&String> = files
            .iter()
            .chain(&earlier)
            .filter(|file| self.path_of(file).symlink_metadata().is_ok())
            .collect();
        for &file in &doomed {
            let is_input = self
                .path_of(file)
                .canonicalize()
                .is_ok_and(|path| origin.hashes.contains_key(&path.display().to_string()));
            if is_input || !earlier.contains(file) {
                let what = if is_input { "input" } else { "file, which gridbazaar did not write" };
                return Err(self.place(file).error(format_args!(
                    "the results would overwrite this {what}; choose another folder with --out"
                )));
            }
        }
        self.refuse_existing(&[MANIFEST.to_owned()])?;

        // However this is cut short, what is left passes neither for whole results nor for a run to go on with.
        doomed.sort_by_key(|file| ![SUMMARY, CHECKPOINT].contains(&file.as_str()));
        doomed.into_iter().try_for_each(|file| self.remove(file))?;
        let manifest = Manifest {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            inputs: origin.hashes.clone(),
            files,
        };
        self.write(MANIFEST, to_json(&manifest)?.as_bytes())?;
        origin.scenario.map_or(Ok(()), |text| self.write(SCENARIO, text.as_bytes()))
    }

    /// Adds files to those that a run in progress is known to write.
    pub(super) fn claim(&self, mut files: Vec<String>) -> Result<()> {
        let Some(mut manifest) = self.manifest()? else { return Ok(()) };
        files.retain(|file| !manifest.files.contains(file));
        if let Some(file) = files.iter().find(|file| self.path_of(file).symlink_metadata().is_ok()) {
            return Err(self.place(file).error(
                "the results would overwrite this file, which gridbazaar did not write; move it away",
            ));
        }
        if files.is_empty() {
            return Ok(());
        }
        manifest.files.extend(files);
        self.write(MANIFEST, to_json(&manifest)?.as_bytes())
    }

    /// That of earlier results. It claims only plain names.
    pub(super) fn manifest(&self) -> Result<Option<Manifest>> {
        let Some(bytes) = self.read(MANIFEST)? else { return Ok(None) };
        let value: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
        if let Some(format) = value["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            return Err(self.place(MANIFEST).error(format_args!("these results have format {format}, and this version of gridbazaar knows format {FORMAT}; upgrade it, or choose another folder with --out")));
        }
        let mut manifest: Manifest = serde_json::from_value(value).map_err(|_| {
            self.place(MANIFEST).error(
                "gridbazaar did not write this file, or it is damaged; choose another folder with --out",
            )
        })?;
        manifest.files.retain(|file| Path::new(file).file_name().is_some_and(|name| name == file.as_str()));
        Ok(Some(manifest))
    }

    pub(crate) fn path_of(&self, file: &str) -> PathBuf {
        self.path.join(file)
    }

    pub(crate) fn place(&self, file: &str) -> Place {
        Place::new(self.path_of(file).display())
    }

    pub(crate) fn table(&self, name: &str, columns: &[&str]) -> Result<TableFile> {
        TableFile::create(self.path_of(&format!("{name}.csv")), columns)
    }

    /// The summary comes last, so a folder that has one is whole.
    pub(crate) fn finish(&self, summary: &impl Serialize) -> Result<()> {
        self.write(SUMMARY, to_json(summary)?.as_bytes())
    }

    /// `None` if it is absent.
    pub(crate) fn read(&self, file: &str) -> Result<Option<Vec<u8>>> {
        match fs::read(self.path_of(file)) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            bytes => bytes
                .map(Some)
                .map_err(|cause| self.place(file).error(format_args!("cannot read it: {cause}"))),
        }
    }

    /// With what is left of an attempt to write it. Of a folder, it removes the numbered records, and the folder if that empties it.
    pub(crate) fn remove(&self, file: &str) -> Result<()> {
        let path = self.path_of(file);
        let is_record = |entry: &fs::DirEntry| {
            entry
                .file_name()
                .to_string_lossy()
                .trim_end_matches(UNFINISHED)
                .strip_suffix(".json")
                .is_some_and(|stem| stem.parse::<u32>().is_ok())
        };
        let doomed: Vec<PathBuf> = match fs::read_dir(&path) {
            Ok(entries) if !path.is_symlink() => {
                entries.flatten().filter(is_record).map(|entry| entry.path()).collect()
            }
            _ => vec![self.path_of(&format!("{file}{UNFINISHED}")), path.clone()],
        };
        for path in doomed {
            fs::remove_file(&path).or_else(|cause| {
                if cause.kind() == io::ErrorKind::NotFound {
                    Ok(())
                } else {
                    Err(Error::writing(&path, cause))
                }
            })?;
        }
        fs::remove_dir(path).ok();
        Ok(())
    }

    /// A file that must outlast a loss of power.
    pub(super) fn write_lastingly(&self, file: &str, bytes: &[u8]) -> Result<()> {
        self.replace(file, bytes, true)
    }

    pub(crate) fn write(&self, file: &str, bytes: &[u8]) -> Result<()> {
        self.replace(file, bytes, false)
    }

    fn replace(&self, file: &str, bytes: &[u8], syncs: bool) -> Result<()> {
        let (path, unfinished) = (self.path_of(file), self.path_of(&format!("{file}{UNFINISHED}")));
        let fill = |mut file: File| {
            file.write_all(bytes).and_then(|()| if syncs { file.sync_data() } else { Ok(()) })
        };
        File::create(&unfinished).and_then(fill).and_then(|()| fs::rename(&unfinished, &path)).map_err(
            |cause| {
                fs::remove_file(&unfinished).ok();
                Error::writing(&path, cause)
            },
        )
    }
}

/// With numbers rounded as in the tables.
pub(crate) fn to_json(value: &impl Serialize) -> Result<String> {
    fn round(value: &mut serde_json::Value) {
        match value {
            serde_json::Value::Number(number) if number.is_f64() => {
                *value = number.as_f64().map(rounded).into()
            }
            serde_json::Value::Array(items) => items.iter_mut().for_each(round),
            serde_json::Value::Object(entries) => entries.values_mut().for_each(round),
            _ => {}
        }
    }
    let mut value = serde_json::to_value(value).map_err(Error::failure)?;
    round(&mut value);
    Ok(format!("{value:#}\n"))
}
