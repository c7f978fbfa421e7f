//! What is public in the morning, as a copy of the day-ahead market that a firm can try offers on.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::actor::{Actor, Orders};
use super::buyer::Buyer;
use super::checkpoint::Lasting;
use super::clock::Given;
use super::demand_bid::PriceSensitive;
use super::generator::Generator;
use super::weather::{Forecast, Grid};
use crate::bidding::response::energy::{self, Unit};
use crate::grid::Topology;
use crate::market::energy::Bid;
use crate::units::{BusId, Hourly, Market, Mw};

/// Yesterday's day-ahead schedules of portfolios, stores and any other actor without a forecast.
#[derive(Resource, Default)]
pub(super) struct Published(pub Vec<(BusId, Hourly<Mw>)>);

type Unforeseen = (Without<Generator>, Without<Buyer>, Without<PriceSensitive>);

pub(super) fn publish(mut published: ResMut<Published>, actors: Query<(&Actor, &Orders), Unforeseen>) {
    let orders = actors.iter().sort::<&Actor>().flat_map(|(_, orders)| orders.of(Market::DayAhead));
    published.0 = orders.map(|order| (order.bus, order.awards.map(|award| award.net()))).collect();
}

#[derive(SystemParam)]
pub(super) struct Public<'w, 's> {
    forecast: Res<'w, Forecast>,
    grid: Res<'w, Grid>,
    published: Res<'w, Published>,
    buyers: Query<'w, 's, (&'static Actor, &'static Buyer)>,
    demand_bids: Query<'w, 's, (&'static Actor, &'static PriceSensitive)>,
}

impl Public<'_, '_> {
    pub(super) fn demand_forecast(&self) -> Hourly<Mw> {
        self.forecast.total_load()
    }

    pub(super) fn topology(&self) -> &Topology {
        self.grid.topology(Market::DayAhead, 0)
    }

    /// What the loads are forecast to bid.
    pub(super) fn loads(&self) -> impl Iterator<Item = (BusId, Hourly<Bid>)> {
        let buyers =
            self.buyers.iter().sort::<&Actor>().map(|(_, buyer)| (buyer.bus, buyer.day_ahead_bids()));
        buyers.chain(self.demand_bids.iter().sort::<&Actor>().map(|(_, load)| load.order(&self.forecast.0)))
    }

    /// The generators must not have bid yet, so that they still hold yesterday's offers.
    pub(super) fn energy_market<'a>(
        &'a self,
        given: &Given,
        zonal: Option<&'a Topology>,
        generators: &[&Generator],
    ) -> energy::Market<'a> {
        let unit = |generator: &&Generator| Unit {
            bus: given.design.priced_at(generator.unit.bus),
            seller: given.firm(&generator.unit.firm).unwrap_or_default(),
            at_cost: generator.competitive_bids(Market::DayAhead),
            expected: generator.offered_bids(Market::DayAhead),
            forward_share: given.forward_share(&generator.unit.firm),
        };
        let others = self.loads().chain(self.published.0.iter().map(|(bus, mw)| (*bus, mw.map(Bid::fixed))));
        energy::Market {
            topology: zonal.unwrap_or(self.topology()),
            limits: given.rules.limits,
            pays_as_bid: given.design.pays_as_bid(),
            mitigation: given.mitigation,
            units: generators.iter().map(unit).collect(),
            others: others.map(|(bus, bids)| (given.design.priced_at(bus), bids)).collect(),
        }
    }
}

impl Lasting for Published {
    type Saved = Vec<(BusId, Hourly<f64>)>;

    fn saved(&self) -> Self::Saved {
        self.0.iter().map(|(bus, mw)| (*bus, mw.map(|mw| mw.0))).collect()
    }

    fn restore(&mut self, saved: Self::Saved) {
        self.0 = saved.into_iter().map(|(bus, mw)| (bus, mw.map(Mw))).collect();
    }
}
