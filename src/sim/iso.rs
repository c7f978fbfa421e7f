//! The system operator: it gathers every actor's orders, clears them and publishes the prices.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Order, Orders};
use super::checkpoint::Lasting;
use super::clock::Given;
use super::operation::{Operated, Requirement};
use super::portfolio::Trader;
use super::weather::Grid;
use crate::error::{Error, Result};
use crate::market::commitment::Schedule;
use crate::market::commitment::plant::Duty;
use crate::market::design::{Cleared, Entry, Session};
use crate::market::energy::{Award, Clearing, PriceLimits};
use crate::scenario::ISO;
use crate::time::Intervals;
use crate::units::{BusId, HOURS, Hourly, Market, Mw, Price, hourly};

#[derive(Component)]
pub(super) struct Iso;

/// The latest published prices: yesterday's, until today's market has cleared.
#[derive(Resource, Default)]
pub struct Prices {
    day_ahead: Cleared,
    real_time: Cleared,
}

/// What a schedule has in it for one order.
#[derive(Default)]
pub(super) struct Outcome {
    pub awards: Hourly<Award>,
    pub duties: Hourly<Duty>,
}

fn awards(schedule: &Schedule, slot: Option<usize>) -> Hourly<Award> {
    slot.map_or_else(Default::default, |slot| hourly(|hour| schedule.clearings[hour].awards[slot]))
}

impl Outcome {
    pub(super) fn of(schedule: &Schedule, slot: Option<usize>) -> Self {
        let duties = |slot: usize| hourly(|hour| schedule.duties[hour][slot]);
        Self {
            awards: awards(schedule, slot),
            duties: slot.filter(|_| !schedule.duties.is_empty()).map_or([Duty::default(); HOURS], duties),
        }
    }

    /// What the actor itself makes or takes, with whatever of it is spilled.
    pub(super) fn output(&self, hour: usize) -> Mw {
        self.awards[hour].scheduled + self.awards[hour].shed
    }
}

impl Prices {
    /// The locational marginal prices at a bus, or `None` if that market has not cleared yet.
    pub fn lmp(&self, market: Market, bus: BusId) -> Option<Hourly<Price>> {
        self.hours(market).first()?.lmp.get(bus.0).map(|_| self.at(market, bus))
    }

    /// For a market that has cleared.
    pub(super) fn at(&self, market: Market, bus: BusId) -> Hourly<Price> {
        let hours = self.hours(market);
        hourly(|hour| hours[hour].lmp[bus.0])
    }

    /// What these injections would have been awarded in a market that has cleared without them.
    pub(super) fn ration(&self, market: Market, bus: BusId, mw: &Hourly<f64>) -> Hourly<Award> {
        hourly(|hour| self.hours(market)[hour].ration(bus, Mw(mw[hour])))
    }

    pub(super) fn cleared(&self, market: Market) -> &Cleared {
        if market == Market::DayAhead { &self.day_ahead } else { &self.real_time }
    }

    pub(super) fn hours(&self, market: Market) -> &[Clearing] {
        self.cleared(market).hours()
    }

    /// What an order is to do on the network.
    pub(super) fn outcome(&self, order: &Order) -> Outcome {
        Outcome::of(self.cleared(order.market).physical(), order.slot)
    }

    /// The MW that it has bought or sold.
    pub(super) fn traded_mw(&self, order: &Order) -> Hourly<Mw> {
        awards(&self.cleared(order.market).traded, order.slot).map(Award::net)
    }

    /// What it has bought or sold, which is the same but for redispatch.
    pub(super) fn traded(&self, order: &Order) -> Outcome {
        Outcome::of(&self.cleared(order.market).traded, order.slot)
    }
}

pub(super) fn spawn(world: &mut World) {
    world.spawn((Actor::new(ISO, "iso"), Iso));
    world.init_resource::<Prices>();
    world.init_resource::<Requirement>();
}

/// What the ISO clears by, beside the orders.
pub(super) type Setting<'a> = (Res<'a, Given>, Res<'a, Grid>, Res<'a, Requirement>);

pub(super) fn session<'a>(
    (given, grid, requirement): &'a Setting,
    market: Market,
    entries: Vec<Entry<'a>>,
) -> Session<'a> {
    let hours = if market == Market::DayAhead { 0 } else { HOURS };
    Session {
        design: &given.design,
        limits: given.rules.limits,
        day_ahead_intervals: Intervals::HOURLY,
        real_time_intervals: Intervals::HOURLY,
        entries,
        expected: grid.topology(Market::DayAhead, 0),
        real: (0..hours).map(|hour| grid.topology(market, hour)).collect(),
        reserve_mw: &requirement.0,
    }
}

/// An actor's orders, any plant behind them, and whether it is a portfolio.
pub(super) type Book<'a> = (&'a Orders, Option<&'a Operated>, bool);

/// The orders up to a market's, each in the slot that it was given.
pub(super) fn entries<'a>(
    books: impl Iterator<Item = Book<'a>>,
    market: Market,
    slots: usize,
) -> Vec<Entry<'a>> {
    let mut entries = vec![Entry::empty(BusId(0)); slots];
    for (orders, operated, is_self_dispatched) in books {
        for (order, slot) in orders
            .0
            .iter()
            .filter(|order| order.market <= market)
            .filter_map(|order| Some((order, order.slot?)))
        {
            let entry = &mut entries[slot];
            *entry = Entry { bus: order.bus, is_self_dispatched, ..*entry };
            if let Some(operated) = operated {
                (entry.plant, entry.state) = (operated.plant.as_ref(), operated.state);
            }
            match order.market {
                Market::DayAhead => {
                    (entry.day_ahead, entry.tomorrow) =
                        (&order.bids, order.tomorrow.as_deref().unwrap_or(&order.bids))
                }
                Market::RealTime => entry.real_time = &order.bids,
            }
        }
    }
    entries
}

type Participant<'a> = (&'a Actor, &'a mut Orders, Option<&'a Operated>, Has<Trader>);

fn clear(setting: &Setting, day_ahead: Option<&Cleared>, mut actors: Query<Participant>) -> Result<Cleared> {
    let market = if day_ahead.is_some() { Market::RealTime } else { Market::DayAhead };
    let mut actors: Vec<_> = actors.iter_mut().sort::<&Actor>().collect();
    if let Some(pair) = actors.windows(2).find(|pair| pair[0].0.name == pair[1].0.name) {
        return Err(Error::input(format_args!(
            "two actors are called \"{}\"; every actor needs its own name",
            pair[0].0.name
        )));
    }
    let mut slots = day_ahead.map_or(0, Cleared::slots);
    for (actor, orders, ..) in &mut actors {
        let earlier: Vec<(BusId, usize)> =
            orders.0.iter().filter_map(|order| Some((order.bus, order.slot?))).collect();
        for order in orders.0.iter_mut().filter(|order| order.market == market) {
            check(order, &setting.0).map_err(|fault| {
                Error::input(format_args!("the {} order of {} {fault}", market.name(), actor.name))
            })?;
            let slot = earlier.iter().find(|&&(bus, _)| bus == order.bus).map_or(slots, |&(_, slot)| slot);
            (order.slot, slots) = (Some(slot), slots.max(slot + 1));
        }
    }
    let books =
        actors.iter().map(|(_, orders, operated, is_portfolio)| (&**orders, *operated, *is_portfolio));
    let cleared = session(setting, market, entries(books, market, slots)).clear(day_ahead)?;
    for order in actors
        .iter_mut()
        .flat_map(|(_, orders, ..)| orders.0.iter_mut().filter(|order| order.market == market))
    {
        order.awards = awards(cleared.physical(), order.slot);
    }
    Ok(cleared)
}

/// Orders may come from systems outside the crate.
pub(super) fn check(order: &Order, given: &Given) -> Result<(), String> {
    if order.bus.0 >= given.network.buses.len() {
        return Err("is for a bus of another network".to_owned());
    }
    if order.bids.iter().any(|bid| !bid.fixed.0.is_finite()) {
        return Err("holds a figure that is not finite".to_owned());
    }
    let PriceLimits { floor, cap } = given.rules.limits;
    order.bids.iter().find_map(|bid| bid.curve.fault(floor, cap)).map_or(Ok(()), Err)
}

pub(super) fn clear_day_ahead(
    setting: Setting,
    mut prices: ResMut<Prices>,
    actors: Query<Participant>,
) -> Result<()> {
    prices.day_ahead = clear(&setting, None, actors)?;
    Ok(())
}

pub(super) fn clear_real_time(
    setting: Setting,
    mut prices: ResMut<Prices>,
    actors: Query<Participant>,
) -> Result<()> {
    if setting.0.rules.real_time {
        prices.real_time = clear(&setting, Some(&prices.day_ahead), actors)?;
    }
    Ok(())
}

impl Lasting for Prices {
    /// The day-ahead prices, by hour and bus.
    type Saved = Vec<Vec<f64>>;

    fn saved(&self) -> Self::Saved {
        self.day_ahead.hours().iter().map(|hour| hour.lmp.iter().map(|price| price.0).collect()).collect()
    }

    fn restore(&mut self, saved: Self::Saved) {
        self.day_ahead.traded = Schedule::of(
            Intervals::HOURLY,
            saved.into_iter().map(|lmp| Clearing::of_prices(lmp.into_iter().map(Price).collect())).collect(),
        );
    }
}
