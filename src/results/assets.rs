//! What portfolios' assets did, and the needs that they could not meet.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};
use crate::error::listing;

/// A warning names no more assets than this.
const MOST_NAMED: usize = 5;
/// Plans count as an equilibrium while no price maker could gain more than this share of its value.
const TOLERATED_REGRET: f64 = 0.01;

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
    #[serde(default)]
    price_maker_regret: Option<f64>,
}

impl AssetTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, day: &Day, summary: &mut Summary) -> Vec<String> {
        for UnservedRow { owner, asset, mwh, .. } in &day.unserved {
            self.unserved_mwh += mwh;
            self.short.insert(format!("{asset} of {owner}"));
        }
        summary.unserved_mwh = self.unserved_mwh;
        self.price_maker_regret =
            self.price_maker_regret.into_iter().chain(day.price_maker_regret).reduce(f64::max);
        summary.price_maker_regret = self.price_maker_regret;
        let unsettled = self.price_maker_regret.filter(|&regret| regret > TOLERATED_REGRET).map(|regret| {
            format!(
                "the price makers' plans did not settle on every day (one could still gain {:.1}% of its value), so these results are not those of an equilibrium",
                100.0 * regret
            )
        });
        let unserved = (!self.short.is_empty()).then(|| format!(
            "{:.3} MWh that portfolios' assets needed went unserved ({}); each MWh costs its owner twice the price cap, which is in these profits and in any coalition's surplus",
            self.unserved_mwh,
            listing(&self.short.iter().collect::<Vec<_>>(), MOST_NAMED)
        ));
        unserved.into_iter().chain(unsettled).collect()
    }
}
