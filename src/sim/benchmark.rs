//! The day cleared again with every generator at true cost, and all else as it was bid.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::buyer::Buyer;
use super::clock::Given;
use super::demand_bid::PriceSensitive;
use super::generator::Generator;
use super::iso::{self, Outcome, Prices, Setting};
use super::operation::Operated;
use super::portfolio::Trader;
use super::settlement::paid_as_bid;
use super::storage::Store;
use crate::error::Result;
use crate::market::concentration::{self, Excess, LoadValue};
use crate::market::design::{Cleared, Entry};
use crate::market::energy::Bid;
use crate::math::mixed::MipBound;
use crate::units::{HOURS, Hourly, Market, Money, Mw, Price, hourly};

#[derive(Resource, Default)]
pub(super) struct Benchmark {
    /// The day-ahead market at true cost, if that is not the one that cleared.
    day_ahead: Option<Cleared>,
    pub excess: BTreeMap<Market, Excess>,
    /// Of its searches for a commitment.
    pub mip_bounds: BTreeMap<Market, Vec<(usize, MipBound)>>,
}

impl Benchmark {
    /// What a generator would have traded day-ahead, and at which prices.
    pub(super) fn trade(&self, prices: &Prices, orders: &Orders) -> Option<(Outcome, Hourly<Price>)> {
        let (order, cleared) = (
            orders.of(Market::DayAhead).next()?,
            self.day_ahead.as_ref().unwrap_or(prices.cleared(Market::DayAhead)),
        );
        Some((
            Outcome::of(&cleared.traded, order.slot),
            hourly(|hour| cleared.hours()[hour].lmp[order.bus.0]),
        ))
    }
}

type Participant<'a> = (
    &'a Actor,
    &'a Orders,
    Option<&'a Operated>,
    Has<Trader>,
    (Option<&'a Generator>, Option<&'a Store>, Has<Buyer>, Has<PriceSensitive>),
);

/// Who stands behind an entry.
#[derive(Clone, Copy)]
enum Party<'a> {
    Generator(&'a Generator),
    Store(&'a Store),
    Load,
    Other,
}

/// A generator's bids at true cost in each market, and those for the look-ahead.
type Truthful = (Vec<Hourly<Bid>>, Option<Hourly<Bid>>);

pub(super) fn clear(
    setting: Setting,
    prices: Res<Prices>,
    mut benchmark: ResMut<Benchmark>,
    actors: Query<Participant>,
) -> Result<()> {
    let (given, markets) = (&*setting.0, setting.0.rules.markets());
    let mut parties = vec![Party::Other; prices.cleared(given.rules.last_market()).slots()];
    for (_, orders, _, _, kinds) in &actors {
        let party = match kinds {
            (Some(generator), ..) => Party::Generator(generator),
            (_, Some(store), ..) => Party::Store(store),
            (.., is_buyer, is_bid) if is_buyer || is_bid => Party::Load,
            _ => Party::Other,
        };
        orders.0.iter().filter_map(|order| order.slot).for_each(|slot| parties[slot] = party);
    }
    let truthful = |party: &Party| -> Option<Truthful> {
        let Party::Generator(generator) = party else { return None };
        Some((
            markets.iter().map(|&market| generator.competitive_bids(market)).collect(),
            generator.competitive_bids_tomorrow(),
        ))
    };
    let truthful: Vec<Option<Truthful>> = parties.iter().map(truthful).collect();

    *benchmark = Benchmark::default();
    for &market in markets {
        let books =
            actors.iter().map(|(_, orders, operated, is_portfolio, _)| (orders, operated, is_portfolio));
        let made = iso::entries(books, market, prices.cleared(market).slots());
        let mut at_cost = made.clone();
        for (entry, (bids, tomorrow)) in at_cost
            .iter_mut()
            .zip(&truthful)
            .filter_map(|(entry, truthful)| Some((entry, truthful.as_ref()?)))
        {
            (entry.day_ahead, entry.tomorrow, entry.real_time) =
                (&bids[0], tomorrow.as_ref().unwrap_or(&bids[0]), &bids[market as usize]);
        }
        if benchmark.day_ahead.is_none()
            && made.iter().zip(&at_cost).all(|(made, at_cost)| made.bids(market) == at_cost.bids(market))
        {
            let value = load_value(market, &parties, &made, prices.cleared(market)).0;
            let load_value = LoadValue { actual: value, competitive: value };
            benchmark.excess.insert(
                market,
                Excess { lerner: Some(0.0), payment: 0.0, welfare_loss: Some(0.0), load_value },
            );
            continue;
        }
        let plan = (market == Market::RealTime)
            .then(|| benchmark.day_ahead.as_ref().unwrap_or(prices.cleared(Market::DayAhead)));
        let competitive = iso::session(&setting, market, at_cost.clone())
            .clear(plan)
            .map_err(|error| error.within("at true cost"))?;
        let (made, at_cost) = (
            Totals::of(given, market, &parties, &made, prices.cleared(market), &competitive),
            Totals::of(given, market, &parties, &at_cost, &competitive, &competitive),
        );
        let saving_at_cost = if at_cost.bought.0 > 0.0 {
            at_cost.saving * (made.bought.0 / at_cost.bought.0)
        } else {
            Money(0.0)
        };
        benchmark.mip_bounds.insert(market, competitive.traded.mip_bounds.clone());
        let lerner =
            (made.asked.0 > 0.0).then(|| concentration::lerner(made.value.0, at_cost.value.0)).flatten();
        benchmark.excess.insert(
            market,
            Excess {
                lerner,
                payment: (made.overcharge - made.saving + saving_at_cost).0,
                welfare_loss: Some((made.cost - at_cost.cost).0),
                load_value: LoadValue { actual: made.value.0, competitive: at_cost.value.0 },
            },
        );
        if market == Market::DayAhead {
            benchmark.day_ahead = Some(competitive);
        }
    }
    Ok(())
}

/// What loads ask for, at the prices of their buses.
fn load_value(market: Market, parties: &[Party], entries: &[Entry], cleared: &Cleared) -> Money {
    let loads = parties.iter().zip(entries).filter(|(party, _)| matches!(party, Party::Load));
    let hours = loads.flat_map(|(_, entry)| {
        let hours = entry.bids(market).iter().zip(cleared.hours());
        hours.map(|(bid, hour)| (-bid.fixed).max(Mw(0.0)) * hour.lmp[entry.bus.0])
    });
    hours.sum()
}

/// A market's day, summed.
#[derive(Default)]
struct Totals {
    /// What loads ask for, at any price or at their own, and that at the prices of their buses.
    asked: Mw,
    value: Money,
    /// What they get, what that costs above the competitive prices, and what pay-as-bid gives back.
    bought: Mw,
    overcharge: Money,
    saving: Money,
    /// The true cost of generators and stores, what others give up as bid, and what is shed and spilled at the price limits.
    cost: Money,
}

impl Totals {
    fn of(
        given: &Given,
        market: Market,
        parties: &[Party],
        entries: &[Entry],
        cleared: &Cleared,
        competitive: &Cleared,
    ) -> Self {
        let value = load_value(market, parties, entries, cleared);
        let (mut totals, limits) = (Self { value, ..Self::default() }, given.rules.limits);
        for (slot, (party, entry)) in parties.iter().zip(entries).enumerate() {
            let outcome = Outcome::of(cleared.physical(), Some(slot));
            for hour in 0..HOURS {
                let (bid, award, duty) =
                    (&entry.bids(market)[hour], outcome.awards[hour], &outcome.duties[hour]);
                let price = cleared.hours()[hour].lmp[entry.bus.0];
                totals.cost += award.shed * limits.cap - award.spilled * limits.floor;
                totals.cost += match party {
                    Party::Generator(generator) => generator.true_cost(hour, outcome.output(hour), duty),
                    Party::Store(store) => store.cost(duty),
                    _ => bid.asked(award.scheduled),
                };
                match party {
                    Party::Load => {
                        let asked = (-bid.fixed).max(Mw(0.0));
                        totals.asked += asked;
                        totals.bought -= award.net();
                        totals.overcharge -=
                            award.net() * (price - competitive.hours()[hour].lmp[entry.bus.0]);
                    }
                    Party::Generator(_) if market == Market::DayAhead => {
                        totals.saving += paid_as_bid(given, bid, award.net())
                            .map_or(Money(0.0), |asked| award.net() * price - asked);
                    }
                    _ => {}
                }
            }
        }
        totals
    }
}
