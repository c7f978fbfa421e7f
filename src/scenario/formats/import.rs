//! A scenario in the making from another program's files, and the account of what it leaves out.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::sheet::Sheet;
use crate::error::{Error, Place, Result};
use crate::scenario::input::source::{Inputs, Provenance};
use crate::scenario::input::table::{Expected, Table};

pub(crate) struct Imported {
    /// Each file's name and text.
    pub files: Vec<(&'static str, String)>,
    pub taken: Vec<String>,
    pub left_out: Vec<String>,
    pub provenance: Provenance,
}

pub(super) struct Import {
    /// Where its tables are.
    pub folder: PathBuf,
    pub inputs: Inputs,
    pub scenario: toml::Table,
    pub files: Vec<(&'static str, String)>,
    pub taken: Vec<String>,
    pub left_out: Vec<String>,
}

/// A path below a folder. Files made on Windows may spell it in another case.
pub(super) fn find(folder: &Path, path: &str) -> Option<PathBuf> {
    path.split(['/', '\\']).filter(|part| !part.is_empty()).try_fold(folder.to_owned(), |folder, part| {
        let alike = || {
            let entries = std::fs::read_dir(&folder).ok()?.flatten();
            entries
                .filter(|entry| entry.file_name().eq_ignore_ascii_case(part))
                .map(|entry| entry.path())
                .min()
        };
        Some(folder.join(part)).filter(|path| path.exists()).or_else(alike)
    })
}

/// Sets a key, and makes the tables above it.
pub(super) fn set(table: &mut toml::Table, path: &[&str], value: impl Into<toml::Value>) {
    match path {
        [] => {}
        [key] => drop(table.insert((*key).to_owned(), value.into())),
        [key, rest @ ..] => {
            if let Some(inner) = table.entry(*key).or_insert_with(|| toml::Table::new().into()).as_table_mut()
            {
                set(inner, rest, value);
            }
        }
    }
}

impl Import {
    pub(super) fn new(folder: PathBuf, scenario: toml::Table) -> Self {
        Self {
            folder,
            scenario,
            inputs: Inputs::default(),
            files: Vec::new(),
            taken: Vec::new(),
            left_out: Vec::new(),
        }
    }

    /// `heading` is the comment that the scenario begins with.
    pub(super) fn finish(mut self, heading: &str) -> Result<Imported> {
        self.files.push((
            "scenario.toml",
            format!("{heading}{}", toml::to_string(&self.scenario).map_err(Error::failure)?),
        ));
        Ok(Imported {
            files: self.files,
            taken: self.taken,
            left_out: self.left_out,
            provenance: self.inputs.finish(),
        })
    }

    pub(super) fn table(&mut self, file: &str, columns: &[&str]) -> Result<Rc<Table>> {
        let path = find(&self.folder, file).unwrap_or_else(|| self.folder.join(file));
        let table = self.inputs.named_table(&path, Expected::Columns(columns))?;
        table.require_columns(columns)?;
        Ok(table)
    }

    /// A table that the system can do without. `otherwise` says what follows if it is absent.
    pub(super) fn optional_table(
        &mut self,
        file: &str,
        columns: &[&str],
        otherwise: &str,
    ) -> Result<Option<Rc<Table>>> {
        if find(&self.folder, file).is_none() {
            self.inputs.warn(
                &Place::new(self.folder.join(file).display()),
                format_args!("the file is absent, so {otherwise}"),
            );
            return Ok(None);
        }
        self.table(file, columns).map(Some)
    }

    /// Writes a table of `[network]`, if it has rows.
    pub(super) fn add_table(&mut self, file: &'static str, sheet: Sheet) -> Result<()> {
        if sheet.len() > 0 {
            set(&mut self.scenario, &["network", file.trim_end_matches(".csv")], file);
            self.files.push((file, sheet.text()?));
        }
        Ok(())
    }
}
