//! The energy markets of a day as firms and the monitor look back on them: the order books of each interval.

use std::collections::BTreeMap;

use super::action::UnitCost;
use crate::market::mitigation::{Hour, Mitigation};
use crate::units::{HOURS, Mw, Price};

/// One interval of one energy market. A position in its bids is a slot, which is the same in both markets.
pub(crate) struct OrderBook<'a> {
    /// On the network that sets the prices.
    pub priced: Hour<'a>,
    /// The same orders on the grid itself, if that is another.
    pub on_grid: Option<Hour<'a>>,
    /// The orders of the redispatch that follows, if that is a market.
    pub redispatch: Option<Hour<'a>>,
}

/// A unit with a true cost.
#[derive(Clone, Copy)]
pub(crate) struct Seller<'a> {
    pub slot: usize,
    /// Its marginal cost, and what it expects to have in the hour.
    pub cost: UnitCost<'a>,
    pub forward_mw: Mw,
}

#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub pays_as_bid: bool,
    pub offer_cap: Price,
    pub mitigation: Option<Mitigation>,
}

/// An interval of the day's last market, with the day-ahead interval that holds it.
pub(crate) struct Interval<'a> {
    pub rules: Rules,
    /// Day-ahead, and then real time if that is on.
    pub books: Vec<OrderBook<'a>>,
    pub sellers: Vec<Seller<'a>>,
    /// The slot of each store, whose bid is its schedule.
    pub stores: Vec<usize>,
}

impl Interval<'_> {
    /// The least and the most that an offer may ask.
    pub(crate) fn price_range(&self) -> (Price, Price) {
        (self.books[0].priced.limits.floor, self.rules.offer_cap)
    }
}

/// The positions of a firm's own among a market's sellers and among its stores.
#[derive(Clone, Debug, Default)]
pub(crate) struct Holdings {
    pub units: Vec<usize>,
    pub stores: Vec<usize>,
}

/// A day that has cleared, with each set of like intervals kept once.
pub(crate) struct ClearedDay<'a> {
    pub distinct: Vec<Interval<'a>>,
    /// For each interval of the day's last market, its position in `distinct`.
    pub positions: Vec<usize>,
}

impl ClearedDay<'_> {
    /// That of the first interval of an hour.
    pub(crate) fn position_of_hour(&self, hour: usize) -> usize {
        self.positions[hour * self.positions.len() / HOURS]
    }

    /// At most `most` distinct intervals to stand for some of the day's, each with the hours that it stands for. If those
    /// have more, they are taken at even steps from `start`, which must be a uniform draw from 0 to 1 for a sum to be unbiased.
    pub(crate) fn sample(&self, intervals: &[usize], most: usize, start: f64) -> Sample {
        let length = HOURS as f64 / self.positions.len() as f64;
        let merged = |picks: &mut dyn Iterator<Item = usize>, hours: f64| {
            let mut weights = BTreeMap::new();
            picks.for_each(|interval| *weights.entry(self.positions[interval]).or_insert(0.0) += hours);
            weights.into_iter().collect::<Vec<_>>()
        };
        let all = merged(&mut intervals.iter().copied(), length);
        if all.len() <= most {
            return Sample { intervals: all, is_whole: true };
        }
        let step = intervals.len() as f64 / most as f64;
        let mut picks = (0..most)
            .map(|pick| intervals[(((pick as f64 + start) * step) as usize).min(intervals.len() - 1)]);
        Sample { intervals: merged(&mut picks, length * step), is_whole: false }
    }

    /// About how long one clearing of all markets takes, in units of that for a handful of bids at one bus.
    pub(crate) fn effort(&self) -> f64 {
        let of_book = |OrderBook { priced, .. }: &OrderBook| {
            let is_network = priced.topology.network().limits_flows();
            (1.0 + priced.bids.len() as f64 / 20.0) * if is_network { 3.0 } else { 1.0 }
        };
        self.distinct[0].books.iter().map(of_book).sum()
    }
}

pub(crate) struct Sample {
    /// Positions among a day's distinct intervals, each with the hours that it stands for.
    pub intervals: Vec<(usize, f64)>,
    /// Whether no interval was left out.
    pub is_whole: bool,
}
