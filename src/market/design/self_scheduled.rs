//! A day with units that commit themselves and stores that bid for themselves.
//!
//! The ISO plans nothing for them. It clears the intervals in their order, and holds each offer to what
//! the plant can do after the interval before: its minimum output, minimum times and ramps, or its
//! stored energy.

use std::borrow::Cow;

use super::{Entry, Session, market_after};
use crate::error::Result;
use crate::market::commitment::Schedule;
use crate::market::commitment::plant::{Duty, Plant, State, StorageOffer, Unit, WITHIN};
use crate::market::curve::{Curve, Segment};
use crate::market::energy::{Bid, Clearing};
use crate::market::storage::Storage;
use crate::time::Intervals;
use crate::units::{Market, Mw, Price};

/// What a unit can do in one interval.
#[derive(Clone, Copy)]
struct Reach {
    /// While it runs.
    least: Mw,
    most: Mw,
    may_run: bool,
    may_stand: bool,
}

impl Reach {
    /// A loss of capacity overrides every other limit.
    fn of(unit: &Unit, intervals: Intervals, before: State, offered: Mw) -> Self {
        let (min_mw, limits) = (unit.limits.min_mw, unit.limits_over(intervals));
        let elapsed = before.elapsed_minutes() / u64::from(intervals.minutes());
        let since_start = if before.on { elapsed.min(u64::from(u32::MAX)) as usize } else { 0 };
        let last = before.output_mw().map(|mw| (mw - min_mw).max(0.0));
        let ramped = last.map_or(f64::INFINITY, |above| above + limits.ramp_up_mw);
        let is_starting = since_start < intervals.per_hour();
        let started = if is_starting { limits.reach_after_start(since_start, false) } else { f64::INFINITY };
        let most = offered.min(Mw(min_mw + ramped.min(started)));
        let least = min_mw + last.map_or(0.0, |above| (above - limits.ramp_down_mw).max(0.0));

        let has_rested = before.on || before.elapsed_minutes() >= limits.min_down_minutes;
        let may_run = has_rested && offered.0 > 0.0 && offered.0 >= min_mw - WITHIN;
        let has_run_out =
            since_start >= limits.min_up && last.is_none_or(|above| above <= limits.before_stop() + WITHIN);
        let is_free = unit.is_switched() && !unit.limits.must_run && (!before.on || has_run_out);
        Self { least: Mw(least).min(most), most, may_run, may_stand: is_free || !may_run }
    }

    /// Its bid while it is open whether it runs: any part of its minimum may be accepted.
    fn open(self, bid: &Bid) -> Cow<'_, Bid> {
        match self {
            Self { may_run: false, .. } => Cow::Owned(Bid::NONE),
            Self { may_stand: false, .. } => Cow::Owned(self.running(bid)),
            Self { most, .. } if most >= bid.curve.mw() => Cow::Borrowed(bid),
            Self { most, .. } => Cow::Owned(Bid { fixed: bid.fixed, curve: bid.curve.truncated(most) }),
        }
    }

    fn running(self, bid: &Bid) -> Bid {
        Bid { fixed: self.least, curve: bid.curve.truncated(self.most).beyond(self.least) }
    }
}

/// A store's bid in an interval: its firm's steps, as far as it has the room and the energy for them.
fn store_bid(storage: &Storage, steps: &[Vec<f64>; 2], stored_mwh: f64, intervals: Intervals) -> Bid {
    let hours = intervals.length().0;
    let room = Mw((storage.max_mwh - stored_mwh).max(0.0) / storage.charge_efficiency / hours);
    let energy = Mw((stored_mwh - storage.min_mwh).max(0.0) * storage.discharge_efficiency / hours);
    let ladder = |prices: &[f64], power: f64, most: Mw| {
        let step = |&price: &f64| Segment::flat(Mw(power / prices.len() as f64), Price(price));
        prices.iter().map(step).collect::<Curve>().truncated(most)
    };
    let bought = ladder(&steps[0], storage.charge_mw, room);
    let sold = ladder(&steps[1], storage.discharge_mw, energy);
    let curve = bought.segments().iter().rev().chain(sold.segments()).copied().collect();
    Bid { fixed: -bought.mw(), curve }
}

fn store_duty(storage: &Storage, before: State, injection: Mw, intervals: Intervals) -> Duty {
    let level = before.stored_mwh + storage.level_change_at(injection, intervals.length()).0;
    Duty {
        state: State { stored_mwh: level.clamp(storage.min_mwh, storage.max_mwh), ..before },
        charge_mw: (-injection.0).max(0.0),
        discharge_mw: injection.0.max(0.0),
        ..Duty::default()
    }
}

fn shed(clearing: &Clearing) -> f64 {
    clearing.awards.iter().map(|award| award.shed.0).sum()
}

fn spilled(clearing: &Clearing) -> f64 {
    clearing.awards.iter().map(|award| award.spilled.0).sum()
}

impl Session<'_> {
    pub(super) fn has_self_scheduled(&self) -> bool {
        self.entries.iter().any(|entry| entry.plant.is_some_and(Plant::schedules_itself))
    }

    /// The day-ahead schedule, or the real-time one under a `plan`.
    pub(super) fn clear_self_scheduled(&self, plan: Option<&Schedule>) -> Result<Schedule> {
        let market = market_after(plan);
        let intervals = self.intervals(market);
        let by_iso = self.schedule_other_stores(plan)?;
        let mut states: Vec<State> = self.entries.iter().map(|entry| entry.state).collect();
        let mut schedule = Schedule::of(intervals, Vec::new());
        for interval in 0..intervals.count() {
            let of_iso = |slot: usize| by_iso.as_ref().map(|schedule| schedule.duties[interval][slot]);
            let (mut bids, mut reaches) = (Vec::new(), vec![None; states.len()]);
            for (slot, entry) in self.entries.iter().enumerate() {
                let bid = &entry.bids(market)[interval];
                bids.push(match entry.plant {
                    Some(Plant::Unit(unit)) => {
                        let mut reach = Reach::of(unit, intervals, states[slot], bid.curve.mw());
                        if let Some(plan) = plan.filter(|_| unit.is_switched() && !unit.limits.quick_start) {
                            let has_sold = plan.duties[intervals.containing(interval, plan.intervals)][slot];
                            reach.may_run &= states[slot].on || has_sold.state.on || !reach.may_stand;
                        }
                        reaches[slot].insert(reach).open(bid)
                    }
                    Some(Plant::Storage(storage, Some(StorageOffer { steps, .. }))) if !steps.is_empty() => {
                        let steps = &steps[intervals.hour_of(interval)];
                        Cow::Owned(store_bid(storage, steps, states[slot].stored_mwh, intervals))
                    }
                    Some(Plant::Storage(..)) => {
                        let mw = of_iso(slot).map_or(0.0, |duty| duty.discharge_mw - duty.charge_mw);
                        Cow::Owned(Bid::fixed(Mw(mw)))
                    }
                    None => Cow::Borrowed(bid),
                });
            }
            let clearing = self.clear_with_minimums((market, interval), bids, &reaches)?;

            let mut duties = vec![Duty::default(); states.len()];
            for (slot, entry) in self.entries.iter().enumerate() {
                let (award, before) = (clearing.awards[slot], states[slot]);
                duties[slot] = match (entry.plant, reaches[slot]) {
                    (_, Some(reach)) => {
                        let is_on = award.scheduled.0 > WITHIN || !reach.may_stand;
                        Duty::after(before, is_on, if is_on { award.scheduled.0 } else { 0.0 }, intervals)
                    }
                    (Some(plant @ Plant::Storage(storage, _)), _) if plant.schedules_itself() => {
                        store_duty(storage, before, award.scheduled, intervals)
                    }
                    _ => of_iso(slot).unwrap_or_default(),
                };
                states[slot] = duties[slot].state;
            }
            schedule.clearings.push(clearing);
            schedule.duties.push(duties);
        }
        // Real time steers the ISO's stores by their plan for tomorrow too.
        if let Some(by_iso) = by_iso {
            schedule.clearings.extend(by_iso.clearings.into_iter().skip(intervals.count()));
            schedule.duties.extend(by_iso.duties.into_iter().skip(intervals.count()));
            schedule.reserves = by_iso.reserves;
        }
        Ok(schedule)
    }

    /// The ISO schedules the stores that are left to it first, as if every offer could be taken as it stands.
    fn schedule_other_stores(&self, plan: Option<&Schedule>) -> Result<Option<Schedule>> {
        let left_to_iso = |entry: &Entry<'_>| entry.plant.is_some_and(|plant| !plant.schedules_itself());
        if !self.entries.iter().any(left_to_iso) {
            return Ok(None);
        }
        let mut relaxed = self.clone();
        relaxed.entries.iter_mut().filter(|entry| !left_to_iso(entry)).for_each(|entry| entry.plant = None);
        relaxed.schedule(plan).map(Some)
    }

    /// Clears one interval so that no unit runs below its least output.
    ///
    /// A unit that is wanted for less than half of that stays off, and any other runs, unless that
    /// would shed load or spill. The prices are those at which the minimums that run are divisible,
    /// so that a unit which is started for the last MW sets the price with its offer.
    fn clear_with_minimums(
        &self,
        (market, interval): (Market, usize),
        mut bids: Vec<Cow<Bid>>,
        reaches: &[Option<Reach>],
    ) -> Result<Clearing> {
        let clear = |bids: &[Cow<Bid>]| self.clear_bids(market, interval, bids.iter().map(|bid| &**bid));
        let (mut clearing, mut rounded_up) = (clear(&bids)?, Vec::new());
        loop {
            let share_wanted = |(slot, reach): (usize, &Option<Reach>)| {
                let (reach, mw) = ((*reach)?, clearing.awards[slot].scheduled.0);
                (mw > WITHIN && mw < reach.least.0 - WITHIN).then(|| (slot, reach, mw / reach.least.0))
            };
            let Some((slot, reach, share)) = reaches.iter().enumerate().find_map(share_wanted) else { break };
            let divisible = bids[slot].clone();
            let mut decide = |runs: bool| {
                bids[slot] = Cow::Owned(if runs { reach.running(&divisible) } else { Bid::NONE });
                clear(&bids)
            };
            let mut runs = share >= 0.5 - WITHIN;
            let mut decided = decide(runs)?;
            if shed(&decided) + spilled(&decided) > shed(&clearing) + spilled(&clearing) + WITHIN {
                let other = decide(!runs)?;
                let (less_shed, less_spilled) =
                    (shed(&decided) - shed(&other), spilled(&decided) - spilled(&other));
                if less_shed > WITHIN || (less_shed >= -WITHIN && less_spilled > WITHIN) {
                    (runs, decided) = (!runs, other);
                }
                bids[slot] = Cow::Owned(if runs { reach.running(&divisible) } else { Bid::NONE });
            }
            clearing = decided;
            rounded_up.extend(runs.then_some((slot, divisible)));
        }
        if !rounded_up.is_empty() {
            rounded_up.into_iter().for_each(|(slot, divisible)| bids[slot] = divisible);
            clearing.take_prices(clear(&bids)?);
        }
        Ok(clearing)
    }
}
