//! Generators: what each can produce, what that costs, and the orders that follow from its firm's offer.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;

use super::actor::{Actor, Orders, OwnedBy, TrueCost};
use super::availability::Availability;
use super::checkpoint::Lasting;
use super::clock::{Given, Today};
use super::iso::Prices;
use super::operation::Operated;
use super::reactive::ReactiveSource;
use super::weather::{Forecast, LookAhead, Reality};
use crate::bidding::strategy::EnergyOffer;
use crate::market::commitment::plant::{self, Duty, FixedCosts, Limits, Plant};
use crate::market::cost::Cost;
use crate::market::curve::{Curve, Segment};
use crate::market::energy::Bid;
use crate::market::mitigation::Mitigation;
use crate::scenario::environment::Conditions;
use crate::scenario::fuels::FuelPrices;
use crate::scenario::{MarketRules, Scenario, Unit};
use crate::units::{ByHour, HOURS, Hourly, Market, Money, Mw, Price, hourly};

/// What a unit can produce in each hour, or `None` while it is out.
type Capacity = Hourly<Option<Mw>>;

/// At one hour's prices of fuel and carbon.
struct Costs {
    cost: Cost,
    fixed: FixedCosts,
    marginal: Curve,
    /// Its marginal cost within the market's price limits.
    competitive: Curve,
    /// A unit with a negative minimum is also a price-sensitive load, and bids that at true value.
    consumption: Bid,
}

impl Costs {
    fn new(unit: &Unit, prices: &FuelPrices, rules: MarketRules) -> Self {
        let ((cost, fixed), least) = (unit.costs(prices), Mw(unit.min_mw.min(0.0)));
        let marginal = cost.marginal(Mw(0.0), Mw(unit.max_mw.max(0.0)));
        let given_up =
            cost.marginal(least, Mw(unit.max_mw.min(0.0))).clamped(rules.limits.floor, rules.limits.cap);
        Self {
            competitive: marginal.clamped(rules.limits.floor, rules.offer_cap),
            marginal,
            consumption: Bid { fixed: least, curve: given_up },
            cost,
            fixed,
        }
    }
}

#[derive(Component)]
pub(super) struct Generator {
    pub unit: Unit,
    /// Whether it is committed, and so pays its fixed costs.
    pub commits: bool,
    costs: ByHour<Costs>,
    /// As it stands after any mitigation. Until it bids that is yesterday's, and at first true cost.
    offer: EnergyOffer,
    expected: Capacity,
    /// For the look-ahead, if that has a forecast of its own.
    tomorrow: Option<Capacity>,
    real: Capacity,
}

impl Generator {
    fn new(unit: &Unit, scenario: &Scenario) -> Self {
        let costs = scenario.fuels.prices(1).map(|prices| Costs::new(unit, prices, scenario.rules));
        Self {
            commits: scenario.design.commits && unit.min_mw >= 0.0,
            unit: unit.clone(),
            offer: EnergyOffer {
                curves: costs.map(|costs| costs.competitive.clone()),
                declared_markup: None,
            },
            costs,
            expected: [None; HOURS],
            tomorrow: None,
            real: [None; HOURS],
        }
    }

    fn max_mw(&self) -> Mw {
        Mw(self.unit.max_mw.max(0.0))
    }

    fn capacity(&self, conditions: &Conditions, up: Hourly<bool>) -> Capacity {
        hourly(|hour| {
            up[hour].then(|| {
                self.max_mw() * self.unit.profile.map_or(1.0, |profile| conditions.profiles[profile.0][hour])
            })
        })
    }

    fn capacity_in(&self, market: Market) -> &Capacity {
        if market == Market::DayAhead { &self.expected } else { &self.real }
    }

    pub(super) fn available(&self, market: Market) -> Hourly<Mw> {
        self.capacity_in(market).map(Option::unwrap_or_default)
    }

    pub(super) fn available_tomorrow(&self) -> Hourly<Mw> {
        self.tomorrow.unwrap_or(self.expected).map(Option::unwrap_or_default)
    }

    pub(super) fn cost_curve(&self, hour: usize) -> &Cost {
        &self.costs.at(hour).cost
    }

    pub(super) fn marginal_costs(&self) -> ByHour<Curve> {
        self.costs.map(|costs| costs.marginal.clone())
    }

    /// What it pays in an hour beside its output.
    pub(super) fn fixed_cost(&self, hour: usize, duty: &Duty) -> Money {
        Money(if self.commits { self.costs.at(hour).fixed.of(duty, crate::units::Hours(1.0)) } else { 0.0 })
    }

    pub(super) fn true_cost(&self, hour: usize, mw: Mw, duty: &Duty) -> Money {
        self.cost_curve(hour).variable(mw) + self.fixed_cost(hour, duty)
    }

    /// What the ISO must know of it beyond its bids, if anything.
    fn plant(&self, buys_reserve: bool, is_sequential: bool) -> Option<Plant> {
        let Limits { reserve_mw, quick_start, .. } = self.unit.limits();
        let free = Limits { reserve_mw, quick_start, ..Limits::NONE };
        let unit = if self.commits {
            plant::Unit { limits: self.unit.limits(), costs: self.costs.map(|costs| costs.fixed.clone()) }
        } else {
            let limits = if is_sequential { self.unit.limits() } else { free };
            plant::Unit { limits, costs: ByHour::all_day(FixedCosts::default()) }
        };
        let holds_reserve = buys_reserve && reserve_mw > 0.0 && self.unit.min_mw >= 0.0;
        (holds_reserve || unit.limits != free || unit.is_switched()).then_some(Plant::Unit(unit))
    }

    fn bids<'a>(&self, capacity: &Capacity, curve: impl Fn(usize) -> &'a Curve) -> Hourly<Bid> {
        hourly(|hour| {
            capacity[hour].map_or_else(Bid::default, |mw| {
                let (consumption, production) = (&self.costs.at(hour).consumption, curve(hour).truncated(mw));
                Bid {
                    fixed: consumption.fixed,
                    curve: consumption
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

    pub(super) fn offered_bids(&self, market: Market) -> Hourly<Bid> {
        self.bids(self.capacity_in(market), |hour| self.offer.curves.at(hour))
    }

    fn submit(&self, market: Market, orders: &mut Orders) {
        let tomorrow = self
            .tomorrow
            .filter(|_| market == Market::DayAhead)
            .map(|capacity| self.bids(&capacity, |hour| self.offer.curves.at(hour)));
        orders.submit_ahead(market, self.unit.bus, self.offered_bids(market), tomorrow);
    }

    pub(super) fn make_offer(&mut self, offer: EnergyOffer, orders: &mut Orders) {
        self.offer = offer;
        self.submit(Market::DayAhead, orders);
    }

    /// Lowers its offer in some hours, for this market and any after it.
    pub(super) fn mitigate(
        &mut self,
        hours: &[usize],
        rule: Mitigation,
        cap: Price,
        market: Market,
        orders: &mut Orders,
    ) {
        let curve = |hour: usize| {
            let offer = self.offer.curves.at(hour);
            if hours.contains(&hour) {
                rule.remedy(offer, &self.costs.at(hour).competitive, cap)
            } else {
                offer.clone()
            }
        };
        self.offer = EnergyOffer::hourly(hourly(curve));
        self.submit(market, orders);
    }

    /// The hours in which it offers anything but true cost, each with its offer cut to what it expects to have.
    pub(super) fn departures(&self) -> impl Iterator<Item = (usize, Curve)> {
        let hours = (0..HOURS).filter(|&hour| *self.offer.curves.at(hour) != self.costs.at(hour).competitive);
        hours.filter_map(|hour| Some((hour, self.offer.curves.at(hour).truncated(self.expected[hour]?))))
    }

    /// What it would bid at true cost.
    pub(super) fn competitive_bids(&self, market: Market) -> Hourly<Bid> {
        self.bids(self.capacity_in(market), |hour| &self.costs.at(hour).competitive)
    }

    pub(super) fn competitive_bids_tomorrow(&self) -> Option<Hourly<Bid>> {
        self.tomorrow.map(|capacity| self.bids(&capacity, |hour| &self.costs.at(hour).competitive))
    }

    /// The markup that its strategy declares. Or else what its offer asks over what that would cost, less 1, where the cost is positive.
    pub(super) fn markup(&self) -> Option<f64> {
        self.offer.declared_markup.or_else(|| {
            let hours = || (0..HOURS).map(|hour| (self.offer.curves.at(hour), &self.costs.at(hour).marginal));
            let asked: Money = hours().map(|(curve, _)| curve.truncated(self.max_mw()).area()).sum();
            let cost: Money = hours().map(|(curve, marginal)| marginal.truncated(curve.mw()).area()).sum();
            (cost.0 > 0.0).then(|| asked.0 / cost.0 - 1.0)
        })
    }

    /// The day's mean of what it expects to have and does not offer.
    pub(super) fn withheld_mw(&self) -> f64 {
        let withheld = self
            .available(Market::DayAhead)
            .into_iter()
            .enumerate()
            .map(|(hour, mw)| (mw - self.offer.curves.at(hour).mw()).max(Mw(0.0)));
        withheld.sum::<Mw>().0 / HOURS as f64
    }
}

pub(super) fn spawn(world: &mut World, scenario: &Scenario, firms: &BTreeMap<&str, Entity>) {
    let actor = |unit: &Unit| {
        Actor::owned(&unit.name, if unit.is_condenser() { "condenser" } else { "generator" }, &unit.firm)
    };
    let mut units: Vec<&Unit> = scenario.units.iter().collect();
    units.sort_by_cached_key(|unit| actor(unit));
    for unit in units {
        let mut entity =
            world.spawn((actor(unit), OwnedBy(firms[unit.firm.as_str()]), Availability::new(unit, scenario)));
        if !unit.is_condenser() {
            entity.insert((Generator::new(unit, scenario), Operated { plant: None, state: unit.initial }));
        }
        if let Some(rules) = &scenario.reactive {
            entity.insert(ReactiveSource::new(unit, rules));
        }
    }
}

pub(super) fn foresee(
    (given, today): (Res<Given>, Res<Today>),
    (forecast, look_ahead): (Res<Forecast>, Res<LookAhead>),
    generators: Query<(&Availability, &mut Generator, &mut Operated)>,
) {
    let prices = given.fuels.prices(today.day());
    for (availability, mut generator, mut operated) in generators {
        generator.expected = generator.capacity(&forecast.0, [availability.expected; HOURS]);
        generator.tomorrow = look_ahead
            .0
            .as_ref()
            .map(|tomorrow| generator.capacity(tomorrow, [availability.expected_tomorrow; HOURS]));
        if generator.unit.burn.is_some() || generator.unit.emission_rate != 0.0 {
            generator.costs = prices.map(|prices| Costs::new(&generator.unit, prices, given.rules));
        }
        operated.plant = generator.plant(given.reserve.is_some(), given.design.auction_hours.is_some());
    }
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
        let least = Mw(if generator.commits { generator.unit.min_mw } else { 0.0 });
        let left = |hour: usize| {
            let derate =
                source.zip(given.reactive.as_ref()).map_or(0.0, |(source, rules)| source.derate(rules, hour));
            (generator.max_mw() * (1.0 - derate)).max(least)
        };
        let capacity = generator.capacity(&reality.0, availability.real);
        generator.real = hourly(|hour| capacity[hour].map(|mw| mw.min(left(hour))));
        generator.submit(Market::RealTime, &mut orders);
    }
}

/// Output that is spilled has still been paid for.
pub(super) fn count_costs(
    given: Res<Given>,
    prices: Res<Prices>,
    generators: Query<(&Generator, &Orders, &mut TrueCost)>,
) {
    for (generator, orders, mut cost) in generators {
        for outcome in orders.of(given.rules.last_market()).map(|order| prices.outcome(order)) {
            cost.0 = (0..HOURS)
                .map(|hour| generator.true_cost(hour, outcome.output(hour), &outcome.duties[hour]))
                .sum();
        }
    }
}

impl Lasting for Generator {
    /// Its offer's segments.
    type Saved = ByHour<Vec<[f64; 3]>>;

    fn saved(&self) -> Self::Saved {
        self.offer.curves.map(|curve| {
            curve.segments().iter().map(|segment| [segment.mw.0, segment.from.0, segment.to.0]).collect()
        })
    }

    fn restore(&mut self, saved: Self::Saved) {
        let segment = |&[mw, from, to]: &[f64; 3]| Segment { mw: Mw(mw), from: Price(from), to: Price(to) };
        self.offer.curves = saved.map(|curve| curve.iter().map(segment).collect());
    }
}
