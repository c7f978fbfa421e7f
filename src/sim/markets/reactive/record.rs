//! The day's reactive market as rows: each seller's hours, and each hour's totals.

use bevy_ecs::prelude::*;

use super::ReactiveMarket;
use crate::market::reactive::{Indices, ReactivePrices};
use crate::results::{ReactiveHourRow, ReactiveRow};
use crate::sim::core::{Actor, ReactiveSource, Rows, Setting, Stamp, Today};
use crate::time::Intervals;

pub(super) fn record(
    (setting, today, market): (Res<Setting>, Res<Today>, Res<ReactiveMarket>),
    mut rows: ResMut<Rows>,
    sources: Query<(&Actor, &ReactiveSource)>,
) {
    let sources: Vec<_> = sources.iter().sort::<&Actor>().collect();
    for (index, clearing) in market.hours.iter().enumerate() {
        let Stamp { day, hour, time, minutes } = today.stamp(Intervals::HOURLY, index);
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
                    minutes,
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
            cause: clearing.breaches.first().map(|(breach, _)| breach.describe(setting.network()).into()),
            minutes,
        });
    }
}
