//! A forecast of day-ahead prices that is fitted as a run goes, and the errors that it has made.
//!
//! At each bus a weighted mean of recent days is corrected by two robust regressions: one for the
//! day's mean price, and one for its shape over the day.

mod errors;
mod features;

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::ByBus;
use super::regression::Regression;
use crate::math::dot;
use crate::time::mean;
use crate::units::{BusId, HOURS};
pub(crate) use errors::{Blend, PriceErrors};
use features::Features;

/// Eight weeks give each weekday several examples, and stay within a season.
const MEMORY_DAYS: usize = 56;
/// The weight that the regressions keep of their observations from one day to the next.
const DAILY_DISCOUNT: f64 = 0.99;
/// The ridge penalties, in hourly observations. The hours of a day say less about its mean than about its shape.
const SHAPE_PENALTY: f64 = 10.0;
const LEVEL_PENALTY: f64 = 50.0;
/// An error beyond this many times the prices' usual spread counts only in proportion (Huber's loss).
const LARGE_ERROR: f64 = 1.0;

/// What is public about a day before its market closes.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Morning {
    pub day: u32,
    /// Counted from 0 on Monday.
    pub weekday: u8,
    /// The forecasts of load, temperature, wind and sun, each on the day-ahead intervals.
    pub predictors: Vec<Vec<f64>>,
}

/// A day that is over.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Observation {
    pub morning: Morning,
    pub day_ahead: ByBus,
    /// The day-ahead prices that were expected in the morning, if there was anything to go by.
    pub expected: Option<ByBus>,
    /// On the real-time intervals, like the surprises.
    pub real_time: ByBus,
    /// How far wind and sun exceeded their forecasts.
    pub surprises: Vec<Vec<f64>>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Fit {
    level: Regression,
    shape: Regression,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Forecaster {
    /// The latest comes first.
    past: VecDeque<Observation>,
    fits: BTreeMap<BusId, Fit>,
}

impl Fit {
    /// The correction of the base forecast in each interval, in units of the prices' spread.
    fn correction(&self, features: &Features) -> Vec<f64> {
        let level = dot(&self.level.coefficients(LEVEL_PENALTY), &features.level);
        let shape = self.shape.coefficients(SHAPE_PENALTY);
        features.shape.iter().map(|row| level + dot(&shape, row)).collect()
    }

    fn learn(&mut self, features: &Features, prices: &[f64]) {
        let targets: Vec<f64> =
            prices.iter().zip(&features.base).map(|(price, base)| (price - base) / features.spread).collect();
        let errors: Vec<f64> =
            targets.iter().zip(self.correction(features)).map(|(target, fitted)| target - fitted).collect();
        let (mean_target, mean_error) = (mean(&targets), mean(&errors));
        let weight = |error: f64| LARGE_ERROR / error.abs().max(LARGE_ERROR);
        let hours_each = HOURS as f64 / prices.len() as f64;

        self.level.discount(DAILY_DISCOUNT);
        self.level.observe(&features.level, mean_target, HOURS as f64 * weight(mean_error));
        self.shape.discount(DAILY_DISCOUNT);
        for ((row, target), error) in features.shape.iter().zip(targets).zip(errors) {
            self.shape.observe(row, target - mean_target, hours_each * weight(error - mean_error));
        }
    }
}

impl Forecaster {
    /// The expected day-ahead prices, or `None` before any day has been observed.
    pub(crate) fn predict(&self, morning: &Morning) -> Option<ByBus> {
        let unfitted = Fit::default();
        let prices = |(bus, features): (BusId, Features)| {
            let correction = self.fits.get(&bus).unwrap_or(&unfitted).correction(&features);
            let corrected = |(base, correction): (&f64, f64)| base + features.spread * correction;
            (bus, features.base.iter().zip(correction).map(corrected).collect())
        };
        (!self.past.is_empty())
            .then(|| features::by_bus(&self.past, morning).into_iter().map(prices).collect())
    }

    pub(crate) fn observe(&mut self, day: Observation) {
        for (bus, features) in features::by_bus(&self.past, &day.morning) {
            self.fits.entry(bus).or_default().learn(&features, &day.day_ahead[&bus]);
        }
        self.past.push_front(day);
        self.past.truncate(MEMORY_DAYS);
    }

    pub(crate) fn errors(&self) -> PriceErrors {
        PriceErrors::of(&self.past)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Stream;

    /// The mean absolute error on the last of 100 days, whose prices follow from the weekday, the hour and the wind.
    fn last_error(price: impl Fn(u8, usize, f64) -> f64) -> f64 {
        let (mut forecaster, mut stream, mut error) = (Forecaster::default(), Stream::from_bits(1), 0.0);
        for day in 1..=100 {
            let (weekday, level) = (((day + 4) % 7) as u8, stream.share());
            let wind: Vec<f64> = (0..HOURS).map(|_| (level + stream.share()) / 2.0).collect();
            let prices: Vec<f64> = (0..HOURS).map(|hour| price(weekday, hour, wind[hour])).collect();
            let morning = Morning { day, weekday, predictors: vec![wind] };
            let expected = forecaster.predict(&morning);
            if let Some(expected) = &expected {
                let misses = expected[&BusId(0)].iter().zip(&prices).map(|(own, real)| (own - real).abs());
                error = misses.sum::<f64>() / HOURS as f64;
            }
            let day_ahead = ByBus::from([(BusId(0), prices)]);
            let real_time = day_ahead.clone();
            forecaster.observe(Observation {
                morning,
                day_ahead,
                expected,
                real_time,
                surprises: Vec::new(),
            });
        }
        error
    }

    #[test]
    fn a_day_that_repeats_is_forecast_exactly_with_its_spike() {
        assert!(last_error(|_, hour, _| if hour == 18 { 900.0 } else { 20.0 }) < 1e-9);
    }

    #[test]
    fn the_effects_of_wind_and_of_sundays_are_learnt() {
        // The last day is a Sunday. A mean of past days would miss by 10 for the wind, and by 17 for the Sunday.
        assert!(last_error(|_, hour, wind| 80.0 + hour as f64 - 60.0 * wind) < 1.0);
        assert!(last_error(|weekday, hour, _| hour as f64 + if weekday == 6 { 30.0 } else { 50.0 }) < 3.0);
    }
}
