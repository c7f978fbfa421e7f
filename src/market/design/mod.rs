//! A whole day of one energy market, under any design: hour by hour where nothing ties the hours
//! together, as one program where something does, and with redispatch after a zonal market.

mod price_rule;
mod sequential;
mod zonal;
mod zones;

use super::commitment::plant::{Plant, State};
use super::commitment::{Horizon, Participant, Period, Schedule, real_time};
use super::energy::{self, Bid, Clearing, PriceLimits};
use crate::error::{Error, Result};
use crate::grid::Topology;
use crate::math::mixed::MipLimits;
use crate::units::{BusId, HOURS, Hourly, Market, Price};
pub(crate) use price_rule::PriceRule;
pub(crate) use sequential::RampFrom;
pub(crate) use zones::{Transfer, Zones};

pub(crate) static NO_BIDS: Hourly<Bid> = [Bid::NONE; HOURS];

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
    /// Under sequential commitment, how many hours each day-ahead auction covers.
    pub auction_hours: Option<usize>,
    /// It counts only under sequential commitment.
    pub ramp_from: RampFrom,
    pub pricing: Pricing,
    pub price_rule: PriceRule,
    pub look_ahead_hours: usize,
    pub search: MipLimits,
    /// What a MW of missing reserve costs.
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
            None => "without commitment".to_owned(),
        };
        match self.price_rule {
            PriceRule::Marginal => commitment,
            PriceRule::HighestAcceptedOffer => format!("{commitment}, priced at the highest accepted offer"),
        }
    }

    pub(crate) fn pays_as_bid(&self) -> bool {
        matches!(self.pricing, Pricing::PayAsBid)
    }

    /// For how many hours, which is none if tomorrow cannot bear on today.
    pub(crate) fn looks_ahead(&self, has_storage: bool) -> usize {
        if self.commits || has_storage { self.look_ahead_hours } else { 0 }
    }
}

/// One actor at one bus.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub bus: BusId,
    pub day_ahead: &'a Hourly<Bid>,
    /// What the look-ahead takes it to bid.
    pub tomorrow: &'a Hourly<Bid>,
    pub real_time: &'a Hourly<Bid>,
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
            plant: None,
            state: State::default(),
            is_self_dispatched: false,
        }
    }

    pub(crate) fn bids(&self, market: Market) -> &'a Hourly<Bid> {
        if market == Market::DayAhead { self.day_ahead } else { self.real_time }
    }
}

/// All that the ISO knows of a day. In real time the day-ahead market's entries come first, in their order.
#[derive(Clone)]
pub(crate) struct Session<'a> {
    pub design: &'a Design,
    pub limits: PriceLimits,
    pub entries: Vec<Entry<'a>>,
    pub expected: &'a Topology,
    /// One for each hour, in real time.
    pub real: Vec<&'a Topology>,
    /// Required in each hour of today and tomorrow, or empty.
    pub reserve_mw: &'a [f64],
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
    /// For each hour.
    pub transfers: Vec<std::sync::Arc<[Transfer]>>,
}

impl Cleared {
    /// What is to happen on the network, with the prices at each bus.
    pub(crate) fn physical(&self) -> &Schedule {
        self.redispatched.as_ref().map_or(&self.traded, |redispatched| &redispatched.schedule)
    }

    /// How many entries it had.
    pub(crate) fn slots(&self) -> usize {
        self.traded.hours.first().map_or(0, |hour| hour.awards.len())
    }

    pub(crate) fn hours(&self) -> &[Clearing] {
        let hours = &self.physical().hours;
        &hours[..hours.len().min(HOURS)]
    }
}

impl<'a> Session<'a> {
    /// Clears the day-ahead market, or with its answer at hand the real-time one.
    pub(crate) fn clear(&self, day_ahead: Option<&Cleared>) -> Result<Cleared> {
        let cleared = match &self.design.pricing {
            Pricing::Zonal(zones) => self.clear_by_zones(zones, day_ahead),
            _ => self
                .schedule(day_ahead.map(|cleared| &cleared.traded))
                .map(|traded| Cleared { traded, redispatched: None }),
        };
        let market = market_after(day_ahead);
        let mut cleared = cleared.map_err(|error| error.within(market.name()))?;
        self.apply_price_rule(market, &mut cleared);
        Ok(cleared)
    }

    /// Whether its hours must clear together.
    fn is_coupled(&self) -> bool {
        !self.reserve_mw.is_empty() || self.entries.iter().any(|entry| entry.plant.is_some())
    }

    fn topology(&self, market: Market, hour: usize) -> &'a Topology {
        if market == Market::DayAhead { self.expected } else { self.real[hour] }
    }

    /// The day-ahead schedule, or the real-time one under a `plan`.
    fn schedule(&self, plan: Option<&Schedule>) -> Result<Schedule> {
        if !self.is_coupled() {
            return (0..HOURS)
                .map(|hour| self.clear_hour(market_after(plan), hour))
                .collect::<Result<_>>()
                .map(Schedule::of);
        }
        match plan {
            None => self.commit(None),
            Some(_) if self.design.auction_hours.is_some() => self.clear_in_sequence(Market::RealTime, 1),
            Some(plan) => {
                let real: Vec<Period> = (0..HOURS).map(|hour| self.period(Market::RealTime, hour)).collect();
                real_time::clear(&self.horizon(), plan, &real, self.design.search)
            }
        }
    }

    fn commit(&self, kept: Option<&Schedule>) -> Result<Schedule> {
        if let Some(auction_hours) = self.design.auction_hours {
            return self.clear_in_sequence(Market::DayAhead, auction_hours);
        }
        self.horizon().schedule(kept, self.design.search)?.ok_or_else(|| Error::input(energy::NO_DISPATCH))
    }

    fn clear_hour(&self, market: Market, hour: usize) -> Result<Clearing> {
        self.clear_bids(market, hour, self.entries.iter().map(|entry| &entry.bids(market)[hour]))
    }

    /// Clears one hour by itself, with one bid for each entry.
    fn clear_bids<'b>(
        &self,
        market: Market,
        hour: usize,
        bids: impl Iterator<Item = &'b Bid>,
    ) -> Result<Clearing> {
        let bids: Vec<(BusId, &Bid)> = self.entries.iter().map(|entry| entry.bus).zip(bids).collect();
        energy::clear(self.topology(market, hour), &bids, Some(self.limits))
            .and_then(|clearing| clearing.ok_or_else(|| Error::input(energy::NO_DISPATCH)))
            .map_err(|error| error.within(format_args!("hour {}", hour + 1)))
    }

    fn period(&self, market: Market, hour: usize) -> Period<'a> {
        let bid = |entry: &Entry<'a>| {
            if hour < HOURS { &entry.bids(market)[hour] } else { &entry.tomorrow[hour - HOURS] }
        };
        Period {
            hour,
            topology: self.topology(market, hour),
            bids: self.entries.iter().map(bid).collect(),
            reserve_mw: self.reserve_mw.get(hour).copied().unwrap_or(0.0),
            shortage_price: Some(self.design.shortage_price),
        }
    }

    fn horizon(&self) -> Horizon<'a> {
        let participant = |entry: &Entry<'a>| Participant {
            bus: entry.bus,
            plant: entry.plant,
            state: entry.state,
            target_mwh: if let Some(Plant::Storage(storage)) = entry.plant {
                storage.initial_mwh
            } else {
                0.0
            },
        };
        let has_storage = self.entries.iter().any(|entry| matches!(entry.plant, Some(Plant::Storage(_))));

        Horizon {
            participants: self.entries.iter().map(participant).collect(),
            periods: (0..HOURS + self.design.looks_ahead(has_storage))
                .map(|hour| self.period(Market::DayAhead, hour))
                .collect(),
            binding: HOURS,
            limits: Some(self.limits),

            least_link_flows: true,
        }
    }
}

/// The market that clears next, given what there is of the day-ahead one.
fn market_after<T>(day_ahead: Option<T>) -> Market {
    if day_ahead.is_some() { Market::RealTime } else { Market::DayAhead }
}
