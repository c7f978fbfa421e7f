//! What the study prints of a merger's effect.

use crate::cli::print::figure;
use crate::study::market_power::{Findings, Merger};

pub(super) fn lines(before: &Findings, merger: &Merger) -> Vec<(&'static str, String)> {
    let screens = &merger.screens;
    let measures = [
        ("capacity", before.hhi_by_capacity, screens.hhi_by_capacity_change, screens.flagged_by_capacity),
        ("output", before.hhi, screens.hhi_change, screens.flagged_by_output),
    ];
    let screen = |(measure, hhi, rise, is_flagged): (&str, Option<f64>, Option<f64>, bool)| {
        let (hhi, rise) = hhi.zip(rise)?;
        let [before, after, rise] = [hhi, hhi + rise, rise].map(|index| figure(index, 3));
        let verdict = if is_flagged { "above" } else { "within" };
        let line = format!(
            "HHI by {measure} from {before} to {after}, a rise of {rise}: {verdict} the agencies' thresholds"
        );
        Some(("Screens", line))
    };
    measures.into_iter().filter_map(screen).collect()
}
