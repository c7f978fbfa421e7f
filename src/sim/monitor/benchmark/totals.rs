//! The sums over a trading day by which the run is compared with its benchmark.

use crate::sim::core::{Accounts, Order, Prices, Receipts};
use crate::sim::markets::energy::TradingDay;
use crate::units::{Market, Money, Mw, Mwh, Price};

impl<'a> TradingDay<'a> {
    pub(super) fn loads(self, market: Market) -> impl Iterator<Item = &'a Order> {
        self.traders
            .iter()
            .filter(|trader| trader.is_load())
            .flat_map(move |load| load.orders.cleared(market))
    }

    /// What a load asks for in each interval, at any price or at its own.
    fn asked(self, order: &Order) -> impl Iterator<Item = Mw> + use<'a> {
        self.entries[order.slot()].bids(order.market).iter().map(|bid| (-bid.fixed).max(Mw(0.0)))
    }

    pub(super) fn has_load(self, market: Market) -> bool {
        self.loads(market).any(|order| self.asked(order).any(|mw| mw.0 > 0.0))
    }

    /// The orders of the loads that bid a price.
    fn demand_bids(self, market: Market) -> impl Iterator<Item = &'a Order> {
        let bidders = self
            .traders
            .iter()
            .filter(|trader| trader.is_load() && trader.demand.is_none_or(|load| load.values.is_some()));
        bidders.flat_map(move |load| load.orders.cleared(market))
    }

    fn taken(self, order: &Order, interval: usize) -> Mw {
        (-self.prices.outcome(order).award(interval).net()).max(Mw(0.0))
    }

    /// What fixed loads ask for, and what demand bids get in the benchmark, at the prices of their buses.
    pub(super) fn load_value(self, market: Market, benchmark: Self) -> Money {
        let (clearings, length) = (self.prices.clearings(market), self.setting.intervals(market).length());
        let loads = self.traders.iter().filter(|trader| trader.is_load());
        let orders = loads.flat_map(|load| load.orders.cleared(market).map(move |order| (load, order)));
        let values = orders.flat_map(|(load, order)| {
            let bids = self.entries[order.slot()].bids(market);
            self.asked(order).zip(clearings).enumerate().map(move |(interval, (asked, clearing))| {
                let is_fixed = bids[interval].curve.segments().is_empty() && load.orders.blocks.is_empty();
                let mw = if is_fixed { asked } else { benchmark.taken(order, interval) };
                mw * length * clearing.lmp[order.bus.0]
            })
        });
        values.sum()
    }

    /// In each interval, the MW that demand bids get in the benchmark and not here.
    pub(super) fn priced_out(self, market: Market, benchmark: Self) -> Vec<f64> {
        let lost = |interval: usize| {
            let lost = |order: &Order| benchmark.taken(order, interval) - self.taken(order, interval);
            self.demand_bids(market).map(lost).sum::<Mw>().0.max(0.0)
        };
        (0..self.setting.intervals(market).count()).map(lost).collect()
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

    /// What loads' trades cost them under two-settlement, at these prices.
    pub(super) fn energy_payment(self, prices: &Prices) -> Money {
        let mut receipts = Receipts::default();
        for load in self.traders.iter().filter(|trader| trader.is_load()) {
            for bus in load.buses() {
                receipts.add((self.setting.rules(), prices), bus, self.positions(load, bus), None);
            }
        }
        -receipts.total()
    }

    /// What loads would pay above other prices, had they bought all their energy in one market.
    pub(super) fn overcharge_in(self, market: Market, other: &Prices) -> Money {
        let sold = |order: &Order, interval: usize| self.prices.outcome(order).award(interval).net();
        self.loads(market).map(|order| self.overcharge(order, other, |interval| -sold(order, interval))).sum()
    }

    /// The same for the purchases of portfolios, stores and units that consume.
    pub(super) fn overcharge_of_other_buyers(self, market: Market, other: &Prices) -> Money {
        let others = self.traders.iter().filter(|trader| !trader.is_load());
        let orders = others.flat_map(|trader| trader.orders.cleared(market));
        orders.map(|order| self.overcharge(order, other, |interval| self.taken(order, interval))).sum()
    }

    fn overcharge(self, order: &Order, other: &Prices, bought: impl Fn(usize) -> Mw) -> Money {
        let intervals = self.setting.intervals(order.market);
        let overcharge = |interval: usize| {
            let lmp =
                |prices: &Prices| -> Price { prices.clearings(order.market)[interval].lmp[order.bus.0] };
            bought(interval) * intervals.length() * (lmp(self.prices) - lmp(other))
        };
        (0..intervals.count()).map(overcharge).sum()
    }

    /// What the energy in stores at midnight would fetch at the last of these prices.
    pub(super) fn left_in_store(self, market: Market, prices: &Prices) -> Money {
        let last = self.setting.intervals(market).count() - 1;
        let stores = self
            .traders
            .iter()
            .filter_map(|trader| Some((trader.operated?.storage()?, trader.orders.cleared(market).next()?)));
        let worth = stores.map(|(storage, order)| {
            let level = self.prices.outcome(order).duty(last).state.stored_mwh;
            let price = prices.clearings(market)[last].lmp[order.bus.0].0 - storage.cost_throughput;
            Money(level * storage.discharge_efficiency * price.max(0.0))
        });
        worth.sum()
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
    pub(in crate::sim::monitor) fn settle(self) -> Accounts {
        let mut accounts = Accounts::default();
        self.pay_for_energy(&mut accounts);
        self.pay_for_reserve(&mut accounts);
        self.make_whole(&mut accounts);
        self.pay_for_redispatch(&mut accounts);
        accounts
    }
}
