//! What portfolios' assets did, and the needs that they could not meet.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};

row! {
    /// What a distributed resource or a contract really did in an hour.
    ScheduleRow { day: u32, hour: u32, time: Arc<str>, owner: Arc<str>, asset: Arc<str>, kind: &'static str, mw: f64, stored_mwh: Option<f64> } minutes
}
row! {
    /// A need that an asset could not meet.
    UnservedRow { day: u32, owner: Arc<str>, asset: Arc<str>, mwh: f64 }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct AssetTally {}

impl AssetTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, _: &Day, _: &mut Summary) -> Vec<String> {
        Vec::new()
    }
}
