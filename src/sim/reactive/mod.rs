//! Generators and condensers as sellers of reactive power: their offers, and their pay.

mod iso;
mod record;
mod scene;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, Owns, TrueCost};
use super::availability::Availability;
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use super::firm::Firm;
use super::generator::Generator;
use super::iso::{Iso, Prices};
use super::operation::Operated;
use super::settlement::Accounts;
use crate::bidding::response;
use crate::bidding::strategy::{Arena, Earnings, ReactiveOffer, ReactiveUnitView, ReactiveView};
use crate::error::{Error, Result};
use crate::market::reactive::{Award, Capability, ReactivePrices};
use crate::math::random::Stream;
use crate::scenario::{ReactiveRules, Unit};
use crate::units::{BusId, HOURS, Hourly, Market, Money};
pub(super) use iso::{ReactiveMarket, clear};
pub(super) use record::record;
use scene::{Scene, Source};

/// The ledger's item, both for what units are paid and for what loads are charged.
const ITEM: &str = "reactive_power";

/// A best response is judged on the hours of these ranks by load: the middles of the day's thirds.
const JUDGED_HOURS: [usize; 3] = [4, 12, 20];

/// Every unit has one while the market is on. A condenser has nothing else to sell.
#[derive(Component)]
pub(super) struct ReactiveSource {
    bus: BusId,
    capability: Capability,
    cost: ReactivePrices,
    forced_outage_rate: f64,
    offer: ReactiveOffer,
    /// One for each hour.
    awards: Vec<Award>,
    /// The hours in which it takes part.
    is_running: Hourly<bool>,
    pub earnings: Earnings,
}

impl ReactiveSource {
    pub(super) fn new(unit: &Unit, rules: &ReactiveRules) -> Self {
        Self {
            bus: unit.bus,
            capability: rules.capability(unit),
            cost: unit.reactive_cost,
            forced_outage_rate: unit.reliability.forced_outage_rate,
            offer: ReactiveOffer::new(unit.reactive_cost),
            awards: Vec::new(),
            is_running: [true; HOURS],
            earnings: Earnings::default(),
        }
    }

    fn offered(&self) -> Capability {
        Capability { offered: 1.0 - self.offer.withhold, ..self.capability }
    }

    /// The share of its active capacity that it has given up for an hour.
    pub(super) fn derate(&self, rules: &ReactiveRules, hour: usize) -> f64 {
        self.awards.get(hour).map_or(0.0, |award| rules.derate * self.capability.strain(award.mvar))
    }
}

pub(super) fn is_on(given: Res<Given>) -> bool {
    given.reactive.is_some()
}

type Mustered<'a> =
    (&'a mut ReactiveSource, &'a Availability, &'a Orders, Option<(&'a Generator, &'a Operated)>);
type Bidding<'a> = (&'a Actor, &'a mut ReactiveSource, &'a Orders, Option<&'a Generator>);

/// Those take part that are available at bidding, and under commitment only while they are on.
pub(super) fn muster(prices: Res<Prices>, sources: Query<Mustered>) {
    for (mut source, availability, orders, generator) in sources {
        source.is_running = [availability.expected; HOURS];
        let is_committed =
            generator.is_some_and(|(generator, operated)| generator.commits && operated.plant.is_some());
        for order in orders.of(Market::DayAhead).filter(|_| is_committed) {
            source.is_running = prices.outcome(order).duties.map(|duty| duty.state.on);
        }
    }
}

pub(super) fn bid(
    scene: Scene,
    (today, market): (Res<Today>, Res<ReactiveMarket>),
    mut firms: Query<(&mut Firm, &Owns)>,
    mut query: Query<(Entity, Bidding)>,
    available: Query<&Availability>,
) -> Result<()> {
    let (day, given, demand_forecast) = (today.day(), &scene.given, scene.demand_forecast());
    let (order, sources): (Vec<Entity>, Vec<Source>) = query.iter().sort::<&Actor>().unzip();
    let is_copied = firms.iter().any(|(firm, _)| firm.bidder.responds_in(Arena::Reactive));
    let copy = given.reactive.filter(|_| is_copied).map(|rules| {
        let mut by_load: Vec<usize> = (0..HOURS).collect();
        by_load.sort_by(|&a, &b| demand_forecast[a].0.total_cmp(&demand_forecast[b].0));
        response::reactive::Market {
            hours: JUDGED_HOURS.iter().map(|&rank| scene.moment(&sources, by_load[rank])).collect(),
            objective: rules.objective,
        }
    });

    let mut made: Vec<(usize, ReactiveOffer)> = Vec::new();
    for (mut firm, owns) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let units =
            owns.iter().filter(|&unit| available.get(unit).is_ok_and(|availability| availability.expected));
        let own: Vec<usize> =
            units.filter_map(|unit| order.iter().position(|&other| other == unit)).collect();
        let views =
            own.iter().map(|&index| sources[index]).map(|(actor, source, orders, _)| ReactiveUnitView {
                name: actor.name.to_string(),
                bus: given.network.number(source.bus),
                min_mvar: source.capability.min,
                max_mvar: source.capability.max,
                cost: source.cost,
                scheduled: orders.awarded(Market::DayAhead),
            });
        let random_seed =
            Stream::new(given.calendar().seed, "reactive strategy", &firm.name, day.into()).bits();
        let view = ReactiveView {
            day,
            units: views.collect(),
            demand_forecast,
            last_prices: market.prices,
            random_seed,
        };
        let offers = firm.bidder.reactive_offers(&view, copy.as_ref().map(|copy| (copy, &own[..])));
        let offers = offers
            .and_then(|offers| check_offers(&offers, &view).map(|()| offers))
            .map_err(|error| firm.blame(error))?;
        made.extend(own.into_iter().zip(offers));
    }
    for (index, offer) in made {
        query.get_mut(order[index]).into_iter().for_each(|(_, (_, mut source, ..))| source.offer = offer);
    }
    Ok(())
}

fn check_offers(offers: &[ReactiveOffer], view: &ReactiveView) -> Result<()> {
    if offers.len() != view.units.len() {
        return Err(Error::input(format_args!(
            "it made {} reactive offers; expected one for each of {} units",
            offers.len(),
            view.units.len()
        )));
    }
    let fault = offers.iter().zip(&view.units).find_map(|(offer, unit)| Some((offer.fault()?, &unit.name)));
    fault.map_or(Ok(()), |(fault, unit)| {
        Err(Error::input(format_args!("the reactive offer for {unit} {fault}")))
    })
}

pub(super) fn settle(
    given: Res<Given>,
    mut accounts: ResMut<Accounts>,
    iso: Single<&Actor, With<Iso>>,
    mut sources: Query<(&Actor, &mut ReactiveSource, &mut TrueCost, Has<Generator>)>,
) {
    for (actor, mut source, mut true_cost, is_generator) in sources.iter_mut().sort::<&Actor>() {
        let payment = Money(source.awards.iter().map(|award| award.payment).sum());
        accounts.pay_for_loads(&iso, actor, ITEM, payment);
        // In real time a generator really loses the sales that its opportunity cost stands for.
        let opportunity = if is_generator && given.rules.real_time { 0.0 } else { source.cost.opportunity };
        source.earnings.profit = source
            .awards
            .iter()
            .map(|award| award.profit(source.offered(), ReactivePrices { opportunity, ..source.cost }))
            .sum();
        true_cost.0 += payment - Money(source.earnings.profit);
    }
}

impl Lasting for ReactiveSource {
    /// Its offer.
    type Saved = ([f64; 4], f64);

    fn saved(&self) -> Self::Saved {
        (self.offer.prices.list(), self.offer.withhold)
    }

    fn restore(&mut self, (prices, withhold): Self::Saved) {
        self.offer = ReactiveOffer { prices: ReactivePrices::from_list(prices), withhold };
    }
}
