//! The ISO clears reactive power hour by hour on the day-ahead schedule.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;
use rayon::prelude::*;

use super::ReactiveSource;
use crate::error::Result;
use crate::grid::Bus;
use crate::grid::ac::Complex;
use crate::market::cost::Cost;
use crate::market::reactive::contingency::{Intact, Sample};
use crate::market::reactive::{
    self, Award, Clearing, Effort, Losses, Moment, Objective, ReactivePrices, Supplier,
};
use crate::sim::actor::{Actor, Orders};
use crate::sim::availability::Availability;
use crate::sim::buyer::Load;
use crate::sim::clock::{Given, Today};
use crate::sim::generator::Generator;
use crate::sim::iso::Prices;
use crate::sim::operation::Operated;
use crate::sim::weather::{Forecast, Grid};
use crate::units::{HOURS, Hourly, Market, hourly};

/// The latest day that has cleared.
#[derive(Resource, Default)]
pub(in crate::sim) struct ReactiveMarket {
    pub(super) hours: Vec<Clearing>,
    /// For each hour, if there are contingencies: the expected payment, and the probability that its states cover.
    pub(super) contingencies: Vec<(Option<f64>, f64)>,
    /// What the day would have cost with every offer at true cost.
    pub(super) competitive_payment: f64,
}

impl ReactiveMarket {
    pub(super) fn prices(&self) -> Option<Hourly<ReactivePrices>> {
        self.hours.first().map(|_| hourly(|hour| self.hours[hour].prices))
    }
}

type Source<'a> =
    (&'a Actor, &'a mut ReactiveSource, &'a Availability, &'a Orders, Option<(&'a Generator, &'a Operated)>);

pub(in crate::sim) fn clear(
    (given, today): (Res<Given>, Res<Today>),
    (grid, forecast, prices): (Res<Grid>, Res<Forecast>, Res<Prices>),
    mut market: ResMut<ReactiveMarket>,
    mut sources: Query<Source>,
    others: Query<(&Actor, &Orders, Has<Load>), Without<ReactiveSource>>,
) -> Result<()> {
    let Some(rules) = given.reactive else { return Ok(()) };
    let (objective, effort) = (rules.objective, rules.effort.unwrap_or(Effort::Fast));
    for (_, mut source, _, orders, generator) in &mut sources {
        source.awards.clear();
        let is_committed =
            generator.is_some_and(|(generator, operated)| generator.commits && operated.plant.is_some());
        for order in orders.of(Market::DayAhead).filter(|_| is_committed) {
            source.is_running = prices.outcome(order).duties.map(|duty| duty.state.on);
        }
    }
    let mut sources: Vec<_> = sources
        .iter_mut()
        .sort::<&Actor>()
        .filter(|(_, _, availability, ..)| availability.expected)
        .collect();
    let others: Vec<(&Orders, bool)> =
        others.iter().sort::<&Actor>().map(|(_, orders, is_load)| (orders, is_load)).collect();

    // For each hour, the positions of the sources that take part.
    let running = hourly(|hour| {
        (0..sources.len()).filter(|&index| sources[index].1.is_running[hour]).collect::<Vec<_>>()
    });
    let generator = |index: usize| sources[index].4.map(|(generator, _)| generator);
    let moment = |hour: usize| {
        let supplier = |&index: &usize| {
            let (_, source, _, orders, _) = &sources[index];
            Supplier {
                bus: source.bus,
                mw: orders.awarded(Market::DayAhead)[hour].0,
                max_mw: generator(index)
                    .map_or(0.0, |generator| generator.available(Market::DayAhead)[hour].0),
                capability: source.offered(),
                offer: source.offer.prices,
            }
        };
        Moment {
            topology: grid.topology(Market::DayAhead, hour),
            withdrawals: withdrawals(&given, &forecast, &prices, &others, hour),
            suppliers: running[hour].iter().map(supplier).collect(),
            losses: Losses::Shared,
        }
    };
    let moments: Vec<Moment> = (0..HOURS).map(moment).collect();
    let mut hours: Vec<Clearing> = Vec::new();
    for (hour, moment) in moments.iter().enumerate() {
        let like = hours.last().filter(|_| running[hour] == running[hour - 1]);
        hours.push(
            reactive::clear(moment, objective, effort, like)
                .map_err(|error| error.within(format_args!("reactive hour {}", hour + 1)))?,
        );
    }

    let truthful = hourly(|hour| running[hour].iter().map(|&index| &*sources[index].1).collect::<Vec<_>>());
    let competitive_payment = competitive_payment(&moments, &hours, &truthful, objective, effort)?;
    *market = ReactiveMarket { competitive_payment, ..ReactiveMarket::default() };
    if let Some(contingencies) = rules.contingencies {
        let mut samples: BTreeMap<&[usize], Sample> = BTreeMap::new();
        for running in &running {
            let rates: Vec<(&str, f64)> = running
                .iter()
                .map(|&index| (sources[index].0.name(), sources[index].1.forced_outage_rate))
                .collect();
            samples
                .entry(running)
                .or_insert_with(|| Sample::draw(&rates, contingencies, given.calendar().seed, today.day()));
        }
        let expected = |hour: usize| {
            let cost =
                |&index: &usize| generator(index).map_or(&Cost::FREE, |generator| generator.cost_curve(hour));
            let (costs, sample): (Vec<&Cost>, _) =
                (running[hour].iter().map(cost).collect(), &samples[&running[hour][..]]);
            let intact =
                Intact { moment: &moments[hour], clearing: &hours[hour], costs: &costs, objective, effort };
            let payments =
                sample.states.iter().map(|state| Ok(intact.after(state)?.clearing.total_payment()));
            Ok((sample.expected(payments.collect::<Result<Vec<f64>>>()?), sample.covered()))
        };
        market.contingencies = (0..HOURS).into_par_iter().map(expected).collect::<Result<_>>()?;
    }
    for (index, (_, source, ..)) in sources.iter_mut().enumerate() {
        let award = |(running, clearing): (&Vec<usize>, &Clearing)| {
            running.binary_search(&index).map_or(Award::IDLE, |place| clearing.awards[place])
        };
        source.awards = running.iter().zip(&hours).map(award).collect();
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
    sources: &[Vec<&ReactiveSource>],
    objective: Objective,
    effort: Effort,
) -> Result<f64> {
    let is_truthful = sources
        .iter()
        .flatten()
        .all(|source| source.offer.prices == source.cost && source.offer.withhold == 0.0);
    let payment = |((moment, clearing), sources): ((&Moment, &Clearing), &Vec<&ReactiveSource>)| {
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
    Ok(moments.par_iter().zip(hours).zip(sources).map(payment).collect::<Result<Vec<f64>>>()?.iter().sum())
}
