//! Blocks that cross the run's midnight, as where the exchange's days are in summer time and the run's are not.
//!
//! Each auction of blocks is then cleared whole, from the book and the link limits alone, and each day of
//! the run takes its part of the result. That needs no saved state: a resumed run clears the auction again.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::day::DayOrders;
use super::{FileOrders, Source, intervals_of};
use crate::error::{Error, Result};
use crate::grid::Topology;
use crate::market::blocks::{Block, Leg, link};
use crate::market::commitment::blocks::BlockClearing;
use crate::market::commitment::plant::State;
use crate::market::commitment::{Horizon, Participant, Period};
use crate::market::energy::Bid;
use crate::results::{BlockRow, GapRow};
use crate::scenario::order_book::{BlockAuction, OrderBook};
use crate::sim::core::{Actor, BookTrader, Operator, Orders, PricesSetByBlocks, Rows, Today};
use crate::units::{BusId, Market, Mw};

/// The auctions that reach into today, by their position in the book.
#[derive(Resource, Default)]
pub(super) struct Selections(BTreeMap<usize, (Vec<Block>, BlockClearing)>);

pub(super) fn select(
    (operator, today, source): (Operator, Res<Today>, Res<Source>),
    (mut selections, mut prices, mut rows): (ResMut<Selections>, ResMut<PricesSetByBlocks>, ResMut<Rows>),
    traders: Query<&mut FileOrders>,
) -> Result<()> {
    let (book, setting, day) = (&*source.0, &*operator.setting, today.day());
    let (of_day, length) = (intervals_of(day, setting), setting.intervals(Market::DayAhead).length());
    let mut traders: Vec<Mut<FileOrders>> = traders.into_iter().collect();
    traders.sort_by_key(|position| position.trader);
    traders.iter_mut().for_each(|position| position.today.blocks.clear());
    selections.0.retain(|position, _| book.auctions_in(&of_day).contains(position));
    prices.0.clear();
    for position in book.auctions_in(&of_day) {
        let auction = &book.auctions[position];
        if let Entry::Vacant(place) = selections.0.entry(position) {
            place.insert(clear(&operator, book, auction)?);
        }
        let (blocks, BlockClearing { ratios, schedule }) = &selections.0[&position];
        let of_today = |interval: usize| {
            let in_book = auction.intervals.start + interval;
            of_day.contains(&in_book).then(|| in_book - of_day.start)
        };
        let set_by_blocks = schedule.set_by_blocks.iter();
        prices
            .0
            .extend(set_by_blocks.filter_map(|&own| Some((of_today(own)?, schedule.clearings[own].clone()))));
        // An auction is reported on the day of the run that holds its middle.
        let middle = (auction.intervals.start + auction.intervals.len() / 2) / of_day.len();
        let is_reported = (middle as u32).clamp(1, setting.calendar().days) == day;
        for (((trader, named), block), &ratio) in auction.blocks.iter().zip(blocks).zip(ratios) {
            let own = &mut traders[*trader].today;
            for (leg, interval) in block.legs.iter().filter_map(|leg| Some((leg, of_today(leg.interval)?))) {
                own.selected.entry(leg.bus).or_insert_with(|| vec![Mw(0.0); of_day.len()])[interval] +=
                    Mw(ratio * leg.mw);
                own.fixed_cost += ratio * leg.mw * leg.price;
            }
            let gain = block.gain(|leg| schedule.clearings[leg.interval].lmp[leg.bus.0].0) * length.0;
            rows.0.blocks.extend(is_reported.then(|| BlockRow::new(day, named.name.clone(), ratio, gain)));
        }
        let bounds = schedule.mip_bounds.iter().filter(|_| is_reported);
        rows.0.gaps.extend(bounds.map(|&(_, bound)| GapRow {
            day,
            hour: 1,
            market: Market::DayAhead,
            stage: "market",
            cost: bound.cost,
            lower_bound: bound.lower_bound,
            gap: bound.gap(),
            at_node_limit: bound.falls_short_of(setting.design().search),
        }));
    }
    Ok(())
}

/// An auction's blocks, with intervals counted from its first, and how they clear.
fn clear(
    operator: &Operator,
    book: &OrderBook,
    auction: &BlockAuction,
) -> Result<(Vec<Block>, BlockClearing)> {
    let (setting, first) = (&*operator.setting, auction.intervals.start);
    let intervals = setting.intervals(Market::DayAhead);
    let traders = DayOrders::of_all(book, auction.intervals.clone());
    let entries: BTreeMap<(usize, BusId), &Vec<Bid>> = (traders.iter().enumerate())
        .flat_map(|(trader, own)| own.bids.iter().map(move |(&bus, bids)| ((trader, bus), bids)))
        .collect();
    let keys: Vec<(usize, BusId)> = entries.keys().copied().collect();
    let days = first / intervals.count()..=(auction.intervals.end - 1) / intervals.count();
    let topologies: Vec<Arc<Topology>> =
        days.flat_map(|day| operator.grid.intact_on(setting, day as u32)).collect();
    let period = |interval: usize| Period {
        interval_of_day: interval,
        topology: &topologies[first % intervals.count() + interval],
        bids: entries.values().map(|bids| &bids[interval]).collect(),
        reserve_mw: 0.0,
        shortage_price: None,
    };
    let participant = |&(_, bus): &(usize, BusId)| Participant {
        bus,
        plant: None,
        state: State::default(),
        target_mwh: 0.0,
    };
    let horizon = Horizon {
        intervals,
        participants: keys.iter().map(participant).collect(),
        periods: (0..auction.intervals.len()).map(period).collect(),
        binding: auction.intervals.len(),
        limits: Some(setting.rules().limits),
        least_link_flows: true,
    };
    let mut blocks = link(&auction.blocks.iter().map(|(_, block)| block.clone()).collect::<Vec<_>>());
    blocks.iter_mut().flat_map(|block| &mut block.legs).for_each(|leg: &mut Leg| leg.interval -= first);
    let slot = |block: usize, leg: usize| {
        keys.partition_point(|&key| key < (auction.blocks[block].0, blocks[block].legs[leg].bus))
    };
    let cleared = horizon.clear_with_blocks(&blocks, slot, setting.design().search);
    Ok((blocks, cleared.map_err(|error| error.within(Market::DayAhead.name()))?))
}

/// A plugin's orders would move the prices that the blocks were selected at.
pub(super) fn refuse_other_orders(others: Query<(&Actor, &Orders), Without<BookTrader>>) -> Result<()> {
    let trading = others.iter().filter(|(_, orders)| !orders.all().is_empty()).map(|(actor, _)| actor);
    trading.min().map_or(Ok(()), |actor| {
        Err(Error::input(format_args!(
            "the orders of {} cannot go with an order book whose blocks cross midnight on the run's clock",
            actor.name
        )))
    })
}
