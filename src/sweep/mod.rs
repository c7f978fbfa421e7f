//! Many runs of one scenario: a grid of settings by seeds, kept run by run in a folder.

mod grid;
mod outcome;
mod tables;
mod warnings;

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{fs, thread};

use serde::Serialize;

use crate::error::{Error, Result};
use crate::results::folder::{Folder, REPORT, SUMMARY, to_json};
pub(crate) use grid::Grid;
#[cfg(feature = "python")]
pub(crate) use grid::Job;
use grid::Plan;
pub(crate) use outcome::Outcome;
pub(crate) use tables::Effect;

const PLAN: &str = "sweep.json";
/// The folder with a record of each run.
const RUNS: &str = "runs";

/// What may be in the folder already.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    Fresh,
    Replace,
    Resume,
    /// Like `Resume`, while others work there too.
    Share,
}

impl Start {
    /// By the options `--force` and `--resume`.
    pub(crate) fn chosen(force: bool, resume: bool) -> Self {
        match (force, resume) {
            (true, _) => Self::Replace,
            (false, true) => Self::Resume,
            (false, false) => Self::Fresh,
        }
    }
}

pub(crate) struct Sweep {
    pub grid: Grid,
    folder: Folder,
}

#[derive(Serialize)]
pub(crate) struct Summary {
    pub name: String,
    pub keys: Vec<String>,
    pub settings: Vec<Vec<String>>,
    pub seeds: u32,
    pub runs: usize,
    /// With those that failed.
    pub done: usize,
    pub failed: usize,
    /// Each kind of warning that any run gave. `runs.csv` has every run's own.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub first_error: Option<String>,
    /// Empty until all runs are done.
    #[serde(skip)]
    pub effects: Vec<Effect>,
}

fn record(run: usize) -> String {
    format!("{RUNS}/{}.json", run + 1)
}

/// Whether a folder holds a sweep. It must be that of this plan.
fn holds(folder: &Folder, plan: &Plan) -> Result<bool> {
    match folder.read(PLAN)?.map(|bytes| serde_json::from_slice::<Plan>(&bytes)) {
        Some(Ok(own)) if own == *plan => Ok(true),
        Some(_) => Err(folder.place(PLAN).error("this sweep has other settings, seeds or inputs; give them as they were, or choose another folder with --out")),
        None => Ok(false),
    }
}

/// A record that is not whole counts as none.
fn read(folder: &Folder, run: usize) -> Result<Option<Outcome>> {
    Ok(folder.read(&record(run))?.and_then(|bytes| serde_json::from_slice(&bytes).ok()))
}

impl Sweep {
    pub(crate) fn open(grid: Grid, path: &Path, start: Start) -> Result<Self> {
        let mut folder = if start == Start::Share {
            Folder::shared(path)
        } else {
            Folder::new(path, start != Start::Fresh)
        }?;
        let _turn = folder.take_turn()?;
        let goes_on = matches!(start, Start::Resume | Start::Share);
        if !(goes_on && holds(&folder, &grid.plan)?) {
            if goes_on && folder.read(SUMMARY)?.is_some() {
                folder = folder.keeping_results();
            }
            folder.begin_with(
                &grid.provenance.origin(None),
                [PLAN, RUNS, "runs.csv", "effects.csv"].map(str::to_owned).into(),
            )?;
            folder.write(PLAN, to_json(&grid.plan)?.as_bytes())?;
        }
        fs::create_dir_all(folder.path_of(RUNS))
            .map_err(|cause| Error::writing(&folder.path_of(RUNS), cause))?;
        Ok(Self { grid, folder })
    }

    /// Copies in the runs that shards have left in folders of their own.
    pub(crate) fn merge(&self, shards: &[PathBuf]) -> Result<()> {
        for path in shards {
            let shard = Folder::unlocked(path);
            if !holds(&shard, &self.grid.plan)? {
                return Err(shard.place(PLAN).error("there is no such file; expected the folder of a shard"));
            }
            for run in self.pending()? {
                read(&shard, run)?.map_or(Ok(()), |outcome| self.keep(run, &outcome))?;
            }
        }
        Ok(())
    }

    /// The runs without a record, and those that failed.
    pub(crate) fn pending(&self) -> Result<Vec<usize>> {
        let is_pending =
            |run: usize| Ok((!matches!(read(&self.folder, run)?, Some(Outcome::Measures(_)))).then_some(run));
        (0..self.grid.plan.runs()).map(is_pending).filter_map(Result::transpose).collect()
    }

    pub(crate) fn keep(&self, run: usize, outcome: &Outcome) -> Result<()> {
        self.folder.write(&record(run), to_json(outcome)?.as_bytes())
    }

    /// Makes runs on so many threads, or on all cores, and calls `done` after each.
    pub(crate) fn work(
        &self,
        runs: &[usize],
        jobs: Option<usize>,
        must_stop: &(dyn Fn() -> bool + Sync),
        done: &(dyn Fn() + Sync),
    ) -> Result<()> {
        let threads = jobs.unwrap_or_else(rayon::current_num_threads).max(1);
        let (workers, queue) = (threads.min(runs.len()), Mutex::new(runs.iter()));
        let work = || {
            // In one pool, a thread that waits inside a run would begin another.
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads / workers)
                .build()
                .map_err(Error::failure)?;
            while let Some(&run) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                let Some(outcome) = pool.install(|| self.grid.job(run).run(must_stop)) else { break };
                self.keep(run, &outcome).map(|()| done())?;
            }
            Ok(())
        };
        thread::scope(|scope| {
            let handles: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            handles.into_iter().try_for_each(|handle| {
                handle.join().unwrap_or_else(|_| Err(Error::failure("a thread of the sweep failed")))
            })
        })
    }

    /// Writes the tables of all runs that the folder has. Once that is every run, it calls `when_whole`.
    pub(crate) fn finish(&self, when_whole: impl FnOnce() -> Result<()>) -> Result<Summary> {
        let (plan, _turn) = (&self.grid.plan, self.folder.take_turn()?);
        let outcomes: Vec<Option<Outcome>> =
            (0..plan.runs()).map(|run| read(&self.folder, run)).collect::<Result<_>>()?;
        let errors = outcomes.iter().enumerate().filter_map(|(run, outcome)| {
            if let Some(Outcome::Error(error)) = outcome { Some((plan.run(run), error)) } else { None }
        });
        let done = outcomes.iter().flatten().count();
        let summary = Summary {
            name: plan.name.clone(),
            keys: plan.keys.clone(),
            settings: plan.settings.clone(),
            seeds: plan.seeds,
            runs: plan.runs(),
            done,
            failed: errors.clone().count(),
            warnings: warnings::gather(plan, &outcomes),
            first_error: errors
                .clone()
                .next()
                .map(|((setting, seed), error)| format!("{}, seed {seed}: {error}", plan.label(setting))),
            effects: if done == plan.runs() { tables::effects(plan, &outcomes) } else { Vec::new() },
        };
        [SUMMARY, REPORT, "effects.csv"].into_iter().try_for_each(|file| self.folder.remove(file))?;
        tables::write_runs(&self.folder, plan, &outcomes)?;
        if done < plan.runs() {
            return self.folder.finish(&summary).map(|()| summary);
        }
        tables::write_effects(&self.folder, plan, &summary.effects)?;
        self.folder.finish(&summary).and_then(|()| when_whole()).map(|()| summary)
    }
}
