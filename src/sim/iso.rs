//! The system operator: it gathers every actor's orders, clears them and publishes the prices.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Order, Orders};
use super::clock::Given;
use super::weather::Grid;
use crate::error::{Error, Result};
use crate::market::energy::{self, Award, Bid, Clearing, PriceLimits};
use crate::scenario::ISO;
use crate::units::{BusId, HOURS, Hourly, Market, Mw, Price, hourly};

#[derive(Component)]
pub(super) struct Iso;

/// The latest published prices: yesterday's, until today's market has cleared.
#[derive(Resource, Default)]
pub struct Prices {
    day_ahead: Vec<Clearing>,
    real_time: Vec<Clearing>,
}

impl Prices {
    /// The locational marginal prices at a bus, or `None` if that market has not cleared yet.
    pub fn lmp(&self, market: Market, bus: BusId) -> Option<Hourly<Price>> {
        self.hours(market).first()?.lmp.get(bus.0).map(|_| self.at(market, bus))
    }

    /// For a market that has cleared.
    pub(super) fn at(&self, market: Market, bus: BusId) -> Hourly<Price> {
        hourly(|hour| self.hours(market)[hour].lmp[bus.0])
    }

    /// What these injections would have been awarded in a market that has cleared without them.
    pub(super) fn ration(&self, market: Market, bus: BusId, mw: &Hourly<f64>) -> Hourly<Award> {
        hourly(|hour| self.hours(market)[hour].ration(bus, Mw(mw[hour])))
    }

    pub(super) fn hours(&self, market: Market) -> &[Clearing] {
        match market {
            Market::DayAhead => &self.day_ahead,
            Market::RealTime => &self.real_time,
        }
    }
}

pub(super) fn spawn(world: &mut World) {
    world.spawn((Actor::new(ISO, "iso"), Iso));
    world.init_resource::<Prices>();
}

/// Clears each hour of a day, and publishes nothing.
pub(super) fn clear_day(
    grid: &Grid,
    market: Market,
    orders: &[(BusId, &Hourly<Bid>)],
    limits: PriceLimits,
) -> Result<Vec<Clearing>> {
    (0..HOURS)
        .map(|hour| {
            let bids: Vec<(BusId, &Bid)> = orders.iter().map(|&(bus, bids)| (bus, &bids[hour])).collect();
            energy::clear(grid.topology(market, hour), &bids, Some(limits))
                .and_then(|clearing| clearing.ok_or_else(|| Error::input(energy::NO_DISPATCH)))
                .map_err(|error| error.within(format_args!("{} hour {}", market.name(), hour + 1)))
        })
        .collect()
}

fn clear(
    market: Market,
    given: &Given,
    grid: &Grid,
    mut actors: Query<(&Actor, &mut Orders)>,
) -> Result<Vec<Clearing>> {
    let mut actors: Vec<_> = actors.iter_mut().sort::<&Actor>().collect();
    if let Some(pair) = actors.windows(2).find(|pair| pair[0].0.name == pair[1].0.name) {
        return Err(Error::input(format_args!(
            "two actors are called \"{}\"; every actor needs its own name",
            pair[0].0.name
        )));
    }
    let mut book = Vec::new();
    for (actor, orders) in &actors {
        for order in orders.of(market) {
            check(order, given).map_err(|fault| {
                Error::input(format_args!("the {} order of {} {fault}", market.name(), actor.name))
            })?;
            book.push((order.bus, &order.bids));
        }
    }
    let hours = clear_day(grid, market, &book, given.rules.limits)?;
    let orders =
        actors.iter_mut().flat_map(|(_, orders)| orders.0.iter_mut().filter(|order| order.market == market));
    for (index, order) in orders.enumerate() {
        order.awards = hourly(|hour| hours[hour].awards[index]);
    }
    Ok(hours)
}

/// Orders may come from systems outside the crate.
fn check(order: &Order, given: &Given) -> Result<(), String> {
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
    given: Res<Given>,
    grid: Res<Grid>,
    mut prices: ResMut<Prices>,
    actors: Query<(&Actor, &mut Orders)>,
) -> Result<()> {
    prices.day_ahead = clear(Market::DayAhead, &given, &grid, actors)?;
    Ok(())
}

pub(super) fn clear_real_time(
    given: Res<Given>,
    grid: Res<Grid>,
    mut prices: ResMut<Prices>,
    actors: Query<(&Actor, &mut Orders)>,
) -> Result<()> {
    if given.rules.real_time {
        prices.real_time = clear(Market::RealTime, &given, &grid, actors)?;
    }
    Ok(())
}
