//! Real time under a day-ahead schedule: each hour clears on what really happens, with the next few as forecast.

use super::plant::{Offered, Plant, State, Status};
use super::{Commitment, Horizon, Participant, Period, Schedule};
use crate::error::{Error, Result};
use crate::market::energy::{Bid, NO_DISPATCH};
use crate::math::mixed::MipLimits;
use crate::units::Mw;

/// Storage may leave its schedule, but must be back on it this many hours later.
const STORAGE_FORESIGHT: usize = 5;
/// A start that promises less than this is not worth a search.
const NO_GAIN: f64 = 1e-6;

/// Clears the hours of `real` in turn. `plan` is the day-ahead schedule, and `forecast` what that was made on.
pub(crate) fn clear(
    forecast: &Horizon,
    plan: &Schedule,
    real: &[Period],
    search: MipLimits,
) -> Result<Schedule> {
    let mut schedule = Schedule::default();
    let mut states: Vec<State> = forecast.participants.iter().map(|participant| participant.state).collect();
    // A unit whose output before the run is not known is taken to have been at its first scheduled output.
    for (state, first) in states.iter_mut().zip(&plan.duties[0]) {
        if state.on && first.state.on {
            state.mw = state.mw.or(first.state.mw);
        }
    }
    for (hour, period) in real.iter().enumerate() {
        let is_on_plan =
            hour == 0 || plan.duties[hour - 1].iter().zip(&states).all(|(duty, state)| duty.state == *state);
        // With no surprise, the rest of the day-ahead answer is still the best one, prices included.
        let (answer, at) = if is_on_plan && period.is_like(&forecast.periods[hour]) {
            (None, hour)
        } else {
            let answer = window(forecast, plan, period, &states)
                .relaxing_link_minimums(|window| window.follow(plan, search));
            let answer = answer.and_then(|answer| answer.ok_or_else(|| Error::input(NO_DISPATCH)));
            (Some(answer.map_err(|error| error.within(format_args!("hour {}", hour + 1)))?), 0)
        };
        schedule.mip_bounds.extend(answer.iter().flat_map(|answer| &answer.mip_bounds));
        let answer = answer.as_ref().unwrap_or(plan);
        let (mut clearing, mut duties) = (answer.hours[at].clone(), answer.duties[at].clone());
        // Those who bid only in real time come last.
        clearing.awards.resize(states.len(), Default::default());
        duties.resize(states.len(), Default::default());
        states = duties.iter().map(|duty| duty.state).collect();
        schedule.hours.push(clearing);
        schedule.duties.push(duties);
        schedule.reserves.push(answer.reserves[at]);
    }
    Ok(schedule)
}

impl Period<'_> {
    fn is_like(&self, other: &Self) -> bool {
        self.topology.closed() == other.topology.closed()
            && self.topology.network().links == other.topology.network().links
            && self.bids == other.bids
    }
}

/// An hour as it is, and as many after it as ramps and storage make matter.
fn window<'a>(forecast: &Horizon<'a>, plan: &Schedule, now: &Period<'a>, states: &[State]) -> Horizon<'a> {
    let foresight = |(participant, bid): (&Participant, &&Bid)| match participant.plant {
        None => 0,
        Some(Plant::Unit(unit)) => unit.limits.foresight(bid.curve.mw().0),
        Some(Plant::Storage(_)) => STORAGE_FORESIGHT,
    };
    let hours = forecast.participants.iter().zip(&now.bids).map(foresight).max().unwrap_or(0);
    let ahead = forecast.periods[now.hour + 1..].iter().take(hours).map(|period| {
        let bid = |(slot, participant): (usize, &Participant)| {
            // A unit that has failed is taken to stay out, and one that is back to stay so.
            let is_out = |period: &Period| period.bids[slot].curve.mw() == Mw(0.0);
            let has_changed =
                participant.plant.is_some() && is_out(now) != is_out(&forecast.periods[now.hour]);
            if has_changed { now.bids[slot] } else { period.bids[slot] }
        };
        Period {
            topology: now.topology,
            bids: forecast.participants.iter().enumerate().map(bid).collect(),
            ..*period
        }
    });
    let periods: Vec<Period> = [now.clone()].into_iter().chain(ahead).collect();
    let planned = &plan.duties[now.hour + periods.len() - 1];
    let participant = |(slot, participant): (usize, &Participant<'a>)| Participant {
        state: states[slot],
        target_mwh: planned.get(slot).map_or(0.0, |duty| duty.state.stored_mwh),
        ..*participant
    };
    Horizon {
        participants: forecast.participants.iter().enumerate().map(participant).collect(),
        periods,
        binding: 1,
        ..*forecast
    }
}

impl Horizon<'_> {
    /// Keeps the plan's commitments as far as outages allow, and starts quick units where that pays.
    fn follow(&self, plan: &Schedule, search: MipLimits) -> Result<Option<Schedule>> {
        let monitored_branches = plan
            .monitored_branches
            .iter()
            .skip(self.periods[0].hour)
            .take(self.periods.len())
            .cloned()
            .collect();
        let held = Commitment {
            statuses: self.statuses(Some(plan), |_| false),
            mip_bound: None,
            monitored_branches,
        };
        let without_starts = self.dispatch(&held)?;
        let may_start = |slot: usize| {
            let gains = |offered: &Offered| {
                without_starts
                    .as_ref()
                    .is_none_or(|schedule| self.would_gain(slot, offered, &held.statuses[slot], schedule))
            };
            self.offered(slot).is_some_and(|offered| offered.unit.limits.quick_start && gains(&offered))
        };
        let monitored_branches = without_starts
            .as_ref()
            .map_or(&held.monitored_branches, |schedule| &schedule.monitored_branches)
            .clone();
        match self.commit(self.statuses(Some(plan), may_start), monitored_branches, search)? {
            Some(commitment) if commitment.statuses != held.statuses => self.dispatch(&commitment),
            _ => Ok(without_starts),
        }
    }

    /// Whether a unit could earn more than its costs in the hours that it is off, at the prices without it.
    /// If none could, no start lowers the total.
    fn would_gain(&self, slot: usize, offered: &Offered, statuses: &[Status], schedule: &Schedule) -> bool {
        let limits = &offered.unit.limits;
        let gain = |hour: usize| {
            let (bid, price) = (offered.bids[hour], schedule.hours[hour].lmp[self.participants[slot].bus.0]);
            let mw = bid.at(price).max(Mw(limits.min_mw));
            let reserve = Mw(limits.reserve_mw.min(offered.ranges[hour]?)) * schedule.reserves[hour].price;
            Some(
                ((mw * price + reserve - bid.asked(mw)).0
                    - offered.unit.costs.at(self.periods[hour].hour).no_load)
                    .max(0.0),
            )
        };
        let gain: f64 =
            (0..statuses.len()).filter(|&hour| statuses[hour] == Some(false)).filter_map(gain).sum();
        let needs_start = !offered.state.on && !statuses.contains(&Some(true));
        gain > NO_GAIN
            + f64::from(needs_start) * offered.unit.costs.at(self.periods[0].hour).start(offered.state.hours)
    }
}
