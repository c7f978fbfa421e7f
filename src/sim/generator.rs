//! Firms and their units: energy offers, costs and learning.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, OwnedBy, Owns, TrueCost};
use super::availability::Availability;
use super::clock::{Given, Today};
use super::iso::Prices;
use super::reactive::ReactiveSource;
use super::record::Rows;
use super::settlement::Accounts;
use super::weather::{Forecast, Reality};
use crate::bidding::strategy::{EnergyOffer, FirmOutcome, FirmView, Strategy, UnitView};
use crate::error::{Error, Result};

use crate::market::cost::Cost;
use crate::market::curve::Curve;
use crate::market::energy::Bid;
use crate::math::random::Stream;
use crate::results::BidRow;
use crate::scenario::environment::Conditions;
use crate::scenario::{Scenario, Unit};
use crate::units::{BusId, HOURS, Hourly, Market, Money, Mw, ProfileId, hourly};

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

#[derive(Component)]
pub(super) struct Generator {
    pub bus: BusId,
    max_mw: Mw,
    profile: Option<ProfileId>,
    pub cost: Cost,
    marginal_cost: Curve,
    /// Its marginal cost within the market's price limits.
    competitive_offer: Curve,
    /// A unit with a negative minimum is also a price-sensitive load, and bids that at true value.
    consumption: Bid,

    offer: EnergyOffer,
    /// What it can produce in each hour, or `None` while it is out.
    expected: Hourly<Option<Mw>>,
    real: Hourly<Option<Mw>>,
}

impl Generator {
    fn new(unit: &Unit, scenario: &Scenario) -> Result<Self> {
        let (cost, rules) = (unit.known_cost()?.clone(), scenario.rules);
        let (least, max_mw) = (Mw(unit.min_mw.min(0.0)), Mw(unit.max_mw.max(0.0)));
        let marginal_cost = cost.marginal(Mw(0.0), max_mw);
        Ok(Self {
            bus: unit.bus,
            max_mw,
            profile: unit.profile,
            competitive_offer: marginal_cost.clamped(rules.limits.floor, rules.offer_cap),
            marginal_cost,
            consumption: Bid {
                fixed: least,
                curve: cost
                    .marginal(least, Mw(unit.max_mw.min(0.0)))
                    .clamped(rules.limits.floor, rules.limits.cap),
            },
            cost,

            offer: EnergyOffer::all_day(Curve::default()),
            expected: [None; HOURS],
            real: [None; HOURS],
        })
    }

    fn capacity(&self, conditions: &Conditions, up: Hourly<bool>) -> Hourly<Option<Mw>> {
        hourly(|hour| {
            up[hour].then(|| {
                self.max_mw * self.profile.map_or(1.0, |profile| conditions.profiles[profile.0][hour])
            })
        })
    }

    fn capacity_in(&self, market: Market) -> &Hourly<Option<Mw>> {
        if market == Market::DayAhead { &self.expected } else { &self.real }
    }

    pub(super) fn available(&self, market: Market) -> Hourly<Mw> {
        self.capacity_in(market).map(Option::unwrap_or_default)
    }

    fn bids<'a>(&self, market: Market, curve: impl Fn(usize) -> &'a Curve) -> Hourly<Bid> {
        hourly(|hour| {
            self.capacity_in(market)[hour].map_or_else(Bid::default, |mw| {
                let production = curve(hour).truncated(mw);
                Bid {
                    fixed: self.consumption.fixed,
                    curve: self
                        .consumption
                        .curve
                        .segments()
                        .iter()
                        .chain(production.segments())
                        .copied()
                        .collect(),
                }
            })
        })
    }

    fn submit(&self, market: Market, orders: &mut Orders) {
        orders.submit(market, self.bus, self.bids(market, |hour| self.offer.curve(hour)));
    }

    /// What it would bid at true cost.
    pub(super) fn competitive_bids(&self, market: Market) -> Hourly<Bid> {
        self.bids(market, |_| &self.competitive_offer)
    }

    /// What its offer asks over what that would cost, less 1; `None` where the cost is not positive.
    fn measured_markup(&self) -> Option<f64> {
        let asked: Money = self.offer.curves().iter().map(|curve| curve.truncated(self.max_mw).area()).sum();
        let cost: Money =
            self.offer.curves().iter().map(|curve| self.marginal_cost.truncated(curve.mw()).area()).sum();
        (cost.0 > 0.0).then(|| asked.0 / cost.0 - 1.0)
    }

    /// The day's mean of what it expects to have and does not offer.
    fn withheld_mw(&self) -> f64 {
        let withheld = self
            .available(Market::DayAhead)
            .into_iter()
            .enumerate()
            .map(|(hour, mw)| (mw - self.offer.curve(hour).mw()).max(Mw(0.0)));
        withheld.sum::<Mw>().0 / HOURS as f64
    }
}

pub(super) fn spawn(world: &mut World, scenario: &Scenario) -> Result<()> {
    let firms: BTreeMap<&str, Entity> = scenario
        .firms
        .iter()
        .map(|firm| {
            (
                firm.name.as_str(),
                world.spawn(Firm { name: firm.name.as_str().into(), strategy: Box::new(firm.strategy) }).id(),
            )
        })
        .collect();
    let actor = |unit: &Unit| {
        Actor::owned(&unit.name, if unit.is_condenser() { "condenser" } else { "generator" }, &unit.firm)
    };
    let mut units: Vec<&Unit> = scenario.units.iter().collect();
    units.sort_by_cached_key(|unit| actor(unit));
    for unit in units {
        let availability = Availability::new(unit, scenario.calendar().seed);
        let mut entity = world.spawn((actor(unit), OwnedBy(firms[unit.firm.as_str()]), availability));
        if !unit.is_condenser() {
            entity.insert(Generator::new(unit, scenario)?);
        }
        if let Some(rules) = &scenario.reactive {
            entity.insert(ReactiveSource::new(unit, rules));
        }
    }
    Ok(())
}

pub(super) fn foresee(forecast: Res<Forecast>, generators: Query<(&Availability, &mut Generator)>) {
    for (availability, mut generator) in generators {
        generator.expected = generator.capacity(&forecast.0, [availability.expected; HOURS]);
    }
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
                bus: given.network.number(generator.bus),
                marginal_cost: generator.marginal_cost.clone(),
                available: generator.available(Market::DayAhead),
                last_prices: prices.lmp(Market::DayAhead, generator.bus),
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
            generator.offer = offer;
            generator.submit(Market::DayAhead, &mut orders);
            let markup = generator.offer.declared_markup.or_else(|| generator.measured_markup());
            rows.0.bids.push(BidRow {
                day,
                actor: actor.name.clone(),
                firm: firm.name.clone(),
                strategy: strategy.clone(),
                markup,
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
            offer.curves().iter().find_map(|curve| curve.fault(view.price_floor, view.offer_cap))
        {
            return Err(Error::input(format_args!("the offer for {} {fault}", unit.name)));
        }
    }
    Ok(())
}

/// Their offers stand for what they can really produce, and have not given up for reactive power.
pub(super) fn operate(
    given: Res<Given>,
    reality: Res<Reality>,
    generators: Query<(&Availability, Option<&ReactiveSource>, &mut Generator, &mut Orders)>,
) {
    for (availability, source, mut generator, mut orders) in
        generators.into_iter().filter(|_| given.rules.real_time)
    {
        let derate = |hour: usize| {
            source.zip(given.reactive.as_ref()).map_or(0.0, |(source, rules)| source.derate(rules, hour))
        };
        let capacity = generator.capacity(&reality.0, availability.real);
        generator.real =
            hourly(|hour| capacity[hour].map(|mw| mw.min(generator.max_mw * (1.0 - derate(hour)))));
        generator.submit(Market::RealTime, &mut orders);
    }
}

pub(super) fn count_costs(given: Res<Given>, generators: Query<(&Generator, &Orders, &mut TrueCost)>) {
    for (generator, orders, mut cost) in generators {
        cost.0 =
            orders.awarded(given.rules.last_market()).into_iter().map(|mw| generator.cost.variable(mw)).sum();
    }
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
