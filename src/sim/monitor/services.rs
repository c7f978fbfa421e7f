//! The concentration of the reactive market and of the capacity market.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::concentration::Sellers;
use crate::market::concentration::Excess;
use crate::market::reactive::Clearing;
use crate::sim::core::{
    Actor, CapacitySeller, Ownership, ReactiveSource, ResponseSeller, Rows, SelfDispatched,
};
use crate::sim::markets::capacity::CapacityMarket;
use crate::sim::markets::reactive::ReactiveMarket;
use crate::time::Intervals;
use crate::units::{HOURS, hourly};

pub(super) fn measure_reactive(
    (market, ownership): (Res<ReactiveMarket>, Ownership),
    mut rows: ResMut<Rows>,
    sources: Query<(Entity, &Actor, &ReactiveSource)>,
) {
    let sources: Vec<_> =
        sources.iter().sort::<&Actor>().map(|(entity, _, source)| (entity, source)).collect();
    // An hour's demand is what all sources give together, and only the ranges on that side can meet it.
    let net = hourly(|hour| sources.iter().map(|(_, source)| source.awards[hour].mvar).sum::<f64>());
    let excess = Excess::of_payment(
        market.hours.iter().map(Clearing::total_payment).sum(),
        market.competitive_payment,
    );
    for basis in ["firm", "coalition"] {
        let mut sellers = Sellers::new(Intervals::HOURLY);
        for &(entity, source) in &sources {
            let capacity = hourly(|hour| {
                let mvar = if net[hour] < 0.0 { -source.capability.min } else { source.capability.max };
                f64::from(source.is_running[hour]) * mvar
            });
            let name = if basis == "firm" { ownership.owner(entity) } else { ownership.bidder_name(entity) };
            sellers.add(name, source.awards.iter().map(|award| award.mvar.abs()).sum(), capacity);
        }
        sellers.record(&mut rows.0, ("reactive", basis), &net.map(f64::abs), excess);
    }
}

type SellsCapacity = Or<(With<CapacitySeller>, With<ResponseSeller>)>;

pub(super) fn measure_capacity(
    (market, ownership): (Res<CapacityMarket>, Ownership),
    mut rows: ResMut<Rows>,
    actors: Query<(Entity, &Actor, Has<SelfDispatched>), SellsCapacity>,
) {
    let names = actors.iter().map(|(entity, actor, is_self_dispatched)| {
        let group =
            if is_self_dispatched { ownership.coalition_name(entity) } else { ownership.bidder_name(entity) };
        (actor.name(), [ownership.owner(entity), group])
    });
    let names: BTreeMap<&str, _> = names.collect();
    for (index, basis) in ["firm", "coalition"].into_iter().enumerate() {
        let mut sellers = Sellers::new(Intervals::HOURLY);
        for position in market.positions.iter().filter(|position| position.unforced_mw > 0.0) {
            let name = names.get(&*position.name).map_or(&position.name, |names| names[index]);
            sellers.add(name, position.award.mw, [position.unforced_mw; HOURS]);
        }
        sellers.record(&mut rows.0, ("capacity", basis), &[market.required_mw; HOURS], market.excess);
    }
}
