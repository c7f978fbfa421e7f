//! The source data of NREL's RTS-GMLC test system, as a scenario and its tables.

mod network;
mod series;
mod units;

use std::path::{Path, PathBuf};

use super::sheet::Sheet;
use crate::error::{Error, Place, Result};
use crate::scenario::FORMAT;
use crate::scenario::input::source::{Inputs, Provenance, Source};
use crate::scenario::input::table::Table;
use series::Pointers;

const HEADING: &str = "# RTS-GMLC, from the data of DOE/NREL/ALLIANCE. The notice in their README
# goes with any copy of these tables, and asks for credit in publications.
";

pub(crate) struct Imported {
    /// Each file's name and text.
    pub files: Vec<(&'static str, String)>,

    pub taken: Vec<String>,
    pub left_out: Vec<String>,
    pub provenance: Provenance,
}

/// An import in the making.
struct Import {
    /// The folder SourceData.
    folder: PathBuf,
    inputs: Inputs,
    scenario: toml::Table,
    /// The layer that makes the real-time series what really happens.
    real_time: toml::Table,
    files: Vec<(&'static str, String)>,
    taken: Vec<String>,
    left_out: Vec<String>,
}

pub(crate) fn import(dir: &Path) -> Result<Imported> {
    let folder = ["RTS_Data/SourceData", "SourceData", ""]
        .into_iter()
        .filter_map(|inside| find(dir, inside))
        .find(|folder| find(folder, "gen.csv").is_some());
    let folder = folder.ok_or_else(|| {
        Place::new(dir.display())
            .error("there is no RTS_Data/SourceData/gen.csv here; expected the folder of RTS-GMLC")
    })?;
    let scenario = toml::toml! {
        format = FORMAT
        name = "rts-gmlc"
        simulation = { start = "2020-01-01", days = 7, forced_outages = false }
        solver.commitment_gap = 0.005
        market.day_ahead.commitment = "optimal"
    };
    let mut import = Import {
        folder,
        inputs: Inputs::default(),
        scenario,
        real_time: toml::Table::new(),
        files: Vec::new(),
        taken: Vec::new(),
        left_out: Vec::new(),
    };
    let mut pointers = Pointers::read(&mut import)?;
    let loads = network::add(&mut import)?;
    let spinning = series::add_reserve(&mut import, &mut pointers)?;
    units::add(&mut import, &mut pointers, &spinning)?;
    series::add_demand(&mut import, &mut pointers, &loads)?;
    pointers.finish(&mut import);
    import.left_out.push(
        "forced outages in a run, until simulation.forced_outages is true, and all planned maintenance"
            .to_owned(),
    );

    let text = |table: &toml::Table| toml::to_string(table).map_err(Error::failure);
    import.files.push(("scenario.toml", format!("{HEADING}{}", text(&import.scenario)?)));
    if !import.real_time.is_empty() {
        let heading = "# For --config: the real-time series are what happens, and the day-ahead ones their forecasts.\n";
        import.files.push(("real-time.toml", format!("{heading}{}", text(&import.real_time)?)));
        import.left_out.push(
            "real-time series, until a run has --config real-time.toml; they are averaged to the hour"
                .to_owned(),
        );
    }
    let Import { files, taken, left_out, inputs, .. } = import;
    Ok(Imported { files, taken, left_out, provenance: inputs.provenance })
}

/// A path below a folder. Its pointers spell some folders in another case than they have.
fn find(folder: &Path, path: &str) -> Option<PathBuf> {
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
fn set(table: &mut toml::Table, path: &[&str], value: impl Into<toml::Value>) {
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
    fn table(&mut self, file: &str, columns: &[&str]) -> Result<Table> {
        let path = find(&self.folder, file).unwrap_or_else(|| self.folder.join(file));
        let table = self.inputs.named_table(&Source::Disk(path))?;
        table.require_columns(columns)?;
        Ok(table)
    }

    /// A table that the system can do without. `otherwise` says what follows if it is absent.
    fn optional_table(&mut self, file: &str, columns: &[&str], otherwise: &str) -> Result<Option<Table>> {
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
    fn add_table(&mut self, file: &'static str, sheet: Sheet) -> Result<()> {
        if sheet.len() > 0 {
            set(&mut self.scenario, &["network", file.trim_end_matches(".csv")], file);
            self.files.push((file, sheet.text()?));
        }
        Ok(())
    }
}
