//! Trade with a neighbouring market, as a bid.

use super::Level;
use crate::market::curve::{Curve, Segment};
use crate::market::energy::{Bid, PriceLimits};
use crate::time::Intervals;
use crate::units::{BusId, Mw, Price};

#[derive(Clone, Debug)]
pub(crate) struct Exchange {
    pub name: String,
    pub bus: BusId,
    pub imports: Level,
    pub exports: Level,
    /// By how much net imports rise with each unit of price above the reference.
    pub mw_per_price: f64,
    /// The price at which trade is as scheduled. Without it, that is yesterday's mean price.
    pub reference_price: Option<Level>,
    /// The limits of its answer to the price, on net imports and on net exports.
    pub max_import_mw: f64,
    pub max_export_mw: f64,
}

impl Exchange {
    /// Its scheduled net imports. The day after the run is like the last one, where the series end.
    pub(crate) fn schedule(&self, day: u32, intervals: Intervals) -> Vec<Mw> {
        let [imports, exports] =
            [&self.imports, &self.exports].map(|level| level.over_or_day_before(day, intervals));
        imports.iter().zip(exports).map(|(imports, exports)| Mw(imports - exports)).collect()
    }

    /// A bid for each interval of a day. With no reference price at all, the schedule is fixed.
    pub(crate) fn bids(
        &self,
        (day, intervals): (u32, Intervals),
        last_mean_price: Option<Price>,
        limits: PriceLimits,
    ) -> Vec<Bid> {
        let given = self.reference_price.as_ref().map(|level| level.over_or_day_before(day, intervals));
        let bid = |(interval, scheduled): (usize, Mw)| {
            let reference = given.as_ref().map(|prices| Price(prices[interval])).or(last_mean_price);
            match reference.filter(|_| self.mw_per_price > 0.0) {
                Some(reference) => {
                    self.answering(scheduled, reference.max(limits.floor).min(limits.cap), limits)
                }
                None => Bid::fixed(scheduled),
            }
        };
        self.schedule(day, intervals).into_iter().enumerate().map(bid).collect()
    }

    fn answering(&self, scheduled: Mw, reference: Price, PriceLimits { floor, cap }: PriceLimits) -> Bid {
        /// Shares of the range of prices. A program that follows slopes in steps then has fine ones near the reference.
        const SPLITS: [f64; 9] = [-0.1, -0.03, -0.01, -0.003, 0.0, 0.003, 0.01, 0.03, 0.1];

        let room = |to_limit: f64| Price(to_limit.max(0.0) / self.mw_per_price);
        let from = floor.max(reference - room(self.max_export_mw + scheduled.0));
        let to = cap.min(reference + room(self.max_import_mw - scheduled.0));
        let slope = Curve::from_iter([Segment { mw: Mw((to - from).0 * self.mw_per_price), from, to }]);
        Bid {
            fixed: scheduled - Mw((reference - from).0 * self.mw_per_price),
            curve: slope.split_at(&SPLITS.map(|share| reference + (cap - floor) * share)),
        }
    }
}
