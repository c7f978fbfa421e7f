//! Firms: what their strategies see, and the energy offers that they make for the sellers and stores that they own.

mod fundamentals;
mod learning;
mod offers;
mod overrides;
mod public;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::bidding::bidder::Rule;
use crate::bidding::learning::Method;
use crate::bidding::strategy::{FirmView, UnitView};
use crate::error::Result;
use crate::sim::core::{Actor, Bidding, Firm, Prices, Setting, Setup, Step, Supply, Today, Weather, halt};
use crate::units::{Hourly, Market, Mw};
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
    let restore = |world: &mut World, actors, _| {
        world.resource_mut::<Published>().actors = actors;
        Ok(())
    };
    setup
        .state
        .custom("published_by", |world| Ok(world.resource::<Published>().actors.clone()), restore)
        .optional();
    setup
        .add(Step::MakeOffers, offers::bid.pipe(halt))
        .add(Step::EndDay, public::publish)
        .add(Step::Learn, learning::learn);
    if scenario.strategies().any(|strategy| matches!(strategy.rule, Rule::Learning(Method::NoRegret, _))) {
        setup.add(Step::Learn, learning::hear_all.pipe(halt));
    }
    overrides::plugin(setup)?;
    if scenario.monitor.learner_values {
        setup.add(Step::Learn, learning::record_values);
    }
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

/// What each firm with a strategy will see when it bids. One that owns only stores has nothing to see.
#[cfg(feature = "python")]
pub(crate) fn views(
    (morning, ownership): (Morning, super::super::core::Ownership),
    firms: Query<(Entity, &Firm), With<Bidding>>,
    sellers: Query<(Entity, &Actor, &Supply)>,
    stores: Query<Entity, With<super::storage::Store>>,
) -> Vec<(String, FirmView)> {
    let sellers: Vec<_> = sellers.iter().sort::<&Actor>().collect();
    let by_bidder = ownership.by_bidder(sellers.iter().map(|seller| seller.0));
    let view = |(entity, firm): (Entity, &Firm)| {
        let units =
            by_bidder.get(&entity).into_iter().flatten().map(|&index| (sellers[index].1, sellers[index].2));
        (firm.name.to_string(), morning.view(firm, units, morning.weather.hourly_load_forecast()))
    };
    let with_stores = ownership.by_bidder(stores);
    let firms = firms.iter().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name));
    firms
        .filter(|(entity, _)| by_bidder.contains_key(entity) || !with_stores.contains_key(entity))
        .map(view)
        .collect()
}
