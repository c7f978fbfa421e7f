//! The day-ahead schedule as the reactive market sees it, hour by hour.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::ReactiveSource;
use crate::grid::Bus;
use crate::grid::ac::Complex;
use crate::market::reactive::{Losses, Moment, Supplier};
use crate::sim::actor::{Actor, Orders};
use crate::sim::buyer::Load;
use crate::sim::clock::Given;
use crate::sim::generator::Generator;
use crate::sim::iso::Prices;
use crate::sim::weather::{Forecast, Grid};
use crate::units::{Hourly, Market, Mw};

/// A source, with its actor and its active power.
pub(super) type Source<'a> = (&'a Actor, &'a ReactiveSource, &'a Orders, Option<&'a Generator>);

#[derive(SystemParam)]
pub(in crate::sim) struct Scene<'w, 's> {
    pub(super) given: Res<'w, Given>,
    grid: Res<'w, Grid>,
    forecast: Res<'w, Forecast>,
    prices: Res<'w, Prices>,
    others: Query<'w, 's, (&'static Actor, &'static Orders, Has<Load>), Without<ReactiveSource>>,
}

impl Scene<'_, '_> {
    pub(super) fn demand_forecast(&self) -> Hourly<Mw> {
        self.forecast.total_load()
    }

    /// An hour with the offers that the sources hold, and the positions of those that take part.
    pub(super) fn moment(&self, sources: &[Source], hour: usize) -> (Moment<'_>, Vec<usize>) {
        let running: Vec<usize> =
            (0..sources.len()).filter(|&index| sources[index].1.is_running[hour]).collect();
        let supplier = |&index: &usize| {
            let (_, source, orders, generator) = sources[index];
            Supplier {
                bus: source.bus,
                mw: orders.awarded(Market::DayAhead)[hour].0,
                max_mw: generator.map_or(0.0, |generator| generator.available(Market::DayAhead)[hour].0),
                capability: source.offered(),
                offer: source.offer.prices,
            }
        };
        let others: Vec<(&Orders, bool)> =
            self.others.iter().sort::<&Actor>().map(|(_, orders, is_load)| (orders, is_load)).collect();
        let moment = Moment {
            topology: self.grid.topology(Market::DayAhead, hour),
            withdrawals: withdrawals(&self.given, &self.forecast, &self.prices, &others, hour),
            suppliers: running.iter().map(supplier).collect(),
            losses: Losses::Shared,
        };
        (moment, running)
    }
}

/// Reactive loads follow the active ones that are served. Everyone else, DC links too, has a power factor of 1.
fn withdrawals(
    given: &Given,
    forecast: &Forecast,
    prices: &Prices,
    actors: &[(&Orders, bool)],
    hour: usize,
) -> Vec<Complex> {
    let network = &given.network;
    let without_active_load = |bus: &Bus| {
        if bus.in_service && bus.load_mw == 0.0 { bus.load_mvar * forecast.0.load_factor[hour] } else { 0.0 }
    };
    let mut withdrawals: Vec<Complex> =
        network.buses.iter().map(|bus| Complex::new(0.0, without_active_load(bus))).collect();
    for &(orders, is_load) in actors {
        for order in orders.of(Market::DayAhead) {
            let (bus, award) = (&network.buses[order.bus.0], order.awards[hour]);
            if !is_load {
                withdrawals[order.bus.0] -= award.net().0;
                continue;
            }
            // The shunt is part of the AC network already.
            let served = if award.scheduled.0 == 0.0 { 1.0 } else { award.net().0 / award.scheduled.0 };
            let mw = served * (-award.scheduled.0 - bus.shunt_mw);
            withdrawals[order.bus.0] +=
                Complex::new(mw, if bus.load_mw == 0.0 { 0.0 } else { mw / bus.load_mw * bus.load_mvar });
        }
    }
    for (link, flow) in network.links.iter().zip(&prices.hours(Market::DayAhead)[hour].links) {
        withdrawals[link.from.0] += flow.mw.0;
        withdrawals[link.to.0] -= flow.mw.0;
    }
    withdrawals
}
