//! Firms and cartels: what their strategies see, and the energy offers that they make.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, Owns};
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use super::generator::Generator;
use super::iso::Prices;
use super::public::Public;
use super::record::Rows;
use crate::bidding::bidder::{Bidder, Memory};
use crate::bidding::strategy::{Arena, EnergyOffer, FirmView, UnitView};
use crate::error::{Error, Result};
use crate::math::random::Stream;
use crate::results::{BidRow, Day, OfferRow};
use crate::scenario::Scenario;
use crate::units::{Hourly, Market, Mw};

/// A firm that bids alone, or a cartel. It owns the units of all its members.
#[derive(Component)]
pub(super) struct Firm {
    pub name: Arc<str>,
    pub bidder: Bidder,
}

impl Firm {
    /// Names the firm and its strategy in an error about its offers.
    pub(super) fn blame(&self, error: Error) -> Error {
        error.within(format_args!("strategy \"{}\" of firm {}", self.bidder.name(), self.name))
    }
}

/// Returns the entity that bids for each of the scenario's firms.
pub(super) fn spawn<'a>(world: &mut World, scenario: &'a Scenario) -> BTreeMap<&'a str, Entity> {
    let alone = scenario
        .firms
        .iter()
        .filter(|firm| scenario.bidder(&firm.name) == firm.name)
        .map(|firm| (&firm.name, &firm.strategy));
    let bidders = alone.chain(scenario.cartels.iter().map(|cartel| (&cartel.name, &cartel.strategy)));
    let bidders: BTreeMap<&str, Entity> = bidders
        .map(|(name, strategy)| {
            (
                name.as_str(),
                world.spawn(Firm { name: name.as_str().into(), bidder: Bidder::new(strategy) }).id(),
            )
        })
        .collect();
    scenario.firms.iter().map(|firm| (firm.name.as_str(), bidders[scenario.bidder(&firm.name)])).collect()
}

fn view<'a>(
    firm: &Firm,
    units: impl Iterator<Item = (&'a Actor, &'a Generator)>,
    (given, today, prices): (&Given, &Today, &Prices),
    demand_forecast: Hourly<Mw>,
) -> FirmView {
    let unit = |(actor, generator): (&Actor, &Generator)| UnitView {
        name: actor.name.to_string(),
        bus: given.network.number(generator.unit.bus),
        marginal_costs: generator.marginal_costs(),
        available: generator.available(Market::DayAhead),
        last_prices: prices.lmp(Market::DayAhead, generator.unit.bus),
    };
    FirmView {
        day: today.day(),
        units: units.map(unit).collect(),
        demand_forecast,
        price_floor: given.rules.limits.floor,
        offer_cap: given.rules.offer_cap,
        random_seed: Stream::new(given.calendar().seed, "strategy", &firm.name, today.day().into()).bits(),
    }
}

#[cfg(feature = "python")]
pub(super) fn views(
    (given, today, prices): (Res<Given>, Res<Today>, Res<Prices>),
    public: Public,
    firms: Query<(&Firm, &Owns)>,
    generators: Query<(&Actor, &Generator)>,
) -> Vec<(String, FirmView)> {
    let of = |(firm, owns): (&Firm, &Owns)| {
        (
            firm.name.to_string(),
            view(
                firm,
                owns.iter().flat_map(|unit| generators.get(unit)),
                (&given, &today, &prices),
                public.demand_forecast(),
            ),
        )
    };
    firms.iter().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)).map(of).collect()
}

/// Every firm bids on what was public before any had bid.
pub(super) fn bid(
    (given, today, prices): (Res<Given>, Res<Today>, Res<Prices>),
    public: Public,
    mut rows: ResMut<Rows>,
    mut firms: Query<(&mut Firm, &Owns)>,
    mut generators: Query<(Entity, &Actor, &mut Generator, &mut Orders)>,
) -> Result<()> {
    let demand_forecast = public.demand_forecast();
    let is_copied = firms.iter().any(|(firm, _)| firm.bidder.responds_in(Arena::Energy));
    let (order, known): (Vec<Entity>, Vec<&Generator>) = generators
        .iter()
        .sort::<&Actor>()
        .filter(|_| is_copied)
        .map(|(entity, _, generator, _)| (entity, generator))
        .unzip();
    let zonal = given.design.zonal_topology(public.topology())?;
    let copy = is_copied.then(|| public.energy_market(&given, zonal.as_ref(), &known));

    for (mut firm, owns) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let units: Vec<Entity> = owns.iter().filter(|&unit| generators.contains(unit)).collect();
        let owned = units
            .iter()
            .flat_map(|&unit| generators.get(unit))
            .map(|(_, actor, generator, _)| (actor, generator));
        let view = view(&firm, owned, (&given, &today, &prices), demand_forecast);
        let own: Vec<usize> =
            units.iter().filter_map(|unit| order.iter().position(|other| other == unit)).collect();
        let offers = firm.bidder.energy_offers(&view, copy.as_ref().map(|copy| (copy, &own[..])));
        let offers =
            offers.and_then(|offers| check_offers(offers, &view)).map_err(|error| firm.blame(error))?;

        let strategy: Arc<str> = firm.bidder.name().into();
        for (unit, offer) in units.into_iter().zip(offers) {
            let Ok((_, actor, mut generator, mut orders)) = generators.get_mut(unit) else { continue };
            generator.make_offer(offer, &mut orders);
            record(&mut rows.0, &today, actor, &generator, &strategy);
        }
    }
    Ok(())
}

fn check_offers(offers: Vec<EnergyOffer>, view: &FirmView) -> Result<Vec<EnergyOffer>> {
    if offers.len() != view.units.len() {
        return Err(Error::input(format_args!(
            "it made {} offers; expected one for each of {} units",
            offers.len(),
            view.units.len()
        )));
    }
    for (offer, unit) in offers.iter().zip(&view.units) {
        if let Some(fault) =
            offer.curves.values().iter().find_map(|curve| curve.fault(view.price_floor, view.offer_cap))
        {
            return Err(Error::input(format_args!("the offer for {} {fault}", unit.name)));
        }
    }
    Ok(offers)
}

fn record(rows: &mut Day, today: &Today, actor: &Actor, generator: &Generator, strategy: &Arc<str>) {
    let (name, firm) = (&actor.name, actor.owner.clone());
    rows.bids.push(BidRow {
        day: today.day(),
        actor: name.clone(),
        firm,
        strategy: strategy.clone(),
        markup: generator.markup(),
        withheld_mw: generator.withheld_mw(),
    });
    for (index, curve) in generator.departures() {
        let (day, hour, time) = today.stamp(index);
        let (first_price, last_price) =
            (curve.segments().first().map(|segment| segment.from.0), curve.last_price().map(|price| price.0));
        rows.offers.push(OfferRow {
            day,
            hour,
            time,
            actor: name.clone(),
            offered_mw: curve.mw().0,
            first_price,
            last_price,
        });
    }
}

impl Lasting for Firm {
    type Saved = Option<[Memory; 3]>;

    fn name(&self) -> Option<String> {
        Some(self.name.to_string())
    }

    fn saved(&self) -> Self::Saved {
        self.bidder.memories().cloned()
    }

    fn restore(&mut self, saved: Self::Saved) {
        saved.into_iter().for_each(|memories| self.bidder.recall(memories));
    }
}
