//! The stochastic market of Amjady, Rabiee and Shayanfar (2010): the likeliest unit outages, each
//! with its own redispatch and its own clearing.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Clearing, Effort, Moment, Objective, ReactivePrices, Supplier};
use crate::error::{Error, Result};
use crate::grid::Topology;
use crate::grid::ac::Complex;
use crate::market::cost::Cost;
use crate::market::curve::Segment;
use crate::market::energy::{self, Bid, PriceLimits};
use crate::math::random::Stream;
use crate::units::{BusId, Mw, Price};

/// A redispatch fills no branch past this share of its MVA rating, which leaves room for reactive power.
const ACTIVE_SHARE: f64 = 0.95;
/// Output that is scheduled already is offered at the floor, so it is cut only to relieve a branch.
const LIMITS: PriceLimits = PriceLimits { floor: Price(-1e4), cap: Price(1e5) };

#[derive(Clone, Copy, Debug)]
pub(crate) struct Contingencies {
    pub samples: u32,
    /// The most states to clear, the intact one among them.
    pub keep: u32,
}

pub(crate) struct State {
    /// The suppliers that are out.
    pub out: Vec<usize>,
    /// From the outage rates.
    pub probability: f64,
    /// Its share of the draws.
    pub frequency: f64,
}

pub(crate) struct Sample {
    /// The intact state, and then the others from the most probable down.
    pub states: Vec<State>,
    /// The share of the draws in which each supplier was out.
    pub frequencies: Vec<f64>,
}

impl Sample {
    /// `units` are each supplier's name and forced outage rate.
    pub(crate) fn draw(units: &[(&str, f64)], contingencies: Contingencies, seed: u64, day: u32) -> Self {
        let streams = units.iter().enumerate().filter(|(_, (_, rate))| *rate > 0.0);
        let mut streams: Vec<_> = streams
            .map(|(unit, &(name, rate))| {
                (unit, rate, Stream::new(seed, "reactive contingency", name, day.into()))
            })
            .collect();
        let (mut counts, mut outages) = (BTreeMap::from([(Vec::new(), 0)]), vec![0; units.len()]);
        for _ in 0..contingencies.samples {
            let out: Vec<usize> = streams
                .iter_mut()
                .filter_map(|(unit, rate, stream)| stream.chance(*rate).then_some(*unit))
                .collect();
            out.iter().for_each(|&unit| outages[unit] += 1);
            *counts.entry(out).or_default() += 1;
        }
        let share = |count: u32| f64::from(count) / f64::from(contingencies.samples);
        let state = |(out, count): (Vec<usize>, u32)| {
            let chance = |(unit, &(_, rate)): (usize, &(&str, f64))| {
                if out.binary_search(&unit).is_ok() { rate } else { 1.0 - rate }
            };
            // In one order for all, so that units with equal rates give equal products.
            let mut chances: Vec<f64> = units.iter().enumerate().map(chance).collect();
            chances.sort_by(f64::total_cmp);
            State { probability: chances.iter().product(), frequency: share(count), out }
        };
        let mut states: Vec<State> = counts.into_iter().map(state).collect();
        states[1..].sort_by(|a, b| {
            b.probability.total_cmp(&a.probability).then(b.frequency.total_cmp(&a.frequency))
        });
        states.truncate(contingencies.keep as usize);
        Self { states, frequencies: outages.into_iter().map(share).collect() }
    }

    pub(crate) fn covered(&self) -> f64 {
        self.states.iter().map(|state| state.probability).sum()
    }

    /// The mean of one value for each state, given that one of them happens.
    pub(crate) fn expected(&self, values: impl IntoIterator<Item = f64>) -> Option<f64> {
        let covered = self.covered();
        (covered > 0.0).then(|| {
            self.states.iter().zip(values).map(|(state, value)| state.probability / covered * value).sum()
        })
    }

    pub(crate) fn expected_prices(&self, outcomes: &[Outcome]) -> Option<ReactivePrices> {
        let [a, b, c, d] = std::array::from_fn(|kind| {
            self.expected(outcomes.iter().map(|outcome| outcome.clearing.prices.list()[kind]))
        });
        Some(ReactivePrices::from_list([a?, b?, c?, d?]))
    }
}

/// One state, cleared.
pub(crate) struct Outcome {
    /// The suppliers that are left, in the order of the awards.
    pub units: Vec<usize>,
    pub clearing: Clearing,
    pub shed_mw: f64,
}

/// The market with every supplier there, and what else a state's clearing rests on.
pub(crate) struct Intact<'a> {
    pub moment: &'a Moment<'a>,
    pub clearing: &'a Clearing,
    /// Each supplier's cost of active power.
    pub costs: &'a [&'a Cost],
    pub objective: Objective,
    pub effort: Effort,
}

impl Intact<'_> {
    pub(crate) fn after(&self, state: &State) -> Result<Outcome> {
        let units: Vec<usize> = (0..self.costs.len()).filter(|unit| !state.out.contains(unit)).collect();
        if state.out.is_empty() {
            return Ok(Outcome { units, clearing: self.clearing.clone(), shed_mw: 0.0 });
        }
        let (moment, shed_mw) = self.redispatch(&units)?;
        let like = Clearing {
            cheapest: units.iter().map(|&unit| self.clearing.cheapest[unit]).collect(),
            ..self.clearing.clone()
        };
        Ok(Outcome {
            clearing: super::clear(&moment, self.objective, self.effort, Some(&like))?,
            units,
            shed_mw,
        })
    }

    /// The cheapest spare capacity replaces the lost output, within the branches' limits. What it cannot is shed.
    fn redispatch(&self, units: &[usize]) -> Result<(Moment<'_>, f64)> {
        let (Moment { topology, withdrawals, suppliers, losses }, awards) =
            (self.moment, &self.clearing.awards);
        let network = topology.network();

        // The loads of each island bear its losses and its shunts, as the DC model has none.
        let (mut spare, mut load) = (vec![0.0; topology.island_count()], vec![0.0; topology.island_count()]);
        suppliers
            .iter()
            .zip(awards)
            .for_each(|(supplier, award)| spare[topology.island(supplier.bus)] += award.mw);
        for (bus, withdrawal) in network.bus_ids().zip(withdrawals) {
            spare[topology.island(bus)] -= withdrawal.re;
            load[topology.island(bus)] += withdrawal.re.max(0.0);
        }
        let factor = |bus: BusId| {
            if withdrawals[bus.0].re > 0.0 {
                (1.0 + spare[topology.island(bus)] / load[topology.island(bus)]).max(0.0)
            } else {
                1.0
            }
        };
        let mut injections: Vec<f64> =
            network.bus_ids().map(|bus| -withdrawals[bus.0].re * factor(bus)).collect();
        let loads: Vec<Bid> = injections.iter().map(|&mw| Bid::fixed(Mw(mw))).collect();

        suppliers.iter().zip(awards).for_each(|(supplier, award)| injections[supplier.bus.0] += award.mw);
        let mut tighter = network.clone();
        tighter.links.clear();
        for (branch, flow) in tighter.branches.iter_mut().zip(topology.flows(&injections)) {
            branch.rating_mw = branch.rating_mw.min(ACTIVE_SHARE * branch.rating_mva).max(flow.abs());
            branch.angle_limits_rad = (f64::NEG_INFINITY, f64::INFINITY);
        }
        let offer = |&unit: &usize| {
            let mw = Mw(awards[unit].mw);
            let scheduled = Segment::flat(mw.max(Mw(0.0)), LIMITS.floor);
            let more = self.costs[unit]
                .marginal(mw, Mw(suppliers[unit].max_mw).max(mw))
                .clamped(LIMITS.floor, LIMITS.cap);
            Bid {
                fixed: mw.min(Mw(0.0)),
                curve: [scheduled].iter().chain(more.segments()).copied().collect(),
            }
        };
        let offers: Vec<Bid> = units.iter().map(offer).collect();
        let book: Vec<(BusId, &Bid)> = units
            .iter()
            .map(|&unit| suppliers[unit].bus)
            .zip(&offers)
            .chain(network.bus_ids().zip(&loads))
            .collect();
        let cleared = energy::clear(
            &Topology::new(Arc::new(tighter), topology.closed().to_vec())?,
            &book,
            Some(LIMITS),
        )?;
        let cleared = cleared.ok_or_else(|| Error::input(energy::NO_DISPATCH))?.awards;

        let (outputs, served) = cleared.split_at(units.len());
        let left = |(&withdrawal, award): (&Complex, &energy::Award)| {
            if award.scheduled.0 == 0.0 {
                withdrawal
            } else {
                withdrawal * (award.net().0 / award.scheduled.0)
            }
        };
        let moment = Moment {
            topology,
            withdrawals: withdrawals.iter().zip(served).map(left).collect(),
            suppliers: units
                .iter()
                .zip(outputs)
                .map(|(&unit, award)| Supplier { mw: award.net().0, ..suppliers[unit] })
                .collect(),
            losses: *losses,
        };
        let shed_mw = withdrawals
            .iter()
            .zip(&moment.withdrawals)
            .map(|(before, after)| (before.re - after.re).max(0.0))
            .sum();
        Ok((moment, shed_mw))
    }
}
