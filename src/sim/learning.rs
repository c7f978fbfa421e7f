//! Strategies hear what their day earned, and their choices are recorded.

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, Owns, TrueCost};
use super::benchmark::Benchmark;
use super::capacity::CapacityMarket;
use super::clock::{Given, Today};
use super::firm::Firm;
use super::generator::Generator;
use super::iso::Prices;
use super::reactive::ReactiveSource;
use super::record::Rows;
use super::settlement::Accounts;
use crate::bidding::strategy::{Arena, Earnings, FirmOutcome};
use crate::results::ActionRow;
use crate::units::{HOURS, Market, Money};

type Owned<'a> = (&'a Actor, &'a Orders, &'a TrueCost, Option<&'a Generator>, Option<&'a ReactiveSource>);

pub(super) fn learn(
    (given, today, prices): (Res<Given>, Res<Today>, Res<Prices>),
    (accounts, benchmark, capacity): (Res<Accounts>, Res<Benchmark>, Res<CapacityMarket>),
    mut rows: ResMut<Rows>,
    mut firms: Query<(&mut Firm, &Owns)>,
    units: Query<Owned>,
) {
    let day = today.day();
    for (mut firm, owns) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let owned = || owns.iter().flat_map(|unit| units.get(unit));
        let profit: Money =
            owned().map(|(actor, _, cost, ..)| accounts.ledger.balance(&actor.name) - cost.0).sum();
        let reactive: Earnings = owned().filter_map(|(.., source)| Some(source?.earnings)).sum();
        let for_capacity: f64 = owned().map(|(actor, ..)| capacity.payment(&actor.name)).sum();
        let is_choosing = firm.bidder.choice(Arena::Energy).is_some();
        let at_cost = owned().filter(|_| is_choosing).filter_map(|(_, orders, _, generator, _)| {
            competitive(&given, &prices, &benchmark, orders, generator?)
        });
        let earnings = [
            Some(Earnings { profit: profit.0 - reactive.profit - for_capacity, ..at_cost.sum() }),
            given.reactive.map(|_| reactive),
            (capacity.day == day).then(|| owned().map(|(actor, ..)| capacity.earnings(&actor.name)).sum()),
        ];
        for (arena, earnings) in Arena::ALL.into_iter().zip(earnings) {
            let Some(((choice, settled_since), earnings)) = firm.bidder.choice(arena).zip(earnings) else {
                continue;
            };
            rows.0.actions.push(ActionRow {
                day,
                firm: firm.name.clone(),
                market: arena.name(),
                strategy: firm.bidder.name().into(),
                action: choice.action.map(|action| action as u32 + 1),
                level: choice.markup.map(|own| own.markup / (1.0 + own.markup)),
                slope: choice.markup.map(|own| own.slope),
                withhold: choice.markup.map(|own| own.withhold),
                probability: choice.probability,
                profit: earnings.profit,
                competitive_profit: earnings.competitive_profit,
                settled_since,
            });
        }
        firm.bidder.learn(&FirmOutcome { day, profit, earnings });
    }
}

/// A generator's day-ahead market with everyone at true cost. It would be made whole of any loss.
fn competitive(
    given: &Given,
    prices: &Prices,
    benchmark: &Benchmark,
    orders: &Orders,
    generator: &Generator,
) -> Option<Earnings> {
    let ((outcome, price), available) =
        (benchmark.trade(prices, orders)?, generator.available(Market::DayAhead));
    let profit = |hour: usize| {
        outcome.awards[hour].net() * price[hour]
            - generator.true_cost(hour, outcome.output(hour), &outcome.duties[hour])
    };
    Some(Earnings {
        profit: 0.0,
        competitive_profit: if given.design.pays_as_bid() {
            0.0
        } else {
            (0..HOURS).map(profit).sum::<Money>().0.max(0.0)
        },
        competitive_value: (0..HOURS).map(|hour| (available[hour] * price[hour]).0.abs()).sum(),
    })
}
