//! What ties one interval to the next: a unit's limits and fixed costs, and the state that it is in.

use serde::{Deserialize, Serialize};

use crate::market::storage::Storage;
use crate::time::{Intervals, MINUTES_PER_HOUR};
use crate::units::{ByHour, Hours};

/// An output this near a limit, in MW, is within it.
pub(crate) const WITHIN: f64 = 1e-6;

/// What stands behind a bid that the ISO cannot clear one interval at a time.
#[derive(Clone, Debug)]
pub(crate) enum Plant {
    Unit(Unit),
    /// Without an offer, the ISO schedules all of it at cost.
    Storage(Storage, Option<StorageOffer>),
}

impl Plant {
    /// If it is a store that the ISO schedules within an offer, the same store without one. A store that
    /// bids for itself takes prices as given, and so is at cost already.
    pub(crate) fn at_cost(&self) -> Option<Self> {
        match self {
            Self::Storage(storage, Some(_)) if !self.schedules_itself() => {
                Some(Self::Storage(storage.clone(), None))
            }
            _ => None,
        }
    }

    /// Whether its firm plans for it, and the ISO only holds it to its limits.
    pub(crate) fn schedules_itself(&self) -> bool {
        match self {
            Self::Unit(unit) => unit.commits_itself,
            Self::Storage(_, offer) => offer.as_ref().is_some_and(|offer| !offer.steps.is_empty()),
        }
    }
}

/// What a firm lets the ISO schedule of its store.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StorageOffer {
    /// The most that it charges and discharges in each hour, in MW. Past their end they repeat.
    pub limits_mw: Vec<[f64; 2]>,
    /// What it asks for each MWh that is charged or discharged.
    pub throughput_price: f64,
    /// For a store that bids for itself, each hour's prices for equal steps of charging and of
    /// discharging, from the first MW on. The ISO then does not schedule it.
    #[serde(default)]
    pub steps: Vec<[Vec<f64>; 2]>,
}

impl StorageOffer {
    /// All of its power, at cost.
    pub(crate) fn whole(storage: &Storage) -> Self {
        Self {
            limits_mw: vec![[storage.charge_mw, storage.discharge_mw]],
            throughput_price: storage.cost_throughput,
            steps: Vec::new(),
        }
    }

    /// At cost, and for no more than these injections.
    pub(crate) fn of_schedule(storage: &Storage, injections_mw: impl IntoIterator<Item = f64>) -> Self {
        let limits = |mw: f64| [(-mw).clamp(0.0, storage.charge_mw), mw.clamp(0.0, storage.discharge_mw)];
        Self { limits_mw: injections_mw.into_iter().map(limits).collect(), ..Self::whole(storage) }
    }

    /// For an hour counted from 0, which may lie in the look-ahead.
    pub(crate) fn limits_mw(&self, hour: usize) -> [f64; 2] {
        self.limits_mw[hour % self.limits_mw.len()]
    }
}

/// A unit's operating limits. Ramps are per hour, and of the output above the minimum, so they hold at a start and a stop too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    pub min_mw: f64,
    pub ramp_up_mw: f64,
    pub ramp_down_mw: f64,
    /// The most, with reserve, in the first hour of a run and in the last.
    pub start_mw: f64,
    pub stop_mw: f64,
    pub min_up_hours: u32,
    pub min_down_hours: u32,
    pub must_run: bool,
    /// Whether real time may start it.
    pub quick_start: bool,
    pub reserve_mw: f64,
}

impl Limits {
    pub(crate) const NONE: Self = Self {
        min_mw: 0.0,
        ramp_up_mw: f64::INFINITY,
        ramp_down_mw: f64::INFINITY,
        start_mw: f64::INFINITY,
        stop_mw: f64::INFINITY,
        min_up_hours: 1,
        min_down_hours: 1,
        must_run: false,
        quick_start: true,
        reserve_mw: f64::INFINITY,
    };

    /// These limits for intervals of a given length.
    pub(crate) fn over(&self, intervals: Intervals) -> IntervalLimits {
        IntervalLimits {
            intervals,
            ramp_up_mw: self.ramp_up_mw * intervals.length().0,
            ramp_down_mw: self.ramp_down_mw * intervals.length().0,
            start_range_mw: self.start_mw - self.min_mw,
            stop_range_mw: self.stop_mw - self.min_mw,
            min_up: intervals.covering(Hours(self.min_up_hours.into())),
            min_down_minutes: u64::from(self.min_down_hours) * u64::from(MINUTES_PER_HOUR),
        }
    }

    /// How many hours ahead its output now can matter, with this capacity.
    pub(super) fn look_ahead_hours(&self, capacity_mw: f64, intervals: Intervals) -> usize {
        let (range, ramp) = (capacity_mw - self.min_mw, self.ramp_up_mw.min(self.ramp_down_mw));
        if ramp * intervals.length().0 < range {
            (range / ramp).ceil() as usize
        } else {
            usize::from(self.stop_mw < capacity_mw)
        }
    }
}

/// A unit's [`Limits`] as a program over some intervals needs them.
#[derive(Clone, Copy)]
pub(crate) struct IntervalLimits {
    pub intervals: Intervals,
    /// From one interval to the next.
    pub ramp_up_mw: f64,
    pub ramp_down_mw: f64,
    /// The most above the minimum, with reserve, in the first hour of a run and in the last.
    pub start_range_mw: f64,
    pub stop_range_mw: f64,
    /// In intervals.
    pub min_up: usize,
    pub min_down_minutes: u64,
}

impl IntervalLimits {
    /// The minimum down time in intervals.
    pub(super) fn min_down(&self) -> usize {
        self.min_down_minutes.div_ceil(self.intervals.minutes().into()) as usize
    }

    /// The most above the minimum, so many intervals after the one in which the unit started.
    /// Reserve has an hour to be delivered, so `with_reserve` it reaches further than output alone.
    pub(crate) fn reach_after_start(&self, since_start: usize, with_reserve: bool) -> f64 {
        let ramp_in = |count: usize| if count == 0 { 0.0 } else { count as f64 * self.ramp_up_mw };
        let per_hour = self.intervals.per_hour();
        let reserve = if with_reserve { per_hour - 1 } else { 0 };
        match (since_start + 1).checked_sub(per_hour).filter(|&later| later > 0) {
            None => self.start_range_mw.min(ramp_in(since_start + 1 + reserve)),
            Some(later) => self.start_range_mw.min(ramp_in(per_hour)) + ramp_in(later + reserve),
        }
    }

    /// The most above the minimum in the last interval of a run, without reserve.
    pub(crate) fn before_stop(&self) -> f64 {
        self.stop_range_mw.min(self.ramp_down_mw)
    }
}

/// What a unit pays beside its output.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FixedCosts {
    /// For an hour on.
    pub no_load: f64,
    /// The cost of a start after at least so many hours off. Both rise along the list.
    pub starts: Vec<(u32, f64)>,
}

impl FixedCosts {
    /// The first cost also holds for any shorter time.
    pub(crate) fn start(&self, hours_off: u32) -> f64 {
        self.starts
            .iter()
            .rfind(|start| start.0 <= hours_off)
            .or(self.starts.first())
            .map_or(0.0, |start| start.1)
    }

    pub(super) fn start_after_minutes(&self, minutes_off: u64) -> f64 {
        self.start(u32::try_from(minutes_off / u64::from(MINUTES_PER_HOUR)).unwrap_or(u32::MAX))
    }

    /// What an interval of duty costs beside its output.
    pub(crate) fn of(&self, duty: &Duty, length: Hours) -> f64 {
        f64::from(duty.state.on) * self.no_load * length.0
            + duty.started_after.map_or(0.0, |hours| self.start(hours))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub limits: Limits,
    pub costs: ByHour<FixedCosts>,
    pub commits_itself: bool,
}

impl Unit {
    /// Whether there is ever a reason to have it off while it is available.
    pub(crate) fn is_switched(&self) -> bool {
        let costs_something = |costs: &FixedCosts| costs.no_load != 0.0 || costs.start(u32::MAX) > 0.0;
        self.limits.min_mw > 0.0 || self.costs.values().iter().any(costs_something)
    }

    pub(crate) fn limits_over(&self, intervals: Intervals) -> IntervalLimits {
        let limits = self.limits.over(intervals);
        // One hour is the default minimum down time. It must not keep a unit that is never switched
        // off, such as a solar plant behind a cloud, from returning as soon as it is available.
        let returns_at_once = self.limits.min_down_hours == 1 && !self.is_switched();
        if returns_at_once { IntervalLimits { min_down_minutes: 1, ..limits } } else { limits }
    }
}

/// A plant at the end of an interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub on: bool,
    /// How long it has been on, or off: whole hours, and the minutes beyond them.
    pub hours: u32,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub minutes: u32,
    /// Absent if it was not given. A unit that is off then produces nothing, and one that is on may
    /// begin the next interval at any output.
    pub mw: Option<f64>,
    pub stored_mwh: f64,
}

fn is_zero(minutes: &u32) -> bool {
    *minutes == 0
}

impl Default for State {
    /// Off for longer than any rule looks back.
    fn default() -> Self {
        Self { on: false, hours: u32::MAX, minutes: 0, mw: None, stored_mwh: 0.0 }
    }
}

impl State {
    /// Whether the two differ only by the solver's rounding.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        /// The share by which two solutions for the same dispatch may differ.
        const ROUNDING: f64 = 1e-11;

        let is_near = |a: f64, b: f64| (a - b).abs() <= ROUNDING * a.abs().max(b.abs());
        (self.on, self.hours, self.minutes) == (other.on, other.hours, other.minutes)
            && self.mw.zip(other.mw).map_or(self.mw == other.mw, |(a, b)| is_near(a, b))
            && is_near(self.stored_mwh, other.stored_mwh)
    }

    /// How long it has been on, or off.
    pub(crate) fn elapsed_minutes(&self) -> u64 {
        u64::from(self.hours) * u64::from(MINUTES_PER_HOUR) + u64::from(self.minutes)
    }

    /// Its output, if that is known.
    pub(crate) fn output_mw(&self) -> Option<f64> {
        if self.on { self.mw } else { Some(0.0) }
    }

    /// After one more interval.
    pub(super) fn next(self, on: bool, mw: f64, intervals: Intervals) -> Self {
        let (hours, minutes) = if on == self.on { (self.hours, self.minutes) } else { (0, 0) };
        let minutes = if hours == u32::MAX { 0 } else { minutes + intervals.minutes() };
        Self {
            on,
            hours: hours + minutes / MINUTES_PER_HOUR,
            minutes: minutes % MINUTES_PER_HOUR,
            mw: Some(mw),
            ..self
        }
    }

    /// Why a unit with these limits cannot be in this state, if it cannot.
    pub(crate) fn contradiction(&self, limits: &Limits, max_mw: f64) -> Option<String> {
        match self.mw {
            Some(mw) if self.on && !(limits.min_mw - WITHIN..=max_mw + WITHIN).contains(&mw) => {
                Some(format!(
                    "is on at {mw} MW at the start, outside its limits of {} to {max_mw} MW",
                    limits.min_mw
                ))
            }
            Some(mw) if !self.on && mw != 0.0 => {
                Some(format!("is off at the start, and yet produces {mw} MW"))
            }
            _ if limits.must_run && !self.on && self.hours < limits.min_down_hours => Some(format!(
                "must run, but at the start it has been off for only {} of its least {} hours",
                self.hours, limits.min_down_hours
            )),
            _ => None,
        }
    }
}

/// What a plant does in an interval, beside its injection.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Duty {
    pub state: State,
    /// If it starts, for how many whole hours it had been off.
    pub started_after: Option<u32>,
    pub reserve_mw: f64,
    pub charge_mw: f64,
    pub discharge_mw: f64,
}

impl Duty {
    /// A unit's, without reserve.
    pub(crate) fn after(before: State, on: bool, mw: f64, intervals: Intervals) -> Self {
        Self {
            state: before.next(on, mw, intervals),
            started_after: (on && !before.on).then_some(before.hours),
            ..Self::default()
        }
    }
}
