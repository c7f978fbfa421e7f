//! Commitment, reserve, storage, zonal trade and emissions, as rows of results.

use bevy_ecs::prelude::*;

use super::Operated;
use crate::market::commitment::Reserve;
use crate::market::commitment::plant::Plant;
use crate::market::design::Pricing;
use crate::results::{CommitmentRow, GapRow, ProductionRow, ReserveRow, StorageRow, TransferRow};
use crate::sim::actor::{Actor, Orders};
use crate::sim::benchmark::Benchmark;
use crate::sim::clock::{Given, Today};
use crate::sim::generator::Generator;
use crate::sim::iso::{Outcome, Prices};
use crate::sim::record::Rows;
use crate::units::{HOURS, Market};

pub(in crate::sim) fn record_markets(
    given: Res<Given>,
    today: Res<Today>,
    (prices, benchmark): (Res<Prices>, Res<Benchmark>),
    mut rows: ResMut<Rows>,
) {
    for &market in given.rules.markets() {
        let cleared = prices.cleared(market);
        for (index, &Reserve { required_mw, price, .. }) in
            cleared.traded.reserves.iter().enumerate().take(HOURS).filter(|_| given.reserve.is_some())
        {
            let (day, hour, time) = today.stamp(index);
            rows.0.reserves.push(ReserveRow {
                day,
                hour,
                time,
                market,
                required_mw,
                held_mw: cleared.physical().reserves[index].held_mw,
                price: price.0,
            });
        }
        let redispatch =
            cleared.redispatched.iter().map(|redispatched| ("redispatch", &redispatched.schedule.mip_bounds));
        let at_cost = benchmark.mip_bounds.get(&market).map(|mip_bounds| ("true_cost", mip_bounds));
        for (stage, mip_bounds) in
            [("market", &cleared.traded.mip_bounds)].into_iter().chain(redispatch).chain(at_cost)
        {
            rows.0.gaps.extend(mip_bounds.iter().map(|&(hour, mip_bound)| GapRow {
                day: today.day(),
                hour: hour as u32 + 1,
                market,
                stage,
                cost: mip_bound.cost,
                lower_bound: mip_bound.lower_bound.min(mip_bound.cost),
                gap: mip_bound.gap(),
                at_node_limit: mip_bound.falls_short_of(given.design.search),
            }));
        }
        let (Pricing::Zonal(zones), Some(redispatched)) = (&given.design.pricing, &cleared.redispatched)
        else {
            continue;
        };
        for (index, transfers) in redispatched.transfers.iter().enumerate() {
            rows.0.transfers.extend(transfers.iter().map(|transfer| {
                let ((day, hour, time), [from_zone, to_zone]) =
                    (today.stamp(index), [transfer.from, transfer.to].map(|zone| zones.names[zone].clone()));
                TransferRow {
                    day,
                    hour,
                    time,
                    market,
                    from_zone,
                    to_zone,
                    mw: transfer.mw,
                    limit_mw: transfer.limit_mw,
                }
            }));
        }
    }
}

pub(in crate::sim) fn record_plants(
    (given, today, prices): (Res<Given>, Res<Today>, Res<Prices>),
    mut rows: ResMut<Rows>,
    plants: Query<(&Actor, &Orders, &Operated, Option<&Generator>)>,
) {
    for (actor, orders, operated, generator) in plants.iter().sort::<&Actor>() {
        for order in given.rules.markets().iter().flat_map(|&market| orders.of(market)) {
            let (market, outcome) = (order.market, prices.outcome(order));
            for (index, duty) in outcome.duties.iter().enumerate().filter(|_| operated.plant.is_some()) {
                let ((day, hour, time), name) = (today.stamp(index), actor.name.clone());
                match generator {
                    Some(_) => rows.0.commitments.push(CommitmentRow {
                        day,
                        hour,
                        time,
                        market,
                        unit: name,
                        on: duty.state.on.into(),
                        mw: outcome.output(index).0,
                        reserve_mw: duty.reserve_mw,
                    }),
                    None => rows.0.storage.push(StorageRow {
                        day,
                        hour,
                        time,
                        market,
                        storage: name,
                        charge_mw: duty.charge_mw,
                        discharge_mw: duty.discharge_mw,
                        stored_mwh: duty.state.stored_mwh,
                    }),
                }
            }
            if let Some(generator) = generator.filter(|_| market == given.rules.last_market()) {
                let is_switched = matches!(&operated.plant, Some(Plant::Unit(unit)) if unit.is_switched());
                let row = production(&given, today.day(), actor, generator, (market, &outcome), is_switched);
                rows.0.production.push(row);
            }
        }
    }
    rows.0.commitments.sort_by_key(|row| (row.market, row.hour));
    rows.0.storage.sort_by_key(|row| (row.market, row.hour));
}

fn production(
    given: &Given,
    day: u32,
    actor: &Actor,
    generator: &Generator,
    (market, outcome): (Market, &Outcome),
    is_switched: bool,
) -> ProductionRow {
    let unit = &generator.unit;
    let mut row = ProductionRow {
        day,
        unit: actor.name.clone(),
        firm: actor.owner.clone(),
        fuel: unit.burn.as_ref().map(|burn| given.fuels.list[burn.fuel].name.as_str().into()),
        mwh: 0.0,
        curtailed_mwh: 0.0,
        starts: 0,
        fuel_used: 0.0,
        emissions_t: 0.0,
    };
    for (hour, (duty, available)) in outcome.duties.iter().zip(generator.available(market)).enumerate() {
        let (fuel, tonnes) = unit.burns(outcome.output(hour), generator.commits.then_some(duty));
        row.mwh += outcome.output(hour).0;
        row.curtailed_mwh += unit.profile.map_or(0.0, |_| (available - outcome.output(hour)).0.max(0.0));
        row.starts += u32::from(is_switched && duty.started_after.is_some());
        row.fuel_used += fuel;
        row.emissions_t += tonnes;
    }
    row
}
