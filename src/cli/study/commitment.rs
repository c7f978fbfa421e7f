//! `study commitment`.

use std::path::PathBuf;

use clap::Args;

use crate::cli::options::OutputOptions;
use crate::cli::print::{self, count, figure};
use crate::error::Result;
use crate::math::mixed::MipLimits;
use crate::study::commitment;

#[derive(Args)]
pub(in crate::cli) struct Arguments {
    /// A problem in the JSON of PGLib-UC
    file: PathBuf,
    /// Stop once no schedule can be cheaper by more than this share
    #[arg(long, value_name = "SHARE", default_value_t = 0.001, value_parser = share)]
    gap: f64,
    /// Stop after this many nodes of branching, whatever the gap; 0 keeps to the quick searches
    #[arg(long, value_name = "N", default_value_t = 50)]
    nodes: u32,
    #[command(flatten)]
    output: OutputOptions,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (0.0..1.0).contains(share))
        .ok_or("expected a share of at least 0 and below 1, such as 0.001")
}

pub(super) fn study_commitment(Arguments { file, gap, nodes, output }: &Arguments) -> Result<()> {
    let name = format!("{}-commitment", file.file_stem().unwrap_or_default().display());
    let folder = output.folder(&name)?;
    let summary = print::while_busy("searching", || {
        commitment::run(file, MipLimits { gap: *gap, nodes: Some(*nodes) }, folder)
    })?;
    let reached = format!("{:.3}%", 100.0 * summary.gap);
    if summary.at_node_limit {
        print::warnings(&[format!(
            "the search stopped at its node limit with a gap of {reached}; --nodes allows it more"
        )]);
    }
    let lines = [
        ("Cost", format!("{} over {}", figure(summary.objective, 2), count(summary.hours, "hour", "hours"))),
        (
            "Bound",
            format!("no schedule costs less than {}, a gap of {reached}", figure(summary.lower_bound, 2)),
        ),
        (
            "Starts",
            format!("{}, which cost {}", figure(summary.starts.into(), 0), figure(summary.start_cost, 2)),
        ),
        ("Units", format!("{} thermal and {} renewable", summary.thermal_units, summary.renewable_units)),
    ];
    output.conclude(&name, &summary, &print::panel(&format!("Unit commitment of {}", file.display()), &lines))
}
