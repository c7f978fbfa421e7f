//! What portfolios' assets did, and the needs that they could not meet.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};
use crate::error::listing;

/// A warning names no more assets than this.
const MOST_NAMED: usize = 5;

row! {
    /// What a distributed resource or a contract really did in an hour.
    ScheduleRow { day: u32, hour: u32, time: Arc<str>, owner: Arc<str>, asset: Arc<str>, kind: &'static str, mw: f64, stored_mwh: Option<f64> } minutes
}
row! {
    /// A need that an asset could not meet.
    UnservedRow { day: u32, owner: Arc<str>, asset: Arc<str>, mwh: f64 }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct AssetTally {
    #[serde(default)]
    unserved_mwh: f64,
    /// The assets that have gone short, each as "asset of owner".
    #[serde(default)]
    short: BTreeSet<String>,
}

impl AssetTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, day: &Day, summary: &mut Summary) -> Vec<String> {
        for UnservedRow { owner, asset, mwh, .. } in &day.unserved {
            self.unserved_mwh += mwh;
            self.short.insert(format!("{asset} of {owner}"));
        }
        summary.unserved_mwh = self.unserved_mwh;
        if self.short.is_empty() {
            return Vec::new();
        }
        vec![format!(
            "{:.3} MWh that portfolios' assets needed went unserved ({}); each MWh costs its owner twice the price cap, which is in these profits and in any coalition's surplus",
            self.unserved_mwh,
            listing(&self.short.iter().collect::<Vec<_>>(), MOST_NAMED)
        )]
    }
}
