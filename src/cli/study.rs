//! `study`: one question answered without a run.

use std::path::{Path, PathBuf};

use clap::Subcommand;

use super::options::OutputOptions;
use super::print::{self, count, figure};
use crate::error::Result;
use crate::study::dispatch;

#[derive(Subcommand)]
pub(super) enum Kind {
    /// The DC optimal power flow of a MATPOWER case: its cost and its price at each bus
    Dispatch {
        /// A MATPOWER case (.m)
        case: PathBuf,
        #[command(flatten)]
        output: OutputOptions,
    },
}

pub(super) fn study(kind: &Kind) -> Result<()> {
    match kind {
        Kind::Dispatch { case, output } => study_dispatch(case, output),
    }
}

fn study_dispatch(case: &Path, output: &OutputOptions) -> Result<()> {
    let name = format!("{}-dispatch", case.file_stem().unwrap_or_default().display());
    let folder = output.folder(&name)?;
    let result = dispatch::solve(case)?;
    print::warnings(&result.provenance.warnings);
    result.write(folder)?;

    let summary = &result.summary;
    let mut lines = vec![
        ("Cost", format!("{} an hour", figure(summary.objective, 2))),
        (
            "Prices",
            format!("from {} to {} per MWh", figure(summary.min_price, 2), figure(summary.max_price, 2)),
        ),
        ("Congestion", count(summary.binding_branches, "branch binds", "branches bind")),
    ];
    if !summary.feasible {
        lines.push((
            "Infeasible",
            format!(
                "{} MW shed and {} MW spilled",
                figure(summary.shed_mw, 3),
                figure(summary.spilled_mw, 3)
            ),
        ));
    }
    output.conclude(
        &name,
        summary,
        &print::panel(&format!("DC optimal power flow of {}", case.display()), &lines),
    )
}
