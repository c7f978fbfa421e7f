//! The closing summary's lines on portfolios' assets.

use crate::cli::print::figure;
use crate::results::Summary;
use crate::scenario::Scenario;

pub(super) fn lines(_: &Scenario, summary: &Summary) -> Vec<(&'static str, String)> {
    let line =
        || ("Unserved", format!("{} MWh that portfolios' assets needed", figure(summary.unserved_mwh, 2)));
    (summary.unserved_mwh > 0.0).then(line).into_iter().collect()
}
