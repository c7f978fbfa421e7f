//! Two-settlement of energy, and the ISO's passing on of whatever that leaves it with.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::buyer::Buyer;
use super::clock::Given;
use super::demand_bid::PriceSensitive;
use super::generator::Generator;
use super::given_prices::Counterparty;
use super::iso::{Iso, Prices};
use super::portfolio::Trader;
use crate::bidding::portfolio::DualPrices;

use crate::market::energy::Bid;
use crate::market::ledger::Ledger;
use crate::units::{BusId, HOURS, Hourly, Market, Money, Mw};

#[derive(Resource, Default)]
pub(super) struct Accounts {
    pub ledger: Ledger,
    /// What the ISO holds for the loads, by the item that it will be passed on under.
    held: BTreeMap<&'static str, Money>,
}

impl Accounts {
    pub(super) fn hold(&mut self, item: &'static str, amount: Money) {
        *self.held.entry(item).or_default() += amount;
    }

    /// The ISO pays an actor, and will charge the loads under the same item.
    pub(super) fn pay_for_loads(&mut self, iso: &Actor, payee: &Actor, item: &'static str, amount: Money) {
        self.ledger.pay(&iso.name, &payee.name, item, amount);
        self.hold(item, -amount);
    }
}

/// What positions and deviations are worth at the day's prices.
#[derive(Default)]
pub(super) struct Receipts {
    day_ahead: Money,
    /// The deviations at real-time prices.
    at_real_time: Money,
    /// The deviations at the prices that they settle at.
    deviations: Money,
}

impl Receipts {
    /// Adds one bus. `delivered` is absent with real time off.
    pub(super) fn add(
        &mut self,
        prices: &Prices,
        bus: BusId,
        sold: Hourly<Mw>,
        delivered: Option<Hourly<Mw>>,
        dual: Option<DualPrices>,
    ) {
        let day_ahead = prices.at(Market::DayAhead, bus);
        self.day_ahead += (0..HOURS).map(|hour| sold[hour] * day_ahead[hour]).sum();
        let Some(delivered) = delivered else { return };
        for (hour, price) in prices.at(Market::RealTime, bus).into_iter().enumerate() {
            let deviation = delivered[hour] - sold[hour];
            self.at_real_time += deviation * price;
            self.deviations +=
                dual.map_or(deviation * price, |dual| Money(dual.revenue(day_ahead[hour].0, deviation.0)));
        }
    }

    pub(super) fn total(&self) -> Money {
        self.day_ahead + self.deviations
    }
}

/// What a generator gets for a day-ahead sale, if that is what it asked and not the price.
pub(super) fn paid_as_bid(given: &Given, bid: &Bid, sold: Mw) -> Option<Money> {
    (given.design.pays_as_bid() && sold.0 > 0.0).then(|| bid.asked(sold) - bid.asked(Mw(0.0)))
}

pub(super) fn pay_for_energy(
    given: Res<Given>,
    prices: Res<Prices>,
    mut accounts: ResMut<Accounts>,
    iso: Single<&Actor, With<Iso>>,
    actors: Query<(&Actor, &Orders, Has<Trader>, Has<Generator>)>,
) {
    for (actor, orders, is_portfolio, is_generator) in actors.iter().sort::<&Actor>() {
        let dual = given.rules.dual_prices.filter(|_| is_portfolio);
        let mut buses: Vec<BusId> = orders.0.iter().map(|order| order.bus).collect();
        buses.sort();
        buses.dedup();
        let mut receipts = Receipts::default();
        for bus in buses {
            let net = |market: Market| {
                orders
                    .of(market)
                    .find(|order| order.bus == bus)
                    .map_or([Mw(0.0); HOURS], |order| prices.traded_mw(order))
            };
            receipts.add(
                &prices,
                bus,
                net(Market::DayAhead),
                given.rules.real_time.then(|| net(Market::RealTime)),
                dual,
            );
        }
        let mut saving = Money(0.0);
        for order in orders.of(Market::DayAhead).filter(|_| is_generator && given.design.pays_as_bid()) {
            for ((bid, award), price) in
                order.bids.iter().zip(order.awards).zip(prices.at(order.market, order.bus))
            {
                saving += paid_as_bid(&given, bid, award.net())
                    .map_or(Money(0.0), |asked| award.net() * price - asked);
            }
        }
        accounts.hold("pay_as_bid_saving", saving);
        accounts.ledger.pay(&iso.name, &actor.name, "day_ahead_energy", receipts.day_ahead - saving);
        accounts.ledger.pay(
            &iso.name,
            &actor.name,
            if dual.is_some() { "imbalance" } else { "real_time_energy" },
            receipts.deviations,
        );
        accounts.hold("congestion_rent", -receipts.day_ahead);
        accounts.hold("real_time_congestion_rent", -receipts.at_real_time);
        accounts.hold("imbalance_remainder", receipts.at_real_time - receipts.deviations);
    }
}

type IsLoad = Or<(With<Buyer>, With<PriceSensitive>)>;

/// Loads and retailers share by the energy that they really took, or evenly on a day when none did.
/// With given prices, it all goes to the market behind them.
pub(super) fn pass_on(
    given: Res<Given>,
    mut accounts: ResMut<Accounts>,
    iso: Single<&Actor, With<Iso>>,
    buyers: Query<(&Actor, &Orders), IsLoad>,
    market: Query<&Actor, With<Counterparty>>,
) {
    /// Sums over all actors leave this much rounding where the true amount is zero.
    const ROUNDING: f64 = 1e-7;

    let taken = |orders: &Orders| {
        orders.awarded(given.rules.last_market()).into_iter().map(|mw| (-mw.0).max(0.0)).sum::<f64>()
    };
    let energies: Vec<(&Arc<str>, f64)> = match market.single() {
        Ok(market) => vec![(&market.name, 1.0)],
        Err(_) => {
            buyers.iter().sort::<&Actor>().map(|(actor, orders)| (&actor.name, taken(orders))).collect()
        }
    };
    let total: f64 = energies.iter().map(|(_, energy)| energy).sum();
    for (item, amount) in
        std::mem::take(&mut accounts.held).into_iter().filter(|(_, amount)| amount.0.abs() > ROUNDING)
    {
        for &(buyer, energy) in &energies {
            let share = if total > 0.0 { energy / total } else { 1.0 / energies.len() as f64 };
            accounts.ledger.pay(&iso.name, buyer, item, amount * share);
        }
    }
}
