//! The closing summary's lines on changes of ownership.

use crate::error::listing;
use crate::results::Summary;
use crate::scenario::Scenario;
use crate::scenario::ownership::{Change, Deal};

const MOST_SHOWN: usize = 6;

pub(super) fn lines(scenario: &Scenario, summary: &Summary) -> Vec<(&'static str, String)> {
    let changes: Vec<&Change> =
        scenario.ownership_changes.all().filter(|change| change.from_day <= summary.days).collect();
    let mut lines: Vec<String> = changes.iter().take(MOST_SHOWN).map(|change| describe(change)).collect();
    lines.extend(
        (changes.len() > MOST_SHOWN).then(|| format!("and {} more changes", changes.len() - MOST_SHOWN)),
    );
    if changes.iter().any(|change| change.from_day > 1) {
        lines.push("each day's profit and market share count toward that day's owner".to_owned());
    }
    lines.into_iter().map(|line| ("Ownership", line)).collect()
}

fn describe(Change { from_day, deal, firm, .. }: &Change) -> String {
    match deal {
        Deal::Merger { firms } => {
            format!("from day {from_day}, {} are one firm, {firm}", firms.join(" and "))
        }
        Deal::Divestiture { assets, .. } => {
            format!("from day {from_day}, {firm} owns {}", listing(assets, MOST_SHOWN))
        }
    }
}
