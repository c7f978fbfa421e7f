//! A whole day of one energy market under any design, with redispatch after a zonal market.

mod blocks;
mod price_rule;
mod self_scheduled;
mod sequential;
mod session;
#[cfg(test)]
mod tests;
mod zonal;
mod zones;

use super::commitment::Schedule;
use super::commitment::plant::{Plant, State};
use super::energy::{Bid, Clearing, PriceLimits};
use crate::error::Result;
use crate::grid::Topology;
use crate::math::mixed::MipLimits;
use crate::time::Intervals;
use crate::units::{BusId, Market, Price};
pub(crate) use blocks::{BlockBook, SelectedBlocks, add_fixed};
pub(crate) use price_rule::PriceRule;
pub(crate) use sequential::RampFrom;
pub(crate) use zones::{Transfer, Zones};

/// Stands for a missing order, in a market of any intervals.
static NO_BIDS: [Bid; Intervals::MOST_IN_A_DAY] = [Bid::NONE; Intervals::MOST_IN_A_DAY];

#[derive(Clone, Debug)]
pub(crate) enum Pricing {
    Nodal,
    Zonal(Zones),
    /// It clears like a nodal market, and differs only in settlement.
    PayAsBid,
}

#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub commits: bool,
    /// Whether some firm commits its own units on some day.
    pub has_self_commitment: bool,
    /// Under sequential commitment, how many hours each day-ahead auction covers.
    pub auction_hours: Option<usize>,
    /// It counts only under sequential commitment.
    pub ramp_from: RampFrom,
    pub pricing: Pricing,
    /// Whether redispatch after a zonal market is a market of its own, and not at cost.
    pub has_redispatch_market: bool,
    pub price_rule: PriceRule,
    pub look_ahead_hours: usize,
    pub search: MipLimits,
    /// What a MW of missing reserve costs for an hour.
    pub shortage_price: Price,
}

impl Design {
    /// The network that sets the prices, if that is not the grid itself.
    pub(crate) fn zonal_topology(&self, grid: &Topology) -> Result<Option<Topology>> {
        if let Pricing::Zonal(zones) = &self.pricing { zones.topology(grid).map(Some) } else { Ok(None) }
    }

    /// A bus of the grid, as one of the network that sets the prices.
    pub(crate) fn priced_at(&self, bus: BusId) -> BusId {
        if let Pricing::Zonal(zones) = &self.pricing { zones.bus(bus) } else { bus }
    }

    /// Its commitment, and its price rule if that is not the usual one.
    pub(crate) fn rules_in_words(&self) -> String {
        let commitment = match self.auction_hours {
            Some(hours) => format!("with sequential commitment in {hours}-hour auctions"),
            None if self.commits => "with commitment".to_owned(),
            None if self.has_self_commitment => "with units that commit themselves".to_owned(),
            None => "without commitment".to_owned(),
        };
        match self.price_rule {
            PriceRule::Marginal => commitment,
            PriceRule::HighestAcceptedOffer => format!("{commitment}, priced at the highest accepted offer"),
        }
    }

    /// Whether units keep limits from one interval to the next, whoever commits them.
    pub(crate) fn has_commitment(&self) -> bool {
        self.commits || self.auction_hours.is_some() || self.has_self_commitment
    }

    pub(crate) fn pays_as_bid(&self) -> bool {
        matches!(self.pricing, Pricing::PayAsBid)
    }

    /// For how many hours, which is none if tomorrow cannot bear on today.
    pub(crate) fn looks_ahead(&self, has_storage: bool) -> usize {
        if self.commits || self.has_self_commitment || has_storage { self.look_ahead_hours } else { 0 }
    }
}

/// One actor at one bus, with a bid for each interval of each market.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub bus: BusId,
    pub day_ahead: &'a [Bid],
    /// What the look-ahead takes it to bid.
    pub tomorrow: &'a [Bid],
    pub real_time: &'a [Bid],
    /// By market, its bids for the redispatch after it, if those are others.
    pub redispatch: [Option<&'a [Bid]>; 2],
    pub plant: Option<&'a Plant>,
    /// As it stood last midnight.
    pub state: State,
    /// Whether redispatch must leave it at what it has traded.
    pub is_self_dispatched: bool,
}

impl<'a> Entry<'a> {
    pub(crate) fn empty(bus: BusId) -> Self {
        Self {
            bus,
            day_ahead: &NO_BIDS,
            tomorrow: &NO_BIDS,
            real_time: &NO_BIDS,
            redispatch: [None; 2],
            plant: None,
            state: State::default(),
            is_self_dispatched: false,
        }
    }

    /// As it enters redispatch.
    fn in_redispatch(&self) -> Self {
        let [day_ahead, real_time] = self.redispatch;
        let has_own_tomorrow = !std::ptr::eq(self.tomorrow, self.day_ahead);
        Self {
            day_ahead: day_ahead.unwrap_or(self.day_ahead),
            tomorrow: day_ahead.filter(|_| !has_own_tomorrow).unwrap_or(self.tomorrow),
            real_time: real_time.unwrap_or(self.real_time),
            ..*self
        }
    }

    pub(crate) fn bids(&self, market: Market) -> &'a [Bid] {
        if market == Market::DayAhead { self.day_ahead } else { self.real_time }
    }
}

/// All that the ISO knows of a day. In real time the day-ahead market's entries come first, in their order.
#[derive(Clone)]
pub(crate) struct Session<'a> {
    pub design: &'a Design,
    pub limits: PriceLimits,
    pub day_ahead_intervals: Intervals,
    /// No longer than the day-ahead ones.
    pub real_time_intervals: Intervals,
    pub entries: Vec<Entry<'a>>,
    /// The network in the first day-ahead interval. [`Session::topology`] gives that of any interval.
    pub expected: &'a Topology,
    /// Where transfer limits change: the network in each day-ahead interval of today and tomorrow. Otherwise empty.
    pub expected_by_interval: Vec<&'a Topology>,
    /// One for each real-time interval.
    pub real: Vec<&'a Topology>,
    /// Required in each day-ahead interval of today and tomorrow, or empty.
    pub reserve_mw: &'a [f64],
    /// A day-ahead commitment to trade on as it is, in place of searching for one.
    pub held: Option<&'a Schedule>,
}

/// A market's day.
#[derive(Clone, Default)]
pub(crate) struct Cleared {
    /// What was bought and sold.
    pub traded: Schedule,
    /// After a zonal market: what the network can carry, at the zones' prices.
    pub redispatched: Option<Redispatched>,
}

#[derive(Clone)]
pub(crate) struct Redispatched {
    pub schedule: Schedule,
    /// Whether the traded schedule had to change.
    was_needed: bool,
    /// By interval and bus, the prices of the redispatch. Where none was needed they are the zones'.
    pub local_prices: Vec<Vec<Price>>,
    /// For each interval.
    pub transfers: Vec<std::sync::Arc<[Transfer]>>,
}

impl Cleared {
    /// What is to happen on the network, with the prices at each bus.
    pub(crate) fn physical(&self) -> &Schedule {
        self.redispatched.as_ref().map_or(&self.traded, |redispatched| &redispatched.schedule)
    }

    /// Keeps its quantities, at the prices of another clearing of the same market.
    pub(crate) fn take_prices(&mut self, other: &Self) {
        if let Some((own, other)) = self.redispatched.as_mut().zip(other.redispatched.as_ref()) {
            own.local_prices.clone_from(&other.local_prices);
        }
        let redispatched = self.redispatched.as_mut().map(|own| (&mut own.schedule, other.physical()));
        for (own, other) in redispatched.into_iter().chain([(&mut self.traded, &other.traded)]) {
            for (own, other) in own.clearings.iter_mut().zip(&other.clearings) {
                own.lmp.clone_from(&other.lmp);
            }
        }
    }

    /// How many entries it had.
    pub(crate) fn slots(&self) -> usize {
        self.traded.clearings.first().map_or(0, |clearing| clearing.awards.len())
    }

    /// What is to happen on the network in each interval of the day, without the look-ahead.
    pub(crate) fn clearings(&self) -> &[Clearing] {
        let Schedule { clearings, intervals, .. } = self.physical();
        &clearings[..clearings.len().min(intervals.count())]
    }
}

/// The market that clears next, given what there is of the day-ahead one.
fn market_after<T>(day_ahead: Option<T>) -> Market {
    if day_ahead.is_some() { Market::RealTime } else { Market::DayAhead }
}
