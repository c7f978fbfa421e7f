//! The closing summary's lines on the retail market.

use crate::cli::print::figure;
use crate::error::listing;
use crate::market::concentration::verdict;
use crate::results::Summary;
use crate::scenario::Scenario;

pub(super) fn lines(_: &Scenario, summary: &Summary) -> Vec<(&'static str, String)> {
    let Some(retail) = &summary.retail else { return Vec::new() };
    let prices = retail.mean_price.zip(retail.mean_margin).map(|(price, margin)| {
        let last = retail.last_margin.map(|last| format!(", and {} on the last day", figure(last, 2)));
        let (price, margin, last) = (figure(price, 2), figure(margin, 2), last.unwrap_or_default());
        format!("segments paid {price} a MWh; the margin was {margin}{last}")
    });
    let concentration = retail.hhi.zip(retail.top_share).map(|(hhi, top)| {
        let by_group = retail.hhi_by_group.filter(|&by_group| by_group != hhi);
        let by_group = by_group
            .map(|hhi| format!("; by group {} ({})", figure(hhi, 3), verdict(hhi)))
            .unwrap_or_default();
        format!(
            "HHI {} ({}), largest retailer {}%{by_group}",
            figure(hhi, 3),
            verdict(hhi),
            figure(100.0 * top, 1)
        )
    });
    let failed: Vec<String> =
        retail.failed.iter().map(|(name, day)| format!("{name} on day {day}")).collect();
    let failures = (!failed.is_empty()).then(|| format!("failed: {}", listing(&failed, 5)));
    [prices, concentration, failures].into_iter().flatten().map(|line| ("Retail", line)).collect()
}
