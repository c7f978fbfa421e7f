use jiff::civil::date;

use super::*;
use crate::grid::{Bus, Network};
use crate::scenario::Calendar;
use crate::scenario::climate::Synthetic;
use crate::scenario::environment::Demand;
use crate::scenario::series::Series;

const DAYS: u32 = 500;

fn driver(values: Values, forecast_error: f64) -> Driver {
    Driver { name: "profile".to_owned(), values, forecast_error }
}

fn with_profile(profile: Driver) -> Environment {
    let certain = driver(Values::Synthetic(Synthetic::Demand), 0.0);
    Environment {
        calendar: Calendar {
            start: date(2024, 1, 1),
            days: DAYS,
            seed: 1,
            intervals: Intervals::HOURLY,
            standard: None,
        },
        temperature: certain.clone(),
        profiles: vec![profile],
        demand: Demand { factor: certain, by_bus: None, temperature_sensitivity: 0.0 },
        events: Vec::new(),
    }
}

/// The law of a calibrated forecast: what really happens looks like one more of the draws.
#[track_caller]
fn assert_calibrated(profile: Driver) {
    let (environment, network) = (with_profile(profile), Network::new(vec![Bus::new(1, 0.0)], Vec::new()));
    let (mut stream, mut sums) = (Stream::from_bits(1), [[0.0; 2]; 2]);
    for day in 1..=DAYS {
        let [forecast, real] = [Sight::Forecast, Sight::Real]
            .map(|sight| environment.conditions(&network, day, sight, Intervals::HOURLY));
        let uncertainty = environment.uncertainty(&forecast.profiles, (day, day), Intervals::HOURLY, true);
        let drawn = (0..4).map(|_| (1, 0.25, uncertainty.draw(&mut stream)));
        for (index, weight, profiles) in drawn.chain([(0, 1.0, real.profiles)]) {
            for (value, forecast) in profiles[0].iter().zip(&forecast.profiles[0]) {
                sums[index][0] += weight * (value - forecast);
                sums[index][1] += weight * (value - forecast).abs();
            }
        }
    }
    let [[real_bias, real_error], [bias, error]] = sums;
    assert!((bias - real_bias).abs() < 0.12 * real_error, "{sums:?}");
    assert!((error / real_error - 1.0).abs() < 0.08, "{sums:?}");
}

#[test]
fn draws_of_synthetic_wind_and_sun_err_as_the_real_days_do() {
    assert_calibrated(driver(Values::Synthetic(Synthetic::Wind), 0.3));
    assert_calibrated(driver(Values::Synthetic(Synthetic::Sun), 0.25));
}

#[test]
fn draws_of_a_series_err_as_the_real_days_do() {
    let source = with_profile(driver(Values::Synthetic(Synthetic::Wind), 0.3));
    let [forecast, real] = [Sight::Forecast, Sight::Real].map(|sight| {
        let day = |day| source.values(&source.profiles[0], source.origin(day), sight, Intervals::HOURLY);
        let values = (1..=DAYS).flat_map(day).map(|share| share.min(1.0)).collect();
        Series { values, intervals: Intervals::HOURLY, offset: 0, repeats: false, forecast: None }
    });
    assert_calibrated(driver(Values::Series(real.clone()), 0.3));
    assert_calibrated(driver(Values::Series(Series { forecast: Some(Box::new(forecast)), ..real }), 0.0));
}
