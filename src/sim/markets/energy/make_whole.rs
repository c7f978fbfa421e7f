//! Make-whole payments: the losses of committed units that follow the ISO's schedule.

use bevy_ecs::prelude::*;

use super::{Book, Trader, TradingDay, paid_as_bid};
use crate::market::commitment::plant::WITHIN;
use crate::sim::core::{Accounts, Order, Outcome, Prices, Setting};
use crate::time::Intervals;
use crate::units::{Market, Money, Mw, Price};

/// The ledger's item, both for what units are paid and for what loads are charged.
pub(crate) const MAKE_WHOLE: &str = "make_whole";

/// A seller's day-ahead trade, and its last one, which with real time off is the same.
/// Its methods go by the intervals of the last one.
pub(crate) struct Trades<'a> {
    day: TradingDay<'a>,
    orders: [&'a Order; 2],
    outcomes: [Outcome<'a>; 2],
    pub intervals: Intervals,
}

impl<'a> Trades<'a> {
    pub(crate) fn of(day: TradingDay<'a>, trader: &Trader<'a>) -> Option<Self> {
        let last = day.setting.rules().last_market();
        let order =
            |market: Market| trader.orders.cleared(market).find(|order| trader.supply_of(order).is_some());
        let orders = [order(Market::DayAhead)?, order(last)?];
        let outcomes = orders.map(|order| day.prices.traded(order));
        Some(Self { day, orders, outcomes, intervals: day.setting.intervals(last) })
    }

    /// The day-ahead interval that holds an interval.
    fn planned(&self, interval: usize) -> usize {
        self.intervals.containing(interval, self.day.setting.intervals(Market::DayAhead))
    }

    fn lmp(&self, market: Market, interval: usize) -> Price {
        self.day.prices.clearings(market)[interval].lmp[self.orders[0].bus.0]
    }

    /// A day-ahead quantity at its price, and the change at the real-time price.
    fn twice_settled(
        &self,
        interval: usize,
        mw: impl Fn(Outcome, usize) -> Mw,
        price: impl Fn(Market, usize) -> Price,
    ) -> Money {
        let (planned, length) = (self.planned(interval), self.intervals.length());
        let (first, last) = (mw(self.outcomes[0], planned), mw(self.outcomes[1], interval));
        first * length * price(Market::DayAhead, planned)
            + (last - first) * length * price(self.orders[1].market, interval)
    }

    pub(crate) fn for_reserve(&self, interval: usize) -> Money {
        let price = |market: Market, interval: usize| {
            self.day
                .prices
                .cleared(market)
                .traded
                .reserves
                .get(interval)
                .map_or(Price(0.0), |reserve| reserve.price)
        };
        self.twice_settled(interval, |outcome, interval| Mw(outcome.duty(interval).reserve_mw), price)
    }

    fn for_energy(&self, interval: usize) -> Money {
        let planned = self.planned(interval);
        let sold = self.outcomes[0].award(planned).net();
        let as_bid = paid_as_bid(self.day.setting, self.day.bid(self.orders[0], planned), sold)
            .map_or(Money(0.0), |asked| asked - sold * self.lmp(Market::DayAhead, planned));
        let net = |outcome: Outcome, interval: usize| outcome.award(interval).net();
        self.twice_settled(interval, net, |market, interval| self.lmp(market, interval))
            + as_bid * self.intervals.length().0
    }

    /// Whether an outage, or the minimum down time or the ramp after one, kept it from its day-ahead
    /// schedule, given whether that was so in the interval before.
    fn has_failed(&self, interval: usize, had_failed: bool) -> bool {
        let ([plan, real], order, planned) = (self.outcomes, self.orders[1], self.planned(interval));
        let bid = self.day.bid(order, interval);
        let wanted = || bid.at(self.lmp(order.market, interval)).min(plan.output(planned));
        bid.curve.mw().0 < plan.output(planned).0 - WITHIN
            || (plan.duty(planned).state.on && !real.duty(interval).state.on)
            || (had_failed && real.output(interval).0 < wanted().0 - WITHIN)
    }
}

pub(super) fn settle(setting: Res<Setting>, book: Book, prices: Res<Prices>, mut accounts: ResMut<Accounts>) {
    TradingDay::of_run(&setting, &book, &prices, |day| day.make_whole(&mut accounts));
}

impl TradingDay<'_> {
    /// Pays what a day's energy and reserve leave uncovered of a unit's offered cost, with its fixed
    /// costs. What it loses in an interval in which it has failed is its own to bear.
    pub(crate) fn make_whole(&self, accounts: &mut Accounts) {
        for trader in self.traders {
            let committed = trader.supply.filter(|supply| supply.commits());
            let Some((supply, trades)) = committed.zip(Trades::of(*self, trader)) else { continue };
            let (order, outcome, mut has_failed) = (trades.orders[1], trades.outcomes[1], false);
            let loss = |interval: usize| {
                let asked = self.bid(order, interval).asked(outcome.output(interval))
                    * trades.intervals.length().0
                    + supply.fixed_cost(order.market, interval, &outcome.duty(interval));
                let loss = asked - trades.for_energy(interval) - trades.for_reserve(interval);
                has_failed = trades.has_failed(interval, has_failed);
                if has_failed { loss.min(Money(0.0)) } else { loss }
            };
            let loss: Money = (0..trades.intervals.count()).map(loss).sum();
            accounts.pay_from_loads(trader.actor, MAKE_WHOLE, loss.max(Money(0.0)));
        }
    }
}
