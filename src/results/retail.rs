//! The retail market's tables, and their sums over a run.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::row::row;
use super::{Day, Summary};
use crate::error::listing;
use crate::market::concentration::Shares;

/// Margins have settled once no retailer could gain more than this share of what its margin earns.
const SETTLED_REGRET: f64 = 1e-3;

row! {
    /// A retailer's day in the retail market.
    RetailRow { day: u32, retailer: Arc<str>, tariff: &'static str, margin: f64, regret: Option<f64>, mwh: f64, revenue: f64, hedge_payoff: f64, profit: f64, equity: Option<f64>, failed: bool, group: Option<Arc<str>>; is_at_cap: bool }
}
row! {
    /// A segment's day with one retailer.
    SegmentRow { day: u32, segment: Arc<str>, retailer: Arc<str>, share: f64, mwh: f64, bill: f64, shifted_mwh: f64, cut_mwh: f64, rebound_mwh: f64 }
}

/// The headline measures of the retail market. Shares and means go by the energy sold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RetailSummary {
    /// The energy that segments bought.
    pub mwh: f64,
    /// What they paid for a MWh.
    pub mean_price: Option<f64>,
    /// The retailers' margin over the whole run.
    pub mean_margin: Option<f64>,
    /// Their margin on the last day.
    pub last_margin: Option<f64>,
    /// The most that one of them could have added to its daily profit with another margin, at the last review.
    pub regret: Option<f64>,
    /// The HHI of the retailers' sales over the whole run.
    pub hhi: Option<f64>,
    /// The same with each group of retailers as one.
    pub hhi_by_group: Option<f64>,
    /// The HHI of the retailers' sales on the last day.
    pub last_hhi: Option<f64>,
    /// The largest retailer's share of the sales over the whole run.
    pub top_share: Option<f64>,
    /// The energy that was moved to cheaper intervals.
    pub shifted_mwh: f64,
    /// How many retailers failed.
    pub failures: u32,
    /// The day on which each of them did.
    pub failed: BTreeMap<String, u32>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RetailTally {
    sales_mwh: BTreeMap<String, f64>,
    sales_by_group_mwh: BTreeMap<String, f64>,
    revenue: f64,
    /// The sum of margins times energy.
    margins: f64,
}

impl RetailTally {
    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, day: &Day, summary: &mut Summary) -> Vec<String> {
        if day.segments.is_empty() {
            return Vec::new();
        }
        let (retail, rows) = (summary.retail.get_or_insert_default(), &day.retail);
        let (mut mwh, mut margins) = (0.0, 0.0);
        for row in rows {
            *self.sales_mwh.entry(row.retailer.to_string()).or_default() += row.mwh;
            let seller = row.group.as_ref().unwrap_or(&row.retailer);
            *self.sales_by_group_mwh.entry(seller.to_string()).or_default() += row.mwh;
            self.revenue += row.revenue;
            (mwh, margins) = (mwh + row.mwh, margins + row.margin * row.mwh);
            retail.failed.extend(row.failed.then(|| (row.retailer.to_string(), day.day)));
        }
        self.margins += margins;
        retail.mwh += mwh;
        retail.shifted_mwh += day.segments.iter().map(|row| row.shifted_mwh).sum::<f64>();
        retail.failures = retail.failed.len() as u32;

        let per_mwh = |amount: f64, mwh: f64| (mwh > 0.0).then(|| amount / mwh);
        retail.mean_price = per_mwh(self.revenue, retail.mwh);
        retail.mean_margin = per_mwh(self.margins, retail.mwh);
        retail.last_margin = per_mwh(margins, mwh);
        retail.regret = rows.iter().filter_map(|row| row.regret).reduce(f64::max);
        let shares = Shares::of(self.sales_mwh.values().copied());
        retail.hhi = shares.as_ref().map(Shares::hhi);
        retail.hhi_by_group =
            Shares::of(self.sales_by_group_mwh.values().copied()).map(|shares| shares.hhi());
        retail.top_share = shares.map(|shares| shares.largest(1));
        retail.last_hhi = Shares::of(rows.iter().map(|row| row.mwh)).map(|shares| shares.hhi());
        warnings(rows, margins / rows.len() as f64)
    }
}

/// `usual_earnings` is what a retailer's margin earned today on average.
fn warnings(rows: &[RetailRow], usual_earnings: f64) -> Vec<String> {
    let names = |holds: &dyn Fn(&&RetailRow) -> bool| {
        let names: Vec<&Arc<str>> = rows.iter().filter(holds).map(|row| &row.retailer).collect();
        (!names.is_empty()).then(|| listing(&names, 5))
    };
    let unsettled =
        names(&|row| row.regret.is_some_and(|regret| regret > SETTLED_REGRET * usual_earnings.abs()));
    let unsettled = unsettled.map(|names| {
        format!("retail margins had not settled by the last review, as {names} could still gain by another; run more days, or lower retail.review_days")
    });
    let capped = names(&|row| row.is_at_cap).map(|names| {
        format!("the last margin of {names} is set by retail.margin_cap, and not by competition")
    });
    unsettled.into_iter().chain(capped).collect()
}
