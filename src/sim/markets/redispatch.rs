//! Redispatch after a zonal market: what the ISO pays for moving actors from what they have traded.

use bevy_ecs::prelude::*;

use super::energy::{Book, Trader, TradingDay};
use crate::error::Result;
use crate::market::commitment::plant::WITHIN;
use crate::market::design::Pricing;
use crate::results::{RedispatchRow, TransferRow};
use crate::sim::core::{Accounts, Order, Outcome, Prices, Rows, Setting, Setup, Stamp, Step, Today};
use crate::units::{Market, Money};

/// The ledger's item, both for what actors are paid and for what loads are charged.
pub(crate) const REDISPATCH: &str = "redispatch";

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    if let Pricing::Zonal(_) = setup.scenario.design.pricing {
        setup.add(Step::SettleRedispatch, settle).add(Step::Record, record_transfers);
    }
    Ok(())
}

/// One order moved in one interval.
pub(crate) struct Move<'a> {
    trader: &'a Trader<'a>,
    order: &'a Order,
    interval: usize,
    traded_mw: f64,
    mw: f64,
    payment: Money,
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
            |Move { trader, order, interval, traded_mw, mw, payment }| {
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
                    minutes,
                }
            },
        ));
    });
}

impl<'a> TradingDay<'a> {
    /// Leaves everyone the profit of its trade. Real time pays only for what day-ahead redispatch has not.
    pub(crate) fn pay_for_redispatch(&self, accounts: &mut Accounts) -> Vec<Move<'a>> {
        let (mut moves, day_ahead) = (Vec::new(), self.setting.intervals(Market::DayAhead));
        for trader in self.traders.iter().filter(|_| self.prices.day_ahead.redispatched.is_some()) {
            let mut total = Money(0.0);
            for order in
                self.setting.rules().markets().iter().flat_map(|&market| trader.orders.cleared(market))
            {
                let earlier = trader.orders.cleared(Market::DayAhead);
                let earlier =
                    earlier.filter(|_| order.market != Market::DayAhead).find(|other| other.bus == order.bus);
                let intervals = self.setting.intervals(order.market);
                for interval in 0..intervals.count() {
                    let paid = |earlier: &Order| {
                        self.cost_of_move(trader, earlier, intervals.containing(interval, day_ahead))
                            * (intervals.length().0 / day_ahead.length().0)
                    };
                    let payment =
                        self.cost_of_move(trader, order, interval) - earlier.map_or(Money(0.0), paid);
                    let [traded_mw, mw] = [self.prices.traded(order), self.prices.outcome(order)]
                        .map(|own| own.award(interval).net().0);
                    if (mw - traded_mw).abs() > WITHIN || payment.0.abs() > WITHIN {
                        moves.push(Move { trader, order, interval, traded_mw, mw, payment });
                        total += payment;
                    }
                }
            }
            accounts.pay_from_loads(trader.actor, REDISPATCH, total);
        }
        moves
    }

    /// What loads are paid back for energy that they have bought and do not get.
    pub(crate) fn refunds_to_loads(&self) -> Money {
        let moves = self.pay_for_redispatch(&mut Accounts::default());
        moves.iter().filter(|moved| moved.trader.demand.is_some()).map(|moved| moved.payment).sum()
    }

    /// At true cost, or where the ISO knows none, as bid. A fixed bid that is cut is taken back at the zone's price.
    fn cost_of_move(&self, trader: &Trader, order: &Order, interval: usize) -> Money {
        let intervals = self.setting.intervals(order.market);
        let cost = |outcome: Outcome| {
            let (award, duty) = (outcome.award(interval), outcome.duty(interval));
            let of_supply = trader
                .supply_of(order)
                .map(|supply| supply.true_cost(order.market, interval, award.scheduled, &duty));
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
