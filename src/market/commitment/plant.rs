//! What ties one hour to the next: a unit's limits and fixed costs, and the state that it is in.

use serde::{Deserialize, Serialize};

use crate::market::energy::Bid;
use crate::market::storage::Storage;
use crate::units::ByHour;

/// An output this near a limit, in MW, is within it.
pub(crate) const WITHIN: f64 = 1e-6;

/// What stands behind a bid that the ISO cannot clear one hour at a time.
#[derive(Clone, Debug)]
pub(crate) enum Plant {
    Unit(Unit),
    Storage(Storage),
}

/// A unit's rules. Ramps are of the output above the minimum, so they hold at a start and a stop too.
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

    /// The most above the minimum in the first hour of a run.
    pub(super) fn after_start(&self) -> f64 {
        (self.start_mw - self.min_mw).min(self.ramp_up_mw)
    }

    /// The most above the minimum in the last hour of a run, without reserve.
    pub(super) fn before_stop(&self) -> f64 {
        (self.stop_mw - self.min_mw).min(self.ramp_down_mw)
    }

    /// How many hours ahead its output now can matter, with this capacity.
    pub(super) fn foresight(&self, capacity_mw: f64) -> usize {
        let range = capacity_mw - self.min_mw;
        let ramp = self.ramp_up_mw.min(self.ramp_down_mw);
        if ramp < range { (range / ramp).ceil() as usize } else { usize::from(self.stop_mw < capacity_mw) }
    }
}

/// What a unit pays beside its output.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FixedCosts {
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

    /// What an hour of duty costs beside its output.
    pub(crate) fn of(&self, duty: &Duty) -> f64 {
        f64::from(duty.state.on) * self.no_load + duty.started_after.map_or(0.0, |hours| self.start(hours))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub limits: Limits,
    pub costs: ByHour<FixedCosts>,
}

/// A plant at the end of an hour.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub on: bool,
    /// How long it has been on, or off.
    pub hours: u32,
    /// Absent if it was not given. A unit that is off then produces nothing, and one that is on may
    /// begin the next hour at any output.
    pub mw: Option<f64>,
    pub stored_mwh: f64,
}

impl Default for State {
    /// Off for longer than any rule looks back.
    fn default() -> Self {
        Self { on: false, hours: u32::MAX, mw: None, stored_mwh: 0.0 }
    }
}

impl State {
    fn next(self, on: bool, mw: f64) -> Self {
        Self { on, hours: if on == self.on { self.hours.saturating_add(1) } else { 1 }, mw: Some(mw), ..self }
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

/// What a plant does in an hour, beside its injection.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Duty {
    pub state: State,
    /// If it starts, how long it had been off.
    pub started_after: Option<u32>,
    pub reserve_mw: f64,
    pub charge_mw: f64,
    pub discharge_mw: f64,
}

impl Duty {
    /// A unit's, without reserve.
    pub(crate) fn after(before: State, on: bool, mw: f64) -> Self {
        Self {
            state: before.next(on, mw),
            started_after: (on && !before.on).then_some(before.hours),
            ..Self::default()
        }
    }
}

/// Whether a unit is on in an hour, or `None` where that is still to be chosen.
pub(super) type Status = Option<bool>;

/// A unit with its offers over some hours.
pub(super) struct Offered<'a> {
    pub unit: &'a Unit,
    pub state: State,
    pub bids: Vec<&'a Bid>,
    /// What it offers above its minimum. `None` in an hour in which it cannot run: there it is off,
    /// whatever its minimum up time and its ramp would ask.
    pub ranges: Vec<Option<f64>>,
}

impl Unit {
    /// Whether there is ever a reason to have it off while it works.
    pub(crate) fn is_switched(&self) -> bool {
        let costs_something = |costs: &FixedCosts| costs.no_load != 0.0 || costs.start(u32::MAX) > 0.0;
        self.limits.min_mw > 0.0 || self.costs.values().iter().any(costs_something)
    }
}

impl<'a> Offered<'a> {
    pub(super) fn new(unit: &'a Unit, state: State, bids: Vec<&'a Bid>) -> Self {
        let range = |bid: &&Bid| {
            let (mw, min_mw) = (bid.curve.mw().0, unit.limits.min_mw);
            (mw > 0.0 && mw >= min_mw - WITHIN).then(|| (mw - min_mw).max(0.0))
        };
        Self { unit, state, ranges: bids.iter().map(range).collect(), bids }
    }

    /// Its output above the minimum before the first hour, if that is known.
    pub(super) fn initial(&self) -> Option<f64> {
        let mw = if self.state.on { self.state.mw } else { Some(0.0) };
        mw.map(|mw| (mw - self.unit.limits.min_mw).max(0.0))
    }

    /// How far its output may fall into an hour: by its ramp, or as far as its capacity does.
    pub(super) fn ramp_down(&self, hour: usize) -> f64 {
        let before = if hour == 0 { self.initial() } else { self.ranges[hour - 1] };
        let fall = before.unwrap_or(0.0) - self.ranges[hour].unwrap_or(0.0);
        self.unit.limits.ramp_down_mw.max(fall)
    }

    /// On wherever it is `wanted` and can be, and wherever its limits then keep it on. Other hours
    /// in which it could run are open if it `may_start`. `wanted` may reach past the last hour.
    pub(super) fn statuses(&self, wanted: &[bool], may_start: bool) -> Vec<Status> {
        let limits = &self.unit.limits;
        let always = limits.must_run || !self.unit.is_switched();
        let is_wanted = |hour: usize| always || wanted.get(hour) == Some(&true);
        let (mut state, mut least) = (self.state, self.initial().unwrap_or(0.0));
        let status = |(hour, range): (usize, &Option<f64>)| {
            let returns_soon = || wanted.iter().skip(hour).take(limits.min_down_hours as usize).any(|&on| on);
            let on = range.is_some()
                && if state.on {
                    is_wanted(hour)
                        || state.hours < limits.min_up_hours
                        || least > limits.before_stop() + WITHIN
                        || returns_soon()
                } else {
                    is_wanted(hour) && state.hours >= limits.min_down_hours
                };
            least = if on { (least - self.ramp_down(hour)).max(0.0) } else { 0.0 };
            state = state.next(on, 0.0);
            let rests =
                !self.state.on && self.state.hours.saturating_add(hour as u32) < limits.min_down_hours;
            (on || !may_start || always || rests || range.is_none()).then_some(on)
        };
        self.ranges.iter().enumerate().map(status).collect()
    }
}
