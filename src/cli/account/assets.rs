//! The closing summary's lines on portfolios' assets.

use crate::results::Summary;
use crate::scenario::Scenario;

pub(super) fn lines(_: &Scenario, _: &Summary) -> Vec<(&'static str, String)> {
    Vec::new()
}
