//! The day being simulated, its intervals, and its random streams.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::{SavedState, Setting, Setup, Step, gate, halt};
use crate::math::random::Stream;
use crate::scenario::MarketRules;
use crate::time::Intervals;
use crate::units::Market;

/// The day being simulated.
#[derive(Resource, Default)]
pub struct Today {
    day: u32,
    seed: u64,
    day_ahead: Intervals,
    real_time: Intervals,
    has_real_time: bool,
    /// The start of each real-time interval, in ISO 8601.
    times: Vec<Arc<str>>,
}

/// The columns that place a row in time.
pub(crate) struct Stamp {
    pub day: u32,
    /// Counted from 1.
    pub hour: u32,
    pub time: Arc<str>,
    pub minutes: u32,
}

impl Today {
    fn eve(rules: &MarketRules, seed: u64) -> Self {
        let [day_ahead, real_time] =
            [Market::DayAhead, Market::RealTime].map(|market| rules.intervals(market));
        Self { day: 0, seed, day_ahead, real_time, has_real_time: rules.real_time, times: Vec::new() }
    }

    /// Counted from 1.
    pub fn day(&self) -> u32 {
        self.day
    }

    /// The intervals that a market clears. With real time off, both markets have the day-ahead ones.
    pub fn intervals(&self, market: Market) -> Intervals {
        if market == Market::DayAhead { self.day_ahead } else { self.real_time }
    }

    /// The market whose awards are what really happens: real time, or with that off the day-ahead market.
    pub fn last_market(&self) -> Market {
        if self.has_real_time { Market::RealTime } else { Market::DayAhead }
    }

    /// Today's random draws for one purpose and one actor. They depend on nothing but the seed, the
    /// day and these two names, so other actors and other rules leave them as they are.
    pub fn random(&self, purpose: &str, actor: &str) -> Stream {
        Stream::new(self.seed, purpose, actor, self.day.into())
    }

    /// For one of `intervals`, counted from 0.
    pub(crate) fn stamp(&self, intervals: Intervals, interval: usize) -> Stamp {
        Stamp {
            day: self.day,
            hour: intervals.hour_of(interval) as u32 + 1,
            time: self.times[interval * self.real_time.per_hour() / intervals.per_hour()].clone(),
            minutes: intervals.minutes(),
        }
    }
}

pub(super) fn plugin(setup: &mut Setup) {
    setup.world.insert_resource(Today::eve(&setup.scenario.rules, setup.scenario.calendar().seed));
    setup.state.resource::<Today>("day");
    setup.add(Step::StartDay, (gate::refuse_late_orders.pipe(halt), start_day).chain());
}

fn start_day(setting: Res<Setting>, mut today: ResMut<Today>) {
    today.day += 1;
    let (date, intervals) = (setting.calendar().date(today.day).to_string(), today.real_time);
    let start = |interval: usize| {
        let minute = interval as u32 * intervals.minutes();
        format!("{date}T{:02}:{:02}:00", minute / 60, minute % 60).into()
    };
    today.times = (0..intervals.count()).map(start).collect();
}

impl SavedState for Today {
    type Saved = u32;

    fn save(&self) -> Self::Saved {
        self.day
    }

    fn restore(&mut self, day: u32) {
        self.day = day;
    }
}
