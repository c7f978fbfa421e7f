//! The public board of forecasts: weather and demand, as forecast and as they happen.

use bevy_ecs::prelude::*;

use super::{Operated, Setting, Setup, Step, Today};
use crate::scenario::environment::{Conditions, Sight};
use crate::time::hourly_means;
use crate::units::{Hourly, Market, Mw};

/// Today's weather and demand. Ask for [`Market::DayAhead`] to get the forecast, and for
/// [`Market::RealTime`] to get what really happens, each with a value for every interval of that market.
///
/// What really happens is `None` before [`Stage::RealTimeBid`](super::Stage::RealTimeBid), so no bid can rest on it.
#[derive(Resource, Default)]
pub struct Weather {
    pub(crate) forecast: Conditions,
    /// Tomorrow's forecast, if the ISO looks ahead and the series reach so far.
    pub(crate) tomorrow: Option<Conditions>,
    /// With real time off, the day happens as forecast.
    pub(crate) actual: Conditions,
    is_realised: bool,
    profile_names: Vec<String>,
}

impl Weather {
    /// The temperature in °C.
    pub fn temperature_c(&self, market: Market) -> Option<&[f64]> {
        self.known(market).map(|conditions| &conditions.temperature_c[..])
    }

    /// One of the scenario's profiles, such as `"wind"`, from 0 to 1. It is also `None` if there is no such profile.
    pub fn profile(&self, market: Market, name: &str) -> Option<&[f64]> {
        let position = self.profile_names.iter().position(|own| own == name)?;
        self.known(market).map(|conditions| &conditions.profiles[position][..])
    }

    /// The network's total load.
    pub fn load(&self, market: Market) -> Option<Vec<Mw>> {
        let conditions = self.known(market)?;
        let total = |interval: usize| conditions.loads.iter().map(|load| load[interval]).sum();
        Some((0..conditions.demand_factor.len()).map(total).collect())
    }

    fn known(&self, market: Market) -> Option<&Conditions> {
        if market == Market::DayAhead {
            Some(&self.forecast)
        } else {
            self.is_realised.then_some(&self.actual)
        }
    }

    /// Each hour's mean forecast of the network's total load.
    pub(crate) fn hourly_load_forecast(&self) -> Hourly<Mw> {
        hourly_means(&self.load(Market::DayAhead).unwrap_or_default())
    }
}

pub(super) fn plugin(setup: &mut Setup) {
    let profile_names = setup.scenario.environment.profile_names();
    setup.world.insert_resource(Weather { profile_names, ..Weather::default() });
    setup.add(Step::ForecastWeather, forecast).add(Step::RealiseWeather, realise);
}

fn forecast(
    setting: Res<Setting>,
    today: Res<Today>,
    mut weather: ResMut<Weather>,
    plants: Query<&Operated>,
) {
    let (environment, intervals) = (setting.environment(), setting.intervals(Market::DayAhead));
    let forecast = |day: u32| environment.conditions(setting.network(), day, Sight::Forecast, intervals);
    let has_storage = plants.iter().any(|operated| operated.storage().is_some());
    let looks_ahead =
        setting.design().looks_ahead(has_storage) > 0 && environment.covers(today.day() + 1, true);
    weather.forecast = forecast(today.day());
    weather.tomorrow = looks_ahead.then(|| forecast(today.day() + 1));
    weather.is_realised = false;
}

fn realise(setting: Res<Setting>, today: Res<Today>, mut weather: ResMut<Weather>) {
    weather.actual = if setting.rules().real_time {
        let intervals = setting.intervals(Market::RealTime);
        setting.environment().conditions(setting.network(), today.day(), Sight::Real, intervals)
    } else {
        weather.forecast.clone()
    };
    weather.is_realised = true;
}
