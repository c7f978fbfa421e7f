//! Temperature, profiles, demand and events for any day: as they happen, and as forecast.

mod uncertainty;

use super::Calendar;
use super::climate::{Synthetic, persistent_noise};
use super::series::Series;
use crate::bidding::consumer::Comfort;
use crate::grid::Network;
use crate::math::random::Stream;
use crate::time::{Intervals, hold_day};
use crate::units::{BusId, HOURS, Hourly, Mw};
pub(crate) use uncertainty::Uncertainty;

/// The correlation of a forecast's error from one hour to the next.
const ERROR_CORRELATION: f64 = 0.9;

#[derive(Clone, Debug)]
pub(crate) enum Values {
    Series(Series),
    Synthetic(Synthetic),
}

/// The name of the profile that carries the temperature into every scenario of an outlook. Those of all
/// other profiles begin with `profiles.`.
pub(super) const TEMPERATURE_PROFILE: &str = "temperature";

/// The value of the temperature's profile, on which 0 stands for −90 °C and 1 for 60 °C.
fn temperature_share(celsius: f64) -> f64 {
    (celsius + 90.0) / 150.0
}

/// Something outside the market that drives it.
#[derive(Clone, Debug)]
pub(crate) struct Driver {
    /// The key of its random streams.
    pub name: String,
    pub values: Values,
    pub forecast_error: f64,
}

impl Driver {
    pub(crate) fn is_from_file(&self) -> bool {
        matches!(self.values, Values::Series(_))
    }

    pub(crate) fn is_temperature_profile(&self) -> bool {
        self.name == TEMPERATURE_PROFILE
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Demand {
    /// The system's demand factor.
    pub factor: Driver,
    /// Loads in MW. Without them, the factor scales the network's.
    pub by_bus: Option<Vec<(BusId, Series)>>,
    pub temperature_sensitivity: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub days: std::ops::RangeInclusive<u32>,
    pub units: Vec<String>,
    pub branches: Vec<usize>,
    pub temperature_shift_c: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Environment {
    pub calendar: Calendar,
    pub temperature: Driver,
    pub profiles: Vec<Driver>,
    pub demand: Demand,
    pub events: Vec<Event>,
}

/// One day's weather and demand, with a value for each interval.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions {
    pub temperature_c: Vec<f64>,
    pub profiles: Vec<Vec<f64>>,
    pub demand_factor: Vec<f64>,
    /// The demand factor with the effect of temperature.
    pub load_factor: Vec<f64>,
    /// By bus, with shunts.
    pub loads: Vec<Vec<Mw>>,
}

/// Which version of a day is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sight {
    Forecast,
    Real,
    /// What is usual for the season, without events. A demand series stands as it is.
    Normal,
}

/// Where a day's figures come from. An imagined day has other random draws than the real one, and
/// borrows its series and its events from days that are known.
#[derive(Clone, Copy)]
struct Origin {
    day: u32,
    seed: u64,
    series_day: u32,
    /// Events that begin later are left out.
    events_known_by: u32,
}

impl Sight {
    fn of(self, series: &Series) -> &Series {
        if self == Self::Forecast { series.foreseen() } else { series }
    }
}

impl Environment {
    /// In the order of [`Conditions::profiles`].
    pub(crate) fn profile_names(&self) -> Vec<String> {
        self.profiles
            .iter()
            .map(|profile| profile.name.strip_prefix("profiles.").unwrap_or(&profile.name).to_owned())
            .collect()
    }

    pub(crate) fn events_on(&self, day: u32) -> impl Iterator<Item = &Event> {
        self.events.iter().filter(move |event| event.days.contains(&day))
    }

    /// The seasonally normal temperature, before any event.
    pub(crate) fn normal_temperature(&self, day: u32) -> Hourly<f64> {
        self.normal(&self.temperature, day)
    }

    fn normal(&self, driver: &Driver, day: u32) -> Hourly<f64> {
        match &driver.values {
            Values::Series(series) => series.normal(day),
            Values::Synthetic(synthetic) => synthetic.day(self.calendar.date(day), &[0.0; HOURS]),
        }
    }

    /// Whether the series reach a day. Those of a run are known to.
    pub(crate) fn covers(&self, day: u32, with_temperature: bool) -> bool {
        let mut drivers = self
            .profiles
            .iter()
            .chain([&self.demand.factor])
            .chain(with_temperature.then_some(&self.temperature));
        let by_bus = self.demand.by_bus.iter().flatten().all(|(_, series)| series.covers(day));
        by_bus
            && drivers.all(|driver| !matches!(&driver.values, Values::Series(series) if !series.covers(day)))
    }

    /// Whether a bus ever has a load.
    pub(crate) fn has_load(&self, network: &Network, bus: BusId) -> bool {
        let data = &network.buses[bus.0];
        let follows_demand = self
            .demand
            .by_bus
            .as_ref()
            .map_or(data.load_mw != 0.0, |loads| loads.iter().any(|&(own, _)| own == bus));
        data.in_service && (follows_demand || data.shunt_mw != 0.0)
    }

    /// Synthetic weather and forecast errors are drawn for each hour and held over it, so that runs
    /// with intervals of any length meet the same luck.
    pub(crate) fn conditions(
        &self,
        network: &Network,
        day: u32,
        sight: Sight,
        intervals: Intervals,
    ) -> Conditions {
        self.conditions_from(network, self.origin(day), sight, intervals)
    }

    /// A forecast that might be made on `day`, as far as one can tell `today`. Synthetic weather is drawn
    /// afresh. Series repeat the latest day with the same weekday, or in the first week any day so far.
    pub(crate) fn imagined_forecast(
        &self,
        network: &Network,
        (today, day): (u32, u32),
        intervals: Intervals,
        stream: &mut Stream,
    ) -> Conditions {
        let same_weekday = day.checked_sub((day - today).next_multiple_of(7)).filter(|&day| day > 0);
        let series_day = same_weekday.unwrap_or_else(|| 1 + stream.below(today as usize) as u32);
        let origin = Origin { day, seed: stream.bits(), series_day, events_known_by: today };
        self.conditions_from(network, origin, Sight::Forecast, intervals)
    }

    fn origin(&self, day: u32) -> Origin {
        Origin { day, seed: self.calendar.seed, series_day: day, events_known_by: day }
    }

    fn conditions_from(
        &self,
        network: &Network,
        origin: Origin,
        sight: Sight,
        intervals: Intervals,
    ) -> Conditions {
        let values = |driver: &Driver, sight: Sight| self.values(driver, origin, sight, intervals);
        let shift: f64 = self
            .events_on(origin.day)
            .filter(|event| sight != Sight::Normal && *event.days.start() <= origin.events_known_by)
            .map(|event| event.temperature_shift_c)
            .sum();
        let temperature_c: Vec<f64> =
            values(&self.temperature, sight).into_iter().map(|celsius| celsius + shift).collect();
        let is_given = sight == Sight::Normal && matches!(self.demand.factor.values, Values::Series(_));
        let demand_factor = values(&self.demand.factor, if is_given { Sight::Real } else { sight });

        let sensitivity = self.demand.temperature_sensitivity;
        let comfort = Comfort { heating_per_c: sensitivity, cooling_per_c: sensitivity, ..Comfort::TYPICAL };
        let temperature_factor: Vec<f64> =
            temperature_c.iter().map(|&celsius| comfort.usage(celsius)).collect();
        let mut loads: Vec<Vec<Mw>> =
            network.buses.iter().map(|bus| vec![Mw(bus.shunt_mw); intervals.count()]).collect();
        let mut add_load = |bus: BusId, series: &[f64], scale: f64| {
            for ((load, value), factor) in loads[bus.0].iter_mut().zip(series).zip(&temperature_factor) {
                *load += Mw(value * scale * factor);
            }
        };
        match &self.demand.by_bus {
            None => {
                network.bus_ids().for_each(|bus| add_load(bus, &demand_factor, network.buses[bus.0].load_mw))
            }
            Some(by_bus) => {
                let error = error_factor(&self.demand.factor, origin, sight, intervals);
                for (bus, series) in by_bus {
                    add_load(
                        *bus,
                        &product(sight.of(series).over(origin.series_day, intervals), &error),
                        1.0,
                    );
                }
            }
        }
        let shares = |profile: &Driver| {
            if profile.is_temperature_profile() {
                temperature_c.iter().copied().map(temperature_share).collect()
            } else {
                values(profile, sight).into_iter().map(|share| share.min(1.0)).collect()
            }
        };
        let profiles = self.profiles.iter().map(shares).collect();
        let load_factor = product(temperature_factor, &demand_factor);
        Conditions { temperature_c, profiles, demand_factor, load_factor, loads }
    }

    fn values(&self, driver: &Driver, origin: Origin, sight: Sight, intervals: Intervals) -> Vec<f64> {
        if driver.is_temperature_profile() {
            return self
                .values(&self.temperature, origin, sight, intervals)
                .into_iter()
                .map(temperature_share)
                .collect();
        }
        let without_error = match &driver.values {
            _ if sight == Sight::Normal => hold_day(&self.normal(driver, origin.day), intervals),
            Values::Series(series) => sight.of(series).over(origin.series_day, intervals),
            Values::Synthetic(synthetic) => {
                let noise = persistent_noise(origin.seed, &driver.name, origin.day);
                hold_day(&synthetic.day(self.calendar.date(origin.day), &noise), intervals)
            }
        };
        product(without_error, &error_factor(driver, origin, sight, intervals))
    }
}

/// The ratio of the forecast to what really happens. It is 1 for anything but a forecast.
fn error_factor(driver: &Driver, origin: Origin, sight: Sight, intervals: Intervals) -> Vec<f64> {
    if sight != Sight::Forecast || driver.forecast_error == 0.0 {
        return vec![1.0; intervals.count()];
    }
    let noise: Hourly<f64> = Stream::new(origin.seed, "forecast error", &driver.name, origin.day.into())
        .autocorrelated(ERROR_CORRELATION);
    hold_day(&noise.map(|noise| (1.0 + driver.forecast_error * noise).max(0.0)), intervals)
}

fn product(mut values: Vec<f64>, factors: &[f64]) -> Vec<f64> {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    values
}
