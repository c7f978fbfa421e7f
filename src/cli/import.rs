//! `import`: another program's files, or a published data set, as a scenario and its tables.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use serde_json::json;

use super::{print, scenario_files};
use crate::error::{Place, Result};
use crate::results::folder::to_json;
use crate::scenario::Scenario;
use crate::scenario::formats::{Imported, assume, rts_gmlc};

#[derive(Subcommand)]
pub(super) enum Format {
    /// A study case of the ASSUME framework
    Assume {
        /// The folder that holds config.yaml
        dir: PathBuf,
        /// The study case [default: the first]
        #[arg(long, value_name = "NAME")]
        case: Option<String>,
        #[command(flatten)]
        output: Output,
    },
    /// The RTS-GMLC test system, with its network, units and series
    RtsGmlc {
        /// Its repository, or the folder RTS_Data or SourceData in it
        dir: PathBuf,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(Args)]
pub(super) struct Output {
    /// The folder for the scenario [default: FORMAT-scenario]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Overwrite files of the same names
    #[arg(long)]
    force: bool,
    /// Print what was written and left out as JSON, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

pub(super) fn import(format: &Format) -> Result<()> {
    match format {
        Format::Assume { dir, case, output } => write(
            &print::while_busy("reading", || assume::import(dir, case.as_deref()))?,
            "assume",
            output,
            "",
        ),
        Format::RtsGmlc { dir, output } => write(
            &print::while_busy("reading", || rts_gmlc::import(dir))?,
            "rts-gmlc",
            output,
            " --set simulation.start=2020-07-05 --days 2",
        ),
    }
}

/// `options` are those of a good first run.
fn write(
    imported: &Imported,
    format: &str,
    Output { out, force, json }: &Output,
    options: &str,
) -> Result<()> {
    let out = &out.clone().unwrap_or_else(|| format!("{format}-scenario").into());
    let is_input = |path: &Path| {
        path.canonicalize()
            .is_ok_and(|path| imported.provenance.hashes.contains_key(&path.display().to_string()))
    };
    if let Some(path) = imported.files.iter().map(|(file, _)| out.join(file)).find(|path| is_input(path)) {
        return Err(Place::new(path.display())
            .error("the scenario would overwrite this input; choose another folder with --out"));
    }
    scenario_files::write(out, &imported.files, *force)?;
    print::warnings(&imported.provenance.warnings);
    Scenario::load(out).map_err(|error| error.within("the scenario is written, but needs mending"))?;
    if *json {
        let files: Vec<&str> = imported.files.iter().map(|&(file, _)| file).collect();
        return print::answer(&to_json(
            &json!({ "files": files, "left_out": imported.left_out, "warnings": imported.provenance.warnings }),
        )?);
    }
    let lines: Vec<(&str, String)> = imported
        .taken
        .iter()
        .map(|line| ("Taken", line.clone()))
        .chain(imported.left_out.iter().map(|line| ("Left out", line.clone())))
        .collect();
    let heading = format!("Wrote the scenario to {}", out.display());
    print::answer(&format!(
        "{}\nTo run it: gridbazaar run {}{options}\n",
        print::panel(&heading, &lines),
        out.display()
    ))
}
