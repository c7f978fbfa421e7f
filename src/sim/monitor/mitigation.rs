//! Mitigation: the ISO screens the offers before each energy market, and records what it lowers.

use std::borrow::Cow;
use std::collections::BTreeMap;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::error::Result;
use crate::market::commitment::plant::{Plant, StorageOffer};
use crate::market::curve::{Curve, Segment};
use crate::market::design::Entry;
use crate::market::energy::Bid;
use crate::market::mitigation::{Hour, Mitigation, Screened};
use crate::market::storage::Storage;
use crate::results::MitigationRow;
use crate::sim::core::{
    Actor, Operated, Operator, Orders, Outcome, Ownership, Rows, SelfDispatched, Stamp, Supply, Today,
};
use crate::time::Intervals;
use crate::units::{BusId, Market, Mw, Price};

type Participant = (
    Entity,
    &'static Actor,
    &'static mut Orders,
    Option<&'static mut Supply>,
    Option<&'static mut Operated>,
    Has<SelfDispatched>,
);

#[derive(SystemParam)]
pub(super) struct Screen<'w, 's> {
    operator: Operator<'w>,
    today: Res<'w, Today>,
    ownership: Ownership<'w, 's>,
    rows: ResMut<'w, Rows>,
    actors: Query<'w, 's, Participant>,
}

pub(super) fn screen_day_ahead(screen: Screen) -> Result<()> {
    screen.run(Market::DayAhead)
}

pub(super) fn screen_real_time(screen: Screen) -> Result<()> {
    screen.run(Market::RealTime)
}

/// An order, as the ISO screens it.
#[derive(Clone)]
pub(super) struct Candidate<'a> {
    pub bus: BusId,
    pub bids: Cow<'a, [Bid]>,
    /// If it has a true cost, its firm's number and its bids at that cost.
    pub reference: Option<(usize, Vec<Bid>)>,
}

impl Candidate<'_> {
    /// A store counts as a seller of what it discharges when everyone offers true cost, and withholds what its offer cuts from that.
    pub(super) fn of_store(
        (bus, firm): (BusId, usize),
        storage: &Storage,
        offer: &StorageOffer,
        at_cost: Outcome,
        intervals: Intervals,
    ) -> Self {
        let bids = |limits_mw: &dyn Fn(usize) -> [f64; 2], price: f64| -> Vec<Bid> {
            let bid = |interval: usize| {
                let [charge, discharge] = limits_mw(intervals.hour_of(interval));
                let mw = at_cost.award(interval).scheduled.0.clamp(-charge, discharge);
                Bid {
                    fixed: Mw(mw.min(0.0)),
                    curve: Curve::from_iter([Segment::flat(Mw(mw.max(0.0)), Price(price))]),
                }
            };
            (0..intervals.count()).map(bid).collect()
        };
        let reference = bids(&|_| [storage.charge_mw, storage.discharge_mw], storage.cost_throughput);
        Self {
            bus,
            bids: bids(&|hour| offer.limits_mw(hour), offer.throughput_price).into(),
            reference: Some((firm, reference)),
        }
    }
}

impl Screen<'_, '_> {
    fn run(self, market: Market) -> Result<()> {
        let Self { operator, today, ownership, mut rows, mut actors } = self;
        let Some(rule) = operator.setting.mitigation() else { return Ok(()) };
        let intervals = operator.setting.intervals(market);
        let mut actors: Vec<_> = actors.iter_mut().filter(|actor| !actor.2.all().is_empty()).collect();
        actors.sort_by_key(|actor| actor.1);
        // The clearing refuses a faulty order by name.
        let mut orders = actors.iter_mut().flat_map(|actor| actor.2.of_mut(market));
        if orders.try_for_each(|order| order.admit(&operator.setting)).is_err() {
            return Ok(());
        }
        drop(orders);
        let firms = ownership.firm_numbers(actors.iter().map(|actor| actor.0));
        let (mut candidates, mut behind) = (Vec::new(), Vec::new());
        for (position, (_, _, orders, supply, operated, is_self_dispatched)) in actors.iter().enumerate() {
            for order in orders.of(market) {
                let supply = supply.as_ref().filter(|supply| supply.bus == order.bus);
                let reference = supply.map(|supply| (firms[position], supply.competitive_bids(market)));
                // Blocks are not selected yet day-ahead, and in real time the accepted ones are in the bids.
                let with_blocks =
                    (market == Market::DayAhead).then(|| orders.bids_with_blocks(order.bus, &order.bids));
                let bids = with_blocks.flatten().map_or(Cow::Borrowed(&order.bids[..]), Cow::Owned);
                candidates.push(Candidate { bus: order.bus, bids, reference });
                behind.push(Behind {
                    position,
                    firm: firms[position],
                    operated: operated.as_deref(),
                    is_self_dispatched: *is_self_dispatched,
                });
            }
        }
        if market == Market::DayAhead {
            add_stores(&operator, &mut candidates, &behind)?;
        }
        let caught = catch(&operator, (rule, market), &candidates)?.into_iter().map(|(index, hours)| {
            let Candidate { bids, reference, .. } = &candidates[index];
            (behind[index].position, hours, bids.to_vec(), reference.clone().unwrap_or_default().1)
        });

        let mut lowered = Vec::new();
        for (position, hours, before, at_cost) in caught.collect::<Vec<_>>() {
            let (entity, actor, orders, supply, operated, _) = &mut actors[position];
            // A store must charge to discharge, so its whole day goes back to cost.
            operated.iter_mut().for_each(|operated| operated.offer_storage(None));
            let after = supply.as_mut().map_or(at_cost, |supply| {
                supply.mitigate(&hours, rule, market, orders);
                supply.offered_bids(market)
            });
            lowered.extend(hours.into_iter().flat_map(|hour| intervals.in_hour(hour)).map(|interval| {
                let Stamp { day, hour, time, minutes } = today.stamp(intervals, interval);
                let [before, after] = [&before, &after].map(|bids| &bids[interval].curve);
                MitigationRow {
                    day,
                    hour,
                    time,
                    market,
                    unit: actor.name.clone(),
                    firm: ownership.owner(*entity).clone(),
                    rule: rule.name(),
                    offered_price: before.last_price().map(|price| price.0),
                    mitigated_price: after.last_price().map(|price| price.0),
                    restored_mw: (after.mw() - before.mw()).0,
                    minutes,
                }
            }));
        }
        lowered.sort_by(|a, b| a.time.cmp(&b.time));
        rows.0.mitigation.extend(lowered);
        Ok(())
    }
}

/// The actor behind a candidate.
struct Behind<'a> {
    position: usize,
    firm: usize,
    operated: Option<&'a Operated>,
    is_self_dispatched: bool,
}

/// Makes a seller of each store that is not at cost. That takes a clearing of the day-ahead market with everyone at true cost.
fn add_stores(operator: &Operator, candidates: &mut [Candidate], behind: &[Behind]) -> Result<()> {
    let at_cost: Vec<Option<Plant>> =
        behind.iter().map(|own| own.operated?.plant.as_ref()?.at_cost()).collect();
    if at_cost.iter().all(Option::is_none) {
        return Ok(());
    }
    let entries = candidates.iter().zip(behind).zip(&at_cost).map(|((candidate, own), at_cost)| {
        let bids = candidate.reference.as_ref().map_or(&candidate.bids[..], |(_, bids)| bids);
        Entry {
            day_ahead: bids,
            tomorrow: bids,
            plant: at_cost.as_ref().or(own.operated.and_then(|operated| operated.plant.as_ref())),
            state: own.operated.map(|operated| operated.state).unwrap_or_default(),
            is_self_dispatched: own.is_self_dispatched,
            ..Entry::empty(candidate.bus)
        }
    });
    let cleared = operator
        .session(Market::DayAhead, entries.collect())
        .clear(None)
        .map_err(|error| error.within("mitigation"))?;
    for (slot, (candidate, own)) in candidates.iter_mut().zip(behind).enumerate() {
        if let Some(Plant::Storage(storage, Some(offer))) =
            own.operated.and_then(|operated| operated.plant.as_ref())
        {
            let (outcome, intervals) =
                (Outcome::of(&cleared.traded, slot), operator.setting.intervals(Market::DayAhead));
            *candidate = Candidate::of_store((candidate.bus, own.firm), storage, offer, outcome, intervals);
        }
    }
    Ok(())
}

/// For each candidate that the rule catches, the hours. Offers are hourly, so an hour is caught if any of its intervals is.
pub(super) fn catch(
    Operator { setting, grid, .. }: &Operator,
    (rule, market): (Mitigation, Market),
    candidates: &[Candidate],
) -> Result<BTreeMap<usize, Vec<usize>>> {
    // Load is shed on the grid itself, whatever sets the prices.
    let (design, by_price) = (setting.design(), !matches!(rule, Mitigation::Pivotal { .. }));
    let (intervals, mut caught) = (setting.intervals(market), BTreeMap::<usize, Vec<usize>>::new());
    for interval in 0..intervals.count() {
        let hour = intervals.hour_of(interval);
        let bids = candidates.iter().map(|Candidate { bus, bids, reference }| Screened {
            bus: if by_price { design.priced_at(*bus) } else { *bus },
            bid: &bids[interval],
            reference: reference.as_ref().map(|(firm, bids)| (*firm, &bids[interval])),
        });
        let zonal = by_price
            .then(|| design.zonal_topology(grid.topology_in(market, interval)))
            .transpose()?
            .flatten();
        let screened = Hour {
            topology: zonal.as_ref().unwrap_or(grid.topology_in(market, interval)),
            limits: setting.rules().limits,
            bids: bids.collect(),
        };
        let when = || format!("mitigation of {} {}", market.name(), intervals.describe(interval));
        for index in rule.screen(&screened).map_err(|error| error.within(when()))? {
            let hours = caught.entry(index).or_default();
            hours.extend((hours.last() != Some(&hour)).then_some(hour));
        }
    }
    Ok(caught)
}
