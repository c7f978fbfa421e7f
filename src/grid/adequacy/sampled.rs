//! Adequacy on the network, by sampling the states of its branches and units.
//!
//! A state that is drawn often is solved for every period. A rare one is solved for one period from
//! each stratum of demand, from the highest down; once it has served one, it goes on only now and
//! then, with a weight that makes up for the rest. Both are unbiased.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::draws::{self, Group, Part, State};
use super::shedding::{Loss, Shedding};
use super::tally::{Address, Tally};
use super::{Assessment, Period, Resource, Stress};
use crate::error::Result;
use crate::grid::Network;
use crate::math::random::Stream;

/// Each later batch is as large as all before it.
const FIRST_BATCH: u32 = 1 << 13;
/// Each stratum ends this many times further down the periods than it begins.
const STRATUM_GROWTH: f64 = 1.6;
/// One in so many samples goes on past a period that it has served.
const SURVIVAL: usize = 32;
/// A sample of its own costs about as much as this many periods.
const PERIODS_A_SAMPLE: usize = 8;
/// Fleets are compared on the same samples, so this tells them apart far more closely.
const SCREENING_PRECISION: f64 = 0.04;
/// States to a task. It is fixed, so that sums do not depend on the number of threads.
const TASK: usize = 256;

pub(super) struct Sampler {
    network: Arc<Network>,
    periods: Arc<[Period]>,
    /// Daily peaks and hours apart, each by falling demand.
    ladders: [Vec<usize>; 2],
    branches: Vec<Part>,
    units: Vec<Part>,
    seed: u64,
    precision: f64,
    /// The samples of each batch, which is drawn when first needed.
    batches: Vec<(Range<u32>, OnceLock<Vec<Group>>)>,
}

impl Sampler {
    pub(super) fn new(
        network: &Arc<Network>,
        periods: Arc<[Period]>,
        units: &[(&str, f64)],
        seed: u64,
        precision: f64,
        most_samples: u32,
    ) -> Self {
        /// A batch is held whole while its equal samples are merged.
        const LARGEST_BATCH: u32 = 1 << 20;

        let totals: Vec<f64> = periods.iter().map(Period::total_mw).collect();
        let ladders = [true, false].map(|is_peak| {
            let mut ladder: Vec<usize> =
                (0..periods.len()).filter(|&period| (periods[period].hours == 0.0) == is_peak).collect();
            ladder.sort_by(|&a, &b| totals[b].total_cmp(&totals[a]));
            ladder
        });
        let rates = network
            .branches
            .iter()
            .map(|branch| if branch.in_service { branch.reliability.forced_outage_rate } else { 0.0 });
        let next = |batch: &Range<u32>| {
            (batch.end < most_samples)
                .then(|| batch.end..(batch.end + batch.end.min(LARGEST_BATCH)).min(most_samples))
        };
        Self {
            branches: network
                .circuit_names()
                .into_iter()
                .zip(rates)
                .map(|(name, rate)| Part { name, rate })
                .collect(),
            units: units.iter().map(|&(name, rate)| Part { name: name.to_owned(), rate }).collect(),
            batches: std::iter::successors(Some(0..FIRST_BATCH.min(most_samples)), next)
                .map(|samples| (samples, OnceLock::new()))
                .collect(),
            network: network.clone(),
            periods,
            ladders,
            seed,
            precision,
        }
    }

    pub(super) fn assess(&self, fleet: &[&Resource], stress: Stress) -> Result<Assessment> {
        self.assess_until(fleet, stress, |so_far| self.is_final(so_far))
    }

    pub(super) fn is_rated(&self) -> bool {
        self.network.limits_flows()
    }

    pub(super) fn is_final(&self, assessment: &Assessment) -> bool {
        assessment.relative_error() <= self.precision
            || self.batches.last().is_none_or(|(last, _)| assessment.samples == last.end)
    }

    pub(super) fn screen(&self, fleet: &[&Resource], stress: Stress) -> Result<Assessment> {
        let enough = if self.is_rated() { SCREENING_PRECISION.max(self.precision) } else { self.precision };
        self.assess_until(fleet, stress, |so_far| so_far.relative_error() <= enough)
    }

    pub(super) fn assess_until(
        &self,
        fleet: &[&Resource],
        stress: Stress,
        is_enough: impl Fn(&Assessment) -> bool,
    ) -> Result<Assessment> {
        let (mut tally, mut result) = (Tally::new(self.network.buses.len()), Assessment::default());
        for (batch, (samples, _)) in self.batches.iter().enumerate() {
            let groups = self.batch(batch).iter().enumerate();
            let addresses: Vec<Address> = groups
                .flat_map(|(index, group)| (0..group.states.len()).map(move |state| (batch, index, state)))
                .collect();
            tally.take_in(self.solve(&addresses, fleet, stress)?);
            result = tally.assessment(samples.end);
            if is_enough(&result) {
                break;
            }
        }
        Ok(Assessment { lost: tally.lost, ..result })
    }

    pub(super) fn reassess(
        &self,
        before: &Assessment,
        fleet: &[&Resource],
        stress: Stress,
    ) -> Result<Assessment> {
        let tally = self.solve(&before.lost.addresses(), fleet, stress)?;
        let result = tally.assessment(before.samples);
        Ok(Assessment { lost: tally.lost, ..result })
    }

    fn batch(&self, number: usize) -> &[Group] {
        let (samples, groups) = &self.batches[number];
        groups.get_or_init(|| {
            draws::batch(&self.branches, &self.units, samples.end - samples.start, self.seed, number)
        })
    }

    fn solve(&self, addresses: &[Address], fleet: &[&Resource], stress: Stress) -> Result<Tally> {
        let task = |addresses: &[Address]| {
            let mut tally = Tally::new(self.network.buses.len());
            for same in addresses.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
                let group = &self.batch(same[0].0)[same[0].1];
                let mut closed: Vec<bool> =
                    self.network.branches.iter().map(|branch| branch.in_service).collect();
                group
                    .branches
                    .iter()
                    .map(|&row| row as usize)
                    .chain(stress.branches.iter().copied())
                    .for_each(|row| closed[row] = false);
                let shedding = Shedding::new(&self.network, closed)?;
                for &address in same {
                    self.add_state(
                        address,
                        &group.states[address.2],
                        &shedding,
                        fleet,
                        stress.extra_mw,
                        &mut tally,
                    )?;
                }
            }
            Ok(tally)
        };
        let mut total = Tally::new(self.network.buses.len());
        addresses
            .par_chunks(TASK)
            .map(task)
            .collect::<Result<Vec<Tally>>>()?
            .into_iter()
            .for_each(|tally| total.take_in(tally));
        Ok(total)
    }

    fn add_state(
        &self,
        address: Address,
        state: &State,
        shedding: &Shedding,
        fleet: &[&Resource],
        extra_mw: f64,
        tally: &mut Tally,
    ) -> Result<()> {
        let working: Vec<&Resource> = fleet
            .iter()
            .copied()
            .filter(|resource| resource.unit.is_none_or(|unit| !state.units.contains(&(unit as u32))))
            .collect();
        let mut known: BTreeMap<usize, Option<Loss>> = BTreeMap::new();
        // Adds a period's loss to a sample's figures, and says whether there is one.
        let mut add = |index: usize, weight: f64, figures: &mut Vec<f64>| -> Result<bool> {
            let period = &self.periods[index];
            let loss = match known.entry(index) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(loss_in(period, extra_mw, &working, shedding)?),
            };
            let Some(Loss { shed, relief }) = loss else { return Ok(false) };
            figures.resize(3 + 2 * shed.len(), 0.0);
            let hourly = [1.0, shed.iter().sum()].into_iter().chain(shed.iter().chain(&*relief).copied());
            figures[0] += weight * period.days;
            figures[1..]
                .iter_mut()
                .zip(hourly)
                .for_each(|(figure, value)| *figure += weight * period.hours * value);
            Ok(true)
        };

        let mut samples: Vec<(f64, Vec<f64>)> = Vec::new();
        if self.periods.len() <= PERIODS_A_SAMPLE * state.count as usize {
            let mut figures = Vec::new();
            (0..self.periods.len()).try_for_each(|period| add(period, 1.0, &mut figures).map(drop))?;
            samples.push((state.count.into(), figures));
        } else {
            let mut stream = Stream::from_bits(state.luck);
            for _ in 0..state.count {
                let (mut figures, position, survives) =
                    (Vec::new(), stream.share(), stream.below(SURVIVAL) == 0);
                for ladder in &self.ladders {
                    let (mut start, mut weight) = (0, 1.0);
                    while start < ladder.len() && (weight == 1.0 || survives) {
                        let width =
                            (((STRATUM_GROWTH - 1.0) * start as f64) as usize).clamp(1, ladder.len() - start);
                        if !add(
                            ladder[start + (position * width as f64) as usize],
                            weight * width as f64,
                            &mut figures,
                        )? {
                            weight = SURVIVAL as f64;
                        }
                        start += width;
                    }
                }
                samples.push((1.0, figures));
            }
        }
        tally.add(address, &samples);
        Ok(())
    }
}

fn loss_in(
    period: &Period,
    extra_mw: f64,
    working: &[&Resource],
    shedding: &Shedding,
) -> Result<Option<Loss>> {
    let (mut capacities, loads): (Vec<f64>, Vec<f64>) =
        period.raised(extra_mw).map(|mw| ((-mw).max(0.0), mw.max(0.0))).unzip();
    for resource in working {
        let share = resource.profile.map_or(1.0, |profile| period.profiles[profile.0]);
        resource.supplies.iter().for_each(|&(bus, mw)| capacities[bus.0] += share * mw);
    }
    shedding.loss(&capacities, &loads)
}
