//! The ISO screens the offers before each energy market, and records what it lowers.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders};
use super::clock::{Given, Today};
use super::generator::Generator;
use super::iso;
use super::record::Rows;
use super::weather::Grid;
use crate::error::Result;
use crate::market::energy::Bid;
use crate::market::mitigation::{Hour, Mitigation, Screened};
use crate::results::MitigationRow;
use crate::units::{HOURS, Hourly, Market};

type Participant<'a> = (&'a Actor, &'a mut Orders, Option<&'a mut Generator>);
type Setting<'a> = (Res<'a, Given>, Res<'a, Today>, Res<'a, Grid>);

pub(super) fn screen_day_ahead(
    setting: Setting,
    rows: ResMut<Rows>,
    actors: Query<Participant>,
) -> Result<()> {
    screen(Market::DayAhead, setting, rows, actors)
}

pub(super) fn screen_real_time(
    setting: Setting,
    rows: ResMut<Rows>,
    actors: Query<Participant>,
) -> Result<()> {
    screen(Market::RealTime, setting, rows, actors)
}

fn screen(
    market: Market,
    (given, today, grid): Setting,
    mut rows: ResMut<Rows>,
    mut actors: Query<Participant>,
) -> Result<()> {
    let Some(rule) = given.mitigation.filter(|_| given.rules.markets().contains(&market)) else {
        return Ok(());
    };
    let mut actors: Vec<_> = actors.iter_mut().sort::<&Actor>().collect();
    let references: Vec<Option<(usize, Hourly<Bid>)>> = actors
        .iter()
        .map(|(actor, _, generator)| {
            Some((given.firm(&actor.owner)?, generator.as_ref()?.competitive_bids(market)))
        })
        .collect();
    // The clearing refuses a faulty order by name.
    let orders = actors
        .iter()
        .enumerate()
        .flat_map(|(index, (_, orders, _))| orders.of(market).map(move |order| (index, order)));
    let orders: Vec<_> = orders.filter(|(_, order)| iso::check(order, &given).is_ok()).collect();

    // Load is shed on the grid itself, whatever sets the prices.
    let by_price = !matches!(rule, Mitigation::Pivotal { .. });
    let mut caught: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for hour in 0..HOURS {
        let bids = orders.iter().map(|&(index, order)| Screened {
            bus: if by_price { given.design.priced_at(order.bus) } else { order.bus },
            bid: &order.bids[hour],
            reference: references[index].as_ref().map(|(seller, bids)| (*seller, &bids[hour])),
        });
        let zonal =
            by_price.then(|| given.design.zonal_topology(grid.topology(market, hour))).transpose()?.flatten();
        let screened = Hour {
            topology: zonal.as_ref().unwrap_or(grid.topology(market, hour)),
            limits: given.rules.limits,
            bids: bids.collect(),
        };
        for place in rule.screen(&screened).map_err(|error| {
            error.within(format_args!("mitigation of {} hour {}", market.name(), hour + 1))
        })? {
            caught.entry(orders[place].0).or_default().push(hour);
        }
    }

    for (index, hours) in caught {
        let (actor, orders, Some(generator)) = &mut actors[index] else { continue };
        let before = generator.offered_bids(market);
        generator.mitigate(&hours, rule, given.rules.offer_cap, market, orders);
        let after = generator.offered_bids(market);
        rows.0.mitigation.extend(hours.into_iter().map(|index| {
            let ((day, hour, time), [before, after]) =
                (today.stamp(index), [&before, &after].map(|bids| &bids[index].curve));
            let [offered_price, mitigated_price] =
                [before, after].map(|curve| curve.last_price().map(|price| price.0));
            let (unit, firm, restored_mw) =
                (actor.name.clone(), actor.owner.clone(), (after.mw() - before.mw()).0);
            MitigationRow {
                day,
                hour,
                time,
                market,
                unit,
                firm,
                rule: rule.name(),
                offered_price,
                mitigated_price,
                restored_mw,
            }
        }));
    }
    rows.0.mitigation.sort_by_key(|row| (row.market, row.hour));
    Ok(())
}
