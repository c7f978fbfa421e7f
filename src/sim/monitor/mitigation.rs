//! Mitigation: the ISO screens the offers before each energy market, and records what it lowers.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::error::Result;
use crate::market::energy::Bid;
use crate::market::mitigation::{Hour, Mitigation, Screened};
use crate::results::MitigationRow;
use crate::sim::core::{Actor, Grid, Order, Orders, Ownership, Rows, Setting, Stamp, Supply, Today};
use crate::units::Market;

type Participant = (Entity, &'static Actor, &'static mut Orders, Option<&'static mut Supply>);

#[derive(SystemParam)]
pub(super) struct Screen<'w, 's> {
    setting: Res<'w, Setting>,
    today: Res<'w, Today>,
    grid: Res<'w, Grid>,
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

/// An order with its actor's position, and if it has a true cost, its firm's number and its bids at that cost.
type Candidate<'a> = (usize, &'a Order, Option<(usize, Vec<Bid>)>);

impl Screen<'_, '_> {
    fn run(self, market: Market) -> Result<()> {
        let Self { setting, today, grid, ownership, mut rows, mut actors } = self;
        let Some(rule) = setting.mitigation() else { return Ok(()) };
        let mut actors: Vec<_> =
            actors.iter_mut().filter(|(_, _, orders, _)| !orders.all().is_empty()).collect();
        actors.sort_by_key(|actor| actor.1);
        // The clearing refuses a faulty order by name.
        let mut orders = actors.iter_mut().flat_map(|(_, _, orders, _)| orders.of_mut(market));
        if orders.try_for_each(|order| order.admit(&setting)).is_err() {
            return Ok(());
        }
        drop(orders);
        let firms = ownership.firm_numbers(actors.iter().map(|actor| actor.0));
        let candidates = actors.iter().enumerate().flat_map(|(position, (_, _, orders, supply))| {
            let firm = firms[position];
            orders.of(market).map(move |order| {
                let supply = supply.as_ref().filter(|supply| supply.bus == order.bus);
                (position, order, supply.map(|supply| (firm, supply.competitive_bids(market))))
            })
        });
        let caught = catch(&setting, &grid, (rule, market), &candidates.collect::<Vec<_>>())?;

        let (intervals, mut lowered) = (setting.intervals(market), Vec::new());
        for (position, hours) in caught {
            let (entity, actor, orders, Some(supply)) = &mut actors[position] else { continue };
            let before = supply.offered_bids(market);
            supply.mitigate(&hours, rule, market, orders);
            let after = supply.offered_bids(market);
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

/// For each actor that the rule catches, the hours. Offers are hourly, so an hour is caught if any of its intervals is.
fn catch(
    setting: &Setting,
    grid: &Grid,
    (rule, market): (Mitigation, Market),
    candidates: &[Candidate],
) -> Result<BTreeMap<usize, Vec<usize>>> {
    // Load is shed on the grid itself, whatever sets the prices.
    let (design, by_price) = (setting.design(), !matches!(rule, Mitigation::Pivotal { .. }));
    let (intervals, mut caught) = (setting.intervals(market), BTreeMap::<usize, Vec<usize>>::new());
    for interval in 0..intervals.count() {
        let hour = intervals.hour_of(interval);
        let bids = candidates.iter().map(|(_, order, reference)| Screened {
            bus: if by_price { design.priced_at(order.bus) } else { order.bus },
            bid: &order.bids[interval],
            reference: reference.as_ref().map(|(firm, bids)| (*firm, &bids[interval])),
        });
        let zonal =
            by_price.then(|| design.zonal_topology(grid.topology(market, hour))).transpose()?.flatten();
        let screened = Hour {
            topology: zonal.as_ref().unwrap_or(grid.topology(market, hour)),
            limits: setting.rules().limits,
            bids: bids.collect(),
        };
        let when = || format!("mitigation of {} {}", market.name(), intervals.describe(interval));
        for place in rule.screen(&screened).map_err(|error| error.within(when()))? {
            let hours = caught.entry(candidates[place].0).or_default();
            hours.extend((hours.last() != Some(&hour)).then_some(hour));
        }
    }
    Ok(caught)
}
