//! What the energy markets share: the order book, its clearing, and its settlement.

mod blocks;
mod book;
mod interval_bids;
mod make_whole;
mod record;
mod settlement;

use bevy_ecs::prelude::*;

use crate::error::{Error, Result};
use crate::market::design::{Cleared, Session};
use crate::sim::core::{Actor, Operated, Operator, Orders, Outcome, SelfDispatched, Setup, Step};
use crate::units::Market;
pub(crate) use blocks::DayBlocks;
pub(crate) use book::{Book, Trader, TradingDay};
pub(crate) use make_whole::{MAKE_WHOLE, Trades};
pub(crate) use settlement::PASSED_ON;
use settlement::paid_as_bid;

pub(super) fn add_settlement_and_record(setup: &mut Setup) {
    setup.world.init_resource::<DayBlocks>();
    setup
        .add(Step::SettleEnergy, settlement::settle)
        .add(Step::Record, (record::clearings, record::searches, record::plants, blocks::record).chain());
    if setup.scenario.design.commits {
        setup.add(Step::SettleMakeWhole, make_whole::settle);
    }
}

pub(super) type Bidders<'w, 's> = Query<
    'w,
    's,
    (&'static Actor, &'static mut Orders, Option<&'static Operated>, Option<&'static mut SelfDispatched>),
>;

type Bidder<'a> = (&'a Actor, Mut<'a, Orders>, Option<&'a Operated>, Option<Mut<'a, SelfDispatched>>);

fn session<'a>(operator: &'a Operator, market: Market, bidders: &'a [Bidder], slots: usize) -> Session<'a> {
    let books = bidders.iter().map(|(_, orders, operated, own)| (&**orders, *operated, own.is_some()));
    operator.session(market, book::entries(books, market, slots))
}

/// Takes every actor's orders for a market, clears them, and gives each order its awards. Only the day-ahead market has blocks.
pub(super) fn clear(
    operator: &Operator,
    market: Market,
    day_ahead: Option<&Cleared>,
    mut bidders: Bidders,
) -> Result<(Cleared, DayBlocks)> {
    let (mut slots, mut active) = (day_ahead.map_or(0, Cleared::slots), Vec::new());
    for mut bidder in &mut bidders {
        if bidder.1.all().is_empty() {
            bidder.1.close(market, &mut slots);
        } else {
            active.push(bidder);
        }
    }
    active.sort_by_key(|bidder| bidder.0);
    for (actor, orders, ..) in &mut active {
        orders.of_mut(market).try_for_each(|order| order.admit(&operator.setting)).map_err(|fault| {
            Error::input(format_args!("the {} order of {} {fault}", market.name(), actor.name))
        })?;
        orders.close(market, &mut slots);
    }
    if let Some(day_ahead) = day_ahead {
        interval_bids::collect(operator, day_ahead, &mut active, slots)?;
    }
    let mut blocks = if day_ahead.is_none() { DayBlocks::collect(&active)? } else { DayBlocks::default() };
    let cleared = if blocks.book.blocks.is_empty() {
        session(operator, market, &active, slots).clear(day_ahead)?
    } else {
        let (cleared, selected) =
            session(operator, market, &active, slots).clear_with_blocks(&blocks.book)?;
        blocks.award(selected, &mut active);
        cleared
    };
    let count = operator.setting.intervals(market).count();
    for order in active.iter_mut().flat_map(|(_, orders, ..)| orders.of_mut(market)) {
        let outcome = Outcome::of(cleared.physical(), order.slot());
        order.awards = (0..count).map(|interval| outcome.award(interval)).collect();
    }
    Ok((cleared, blocks))
}
