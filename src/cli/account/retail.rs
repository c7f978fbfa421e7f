//! The closing summary's lines on the retail market.

use crate::results::Summary;
use crate::scenario::Scenario;

pub(super) fn lines(_: &Scenario, _: &Summary) -> Vec<(&'static str, String)> {
    Vec::new()
}
