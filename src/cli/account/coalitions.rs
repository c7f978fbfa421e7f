//! The closing summary's lines on coalitions.

use crate::cli::print::{count, figure};
use crate::results::Summary;
use crate::scenario::{FormationRule, Scenario};

pub(super) fn lines(scenario: &Scenario, summary: &Summary) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    let forms_freely = scenario.coalitions.formation != FormationRule::Fixed;
    if forms_freely || !summary.coalitions.is_empty() {
        let [surplus, lower, upper, realised] =
            [summary.surplus, summary.surplus_lower, summary.surplus_upper, summary.realised_surplus]
                .map(|money| figure(money, 2));
        lines.push((
            "Coalitions",
            if scenario.owners.is_empty() {
                format!("surplus {realised} over bidding apart")
            } else {
                format!("expected surplus {surplus} (bounds {lower} to {upper}), realised {realised}")
            },
        ));
    }
    if forms_freely {
        let standing =
            if summary.coalitions.is_empty() { "none".to_owned() } else { summary.coalitions.join(", ") };
        lines.push((
            "Coalitions",
            format!(
                "{} and {}; on the last day {standing}",
                count(summary.merges as usize, "merge", "merges"),
                count(summary.splits as usize, "split", "splits")
            ),
        ));
    }
    lines
}
