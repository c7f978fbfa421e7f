//! The results folder of a run in progress.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::folder::{CHECKPOINT, Folder, Origin, SCENARIO, SUMMARY};
use super::identity::Identity;
use super::table_file::{Mark, TableFile};
use super::{Day, Summary, TableName, checkpoint, parquet};
use crate::error::{Error, Result};

const START_OVER: &str = "start again with --force in place of --resume";

/// What a run writes.
#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub tables: Vec<TableName>,
    pub is_parquet: bool,
}

impl Output {
    /// The file that a table is streamed to.
    fn stream(&self, table: TableName) -> String {
        format!("{}{}.csv", table.name(), if self.is_parquet { ".partial" } else { "" })
    }

    fn parquet(&self, table: TableName) -> Option<String> {
        self.is_parquet.then(|| format!("{}.parquet", table.name()))
    }

    fn open(&self, folder: &Folder) -> Result<Vec<(TableName, TableFile)>> {
        self.tables
            .iter()
            .map(|&table| {
                Ok((table, TableFile::create(folder.path_of(&self.stream(table)), table.columns())?))
            })
            .collect()
    }

    /// Removes what only an unfinished run needs.
    fn tidy(&self, folder: &Folder) -> Result<()> {
        folder.remove(CHECKPOINT)?;
        self.tables
            .iter()
            .filter(|_| self.is_parquet)
            .try_for_each(|&table| folder.remove(&self.stream(table)))
    }
}

pub(crate) struct Recorder {
    folder: Folder,
    output: Output,
    identity: Identity,
    files: Vec<(TableName, TableFile)>,
}

/// How far the tables have come, with the simulation's own state.
#[derive(Serialize, Deserialize)]
struct Progress<State> {
    scenario: Identity,
    tables: Vec<(String, Mark)>,
    state: State,
}

pub(crate) enum Resumed<State> {
    Finished(Box<Summary>),
    /// Without a state, it starts from day 1.
    Unfinished(Recorder, Option<State>),
}

impl Recorder {
    pub(crate) fn start(mut folder: Folder, origin: &Origin, output: &Output) -> Result<Self> {
        let files = output
            .tables
            .iter()
            .flat_map(|&table| output.parquet(table).into_iter().chain([output.stream(table)]));
        folder.begin_with(origin, files.chain([CHECKPOINT.to_owned()]).collect())?;
        Ok(Self {
            files: output.open(&folder)?,
            identity: Identity::of(origin),
            output: output.clone(),
            folder,
        })
    }

    /// Changes nothing in the folder unless the run can go on.
    pub(crate) fn resume<State: DeserializeOwned>(
        folder: Folder,
        origin: &Origin,
        output: &Output,
    ) -> Result<Resumed<State>> {
        let (identity, place) = (Identity::of(origin), |file: &str| folder.place(file));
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
            let marks = || {
                progress.tables.iter().filter_map(|(name, mark)| {
                    output
                        .tables
                        .iter()
                        .find(|table| table.name() == name)
                        .map(|&table| (table, output.stream(table), mark))
                })
            };
            if let Some((_, file, _)) = marks().find(|(_, file, mark)| !mark.is_in(&folder.path_of(file))) {
                return Err(place(&file).error(format_args!(
                    "the table is no longer as the checkpoint left it; put it back, or {START_OVER}"
                )));
            }
            let files = marks()
                .map(|(table, file, mark)| Ok((table, TableFile::reopen(folder.path_of(&file), mark)?)))
                .collect::<Result<_>>()?;
            return Ok(Resumed::Unfinished(
                Self { folder, identity, files, output: output.clone() },
                Some(progress.state),
            ));
        }
        let Some((manifest, scenario)) = manifest.as_ref().zip(folder.read(SCENARIO)?) else {
            let folder = if summary.is_none() { folder } else { folder.keeping_results() };
            return Ok(Resumed::Unfinished(Self::start(folder, origin, output)?, None));
        };
        if !manifest.files.iter().any(|file| file == CHECKPOINT) {
            return Err(place(SUMMARY).error(
                "these are the results of a study or a sweep, and not of a run; choose another folder with --out",
            ));
        }
        check(
            &Identity::of(&Origin {
                hashes: &manifest.inputs,
                scenario: Some(&String::from_utf8_lossy(&scenario)),
            }),
            SCENARIO,
        )?;
        let Some(summary) = summary else {
            return Ok(Resumed::Unfinished(
                Self { files: output.open(&folder)?, output: output.clone(), identity, folder },
                None,
            ));
        };
        let summary = serde_json::from_slice(&summary).map_err(|cause| {
            place(SUMMARY).error(format_args!("the summary is damaged ({cause}); {START_OVER}"))
        })?;
        output.tidy(&folder).map(|()| Resumed::Finished(summary))
    }

    pub(crate) fn append(&mut self, day: &Day) -> Result<()> {
        self.files.iter_mut().try_for_each(|(table, file)| table.append(day, file))
    }

    /// The tables reach the disk before the checkpoint that counts on them.
    pub(crate) fn save(&mut self, state: &impl Serialize) -> Result<()> {
        let tables = self
            .files
            .iter_mut()
            .map(|(table, file)| Ok((table.name().to_owned(), file.mark()?)))
            .collect::<Result<_>>()?;
        self.folder.write_lastingly(
            CHECKPOINT,
            &checkpoint::encode(&Progress { scenario: self.identity.clone(), tables, state })?,
        )
    }

    pub(crate) fn finish(self, summary: &Summary) -> Result<()> {
        let Self { folder, output, .. } = self;
        for (table, path) in
            output.tables.iter().filter_map(|&table| Some((table, folder.path_of(&output.parquet(table)?))))
        {
            parquet::convert(table, &folder.path_of(&output.stream(table)), &path)
                .map_err(|cause| Error::writing(&path, cause))?;
        }
        folder.finish(summary).and_then(|()| output.tidy(&folder))
    }
}
