//! What the ISO pays beside energy: reserve, redispatch, and the losses of those who follow it.

use bevy_ecs::prelude::*;

use crate::market::commitment::plant::WITHIN;
use crate::results::RedispatchRow;
use crate::sim::actor::{Actor, Order, Orders};
use crate::sim::clock::{Given, Today};
use crate::sim::generator::Generator;
use crate::sim::iso::{Iso, Outcome, Prices};
use crate::sim::record::Rows;
use crate::sim::settlement::{Accounts, paid_as_bid};
use crate::sim::storage::Store;
use crate::units::{HOURS, Hourly, Market, Money, Mw, Price, hourly};

/// A generator's day-ahead trade, and its last one, which with real time off is the same.
struct Trades<'a> {
    orders: [&'a Order; 2],
    outcomes: [Outcome; 2],
}

impl<'a> Trades<'a> {
    fn of(given: &Given, prices: &Prices, orders: &'a Orders) -> Option<Self> {
        let orders = [orders.of(Market::DayAhead).next()?, orders.of(given.rules.last_market()).next()?];
        Some(Self { outcomes: orders.map(|order| prices.traded(order)), orders })
    }

    /// A day-ahead quantity at its price, and the change at the real-time price.
    fn twice_settled(&self, mw: impl Fn(&Outcome) -> Mw, price: impl Fn(Market) -> Price) -> Money {
        let (first, last) = (mw(&self.outcomes[0]), mw(&self.outcomes[1]));
        first * price(Market::DayAhead) + (last - first) * price(self.orders[1].market)
    }

    fn for_reserve(&self, prices: &Prices, hour: usize) -> Money {
        let price = |market: Market| {
            prices.cleared(market).traded.reserves.get(hour).map_or(Price(0.0), |reserve| reserve.price)
        };
        self.twice_settled(|outcome| Mw(outcome.duties[hour].reserve_mw), price)
    }

    fn for_energy(&self, given: &Given, prices: &Prices, hour: usize) -> Money {
        let (order, price) =
            (self.orders[0], |market: Market| prices.hours(market)[hour].lmp[self.orders[0].bus.0]);
        let sold = self.outcomes[0].awards[hour].net();
        let as_bid = paid_as_bid(given, &order.bids[hour], sold)
            .map_or(Money(0.0), |asked| asked - sold * price(Market::DayAhead));
        self.twice_settled(|outcome| outcome.awards[hour].net(), price) + as_bid
    }

    /// Whether an outage, or the rest or the ramp after one, kept it from its day-ahead schedule.
    fn has_failed(&self, prices: &Prices, hour: usize) -> bool {
        let ([planned, real], order) = (&self.outcomes, self.orders[1]);
        let wanted =
            order.bids[hour].at(prices.hours(order.market)[hour].lmp[order.bus.0]).min(planned.output(hour));
        order.bids[hour].curve.mw().0 < planned.output(hour).0 - WITHIN
            || (planned.duties[hour].state.on && !real.duties[hour].state.on)
            || (hour > 0 && real.output(hour).0 < wanted.0 - WITHIN && self.has_failed(prices, hour - 1))
    }
}

pub(in crate::sim) fn pay_for_reserve(
    given: Res<Given>,
    prices: Res<Prices>,
    mut accounts: ResMut<Accounts>,
    iso: Single<&Actor, With<Iso>>,
    generators: Query<(&Actor, &Orders), With<Generator>>,
) {
    for (actor, orders) in generators.iter().sort::<&Actor>().filter(|_| given.reserve.is_some()) {
        let Some(trades) = Trades::of(&given, &prices, orders) else { continue };
        accounts.pay_for_loads(
            &iso,
            actor,
            "reserve",
            (0..HOURS).map(|hour| trades.for_reserve(&prices, hour)).sum(),
        );
    }
}

/// Pays what a day's energy and reserve leave uncovered of a unit's offered cost, with its fixed
/// costs. What it loses in an hour in which it has failed is its own to bear.
pub(in crate::sim) fn make_whole(
    given: Res<Given>,
    prices: Res<Prices>,
    mut accounts: ResMut<Accounts>,
    iso: Single<&Actor, With<Iso>>,
    generators: Query<(&Actor, &Orders, &Generator)>,
) {
    for (actor, orders, generator) in
        generators.iter().sort::<&Actor>().filter(|(.., generator)| generator.commits)
    {
        let Some(trades) = Trades::of(&given, &prices, orders) else { continue };
        let loss = |hour: usize| {
            let (bid, outcome) = (&trades.orders[1].bids[hour], &trades.outcomes[1]);
            let asked = bid.asked(outcome.output(hour)) + generator.fixed_cost(hour, &outcome.duties[hour]);
            let loss = asked - trades.for_energy(&given, &prices, hour) - trades.for_reserve(&prices, hour);
            if trades.has_failed(&prices, hour) { loss.min(Money(0.0)) } else { loss }
        };
        accounts.pay_for_loads(
            &iso,
            actor,
            "make_whole",
            (0..HOURS).map(loss).sum::<Money>().max(Money(0.0)),
        );
    }
}

type Redispatchable<'a> = (&'a Actor, &'a Orders, Option<&'a Generator>, Option<&'a Store>);

/// Leaves everyone the profit of its trade: a change is paid or refunded at true cost, or where the
/// ISO knows none, as bid. A fixed bid that is cut is taken back at the zone's price.
pub(in crate::sim) fn pay_for_redispatch(
    (given, today, prices): (Res<Given>, Res<Today>, Res<Prices>),
    (mut accounts, mut rows): (ResMut<Accounts>, ResMut<Rows>),
    iso: Single<&Actor, With<Iso>>,
    actors: Query<Redispatchable>,
) {
    if prices.cleared(Market::DayAhead).redispatched.is_none() {
        return;
    }
    for (actor, orders, generator, store) in actors.iter().sort::<&Actor>() {
        let due = |order: &Order| -> Hourly<Money> {
            let (traded, physical, price) =
                (prices.traded(order), prices.outcome(order), prices.at(order.market, order.bus));
            hourly(|hour| {
                let worth = |outcome: &Outcome| {
                    let (award, duty) = (outcome.awards[hour], &outcome.duties[hour]);
                    match (generator, store) {
                        (Some(generator), _) => generator.true_cost(hour, award.scheduled, duty),
                        (_, Some(store)) => store.cost(duty),
                        _ => {
                            order.bids[hour].asked(award.scheduled)
                                + (award.shed - award.spilled) * price[hour]
                        }
                    }
                };
                worth(&physical) - worth(&traded)
            })
        };
        let mut total = Money(0.0);
        for order in given.rules.markets().iter().flat_map(|&market| orders.of(market)) {
            let earlier = orders
                .0
                .iter()
                .find(|other| other.bus == order.bus && other.market < order.market)
                .map(due)
                .unwrap_or_default();
            let traded = prices.traded(order);
            for (index, payment) in
                due(order).into_iter().zip(earlier).map(|(now, earlier)| now - earlier).enumerate()
            {
                let (traded_mw, mw) = (traded.awards[index].net().0, order.awards[index].net().0);
                if (mw - traded_mw).abs() > WITHIN || payment.0.abs() > WITHIN {
                    let (day, hour, time) = today.stamp(index);
                    let (actor, bus) = (actor.name.clone(), given.network.number(order.bus));
                    rows.0.redispatch.push(RedispatchRow {
                        day,
                        hour,
                        time,
                        market: order.market,
                        actor,
                        bus,
                        traded_mw,
                        mw,
                        payment: payment.0,
                    });
                    total += payment;
                }
            }
        }
        accounts.pay_for_loads(&iso, actor, "redispatch", total);
    }
    rows.0.redispatch.sort_by_key(|row| (row.market, row.hour));
}
