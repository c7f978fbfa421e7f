//! Today's energy markets once they have cleared, interval by interval, so that other offers can be tried on them.

use std::borrow::Cow;
use std::collections::BTreeMap;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::{Actor, Competitive, Grid, Operated, Orders, Ownership, Prices, SelfDispatched, Setting, Supply};
use crate::bidding::cleared::{ClearedDay, Holdings, Interval, OrderBook, Rules, Seller};
use crate::error::Result;
use crate::grid::Topology;
use crate::market::energy::Bid;
use crate::market::mitigation::{Hour, Screened};
use crate::time::hourly_means;
use crate::units::{BusId, Hourly, Market, Mw};

type Participant = (
    Entity,
    &'static Actor,
    &'static Orders,
    Option<&'static Supply>,
    Option<&'static Operated>,
    Has<SelfDispatched>,
);

#[derive(SystemParam)]
pub(crate) struct Replay<'w, 's> {
    setting: Res<'w, Setting>,
    grid: Res<'w, Grid>,
    prices: Res<'w, Prices>,
    competitive: Res<'w, Competitive>,
    ownership: Ownership<'w, 's>,
    actors: Query<'w, 's, Participant>,
}

/// Who is behind a cleared day's sellers and stores.
#[derive(Default)]
pub(crate) struct Owners {
    pub units: Vec<Entity>,
    pub stores: Vec<Entity>,
    /// By the firm or the cartel that bids them.
    pub holdings: BTreeMap<Entity, Holdings>,
}

/// One slot of one market, with a bid for each interval.
#[derive(Clone)]
struct Entry<'a> {
    bus: BusId,
    bids: Cow<'a, [Bid]>,
    /// A seller's firm, and its bids at true cost.
    reference: Option<(usize, Vec<Bid>)>,
    redispatch: Option<Cow<'a, [Bid]>>,
}

struct Unit<'a> {
    slot: usize,
    supply: &'a Supply,
    expected: Hourly<Mw>,
    /// For each day-ahead interval.
    forward_mw: Vec<Mw>,
}

/// What a cleared day borrows.
struct Record<'a> {
    /// By market and slot.
    entries: Vec<Vec<Entry<'a>>>,
    /// By market and interval, under zonal pricing.
    zonal: Vec<Vec<Topology>>,
    units: Vec<Unit<'a>>,
    stores: Vec<usize>,
}

impl Replay<'_, '_> {
    pub(crate) fn with_day<T>(&self, work: impl FnOnce(&ClearedDay, &Owners) -> Result<T>) -> Result<T> {
        let (record, owners) = self.record()?;
        let (mut firsts, mut positions) = (Vec::new(), Vec::new());
        for interval in 0..self.setting.intervals(self.setting.rules().last_market()).count() {
            let like = firsts.iter().position(|&first| self.are_like(&record, first, interval));
            positions.push(like.unwrap_or(firsts.len()));
            firsts.extend(like.is_none().then_some(interval));
        }
        let distinct = firsts.into_iter().map(|interval| self.interval(&record, interval)).collect();
        work(&ClearedDay { distinct, positions }, &owners)
    }

    fn record(&self) -> Result<(Record<'_>, Owners)> {
        let (markets, design) = (self.setting.rules().markets(), self.setting.design());
        let actors: Vec<_> =
            self.actors.iter().sort::<&Actor>().filter(|actor| !actor.2.all().is_empty()).collect();
        let firms = self.ownership.firm_numbers(actors.iter().map(|actor| actor.0));
        let empty = |market: Market| {
            let bids = Cow::Owned(vec![Bid::NONE; self.setting.intervals(market).count()]);
            vec![
                Entry { bus: BusId(0), bids, reference: None, redispatch: None };
                self.prices.cleared(market).slots()
            ]
        };
        let entries = markets.iter().map(|&market| empty(market)).collect();
        let (mut record, mut owners) =
            (Record { entries, zonal: Vec::new(), units: Vec::new(), stores: Vec::new() }, Owners::default());
        for (&(entity, _, orders, supply, operated, is_self_dispatched), firm) in actors.iter().zip(firms) {
            let is_store = operated.is_some_and(|operated| operated.storage().is_some());
            for order in markets.iter().flat_map(|&market| orders.cleared(market)) {
                let (market, supply) = (order.market, supply.filter(|supply| supply.bus == order.bus));
                let traded =
                    |interval: usize| Bid::fixed(self.prices.traded(order).award(interval).scheduled);
                let held = || Cow::Owned((0..order.bids.len()).map(traded).collect());
                record.entries[market as usize][order.slot()] = Entry {
                    bus: order.bus,
                    bids: if is_store { held() } else { Cow::Borrowed(&order.bids[..]) },
                    reference: supply.map(|supply| (firm, supply.competitive_bids(market))),
                    redispatch: (design.has_redispatch_market && is_self_dispatched)
                        .then(held)
                        .or(orders.redispatch_of(order).map(Cow::Borrowed)),
                };
                let holdings = || self.ownership.bidder(entity);
                match supply {
                    _ if market != Market::DayAhead => {}
                    Some(supply) => {
                        owners.holdings.entry(holdings()).or_default().units.push(owners.units.len());
                        owners.units.push(entity);
                        record.units.push(self.unit(entity, (orders, order.slot()), supply));
                    }
                    None if is_store => {
                        owners.holdings.entry(holdings()).or_default().stores.push(owners.stores.len());
                        owners.stores.push(entity);
                        record.stores.push(order.slot());
                    }
                    None => {}
                }
            }
        }
        for &market in markets {
            let is_constant = market == Market::DayAhead && self.setting.changing_limits().is_empty();
            let intervals = 0..if is_constant { 1 } else { self.setting.intervals(market).count() };
            let zonal = intervals.filter_map(|interval| {
                design.zonal_topology(self.grid.topology_in(market, interval)).transpose()
            });
            record.zonal.push(zonal.collect::<Result<_>>()?);
        }
        Ok((record, owners))
    }

    fn unit<'a>(&self, entity: Entity, (orders, slot): (&Orders, usize), supply: &'a Supply) -> Unit<'a> {
        let (share, at_cost) =
            (self.ownership.forward_share(entity), self.competitive.trade(&self.prices, orders, supply.bus));
        let forward = |interval: usize| {
            at_cost
                .as_ref()
                .map_or(Mw(0.0), |(at_cost, _)| at_cost.award(interval).net().max(Mw(0.0)) * share)
        };
        let available = supply.available(Market::DayAhead);
        Unit {
            slot,
            supply,
            expected: hourly_means(&available),
            forward_mw: (0..available.len()).map(forward).collect(),
        }
    }

    /// The hour of an interval of the day's last market, and the interval of `market` that holds it.
    fn locate(&self, market: Market, interval: usize) -> (usize, usize) {
        let last = self.setting.intervals(self.setting.rules().last_market());
        (last.hour_of(interval), last.containing(interval, self.setting.intervals(market)))
    }

    fn are_like(&self, record: &Record, one: usize, other: usize) -> bool {
        let in_market = |&market: &Market| {
            let [(hour, one), (other_hour, other)] =
                [one, other].map(|interval| self.locate(market, interval));
            let is_same = |entry: &Entry| {
                let mut all = [&entry.bids[..]]
                    .into_iter()
                    .chain(entry.reference.iter().map(|(_, bids)| &bids[..]))
                    .chain(entry.redispatch.as_deref());
                all.all(|bids| bids[one] == bids[other])
            };
            let unit_is_same = |unit: &Unit| {
                unit.expected[hour] == unit.expected[other_hour]
                    && unit.forward_mw[one] == unit.forward_mw[other]
            };
            record.entries[market as usize].iter().all(is_same)
                && std::ptr::eq(self.grid.topology_in(market, one), self.grid.topology_in(market, other))
                && (market != Market::DayAhead || record.units.iter().all(unit_is_same))
        };
        self.setting.rules().markets().iter().all(in_market)
    }

    fn interval<'a>(&'a self, record: &'a Record, interval: usize) -> Interval<'a> {
        let (design, rules) = (self.setting.design(), self.setting.rules());
        let book = |&market: &Market| {
            let (_, interval) = self.locate(market, interval);
            let orders = |topology, bus: &dyn Fn(BusId) -> BusId, bids: &dyn Fn(&'a Entry) -> &'a [Bid]| {
                let order = |entry: &'a Entry| Screened {
                    bus: bus(entry.bus),
                    bid: &bids(entry)[interval],
                    reference: entry.reference.as_ref().map(|(firm, bids)| (*firm, &bids[interval])),
                };
                Hour {
                    topology,
                    limits: rules.limits,
                    bids: record.entries[market as usize].iter().map(order).collect(),
                }
            };
            let (grid, zonal) = (self.grid.topology_in(market, interval), &record.zonal[market as usize]);
            let zonal = zonal.get(interval).or(zonal.first());
            OrderBook {
                priced: orders(zonal.unwrap_or(grid), &|bus| design.priced_at(bus), &|entry| &entry.bids),
                on_grid: zonal.map(|_| orders(grid, &|bus| bus, &|entry| &entry.bids)),
                redispatch: design.has_redispatch_market.then(|| {
                    orders(grid, &|bus| bus, &|entry| entry.redispatch.as_ref().unwrap_or(&entry.bids))
                }),
            }
        };
        let (hour, planned) = self.locate(Market::DayAhead, interval);
        let seller = |unit: &'a Unit| Seller {
            slot: unit.slot,
            cost: (unit.supply.marginal_cost(hour), unit.expected[hour]),
            forward_mw: unit.forward_mw[planned],
        };
        Interval {
            rules: Rules {
                pays_as_bid: design.pays_as_bid(),
                offer_cap: rules.offer_cap,
                mitigation: self.setting.mitigation(),
            },
            books: rules.markets().iter().map(book).collect(),
            sellers: record.units.iter().map(seller).collect(),
            stores: record.stores.clone(),
        }
    }
}
