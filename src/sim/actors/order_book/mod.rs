//! The actors of `[order_book]`, which submit the file's orders.
//!
//! Their simple orders stand in real time too, as a generator's offer does, and their accepted blocks are fixed there.

mod across_midnight;
mod day;

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::market::design::add_fixed;
use crate::scenario::order_book::OrderBook;
use crate::sim::core::{Actor, BookTrader, Orders, Setting, Setup, Step, Today, TrueCost, halt};
use crate::units::{Market, Money};
use day::DayOrders;

#[derive(Resource)]
struct Source(Arc<OrderBook>);

/// A trader's position in the book, and its orders of today.
#[derive(Component, Default)]
struct FileOrders {
    trader: usize,
    today: DayOrders,
}

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let scenario = setup.scenario;
    let Some(book) = &scenario.order_book else { return Ok(()) };
    for (trader, own) in book.traders.iter().enumerate() {
        let actor = Actor::new(&own.name, if own.sells { "order_book" } else { "load" });
        let role = BookTrader { sells: own.sells, ..BookTrader::default() };
        setup.spawn(actor, (role, FileOrders { trader, ..FileOrders::default() }))?;
    }
    setup.world.insert_resource(Source(book.clone()));
    setup.add(Step::ForecastActors, read_day);
    if book.crosses_midnight {
        setup.world.init_resource::<across_midnight::Selections>();
        setup.add(Step::ForecastActors, across_midnight::select.pipe(halt));
        setup.add(Step::CloseDayAheadGate, across_midnight::refuse_other_orders.pipe(halt));
    }
    setup.add(Step::MakeOffers, submit(Market::DayAhead)).add(Step::CountCosts, count_as_bid);
    if scenario.rules.real_time {
        setup.add(Step::Operate, submit(Market::RealTime));
    }
    Ok(())
}

/// A day's intervals, as the book counts them.
fn intervals_of(day: u32, setting: &Setting) -> Range<usize> {
    let count = setting.intervals(Market::DayAhead).count();
    day as usize * count..(day as usize + 1) * count
}

fn read_day(
    (setting, today, source): (Res<Setting>, Res<Today>, Res<Source>),
    traders: Query<(&mut FileOrders, &mut BookTrader)>,
) {
    let [mut yesterday, mut own] = [(today.day() - 1).max(1), today.day()]
        .map(|day| DayOrders::of_all(&source.0, intervals_of(day, &setting)));
    for (mut position, mut role) in traders {
        position.today = std::mem::take(&mut own[position.trader]);
        role.offered = position.today.offered.clone();
        role.expected = std::mem::take(&mut yesterday[position.trader]).with_blocks_as_simple_orders();
    }
}

fn submit(market: Market) -> impl Fn(Query<(&FileOrders, &mut Orders)>) {
    move |traders| {
        for (FileOrders { today, .. }, mut orders) in traders {
            for (&bus, bids) in &today.bids {
                let mut bids = bids.clone();
                today.selected.get(&bus).into_iter().for_each(|accepted| add_fixed(&mut bids, accepted));
                orders.submit_intervals(market, bus, bids);
            }
            if market == Market::DayAhead {
                orders.blocks.clone_from(&today.blocks);
            }
        }
    }
}

/// What a trader sells counts at the price that it asked, and what it buys at the price that it bid.
/// So its profit is its surplus over its own orders.
fn count_as_bid(setting: Res<Setting>, traders: Query<(&FileOrders, &Orders, &mut TrueCost)>) {
    let market = setting.rules().last_market();
    for (FileOrders { today, .. }, orders, mut cost) in traders {
        let intervals = orders.cleared(market).flat_map(|order| order.bids.iter().zip(&order.awards));
        let along_curves: Money = intervals.map(|(bid, award)| bid.asked(award.scheduled)).sum();
        let blocks = orders.blocks.iter().zip(&orders.block_ratios);
        let of_blocks: f64 = blocks
            .flat_map(|(block, ratio)| block.legs.iter().map(move |leg| ratio * leg.mw * leg.price))
            .sum();
        cost.0 = along_curves * setting.intervals(market).length().0
            + Money(today.fixed_cost + of_blocks) * setting.intervals(Market::DayAhead).length().0;
    }
}
