//! The closing summary's lines on observed prices.

use crate::cli::print::figure;
use crate::report::{errors_in_words, spreads_in_words};
use crate::results::Summary;

pub(super) fn lines(summary: &Summary) -> Vec<(&'static str, String)> {
    let Some(observed) = &summary.observed else { return Vec::new() };
    let coverage = format!(
        "prices in {} of {} hours",
        figure(observed.hours.ceil(), 0),
        figure(f64::from(summary.days) * 24.0, 0)
    );
    [coverage, errors_in_words(observed), spreads_in_words(observed)].map(|line| ("Observed", line)).into()
}
