//! The sums over a trading day by which the run is compared with its benchmark.

use crate::sim::core::{Accounts, Order, Prices, Receipts};
use crate::sim::markets::energy::TradingDay;
use crate::units::{Market, Money, Mw, Mwh, Price};

impl<'a> TradingDay<'a> {
    fn loads(self, market: Market) -> impl Iterator<Item = &'a Order> {
        self.traders
            .iter()
            .filter(|trader| trader.demand.is_some())
            .flat_map(move |load| load.orders.cleared(market))
    }

    /// What a load asks for in each interval, at any price or at its own.
    fn asked(self, order: &Order) -> impl Iterator<Item = Mw> + use<'a> {
        self.entries[order.slot()].bids(order.market).iter().map(|bid| (-bid.fixed).max(Mw(0.0)))
    }

    pub(super) fn has_load(self, market: Market) -> bool {
        self.loads(market).any(|order| self.asked(order).any(|mw| mw.0 > 0.0))
    }

    /// What loads ask for, at the prices of their buses.
    pub(super) fn load_value(self, market: Market) -> Money {
        let (clearings, length) = (self.prices.clearings(market), self.setting.intervals(market).length());
        let values = self.loads(market).flat_map(|order| {
            self.asked(order)
                .zip(clearings)
                .map(move |(mw, clearing)| mw * length * clearing.lmp[order.bus.0])
        });
        values.sum()
    }

    /// The energy that loads really get.
    pub(super) fn bought(self) -> Mwh {
        let market = self.setting.rules().last_market();
        let intervals = self.setting.intervals(market);
        let taken = self.loads(market).flat_map(|order| {
            (0..intervals.count()).map(move |interval| -self.prices.outcome(order).award(interval).net())
        });
        taken.sum::<Mw>() * intervals.length()
    }

    /// What loads pay for their energy under two-settlement, above what the same trades would cost at other prices.
    pub(super) fn overcharge_as_settled(self, other: &Prices) -> Money {
        let mut receipts = [Receipts::default(), Receipts::default()];
        for load in self.traders.iter().filter(|trader| trader.demand.is_some()) {
            for bus in load.buses() {
                for (receipts, prices) in receipts.iter_mut().zip([self.prices, other]) {
                    receipts.add((self.setting.rules(), prices), bus, self.positions(load, bus), None);
                }
            }
        }
        receipts[1].total() - receipts[0].total()
    }

    /// The same, had they bought all their energy in one market.
    pub(super) fn overcharge_in(self, market: Market, other: &Prices) -> Money {
        let intervals = self.setting.intervals(market);
        let overcharge = |order: &Order, interval: usize| {
            let lmp = |prices: &Prices| -> Price { prices.clearings(market)[interval].lmp[order.bus.0] };
            -self.prices.outcome(order).award(interval).net()
                * intervals.length()
                * (lmp(self.prices) - lmp(other))
        };
        self.loads(market)
            .flat_map(|order| (0..intervals.count()).map(move |interval| overcharge(order, interval)))
            .sum()
    }

    /// The true cost of sellers and stores, what others give up as bid, and what is shed and spilled at the price limits.
    pub(super) fn social_cost(self, market: Market) -> Money {
        let (limits, intervals, mut total) =
            (self.setting.rules().limits, self.setting.intervals(market), Money(0.0));
        for trader in self.traders {
            for order in trader.orders.cleared(market) {
                let (outcome, supply) = (self.prices.outcome(order), trader.supply_of(order));
                for interval in 0..intervals.count() {
                    let (award, duty, hours) =
                        (outcome.award(interval), outcome.duty(interval), intervals.length().0);
                    let known = supply
                        .map(|supply| supply.true_cost(market, interval, outcome.output(interval), &duty));
                    let known = known.or_else(|| trader.operated?.storage_cost(&duty, intervals));
                    total += (award.shed * limits.cap - award.spilled * limits.floor) * hours;
                    total +=
                        known.unwrap_or_else(|| self.bid(order, interval).asked(award.scheduled) * hours);
                }
            }
        }
        total
    }

    /// Its books. Forward contracts are struck at the benchmark's prices, so there they pay nothing.
    pub(super) fn settle(self) -> Accounts {
        let mut accounts = Accounts::default();
        self.pay_for_energy(&mut accounts);
        self.pay_for_reserve(&mut accounts);
        self.make_whole(&mut accounts);
        self.pay_for_redispatch(&mut accounts);
        accounts
    }
}
