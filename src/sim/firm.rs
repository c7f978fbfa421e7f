//! Firms: what their strategies see, offer and learn.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, Owns, TrueCost};
use super::clock::{Given, Today};
use super::generator::Generator;
use super::iso::Prices;
use super::record::Rows;
use super::settlement::Accounts;
use super::weather::Forecast;
use crate::bidding::strategy::{EnergyOffer, FirmOutcome, FirmView, Strategy, UnitView};
use crate::error::{Error, Result};
use crate::math::random::Stream;
use crate::results::BidRow;
use crate::scenario::Scenario;
use crate::units::{Market, hourly};

#[derive(Component)]
pub(super) struct Firm {
    pub name: Arc<str>,
    pub strategy: Box<dyn Strategy>,
}

impl Firm {
    /// Names the firm and its strategy in an error about its offers.
    pub(super) fn blame(&self, error: Error) -> Error {
        error.within(format_args!("strategy \"{}\" of firm {}", self.strategy.name(), self.name))
    }
}

pub(super) fn spawn<'a>(world: &mut World, scenario: &'a Scenario) -> BTreeMap<&'a str, Entity> {
    let firm = |firm: &'a crate::scenario::Firm| {
        (
            firm.name.as_str(),
            world.spawn(Firm { name: firm.name.as_str().into(), strategy: Box::new(firm.strategy) }).id(),
        )
    };
    scenario.firms.iter().map(firm).collect()
}

pub(super) fn bid(
    given: Res<Given>,
    today: Res<Today>,
    forecast: Res<Forecast>,
    prices: Res<Prices>,
    mut rows: ResMut<Rows>,
    mut firms: Query<(&mut Firm, &Owns)>,
    mut generators: Query<(&Actor, &mut Generator, &mut Orders)>,
) -> Result<()> {
    let (day, rules) = (today.day(), given.rules);
    let demand_forecast = hourly(|hour| forecast.0.loads.iter().map(|load| load[hour]).sum());
    for (mut firm, owns) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let units: Vec<Entity> = owns.iter().filter(|&unit| generators.contains(unit)).collect();
        let views =
            units.iter().flat_map(|&unit| generators.get(unit)).map(|(actor, generator, _)| UnitView {
                name: actor.name.to_string(),
                bus: given.network.number(generator.unit.bus),
                marginal_costs: generator.marginal_costs(),
                available: generator.available(Market::DayAhead),
                last_prices: prices.lmp(Market::DayAhead, generator.unit.bus),
            });
        let random_seed = Stream::new(given.calendar().seed, "strategy", &firm.name, day.into()).bits();
        let view = FirmView {
            day,
            units: views.collect(),
            demand_forecast,
            price_floor: rules.limits.floor,
            offer_cap: rules.offer_cap,
            random_seed,
        };
        let offers = firm.strategy.energy_offers(&view);
        check_offers(&offers, &view).map_err(|error| firm.blame(error))?;

        let strategy: Arc<str> = firm.strategy.name().into();
        for (unit, offer) in units.into_iter().zip(offers) {
            let Ok((actor, mut generator, mut orders)) = generators.get_mut(unit) else { continue };
            generator.make_offer(offer, &mut orders);
            rows.0.bids.push(BidRow {
                day,
                actor: actor.name.clone(),
                firm: firm.name.clone(),
                strategy: strategy.clone(),
                markup: generator.markup(),
                withheld_mw: generator.withheld_mw(),
            });
        }
    }
    Ok(())
}

fn check_offers(offers: &[EnergyOffer], view: &FirmView) -> Result<()> {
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
    Ok(())
}

pub(super) fn learn(
    today: Res<Today>,
    accounts: Res<Accounts>,
    mut firms: Query<(&mut Firm, &Owns)>,
    units: Query<(&Actor, &TrueCost)>,
) {
    for (mut firm, owns) in firms.iter_mut().sort_by::<&Firm>(|a, b| a.name.cmp(&b.name)) {
        let profit = owns
            .iter()
            .flat_map(|unit| units.get(unit))
            .map(|(actor, cost)| accounts.ledger.balance(&actor.name) - cost.0)
            .sum();
        firm.strategy.learn(&FirmOutcome { day: today.day(), profit });
    }
}
