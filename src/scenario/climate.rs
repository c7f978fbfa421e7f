//! A synthetic climate for northern mid-latitudes: season, time of day and persistent noise.

use std::f64::consts::{PI, TAU};

use jiff::civil::{Date, Weekday};

use crate::math::random::Stream;
use crate::units::{HOURS, Hourly, hourly};

const WARMEST_DAY: f64 = 200.0;
const LONGEST_DAY: f64 = 172.0;
const WARMEST_HOUR: f64 = 15.0;

/// The correlation of the weather from one midnight to the next.
const PERSISTENCE: f64 = 0.7;
/// Days further back add under a thousandth to the noise's variance.
const MEMORY_DAYS: i64 = 10;
/// The share of the variance that comes and goes within a day.
const HOURLY_SHARE: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Synthetic {
    Temperature {
        mean_c: f64,
        seasonal_swing_c: f64,
        daily_swing_c: f64,
        noise_c: f64,
    },
    Wind,
    Sun,
    /// A factor on the network's loads, near 1 at the year's peak.
    Demand,
}

/// 1 on the given day of the year, and −1 half a year later.
fn season(date: Date, peak_day: f64) -> f64 {
    (TAU * (f64::from(date.day_of_year()) - peak_day) / 365.25).cos()
}

impl Synthetic {
    /// A day's values for the given standard normal noise. With none it is the seasonal normal.
    pub(crate) fn day(self, date: Date, noise: &Hourly<f64>) -> Hourly<f64> {
        let logistic = |x: f64| 1.0 / (1.0 + (-x).exp());
        let (warmth, light) = (season(date, WARMEST_DAY), season(date, LONGEST_DAY));
        hourly(|hour| {
            let (clock, noise) = (hour as f64 + 0.5, noise[hour]);
            match self {
                Self::Temperature { mean_c, seasonal_swing_c, daily_swing_c, noise_c } => {
                    mean_c
                        + seasonal_swing_c * warmth
                        + daily_swing_c * (TAU * (clock - WARMEST_HOUR) / HOURS as f64).cos()
                        + noise_c * noise
                }
                Self::Wind => logistic(-0.8 - 0.4 * warmth + 1.3 * noise),
                Self::Sun => {
                    let from_noon = (clock - 12.0) / (12.0 + 3.5 * light);
                    let height = if from_noon.abs() < 0.5 { (PI * from_noon).cos() } else { 0.0 };
                    height * (0.75 + 0.2 * light) * (0.2 + 0.8 * logistic(1.0 + 1.2 * noise))
                }
                Self::Demand => {
                    let peak = |at: f64, width: f64| (-((clock - at) / width).powi(2)).exp();
                    let time_of_day = 0.62 + 0.32 * peak(11.0, 4.0) + 0.36 * peak(18.5, 3.5);
                    let weekend = if matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday) {
                        0.85
                    } else {
                        1.0
                    };
                    time_of_day
                        * weekend
                        * (0.84 + 0.1 * warmth * warmth - 0.03 * warmth)
                        * (1.0 + 0.015 * noise)
                }
            }
        })
    }
}

/// Standard normal noise that lasts for days. It is a moving average of keyed draws, so any day
/// can be computed by itself.
pub(crate) fn persistent_noise(seed: u64, name: &str, day: u32) -> Hourly<f64> {
    let midnight = |day: i64| -> f64 {
        let sum: f64 = (0..=MEMORY_DAYS)
            .map(|back| {
                PERSISTENCE.powi(back as i32) * Stream::new(seed, "weather", name, day - back).normal()
            })
            .sum();
        sum * (1.0 - PERSISTENCE * PERSISTENCE).sqrt()
    };
    let (start, end) = (midnight(day.into()), midnight(i64::from(day) + 1));
    let gusts: Hourly<f64> = Stream::new(seed, "hourly weather", name, day.into()).autocorrelated(0.8);
    hourly(|hour| {
        let late = hour as f64 / HOURS as f64;
        let variance = 1.0 - 2.0 * late * (1.0 - late) * (1.0 - PERSISTENCE);
        (start + late * (end - start)) * ((1.0 - HOURLY_SHARE) / variance).sqrt()
            + gusts[hour] * HOURLY_SHARE.sqrt()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_noise_is_standard_and_persists_from_day_to_day() {
        let noons: Vec<f64> = (1..=4000).map(|day| persistent_noise(1, "wind", day)[12]).collect();
        let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
        assert!(mean(noons.clone()).abs() < 0.15);
        assert!((mean(noons.iter().map(|noise| noise * noise).collect()) - 1.0).abs() < 0.15);
        assert!(mean(noons.windows(2).map(|pair| pair[0] * pair[1]).collect()) > 0.6);
    }
}
