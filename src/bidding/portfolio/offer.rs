//! A plan's positions as bids: a fixed quantity, or a curve through each scenario's price and position.

use std::collections::BTreeMap;

use super::Plan;
use crate::bidding::outlook::Outlook;
use crate::market::curve::Segment;
use crate::market::energy::Bid;
use crate::math::scale::largest_size;
use crate::units::{BusId, Mw, Price};

/// A rise of less than this share of the largest position is the solver's rounding.
const NO_RISE: f64 = 1e-8;

impl Plan {
    /// Each price of the outlook once, rising, with the position at it.
    pub(crate) fn points(&self, outlook: &Outlook, bus: BusId, interval: usize) -> Vec<(Price, Mw)> {
        let mut points: Vec<(Price, Mw)> = outlook
            .futures
            .iter()
            .zip(&self.courses)
            .map(|(future, course)| {
                (Price(future.prices[&bus][interval]), Mw(course.positions[&bus][interval]))
            })
            .collect();
        points.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        points.dedup_by_key(|point| point.0);
        points
    }

    /// The position runs straight from point to point, and is level beyond the ends.
    pub(crate) fn bids(&self, outlook: &Outlook) -> BTreeMap<BusId, Vec<Bid>> {
        let positions = self.courses.iter().flat_map(|course| course.positions.values().flatten());
        let least_rise = NO_RISE * largest_size(positions.copied());
        let bid = |bus: BusId, interval: usize| {
            let points = self.points(outlook, bus, interval);
            let rises = points.windows(2).map(|pair| Segment {
                mw: pair[1].1 - pair[0].1,
                from: pair[0].0,
                to: pair[1].0,
            });
            Bid { fixed: points[0].1, curve: rises.filter(|rise| rise.mw.0 > least_rise).collect() }
        };
        self.courses[0]
            .positions
            .keys()
            .map(|&bus| (bus, (0..outlook.intervals.count()).map(|interval| bid(bus, interval)).collect()))
            .collect()
    }
}
