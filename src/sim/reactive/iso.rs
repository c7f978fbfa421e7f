//! The ISO clears reactive power hour by hour on the day-ahead schedule.

use bevy_ecs::prelude::*;
use rayon::prelude::*;

use super::ReactiveSource;
use crate::error::Result;
use crate::grid::Bus;
use crate::grid::ac::Complex;
use crate::market::cost::Cost;
use crate::market::reactive::contingency::{Intact, Sample};
use crate::market::reactive::{self, Clearing, Effort, Losses, Moment, Objective, ReactivePrices, Supplier};
use crate::sim::actor::{Actor, Orders};
use crate::sim::availability::Availability;
use crate::sim::buyer::Load;
use crate::sim::clock::{Given, Today};
use crate::sim::generator::Generator;
use crate::sim::iso::Prices;
use crate::sim::weather::{Forecast, Grid};
use crate::units::{HOURS, Hourly, Market, hourly};

/// The latest day that has cleared.
#[derive(Resource, Default)]
pub(in crate::sim) struct ReactiveMarket {
    pub(super) hours: Vec<Clearing>,
    /// For each hour, if there are contingencies.
    pub(super) expected_payments: Vec<Option<f64>>,
    pub(super) covered_probability: Option<f64>,
    /// What the day would have cost with every offer at true cost.
    pub(super) competitive_payment: f64,
}

impl ReactiveMarket {
    pub(super) fn prices(&self) -> Option<Hourly<ReactivePrices>> {
        self.hours.first().map(|_| hourly(|hour| self.hours[hour].prices))
    }
}

type Source<'a> = (&'a Actor, &'a mut ReactiveSource, &'a Availability, &'a Orders, Option<&'a Generator>);

pub(in crate::sim) fn clear(
    (given, today): (Res<Given>, Res<Today>),
    (grid, forecast, prices): (Res<Grid>, Res<Forecast>, Res<Prices>),
    mut market: ResMut<ReactiveMarket>,
    mut sources: Query<Source>,
    others: Query<(&Actor, &Orders, Has<Load>), Without<ReactiveSource>>,
) -> Result<()> {
    let Some(rules) = given.reactive else { return Ok(()) };
    let (objective, effort) = (rules.objective, rules.effort.unwrap_or(Effort::Fast));
    sources.iter_mut().for_each(|(_, mut source, ..)| source.awards.clear());
    let mut sources: Vec<_> = sources
        .iter_mut()
        .sort::<&Actor>()
        .filter(|(_, _, availability, ..)| availability.expected)
        .collect();
    let others: Vec<(&Orders, bool)> =
        others.iter().sort::<&Actor>().map(|(_, orders, is_load)| (orders, is_load)).collect();

    let moment = |hour: usize| {
        let supplier =
            |(_, source, _, orders, generator): &(_, Mut<ReactiveSource>, _, &Orders, Option<&Generator>)| {
                Supplier {
                    bus: source.bus,
                    mw: orders.awarded(Market::DayAhead)[hour].0,
                    max_mw: generator.map_or(0.0, |generator| generator.available(Market::DayAhead)[hour].0),
                    capability: source.offered(),
                    offer: source.offer.prices,
                }
            };
        Moment {
            topology: grid.topology(Market::DayAhead, hour),
            withdrawals: withdrawals(&given, &forecast, &prices, &others, hour),
            suppliers: sources.iter().map(supplier).collect(),
            losses: Losses::Shared,
        }
    };
    let moments: Vec<Moment> = (0..HOURS).map(moment).collect();
    let mut hours: Vec<Clearing> = Vec::new();
    for (hour, moment) in moments.iter().enumerate() {
        hours.push(
            reactive::clear(moment, objective, effort, hours.last())
                .map_err(|error| error.within(format_args!("reactive hour {}", hour + 1)))?,
        );
    }

    let truthful: Vec<&ReactiveSource> = sources.iter().map(|(_, source, ..)| &**source).collect();
    let competitive_payment = competitive_payment(&moments, &hours, &truthful, objective, effort)?;
    *market = ReactiveMarket { competitive_payment, ..ReactiveMarket::default() };
    if let Some(contingencies) = rules.contingencies {
        let rates: Vec<(&str, f64)> =
            sources.iter().map(|(actor, source, ..)| (actor.name(), source.forced_outage_rate)).collect();
        let sample = Sample::draw(&rates, contingencies, given.calendar().seed, today.day());
        let costs: Vec<&Cost> = sources
            .iter()
            .map(|(.., generator)| generator.map_or(&Cost::FREE, |generator| &generator.cost))
            .collect();
        let expected = |(moment, clearing)| {
            let intact = Intact { moment, clearing, costs: &costs, objective, effort };
            let payments =
                sample.states.iter().map(|state| Ok(intact.after(state)?.clearing.total_payment()));
            Ok(sample.expected(payments.collect::<Result<Vec<f64>>>()?))
        };
        market.expected_payments = moments.par_iter().zip(&hours).map(expected).collect::<Result<_>>()?;
        market.covered_probability = Some(sample.covered());
    }
    for (index, (_, source, ..)) in sources.iter_mut().enumerate() {
        source.awards = hours.iter().map(|clearing| clearing.awards[index]).collect();
    }
    market.hours = hours;
    Ok(())
}

/// Reactive loads follow the active ones that are served. Everyone else, DC links too, has a power factor of 1.
fn withdrawals(
    given: &Given,
    forecast: &Forecast,
    prices: &Prices,
    actors: &[(&Orders, bool)],
    hour: usize,
) -> Vec<Complex> {
    let network = &given.network;
    let without_active_load = |bus: &Bus| {
        if bus.in_service && bus.load_mw == 0.0 { bus.load_mvar * forecast.0.load_factor[hour] } else { 0.0 }
    };
    let mut withdrawals: Vec<Complex> =
        network.buses.iter().map(|bus| Complex::new(0.0, without_active_load(bus))).collect();
    for &(orders, is_load) in actors {
        for order in orders.of(Market::DayAhead) {
            let (bus, award) = (&network.buses[order.bus.0], order.awards[hour]);
            if !is_load {
                withdrawals[order.bus.0] -= award.net().0;
                continue;
            }
            // The shunt is part of the AC network already.
            let served = if award.scheduled.0 == 0.0 { 1.0 } else { award.net().0 / award.scheduled.0 };
            let mw = served * (-award.scheduled.0 - bus.shunt_mw);
            withdrawals[order.bus.0] +=
                Complex::new(mw, if bus.load_mw == 0.0 { 0.0 } else { mw / bus.load_mw * bus.load_mvar });
        }
    }
    for (link, flow) in network.links.iter().zip(&prices.hours(Market::DayAhead)[hour].links) {
        withdrawals[link.from.0] += flow.mw.0;
        withdrawals[link.to.0] -= flow.mw.0;
    }
    withdrawals
}

/// Each hour starts from its own clearing, so the search's luck is not taken for market power.
fn competitive_payment(
    moments: &[Moment],
    hours: &[Clearing],
    sources: &[&ReactiveSource],
    objective: Objective,
    effort: Effort,
) -> Result<f64> {
    let is_truthful =
        sources.iter().all(|source| source.offer.prices == source.cost && source.offer.withhold == 0.0);
    let payment = |(moment, clearing): (&Moment, &Clearing)| {
        if is_truthful {
            return Ok(clearing.total_payment());
        }
        let at_cost = |(supplier, source): (&Supplier, &&ReactiveSource)| Supplier {
            capability: source.capability,
            offer: source.cost,
            ..*supplier
        };
        let suppliers = moment.suppliers.iter().zip(sources).map(at_cost).collect();
        let moment = Moment { suppliers, withdrawals: moment.withdrawals.clone(), ..*moment };
        Ok(reactive::clear(&moment, objective, effort, Some(clearing))?.total_payment())
    };
    Ok(moments.par_iter().zip(hours).map(payment).collect::<Result<Vec<f64>>>()?.iter().sum())
}
