//! The day's markets and accounts, as rows of results.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, TrueCost};
use super::clock::{Given, Today};
use super::iso::Prices;
use super::portfolio::Trader;
use super::settlement::Accounts;
use crate::grid::Network;
use crate::market::energy::Clearing;
use crate::math::separable::AT_LIMIT;
use crate::results::{Day, DispatchRow, FlowRow, LedgerRow, PriceRow, ProfitRow};
use crate::units::{Market, Mw};

/// Today's rows of results. They are whole for systems added to [`Stage::Reflect`](super::Stage::Reflect).
#[derive(Resource, Default)]
pub struct Rows(pub(super) Day);

impl Rows {
    /// The rows, by table.
    pub fn day(&self) -> &Day {
        &self.0
    }
}

/// A branch or a link, with its place among a clearing's branches and then its links.
struct Line {
    name: Arc<str>,
    ends: [u32; 2],
    limits: (f64, f64),
    index: usize,
}

/// One market in one hour.
struct Moment<'a> {
    today: &'a Today,
    market: Market,
    hour: usize,
    clearing: &'a Clearing,
}

pub(super) fn markets(
    given: Res<Given>,
    today: Res<Today>,
    prices: Res<Prices>,
    mut rows: ResMut<Rows>,
    actors: Query<(&Actor, &Orders, Has<Trader>)>,
) {
    let network = &*given.network;
    let actors: Vec<_> = actors.iter().sort::<&Actor>().collect();
    let branches = network.branches.iter().enumerate().filter(|(_, branch)| branch.in_service);
    let branches = branches.map(|(index, branch)| {
        ((index + 1).to_string(), [branch.from, branch.to], branch.flow_limits(), index)
    });
    let links = network.links.iter().zip(network.branches.len()..).map(|(link, index)| {
        (format!("dc{}", link.row), [link.from, link.to], (link.min_mw, link.max_mw), index)
    });
    let lines: Vec<Line> = branches
        .chain(links)
        .map(|(name, ends, limits, index)| Line {
            name: name.into(),
            ends: ends.map(|bus| network.number(bus)),
            limits,
            index,
        })
        .collect();
    for &market in given.rules.markets() {
        for (hour, clearing) in prices.hours(market).iter().enumerate() {
            let moment = Moment { today: &today, market, hour, clearing };
            moment.add_prices(network, &mut rows.0.prices);
            moment.add_flows(&lines, &mut rows.0.flows);
            moment.add_dispatch(network, &actors, &mut rows.0.dispatch);
        }
    }
}

impl Moment<'_> {
    fn add_prices(&self, network: &Network, rows: &mut Vec<PriceRow>) {
        for (index, bus) in network.buses.iter().enumerate().filter(|(_, bus)| bus.in_service) {
            let ((day, hour, time), lmp, energy) =
                (self.today.stamp(self.hour), self.clearing.lmp[index].0, self.clearing.energy[index].0);
            rows.push(PriceRow {
                day,
                hour,
                time,
                market: self.market,
                bus: bus.number,
                lmp,
                energy,
                congestion: lmp - energy,
            });
        }
    }

    fn add_flows(&self, lines: &[Line], rows: &mut Vec<FlowRow>) {
        let Clearing { branches, links, .. } = self.clearing;
        rows.extend(lines.iter().map(|&Line { ref name, ends: [from_bus, to_bus], limits, index }| {
            let ((day, hour, time), flow) = (
                self.today.stamp(self.hour),
                branches.get(index).unwrap_or_else(|| &links[index - branches.len()]),
            );
            FlowRow {
                day,
                hour,
                time,
                market: self.market,
                branch: name.clone(),
                from_bus,
                to_bus,
                mw: flow.mw.0,
                limit_mw: flow.limit_mw(limits),
                shadow_price: flow.shadow_price.0,
            }
        }));
    }

    fn add_dispatch(
        &self,
        network: &Network,
        actors: &[(&Actor, &Orders, bool)],
        rows: &mut Vec<DispatchRow>,
    ) {
        for &(actor, orders, is_portfolio) in actors {
            for order in orders.of(self.market) {
                let award = order.awards[self.hour];
                let shortfalls = [("shed", award.shed), ("spill", -award.spilled)]
                    .into_iter()
                    .filter(|(_, mw)| mw.0.abs() > AT_LIMIT);
                let mut add = |(kind, mw): (&'static str, Mw)| {
                    let (day, hour, time) = self.today.stamp(self.hour);
                    rows.push(DispatchRow {
                        day,
                        hour,
                        time,
                        market: self.market,
                        actor: actor.name.clone(),
                        kind,
                        owner: actor.owner.clone(),
                        bus: network.number(order.bus),
                        mw: mw.0,
                    });
                };
                add((if is_portfolio { "portfolio" } else { actor.kind }, award.scheduled));
                shortfalls.for_each(add);
            }
        }
    }
}

pub(super) fn accounts(accounts: Res<Accounts>, mut rows: ResMut<Rows>, actors: Query<(&Actor, &TrueCost)>) {
    let day = rows.0.day;
    rows.0.ledger = accounts
        .ledger
        .lines()
        .iter()
        .map(|line| LedgerRow {
            day,
            payer: line.payer.clone(),
            payee: line.payee.clone(),
            item: line.item,
            amount: line.amount.0,
        })
        .collect();
    rows.0.profits = actors
        .iter()
        .sort::<&Actor>()
        .map(|(actor, TrueCost(cost))| {
            let (revenue, cost) = (accounts.ledger.balance(&actor.name).0, cost.0);
            ProfitRow {
                day,
                actor: actor.name.clone(),
                kind: actor.kind,
                revenue,
                cost,
                profit: revenue - cost,
                owner: actor.owner.clone(),
            }
        })
        .collect();
}
