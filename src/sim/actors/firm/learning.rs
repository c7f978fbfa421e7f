//! Strategies hear what their day earned, and their choices are recorded.

use bevy_ecs::prelude::*;

use crate::bidding::learning::LearntValue;
use crate::bidding::strategy::{Arena, Earnings, FirmOutcome};
use crate::error::Result;
use crate::results::{ActionRow, ValueRow};
use crate::sim::core::{
    Accounts, Actor, Bidding, CapacitySeller, Competitive, Firm, Orders, OwnedBy, Ownership, Prices,
    ReactiveSource, Replay, Rows, Setting, Supply, Today, TrueCost,
};
use crate::units::{Market, Money};

type Owned<'a> = (
    (Entity, &'a Actor, &'a Orders, &'a TrueCost),
    (Option<&'a Supply>, Option<&'a ReactiveSource>, Option<&'a CapacitySeller>),
);

pub(super) fn learn(
    (setting, today, prices): (Res<Setting>, Res<Today>, Res<Prices>),
    (accounts, competitive, ownership): (Res<Accounts>, Res<Competitive>, Ownership),
    mut rows: ResMut<Rows>,
    mut firms: Query<(Entity, &Firm, &mut Bidding)>,
    actors: Query<Owned, With<OwnedBy>>,
) {
    let (day, actors): (_, Vec<Owned>) = (today.day(), actors.iter().sort::<&Actor>().collect());
    let by_bidder = ownership.by_bidder(actors.iter().map(|((entity, ..), _)| *entity));
    for (entity, firm, mut bidding) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let owned = || by_bidder.get(&entity).into_iter().flatten().map(|&index| actors[index]);
        let profit: Money = owned().map(|((_, actor, _, cost), _)| accounts.balance(actor) - cost.0).sum();
        let reactive: Earnings = owned().filter_map(|(_, (_, source, _))| Some(source?.earnings)).sum();
        let capacity = || owned().filter_map(|(_, (.., seller))| seller);
        let for_capacity: f64 = capacity().map(|seller| seller.payment).sum();
        let is_choosing = bidding.bidder.choice(Arena::Energy).is_some();
        let at_cost = owned().filter(|_| is_choosing).filter_map(|((_, _, orders, _), (supply, ..))| {
            at_true_cost(&setting, (&prices, &competitive), orders, supply?)
        });
        let earnings = [
            Some(Earnings { profit: profit.0 - reactive.profit - for_capacity, ..at_cost.sum() }),
            setting.buys_reactive_power().then_some(reactive),
            setting.is_auction_day(day).then(|| capacity().map(|seller| seller.earnings).sum()),
        ];
        for (arena, earnings) in Arena::ALL.into_iter().zip(earnings) {
            let Some(((choice, settled_since), earnings)) = bidding.bidder.choice(arena).zip(earnings) else {
                continue;
            };
            rows.0.actions.push(ActionRow {
                day,
                firm: firm.name.clone(),
                market: arena.name(),
                strategy: bidding.bidder.name().into(),
                action: choice.action.map(|action| action as u32 + 1),
                level: choice.level(),
                slope: choice.markup.map(|own| own.slope),
                withhold: choice.markup.map(|own| own.withhold),
                probability: choice.probability,
                profit: earnings.profit,
                competitive_profit: earnings.competitive_profit,
                settled_since,
                least_price: choice.least_price,
                output_slope: choice.output_slope,
            });
        }
        bidding.bidder.learn(&FirmOutcome { day, profit, earnings });
    }
}

/// No-regret learners hear what each of their actions would have earned today.
pub(super) fn hear_all(
    today: Res<Today>,
    replay: Replay,
    mut firms: Query<(Entity, &Firm, &mut Bidding)>,
) -> Result<()> {
    replay.with_day(|day, owners| {
        let firms = firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name));
        for (entity, firm, mut bidding) in firms.filter(|(.., bidding)| bidding.bidder.hears_all()) {
            let Some(own) = owners.holdings.get(&entity) else { continue };
            let heard = bidding.bidder.hear_all(day, own, &mut today.random("hours heard", &firm.name));
            heard.map_err(|error| bidding.blame(firm, error))?;
        }
        Ok(())
    })
}

pub(super) fn record_values(setting: Res<Setting>, mut rows: ResMut<Rows>, firms: Query<(&Firm, &Bidding)>) {
    let day = rows.0.day;
    for (firm, bidding) in
        firms.iter().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)).filter(|_| day == setting.calendar().days)
    {
        let is_held =
            |arena: &Arena| [true, setting.buys_reactive_power(), setting.capacity().is_on][*arena as usize];
        for arena in Arena::ALL.into_iter().filter(is_held) {
            rows.0.values.extend(bidding.bidder.values(arena).into_iter().map(
                |LearntValue { state, choice, value }| ValueRow {
                    day,
                    firm: firm.name.clone(),
                    market: arena.name(),
                    state: state.into(),
                    action: choice.action.map(|action| action as u32 + 1),
                    level: choice.level(),
                    slope: choice.markup.map(|own| own.slope),
                    withhold: choice.markup.map(|own| own.withhold),
                    least_price: choice.least_price,
                    output_slope: choice.output_slope,
                    value,
                    probability: choice.probability,
                },
            ));
        }
    }
}

/// A seller's day-ahead market with everyone at true cost. It would be made whole of any loss.
fn at_true_cost(
    setting: &Setting,
    (prices, competitive): (&Prices, &Competitive),
    orders: &Orders,
    supply: &Supply,
) -> Option<Earnings> {
    let (market, intervals) = (Market::DayAhead, setting.intervals(Market::DayAhead));
    let (outcome, price) = competitive.trade(prices, orders, supply.bus)?;
    let profit = |interval: usize| {
        outcome.award(interval).net() * intervals.length() * price(interval)
            - supply.own_cost(market, interval, outcome.output(interval), &outcome.duty(interval))
    };
    let value = |interval: usize| {
        (supply.available_in(market, interval) * intervals.length() * price(interval)).0.abs()
    };
    let profit = (0..intervals.count()).map(profit).sum::<Money>().0.max(0.0);
    Some(Earnings {
        profit: 0.0,
        competitive_profit: if setting.design().pays_as_bid() { 0.0 } else { profit },
        competitive_value: (0..intervals.count()).map(value).sum(),
    })
}
