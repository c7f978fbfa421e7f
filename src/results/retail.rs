//! The retail market's tables, and their sums over a run.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};

row! {
    /// A retailer's day in the retail market.
    RetailRow { day: u32, retailer: Arc<str> }
}
row! {
    /// A segment's day with one retailer.
    SegmentRow { day: u32, segment: Arc<str> }
}

/// The headline measures of the retail market.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RetailSummary {}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct RetailTally {}

impl RetailTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, _: &Day, _: &mut Summary) -> Vec<String> {
        Vec::new()
    }
}
