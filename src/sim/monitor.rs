//! The market monitor: each day's concentration and each seller's place in it, by firm and by coalition.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::benchmark::Benchmark;
use super::buyer::Buyer;
use super::clock::Given;
use super::generator::Generator;

use super::portfolio::{Der, Trader};
use super::record::Rows;

use crate::market::concentration::{self, Excess, Seller, Shares};

use crate::results::{ConcentrationRow, Day, SellerRow};
use crate::units::{HOURS, Hourly, Market, Mw, hourly};

/// The HHI bounds are for someone who sees only the shares that make up `cr4`.
const PUBLISHED_SHARES: usize = 4;

type Participant<'a> = (&'a Actor, &'a Orders, Option<&'a Generator>, Option<&'a Trader>, Has<Buyer>);
type Seen<'a> = (&'a Actor, &'a Orders, Option<&'a Generator>, Option<&'a Trader>, bool);

#[derive(Default)]
struct Sellers<'a>(BTreeMap<&'a str, Seller>);

impl<'a> Sellers<'a> {
    fn add(&mut self, name: &'a str, output: &Hourly<Mw>, capacity: &Hourly<Mw>) {
        let seller = self.0.entry(name).or_default();
        seller.output += output.iter().copied().sum::<Mw>().0;
        seller.capacity = hourly(|hour| seller.capacity[hour] + capacity[hour].0);
    }
}

pub(super) fn measure(
    given: Res<Given>,
    benchmark: Res<Benchmark>,
    mut rows: ResMut<Rows>,
    actors: Query<Participant>,
    ders: Query<&Der>,
) {
    let actors: Vec<Seen> = actors.iter().sort::<&Actor>().collect();
    for &market in given.rules.markets().iter().filter(|_| given.prices.is_none()) {
        let (mut firms, mut coalitions, mut demand) =
            (Sellers::default(), Sellers::default(), [Mw(0.0); HOURS]);
        for &(actor, orders, generator, trader, is_buyer) in &actors {
            let net = orders.awarded(market);
            let sold = net.map(|mw| mw.max(Mw(0.0)));
            if is_buyer {
                // Response that only lowers its load is no sale, but a retailer may export its own generation.
                let load = hourly(|hour| -orders.of(market).map(|order| order.bids[hour].fixed).sum::<Mw>());
                let exported = hourly(|hour| if load[hour].0 < 0.0 { Mw(0.0) } else { sold[hour] });
                (0..HOURS)
                    .filter(|&hour| exported[hour].0 == 0.0)
                    .for_each(|hour| demand[hour] += load[hour]);
                firms.add(&actor.owner, &exported, &exported);
                coalitions.add(&actor.owner, &exported, &exported);
                continue;
            }
            // Anyone else is demand in the hours in which it buys.
            demand = hourly(|hour| demand[hour] + (sold[hour] - net[hour]));
            let capacity = generator.map_or(sold, |generator| generator.available(market));
            match trader {
                None => {
                    firms.add(&actor.owner, &sold, &capacity);
                    coalitions.add(given.bidder(&actor.owner), &sold, &capacity);
                }
                Some(trader) => {
                    sales_by_owner(trader, &ders, market, &sold)
                        .iter()
                        .for_each(|(owner, sold)| firms.add(owner, sold, sold));
                    coalitions.add(&actor.name, &sold, &capacity);
                }
            }
        }
        for (basis, sellers) in [("firm", firms), ("coalition", coalitions)] {
            record(
                &mut rows.0,
                (market.name(), basis),
                sellers.0,
                &demand.map(|mw| mw.0),
                benchmark.excess[&market],
            );
        }
    }
}

/// Adds a market's row of concentration on one basis, and a row for each seller that had anything to sell.
pub(super) fn record(
    rows: &mut Day,
    (market, basis): (&'static str, &'static str),
    mut sellers: BTreeMap<&str, Seller>,
    demand: &Hourly<f64>,
    excess: Excess,
) {
    sellers.retain(|_, seller| seller.capacity.iter().any(|&capacity| capacity > 0.0));
    let capacity = hourly(|hour| sellers.values().map(|seller| seller.capacity[hour]).sum::<f64>());
    let output: f64 = sellers.values().map(|seller| seller.output).sum();
    for (&name, seller) in &sellers {
        let supply = concentration::residual_supply(&seller.capacity, &capacity, demand);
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
    let largest = hourly(|hour| sellers.values().map(|seller| seller.capacity[hour]).fold(0.0, f64::max));
    let shares = Shares::of(sellers.values().map(|seller| seller.output));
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
    });
}

/// A portfolio's sales, shared among the owners of its assets by what each had to spare.
fn sales_by_owner<'a>(
    trader: &Trader,
    ders: &'a Query<&Der>,
    market: Market,
    sold: &Hourly<Mw>,
) -> BTreeMap<&'a str, Hourly<Mw>> {
    let mut net: BTreeMap<&str, Hourly<f64>> = BTreeMap::new();
    for der in trader.ders.iter().flat_map(|&der| ders.get(der)) {
        net.entry(&der.owner)
            .or_default()
            .iter_mut()
            .zip(der.energy(market))
            .for_each(|(total, mwh)| *total += mwh);
    }
    let spare = hourly(|hour| net.values().map(|energy| energy[hour].max(0.0)).sum::<f64>());
    let share = |energy: f64, hour: usize| {
        if spare[hour] > 0.0 { energy.max(0.0) / spare[hour] } else { 1.0 / net.len() as f64 }
    };
    net.iter()
        .map(|(&owner, energy)| (owner, hourly(|hour| sold[hour] * share(energy[hour], hour))))
        .collect()
}
