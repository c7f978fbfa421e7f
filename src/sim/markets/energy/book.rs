//! The order book of the energy markets, and a day of it as it has cleared.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::market::design::Entry;
use crate::market::energy::Bid;
use crate::sim::core::{
    Actor, BookTrader, Demand, Operated, Order, Orders, Prices, SelfDispatched, Setting, Supply,
};
use crate::units::{BusId, Market, Money, Mw};

/// An actor that has orders today, with what it can do.
#[derive(Clone, Copy)]
pub(crate) struct Trader<'a> {
    pub entity: Entity,
    pub actor: &'a Actor,
    pub orders: &'a Orders,
    pub operated: Option<&'a Operated>,
    pub supply: Option<&'a Supply>,
    pub demand: Option<&'a Demand>,
    pub self_dispatched: Option<&'a SelfDispatched>,
    pub of_book: Option<&'a BookTrader>,
}

impl<'a> Trader<'a> {
    /// Whether it is a load, or an actor of the order book that only buys.
    pub(crate) fn is_load(&self) -> bool {
        self.demand.is_some() || self.of_book.is_some_and(|own| !own.sells)
    }

    /// Where it has orders, in order.
    pub(crate) fn buses(&self) -> Vec<BusId> {
        let mut buses: Vec<BusId> = self.orders.all().iter().map(|order| order.bus).collect();
        buses.sort();
        buses.dedup();
        buses
    }

    /// For a price maker, the slot of each of its orders with the bids that it would have made in each
    /// market as a price taker. Its deviations in real time stay as they were.
    pub(crate) fn competitive_orders(&self, setting: &Setting) -> Vec<(usize, Vec<Vec<Bid>>)> {
        let Some(plan) = self.self_dispatched.and_then(|own| own.competitive.as_ref()) else {
            return Vec::new();
        };
        let at_bus = |planned: &Order| {
            let in_market = |order: &Order| {
                let bid = |(interval, bid): (usize, &Bid)| {
                    let earlier = setting
                        .intervals(order.market)
                        .containing(interval, setting.intervals(Market::DayAhead));
                    let withheld = Mw(plan.positions[&order.bus][earlier]) - planned.bids[earlier].fixed;
                    Bid { fixed: bid.fixed + withheld, curve: bid.curve.clone() }
                };
                order.bids.iter().enumerate().map(bid).collect()
            };
            let orders = setting.rules().markets().iter().flat_map(|&market| self.orders.cleared(market));
            (planned.slot(), orders.filter(|order| order.bus == planned.bus).map(in_market).collect())
        };
        self.orders.cleared(Market::DayAhead).map(at_bus).collect()
    }

    /// What those bids would have added to its true cost.
    pub(crate) fn competitive_extra_cost(&self) -> Money {
        self.self_dispatched
            .and_then(|own| own.competitive.as_ref())
            .map_or(Money(0.0), |plan| plan.extra_cost)
    }

    /// Its true cost and capacity, if this order is the one that offers them.
    pub(crate) fn supply_of(&self, order: &Order) -> Option<&'a Supply> {
        self.supply.filter(|supply| supply.bus == order.bus)
    }
}

type Capabilities = (
    Entity,
    &'static Actor,
    &'static Orders,
    Option<&'static Operated>,
    Option<&'static Supply>,
    Option<&'static Demand>,
    Option<&'static SelfDispatched>,
    Option<&'static BookTrader>,
);

#[derive(SystemParam)]
pub(crate) struct Book<'w, 's>(Query<'w, 's, Capabilities>);

impl Book<'_, '_> {
    /// By name.
    pub(crate) fn traders(&self) -> Vec<Trader<'_>> {
        let trader = |(entity, actor, orders, operated, supply, demand, self_dispatched, of_book)| Trader {
            entity,
            actor,
            orders,
            operated,
            supply,
            demand,
            self_dispatched,
            of_book,
        };
        let mut traders: Vec<Trader> =
            self.0.iter().map(trader).filter(|trader| !trader.orders.all().is_empty()).collect();
        traders.sort_by_key(|trader| trader.actor);
        traders
    }
}

/// The orders of a market and of any before it, each in its slot. A book is an actor's orders, any
/// plant behind them, and whether it dispatches itself.
pub(super) fn entries<'a>(
    books: impl Iterator<Item = (&'a Orders, Option<&'a Operated>, bool)>,
    last: Market,
    slots: usize,
) -> Vec<Entry<'a>> {
    let mut entries = vec![Entry::empty(BusId(0)); slots];
    for (orders, operated, is_self_dispatched) in books {
        let markets = [Market::DayAhead, Market::RealTime].into_iter().filter(|&market| market <= last);
        for order in markets.flat_map(|market| orders.cleared(market)) {
            let entry = &mut entries[order.slot()];
            *entry = Entry { bus: order.bus, is_self_dispatched, ..*entry };
            if let Some(operated) = operated {
                (entry.plant, entry.state) = (operated.plant.as_ref(), operated.state);
            }
            entry.redispatch[order.market as usize] = orders.redispatch_of(order);
            let bids = &order.bids[..];
            match order.market {
                Market::DayAhead => {
                    (entry.day_ahead, entry.tomorrow) = (bids, order.tomorrow.as_deref().unwrap_or(bids))
                }
                Market::RealTime => entry.real_time = bids,
            }
        }
    }
    entries
}

/// The energy markets of a day that has cleared: the run's own, or a fork of it with other offers.
/// Bids and awards come from here and not from the actors' orders, so that both settle by the same code.
#[derive(Clone, Copy)]
pub(crate) struct TradingDay<'a> {
    pub setting: &'a Setting,
    pub traders: &'a [Trader<'a>],
    pub entries: &'a [Entry<'a>],
    pub prices: &'a Prices,
}

impl<'a> TradingDay<'a> {
    /// The entries that the run has cleared, up to a market.
    pub(crate) fn entries_of(traders: &[Trader<'a>], prices: &Prices, last: Market) -> Vec<Entry<'a>> {
        let books =
            traders.iter().map(|trader| (trader.orders, trader.operated, trader.self_dispatched.is_some()));
        entries(books, last, prices.cleared(last).slots())
    }

    /// Does some work on the run's own day.
    pub(crate) fn of_run<T>(
        setting: &Setting,
        book: &Book,
        prices: &Prices,
        work: impl FnOnce(TradingDay) -> T,
    ) -> T {
        let traders = book.traders();
        let entries = TradingDay::entries_of(&traders, prices, setting.rules().last_market());
        work(TradingDay { setting, traders: &traders, entries: &entries, prices })
    }

    pub(crate) fn bid(&self, order: &Order, interval: usize) -> &'a Bid {
        &self.entries[order.slot()].bids(order.market)[interval]
    }
}
