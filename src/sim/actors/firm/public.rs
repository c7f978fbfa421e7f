//! What is public in the morning, as an hourly copy of the day-ahead market that a firm can try offers on.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::bidding::morning::{self, Unit};
use crate::error::Result;
use crate::grid::Topology;
use crate::market::energy::{Award, Bid};
use crate::sim::actors::exchange::Neighbour;
use crate::sim::actors::storage::Store;
use crate::sim::core::{Actor, BookTrader, Demand, Grid, Orders, Ownership, SavedState, Setting, Supply};
use crate::time::hourly_means;
use crate::units::{BusId, HOURS, Hourly, Market, Mw, hourly};

/// Yesterday's day-ahead schedules of portfolios, stores and any other actor without a forecast.
#[derive(Resource, Default)]
pub(crate) struct Published {
    schedules: Vec<(BusId, Hourly<Mw>)>,
    /// Whose each is. Earlier checkpoints lack them.
    pub(super) actors: Vec<Arc<str>>,
}

impl FromIterator<(Arc<str>, BusId, Hourly<Mw>)> for Published {
    fn from_iter<I: IntoIterator<Item = (Arc<str>, BusId, Hourly<Mw>)>>(schedules: I) -> Self {
        let (actors, schedules) = schedules.into_iter().map(|(actor, bus, mw)| (actor, (bus, mw))).unzip();
        Self { schedules, actors }
    }
}

type WithoutForecast = (Without<Supply>, Without<Demand>, Without<BookTrader>, Without<Neighbour>);

pub(super) fn publish(mut published: ResMut<Published>, actors: Query<(&Actor, &Orders), WithoutForecast>) {
    let mut orders: Vec<_> = actors
        .iter()
        .flat_map(|(actor, orders)| orders.cleared(Market::DayAhead).map(move |order| (actor, order)))
        .collect();
    orders.sort_by_key(|&(actor, _)| actor);
    let schedule =
        |awards: &[Award]| hourly_means(&awards.iter().map(|award| award.net()).collect::<Vec<_>>());
    *published = orders
        .into_iter()
        .map(|(actor, order)| (actor.name.clone(), order.bus, schedule(&order.awards)))
        .collect();
}

#[derive(SystemParam)]
pub(super) struct Public<'w, 's> {
    grid: Res<'w, Grid>,
    published: Res<'w, Published>,
    loads: Query<'w, 's, (&'static Actor, &'static Demand)>,
    book: Query<'w, 's, (&'static Actor, &'static BookTrader)>,
    neighbours: Query<'w, 's, (&'static Actor, &'static Neighbour)>,
    stores: Query<'w, 's, &'static Actor, With<Store>>,
}

impl Public<'_, '_> {
    fn topology(&self, hour: usize) -> &Topology {
        self.grid.topology(Market::DayAhead, hour)
    }

    /// The network that sets the prices in an hour of today or tomorrow, given the [`Self::zonal_topologies`].
    pub(super) fn pricing_topology<'a>(&'a self, zonal: &'a [Topology], hour: usize) -> &'a Topology {
        zonal.get(hour).or(zonal.first()).unwrap_or(self.topology(hour))
    }

    /// Under zonal pricing, the network of the zones: one for both days, or one for each hour if limits change.
    pub(super) fn zonal_topologies(&self, setting: &Setting) -> Result<Vec<Topology>> {
        let hours = 0..if setting.changing_limits().is_empty() { 1 } else { 2 * HOURS };
        hours.filter_map(|hour| setting.design().zonal_topology(self.topology(hour)).transpose()).collect()
    }

    fn neighbours(&self) -> impl Iterator<Item = &Neighbour> {
        self.neighbours.iter().sort::<&Actor>().map(|(_, neighbour)| neighbour)
    }

    /// What all loads would take at any price, in so many hours of today and tomorrow.
    pub(super) fn expected_load(&self, hours: usize) -> Vec<Mw> {
        let loads: Vec<_> =
            Demand::in_order(self.loads.iter()).map(|load| load.expected_bids(hours)).collect();
        (0..hours).map(|hour| -loads.iter().map(|bids| bids[hour].fixed).sum::<Mw>()).collect()
    }

    /// What all but the sellers and the stores are expected to bid in those hours.
    pub(super) fn expected_bids(&self, hours: usize) -> Vec<(BusId, Vec<Bid>)> {
        let loads = Demand::in_order(self.loads.iter()).map(|load| (load.bus, load.expected_bids(hours)));
        let neighbours = self.neighbours().map(|own| (own.bus(), own.expected.clone()));
        let Published { schedules, actors } = &*self.published;
        let is_store =
            |position: usize| self.stores.iter().any(|store| actors.get(position) == Some(&store.name));
        let others = schedules.iter().enumerate().filter(|&(position, _)| !is_store(position));
        let others = others
            .map(|(_, (bus, mw))| (*bus, mw.iter().cycle().take(hours).copied().map(Bid::fixed).collect()));
        let book = self.book.iter().sort::<&Actor>().flat_map(|(_, trader)| trader.expected_by_hour());
        let book = book.map(|(bus, bids)| (bus, bids.iter().cycle().take(hours).cloned().collect()));
        loads.chain(neighbours).chain(book).chain(others).collect()
    }

    /// The sellers must not have bid yet, so that they still hold yesterday's offers.
    pub(super) fn energy_market<'a>(
        &'a self,
        (setting, ownership): (&Setting, &Ownership),
        zonal: &'a [Topology],
        sellers: &[(Entity, &Supply)],
        stores: &[(&Actor, BusId)],
    ) -> morning::Market<'a> {
        let (design, firms) =
            (setting.design(), ownership.firm_numbers(sellers.iter().map(|seller| seller.0)));
        let unit = |(&(entity, supply), seller): (&(Entity, &Supply), usize)| {
            let [at_cost, expected] = supply.hourly_bids();
            Unit {
                bus: design.priced_at(supply.bus),
                seller,
                at_cost,
                expected,
                forward_share: ownership.forward_share(entity),
            }
        };
        let loads = Demand::in_order(self.loads.iter()).map(|load| (load.bus, load.hourly_bids()));
        let mut others: Vec<(BusId, Hourly<Bid>)> = loads.collect();
        others.extend(self.book.iter().sort::<&Actor>().flat_map(|(_, trader)| trader.expected_by_hour()));
        others.extend(self.neighbours().map(|own| (own.bus(), hourly(|hour| own.expected[hour].clone()))));
        let first_published = others.len();
        others.extend(self.published.schedules.iter().map(|(bus, mw)| (*bus, mw.map(Bid::fixed))));
        let position = |&(store, bus): &(&Actor, BusId)| {
            let published = self.published.actors.iter().position(|actor| *actor == store.name);
            published.map(|position| first_published + position).unwrap_or_else(|| {
                others.push((bus, hourly(|_| Bid::NONE)));
                others.len() - 1
            })
        };
        let stores = stores.iter().map(position).collect();
        let buses = sellers.iter().map(|(_, supply)| supply.bus).chain(others.iter().map(|&(bus, _)| bus));
        morning::Market {
            redispatch: design
                .has_redispatch_market
                .then(|| (hourly(|hour| self.topology(hour)), buses.collect())),
            stores,
            topologies: hourly(|hour| self.pricing_topology(zonal, hour)),
            limits: setting.rules().limits,
            pays_as_bid: design.pays_as_bid(),
            mitigation: setting.mitigation(),
            units: sellers.iter().zip(firms).map(unit).collect(),
            others: others.into_iter().map(|(bus, bids)| (design.priced_at(bus), bids)).collect(),
        }
    }
}

impl SavedState for Published {
    type Saved = Vec<(BusId, Hourly<f64>)>;

    fn save(&self) -> Self::Saved {
        self.schedules.iter().map(|(bus, mw)| (*bus, mw.map(|mw| mw.0))).collect()
    }

    fn restore(&mut self, saved: Self::Saved) {
        self.schedules = saved.into_iter().map(|(bus, mw)| (bus, mw.map(Mw))).collect();
    }
}
