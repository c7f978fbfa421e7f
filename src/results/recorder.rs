//! The results folder of a run in progress.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::folder::{CHECKPOINT, Folder, Origin, SCENARIO, SUMMARY};
use super::identity::Identity;
use super::table_file::{Mark, TableFile};
use super::{Day, Layout, PluginRow, Summary, TableName, checkpoint, parquet};
use crate::error::{Error, Place, Result};

const START_OVER: &str = "start again with --force in place of --resume";

/// Which of the built-in tables a run writes, and how.
#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub tables: Vec<TableName>,
    pub is_parquet: bool,
    /// Whether a market has intervals shorter than an hour, so that tables by the interval say how long.
    pub has_minutes: bool,
}

/// All the tables of a run: the built-in ones, and then those of plugins.
struct Tables {
    layouts: Vec<Layout>,
    is_parquet: bool,
    has_minutes: bool,
}

impl Tables {
    fn new(output: &Output, of_plugins: Vec<Layout>) -> Self {
        let built_in = output.tables.iter().map(|&table| Layout::of_built_in(table, output.has_minutes));
        Self {
            layouts: built_in.chain(of_plugins).collect(),
            is_parquet: output.is_parquet,
            has_minutes: output.has_minutes,
        }
    }

    /// The file that a table is streamed to.
    fn stream(&self, table: &Layout) -> String {
        format!("{}{}.csv", table.name, if self.is_parquet { ".partial" } else { "" })
    }

    fn parquet(&self, table: &Layout) -> Option<String> {
        self.is_parquet.then(|| format!("{}.parquet", table.name))
    }

    fn create(&self, folder: &Folder, table: &Layout) -> Result<TableFile> {
        let columns: Vec<&str> = table.columns.iter().map(|(name, _)| name.as_str()).collect();
        Ok(TableFile::create(folder.path_of(&self.stream(table)), &columns)?.with_minutes(self.has_minutes))
    }

    fn files(&self, table: &Layout) -> impl Iterator<Item = String> {
        self.parquet(table).into_iter().chain([self.stream(table)])
    }

    /// Cuts each table back to its mark, once all are known to be as the checkpoint left them.
    ///
    /// In a run that an earlier version began, a table keeps the columns that it has, and one that
    /// the version lacked begins here.
    fn reopen(&mut self, folder: &Folder, marks: &[(String, Mark)]) -> Result<Vec<TableFile>> {
        let check = |table: &Layout| {
            let file = self.stream(table);
            match marks.iter().find(|(name, _)| *name == table.name) {
                Some((_, mark)) if mark.is_in(&folder.path_of(&file)) => Ok(Some(mark)),
                None if table.built_in.is_some() => Ok(None),
                _ => Err(folder.place(&file).error(format_args!(
                    "the table is no longer as the checkpoint left it; put it back, or {START_OVER}"
                ))),
            }
        };
        let marks: Vec<_> = self.layouts.iter().map(check).collect::<Result<_>>()?;
        let added = self.layouts.iter().zip(&marks).filter(|(_, mark)| mark.is_none());
        folder.claim(added.flat_map(|(table, _)| self.files(table)).collect())?;
        let mut files = Vec::new();
        for (index, mark) in marks.into_iter().enumerate() {
            let path = folder.path_of(&self.stream(&self.layouts[index]));
            files.push(match mark {
                Some(mark) => {
                    TableFile::reopen(path, mark, &mut self.layouts[index])?.with_minutes(self.has_minutes)
                }
                None => self.create(folder, &self.layouts[index])?,
            });
        }
        Ok(files)
    }

    /// Removes what only an unfinished run needs.
    fn tidy(&self, folder: &Folder) -> Result<()> {
        folder.remove(CHECKPOINT)?;
        self.layouts
            .iter()
            .filter(|_| self.is_parquet)
            .try_for_each(|table| folder.remove(&self.stream(table)))
    }
}

pub(crate) struct Recorder {
    folder: Folder,
    tables: Tables,
    identity: Identity,
    /// One for each table.
    files: Vec<TableFile>,
}

/// By table, its file and how long that was at some time.
pub(crate) type Written = BTreeMap<String, (PathBuf, u64)>;

/// How far the tables have come, with the simulation's own state.
#[derive(Serialize, Deserialize)]
struct Progress<State> {
    scenario: Identity,
    tables: Vec<(String, Mark)>,
    state: State,
}

pub(crate) enum Resumed {
    Finished(Box<Summary>),
    Unfinished(Recorder),
}

impl Recorder {
    pub(crate) fn start(
        folder: Folder,
        origin: &Origin,
        output: &Output,
        of_plugins: Vec<Layout>,
    ) -> Result<Self> {
        Self::begin(folder, origin, Tables::new(output, of_plugins))
    }

    fn begin(mut folder: Folder, origin: &Origin, tables: Tables) -> Result<Self> {
        let files = tables.layouts.iter().flat_map(|table| tables.files(table));
        folder.begin_with(origin, files.chain([CHECKPOINT.to_owned()]).collect())?;
        let files =
            tables.layouts.iter().map(|table| tables.create(&folder, table)).collect::<Result<_>>()?;
        Ok(Self { files, identity: Identity::of(origin), tables, folder })
    }

    /// Hands the state of any checkpoint to `restore`. Changes nothing in the folder unless the run can go on.
    pub(crate) fn resume<State: DeserializeOwned>(
        folder: Folder,
        origin: &Origin,
        (output, of_plugins): (&Output, Vec<Layout>),
        restore: impl FnOnce(State) -> Result<()>,
    ) -> Result<Resumed> {
        let (identity, mut tables, place) =
            (Identity::of(origin), Tables::new(output, of_plugins), |file: &str| folder.place(file));
        let check = |earlier: &Identity, file: &str| {
            let refusal = |change: String| {
                place(file).error(format_args!("the scenario has changed since this run began: {change}. Give it as it was, or {START_OVER}"))
            };
            identity.change_since(earlier).map(refusal).map_or(Ok(()), Err)
        };
        let (manifest, summary) = (folder.manifest()?, folder.read(SUMMARY)?);
        if let Some(bytes) = folder.read(CHECKPOINT)?.filter(|_| summary.is_none()) {
            let progress: Progress<State> = checkpoint::decode(&bytes)
                .map_err(|fault| place(CHECKPOINT).error(format_args!("{fault}, or {START_OVER}")))?;
            check(&progress.scenario, CHECKPOINT)?;
            restore(progress.state).map_err(|error| error.within(place(CHECKPOINT)))?;
            let files = tables.reopen(&folder, &progress.tables)?;
            return Ok(Resumed::Unfinished(Self { folder, tables, identity, files }));
        }
        let Some((manifest, scenario)) = manifest.as_ref().zip(folder.read(SCENARIO)?) else {
            let folder = if summary.is_none() { folder } else { folder.keeping_results() };
            return Self::begin(folder, origin, tables).map(Resumed::Unfinished);
        };
        if !manifest.files.iter().any(|file| file == CHECKPOINT) {
            return Err(place(SUMMARY).error(
                "these are the results of a study or a sweep, and not of a run; choose another folder with --out",
            ));
        }
        let earlier =
            Origin { hashes: &manifest.inputs, scenario: Some(&String::from_utf8_lossy(&scenario)) };
        check(&Identity::of(&earlier), SCENARIO)?;
        let Some(summary) = summary else {
            return Self::begin(folder, origin, tables).map(Resumed::Unfinished);
        };
        let summary = serde_json::from_slice(&summary).map_err(|cause| {
            place(SUMMARY).error(format_args!("the summary is damaged ({cause}); {START_OVER}"))
        })?;
        tables.tidy(&folder).map(|()| Resumed::Finished(summary))
    }

    /// `of_plugins` has the rows of each plugin's table, in their order.
    pub(crate) fn append(&mut self, day: &Day, of_plugins: &[Vec<PluginRow>]) -> Result<()> {
        let mut of_plugins = of_plugins.iter();
        self.tables.layouts.iter().zip(&mut self.files).try_for_each(|(table, file)| match table.built_in {
            Some(table) => table.append(day, file),
            None => of_plugins.next().map_or(Ok(()), |rows| file.append(rows)),
        })
    }

    pub(crate) fn written(&self) -> Result<Written> {
        self.tables
            .layouts
            .iter()
            .zip(&self.files)
            .map(|(table, file)| Ok((table.name.clone(), file.extent()?)))
            .collect()
    }

    /// Begins each table with what another run has written to its own.
    pub(crate) fn inherit(&mut self, written: &Written) -> Result<()> {
        let mut files = self.tables.layouts.iter().zip(&mut self.files);
        files.try_for_each(|(table, file)| {
            written.get(&table.name).map_or(Ok(()), |extent| file.copy_from(extent))
        })
    }

    /// The tables reach the disk before the checkpoint that counts on them.
    pub(crate) fn save(&mut self, state: &impl Serialize) -> Result<()> {
        let marks = self
            .tables
            .layouts
            .iter()
            .zip(&mut self.files)
            .map(|(table, file)| Ok((table.name.clone(), file.mark()?)));
        let progress =
            Progress { scenario: self.identity.clone(), tables: marks.collect::<Result<_>>()?, state };
        self.folder.write_lastingly(CHECKPOINT, &checkpoint::encode(&progress)?)
    }

    pub(crate) fn finish(self, summary: &Summary) -> Result<()> {
        let Self { folder, tables, .. } = self;
        for (table, file) in tables.layouts.iter().filter_map(|table| Some((table, tables.parquet(table)?))) {
            let path = folder.path_of(&file);
            parquet::convert(table, &folder.path_of(&tables.stream(table)), &path)
                .map_err(|cause| Error::writing(&path, cause))?;
        }
        folder.finish(summary).and_then(|()| tables.tidy(&folder))
    }
}

/// Writes a checkpoint that stands by itself, with no tables.
pub(crate) fn write_state(path: &Path, origin: &Origin, state: &impl Serialize) -> Result<()> {
    let name =
        path.file_name().ok_or_else(|| Place::new(path.display()).error("expected the path of a file"))?;
    let progress = Progress { scenario: Identity::of(origin), tables: Vec::new(), state };
    let folder = Folder::unlocked(path.parent().unwrap_or(path));
    folder.write_lastingly(&name.to_string_lossy(), &checkpoint::encode(&progress)?)
}

/// The state in any checkpoint of this scenario.
pub(crate) fn read_state<State: DeserializeOwned>(path: &Path, origin: &Origin) -> Result<State> {
    let place = Place::new(path.display());
    let bytes = std::fs::read(path).map_err(|cause| place.error(format_args!("cannot read it: {cause}")))?;
    let progress: Progress<State> = checkpoint::decode(&bytes).map_err(|fault| place.error(fault))?;
    match Identity::of(origin).change_since(&progress.scenario) {
        Some(change) => Err(place.error(format_args!(
            "the scenario has changed since this was saved: {change}. Give it as it was"
        ))),
        None => Ok(progress.state),
    }
}
