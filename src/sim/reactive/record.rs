//! The day's reactive market as rows: each unit's hours, each hour's totals, and its concentration.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::{ReactiveMarket, ReactiveSource};
use crate::market::concentration::{Excess, Seller};
use crate::market::reactive::{Clearing, Indices, ReactivePrices};
use crate::results::{ReactiveHourRow, ReactiveRow};
use crate::sim::actor::Actor;
use crate::sim::clock::{Given, Today};
use crate::sim::monitor;
use crate::sim::record::Rows;
use crate::units::hourly;

pub(in crate::sim) fn record(
    given: Res<Given>,
    today: Res<Today>,
    market: Res<ReactiveMarket>,
    mut rows: ResMut<Rows>,
    sources: Query<(&Actor, &ReactiveSource)>,
) {
    let sources: Vec<_> = sources.iter().sort::<&Actor>().collect();
    for (index, clearing) in market.hours.iter().enumerate() {
        let (day, hour, time) = today.stamp(index);
        rows.0.reactive.extend(sources.iter().filter(|(_, source)| source.is_running[index]).map(
            |(actor, source)| {
                let award = source.awards[index];
                ReactiveRow {
                    day,
                    hour,
                    time: time.clone(),
                    unit: actor.name.clone(),
                    region: award.region.name(),
                    q_mvar: award.mvar,
                    vm: clearing.magnitude(source.bus),
                    payment: award.payment,
                    net_surplus: award.net_surplus,
                    mw: award.mw,
                }
            },
        ));
        let ReactivePrices { availability, absorb, inject, opportunity } = clearing.prices;
        let Indices { upr, mpr, ppnr, nsdr, gsr, rwcl, crlo, ngo } = clearing.indices;
        rows.0.reactive_hours.push(ReactiveHourRow {
            day,
            hour,
            time,
            total_payment: clearing.total_payment(),
            violation: clearing.violation(),
            availability,
            absorb,
            inject,
            opportunity,
            upr,
            mpr,
            ppnr,
            nsdr,
            gsr,
            rwcl,
            crlo,
            ngo,
            loss_mw: clearing.loss_mw,
            expected_payment: market.contingencies.get(index).and_then(|&(payment, _)| payment),
            covered_probability: market.contingencies.get(index).map(|&(_, covered)| covered),
            cause: clearing.breaches.first().map(|(breach, _)| breach.describe(&given.network).into()),
        });
    }

    // An hour's demand is what all units give together, and only the ranges on that side can meet it.
    let net = hourly(|hour| sources.iter().map(|(_, source)| source.awards[hour].mvar).sum::<f64>());
    let excess = Excess::of_payment(
        market.hours.iter().map(Clearing::total_payment).sum(),
        market.competitive_payment,
    );
    for basis in ["firm", "coalition"] {
        let mut sellers: BTreeMap<&str, Seller> = BTreeMap::new();
        for (actor, source) in &sources {
            let seller = sellers
                .entry(if basis == "firm" { &actor.owner } else { given.bidder(&actor.owner) })
                .or_default();
            seller.output += source.awards.iter().map(|award| award.mvar.abs()).sum::<f64>();
            seller.capacity = hourly(|hour| {
                let mvar = if net[hour] < 0.0 { -source.capability.min } else { source.capability.max };
                seller.capacity[hour] + f64::from(source.is_running[hour]) * mvar
            });
        }
        monitor::record(&mut rows.0, ("reactive", basis), sellers, &net.map(f64::abs), excess);
    }
}
