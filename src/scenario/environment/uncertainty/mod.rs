//! What the weather may turn out to be, given its forecast and the days before. Nothing here reads the day itself.
//!
//! Each interval has its own distribution, and a Gaussian copula ties the intervals and the profiles together.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc;

use super::{Driver, ERROR_CORRELATION, Environment, Sight, Values};
use crate::math::random::Stream;
use crate::time::{Intervals, resample_day};
use crate::units::{HOURS, Hourly};

/// The past days from which errors and usual values are taken.
const MEMORY_DAYS: u32 = 56;
/// Errors are taken from the intervals of past days that lie within so many hours of the same time.
const NEARBY_HOURS: usize = 3;
/// Of those, the third whose forecasts are most like today's is used, and no more than this.
const MOST_ANALOGUES: usize = 40;
/// Correlations from a few days are mostly chance, so as many days of independent errors are added to them.
const INDEPENDENT_DAYS: f64 = 2.0;
/// The bins of the histogram of a profile's past values.
const BINS: usize = 10;

/// Values of a standard normal variable from −4 to 4.
fn normal_grid() -> impl Iterator<Item = f64> + Clone {
    (-40..=40).map(|step| f64::from(step) / 10.0)
}

fn normal_cdf(value: f64) -> f64 {
    erfc(-value / SQRT_2) / 2.0
}

/// Values in rising order, each with the total weight up to it.
#[derive(Clone)]
struct Distribution(Vec<(f64, f64)>);

impl Distribution {
    /// Of values with their weights. If none has any weight, it is sure to be `otherwise`.
    fn new(points: impl IntoIterator<Item = (f64, f64)>, otherwise: f64) -> Self {
        let mut points: Vec<(f64, f64)> = points.into_iter().filter(|point| point.1 > 0.0).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = 0.0;
        for (_, weight) in &mut points {
            total += *weight;
            *weight = total;
        }
        Self(if points.is_empty() { vec![(otherwise, 1.0)] } else { points })
    }

    fn quantile(&self, level: f64) -> f64 {
        let last = self.0.len() - 1;
        self.0[self.0.partition_point(|point| point.1 < level * self.0[last].1).min(last)].0
    }
}

/// What is usual for a profile at some hour: the edges of bins, and the probability of each bin.
struct Prior {
    edges: Vec<f64>,
    probabilities: Vec<f64>,
}

impl Prior {
    fn density(&self, value: f64) -> f64 {
        let above = self.edges.partition_point(|&edge| edge < value);
        if above == 0 || above == self.edges.len() {
            return 0.0;
        }
        self.probabilities[above - 1] / (self.edges[above] - self.edges[above - 1])
    }

    /// Bayes' rule for a forecast that is the real value times `1 + error·noise`, cut off at 1.
    fn given(&self, forecast: f64, error: f64) -> Distribution {
        if forecast >= 1.0 {
            let bins = self.edges.windows(2).zip(&self.probabilities).map(|(edges, probability)| {
                let real = (edges[0] + edges[1]) / 2.0;
                (real, probability * normal_cdf((1.0 - 1.0 / real) / error))
            });
            return Distribution::new(bins, forecast);
        }
        let points = normal_grid().filter(|noise| 1.0 + error * noise > 0.0).map(|noise| {
            let real = forecast / (1.0 + error * noise);
            (real, (-noise * noise / 2.0).exp() * real * self.density(real))
        });
        Distribution::new(points, forecast)
    }
}

/// One profile.
struct Variable {
    by_interval: Vec<Distribution>,
    /// The errors of past days, where they are what the correlations are learnt from.
    past_errors: Vec<Vec<f64>>,
}

impl Variable {
    /// `mixture` has a standard normal weight for each past day.
    fn draw(&self, mixture: &[f64], stream: &mut Stream) -> Vec<f64> {
        let intervals = Intervals::of_day(&self.by_interval);
        let own: Hourly<f64> = stream.autocorrelated(ERROR_CORRELATION);
        let days = self.past_errors.len() as f64;
        let learnt_share = days / (days + INDEPENDENT_DAYS);
        let value = |(interval, distribution): (usize, &Distribution)| {
            let errors = || self.past_errors.iter().map(|day| day[interval]);
            let size = errors().map(|error| error * error).sum::<f64>().sqrt();
            let mut noise = own[intervals.hour_of(interval)];
            if size > 0.0 {
                let learnt = errors().zip(mixture).map(|(error, weight)| error * weight).sum::<f64>() / size;
                noise = learnt_share.sqrt() * learnt + (1.0 - learnt_share).sqrt() * noise;
            }
            distribution.quantile(normal_cdf(noise))
        };
        self.by_interval.iter().enumerate().map(value).collect()
    }
}

/// The joint distribution of a day's profiles.
pub(crate) struct Uncertainty(Vec<Variable>);

impl Uncertainty {
    pub(crate) fn draw(&self, stream: &mut Stream) -> Vec<Vec<f64>> {
        let mixture: Vec<f64> = (0..MEMORY_DAYS).map(|_| stream.normal()).collect();
        self.0.iter().map(|profile| profile.draw(&mixture, stream)).collect()
    }

    /// For each profile, whether it may differ from its forecast.
    pub(crate) fn is_uncertain(&self) -> Vec<bool> {
        self.0.iter().map(|profile| profile.by_interval.iter().any(|own| own.0.len() > 1)).collect()
    }
}

impl Environment {
    /// How the profiles of `day` may turn out on `intervals`, given their forecast and the days before `today`.
    /// With real time off they are sure to happen as forecast.
    pub(crate) fn uncertainty(
        &self,
        forecast: &[Vec<f64>],
        (today, day): (u32, u32),
        intervals: Intervals,
        has_real_time: bool,
    ) -> Uncertainty {
        let variable = |(profile, forecast): (&Driver, &Vec<f64>)| {
            let (forecast_intervals, held) = (Intervals::of_day(forecast), resample_day(forecast, intervals));
            let source = if profile.is_temperature_profile() { &self.temperature } else { profile };
            let has_errors_in_file = matches!(&source.values, Values::Series(series)
                if series.forecast.is_some() || intervals != forecast_intervals);
            if !has_real_time || !(source.forecast_error > 0.0 || has_errors_in_file) {
                let by_interval = held.into_iter().map(|value| Distribution::new([], value)).collect();
                Variable { by_interval, past_errors: Vec::new() }
            } else if has_errors_in_file || profile.is_temperature_profile() {
                let forecasts = self.past_days(profile, today, Sight::Forecast, forecast_intervals);
                let forecasts: Vec<_> = forecasts.iter().map(|day| resample_day(day, intervals)).collect();
                by_analogues(&held, &forecasts, &self.past_days(profile, today, Sight::Real, intervals))
            } else {
                let priors = self.priors(profile, today, day);
                let posterior = |(interval, &forecast): (usize, &f64)| {
                    priors[intervals.hour_of(interval)].given(forecast, profile.forecast_error)
                };
                Variable {
                    by_interval: held.iter().enumerate().map(posterior).collect(),
                    past_errors: Vec::new(),
                }
            }
        };
        Uncertainty(self.profiles.iter().zip(forecast).map(variable).collect())
    }

    fn past_days(&self, profile: &Driver, today: u32, sight: Sight, intervals: Intervals) -> Vec<Vec<f64>> {
        let values = |day: u32| self.values(profile, self.origin(day), sight, intervals).into_iter();
        let days = (1..today).rev().take(MEMORY_DAYS as usize);
        days.map(|day| values(day).map(|share| share.min(1.0)).collect()).collect()
    }

    /// For each hour: the synthetic climate itself, or the histogram of a series' past values around that hour.
    fn priors(&self, driver: &Driver, today: u32, day: u32) -> Vec<Prior> {
        if let Values::Synthetic(synthetic) = &driver.values {
            let date = self.calendar.date(day);
            let days: Vec<Hourly<f64>> =
                normal_grid().map(|noise| synthetic.day(date, &[noise; HOURS])).collect();
            let levels: Vec<f64> = normal_grid().map(normal_cdf).collect();
            let probabilities: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
            let prior = |hour: usize| Prior {
                edges: days.iter().map(|day| day[hour]).collect(),
                probabilities: probabilities.clone(),
            };
            return (0..HOURS).map(prior).collect();
        }
        let past = self.past_days(driver, today, Sight::Real, Intervals::HOURLY);
        let prior = |hour: usize| {
            // Low output is the more common, which the counts start from.
            let mut counts: Vec<f64> = (1..=BINS).map(|bin| 1.0 / bin as f64).collect();
            for &value in past.iter().flat_map(|day| &day[hour.saturating_sub(1)..HOURS.min(hour + 2)]) {
                counts[((value * BINS as f64) as usize).min(BINS - 1)] += f64::from(value > 0.0);
            }
            Prior { edges: (0..=BINS).map(|edge| edge as f64 / BINS as f64).collect(), probabilities: counts }
        };
        (0..HOURS).map(prior).collect()
    }
}

/// Today's forecast with the errors that were made on past days at a like time and with a like forecast.
fn by_analogues(today: &[f64], forecasts: &[Vec<f64>], reals: &[Vec<f64>]) -> Variable {
    let error =
        |(forecast, real): (&Vec<f64>, &Vec<f64>)| real.iter().zip(forecast).map(|(a, b)| a - b).collect();
    let past_errors: Vec<Vec<f64>> = forecasts.iter().zip(reals).map(error).collect();
    let per_hour = Intervals::of_day(today).per_hour();
    let distribution = |(interval, &forecast): (usize, &f64)| {
        let nearby = (interval % per_hour..today.len()).step_by(per_hour);
        let nearby = nearby.filter(|other| other.abs_diff(interval) <= NEARBY_HOURS * per_hour);
        let mut analogues: Vec<(f64, usize, f64)> = Vec::new();
        for other in nearby {
            analogues.extend(forecasts.iter().zip(&past_errors).map(|(past, errors)| {
                ((past[other] - forecast).abs(), other.abs_diff(interval), errors[other])
            }));
        }
        analogues.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        analogues.truncate(analogues.len().div_ceil(3).min(MOST_ANALOGUES));
        // A forecast of exactly 0 means night, or a fleet that is away, and is taken as sure.
        let weight = f64::from(forecast > 0.0);
        let values = analogues.into_iter().map(|(.., error)| ((forecast + error).clamp(0.0, 1.0), weight));
        Distribution::new(values, forecast)
    };
    Variable { by_interval: today.iter().enumerate().map(distribution).collect(), past_errors }
}

#[cfg(test)]
mod tests;
