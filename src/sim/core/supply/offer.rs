//! A seller's standing offer, and the orders that follow from it.

use std::borrow::Cow;
use std::sync::Arc;

use super::Supply;
use crate::bidding::bidder::Behaviour;
use crate::bidding::strategy::EnergyOffer;
use crate::market::curve::{Curve, Segment};
use crate::market::energy::Bid;
use crate::market::mitigation::Mitigation;
use crate::sim::core::{Orders, SavedState};
use crate::time::{hold_day, hourly_means};
use crate::units::{ByHour, HOURS, Hourly, Market, Money, Mw, Price, hourly};

impl Supply {
    /// Makes today's offer, in place of any by its firm, by the end of [`Stage::Bid`](crate::Stage::Bid).
    /// `strategy` is its name in `bids.csv`.
    pub fn offer(&mut self, strategy: &str, offer: EnergyOffer) {
        if self.is_in_time(Market::DayAhead) {
            (self.offer, self.strategy, self.is_submitted) =
                (self.with_must_run(offer), Some(strategy.into()), false);
        }
    }

    /// A firm's offer, which is in the order book at once.
    pub(crate) fn submit_offer(&mut self, strategy: Arc<str>, offer: EnergyOffer, orders: &mut Orders) {
        (self.offer, self.strategy, self.is_submitted) = (self.with_must_run(offer), Some(strategy), true);
        self.submit(Market::DayAhead, orders);
    }

    /// Submits its offer if that is still to do, and returns the name of the strategy behind it.
    pub(in crate::sim::core) fn close_gate(&mut self, orders: &mut Orders) -> Result<Arc<str>, String> {
        self.closed = Some(Market::DayAhead);
        self.fault(Market::DayAhead).map_or(Ok(()), Err)?;
        if self.strategy.is_none() {
            let curves = self.costs.map(|costs| costs.competitive.clone());
            self.offer = EnergyOffer { declared_markup: Some(0.0), ..EnergyOffer::of(curves) };
        }
        if !self.is_submitted {
            self.offer.fault(self.rules.limits.floor, self.rules.offer_cap).map_or(Ok(()), Err)?;
            self.submit(Market::DayAhead, orders);
        }
        if orders.submitted_blocks.contains_key(&self.bus) {
            return Err("must hold all its blocks; give them by EnergyOffer::with_blocks".to_owned());
        }
        orders.submit_blocks(self.bus, self.blocks_of(&self.offer));
        Ok(self.strategy.clone().unwrap_or_else(|| Behaviour::TRUE_COST.name().into()))
    }

    /// `derate` is the share of its capacity that it has given up in an hour.
    pub(in crate::sim::core) fn offer_real_time(
        &mut self,
        derate: impl Fn(usize) -> f64,
        orders: &mut Orders,
    ) -> Result<(), String> {
        let (intervals, max_mw) = (self.intervals(Market::RealTime), self.max_mw());
        if self.actual.is_empty() {
            self.actual = hold_day(&self.expected, intervals);
        }
        self.closed = Some(Market::RealTime);
        self.fault(Market::RealTime).map_or(Ok(()), Err)?;
        let least = Mw(if self.commits() { self.technology.min_mw } else { 0.0 });
        for (interval, capacity) in self.actual.iter_mut().enumerate() {
            let left = (max_mw * (1.0 - derate(intervals.hour_of(interval)))).max(least);
            *capacity = capacity.map(|mw| mw.min(left));
        }
        self.submit(Market::RealTime, orders);
        Ok(())
    }

    fn submit(&self, market: Market, orders: &mut Orders) {
        let tomorrow = (market == Market::DayAhead).then(|| self.bids_tomorrow(&self.offer)).flatten();
        let mut bids = self.offered_bids(market);
        if market == Market::DayAhead && !self.offer.blocks.is_empty() {
            for (interval, (bid, in_blocks)) in bids.iter_mut().zip(self.mw_in_blocks()).enumerate() {
                bid.curve = bid.curve.truncated(self.available_in(market, interval) - in_blocks - bid.fixed);
            }
        }
        orders.submit_ahead(market, self.bus, bids, tomorrow);
    }

    /// A bid for each interval of `capacity`, from the curve for that interval, its hour and its capacity.
    fn bids<'a>(
        &self,
        capacity: &[Option<Mw>],
        curve: impl Fn(usize, usize, Mw) -> Cow<'a, Curve>,
    ) -> Vec<Bid> {
        let per_hour = capacity.len() / HOURS;
        let bid = |(interval, mw): (usize, &Option<Mw>)| {
            let hour = interval / per_hour;
            mw.map_or_else(Bid::default, |mw| self.costs.at(hour).bid(&curve(interval, hour, mw), mw))
        };
        capacity.iter().enumerate().map(bid).collect()
    }

    /// Its offer in an hour when it has `mw`. One that withholds a share of the hour's expected mean
    /// withholds that share of `mw` too, so that a little withholding does not cap the wind at its forecast.
    fn offer_of<'a>(&self, offer: &'a EnergyOffer, hour: usize, mw: Mw) -> Cow<'a, Curve> {
        const ROUNDING: f64 = 1e-12;

        let curve = offer.curves.at(hour);
        let Some(whole) = &offer.before_withholding else { return Cow::Borrowed(curve) };
        let intervals = self.intervals(Market::DayAhead).in_hour(hour);
        let count = intervals.len() as f64;
        let mean =
            intervals.map(|interval| self.available_in(Market::DayAhead, interval).0).sum::<f64>() / count;
        if curve.mw().0 >= mean * (1.0 - ROUNDING) || (mw.0 - mean).abs() <= mean * ROUNDING {
            return Cow::Borrowed(curve);
        }
        Cow::Owned(whole.at(hour).truncated(mw * (curve.mw().0 / mean)))
    }

    pub(crate) fn offered_bids(&self, market: Market) -> Vec<Bid> {
        self.bids_of(&self.offer, market)
    }

    /// For the look-ahead, if that has a forecast of its own.
    pub(crate) fn bids_tomorrow(&self, offer: &EnergyOffer) -> Option<Vec<Bid>> {
        self.tomorrow
            .as_ref()
            .map(|capacity| self.bids(capacity, |_, hour, mw| self.offer_of(offer, hour, mw)))
    }

    /// In real time, a shortfall on its forecast comes out of what it has withheld first.
    pub(crate) fn bids_of(&self, offer: &EnergyOffer, market: Market) -> Vec<Bid> {
        let (own, day_ahead) = (self.intervals(market), self.intervals(Market::DayAhead));
        self.bids(self.capacity(market), |interval, hour, mw| {
            self.offer_of(
                offer,
                hour,
                mw.max(self.available_in(Market::DayAhead, own.containing(interval, day_ahead))),
            )
        })
    }

    /// What it would bid at true cost.
    pub(crate) fn competitive_bids(&self, market: Market) -> Vec<Bid> {
        self.bids_at_cost(self.capacity(market))
    }

    /// What it bids in a redispatch market: true cost, unless its strategy has made an offer for that.
    pub(crate) fn redispatch_bids(&self, market: Market) -> Vec<Bid> {
        match &self.offer.for_redispatch {
            Some(curves) => self.bids(self.capacity(market), |_, hour, _| Cow::Borrowed(curves.at(hour))),
            None => self.competitive_bids(market),
        }
    }

    /// Yesterday's offer, until it has made today's.
    pub(crate) fn standing_offer(&self) -> EnergyOffer {
        EnergyOffer::of(self.offer.curves.clone())
    }

    pub(crate) fn competitive_bids_tomorrow(&self) -> Option<Vec<Bid>> {
        self.tomorrow.as_ref().map(|capacity| self.bids_at_cost(capacity))
    }

    fn bids_at_cost(&self, capacity: &[Option<Mw>]) -> Vec<Bid> {
        self.bids(capacity, |_, hour, _| Cow::Borrowed(self.competitive(hour)))
    }

    /// Its day-ahead bids on each hour's mean capacity: at true cost, and as its offer stands.
    pub(crate) fn hourly_bids(&self) -> [Hourly<Bid>; 2] {
        let (means, intervals) =
            (hourly_means(&self.available(Market::DayAhead)), self.intervals(Market::DayAhead));
        let bid = |hour: usize, curve: &Curve| {
            let is_up = self.expected[intervals.in_hour(hour)].iter().any(Option::is_some);
            if is_up { self.costs.at(hour).bid(curve, means[hour]) } else { Bid::default() }
        };
        [
            hourly(|hour| bid(hour, &self.costs.at(hour).competitive)),
            hourly(|hour| bid(hour, self.offer.curves.at(hour))),
        ]
    }

    /// Lowers its offer in some hours, for this market and any after it.
    pub(crate) fn mitigate(
        &mut self,
        hours: &[usize],
        rule: Mitigation,
        market: Market,
        orders: &mut Orders,
    ) {
        self.offer = self.mitigated(&self.offer, hours, rule);
        self.submit(market, orders);
    }

    pub(crate) fn mitigated(&self, offer: &EnergyOffer, hours: &[usize], rule: Mitigation) -> EnergyOffer {
        let curve = |hour: usize| match offer.curves.at(hour) {
            own if hours.contains(&hour) => rule.remedy(own, self.competitive(hour), self.rules.offer_cap),
            own => own.clone(),
        };
        EnergyOffer { curves: ByHour::each(hourly(curve)), declared_markup: None, ..offer.clone() }
    }

    /// The day-ahead intervals in which it offers anything but true cost, each with its offer cut to what it expects to have.
    pub(in crate::sim::core) fn offers_off_cost(&self) -> impl Iterator<Item = (usize, Curve)> {
        let intervals = self.intervals(Market::DayAhead);
        let hours = (0..HOURS).filter(|&hour| *self.offer.curves.at(hour) != self.costs.at(hour).competitive);
        hours.flat_map(move |hour| {
            intervals.in_hour(hour).filter_map(move |interval| {
                self.expected[interval]
                    .map(|mw| (interval, self.offer_of(&self.offer, hour, mw).truncated(mw)))
            })
        })
    }

    /// The markup that its strategy declares. Or else what its offer asks over what that would cost, less 1, where the cost is positive.
    /// An offer with blocks has none, as the cost of a block depends on what else is accepted.
    pub(in crate::sim::core) fn markup(&self) -> Option<f64> {
        self.offer.declared_markup.or_else(|| {
            let hours = || (0..HOURS).map(|hour| (self.offer.curves.at(hour), &self.costs.at(hour).marginal));
            let asked: Money = hours().map(|(curve, _)| curve.truncated(self.max_mw()).area()).sum();
            let cost: Money = hours().map(|(curve, marginal)| marginal.truncated(curve.mw()).area()).sum();
            (cost.0 > 0.0 && self.offer.blocks.is_empty()).then(|| asked.0 / cost.0 - 1.0)
        })
    }

    /// The day's mean of what it expects to have and does not offer.
    pub(in crate::sim::core) fn withheld_mw(&self) -> f64 {
        let intervals = self.intervals(Market::DayAhead);
        let in_blocks = self.mw_in_blocks();
        let withheld = |interval: usize| {
            let available = self.available_in(Market::DayAhead, interval);
            let on_curve = self.offer_of(&self.offer, intervals.hour_of(interval), available).mw();
            (available - on_curve - in_blocks[interval]).max(Mw(0.0))
        };
        (0..intervals.count()).map(withheld).sum::<Mw>().0 / intervals.count() as f64
    }
}

impl SavedState for Supply {
    /// Its offer's segments.
    type Saved = ByHour<Vec<[f64; 3]>>;

    fn save(&self) -> Self::Saved {
        self.offer.curves.map(|curve| {
            curve.segments().iter().map(|segment| [segment.mw.0, segment.from.0, segment.to.0]).collect()
        })
    }

    fn restore(&mut self, saved: Self::Saved) {
        let segment = |&[mw, from, to]: &[f64; 3]| Segment { mw: Mw(mw), from: Price(from), to: Price(to) };
        self.offer.curves = saved.map(|curve| curve.iter().map(segment).collect());
    }
}
