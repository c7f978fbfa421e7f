//! The day-ahead schedule as the reactive market sees it: each hour's mean injections.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::grid::Bus;
use crate::grid::ac::Complex;
use crate::market::reactive::{Losses, Moment, Supplier};
use crate::sim::core::{Actor, Demand, Grid, Orders, Prices, ReactiveSource, Setting, Supply, Weather};
use crate::time::mean;
use crate::units::Market;

/// A source, with its actor and its active power.
pub(super) type Source<'a> = (&'a Actor, &'a ReactiveSource, &'a Orders, Option<&'a Supply>);

type Other = (&'static Actor, &'static Orders, Option<&'static Demand>);

#[derive(SystemParam)]
pub(super) struct ActiveSchedule<'w, 's> {
    pub setting: Res<'w, Setting>,
    pub weather: Res<'w, Weather>,
    grid: Res<'w, Grid>,
    prices: Res<'w, Prices>,
    others: Query<'w, 's, Other, Without<ReactiveSource>>,
}

impl ActiveSchedule<'_, '_> {
    /// The mean of a figure over the day-ahead intervals of an hour.
    fn mean(&self, hour: usize, figure: impl FnMut(usize) -> f64) -> f64 {
        mean(&self.setting.intervals(Market::DayAhead).in_hour(hour).map(figure).collect::<Vec<f64>>())
    }

    /// An hour with the offers that the sources hold, and the positions of those that take part.
    pub(super) fn moment(&self, sources: &[Source], hour: usize) -> (Moment<'_>, Vec<usize>) {
        let running: Vec<usize> =
            (0..sources.len()).filter(|&index| sources[index].1.is_running[hour]).collect();
        let supplier = |&index: &usize| {
            let (_, source, orders, supply) = sources[index];
            let available = |supply: &Supply| {
                self.mean(hour, |interval| supply.available_in(Market::DayAhead, interval).0)
            };
            Supplier {
                bus: source.bus,
                mw: orders.awarded(Market::DayAhead)[hour].0,
                max_mw: supply.map_or(0.0, available),
                capability: source.offered(),
                offer: source.offer.prices,
            }
        };
        let moment = Moment {
            topology: self.grid.topology(Market::DayAhead, hour),
            withdrawals: self.withdrawals(hour),
            suppliers: running.iter().map(supplier).collect(),
            losses: Losses::Shared,
        };
        (moment, running)
    }

    /// Reactive loads follow the active ones that are served. Everyone else, DC links too, has a power factor of 1.
    fn withdrawals(&self, hour: usize) -> Vec<Complex> {
        let network = self.setting.network();
        let load_factor = self.mean(hour, |interval| self.weather.forecast.load_factor[interval]);
        let without_active_load =
            |bus: &Bus| if bus.in_service && bus.load_mw == 0.0 { bus.load_mvar * load_factor } else { 0.0 };
        let mut withdrawals: Vec<Complex> =
            network.buses.iter().map(|bus| Complex::new(0.0, without_active_load(bus))).collect();
        for (_, orders, demand) in self.others.iter().sort::<&Actor>() {
            for order in orders.cleared(Market::DayAhead) {
                let net = self.mean(hour, |interval| order.awards[interval].net().0);
                if !demand.is_some_and(|demand| demand.is_bus_load) {
                    withdrawals[order.bus.0] -= net;
                    continue;
                }
                // The shunt is part of the AC network already.
                let (bus, scheduled) = (
                    &network.buses[order.bus.0],
                    self.mean(hour, |interval| order.awards[interval].scheduled.0),
                );
                let served = if scheduled == 0.0 { 1.0 } else { net / scheduled };
                let mw = served * (-scheduled - bus.shunt_mw);
                withdrawals[order.bus.0] +=
                    Complex::new(mw, if bus.load_mw == 0.0 { 0.0 } else { mw / bus.load_mw * bus.load_mvar });
            }
        }
        for (index, link) in network.links.iter().enumerate() {
            let mw = self
                .mean(hour, |interval| self.prices.clearings(Market::DayAhead)[interval].links[index].mw.0);
            withdrawals[link.from.0] += mw;
            withdrawals[link.to.0] -= mw;
        }
        withdrawals
    }
}
