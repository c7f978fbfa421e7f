//! Which public forecasts the price model goes by.

use crate::bidding::outlook::forecaster::Morning;
use crate::scenario::Scenario;
use crate::scenario::environment::{Conditions, Driver};
use crate::sim::core::Setting;
use crate::time::{Intervals, resample_day};

/// A few weeks of prices cannot tell the effects of more profiles apart, so more are summed into one.
const MOST_SEPARATE_PROFILES: usize = 6;

pub(super) struct Predictors {
    uses_load: bool,
    uses_temperature: bool,
    /// Each predictor made of profiles, as their positions and weights.
    profiles: Vec<Vec<(usize, f64)>>,
}

impl Predictors {
    pub(super) fn of(scenario: &Scenario) -> Self {
        let environment = &scenario.environment;
        // Synthetic weather moves the prices of a market that clears, but has nothing to do with historical ones.
        let bears_on_prices = |driver: &Driver| {
            !driver.is_temperature_profile() && (scenario.prices.is_none() || driver.is_from_file())
        };
        let used: Vec<usize> = (0..environment.profiles.len())
            .filter(|&index| bears_on_prices(&environment.profiles[index]))
            .collect();
        let profiles = if used.len() <= MOST_SEPARATE_PROFILES {
            used.into_iter().map(|index| vec![(index, 1.0)]).collect()
        } else {
            let capacity = |index: usize| -> f64 {
                let units =
                    scenario.units.iter().filter(|unit| unit.profile.is_some_and(|own| own.0 == index));
                units.map(|unit| unit.max_mw).sum()
            };
            let total: f64 = used.iter().map(|&index| capacity(index)).sum();
            let weight =
                |index: usize| if total > 0.0 { capacity(index) / total } else { 1.0 / used.len() as f64 };
            vec![used.iter().map(|&index| (index, weight(index))).collect()]
        };
        Self {
            uses_load: bears_on_prices(&environment.demand.factor),
            uses_temperature: bears_on_prices(&environment.temperature),
            profiles,
        }
    }

    fn of_profiles(&self, profiles: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let sum = |terms: &Vec<(usize, f64)>| {
            let value = |interval: usize| {
                terms.iter().map(|&(index, weight)| weight * profiles[index][interval]).sum()
            };
            (0..profiles[0].len()).map(value).collect()
        };
        self.profiles.iter().map(sum).collect()
    }

    pub(super) fn morning(&self, setting: &Setting, day: u32, forecast: &Conditions) -> Morning {
        let mut predictors = self.of_profiles(&forecast.profiles);
        predictors.extend(self.uses_load.then(|| forecast.load_factor.clone()));
        predictors.extend(self.uses_temperature.then(|| forecast.temperature_c.clone()));
        Morning {
            day,
            weekday: setting.calendar().date(day).weekday().to_monday_zero_offset() as u8,
            predictors,
        }
    }

    /// How far the real profiles exceed their forecast, on the real ones' intervals.
    pub(super) fn surprises(&self, forecast: &[Vec<f64>], real: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let excess = |(forecast, real): (Vec<f64>, Vec<f64>)| {
            let forecast = resample_day(&forecast, Intervals::of_day(&real));
            real.iter().zip(forecast).map(|(real, forecast)| real - forecast).collect()
        };
        self.of_profiles(forecast).into_iter().zip(self.of_profiles(real)).map(excess).collect()
    }
}
