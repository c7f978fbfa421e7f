//! Redispatch after a zonal market: what the ISO pays for moving actors from what they have traded.

use bevy_ecs::prelude::*;

use super::energy::{Book, MAKE_WHOLE, Trader, TradingDay};
use crate::error::Result;
use crate::market::commitment::plant::WITHIN;
use crate::market::design::Pricing;
use crate::results::{RedispatchRow, TransferRow};
use crate::sim::core::{
    Accounts, Order, Orders, Outcome, Prices, Rows, Setting, Setup, Stamp, Step, Supply, Today,
};
use crate::units::{Market, Money, Price};

/// The ledger's item, both for what actors are paid and for what loads are charged.
pub(crate) const REDISPATCH: &str = "redispatch";

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    if let Pricing::Zonal(_) = setup.scenario.design.pricing {
        setup.add(Step::SettleRedispatch, settle).add(Step::Record, record_transfers);
    }
    if setup.scenario.design.has_redispatch_market {
        setup.add(Step::CloseDayAheadGate, take_offers(Market::DayAhead));
        if setup.scenario.rules.real_time {
            setup.add(Step::CloseRealTimeGate, take_offers(Market::RealTime));
        }
    }
    Ok(())
}

fn take_offers(market: Market) -> impl Fn(Query<(&Supply, &mut Orders)>) {
    move |sellers| {
        for (supply, mut orders) in sellers {
            orders.redispatch[market as usize] = Some((supply.bus, supply.redispatch_bids(market)));
        }
    }
}

/// One order moved in one interval.
pub(crate) struct Move<'a> {
    trader: &'a Trader<'a>,
    order: &'a Order,
    interval: usize,
    traded_mw: f64,
    mw: f64,
    payment: Money,
    /// The local price, where redispatch is a market.
    price: Option<Price>,
}

fn settle(
    (setting, today, prices): (Res<Setting>, Res<Today>, Res<Prices>),
    book: Book,
    (mut accounts, mut rows): (ResMut<Accounts>, ResMut<Rows>),
) {
    TradingDay::of_run(&setting, &book, &prices, |trading| {
        let mut moves = trading.pay_for_redispatch(&mut accounts);
        moves.sort_by_key(|moved| (moved.order.market, moved.interval));
        rows.0.redispatch.extend(moves.into_iter().map(
            |Move { trader, order, interval, traded_mw, mw, payment, price }| {
                let Stamp { day, hour, time, minutes } =
                    today.stamp(setting.intervals(order.market), interval);
                let (market, actor, bus) =
                    (order.market, trader.actor.name.clone(), setting.network().number(order.bus));
                RedispatchRow {
                    day,
                    hour,
                    time,
                    market,
                    actor,
                    bus,
                    traded_mw,
                    mw,
                    payment: payment.0,
                    price: price.map(|price| price.0),
                    minutes,
                }
            },
        ));
    });
}

impl<'a> TradingDay<'a> {
    /// At cost, it leaves everyone the profit of its trade. In a market, it pays each change at the local
    /// price, and makes a committed unit whole that loses by the day's changes. Real time pays only for what day-ahead redispatch has not.
    pub(crate) fn pay_for_redispatch(&self, accounts: &mut Accounts) -> Vec<Move<'a>> {
        let (mut moves, day_ahead) = (Vec::new(), self.setting.intervals(Market::DayAhead));
        for trader in self.traders.iter().filter(|_| self.prices.day_ahead.redispatched.is_some()) {
            let (mut total, mut cost) = (Money(0.0), Money(0.0));
            for order in
                self.setting.rules().markets().iter().flat_map(|&market| trader.orders.cleared(market))
            {
                let earlier = trader.orders.cleared(Market::DayAhead);
                let earlier =
                    earlier.filter(|_| order.market != Market::DayAhead).find(|other| other.bus == order.bus);
                let intervals = self.setting.intervals(order.market);
                for interval in 0..intervals.count() {
                    let planned = intervals.containing(interval, day_ahead);
                    let beyond_earlier = |value: &dyn Fn(&Order, usize) -> Money| {
                        let share = intervals.length().0 / day_ahead.length().0;
                        value(order, interval)
                            - earlier.map_or(Money(0.0), |earlier| value(earlier, planned) * share)
                    };
                    let at_cost =
                        beyond_earlier(&|order, interval| self.cost_of_move(trader, order, interval));
                    let price = self.local_price(order, interval);
                    let payment = price.map_or(at_cost, |price| {
                        beyond_earlier(&|order, interval| self.value_of_move(order, interval, price))
                    });
                    cost += at_cost;
                    let [traded_mw, mw] = [self.prices.traded(order), self.prices.outcome(order)]
                        .map(|own| own.award(interval).net().0);
                    if (mw - traded_mw).abs() > WITHIN || payment.0.abs() > WITHIN {
                        moves.push(Move { trader, order, interval, traded_mw, mw, payment, price });
                        total += payment;
                    }
                }
            }
            accounts.pay_from_loads(trader.actor, REDISPATCH, total);
            if self.setting.design().has_redispatch_market && trader.supply.is_some_and(Supply::commits) {
                accounts.pay_from_loads(trader.actor, MAKE_WHOLE, (cost - total).max(Money(0.0)));
            }
        }
        moves
    }

    /// What loads are paid back for energy that they have bought and do not get.
    pub(crate) fn refunds_to_loads(&self) -> Money {
        let moves = self.pay_for_redispatch(&mut Accounts::default());
        moves.iter().filter(|moved| moved.trader.demand.is_some()).map(|moved| moved.payment).sum()
    }

    fn local_price(&self, order: &Order, interval: usize) -> Option<Price> {
        let redispatched = self.prices.cleared(order.market).redispatched.as_ref()?;
        self.setting.design().has_redispatch_market.then(|| redispatched.local_prices[interval][order.bus.0])
    }

    /// At a local price. A fixed bid makes no offer, so one that is cut is taken back at the zone's price.
    fn value_of_move(&self, order: &Order, interval: usize, local: Price) -> Money {
        let zonal = self.prices.clearings(order.market)[interval].lmp[order.bus.0];
        let value = |outcome: Outcome| {
            let award = outcome.award(interval);
            award.scheduled * local + (award.shed - award.spilled) * zonal
        };
        (value(self.prices.outcome(order)) - value(self.prices.traded(order)))
            * self.setting.intervals(order.market).length().0
    }

    /// At true cost, or where the ISO knows none, as bid. A fixed bid that is cut is taken back at the zone's price.
    fn cost_of_move(&self, trader: &Trader, order: &Order, interval: usize) -> Money {
        let intervals = self.setting.intervals(order.market);
        let cost = |outcome: Outcome| {
            let (award, duty) = (outcome.award(interval), outcome.duty(interval));
            let of_supply = trader
                .supply_of(order)
                .map(|supply| supply.own_cost(order.market, interval, award.scheduled, &duty));
            of_supply.or_else(|| trader.operated?.storage_cost(&duty, intervals)).unwrap_or_else(|| {
                let price = self.prices.clearings(order.market)[interval].lmp[order.bus.0];
                (self.bid(order, interval).asked(award.scheduled) + (award.shed - award.spilled) * price)
                    * intervals.length().0
            })
        };
        cost(self.prices.outcome(order)) - cost(self.prices.traded(order))
    }
}

fn record_transfers(
    (setting, today, prices): (Res<Setting>, Res<Today>, Res<Prices>),
    mut rows: ResMut<Rows>,
) {
    let Pricing::Zonal(zones) = &setting.design().pricing else { return };
    for &market in setting.rules().markets() {
        let by_interval =
            prices.cleared(market).redispatched.iter().flat_map(|redispatched| &redispatched.transfers);
        for (interval, transfers) in by_interval.enumerate() {
            rows.0.transfers.extend(transfers.iter().map(|transfer| {
                let Stamp { day, hour, time, minutes } = today.stamp(setting.intervals(market), interval);
                let [from_zone, to_zone] = [transfer.from, transfer.to].map(|zone| zones.names[zone].clone());
                TransferRow {
                    day,
                    hour,
                    time,
                    market,
                    from_zone,
                    to_zone,
                    mw: transfer.mw,
                    limit_mw: transfer.limit_mw,
                    minutes,
                }
            }));
        }
    }
}
