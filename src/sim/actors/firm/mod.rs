//! Firms: what their strategies see, and the energy offers that they make for the sellers that they own.

mod learning;
mod public;

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::bidding::strategy::{Arena, EnergyOffer, FirmView, UnitView};
use crate::error::{Error, Result};
use crate::sim::core::{
    Actor, Bidding, Firm, Orders, Ownership, Prices, Setting, Setup, Step, Supply, Today, Weather, halt,
};
use crate::units::{Hourly, Market, Mw};
use public::Public;
pub(crate) use public::Published;

pub(crate) fn plugin(setup: &mut Setup) -> Result<()> {
    let scenario = setup.scenario;
    for firm in &scenario.firms {
        let entity = setup.firm(&firm.name);
        let mut entity = setup.world.entity_mut(entity);
        entity.insert(Firm { name: firm.name.as_str().into(), forward_share: firm.forward_share });
        if scenario.bidder(&firm.name) == firm.name {
            entity.insert(Bidding::new(&firm.strategy)?);
        }
    }
    setup.world.init_resource::<Published>();
    setup.state.resource::<Published>("published");
    setup
        .add(Step::MakeOffers, bid.pipe(halt))
        .add(Step::EndDay, public::publish)
        .add(Step::Learn, learning::learn);
    Ok(())
}

/// What every firm knows in the morning.
#[derive(SystemParam)]
pub(crate) struct Morning<'w> {
    setting: Res<'w, Setting>,
    today: Res<'w, Today>,
    prices: Res<'w, Prices>,
    weather: Res<'w, Weather>,
}

impl Morning<'_> {
    fn view<'a>(
        &self,
        firm: &Firm,
        units: impl Iterator<Item = (&'a Actor, &'a Supply)>,
        demand_forecast: Hourly<Mw>,
    ) -> FirmView {
        let unit = |(actor, supply): (&Actor, &Supply)| UnitView {
            name: actor.name.to_string(),
            bus: self.setting.network().number(supply.bus),
            marginal_costs: supply.marginal_costs(),
            available: crate::time::hourly_means(&supply.available(Market::DayAhead)),
            last_prices: self.prices.lmp(Market::DayAhead, supply.bus),
        };
        FirmView {
            day: self.today.day(),
            units: units.map(unit).collect(),
            demand_forecast,
            price_floor: self.setting.rules().limits.floor,
            offer_cap: self.setting.rules().offer_cap,
            random_seed: self.today.random("strategy", &firm.name).bits(),
        }
    }
}

/// What each firm with a strategy will see when it bids.
#[cfg(feature = "python")]
pub(crate) fn views(
    (morning, ownership): (Morning, Ownership),
    firms: Query<(Entity, &Firm), With<Bidding>>,
    sellers: Query<(Entity, &Actor, &Supply)>,
) -> Vec<(String, FirmView)> {
    let sellers: Vec<_> = sellers.iter().sort::<&Actor>().collect();
    let by_bidder = ownership.by_bidder(sellers.iter().map(|seller| seller.0));
    let view = |(entity, firm): (Entity, &Firm)| {
        let units =
            by_bidder.get(&entity).into_iter().flatten().map(|&index| (sellers[index].1, sellers[index].2));
        (firm.name.to_string(), morning.view(firm, units, morning.weather.hourly_load_forecast()))
    };
    firms.iter().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)).map(view).collect()
}

/// Every firm bids on what was public before any had bid.
fn bid(
    (morning, public, ownership): (Morning, Public, Ownership),
    mut firms: Query<(Entity, &Firm, &mut Bidding)>,
    mut sellers: Query<(Entity, &Actor, &mut Supply, &mut Orders)>,
) -> Result<()> {
    let (setting, demand_forecast) = (&*morning.setting, morning.weather.hourly_load_forecast());
    let mut sellers: Vec<_> = sellers.iter_mut().sort::<&Actor>().collect();
    let has_responder = firms.iter().any(|(.., bidding)| bidding.bidder.responds_in(Arena::Energy));
    let zonal =
        has_responder.then(|| setting.design().zonal_topology(public.topology())).transpose()?.flatten();
    let copy = has_responder.then(|| {
        let known: Vec<_> = sellers.iter().map(|(entity, _, supply, _)| (*entity, &**supply)).collect();
        public.energy_market((setting, &ownership), zonal.as_ref(), &known)
    });

    let mut by_bidder = ownership.by_bidder(sellers.iter().map(|seller| seller.0));
    for (entity, firm, mut bidding) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let own = by_bidder.remove(&entity).unwrap_or_default();
        let view = morning.view(
            firm,
            own.iter().map(|&index| (sellers[index].1, &*sellers[index].2)),
            demand_forecast,
        );
        let offers = bidding.bidder.energy_offers(&view, copy.as_ref().map(|copy| (copy, &own[..])));
        let offers = offers
            .and_then(|offers| check_offers(offers, &view))
            .map_err(|error| bidding.blame(firm, error))?;
        let strategy: Arc<str> = bidding.bidder.name().into();
        for (index, offer) in own.into_iter().zip(offers) {
            let (_, _, supply, orders) = &mut sellers[index];
            supply.submit_offer(strategy.clone(), offer, orders);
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
        if let Some(fault) = offer.fault(view.price_floor, view.offer_cap) {
            return Err(Error::input(format_args!("the offer for {} {fault}", unit.name)));
        }
    }
    Ok(offers)
}
