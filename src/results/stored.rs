//! Results that are on disk, read back.

use std::path::Path;

use serde_json::Value;

use super::folder::{Folder, REPORT, SCENARIO, SUMMARY};
use super::guard::unguarded;
use super::parquet;
use crate::error::{Place, Result};

pub(crate) struct Stored {
    folder: Folder,
    files: Vec<String>,
    pub summary: Value,
    /// Empty for a study of a plain file.
    pub scenario: toml::Table,
    pub version: String,
}

impl Stored {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let folder = Folder::unlocked(path);
        let manifest = folder.manifest()?.ok_or_else(|| {
            Place::new(path.display())
                .error("there is no manifest.json here; expected the results of a run, a study or a sweep")
        })?;
        let summary = folder.read(SUMMARY)?.ok_or_else(|| {
            Place::new(path.display())
                .error("there is no summary.json, so these results are not whole; finish them with --resume")
        })?;
        let summary = serde_json::from_slice(&summary)
            .map_err(|cause| folder.place(SUMMARY).error(format_args!("the summary is damaged: {cause}")))?;
        let scenario = folder.read(SCENARIO)?.filter(|_| manifest.files.iter().any(|file| file == SCENARIO));
        let scenario =
            scenario.and_then(|bytes| String::from_utf8(bytes).ok()?.parse().ok()).unwrap_or_default();
        Ok(Self { folder, files: manifest.files, summary, scenario, version: manifest.version })
    }

    /// Visits some columns of text and of numbers in each row of a table. An empty number is NaN.
    /// False if there is no such table, or it lacks one of them.
    pub(crate) fn scan<const T: usize, const N: usize>(
        &self,
        table: &str,
        texts: [&str; T],
        numbers: [&str; N],
        mut visit: impl FnMut([&str; T], [f64; N]),
    ) -> Result<bool> {
        let present = |extension: &str| {
            Some(format!("{table}.{extension}"))
                .filter(|file| self.files.contains(file) && self.folder.path_of(file).exists())
        };
        if let Some(file) = present("parquet") {
            let visit = |cells: &[(&str, f64)]| {
                visit(
                    std::array::from_fn(|index| cells[index].0),
                    std::array::from_fn(|index| cells[T + index].1),
                )
            };
            return parquet::scan(&self.folder.path_of(&file), &[&texts[..], &numbers].concat(), visit)
                .map_err(|cause| self.folder.place(&file).error(cause));
        }
        let Some(file) = present("csv") else { return Ok(false) };
        let (place, mut record) = (self.folder.place(&file), csv::StringRecord::new());
        let mut reader = csv::ReaderBuilder::new()
            .buffer_capacity(1 << 16)
            .from_path(self.folder.path_of(&file))
            .map_err(|cause| place.error(cause))?;
        let header = reader.headers().map_err(|cause| place.error(cause))?;
        let places: Option<Vec<usize>> =
            texts.iter().chain(&numbers).map(|name| header.iter().position(|own| own == *name)).collect();
        let Some(places) = places else { return Ok(false) };
        while reader.read_record(&mut record).map_err(|cause| place.error(cause))? {
            let mut values = [f64::NAN; N];
            for (index, cell) in places[T..]
                .iter()
                .map(|&place| &record[place])
                .enumerate()
                .filter(|(_, cell)| !cell.is_empty())
            {
                let line = || place.line(record.position().map_or(0, |position| position.line() as usize));
                values[index] =
                    cell.parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(|| {
                        line().error(format_args!("{} is {cell:?}; expected a number", numbers[index]))
                    })?;
            }
            visit(std::array::from_fn(|index| unguarded(&record[places[index]])), values);
        }
        Ok(true)
    }

    /// All such rows of a small table.
    pub(crate) fn rows<const T: usize, const N: usize>(
        &self,
        table: &str,
        texts: [&str; T],
        numbers: [&str; N],
    ) -> Result<Vec<([String; T], [f64; N])>> {
        let mut rows = Vec::new();
        self.scan(table, texts, numbers, |texts, numbers| rows.push((texts.map(str::to_owned), numbers)))
            .map(|_| rows)
    }

    pub(crate) fn write_report(&self, page: &str) -> Result<()> {
        self.folder.write(REPORT, page.as_bytes())
    }
}
