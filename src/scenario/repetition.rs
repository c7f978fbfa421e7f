//! A scenario whose first days come round again and again, so that firms have time to reach an equilibrium on them.

use super::climate::persistent_noise;
use super::environment::{Driver, Event, Values};
use super::series::{Level, Series};
use super::{Calendar, OutlookMethod, Requirement, Scenario};
use crate::time::Intervals;

impl Scenario {
    /// Its first `season` days so many times over, under the owners of day 1. Demand, weather, events and fuel
    /// prices repeat. Forced outages and forecast errors are drawn for each day as usual.
    pub(crate) fn repeated(&self, season: u32, times: u32) -> Self {
        let (mut scenario, calendar) = (self.clone(), self.calendar());
        scenario.keep_first_owners();
        let environment = &mut scenario.environment;
        environment.calendar.days = season * times;
        let drivers = [&mut environment.temperature, &mut environment.demand.factor];
        for driver in drivers.into_iter().chain(&mut environment.profiles) {
            driver.values = Values::Series(repeated_driver(driver, calendar, season));
        }
        for (_, series) in environment.demand.by_bus.iter_mut().flatten() {
            *series = repeated_series(series, season);
        }
        environment.events =
            environment.events.iter().flat_map(|event| repeated_event(event, season, times)).collect();

        let reserve = scenario.reserve.iter_mut().filter_map(|reserve| match reserve {
            Requirement::Mw(level) => Some(level),
            Requirement::LargestUnit => None,
        });
        let fuels = scenario.fuels.list.iter_mut().map(|fuel| &mut fuel.price);
        for level in fuels.chain([&mut scenario.fuels.carbon_price]).chain(reserve) {
            if let Level::Series(series) = level {
                *series = repeated_series(series, season);
            }
        }
        if let OutlookMethod::Forecasts { days, .. } = &mut scenario.planning.method {
            *days = days[..season as usize].iter().cycle().take((season * times) as usize).cloned().collect();
        }
        scenario
    }
}

fn repeated_series(series: &Series, season: u32) -> Series {
    Series {
        values: (1..=season).flat_map(|day| series.over(day, series.intervals)).collect(),
        intervals: series.intervals,
        offset: 0,
        repeats: true,
        forecast: series.forecast.as_ref().map(|forecast| Box::new(repeated_series(forecast, season))),
    }
}

fn repeated_driver(driver: &Driver, calendar: Calendar, season: u32) -> Series {
    match &driver.values {
        Values::Series(series) => repeated_series(series, season),
        Values::Synthetic(synthetic) => {
            let hours = |day: u32| {
                synthetic.day(calendar.date(day), &persistent_noise(calendar.seed, &driver.name, day))
            };
            let values = (1..=season).flat_map(hours).collect();
            Series { values, intervals: Intervals::HOURLY, offset: 0, repeats: true, forecast: None }
        }
    }
}

fn repeated_event(event: &Event, season: u32, times: u32) -> Vec<Event> {
    let (first, last) = (*event.days.start(), season.min(*event.days.end()));
    let on = |days| Event { days, ..event.clone() };
    if first > season {
        Vec::new()
    } else if (first, last) == (1, season) {
        vec![on(1..=u32::MAX)]
    } else {
        (0..=times).map(|time| on(time * season + first..=time * season + last)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::environment::Sight;
    use super::*;

    #[test]
    fn every_round_has_the_weather_and_the_events_of_the_season() {
        let scenario = Scenario::loader("five-bus")
            .set("simulation.days", 3)
            .set("event", "[{ from_day = 2, to_day = 2, temperature_shift_c = 9 }]")
            .load()
            .unwrap();
        let repeated = scenario.repeated(3, 50);
        let conditions = |scenario: &Scenario, day: u32| {
            let conditions =
                scenario.environment.conditions(&scenario.network, day, Sight::Real, Intervals::HOURLY);
            (conditions.temperature_c, conditions.loads)
        };
        assert_eq!(repeated.days(), 150);
        assert_ne!(conditions(&scenario, 1), conditions(&scenario, 2));
        for day in 1..=150 {
            assert_eq!(conditions(&repeated, day), conditions(&scenario, (day - 1) % 3 + 1));
        }
    }
}
