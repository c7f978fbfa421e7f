//! The report's section on the retail market.

use super::Run;
use super::chart::{COLOURS, Chart, Shape};
use super::page::Section;
use super::trend::{Trend, Trends};
use super::words::{count, figure};
use crate::error::Result;
use crate::market::concentration::verdict;

/// A line for each of the retailers with the largest totals, as far as there are colours.
fn lines(trends: Trends) -> impl Iterator<Item = (String, Shape)> {
    trends.ranked().into_iter().take(COLOURS.len()).map(|(name, trend)| (name, Shape::Line(trend.means())))
}

impl Run<'_> {
    pub(super) fn retail(&self) -> Result<Option<Section>> {
        let summary = &self.stored.summary["retail"];
        let [Some(price), Some(margin), Some(hhi)] =
            ["mean_price", "mean_margin", "hhi_by_group"].map(|key| summary[key].as_f64())
        else {
            return Ok(None);
        };
        let mut trends = [(); 3].map(|()| Trends::like(Trend::daily(self.days)));
        self.stored.scan(
            "retail",
            ["retailer"],
            ["day", "mwh", "margin", "profit"],
            |[name], [day, figures @ ..]| {
                for (trends, figure) in trends.iter_mut().zip(figures) {
                    trends.of(name, |trend| trend.add(day, 1.0, figure));
                }
            },
        )?;
        let [sales, margins, profits] = trends;
        let charts = [
            Chart::new("Sales to segments, by retailer", "Day", "Mean MW").with_each(sales.stacked()),
            Chart::new("Retail margins", "Day", "Price per MWh").with_each(lines(margins)),
            Chart::new("Retailers' profit", "Day", "Money per day").with_each(lines(profits)),
        ];
        let mut finding = format!(
            "Segments paid {} a MWh, of which {} was the retailers' margin. The retail market was {}, with an HHI of {} when each group of retailers counts as one.",
            figure(price, 2),
            figure(margin, 2),
            verdict(hhi),
            figure(hhi, 3)
        );
        if let Some(failures) = summary["failures"].as_u64().filter(|&failures| failures > 0) {
            finding += &format!(" {} failed.", count(failures as usize, "retailer", "retailers"));
        }
        Ok(Section::new("Retail market", finding, charts))
    }
}
