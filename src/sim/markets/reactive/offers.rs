//! Who takes part in the reactive market, and what their firms' strategies offer.

use bevy_ecs::prelude::*;

use super::schedule::{ActiveSchedule, Source};
use super::{ReactiveMarket, Rules};
use crate::bidding::response;
use crate::bidding::strategy::{Arena, ReactiveOffer, ReactiveUnitView, ReactiveView};
use crate::error::{Error, Result};
use crate::sim::core::{
    Actor, Bidding, Firm, Operated, Orders, Ownership, Prices, ReactiveSource, Supply, Today,
};
use crate::units::{HOURS, Market, hourly};

/// A best response is judged on the hours of these ranks by load: the middles of the day's thirds.
const JUDGED_HOURS: [usize; 3] = [4, 12, 20];

type Scheduled<'a> = (&'a mut ReactiveSource, &'a Orders, Option<(&'a Supply, &'a Operated)>);
type Offering<'a> = (&'a Actor, &'a mut ReactiveSource, &'a Orders, Option<&'a Supply>);

/// Those take part that are available at bidding, and under commitment only in the hours in which they are on.
pub(super) fn find_running(today: Res<Today>, prices: Res<Prices>, sources: Query<Scheduled>) {
    for (mut source, orders, plant) in sources {
        source.is_running = [source.is_available; HOURS];
        let is_committed =
            plant.is_some_and(|(supply, operated)| supply.commits() && operated.plant.is_some());
        for outcome in
            orders.cleared(Market::DayAhead).filter(|_| is_committed).map(|order| prices.outcome(order))
        {
            let is_on = |interval: usize| outcome.duty(interval).state.on;
            source.is_running = hourly(|hour| today.intervals(Market::DayAhead).in_hour(hour).any(is_on));
        }
    }
}

pub(super) fn bid(
    (schedule, ownership): (ActiveSchedule, Ownership),
    (today, rules, market): (Res<Today>, Res<Rules>, Res<ReactiveMarket>),
    mut firms: Query<(Entity, &Firm, &mut Bidding)>,
    mut query: Query<(Entity, Offering)>,
) -> Result<()> {
    let demand_forecast = schedule.weather.hourly_load_forecast();
    let (entities, sources): (Vec<Entity>, Vec<Source>) = query.iter().sort::<&Actor>().unzip();
    let has_responder = firms.iter().any(|(.., bidding)| bidding.bidder.responds_in(Arena::Reactive));
    let copy = has_responder.then(|| {
        let mut by_load: Vec<usize> = (0..HOURS).collect();
        by_load.sort_by(|&a, &b| demand_forecast[a].0.total_cmp(&demand_forecast[b].0));
        response::reactive::Market {
            hours: JUDGED_HOURS.iter().map(|&rank| schedule.moment(&sources, by_load[rank])).collect(),
            objective: rules.0.objective,
        }
    });

    let mut by_bidder = ownership.by_bidder(entities.iter().copied());
    let mut made: Vec<(usize, ReactiveOffer)> = Vec::new();
    for (entity, firm, mut bidding) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let mut own = by_bidder.remove(&entity).unwrap_or_default();
        own.retain(|&index| sources[index].1.is_available);
        let units =
            own.iter().map(|&index| sources[index]).map(|(actor, source, orders, _)| ReactiveUnitView {
                name: actor.name.to_string(),
                bus: schedule.setting.network().number(source.bus),
                min_mvar: source.capability.min,
                max_mvar: source.capability.max,
                cost: source.cost,
                scheduled: orders.awarded(Market::DayAhead),
            });
        let view = ReactiveView {
            day: today.day(),
            units: units.collect(),
            demand_forecast,
            last_prices: market.prices,
            random_seed: today.random("reactive strategy", &firm.name).bits(),
        };
        let offers = bidding.bidder.reactive_offers(&view, copy.as_ref().map(|copy| (copy, &own[..])));
        let offers = offers.and_then(|offers| check_offers(&offers, &view).map(|()| offers));
        made.extend(own.into_iter().zip(offers.map_err(|error| bidding.blame(firm, error))?));
    }
    // What no strategy bids is offered at cost.
    made.extend(
        by_bidder.into_values().flatten().map(|index| (index, ReactiveOffer::new(sources[index].1.cost))),
    );
    for (index, offer) in made {
        query.get_mut(entities[index]).into_iter().for_each(|(_, (_, mut source, ..))| source.offer = offer);
    }
    Ok(())
}

fn check_offers(offers: &[ReactiveOffer], view: &ReactiveView) -> Result<()> {
    if offers.len() != view.units.len() {
        return Err(Error::input(format_args!(
            "it made {} reactive offers; expected one for each of {} units",
            offers.len(),
            view.units.len()
        )));
    }
    let fault = offers.iter().zip(&view.units).find_map(|(offer, unit)| Some((offer.fault()?, &unit.name)));
    fault.map_or(Ok(()), |(fault, unit)| {
        Err(Error::input(format_args!("the reactive offer for {unit} {fault}")))
    })
}
