//! Gate closure: what actors can supply and what they need become orders, and late orders are refused.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::{
    Actor, Demand, Orders, Ownership, ReactiveSource, Rows, Setting, Setup, Stamp, Step, Supply, Today,
    blocks, demand, halt, supply,
};
use crate::error::{Error, Result};
use crate::results::{BidRow, Day, OfferRow};
use crate::units::Market;

pub(super) fn plugin(setup: &mut Setup) {
    setup
        .add(Step::StartDay, (supply::start_day, demand::start_day).chain())
        .add(Step::MakeOffers, demand::bid_day_ahead)
        .add(
            Step::CloseDayAheadGate,
            (
                demand::bid_day_ahead,
                demand::close_day_ahead,
                close_day_ahead.pipe(halt),
                blocks::close_day_ahead.pipe(halt),
            )
                .chain(),
        )
        .add(Step::RefuseLateActions, refuse_late_orders.pipe(halt));
    if setup.scenario.rules.real_time {
        setup.add(
            Step::CloseRealTimeGate,
            (close_real_time.pipe(halt), demand::bid_real_time, blocks::deliver).chain(),
        );
    }
}

/// Submits the offers that no firm has, and records them all.
fn close_day_ahead(
    (today, ownership): (Res<Today>, Ownership),
    mut rows: ResMut<Rows>,
    mut sellers: Query<(Entity, &Actor, &mut Supply, &mut Orders)>,
) -> Result<()> {
    let mut sellers: Vec<_> = sellers.iter_mut().collect();
    sellers.sort_by_cached_key(|&(entity, actor, ..)| (ownership.bidder_name(entity), actor));
    for (entity, actor, supply, orders) in &mut sellers {
        let strategy = supply
            .close_gate(orders)
            .map_err(|fault| Error::input(format_args!("the offer of {} {fault}", actor.name)))?;
        record(&mut rows.0, &today, (actor, ownership.owner(*entity)), supply, strategy);
    }
    Ok(())
}

fn record(
    rows: &mut Day,
    today: &Today,
    (actor, firm): (&Actor, &Arc<str>),
    supply: &Supply,
    strategy: Arc<str>,
) {
    rows.bids.push(BidRow {
        day: today.day(),
        actor: actor.name.clone(),
        firm: firm.clone(),
        strategy,
        markup: supply.markup(),
        withheld_mw: supply.withheld_mw(),
    });
    for (interval, curve) in supply.offers_off_cost() {
        let Stamp { day, hour, time, minutes } = today.stamp(today.intervals(Market::DayAhead), interval);
        rows.offers.push(OfferRow {
            day,
            hour,
            time,
            actor: actor.name.clone(),
            offered_mw: curve.mw().0,
            first_price: curve.segments().first().map(|segment| segment.from.0),
            last_price: curve.last_price().map(|price| price.0),
            minutes,
        });
    }
}

/// Each offer stands for what the seller can really produce, and has not given up for reactive power.
fn close_real_time(
    mut sellers: Query<(&Actor, &mut Supply, Option<&ReactiveSource>, &mut Orders)>,
) -> Result<()> {
    for (actor, mut supply, source, mut orders) in &mut sellers {
        supply
            .offer_real_time(|hour| source.map_or(0.0, |source| source.derate(hour)), &mut orders)
            .map_err(|fault| Error::input(format_args!("the real-time offer of {} {fault}", actor.name)))?;
    }
    Ok(())
}

type Participant<'a> = (&'a Actor, &'a Orders, Option<&'a Supply>, Option<&'a Demand>);

/// An order for a market that is switched off is not late, so that one plugin serves with real time on and off.
pub(super) fn refuse_late_orders(setting: Res<Setting>, actors: Query<Participant>) -> Result<()> {
    let late = actors.iter().filter_map(|(actor, orders, supply, demand)| {
        let missed = [supply.and_then(Supply::missed), demand.and_then(Demand::missed)].into_iter().flatten();
        Some((actor, missed.chain(orders.missed(setting.rules().markets())).next()?))
    });
    let Some((actor, market)) = late.min() else { return Ok(()) };
    let deadline = if market == Market::DayAhead { "Bid" } else { "RealTimeBid" };
    Err(Error::input(format_args!(
        "an order of {} has missed the {} market; submit it from Stage::Forecast to Stage::{deadline} of its day",
        actor.name,
        market.name()
    )))
}
