//! The prices that portfolios expect past midnight.

use super::Outlooks;
use crate::bidding::outlook::forecaster::Morning;
use crate::bidding::outlook::{ByBus, Draw, LikeDay, Outlook, resample_by_bus};
use crate::scenario::OutlookMethod;
use crate::sim::core::Setting;
use crate::time::Intervals;
use crate::units::HOURS;

impl Outlooks {
    /// The expected price in each hour of the look-ahead. Perfect foresight knows them as far as its file reaches.
    /// The model forecasts each day by its kind, under today's weather. Otherwise a day is expected to repeat the one before.
    pub(super) fn prices_ahead(&self, setting: &Setting, outlook: &Outlook, morning: &Morning) -> ByBus {
        let (hours, mut ahead) = (self.planning.look_ahead_hours, ByBus::new());
        let mut expected = outlook.mean_prices();
        for later in 1..=hours.div_ceil(HOURS) as u32 {
            let day = morning.day + later;
            let own = match (&self.planning.method, &self.given_prices) {
                (OutlookMethod::Perfect, Some(given)) if given.day_ahead.covers(day) => {
                    Some(self.at_every_bus(&given.day_ahead.day(day)))
                }
                (OutlookMethod::Model, _) => {
                    let weekday = (morning.weekday + later as u8) % 7;
                    self.predict(setting, &Morning { day, weekday, ..morning.clone() })
                }
                _ => None,
            };
            expected = resample_by_bus(&own.unwrap_or(expected), Intervals::HOURLY);
            expected.iter().for_each(|(&bus, day)| ahead.entry(bus).or_default().extend(day));
        }
        ahead.values_mut().for_each(|prices| prices.truncate(hours));
        ahead
    }

    pub(super) fn looking_ahead(&self, setting: &Setting, day: LikeDay, morning: &Morning) -> LikeDay {
        let ahead = self.prices_ahead(setting, &day.outlook, morning);
        LikeDay { draws: with_prices_ahead(day.draws, &ahead), outlook: day.outlook.looking_ahead(ahead) }
    }
}

pub(super) fn with_prices_ahead(mut draws: Vec<Draw>, ahead: &ByBus) -> Vec<Draw> {
    draws.iter_mut().for_each(|draw| draw.day.ahead.clone_from(ahead));
    draws
}
