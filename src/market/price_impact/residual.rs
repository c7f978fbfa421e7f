//! Residual curves: how the day-ahead price at each of some buses answers to what is injected at them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::PriceCurve;
use crate::error::{Error, Result};
use crate::grid::Topology;
use crate::market::design::Design;
use crate::market::energy::{self, Bid, NO_DISPATCH, PriceLimits};
use crate::time::Intervals;
use crate::units::{BusId, Mw};

/// For each interval of a day and each bus, the change of the price from a reference.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ResidualCurves(Vec<BTreeMap<BusId, BusCurve>>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct BusCurve {
    /// Over the weighted sum of the injections at all buses.
    change: PriceCurve,
    /// How far a MW at each bus moves this bus's price, as a share of what a MW here does. All are 1 without congestion.
    weights: BTreeMap<BusId, f64>,
}

/// One interval's market, less the actors whose injections the curves are of.
pub(crate) struct ResidualMarket<'a> {
    pub design: &'a Design,
    /// The network that sets the prices.
    pub topology: &'a Topology,
    pub limits: PriceLimits,
    pub bids: Vec<(BusId, &'a Bid)>,
    /// At each bus, what those actors injected. The prices with that are the reference.
    pub injected: BTreeMap<BusId, f64>,
    /// The least and the most that they can inject at all buses together.
    pub range: (f64, f64),
}

impl ResidualMarket<'_> {
    /// How far each injection is raised and lowered to see what it does to the prices.
    pub(super) fn probe_mw(&self) -> f64 {
        const SHARE_OF_RANGE: f64 = 0.125;

        SHARE_OF_RANGE * (self.range.1 - self.range.0)
    }

    /// The price at each of the buses, with `more_mw` injected at one of them.
    pub(super) fn prices(&self, at: BusId, more_mw: f64) -> Result<BTreeMap<BusId, f64>> {
        let own =
            |(&bus, &mw): (&BusId, &f64)| (bus, Bid::fixed(Mw(if bus == at { mw + more_mw } else { mw })));
        let own: Vec<(BusId, Bid)> = self.injected.iter().map(own).collect();
        let all = self.bids.iter().copied().chain(own.iter().map(|(bus, bid)| (*bus, bid)));
        let book: Vec<(BusId, &Bid)> = all.map(|(bus, bid)| (self.design.priced_at(bus), bid)).collect();
        let clearing = energy::clear(self.topology, &book, Some(self.limits))?
            .ok_or_else(|| Error::input(NO_DISPATCH))?;
        Ok(self.injected.keys().map(|&bus| (bus, clearing.lmp[self.design.priced_at(bus).0].0)).collect())
    }

    /// For each bus, the weight of every bus's injection on its price.
    fn weights(&self) -> Result<BTreeMap<BusId, BTreeMap<BusId, f64>>> {
        /// Prices that differ by less than this share are the same.
        const ROUNDING: f64 = 1e-7;

        let probe_mw = self.probe_mw();
        let probe = |&bus: &BusId| Ok((bus, [self.prices(bus, -probe_mw)?, self.prices(bus, probe_mw)?]));
        let probes: BTreeMap<BusId, _> = self.injected.keys().map(probe).collect::<Result<_>>()?;
        let weight = |bus: BusId, other: BusId| {
            let fall = |at: BusId| probes[&at][0][&bus] - probes[&at][1][&bus];
            let is_same = |a: f64, b: f64| (a - b).abs() <= ROUNDING * a.abs();
            let have_one_price = [bus, other]
                .iter()
                .flat_map(|at| &probes[at])
                .all(|prices| is_same(prices[&bus], prices[&other]));
            match fall(bus) {
                _ if have_one_price => 1.0,
                own if is_same(probes[&bus][0][&bus], probes[&bus][0][&bus] - own) => 0.0,
                own => (fall(other) / own).clamp(0.0, 1.0),
            }
        };
        let buses = || self.injected.keys().copied();
        Ok(buses().map(|bus| (bus, buses().map(|other| (other, weight(bus, other))).collect())).collect())
    }

    /// Clears the interval again and again with other injections. Buses that have one price share one curve.
    fn curves(&self) -> Result<BTreeMap<BusId, BusCurve>> {
        let mut curves: BTreeMap<BusId, BusCurve> = BTreeMap::new();
        for (bus, weights) in self.weights()? {
            let alike =
                curves.iter().find(|(other, curve)| weights[other] == 1.0 && curve.weights == weights);
            let change = match alike {
                Some((_, curve)) => curve.change.clone(),
                None => {
                    let felt_mw: f64 = self.injected.iter().map(|(other, mw)| weights[other] * mw).sum();
                    let (least, most) = self.range;
                    let first = vec![least, least / 2.0, 0.0, most / 2.0, most];
                    let price_at = |mw: f64| Ok(self.prices(bus, mw - felt_mw)?[&bus]);
                    let reference = price_at(felt_mw)?;
                    PriceCurve::sample(first, price_at)?.map(|mw, price| (mw, price - reference))
                }
            };
            curves.insert(bus, BusCurve { change, weights });
        }
        Ok(curves)
    }
}

impl ResidualCurves {
    /// From the market in each interval of a day.
    pub(crate) fn measure(markets: &[ResidualMarket]) -> Result<Self> {
        let is_same = |a: &ResidualMarket, b: &ResidualMarket| a.bids == b.bids && a.injected == b.injected;
        let repeats =
            Intervals::of_day(markets).within(Intervals::longest_constant(markets, is_same), 0).len();
        markets.iter().step_by(repeats).map(ResidualMarket::curves).collect::<Result<_>>().map(Self)
    }

    /// The mean of some days' curves, of which there must be one at least.
    pub(crate) fn mean(days: &[&Self]) -> Self {
        let intervals = days.iter().map(|day| day.intervals()).fold(Intervals::HOURLY, Intervals::shorter_of);
        let at_bus = |interval: usize, bus: BusId| {
            let all: Vec<&BusCurve> = days.iter().map(|day| day.at(intervals, interval, bus)).collect();
            let weight =
                |other: &BusId| all.iter().map(|curve| curve.weights[other]).sum::<f64>() / all.len() as f64;
            BusCurve {
                change: PriceCurve::mean(&all.iter().map(|curve| &curve.change).collect::<Vec<_>>()),
                weights: all[0].weights.keys().map(|other| (*other, weight(other))).collect(),
            }
        };
        let in_interval = |interval: usize| days[0].buses().map(|bus| (bus, at_bus(interval, bus))).collect();
        Self((0..intervals.count()).map(in_interval).collect())
    }

    /// The same curves with the prices at no injection as their reference.
    pub(crate) fn relative_to_no_injection(mut self) -> Self {
        self.0
            .iter_mut()
            .flat_map(BTreeMap::values_mut)
            .for_each(|curve| curve.change = curve.change.relative_to(0.0));
        self
    }

    pub(crate) fn buses(&self) -> impl Iterator<Item = BusId> {
        self.0[0].keys().copied()
    }

    /// The longest intervals within which the curves do not change.
    pub(crate) fn intervals(&self) -> Intervals {
        Intervals::of_day(&self.0)
    }

    fn at(&self, intervals: Intervals, interval: usize, bus: BusId) -> &BusCurve {
        &self.0[intervals.containing(interval, self.intervals())][&bus]
    }

    /// How far a MW at `other` moves the price at `bus`, as a share of what a MW there does.
    pub(crate) fn weight(&self, (intervals, interval): (Intervals, usize), bus: BusId, other: BusId) -> f64 {
        self.at(intervals, interval, bus).weights[&other]
    }

    /// The change of the price at a bus over a further injection there, beside a day of `others` at each bus.
    pub(crate) fn beside(
        &self,
        (intervals, interval): (Intervals, usize),
        bus: BusId,
        others: &BTreeMap<BusId, Vec<f64>>,
    ) -> PriceCurve {
        let BusCurve { change, weights } = self.at(intervals, interval, bus);
        let felt = |(other, day): (&BusId, &Vec<f64>)| {
            weights[other] * day[intervals.containing(interval, Intervals::of_day(day))]
        };
        let felt_mw: f64 = others.iter().map(felt).sum();
        change.map(|mw, price| (mw - felt_mw, price))
    }
}
