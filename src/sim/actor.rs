//! What every actor has: an account, an order book and a true cost.

use std::cmp::Ordering;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use crate::market::energy::{Award, Bid};
use crate::units::{BusId, HOURS, Hourly, Market, Money, Mw, hourly};

/// Makes an entity an actor: it has an account, and the ISO clears and settles its [`Orders`].
#[derive(Component, Clone, Debug, PartialEq, Eq)]
#[require(Orders, TrueCost)]
pub struct Actor {
    pub(super) name: Arc<str>,
    pub(super) kind: &'static str,
    /// The firm that it counts toward.
    pub(super) owner: Arc<str>,
    /// The length of its name without the digits at the end.
    stem: usize,
}

impl Actor {
    /// An actor that is its own firm. No other may have its name. `kind` is for the tables.
    pub fn new(name: &str, kind: &'static str) -> Self {
        Self::owned(name, kind, name)
    }

    /// Its name in the tables.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn owned(name: &str, kind: &'static str, owner: &str) -> Self {
        let stem = name.trim_end_matches(|last: char| last.is_ascii_digit()).len();
        Self { name: name.into(), kind, owner: owner.into(), stem }
    }

    /// By name, with `gen2` before `gen10`.
    fn order(&self) -> (&str, usize, &str, &str, &str) {
        (&self.name[..self.stem], self.name.len(), &self.name, self.kind, &self.owner)
    }
}

/// Queries have no stable order, so whatever is summed or listed is sorted by this one.
impl Ord for Actor {
    fn cmp(&self, other: &Self) -> Ordering {
        self.order().cmp(&other.order())
    }
}

impl PartialOrd for Actor {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

pub(super) struct Order {
    pub market: Market,
    pub bus: BusId,
    pub bids: Hourly<Bid>,
    /// What the look-ahead takes it to bid, if not the same again.
    pub tomorrow: Option<Box<Hourly<Bid>>>,
    /// Its place among the market's entries, once that has cleared.
    pub slot: Option<usize>,
    /// What is to happen on the network. After redispatch it is not what was traded.
    pub awards: Hourly<Award>,
}

/// An actor's orders for the day, and what the ISO has made of them. Emptied each morning.
#[derive(Component, Default)]
pub struct Orders(pub(super) Vec<Order>);

impl Orders {
    /// Submits a bid for each hour, in place of any other for that market and bus.
    ///
    /// A real-time bid is for the whole injection, not the change. With none, the actor injects
    /// nothing and buys its day-ahead sale back.
    pub fn submit(&mut self, market: Market, bus: BusId, bids: Hourly<Bid>) {
        self.0.retain(|order| (order.market, order.bus) != (market, bus));
        self.0.reserve_exact(1);
        self.0.push(Order {
            market,
            bus,
            bids,
            tomorrow: None,
            slot: None,
            awards: [Award::default(); HOURS],
        });
    }

    /// What the actor injects in each hour, over all buses, once that market has cleared.
    pub fn awarded(&self, market: Market) -> Hourly<Mw> {
        self.of(market)
            .fold([Mw(0.0); HOURS], |sum, order| hourly(|hour| sum[hour] + order.awards[hour].net()))
    }

    /// Submits an order, with what it expects to bid tomorrow.
    pub(super) fn submit_ahead(
        &mut self,
        market: Market,
        bus: BusId,
        bids: Hourly<Bid>,
        tomorrow: Option<Hourly<Bid>>,
    ) {
        self.submit(market, bus, bids);
        self.0
            .last_mut()
            .into_iter()
            .zip(tomorrow)
            .for_each(|(order, bids)| order.tomorrow = Some(Box::new(bids)));
    }

    pub(super) fn of(&self, market: Market) -> impl Iterator<Item = &Order> {
        self.0.iter().filter(move |order| order.market == market)
    }
}

/// What the day costs an actor outside the ledger, such as its fuel. Zero each morning.
#[derive(Component, Clone, Copy, Debug, Default)]
pub struct TrueCost(pub Money);

/// A unit's firm, or an asset's VPP or aggregator.
#[derive(Component)]
#[relationship(relationship_target = Owns)]
pub(super) struct OwnedBy(pub Entity);

/// In the order in which they were spawned.
#[derive(Component)]
#[relationship_target(relationship = OwnedBy)]
pub(super) struct Owns(Vec<Entity>);
