//! The competitive benchmark: a fork of the day's order book in which every seller and store offers its true cost.
//!
//! The fork is cleared and settled by the run's own code, from the same state and with every other
//! bid as it was, so the two differ in the offers alone.

mod blocks;
mod same_energy;
mod totals;

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::market::commitment::Schedule;
use crate::market::commitment::plant::Plant;
use crate::market::concentration::{self, Excess, LoadValue};
use crate::market::design::{Cleared, Entry, Session};
use crate::market::energy::Bid;
use crate::sim::core::{Accounts, Competitive, Operator, Prices};
use crate::sim::markets::energy::{Book, DayBlocks, MAKE_WHOLE, PASSED_ON, Trader, TradingDay};
use crate::sim::markets::{forward::FORWARD, redispatch::REDISPATCH, reserve::RESERVE};
use crate::units::{Market, Money};
use blocks::Reselection;

/// How far each of today's energy markets stood from the benchmark.
#[derive(Resource, Default)]
pub(super) struct Benchmark {
    pub excess: BTreeMap<Market, Excess>,
    /// In each interval, the MW that demand bids would have bought at true cost, and did not.
    pub priced_out: BTreeMap<Market, Vec<f64>>,
    /// What loads would have paid at true cost beside the prices of their energy. Absent if all offers were at true cost.
    charges_at_cost: Option<Money>,
}

/// What loads pay for the energy markets beside the prices of their energy: uplift, reserve and
/// forward contracts, less the congestion rent and the savings that are returned to them.
fn charges(accounts: &Accounts) -> Money {
    let items = PASSED_ON.into_iter().chain([RESERVE, MAKE_WHOLE, REDISPATCH, FORWARD]);
    -items.map(|item| accounts.held(item)).sum::<Money>()
}

/// A seller's bids at true cost.
struct AtCost {
    slot: usize,
    /// For each market that clears.
    bids: Vec<Vec<Bid>>,
    tomorrow: Option<Vec<Bid>>,
}

impl AtCost {
    fn of(trader: &Trader, markets: &[Market]) -> Option<Self> {
        let supply = trader.supply?;
        Some(Self {
            slot: trader.orders.cleared(Market::DayAhead).find(|order| order.bus == supply.bus)?.slot(),
            bids: markets.iter().map(|&market| supply.competitive_bids(market)).collect(),
            tomorrow: supply.competitive_bids_tomorrow(),
        })
    }

    fn replace<'a>(&'a self, entries: &mut [Entry<'a>]) {
        let entry = &mut entries[self.slot];
        (entry.day_ahead, entry.tomorrow) = (&self.bids[0], self.tomorrow.as_ref().unwrap_or(&self.bids[0]));
        entry.real_time = self.bids.get(1).map_or(entry.real_time, |bids| bids);
    }
}

pub(super) fn clear(
    (operator, prices, book, blocks): (Operator, Res<Prices>, Book, Res<DayBlocks>),
    (mut benchmark, mut competitive): (ResMut<Benchmark>, ResMut<Competitive>),
) -> Result<()> {
    let (setting, traders) = (&*operator.setting, book.traders());
    let markets = setting.rules().markets();
    let made = TradingDay::entries_of(&traders, &prices, setting.rules().last_market());
    let run = TradingDay { setting, traders: &traders, entries: &made, prices: &prices };
    let mut at_cost: Vec<AtCost> = traders.iter().filter_map(|trader| AtCost::of(trader, markets)).collect();
    // A price maker bids what it would have as a price taker.
    let of_price_makers = traders.iter().flat_map(|trader| trader.competitive_orders(setting));
    at_cost.extend(of_price_makers.map(|(slot, bids)| AtCost { slot, bids, tomorrow: None }));
    let mut truthful = made.clone();
    at_cost.iter().for_each(|seller| seller.replace(&mut truthful));
    let stores: Vec<Option<Plant>> = made.iter().map(|entry| entry.plant.and_then(Plant::at_cost)).collect();
    truthful.iter_mut().zip(&stores).for_each(|(entry, store)| entry.plant = store.as_ref().or(entry.plant));

    (*benchmark, *competitive) = Default::default();
    // An order book's prices are not costs. If all that is sold comes from one, there is nothing to compare with.
    if at_cost.is_empty()
        && stores.iter().all(Option::is_none)
        && traders.iter().any(|trader| trader.of_book.is_some_and(|own| own.sells))
    {
        benchmark.excess = markets.iter().map(|&market| (market, Excess::default())).collect();
        return Ok(());
    }
    let is_truthful = |seller: &AtCost| {
        !blocks.simple_bids.contains_key(&seller.slot)
            && markets
                .iter()
                .all(|&market| made[seller.slot].bids(market) == truthful[seller.slot].bids(market))
    };
    if at_cost.iter().all(is_truthful) && stores.iter().all(Option::is_none) {
        benchmark.excess =
            markets.iter().map(|&market| (market, no_excess(run.load_value(market, run)))).collect();
        return Ok(());
    }

    let slots: Vec<usize> = at_cost.iter().map(|seller| seller.slot).collect();
    let (day_ahead, reselection) =
        Reselection::clear(&operator, (run, &blocks), (&truthful, &slots))?.unzip();
    reselection.iter().for_each(|reselection| reselection.replace(&mut truthful));
    let forked = complete_fork(&operator, run, &truthful, (day_ahead, None))?;
    let extra_cost_of_blocks = reselection.as_ref().map_or(0.0, |reselection| reselection.extra_cost.0);
    let fork = TradingDay { entries: &truthful, prices: &forked, ..run };
    let commits_others = setting.design().commits && !same_units_run(&prices.day_ahead, &forked.day_ahead);
    let held = commits_others
        .then(|| clear_fork(&operator, run, &truthful, Some(&prices.day_ahead.traded)).ok())
        .flatten();
    let held = held.as_ref().map(|prices| TradingDay { prices, ..fork });
    for &market in markets {
        let mut excess = excess(run, fork, held, market);
        excess.welfare_loss = excess.welfare_loss.map(|loss| loss + extra_cost_of_blocks);
        benchmark.excess.insert(market, excess);
        benchmark.priced_out.insert(market, run.priced_out(market, fork));
        competitive.bounds.insert(market, forked.cleared(market).traded.mip_bounds.clone());
    }
    benchmark.charges_at_cost = Some(same_energy::charges_at_cost(&operator, run, fork)?);
    competitive.day_ahead = Some(forked.day_ahead);
    Ok(())
}

/// Completes the excess payment with the run's own charges, which are known once the books have closed.
pub(super) fn add_charges(accounts: Res<Accounts>, mut benchmark: ResMut<Benchmark>) {
    let Benchmark { excess, charges_at_cost, .. } = &mut *benchmark;
    if let Some((excess, at_cost)) = excess.get_mut(&Market::DayAhead).zip(*charges_at_cost) {
        excess.payment += (charges(&accounts) - at_cost).0;
    }
}

/// Clears every market of the day on other entries, with the day-ahead commitment `held` if one is given.
pub(super) fn clear_fork(
    operator: &Operator,
    run: TradingDay,
    entries: &[Entry],
    held: Option<&Schedule>,
) -> Result<Prices> {
    complete_fork(operator, run, entries, (None, held))
}

/// The same, where the day-ahead market may have cleared already.
fn complete_fork(
    operator: &Operator,
    run: TradingDay,
    entries: &[Entry],
    (day_ahead, held): (Option<Cleared>, Option<&Schedule>),
) -> Result<Prices> {
    let clear = |market: Market, plan: Option<&Cleared>| {
        let entries = entries[..run.prices.cleared(market).slots()].to_vec();
        Session { held, ..operator.session(market, entries) }
            .clear(plan)
            .map_err(|error| error.within("at true cost"))
    };
    let day_ahead = day_ahead.map_or_else(|| clear(Market::DayAhead, None), Ok)?;
    let real_time =
        run.setting.rules().real_time.then(|| clear(Market::RealTime, Some(&day_ahead))).transpose()?;
    Ok(Prices { day_ahead, real_time: real_time.unwrap_or_default() })
}

fn same_units_run(one: &Cleared, other: &Cleared) -> bool {
    let [one, other] = [one, other].map(|cleared| {
        let today = cleared.traded.duties.iter().take(cleared.traded.intervals.count());
        today.flatten().map(|duty| duty.state.on)
    });
    one.eq(other)
}

fn no_excess(Money(value): Money) -> Excess {
    let load_value = LoadValue { actual: value, competitive: value };
    Excess { lerner: Some(0.0), payment: 0.0, welfare_loss: Some(0.0), load_value, other_buyers: 0.0 }
}

/// `held` is the fork on the run's own commitment, if the fork has chosen another.
fn excess(run: TradingDay, fork: TradingDay, held: Option<TradingDay>, market: Market) -> Excess {
    let (actual, mut competitive) = (run.load_value(market, fork).0, fork.load_value(market, fork).0);
    if let Some(held) = held {
        // Two commitments of almost equal cost can have very different prices, which make-whole payments
        // then offset. So the change of commitment counts in the price only as far as loads pay for it.
        let on_same_units = held.load_value(market, fork).0;
        let in_prices = on_same_units - competitive;
        let paid = in_prices + (fork.settle().held(MAKE_WHOLE) - held.settle().held(MAKE_WHOLE)).0;
        competitive = on_same_units - in_prices.clamp(paid.min(0.0), paid.max(0.0));
    }
    let overcharge = match market {
        Market::DayAhead => run.energy_payment(run.prices) - run.energy_payment(fork.prices),
        Market::RealTime => run.overcharge_in(market, fork.prices),
    };
    let extra_cost: Money = run.traders.iter().map(Trader::competitive_extra_cost).sum();
    let net_cost = |day: TradingDay| day.social_cost(market) - day.left_in_store(market, fork.prices);
    Excess {
        lerner: run.has_load(market).then(|| concentration::lerner(actual, competitive)).flatten(),
        payment: overcharge.0,
        welfare_loss: Some((net_cost(run) - net_cost(fork) - extra_cost).0),
        other_buyers: run.overcharge_of_other_buyers(market, fork.prices).0,
        load_value: LoadValue { actual, competitive },
    }
}
