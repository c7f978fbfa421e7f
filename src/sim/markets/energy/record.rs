//! The energy markets as rows of results: prices, flows, dispatch, commitment and storage.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::{Book, Trader};
use crate::grid::Network;
use crate::market::commitment::plant::Plant;
use crate::market::energy::Clearing;
use crate::math::separable::AT_LIMIT;
use crate::results::{CommitmentRow, DispatchRow, FlowRow, GapRow, PriceRow, StorageRow};
use crate::sim::core::{Competitive, Grid, Ownership, Prices, Rows, Setting, Stamp, Today};
use crate::units::{Market, Mw};

/// A branch or a DC link, with its position among a clearing's branches and then its links.
struct Line {
    name: Arc<str>,
    ends: [u32; 2],
    position: usize,
}

fn lines(network: &Network) -> Vec<Line> {
    let branches = network.branches.iter().enumerate().filter(|(_, branch)| branch.in_service);
    let branches =
        branches.map(|(position, branch)| ((position + 1).to_string(), [branch.from, branch.to], position));
    let links = network
        .links
        .iter()
        .zip(network.branches.len()..)
        .map(|(link, position)| (format!("dc{}", link.row), [link.from, link.to], position));
    let line = |(name, ends, position): (String, [_; 2], _)| Line {
        name: name.into(),
        ends: ends.map(|bus| network.number(bus)),
        position,
    };
    branches.chain(links).map(line).collect()
}

/// One market in one interval.
struct Cleared<'a> {
    stamp: Stamp,
    market: Market,
    interval: usize,
    clearing: &'a Clearing,
}

pub(super) fn clearings(
    (setting, today, prices, grid): (Res<Setting>, Res<Today>, Res<Prices>, Res<Grid>),
    (book, ownership): (Book, Ownership),
    mut rows: ResMut<Rows>,
) {
    let (network, lines) = (setting.network(), lines(setting.network()));
    let traders: Vec<_> =
        book.traders().into_iter().map(|trader| (trader, ownership.owner(trader.entity))).collect();
    for &market in setting.rules().markets() {
        for (interval, clearing) in prices.clearings(market).iter().enumerate() {
            let cleared = Cleared {
                stamp: today.stamp(setting.intervals(market), interval),
                market,
                interval,
                clearing,
            };
            cleared.add_prices(network, &mut rows.0.prices);
            cleared.add_flows(&lines, grid.topology_in(market, interval).network(), &mut rows.0.flows);
            cleared.add_dispatch(network, &traders, &mut rows.0.dispatch);
        }
    }
}

impl Cleared<'_> {
    fn add_prices(&self, network: &Network, rows: &mut Vec<PriceRow>) {
        let (&Stamp { day, hour, ref time, minutes }, market) = (&self.stamp, self.market);
        for (position, bus) in network.buses.iter().enumerate().filter(|(_, bus)| bus.in_service) {
            let (time, lmp, energy) =
                (time.clone(), self.clearing.lmp[position].0, self.clearing.energy[position].0);
            rows.push(PriceRow {
                day,
                hour,
                time,
                market,
                bus: bus.number,
                lmp,
                energy,
                congestion: lmp - energy,
                minutes,
            });
        }
    }

    fn add_flows(&self, lines: &[Line], network: &Network, rows: &mut Vec<FlowRow>) {
        let Clearing { branches, links, .. } = self.clearing;
        rows.extend(lines.iter().map(|&Line { ref name, ends: [from_bus, to_bus], position }| {
            let (flow, limits) = match position.checked_sub(branches.len()) {
                None => (branches[position], network.branches[position].flow_limits()),
                Some(link) => (links[link], (network.links[link].min_mw, network.links[link].max_mw)),
            };
            FlowRow {
                day: self.stamp.day,
                hour: self.stamp.hour,
                time: self.stamp.time.clone(),
                market: self.market,
                branch: name.clone(),
                from_bus,
                to_bus,
                mw: flow.mw.0,
                limit_mw: flow.limit_mw(limits),
                shadow_price: flow.shadow_price.0,
                minutes: self.stamp.minutes,
            }
        }));
    }

    fn add_dispatch(&self, network: &Network, traders: &[(Trader, &Arc<str>)], rows: &mut Vec<DispatchRow>) {
        for &(Trader { actor, orders, self_dispatched, .. }, owner) in traders {
            for order in orders.cleared(self.market) {
                let award = order.awards[self.interval];
                let mut add = |(kind, mw): (&'static str, Mw)| {
                    rows.push(DispatchRow {
                        day: self.stamp.day,
                        hour: self.stamp.hour,
                        time: self.stamp.time.clone(),
                        market: self.market,
                        actor: actor.name.clone(),
                        kind,
                        owner: owner.clone(),
                        bus: network.number(order.bus),
                        mw: mw.0,
                        minutes: self.stamp.minutes,
                    });
                };
                add((self_dispatched.map_or(actor.kind, |own| own.label), award.scheduled));
                let shortfalls = [("shed", award.shed), ("spill", -award.spilled)];
                shortfalls.into_iter().filter(|(_, mw)| mw.0.abs() > AT_LIMIT).for_each(add);
            }
        }
    }
}

/// The gap of each search for a commitment.
pub(super) fn searches(
    (setting, today): (Res<Setting>, Res<Today>),
    (prices, competitive): (Res<Prices>, Res<Competitive>),
    mut rows: ResMut<Rows>,
) {
    for &market in setting.rules().markets() {
        let cleared = prices.cleared(market);
        let redispatch =
            cleared.redispatched.iter().map(|redispatched| ("redispatch", &redispatched.schedule.mip_bounds));
        let at_cost = competitive.bounds.get(&market).map(|bounds| ("true_cost", bounds));
        for (stage, bounds) in
            [("market", &cleared.traded.mip_bounds)].into_iter().chain(redispatch).chain(at_cost)
        {
            rows.0.gaps.extend(bounds.iter().map(|&(interval, bound)| GapRow {
                day: today.day(),
                hour: setting.intervals(market).hour_of(interval) as u32 + 1,
                market,
                stage,
                cost: bound.cost,
                lower_bound: bound.lower_bound.min(bound.cost),
                gap: bound.gap(),
                at_node_limit: bound.falls_short_of(setting.design().search),
            }));
        }
    }
}

/// What the ISO has scheduled for each unit that it commits, and for each store.
pub(super) fn plants(
    (setting, today, prices): (Res<Setting>, Res<Today>, Res<Prices>),
    book: Book,
    mut rows: ResMut<Rows>,
) {
    let traders = book.traders();
    let plants: Vec<_> =
        traders.iter().filter_map(|trader| Some((trader, trader.operated?.plant.as_ref()?))).collect();
    for &market in setting.rules().markets().iter().filter(|_| !plants.is_empty()) {
        for interval in 0..setting.intervals(market).count() {
            let Stamp { day, hour, time, minutes } = today.stamp(setting.intervals(market), interval);
            for &(trader, plant) in &plants {
                for outcome in trader.orders.cleared(market).map(|order| prices.outcome(order)) {
                    let (duty, time, name) =
                        (outcome.duty(interval), time.clone(), trader.actor.name.clone());
                    match plant {
                        Plant::Unit(_) => rows.0.commitments.push(CommitmentRow {
                            day,
                            hour,
                            time,
                            market,
                            unit: name,
                            on: duty.state.on.into(),
                            mw: outcome.output(interval).0,
                            reserve_mw: duty.reserve_mw,
                            minutes,
                        }),
                        Plant::Storage(..) => rows.0.storage.push(StorageRow {
                            day,
                            hour,
                            time,
                            market,
                            storage: name,
                            charge_mw: duty.charge_mw,
                            discharge_mw: duty.discharge_mw,
                            stored_mwh: duty.state.stored_mwh,
                            minutes,
                        }),
                    }
                }
            }
        }
    }
}
