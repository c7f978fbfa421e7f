//! The one formulation of unit commitment, which the ISO and the portfolios share: a unit's status,
//! its starts and stops, its minimum times, the limit that these put on its output, and its fixed costs.
//!
//! The rows are those of Knueven, Ostrowski and Watson (2020). Where a status is given it is a
//! constant, and the variables and rows that it makes needless are left out.

use super::plant::{FixedCosts, IntervalLimits, State};
use crate::math::builder::{Builder, Expression, Unknown};

/// Whether a unit is on in one interval, and whether it starts or stops at the interval's beginning.
pub(crate) struct Switches<U> {
    pub on: Expression<U>,
    pub start: Expression<U>,
    pub stop: Expression<U>,
    /// False during an outage, which ends a run whatever the unit's limits say.
    is_available: bool,
}

/// Whether a model needs to know when a unit stops.
#[derive(Clone, Copy)]
pub(crate) enum Stops {
    /// Minimum times, limits before a stop and start costs by time off all need it.
    Tracked,
    /// Without any of those, a stop is only the slack of its row, and a start need not be a binary.
    Untracked,
}

/// What a start or a stop takes off a limit on output.
pub(crate) struct Derating<U> {
    /// The limit in the first interval of a run, and in the last.
    pub starting_mw: f64,
    pub stopping_mw: f64,
    /// The MW that are out of reach because of a start in an earlier interval.
    pub after_earlier_starts: Expression<U>,
}

impl<U> Default for Derating<U> {
    fn default() -> Self {
        Self {
            starting_mw: f64::INFINITY,
            stopping_mw: f64::INFINITY,
            after_earlier_starts: Expression::default(),
        }
    }
}

/// A unit's switches over the intervals of a program, which are counted from the program's first.
pub(crate) struct Switching<U> {
    limits: IntervalLimits,
    before: State,
    pub intervals: Vec<Switches<U>>,
}

impl<U: Unknown> Switching<U> {
    pub(crate) fn new(limits: IntervalLimits, before: State) -> Self {
        Self { limits, before, intervals: Vec::new() }
    }

    /// Appends an interval. It has no start or stop until [`Self::add_transition`] gives it one.
    pub(crate) fn push(&mut self, on: Expression<U>, is_available: bool) {
        self.intervals.push(Switches {
            on,
            start: Expression::default(),
            stop: Expression::default(),
            is_available,
        });
    }

    pub(super) fn was_on(&self, interval: usize) -> Expression<U> {
        match interval.checked_sub(1) {
            Some(previous) => self.intervals[previous].on.clone(),
            None => Expression::constant(f64::from(self.before.on)),
        }
    }

    /// Whether an interval is in the program, and the unit could run in it.
    pub(super) fn is_available(&self, interval: usize) -> bool {
        self.intervals.get(interval).is_some_and(|switches| switches.is_available)
    }

    /// This interval and those before it, latest first, in which a start would keep the unit on now.
    pub(super) fn within_minimum_up_time(&self, interval: usize) -> impl Iterator<Item = usize> {
        (0..=interval).rev().take(self.limits.min_up).take_while(|&earlier| self.is_available(earlier))
    }

    /// Ties an interval's start and stop to the change of status: `on − was_on = start − stop`.
    pub(crate) fn add_transition(&mut self, program: &mut impl Builder<U>, interval: usize, stops: Stops) {
        let (was_on, switches) = (self.was_on(interval), &mut self.intervals[interval]);
        let change = switches.on.clone().plus(-1.0, &was_on);
        match (was_on.as_constant(), switches.on.as_constant(), stops) {
            (Some(0.0), ..) | (_, Some(1.0), _) => switches.start = change,
            (Some(_), ..) | (_, Some(_), _) => switches.stop = change.times(-1.0),
            (None, None, Stops::Tracked) => {
                (switches.start, switches.stop) = (program.add_binary(), program.add_binary());
                program.add_row(0.0, 0.0, &change.plus(-1.0, &switches.start).plus(1.0, &switches.stop));
            }
            (None, None, Stops::Untracked) => {
                switches.start = program.add_variable(0.0, 1.0);
                program.add_row(0.0, f64::INFINITY, &switches.start.clone().plus(-1.0, &change));
            }
        }
    }

    /// The number of starts in these intervals.
    pub(crate) fn starts(&self, intervals: impl Iterator<Item = usize>) -> Expression<U> {
        intervals.fold(Expression::default(), |sum, interval| sum.plus(1.0, &self.intervals[interval].start))
    }

    pub(super) fn stops(&self, intervals: impl Iterator<Item = usize>) -> Expression<U> {
        intervals.fold(Expression::default(), |sum, interval| sum.plus(1.0, &self.intervals[interval].stop))
    }

    /// A recent start keeps the unit on, and a recent stop keeps it off.
    pub(super) fn add_minimum_times(&self, program: &mut impl Builder<U>, interval: usize) {
        let on = &self.intervals[interval].on;
        program.add_at_most(&self.starts(self.within_minimum_up_time(interval)), on);
        let stops = self.stops((0..=interval).rev().take(self.limits.min_down()));
        program.add_at_most(&stops, &Expression::constant(1.0).plus(-1.0, on));
    }

    /// Holds `output` to 0 while the unit is off, and to `full_mw` less its derating while it is on.
    pub(crate) fn add_output_limit(
        &self,
        program: &mut impl Builder<U>,
        interval: usize,
        output: &Expression<U>,
        full_mw: f64,
        derating: &Derating<U>,
    ) {
        let [starting, stopping] =
            [derating.starting_mw, derating.stopping_mw].map(|mw| mw.clamp(0.0, full_mw));
        let Switches { on, start, .. } = &self.intervals[interval];
        // A stop that an outage forces does not limit the output before it.
        let next_stop = self.stops(Some(interval + 1).filter(|&next| self.is_available(next)).into_iter());
        let limit = |less_at_start: f64, less_at_stop: f64| {
            on.times(full_mw)
                .plus(-less_at_start, start)
                .plus(-less_at_stop, &next_stop)
                .plus(-1.0, &derating.after_earlier_starts)
        };
        if self.limits.min_up > 1 || starting == full_mw || stopping == full_mw {
            program.add_at_most(output, &limit(full_mw - starting, full_mw - stopping));
        } else {
            // A run of one interval is both a start and a stop, and only the lower of the two limits holds.
            program.add_at_most(output, &limit(full_mw - starting, (starting - stopping).max(0.0)));
            program.add_at_most(output, &limit((stopping - starting).max(0.0), full_mw - stopping));
        }
    }

    /// The no-load cost of the time on. `costs` gives the fixed costs that hold in an interval.
    pub(crate) fn no_load_cost<'c>(&self, costs: impl Fn(usize) -> &'c FixedCosts) -> Expression<U> {
        let length = self.limits.intervals.length().0;
        let add = |cost: Expression<U>, (interval, switches): (usize, &Switches<U>)| {
            cost.plus(costs(interval).no_load * length, &switches.on)
        };
        self.intervals.iter().enumerate().fold(Expression::default(), add)
    }

    /// The cost of all starts. Each pays for a cold start, and gets some of that back if it is
    /// matched with a recent stop.
    pub(crate) fn add_start_cost<'c>(
        &self,
        program: &mut impl Builder<U>,
        costs: impl Fn(usize) -> &'c FixedCosts,
    ) -> Expression<U> {
        /// A stop that may happen, and the starts that are matched with it.
        struct Stop<U> {
            /// From the beginning of the program, so negative for a stop before it.
            minute: i64,
            happens: Expression<U>,
            matches: Expression<U>,
        }

        let may_happen = |switch: &Expression<U>| switch.as_constant() != Some(0.0);
        let minute_of = |interval: usize| self.limits.intervals.start_minute(interval) as i64;
        let stop =
            |minute: i64, happens: Expression<U>| Stop { minute, happens, matches: Expression::default() };
        let last_stop = (!self.before.on)
            .then(|| stop(-(self.before.elapsed_minutes() as i64), Expression::constant(1.0)));
        let coming = self.intervals.iter().enumerate().filter(|(_, switches)| may_happen(&switches.stop));
        let coming = coming.map(|(interval, switches)| stop(minute_of(interval), switches.stop.clone()));
        let mut stops: Vec<Stop<U>> = last_stop.into_iter().chain(coming).collect();

        let mut total = Expression::default();
        for (interval, Switches { start, .. }) in
            self.intervals.iter().enumerate().filter(|(_, switches)| may_happen(&switches.start))
        {
            let (costs, mut matches) = (costs(interval), Expression::default());
            let coldest = costs.start(u32::MAX);
            total.add_all(coldest, start);
            for stop in &mut stops {
                let Ok(minutes_off) = u64::try_from(minute_of(interval) - stop.minute) else { continue };
                let cost = costs.start_after_minutes(minutes_off);
                if minutes_off >= self.limits.min_down_minutes && cost < coldest {
                    let pair = program.add_variable(0.0, 1.0);
                    total.add_all(cost - coldest, &pair);
                    matches.add_all(1.0, &pair);
                    stop.matches.add_all(1.0, &pair);
                }
            }
            if matches.as_constant().is_none() {
                program.add_at_most(&matches, start);
            }
        }
        for stop in stops.iter().filter(|stop| stop.matches.as_constant().is_none()) {
            program.add_at_most(&stop.matches, &stop.happens);
        }
        total
    }
}
