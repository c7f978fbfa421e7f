//! A results folder: what it may replace, its tables, and the record of how it came about.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::cell::rounded;
use super::{Line, Row};
use crate::error::{Error, Place, Result};

/// The version of the results' layout.
const FORMAT: u32 = 1;
const MANIFEST: &str = "manifest.json";
const SUMMARY: &str = "summary.json";
const SCENARIO: &str = "scenario.toml";
/// Users write files of these names too, so one is replaced only if a manifest claims it.
const ALSO_INPUTS: [&str; 5] = [SCENARIO, "values.csv", "buses.csv", "branches.csv", "units.csv"];

/// What a result was made from.
pub(crate) struct Origin<'a> {
    /// The SHA-256 of each input, by its absolute path.
    pub hashes: &'a BTreeMap<String, String>,
    pub scenario: Option<&'a str>,
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    version: String,
    inputs: BTreeMap<String, String>,
    /// All that the program writes here, and so may remove.
    files: Vec<String>,
}

pub(crate) struct Folder {
    path: PathBuf,
    replaces: bool,
}

impl Folder {
    /// Refuses at once a place that cannot take results. Nothing is written yet.
    pub(crate) fn new(path: &Path, replaces: bool) -> Result<Self> {
        let folder = Self { path: path.to_owned(), replaces };
        if let Some(file) =
            path.ancestors().find(|ancestor| ancestor.exists()).filter(|nearest| !nearest.is_dir())
        {
            return Err(Place::new(file.display()).error("this is a file; expected a folder for the results"));
        }
        folder.refuse_existing(&[MANIFEST.to_owned(), SUMMARY.to_owned()])?;
        Ok(folder)
    }

    fn refuse_existing(&self, files: &[String]) -> Result<()> {
        match files.iter().find(|file| !self.replaces && self.path.join(file).exists()) {
            Some(file) => Err(Place::new(self.path.display()).error(format_args!("the folder already holds results ({file}); choose another with --out, or replace them with --force"))),
            None => Ok(()),
        }
    }

    /// Clears away earlier results, and writes down what these will be made from.
    pub(crate) fn begin(&mut self, origin: &Origin, tables: &[&str]) -> Result<()> {
        let mut files: Vec<String> = tables.iter().map(|table| format!("{table}.csv")).collect();
        files.extend(origin.scenario.map(|_| SCENARIO).into_iter().chain([SUMMARY]).map(str::to_owned));
        let earlier = self.earlier_files();
        let doomed: Vec<&String> =
            files.iter().chain(&earlier).filter(|file| self.path.join(file).exists()).collect();
        for file in &doomed {
            let path = self.path.join(file);
            let is_input =
                path.canonicalize().is_ok_and(|path| origin.hashes.contains_key(&path.display().to_string()));
            if is_input || (ALSO_INPUTS.contains(&file.as_str()) && !earlier.contains(file)) {
                return Err(Place::new(path.display())
                    .error("the results would overwrite this input; choose another folder with --out"));
            }
        }
        self.refuse_existing(&files)?;

        fs::create_dir_all(&self.path).map_err(|cause| Error::writing(&self.path, cause))?;
        for path in doomed.into_iter().map(|file| self.path.join(file)).filter(|path| path.exists()) {
            fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))?;
        }
        let manifest = Manifest {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            inputs: origin.hashes.clone(),
            files,
        };
        self.write(MANIFEST, &to_json(&manifest)?)?;
        origin.scenario.map_or(Ok(()), |text| self.write(SCENARIO, text))
    }

    /// What an earlier manifest claims, leaving out anything that is not a plain name.
    fn earlier_files(&self) -> Vec<String> {
        let manifest: Option<Manifest> =
            fs::read(self.path.join(MANIFEST)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let mut files = manifest.map(|manifest| manifest.files).unwrap_or_default();
        files.retain(|file| Path::new(file).file_name().is_some_and(|name| name == file.as_str()));
        files
    }

    pub(crate) fn table(&self, name: &str, columns: &[&str]) -> Result<TableFile> {
        let path = self.path.join(format!("{name}.csv"));
        let mut writer = csv::Writer::from_path(&path).map_err(|cause| Error::writing(&path, cause))?;
        writer
            .write_record(columns)
            .and_then(|()| Ok(writer.flush()?))
            .map_err(|cause| Error::writing(&path, cause))?;
        Ok(TableFile { path, writer })
    }

    /// The summary comes last, so a folder that has one is whole.
    pub(crate) fn finish(self, summary: &impl Serialize) -> Result<()> {
        self.write(SUMMARY, &to_json(summary)?)
    }

    fn write(&self, file: &str, text: &str) -> Result<()> {
        let path = self.path.join(file);
        fs::write(&path, text).map_err(|cause| Error::writing(&path, cause))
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

pub(crate) struct TableFile {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl TableFile {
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
}
