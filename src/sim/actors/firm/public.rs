//! What is public in the morning, as an hourly copy of the day-ahead market that a firm can try offers on.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::bidding::morning::{self, Unit};
use crate::grid::Topology;
use crate::market::energy::{Award, Bid};
use crate::sim::core::{Actor, BookTrader, Demand, Grid, Orders, Ownership, SavedState, Setting, Supply};
use crate::time::hourly_means;
use crate::units::{BusId, Hourly, Market, Mw, hourly};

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

type WithoutForecast = (Without<Supply>, Without<Demand>, Without<BookTrader>);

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
}

impl Public<'_, '_> {
    pub(super) fn topology(&self) -> &Topology {
        self.grid.topology(Market::DayAhead, 0)
    }

    /// The sellers must not have bid yet, so that they still hold yesterday's offers.
    pub(super) fn energy_market<'a>(
        &'a self,
        (setting, ownership): (&Setting, &Ownership),
        zonal: Option<&'a Topology>,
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
            redispatch: design.has_redispatch_market.then(|| (self.topology(), buses.collect())),
            stores,
            topology: zonal.unwrap_or(self.topology()),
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
