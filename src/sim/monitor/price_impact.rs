//! How far the actors that plan as price takers have moved the day-ahead prices.

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::market::price_impact;
use crate::sim::core::{Operator, Prices, Rows};
use crate::sim::markets::energy::{Book, Trader, TradingDay};
use crate::units::Market;

pub(super) fn measure(
    operator: Operator,
    prices: Res<Prices>,
    book: Book,
    mut rows: ResMut<Rows>,
) -> Result<()> {
    // One with nothing to choose would plan no differently if it knew its effect on prices.
    let planner = |trader: Trader<'_>| {
        trader.self_dispatched.is_some_and(|own| own.has_choice && own.competitive.is_none())
    };
    let mut traders = book.traders();
    traders.iter_mut().filter(|trader| !planner(**trader)).for_each(|trader| trader.self_dispatched = None);
    if traders.iter().all(|trader| trader.self_dispatched.is_none()) {
        return Ok(());
    }
    let session =
        operator.session(Market::DayAhead, TradingDay::entries_of(&traders, &prices, Market::DayAhead));
    let impacts = price_impact::measure(&session, &prices.day_ahead.traded)?;
    for trader in traders.iter().filter(|trader| trader.self_dispatched.is_some()) {
        let own = trader.orders.cleared(Market::DayAhead).map(|order| impacts[order.slot()]);
        rows.0.price_impacts.push((trader.actor.name.clone(), own.sum()));
    }
    Ok(())
}
