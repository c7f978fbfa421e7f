//! Intervals that must clear together: unit commitment, spinning reserve and storage.
//!
//! A mixed-integer program chooses which units run. With that fixed, a second program gives the
//! dispatch and the prices. Both are one [`Formulation`].

pub(crate) mod blocks;
mod coarse;
mod dispatch;
mod formulation;
mod network;
mod offered;
pub(crate) mod plant;
mod prices;
pub(super) mod real_time;
pub(crate) mod switching;
mod units;

use super::energy::{Bid, Clearing, PriceLimits};
use crate::error::Result;
use crate::grid::Topology;
use crate::math::mixed::{MipBound, MipLimits, Relaxation};
use crate::math::scale::largest_size;
use crate::time::Intervals;
use crate::units::{BusId, Price};
use coarse::Held;
use formulation::{Formulation, Purpose};
use network::MonitoredBranches;
use offered::{Offered, Status};
use plant::{Duty, FixedCosts, Plant, State, Unit};

/// Whole units move flows further than the relaxation does, so the search monitors branches this near a limit.
const MARGIN: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) struct Participant<'a> {
    pub bus: BusId,
    /// Without one, each interval's bid stands by itself.
    pub plant: Option<&'a Plant>,
    /// Before the first interval.
    pub state: State,
    /// What storage must hold after the last.
    pub target_mwh: f64,
}

#[derive(Clone)]
pub(crate) struct Period<'a> {
    /// Counted from 0 at the start of the day.
    pub interval_of_day: usize,
    pub topology: &'a Topology,
    /// One for each participant. A unit's curve runs from 0, through its minimum.
    pub bids: Vec<&'a Bid>,
    pub reserve_mw: f64,
    /// What a MW of missing reserve costs for an hour. Without it none may be missing.
    pub shortage_price: Option<Price>,
}

impl Period<'_> {
    /// Whether the two have the same network and the same bids.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        /// A portfolio that keeps to its award misses it by rounding: at most this share of the largest fixed bid.
        const ROUNDING: f64 = 1e-12;

        let rounding_mw = ROUNDING * largest_size(self.bids.iter().map(|bid| bid.fixed.0));
        let is_same = |(own, other): (&&Bid, &&Bid)| {
            own.curve == other.curve && (own.fixed - other.fixed).0.abs() <= rounding_mw
        };
        self.topology.closed() == other.topology.closed()
            && self.topology.network().links == other.topology.network().links
            && self.bids.len() == other.bids.len()
            && self.bids.iter().zip(&other.bids).all(is_same)
    }
}

/// Consecutive intervals of equal length. Within it they are counted from its first period.
#[derive(Clone)]
pub(crate) struct Horizon<'a> {
    pub intervals: Intervals,
    pub participants: Vec<Participant<'a>>,
    pub periods: Vec<Period<'a>>,
    /// How many of the periods count. The rest are a look-ahead.
    pub binding: usize,
    /// Without them nothing is shed or spilled.
    pub limits: Option<PriceLimits>,
    /// Whether DC links keep their least flows.
    pub least_link_flows: bool,
}

/// One interval's spinning reserve.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reserve {
    pub required_mw: f64,
    pub held_mw: f64,
    /// Per MW and hour.
    pub price: Price,
}

/// What is decided for each interval.
#[derive(Clone, Default)]
pub(crate) struct Schedule {
    pub intervals: Intervals,
    pub clearings: Vec<Clearing>,
    /// By interval and participant, through any look-ahead. Empty if there are no plants.
    pub duties: Vec<Vec<Duty>>,
    pub reserves: Vec<Reserve>,
    /// One for each search for a commitment, with the interval that it began at.
    pub mip_bounds: Vec<(usize, MipBound)>,
    /// The intervals whose prices accepted block orders have set.
    pub set_by_blocks: Vec<usize>,
    monitored_branches: MonitoredBranches,
}

impl Schedule {
    /// Of intervals that cleared one by one.
    pub(crate) fn of(intervals: Intervals, clearings: Vec<Clearing>) -> Self {
        Self { intervals, clearings, ..Self::default() }
    }

    /// Whether a participant is on in each of a horizon's intervals, and in those after it to the
    /// end of this schedule's look-ahead.
    fn on(&self, slot: usize, horizon: &Horizon) -> Vec<bool> {
        (horizon.periods[0].interval_of_day..)
            .map_while(|interval| self.duties.get(horizon.intervals.containing(interval, self.intervals)))
            .map(|duties| duties.get(slot).is_some_and(|duty| duty.state.on))
            .collect()
    }
}

/// The statuses with none left open.
struct Commitment {
    statuses: Vec<Vec<Status>>,
    mip_bound: Option<MipBound>,
    monitored_branches: MonitoredBranches,
}

/// A commitment with its outputs and reserves, but without prices.
pub(crate) struct Operation {
    /// By interval and participant: whether it is on, its output and its reserve.
    pub periods: Vec<Vec<(bool, f64, f64)>>,
    pub mip_bound: Option<MipBound>,
}

impl<'a> Horizon<'a> {
    fn offered(&self, slot: usize) -> Option<Offered<'a>> {
        let Participant { plant: Some(Plant::Unit(unit)), state, .. } = self.participants[slot] else {
            return None;
        };
        Some(Offered::new(
            unit,
            self.intervals,
            state,
            self.periods.iter().map(|period| period.bids[slot]).collect(),
        ))
    }

    fn fixed_costs<'u>(&self, unit: &'u Unit, interval: usize) -> &'u FixedCosts {
        unit.costs.at_interval(self.periods[interval].interval_of_day, self.intervals.count())
    }

    /// Each participant's statuses, with units kept on wherever `kept` has them on.
    fn statuses(&self, kept: Option<&Schedule>, may_start: impl Fn(usize) -> bool) -> Vec<Vec<Status>> {
        let statuses = |slot: usize| {
            let wanted = || kept.map(|kept| kept.on(slot, self)).unwrap_or_default();
            self.offered(slot).map(|offered| offered.statuses(&wanted(), may_start(slot))).unwrap_or_default()
        };
        (0..self.participants.len()).map(statuses).collect()
    }

    /// Commits, dispatches and prices, keeping on whatever is on in `kept`, and starting others if it `may_start`.
    /// `None` if nothing is feasible.
    pub(crate) fn schedule(
        &self,
        kept: Option<&Schedule>,
        may_start: bool,
        search: MipLimits,
    ) -> Result<Option<Schedule>> {
        let commit_and_dispatch = |horizon: &Horizon| {
            let commitment = horizon.commit(horizon.statuses(kept, |_| may_start), Vec::new(), search)?;
            commitment.map_or(Ok(None), |commitment| horizon.dispatch(&commitment))
        };
        let solve = |horizon: &Horizon| horizon.relaxing_link_minimums(commit_and_dispatch);
        match self.solve_coarsely(kept, solve)? {
            Held::Feasible(schedule) => Ok(Some(schedule)),
            Held::BreaksRamps(held) if self.has_many_choices(kept) => {
                self.refine(&held, search)?.map_or_else(|| solve(self), |refined| Ok(Some(refined)))
            }
            _ => solve(self),
        }
    }

    /// The links' least flows give way only where nothing is feasible with them.
    fn relaxing_link_minimums(
        &self,
        solve: impl Fn(&Horizon) -> Result<Option<Schedule>>,
    ) -> Result<Option<Schedule>> {
        match solve(self)? {
            None if self.least_link_flows => solve(&Self { least_link_flows: false, ..self.clone() }),
            found => Ok(found),
        }
    }

    /// The cheapest operation that the search finds, if any is feasible.
    pub(crate) fn operate(&self, search: MipLimits) -> Result<Option<Operation>> {
        let Some(commitment) = self.commit(self.statuses(None, |_| true), Vec::new(), search)? else {
            return Ok(None);
        };
        let formulation =
            Formulation::new(self, &commitment.statuses, Purpose::Commit, &commitment.monitored_branches);
        let Some(solution) = Relaxation::default().solve(&formulation.model)? else {
            return Ok(None);
        };
        let periods = formulation.layouts.iter().map(|layout| {
            layout
                .parts
                .iter()
                .map(|part| {
                    (part.on.constant == 1.0, part.injection.value(&solution), part.reserve.value(&solution))
                })
                .collect()
        });
        Ok(Some(Operation { periods: periods.collect(), mip_bound: commitment.mip_bound }))
    }

    /// Settles the open statuses. Branch limits join as the answers break them.
    fn commit(
        &self,
        mut statuses: Vec<Vec<Status>>,
        monitored_branches: MonitoredBranches,
        search: MipLimits,
    ) -> Result<Option<Commitment>> {
        if statuses.iter().flatten().all(Option::is_some) {
            return Ok(Some(Commitment { statuses, mip_bound: None, monitored_branches }));
        }
        let mut formulation = Formulation::new(self, &statuses, Purpose::Commit, &monitored_branches);
        let mut relaxation = Relaxation::default();
        let (values, mip_bound) = loop {
            let Some(relaxed) = relaxation.solve(&formulation.model)? else { return Ok(None) };
            if formulation.monitor_branches(&relaxed.values, MARGIN) {
                continue;
            }
            if formulation.drop_unavoidable_penalties(&relaxed.values) {
                relaxation = Relaxation::default();
                continue;
            }
            let rounded = relaxation.dive(&formulation.model, &relaxed)?;
            if rounded.as_ref().is_some_and(|rounded| formulation.monitor_branches(&rounded.values, 0.0)) {
                continue;
            }
            let start =
                rounded.map(|rounded| formulation.model.improve(rounded, &relaxed, search)).transpose()?;
            let Some((values, mip_bound)) = formulation.model.finish(start, &relaxed, search)? else {
                return Ok(None);
            };
            if !formulation.monitor_branches(&values, 0.0) {
                break (values, mip_bound);
            }
        };
        for (slot, statuses) in statuses.iter_mut().enumerate() {
            for (status, layout) in statuses.iter_mut().zip(&formulation.layouts) {
                *status = Some(layout.parts[slot].on.at(&values) > 0.5);
            }
        }
        // The program's objective is the cost divided by the length of an interval.
        let in_money = |objective: f64| objective * self.intervals.length().0;
        Ok(Some(Commitment {
            statuses,
            mip_bound: Some(MipBound {
                cost: in_money(mip_bound.cost),
                lower_bound: in_money(mip_bound.lower_bound),
            }),
            monitored_branches: formulation.monitored_branches(),
        }))
    }
}
