//! The competitive benchmark: a fork of the day's order book in which every seller offers its true cost.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use crate::error::Result;
use crate::market::concentration::{self, Excess, LoadValue};
use crate::market::design::Entry;
use crate::market::energy::Bid;
use crate::sim::core::{Competitive, Operator, Prices};
use crate::sim::markets::energy::{Book, Trader, TradingDay, paid_as_bid};
use crate::units::{Market, Money, Mw};

#[derive(Resource, Default)]
pub(super) struct Benchmark {
    pub excess: BTreeMap<Market, Excess>,
}

/// A seller's slot, its bids at true cost in each market, and those for the look-ahead.
type AtCost = (usize, Vec<Vec<Bid>>, Option<Vec<Bid>>);

fn at_cost(traders: &[Trader], markets: &[Market]) -> Vec<AtCost> {
    let at_cost = |trader: &Trader| {
        let order =
            trader.orders.cleared(Market::DayAhead).find(|order| trader.supply_of(order).is_some())?;
        let bids = markets.iter().filter_map(|&market| Some(trader.supply?.competitive_bids(market)));
        Some((order.slot(), bids.collect(), trader.supply?.competitive_bids_tomorrow()))
    };
    traders.iter().filter_map(at_cost).collect()
}

pub(super) fn clear(
    (operator, prices, book): (Operator, Res<Prices>, Book),
    (mut benchmark, mut competitive): (ResMut<Benchmark>, ResMut<Competitive>),
) -> Result<()> {
    let (setting, traders) = (&*operator.setting, book.traders());
    let markets = setting.rules().markets();
    let made = TradingDay::entries_of(&traders, &prices, setting.rules().last_market());
    let (bids, mut truthful) = (at_cost(&traders, markets), made.clone());
    for (slot, bids, tomorrow) in &bids {
        let entry = &mut truthful[*slot];
        (entry.day_ahead, entry.tomorrow, entry.real_time) =
            (&bids[0], tomorrow.as_ref().unwrap_or(&bids[0]), &bids[bids.len() - 1]);
    }
    let run = TradingDay { setting, traders: &traders, entries: &made, prices: &prices };
    (*benchmark, *competitive) = Default::default();
    let (mut forked, mut differs) = (Prices::default(), false);
    for &market in markets {
        let is_same = |(made, truthful): (&Entry, &Entry)| made.bids(market) == truthful.bids(market);
        if !differs && made.iter().zip(&truthful).all(is_same) {
            let value = Totals::of(run, market, &prices).value.0;
            let load_value = LoadValue { actual: value, competitive: value };
            benchmark.excess.insert(
                market,
                Excess { lerner: Some(0.0), payment: 0.0, welfare_loss: Some(0.0), load_value },
            );
            continue;
        }
        let plan = (market == Market::RealTime).then_some(if differs {
            &forked.day_ahead
        } else {
            &prices.day_ahead
        });
        let entries = truthful[..prices.cleared(market).slots()].to_vec();
        let cleared =
            operator.session(market, entries).clear(plan).map_err(|error| error.within("at true cost"))?;
        competitive.bounds.insert(market, cleared.traded.mip_bounds.clone());
        *(if market == Market::DayAhead { &mut forked.day_ahead } else { &mut forked.real_time }) = cleared;
        differs |= market == Market::DayAhead;
        let fork = TradingDay { entries: &truthful, prices: &forked, ..run };
        let (made, at_cost) = (Totals::of(run, market, &forked), Totals::of(fork, market, &forked));
        let saving_at_cost = if at_cost.bought.0 > 0.0 {
            at_cost.saving * (made.bought.0 / at_cost.bought.0)
        } else {
            Money(0.0)
        };
        benchmark.excess.insert(
            market,
            Excess {
                lerner: (made.asked.0 > 0.0)
                    .then(|| concentration::lerner(made.value.0, at_cost.value.0))
                    .flatten(),
                payment: (made.overcharge - made.saving + saving_at_cost).0,
                welfare_loss: Some((made.cost - at_cost.cost).0),
                load_value: LoadValue { actual: made.value.0, competitive: at_cost.value.0 },
            },
        );
    }
    competitive.day_ahead = differs.then_some(forked.day_ahead);
    Ok(())
}

#[derive(Default)]
struct Totals {
    asked: Mw,
    value: Money,
    bought: Mw,
    overcharge: Money,
    saving: Money,
    cost: Money,
}

impl Totals {
    fn of(day: TradingDay, market: Market, competitive: &Prices) -> Self {
        let (mut totals, limits, intervals) =
            (Self::default(), day.setting.rules().limits, day.setting.intervals(market));
        for trader in day.traders {
            for order in trader.orders.cleared(market) {
                let outcome = day.prices.outcome(order);
                for interval in 0..intervals.count() {
                    let (bid, award, duty) =
                        (day.bid(order, interval), outcome.award(interval), outcome.duty(interval));
                    let price = day.prices.clearings(market)[interval].lmp[order.bus.0];
                    totals.cost += award.shed * limits.cap - award.spilled * limits.floor;
                    let of_supply = trader
                        .supply_of(order)
                        .map(|supply| supply.true_cost(market, interval, outcome.output(interval), &duty));
                    totals.cost += of_supply
                        .or_else(|| trader.operated?.storage_cost(&duty, intervals))
                        .unwrap_or_else(|| bid.asked(award.scheduled));
                    if trader.demand.is_some() {
                        let asked = (-bid.fixed).max(Mw(0.0));
                        totals.asked += asked;
                        totals.value += asked * price;
                        totals.bought -= award.net();
                        totals.overcharge -=
                            award.net() * (price - competitive.clearings(market)[interval].lmp[order.bus.0]);
                    } else if trader.supply.is_some() && market == Market::DayAhead {
                        totals.saving += paid_as_bid(day.setting, bid, award.net())
                            .map_or(Money(0.0), |asked| award.net() * price - asked);
                    }
                }
            }
        }
        totals
    }
}
