//! `[order_book]`: a table of simple and block orders for the day-ahead market.

mod blocks;
mod conflicts;
mod rows;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Context;
use super::timed_table::{self, TimedTable};
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::input::section::Section;
use crate::scenario::input::timeline::repeated::intervals_by_day;
use crate::scenario::order_book::{OrderBook, SimpleOrder, Trader};
use crate::time::Intervals;
use crate::units::Market;
use blocks::Blocks;
use rows::{COLUMNS, REQUIRED_COLUMNS, Reader};

pub(super) fn is_given(root: &Section) -> bool {
    root.key("order_book").is_given()
}

pub(super) fn complete(root: &Section, scenario: &mut Scenario, context: &mut Context) -> Result<()> {
    let field = root.key("order_book");
    if field.is_given() {
        let section = timed_table::section(&field, &[])?;
        let file = TimedTable::open((&field, Some(&section)), (&COLUMNS, REQUIRED_COLUMNS), context)?;
        let book = read(&file, scenario, context)?;
        check_coverage(&file, &book, scenario, context)?;
        scenario.order_book = Some(Arc::new(book));
        // Without a `[network]`, the book may have named the one bus.
        if !context.has_network {
            scenario.network = Arc::new(context.network.clone());
        }
    }
    conflicts::check(root, scenario)
}

fn read(file: &TimedTable, scenario: &Scenario, context: &mut Context) -> Result<OrderBook> {
    let (intervals, table) = (scenario.rules.intervals(Market::DayAhead), &*file.table);
    let lengths = row_lengths(file, intervals)?;
    let near_run = 0..(i64::from(scenario.days()) + 2) * intervals.count() as i64;
    let mut reader = Reader::new(table, scenario.rules.limits, context)?;
    let (mut orders, mut blocks) = (Vec::new(), Blocks::default());
    for (index, (row, &start)) in table.rows().zip(&file.times.starts).enumerate() {
        let (order, first) = (reader.read(row, context)?, file.position(start, intervals));
        let positions = first..first + lengths[&start.local_day];
        if row.text("block").is_some() {
            blocks.add((table, index), &order, positions, start.local_day)?;
        } else if order.mw != 0.0 {
            orders.extend(positions.filter(|position| near_run.contains(position)).map(|position| {
                SimpleOrder {
                    interval: position as u32,
                    trader: order.trader as u32,
                    bus: order.bus,
                    mw: order.mw,
                    price: order.price,
                }
            }));
        }
    }

    let mut traders: Vec<(usize, Trader)> = reader.traders.into_iter().enumerate().collect();
    traders.sort_by(|a, b| a.1.name.cmp(&b.1.name));
    let mut ranks = vec![0; traders.len()];
    traders.iter().enumerate().for_each(|(rank, &(position, _))| ranks[position] = rank);
    orders.iter_mut().for_each(|order| order.trader = ranks[order.trader as usize] as u32);
    orders.sort_by_key(|order| (order.interval, order.trader, order.bus));
    orders.shrink_to_fit();
    let (auctions, crossing) = blocks.into_auctions(table, &ranks, (intervals, near_run))?;
    crossing.map_or(Ok(()), |row| conflicts::check_crossing(table.row(row), scenario))?;
    let traders = traders.into_iter().map(|(_, trader)| trader).collect();
    Ok(OrderBook { traders, orders, auctions, crosses_midnight: crossing.is_some() })
}

/// For each day on the file's clock, how many of the market's intervals a row stands for.
fn row_lengths(file: &TimedTable, market: Intervals) -> Result<BTreeMap<i64, i64>> {
    let (table, starts) = (&file.table, &file.times.starts);
    let by_day = intervals_by_day(starts.iter().copied());
    if let Some(index) =
        starts.iter().position(|start| start.second % (60 * i64::from(market.minutes())) != 0)
    {
        let advice = match by_day[&starts[index].local_day].minutes() {
            minutes @ (15 | 30) => format!("; set market.day_ahead.interval_minutes = {minutes}"),
            _ => String::new(),
        };
        let minutes = market.minutes();
        return Err(table.row(index).refusal(
            "time",
            format_args!("no {minutes}-minute interval of the market begins then{advice}"),
        ));
    }
    if let Some(index) = starts.iter().position(|start| by_day[&start.local_day] != market) {
        let (own, minutes) = (by_day[&starts[index].local_day].minutes(), market.minutes());
        table.warn(&table.row(index).place(), format_args!(
            "this day's orders come every {own} minutes, so each stands in all the {minutes}-minute intervals of that time"
        ));
    }
    Ok(by_day.into_iter().map(|(day, own)| (day, (market.count() / own.count()) as i64)).collect())
}

/// A book that misses the run is a mistake. So is a missing day, if nobody else trades.
fn check_coverage(
    file: &TimedTable,
    book: &OrderBook,
    scenario: &Scenario,
    context: &mut Context,
) -> Result<()> {
    let intervals = scenario.rules.intervals(Market::DayAhead);
    let mut has_orders = vec![false; (scenario.days() as usize + 2) * intervals.count()];
    let legs = book.auctions.iter().flat_map(|auction| &auction.blocks).flat_map(|(_, block)| &block.legs);
    for interval in
        book.orders.iter().map(|order| order.interval as usize).chain(legs.map(|leg| leg.interval))
    {
        has_orders[interval] = true;
    }
    let run = &has_orders[intervals.count()..has_orders.len() - intervals.count()];
    let empty_days: Vec<u32> = (1..)
        .zip(run.chunks(intervals.count()))
        .filter(|(_, day)| !day.contains(&true))
        .map(|(day, _)| day)
        .collect();
    let (place, is_alone) = (file.table.file(), conflicts::other_trader(scenario).is_none());
    if let Some(&day) = empty_days.first() {
        let fault = format!(
            "the orders run {}, and there is none on {}, day {day} of the run",
            file.span_in_words(),
            scenario.calendar().date(day)
        );
        let error = place.error(format_args!(
            "{fault}; set simulation.start and simulation.days to dates that the book has"
        ));
        if empty_days.len() == scenario.days() as usize {
            return Err(error);
        } else if is_alone {
            context.obstacle(error);
        } else {
            context.inputs.warn(place, fault);
        }
    } else if let Some(first) = run.iter().position(|has_orders| !has_orders).filter(|_| is_alone) {
        context.inputs.warn(
            place,
            format_args!(
                "there is no order in {} of the run's intervals, first at {}; their prices mean nothing",
                run.iter().filter(|has_orders| !**has_orders).count(),
                file.label(intervals.count() + first, intervals)
            ),
        );
    }
    Ok(())
}
