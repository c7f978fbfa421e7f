//! The best hourly schedule of a store whose trades move the price.
//!
//! Each hour's value is sampled at some injections, and a linear program picks a schedule on the concave
//! envelopes of those samples. More are then taken around that schedule, and it is solved again.

use std::collections::btree_map::{BTreeMap, Entry};

use super::cleared::{ClearedDay, Holdings};
use super::deviation::Deviation;
use crate::error::{Error, Result};
use crate::market::storage::{Storage, StorageFlows};
use crate::math::builder::{Builder, Expression};
use crate::math::linear::{Method, Program};
use crate::units::{HOURS, Hours, Mw, Mwh};

/// Each direction of its power is first sampled in so many steps.
const STEPS: i32 = 8;
/// Each round divides the step by this, and samples that many steps to either side.
const REFINEMENT: i32 = 4;
/// A share of the largest marginal value. It keeps a store from cycling for nothing, and from putting off to tomorrow what pays today.
const CYCLING_COST: f64 = 1e-6;
/// Missing the final level costs this many times the largest marginal value.
const SHORTFALL_COST: f64 = 1e3;

/// What a store's schedule is to make the most of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Aim {
    FirmsProfit,
    /// The area under the price, as a price taker's schedule does.
    Welfare,
}

/// A store as its firm sees it in the morning.
#[derive(Clone, Debug)]
pub(crate) struct StoreView {
    pub storage: Storage,
    pub stored_mwh: f64,
    /// Today's, and those of the ISO's look-ahead, in which it expects the same day again.
    pub hours: usize,
}

impl StoreView {
    /// Its injection in each hour. Like the ISO's, the schedule ends no emptier than the store began the run.
    /// It is the firm's store at the position `store`, and all else in `day` stays as it is.
    pub(crate) fn best_schedule(
        &self,
        aim: Aim,
        day: &ClearedDay,
        own: &Holdings,
        store: usize,
    ) -> Result<Vec<f64>> {
        let mut deviations: Vec<Deviation> =
            day.distinct.iter().map(|interval| Deviation::new(interval, own)).collect();
        let mut known: BTreeMap<(usize, u64), (f64, f64)> = BTreeMap::new();
        // Five rounds come within a two-thousandth of its power. A price taker's schedule is only scaled by a learner, and may be rougher.
        self.search(if aim == Aim::Welfare { 3 } else { 5 }, |hour, injections| {
            let (position, mut values, mut last) = (day.position_of_hour(hour), Vec::<f64>::new(), None);
            for &mw in injections {
                let (profit, price) = match known.entry((position, mw.to_bits())) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(unknown) => {
                        let (earned, price) = deviations[position].earned_with_store(store, Mw(mw))?;
                        *unknown.insert((earned.profit, price.0))
                    }
                };
                let area = |(before, its_price): (f64, f64)| {
                    values[values.len() - 1] + (mw - before) * (price + its_price) / 2.0
                };
                let value = if aim == Aim::Welfare { last.map_or(0.0, area) } else { profit };
                last = Some((mw, price));
                values.push(value);
            }
            Ok(values)
        })
    }

    /// `values` gives the values of some rising injections in an hour of the day, before the cost of throughput.
    fn search(
        &self,
        rounds: usize,
        mut values: impl FnMut(usize, &[f64]) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        let Storage { charge_mw, discharge_mw, .. } = self.storage;
        let power = charge_mw.max(discharge_mw);
        if power <= 0.0 {
            return Ok(vec![0.0; self.hours]);
        }
        let mut step = power / f64::from(STEPS);
        let around = |centre: f64, step: f64, reach: i32| {
            let centre = (centre / step).round();
            (-reach..=reach)
                .map(move |index| ((centre + f64::from(index)) * step).clamp(-charge_mw, discharge_mw))
        };
        let (mut points, mut schedule) = (vec![Vec::from_iter(around(0.0, step, STEPS)); HOURS], Vec::new());
        for _ in 0..rounds {
            let mut envelopes = Vec::new();
            for (hour, points) in points.iter_mut().enumerate() {
                points.sort_by(f64::total_cmp);
                points.dedup();
                envelopes.push(concave_envelope(points.iter().copied().zip(values(hour, points)?)));
            }
            schedule = self.solve(&envelopes, power)?;
            step /= f64::from(REFINEMENT);
            for (hour, &mw) in schedule.iter().enumerate() {
                points[hour % HOURS].extend(around(mw, step, REFINEMENT));
            }
        }
        Ok(schedule)
    }

    /// In units of the store's power and of the largest marginal value, so that the solver's tolerances suit any scale.
    fn solve(&self, envelopes: &[Vec<(f64, f64)>], power: f64) -> Result<Vec<f64>> {
        let slope = |pair: &[(f64, f64)]| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0);
        let slopes = envelopes.iter().flat_map(|envelope| envelope.windows(2).map(slope));
        let price = crate::math::scale::median_size(slopes.clone()).max(f64::MIN_POSITIVE);
        let largest = slopes.map(f64::abs).fold(price, f64::max) / price;
        let own = &self.storage;
        let storage = Storage {
            min_mwh: own.min_mwh / power,
            max_mwh: own.max_mwh / power,
            charge_mw: own.charge_mw / power,
            discharge_mw: own.discharge_mw / power,
            ..own.clone()
        };
        let (mut program, mut injections) = (Program::default(), Vec::new());
        let mut level = Expression::constant(self.stored_mwh.clamp(own.min_mwh, own.max_mwh) / power);
        for hour in 0..self.hours {
            let cycling = own.cost_throughput / price + CYCLING_COST * (1 + hour / HOURS) as f64;
            let [charge, discharge] = [storage.charge_mw, storage.discharge_mw]
                .map(|mw| Expression::of(program.column(cycling, 0.0, mw)));
            let flows = StorageFlows { charge, discharge };
            level =
                storage.add_energy_balance(&mut program, &level, &flows, Hours(1.0), Mwh(storage.min_mwh));
            storage.add_direction_limit(&mut program, &flows, None);
            let envelope = &envelopes[hour % HOURS];
            let mut along = Expression::constant(envelope[0].0 / power);
            for pair in envelope.windows(2) {
                along.add(1.0, program.column(-slope(pair) / price, 0.0, (pair[1].0 - pair[0].0) / power));
            }
            program.add_row(0.0, 0.0, &along.plus(-1.0, &flows.injection()));
            injections.push(flows.injection());
        }
        level.add(1.0, program.column(SHORTFALL_COST * largest, 0.0, storage.max_mwh));
        program.add_at_most(&Expression::constant(own.initial_mwh / power), &level);
        let solution = program.into_solver()?.using(Method::Usual)?.solve()?.solution();
        let solution = solution.ok_or_else(|| Error::failure("the solver found no schedule for a store"))?;
        Ok(injections.iter().map(|injection| injection.value(&solution) * power).collect())
    }
}

/// Of points in rising order, those on their upper hull.
fn concave_envelope(points: impl Iterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let mut hull: Vec<(f64, f64)> = Vec::new();
    for point in points {
        while let [.., first, second] = hull[..]
            && (second.1 - first.1) * (point.0 - first.0) <= (point.1 - first.1) * (second.0 - first.0)
        {
            hull.pop();
        }
        hull.push(point);
    }
    hull
}
