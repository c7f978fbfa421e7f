//! The closing summary's lines on forecasts and backtests.

use crate::results::Summary;
use crate::scenario::Scenario;

pub(super) fn lines(_: &Scenario, _: &Summary) -> Vec<(&'static str, String)> {
    Vec::new()
}
