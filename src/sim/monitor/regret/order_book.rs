//! A fork of the day's order book with one firm's offers changed. It is screened, cleared and settled by the run's own code.

use std::borrow::Cow;

use crate::bidding::strategy::EnergyOffer;
use crate::error::Result;
use crate::market::commitment::plant::{Plant, StorageOffer};
use crate::market::energy::Bid;
use crate::market::mitigation::Mitigation;
use crate::sim::core::{Competitive, Operator, Order, Ownership};
use crate::sim::markets::energy::{Trader, TradingDay};
use crate::sim::monitor::benchmark::clear_fork;
use crate::sim::monitor::mitigation::{Candidate, catch};
use crate::time::mean;
use crate::units::{Market, Money, Mw};

pub(super) struct ForkedBook<'a> {
    operator: &'a Operator<'a>,
    competitive: &'a Competitive,
    ownership: &'a Ownership<'a, 'a>,
    pub run: TradingDay<'a>,
    pub units: Vec<&'a Trader<'a>>,
    pub stores: Vec<&'a Trader<'a>>,
}

/// A unit's or a store's own order.
fn order<'a>(trader: &Trader<'a>, market: Market) -> Option<&'a Order> {
    trader.orders.cleared(market).find(|order| trader.supply.is_none_or(|supply| supply.bus == order.bus))
}

fn slot(trader: &Trader) -> usize {
    order(trader, Market::DayAhead).map_or(0, Order::slot)
}

impl<'a> ForkedBook<'a> {
    pub(super) fn new(
        (operator, competitive, ownership): (&'a Operator<'a>, &'a Competitive, &'a Ownership<'a, 'a>),
        run: TradingDay<'a>,
        units: Vec<&'a Trader<'a>>,
        stores: Vec<&'a Trader<'a>>,
    ) -> Self {
        Self { operator, competitive, ownership, run, units, stores }
    }

    /// The firm's profit with an offer for each of its units, and for each of its stores. Where either list is empty, those stay as they were.
    pub(super) fn profit_with(
        &self,
        mut units: Vec<EnergyOffer>,
        mut stores: Vec<Option<StorageOffer>>,
    ) -> Result<f64> {
        let (setting, mut bids) = (self.run.setting, Vec::new());
        let mut tomorrow = Vec::new();
        let sellers = self.units.iter().filter_map(|trader| trader.supply);
        units = sellers.zip(units).map(|(supply, offer)| supply.with_must_run(offer)).collect();
        for &market in setting.rules().markets() {
            if let Some(rule) = setting.mitigation() {
                self.mitigate((rule, market), &mut units, &mut stores)?;
            }
            let offers =
                || self.units.iter().zip(&units).filter_map(|(trader, offer)| Some((trader.supply?, offer)));
            bids.push(
                offers().map(|(supply, offer)| supply.bids_of(offer, market)).collect::<Vec<Vec<Bid>>>(),
            );
            if market == Market::DayAhead {
                tomorrow = offers().map(|(supply, offer)| supply.bids_tomorrow(offer)).collect();
            }
        }
        let plant =
            |(trader, offer): (&&Trader, _)| Some(Plant::Storage(trader.operated?.storage()?.clone(), offer));
        let plants: Vec<Option<Plant>> = self.stores.iter().zip(stores).map(plant).collect();
        let mut entries = self.run.entries.to_vec();
        for (index, trader) in self.units.iter().enumerate().take(units.len()) {
            let (entry, day_ahead) = (&mut entries[slot(trader)], &bids[0][index]);
            (entry.day_ahead, entry.tomorrow) = (day_ahead, tomorrow[index].as_ref().unwrap_or(day_ahead));
            entry.real_time = bids.get(1).map_or(entry.real_time, |bids| &bids[index]);
        }
        self.stores
            .iter()
            .zip(&plants)
            .for_each(|(trader, plant)| entries[slot(trader)].plant = plant.as_ref());
        let prices = clear_fork(self.operator, self.run, &entries, None)?;
        Ok(self.profit_in(TradingDay { entries: &entries, prices: &prices, ..self.run }))
    }

    /// Without the strike price of forward contracts, which no offer changes. What is left in a store counts at the run's mean price.
    pub(super) fn profit_in(&self, day: TradingDay) -> f64 {
        let (accounts, last) = (day.settle(), day.setting.rules().last_market());
        let (intervals, planned) = (day.setting.intervals(last), day.setting.intervals(Market::DayAhead));
        let profit = |trader: &&Trader| {
            let order = order(trader, last)?;
            let outcome = day.prices.outcome(order);
            let cost = |interval: usize| match trader.supply {
                Some(supply) => {
                    Some(supply.own_cost(last, interval, outcome.output(interval), &outcome.duty(interval)))
                }
                None => trader.operated?.storage_cost(&outcome.duty(interval), intervals),
            };
            let left = trader.operated?.storage().map_or(0.0, |storage| {
                let price = mean(&self.run.prices.at(last, order.bus)).0 - storage.cost_throughput;
                outcome.duty(intervals.count() - 1).state.stored_mwh
                    * storage.discharge_efficiency
                    * price.max(0.0)
            });
            let share = trader.supply.map_or(0.0, |_| self.ownership.forward_share(trader.entity));
            let (at_cost, _) = self.competitive.trade(self.run.prices, trader.orders, order.bus)?;
            let forward = day.prices.at(Market::DayAhead, order.bus).into_iter().enumerate();
            let forward = forward.map(|(interval, price)| {
                at_cost.award(interval).net().max(Mw(0.0)) * share * planned.length() * price
            });
            Some(
                (accounts.balance(trader.actor)
                    - (0..intervals.count()).filter_map(cost).chain(forward).sum::<Money>())
                .0 + left,
            )
        };
        self.units.iter().chain(&self.stores).filter_map(profit).sum()
    }

    fn mitigate(
        &self,
        (rule, market): (Mitigation, Market),
        units: &mut [EnergyOffer],
        stores: &mut [Option<StorageOffer>],
    ) -> Result<()> {
        let (run, intervals) = (self.run, self.run.setting.intervals(market));
        let entries = &run.entries[..run.prices.cleared(market).slots()];
        let mut candidates: Vec<Candidate> = entries
            .iter()
            .map(|entry| Candidate {
                bus: entry.bus,
                bids: Cow::Borrowed(entry.bids(market)),
                reference: None,
            })
            .collect();
        let firms = self.ownership.firm_numbers(run.traders.iter().map(|trader| trader.entity));
        for (trader, firm) in run.traders.iter().zip(firms) {
            let own = |all: &[&Trader]| all.iter().position(|own| own.entity == trader.entity);
            if let Some(supply) = trader.supply {
                let candidate = &mut candidates[slot(trader)];
                candidate.reference = Some((firm, supply.competitive_bids(market)));
                if let Some(offer) = own(&self.units).and_then(|unit| units.get(unit)) {
                    candidate.bids = supply.bids_of(offer, market).into();
                }
            } else if let Some(Some(offer)) =
                own(&self.stores).and_then(|store| stores.get(store)).filter(|_| market == Market::DayAhead)
                && let Some(storage) = trader.operated.and_then(|operated| operated.storage())
                && let bus = entries[slot(trader)].bus
                && let Some((at_cost, _)) = self.competitive.trade(run.prices, trader.orders, bus)
            {
                candidates[slot(trader)] =
                    Candidate::of_store((bus, firm), storage, offer, at_cost, intervals);
            }
        }
        let caught = catch(self.operator, (rule, market), &candidates)?;
        for (trader, offer) in self.units.iter().zip(units) {
            if let Some((supply, hours)) = trader.supply.zip(caught.get(&slot(trader))) {
                *offer = supply.mitigated(offer, hours, rule);
            }
        }
        self.stores
            .iter()
            .zip(stores)
            .filter(|(trader, _)| caught.contains_key(&slot(trader)))
            .for_each(|(_, offer)| *offer = None);
        Ok(())
    }
}
