//! Each day's concentration of the energy markets and each seller's place in it, by firm and by coalition.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::benchmark::Benchmark;
use crate::market::concentration::{self, Excess, SMALL_SELLERS, Seller, Shares};
use crate::results::{ConcentrationRow, Day, SellerRow};
use crate::sim::core::{Ownership, Rows, Setting};
use crate::sim::markets::energy::{Book, Trader};
use crate::time::{Intervals, hold_day};
use crate::units::{Market, Mw};

/// The HHI bounds are for someone who sees only the shares that make up `cr4`.
const PUBLISHED_SHARES: usize = 4;

/// A market's sellers on one basis.
pub(super) struct Sellers<'a> {
    intervals: Intervals,
    by_name: BTreeMap<&'a str, Seller>,
}

impl<'a> Sellers<'a> {
    pub(super) fn new(intervals: Intervals) -> Self {
        Self { intervals, by_name: BTreeMap::new() }
    }

    /// Adds a day's output, and a capacity for each interval.
    pub(super) fn add(&mut self, name: &'a str, output: f64, capacity: impl IntoIterator<Item = f64>) {
        let none = || Seller { output: 0.0, capacity: vec![0.0; self.intervals.count()] };
        let seller = self.by_name.entry(name).or_insert_with(none);
        seller.output += output;
        seller.capacity.iter_mut().zip(capacity).for_each(|(total, own)| *total += own);
    }

    fn add_energy(&mut self, name: &'a str, sold: &[Mw], capacity: &[Mw]) {
        if sold.iter().chain(capacity).any(|mw| mw.0 != 0.0) {
            let mwh = sold.iter().copied().sum::<Mw>() * self.intervals.length();
            self.add(name, mwh.0, capacity.iter().map(|mw| mw.0));
        }
    }

    /// Adds the market's row of concentration, and a row for each seller that had anything to sell.
    pub(super) fn record(
        self,
        rows: &mut Day,
        (market, basis): (&'static str, &'static str),
        demand: &[f64],
        excess: Excess,
    ) {
        let Self { intervals, by_name: mut sellers } = self;
        sellers.retain(|_, seller| seller.capacity.iter().any(|&capacity| capacity > 0.0));
        let total = |interval: usize| sellers.values().map(|seller| seller.capacity[interval]).sum();
        let capacity: Vec<f64> = (0..intervals.count()).map(total).collect();
        let capacities = |interval: usize| {
            let single = sellers.iter().filter(|(name, _)| **name != SMALL_SELLERS);
            single.map(move |(_, seller)| seller.capacity[interval])
        };
        let output: f64 = sellers.values().map(|seller| seller.output).sum();
        for (&name, seller) in &sellers {
            // None of many small sellers is needed to meet demand.
            let needed = if name == SMALL_SELLERS { &[] } else { demand };
            let supply = concentration::residual_supply(&seller.capacity, &capacity, needed);
            rows.sellers.push(SellerRow {
                day: rows.day,
                market,
                basis,
                seller: name.into(),
                capacity_share: concentration::share(seller.capacity.iter().sum(), capacity.iter().sum()),
                output_share: concentration::share(seller.output, output),
                rsi_min: supply.lowest,
                pivotal_hours: supply.pivotal_hours,
                output: seller.output,
            });
        }
        let largest: Vec<f64> =
            (0..intervals.count()).map(|interval| capacities(interval).fold(0.0, f64::max)).collect();
        let shares = Shares::of_named(sellers.iter().map(|(&name, seller)| (name, seller.output)));
        let (shares, supply) = (shares.as_ref(), concentration::residual_supply(&largest, &capacity, demand));
        let (hhi_lower, hhi_upper) = shares.map(|shares| shares.hhi_bounds(PUBLISHED_SHARES)).unzip();
        rows.concentration.push(ConcentrationRow {
            day: rows.day,
            market,
            basis,
            hhi: shares.map(Shares::hhi),
            top_share: shares.map(|shares| shares.largest(1)),
            cr4: shares.map(|shares| shares.largest(PUBLISHED_SHARES)),
            rsi_min: supply.lowest,
            pivotal_hours: supply.pivotal_hours,
            lerner: excess.lerner,
            hhi_lower,
            hhi_upper,
            excess_payment: excess.payment,
            welfare_loss: excess.welfare_loss,
            load_value: excess.load_value,
            other_buyers: excess.other_buyers,
        });
    }
}

pub(super) fn measure(
    (setting, benchmark): (Res<Setting>, Res<Benchmark>),
    (book, ownership): (Book, Ownership),
    mut rows: ResMut<Rows>,
) {
    let traders = book.traders();
    for &market in setting.rules().markets() {
        let intervals = setting.intervals(market);
        let (mut firms, mut coalitions) = (Sellers::new(intervals), Sellers::new(intervals));
        // Demand that offers have priced out still counts, or a firm could hide that it is pivotal by withholding.
        let mut demand =
            benchmark.priced_out.get(&market).cloned().unwrap_or_else(|| vec![0.0; intervals.count()]);
        for trader in &traders {
            let sold = split(trader, market, intervals, &mut demand);
            let available = trader.supply.map(|supply| supply.available(market));
            let available = available.or_else(|| trader.of_book.map(|own| hold_day(&own.offered, intervals)));
            let capacity = available.as_ref().unwrap_or(&sold);
            match trader.self_dispatched.and_then(|own| own.by_owner.get(&market)) {
                None => {
                    firms.add_energy(ownership.owner(trader.entity), &sold, capacity);
                    coalitions.add_energy(ownership.bidder_name(trader.entity), &sold, capacity);
                }
                Some(by_owner) => {
                    sales_by_owner(by_owner, &sold)
                        .for_each(|(owner, sold)| firms.add_energy(owner, &sold, &sold));
                    coalitions.add_energy(&trader.actor.name, &sold, capacity);
                }
            }
        }
        for (basis, sellers) in [("firm", firms), ("coalition", coalitions)] {
            sellers.record(&mut rows.0, (market.name(), basis), &demand, benchmark.excess[&market]);
        }
    }
}

/// Adds what an actor buys in each interval to `demand`, and returns what it sells.
fn split(trader: &Trader, market: Market, intervals: Intervals, demand: &mut [f64]) -> Vec<Mw> {
    let mut awarded = trader.orders.awarded_by_interval(market, intervals);
    let buys_at_any_price = trader.demand.is_some_and(|demand| demand.values.is_none());
    for (interval, (net, demand)) in awarded.iter_mut().zip(demand).enumerate() {
        let sold = net.max(Mw(0.0));
        if !buys_at_any_price {
            (*demand, *net) = (*demand + (sold - *net).0, sold);
            continue;
        }
        // Its whole load is demand, even if some is shed. Response that only lowers it is no sale, but an export is.
        let load = -trader.orders.cleared(market).map(|order| order.bids[interval].fixed).sum::<Mw>();
        *net = if load.0 < 0.0 { Mw(0.0) } else { sold };
        if net.0 == 0.0 {
            *demand += load.0;
        }
    }
    awarded
}

/// A joint sale, shared among the owners of the assets behind it by what each had to spare.
fn sales_by_owner<'a>(
    by_owner: &'a BTreeMap<Arc<str>, Vec<f64>>,
    sold: &[Mw],
) -> impl Iterator<Item = (&'a str, Vec<Mw>)> {
    let spare = |interval: usize| by_owner.values().map(|net| net[interval].max(0.0)).sum::<f64>();
    let spare: Vec<f64> = (0..sold.len()).map(spare).collect();
    by_owner.iter().map(move |(owner, net)| {
        let share = |interval: usize| {
            if spare[interval] > 0.0 {
                net[interval].max(0.0) / spare[interval]
            } else {
                1.0 / by_owner.len() as f64
            }
        };
        (&**owner, (0..sold.len()).map(|interval| sold[interval] * share(interval)).collect())
    })
}
