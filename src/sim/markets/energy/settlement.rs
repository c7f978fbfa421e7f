//! Two-settlement of energy: the day-ahead trade at its price, and the deviation from it at the real-time price.

use bevy_ecs::prelude::*;

use super::{Book, Trader, TradingDay};
use crate::market::energy::Bid;
use crate::sim::core::{Accounts, Order, Prices, Receipts, Setting};
use crate::units::{BusId, Market, Money, Mw};

/// The items under which the ISO passes on what settling energy leaves it with.
pub(crate) const PASSED_ON: [&str; 4] =
    ["pay_as_bid_saving", "congestion_rent", "real_time_congestion_rent", "imbalance_remainder"];

/// What a seller gets for an hour of a day-ahead sale, if that is what it asked and not the price.
pub(super) fn paid_as_bid(setting: &Setting, bid: &Bid, sold: Mw) -> Option<Money> {
    (setting.design().pays_as_bid() && sold.0 > 0.0).then(|| bid.asked(sold) - bid.asked(Mw(0.0)))
}

pub(super) fn settle(setting: Res<Setting>, book: Book, prices: Res<Prices>, mut accounts: ResMut<Accounts>) {
    TradingDay::of_run(&setting, &book, &prices, |day| day.pay_for_energy(&mut accounts));
}

impl<'a> TradingDay<'a> {
    /// What an actor has traded at a bus in each interval, day-ahead and in real time.
    pub(crate) fn positions(
        &self,
        trader: &Trader<'a>,
        bus: BusId,
    ) -> (impl Fn(usize) -> Mw + use<'a>, impl Fn(usize) -> Mw + use<'a>) {
        let prices = self.prices;
        let traded = |market: Market| {
            let outcome = trader
                .orders
                .cleared(market)
                .find(|order| order.bus == bus)
                .map(|order| prices.traded(order));
            move |interval: usize| outcome.map_or(Mw(0.0), |outcome| outcome.award(interval).net())
        };
        (traded(Market::DayAhead), traded(Market::RealTime))
    }

    pub(crate) fn pay_for_energy(&self, accounts: &mut Accounts) {
        for trader in self.traders {
            let dual = self.setting.rules().dual_prices.filter(|_| trader.self_dispatched.is_some());
            let mut receipts = Receipts::default();
            for bus in trader.buses() {
                receipts.add((self.setting.rules(), self.prices), bus, self.positions(trader, bus), dual);
            }
            let (name, saving) = (&trader.actor.name, self.pay_as_bid_saving(trader));
            accounts.pay_from_iso(name, "day_ahead_energy", receipts.day_ahead - saving);
            let item = if dual.is_some() { "imbalance" } else { "real_time_energy" };
            accounts.pay_from_iso(name, item, receipts.deviations);
            let left = [
                saving,
                -receipts.day_ahead,
                -receipts.at_real_time,
                receipts.at_real_time - receipts.deviations,
            ];
            PASSED_ON.into_iter().zip(left).for_each(|(item, amount)| accounts.hold(item, amount));
        }
    }

    /// By how much a seller's day-ahead offers stand below the prices, where it is paid as bid.
    fn pay_as_bid_saving(&self, trader: &Trader) -> Money {
        let intervals = self.setting.intervals(Market::DayAhead);
        let is_paid_as_bid =
            |order: &&Order| self.setting.design().pays_as_bid() && trader.supply_of(order).is_some();
        let saving = |order: &Order, interval: usize| {
            let sold = self.prices.outcome(order).award(interval).net();
            let price = self.prices.clearings(order.market)[interval].lmp[order.bus.0];
            let asked = paid_as_bid(self.setting, self.bid(order, interval), sold);
            asked.map_or(Money(0.0), |asked| (sold * price - asked) * intervals.length().0)
        };
        let orders = trader.orders.cleared(Market::DayAhead).filter(is_paid_as_bid);
        orders.flat_map(|order| (0..intervals.count()).map(move |interval| saving(order, interval))).sum()
    }
}
