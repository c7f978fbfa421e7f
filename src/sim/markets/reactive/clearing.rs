//! The ISO clears reactive power for each hour, as offered and again at true cost.

use std::collections::BTreeMap;

use bevy_ecs::prelude::*;
use rayon::prelude::*;

use super::schedule::{ActiveSchedule, Source};
use super::{ReactiveMarket, Rules};
use crate::bidding::strategy::Earnings;
use crate::error::Result;
use crate::market::cost::Cost;
use crate::market::reactive::contingency::{Intact, Sample};
use crate::market::reactive::{self, Award, Clearing, Effort, Moment, Objective, Supplier};
use crate::sim::core::{Actor, Orders, ReactiveSource, Supply, Today};
use crate::units::{HOURS, hourly};

pub(super) fn clear(
    schedule: ActiveSchedule,
    (today, rules): (Res<Today>, Res<Rules>),
    mut market: ResMut<ReactiveMarket>,
    mut query: Query<(&Actor, &mut ReactiveSource, &Orders, Option<&Supply>)>,
) -> Result<()> {
    let rules = rules.0;
    let (objective, effort) = (rules.objective, rules.effort.unwrap_or(Effort::Fast));
    let sources: Vec<Source> = query.iter().sort::<&Actor>().collect();
    let (moments, running): (Vec<Moment>, Vec<Vec<usize>>) =
        (0..HOURS).map(|hour| schedule.moment(&sources, hour)).unzip();
    let mut hours: Vec<Clearing> = Vec::new();
    for (hour, moment) in moments.iter().enumerate() {
        let previous = hours.last().filter(|_| running[hour] == running[hour - 1]);
        hours.push(
            reactive::clear(moment, objective, effort, previous)
                .map_err(|error| error.within(format_args!("reactive hour {}", hour + 1)))?,
        );
    }
    let at_cost = |hour: usize| {
        let sources: Vec<&ReactiveSource> = running[hour].iter().map(|&index| sources[index].1).collect();
        at_true_cost(&moments[hour], &hours[hour], &sources, objective, effort)
    };
    let competitive: Vec<Clearing> = (0..HOURS).into_par_iter().map(at_cost).collect::<Result<_>>()?;
    *market = ReactiveMarket {
        competitive_payment: competitive.iter().map(Clearing::total_payment).sum(),
        ..ReactiveMarket::default()
    };

    if let Some(contingencies) = rules.contingencies {
        let mut samples: BTreeMap<&[usize], Sample> = BTreeMap::new();
        for running in &running {
            let rates: Vec<(&str, f64)> = running
                .iter()
                .map(|&index| (sources[index].0.name(), sources[index].1.forced_outage_rate))
                .collect();
            samples.entry(running).or_insert_with(|| {
                Sample::draw(&rates, contingencies, schedule.setting.calendar().seed, today.day())
            });
        }
        let expected = |hour: usize| {
            let cost =
                |&index: &usize| sources[index].3.map_or(Cost::FREE, |supply| supply.cost_by_output(hour));
            let costs: Vec<Cost> = running[hour].iter().map(cost).collect();
            let (costs, sample): (Vec<&Cost>, _) = (costs.iter().collect(), &samples[&running[hour][..]]);
            let intact =
                Intact { moment: &moments[hour], clearing: &hours[hour], costs: &costs, objective, effort };
            let payments =
                sample.states.iter().map(|state| Ok(intact.after(state)?.clearing.total_payment()));
            Ok((sample.expected(payments.collect::<Result<Vec<f64>>>()?), sample.covered()))
        };
        market.contingencies = (0..HOURS).into_par_iter().map(expected).collect::<Result<_>>()?;
    }

    let range = |source: &ReactiveSource| source.capability.max - source.capability.min;
    let ranges: f64 = sources.iter().map(|source| range(source.1)).sum();
    for (index, (_, mut source, ..)) in query.iter_mut().sort::<&Actor>().enumerate() {
        let award = |(running, clearing): (&Vec<usize>, &Clearing)| {
            running.binary_search(&index).map_or(Award::IDLE, |place| clearing.awards[place])
        };
        source.awards = running.iter().zip(&hours).map(award).collect();
        source.earnings = Earnings {
            profit: 0.0,
            competitive_profit: running
                .iter()
                .zip(&competitive)
                .map(|hour| award(hour).profit(source.capability, source.cost))
                .sum(),
            competitive_value: market.competitive_payment * range(&source) / ranges.max(f64::MIN_POSITIVE),
        };
    }
    market.prices = Some(hourly(|hour| hours[hour].prices));
    market.hours = hours;
    Ok(())
}

/// It starts from the hour's own clearing, so that the search's luck is not taken for market power.
fn at_true_cost(
    moment: &Moment,
    clearing: &Clearing,
    sources: &[&ReactiveSource],
    objective: Objective,
    effort: Effort,
) -> Result<Clearing> {
    if sources.iter().all(|source| source.offer.prices == source.cost && source.offer.withhold == 0.0) {
        return Ok(clearing.clone());
    }
    let at_cost = |(supplier, source): (&Supplier, &&ReactiveSource)| Supplier {
        capability: source.capability,
        offer: source.cost,
        ..*supplier
    };
    let suppliers = moment.suppliers.iter().zip(sources).map(at_cost).collect();
    reactive::clear(
        &Moment { suppliers, withdrawals: moment.withdrawals.clone(), ..*moment },
        objective,
        effort,
        Some(clearing),
    )
}
