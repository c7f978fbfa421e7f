//! A fleet of electric vehicles: when it is plugged in, and what it must take in each stay.

use super::asset::State;
use crate::time::Intervals;
use crate::units::HOURS;

/// Its level is the net energy that it has taken since it arrived.
#[derive(Clone, Debug)]
pub(crate) struct Fleet {
    /// The hours of arrival and departure, both below 24. Without them its profile says when it is plugged in.
    pub hours: Option<(usize, usize)>,
    pub energy_mwh: f64,
    pub charge_mw: f64,
    pub discharge_mw: f64,
    /// The bounds of its level during a stay. They are infinite unless the size of its batteries is given.
    pub level_range: (f64, f64),
    /// Its level when the run begins. A stay that is under way by then has had its even share.
    pub initial_mwh: f64,
    /// What its owner's limits leave it while the owner's other assets draw all that they may need.
    pub headroom_mw: f64,
}

/// How a day's plugged-in intervals divide into stays.
pub(super) struct Stays<'a> {
    plugged: &'a [bool],
    /// The level at the start of the day.
    pub first_level: f64,
    /// What the fleet lacked if it turns out to have left at the last midnight.
    pub missed_mwh: f64,
    /// Whether a stay that reaches the next midnight must have its energy by then.
    ends_at_midnight: bool,
}

impl Stays<'_> {
    /// Whether the energy of a stay is due at the end of this interval.
    pub(super) fn ends_with(&self, interval: usize) -> bool {
        self.plugged[interval] && self.plugged.get(interval + 1).map_or(self.ends_at_midnight, |&next| !next)
    }

    /// Whether a stay goes on into tomorrow.
    pub(super) fn is_open_at_midnight(&self) -> bool {
        self.plugged.last() == Some(&true) && !self.ends_at_midnight
    }
}

impl Fleet {
    /// 1 in each interval between its hours of arrival and departure, and otherwise 0.
    pub(crate) fn plugged_by_hours(&self, intervals: Intervals) -> Option<Vec<f64>> {
        let (arrive, leave) = self.hours?;
        let last = (leave + HOURS - arrive - 1) % HOURS;
        let is_plugged = |interval: usize| (intervals.hour_of(interval) + HOURS - arrive) % HOURS <= last;
        Some((0..intervals.count()).map(|interval| f64::from(is_plugged(interval))).collect())
    }

    /// A fleet that never leaves needs its energy once a day.
    pub(super) fn stays<'a>(&self, plugged: &'a [bool], state: State) -> Stays<'a> {
        let stays_all_day = plugged.iter().all(|&is_plugged| is_plugged);
        let goes_on = state.on && plugged[0] && !(stays_all_day && state.stayed_all_day);
        Stays {
            plugged,
            first_level: if goes_on { state.stored_mwh } else { 0.0 },
            missed_mwh: if state.on && !plugged[0] {
                (self.energy_mwh - state.stored_mwh).max(0.0)
            } else {
                0.0
            },
            ends_at_midnight: stays_all_day || self.hours.is_some_and(|(_, leave)| leave == 0),
        }
    }

    /// Its level at the end of each interval, which is 0 while it is away.
    pub(super) fn levels(&self, state: State, plugged: &[bool], mw: &[f64]) -> Vec<f64> {
        let (mut level, length) = (self.stays(plugged, state).first_level, Intervals::of_day(mw).length().0);
        let after = |(&is_plugged, mw): (&bool, &f64)| {
            level = if is_plugged { level - mw * length } else { 0.0 };
            level
        };
        plugged.iter().zip(mw).map(after).collect()
    }

    /// The hours at full power that the day's first and last stay offer, where these touch midnight.
    pub(crate) fn hours_around_midnight(shares: &[f64]) -> (f64, f64) {
        let length = Intervals::of_day(shares).length().0;
        let is_plugged = |share: &&f64| **share > 0.0;
        let morning: f64 = shares.iter().take_while(is_plugged).sum();
        (morning * length, shares.iter().rev().take_while(is_plugged).sum::<f64>() * length)
    }
}
