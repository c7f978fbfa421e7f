//! The scores of each day's outlook, and a backtest's capture.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};

row! {
    /// How well a day's outlook foresaw a series.
    ForecastRow { day: u32, series: Arc<str> }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ForecastTally {}

impl ForecastTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, _: &Day, _: &mut Summary) -> Vec<String> {
        Vec::new()
    }
}
