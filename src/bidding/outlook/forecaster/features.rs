//! The features of the price forecast: weighted means of past days, and how today's weather differs from theirs.

use std::collections::VecDeque;

use super::{Morning, Observation};
use crate::time::{Intervals, mean};
use crate::units::BusId;

/// The days over which the usual level and spread of a series are measured.
const RECENT_DAYS: usize = 14;
/// Prices and predictors are cut off so many spreads from what is usual, so that one spike does not rule a week.
const OUTLIER: f64 = 6.0;
/// The hours in which the influence of last night's closing price falls to 1/e.
const CARRY_OVER_HOURS: f64 = 4.0;
/// A series that varies by less than this share of its size is constant but for rounding.
const ROUNDING: f64 = 1e-9;

/// Positions in the list that [`weightings`] returns.
const BASE: usize = 0;
const YESTERDAY: usize = 1;
const LATEST_OF_KIND: usize = 4;

/// The features at one bus, in units of `spread`, so that the fit is the same in any currency.
pub(super) struct Features {
    /// The forecast before any correction.
    pub base: Vec<f64>,
    /// The mean distance of recent prices from their median.
    pub spread: f64,
    /// Each feature's mean over the day.
    pub level: Vec<f64>,
    /// For each interval, the features less those means.
    pub shape: Vec<Vec<f64>>,
}

/// How much a past weekday says about another: working days are of one kind, and Saturdays resemble Sundays.
fn likeness(weekday: u8, other: u8) -> f64 {
    const SATURDAY: u8 = 5;
    match (weekday >= SATURDAY, other >= SATURDAY) {
        (true, true) if weekday != other => 0.5,
        (true, false) | (false, true) => 0.02,
        _ => 1.0,
    }
}

/// Seven ways to weight the past days, by their age and their kind.
fn weightings(past: &VecDeque<Observation>, weekday: u8) -> [Vec<f64>; 7] {
    let weights = |daily_discount: f64, by_weekday: &dyn Fn(u8) -> f64| -> Vec<f64> {
        let weight =
            |(day, age): (&Observation, i32)| daily_discount.powi(age) * by_weekday(day.morning.weekday);
        let weights: Vec<f64> = past.iter().zip(0..).map(weight).collect();
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    };
    let of_kind = |other: u8| likeness(weekday, other);
    [
        weights(0.93, &|other| if of_kind(other) >= 0.5 { 1.0 } else { 0.3 }),
        weights(0.0, &|_| 1.0),
        weights(0.75, &|_| 1.0),
        weights(0.93, &|_| 1.0),
        weights(0.8, &of_kind),
        weights(0.96, &of_kind),
        weights(0.96, &|other| if other == weekday { 1.0 } else { 1e-4 }),
    ]
}

fn weighted_mean(days: &[impl AsRef<[f64]>], weights: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; days[0].as_ref().len()];
    for (day, weight) in days.iter().zip(weights) {
        sums.iter_mut().zip(day.as_ref()).for_each(|(sum, value)| *sum += weight * value);
    }
    sums
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// The mean distance of the recent days' values from their median, or `None` if they are constant.
fn spread_of(days: &[&[f64]]) -> Option<f64> {
    let values: Vec<f64> = days.iter().take(RECENT_DAYS).copied().flatten().copied().collect();
    let middle = median(values.clone());
    let spread = values.iter().map(|value| (value - middle).abs()).sum::<f64>() / values.len() as f64;
    (spread > ROUNDING * middle.abs()).then_some(spread)
}

fn scaled_difference(day: &[f64], other: &[f64], spread: f64) -> Vec<f64> {
    day.iter().zip(other).map(|(own, other)| ((own - other) / spread).clamp(-OUTLIER, OUTLIER)).collect()
}

/// For each predictor, how today's forecast differs from that of the days behind three of the means of prices.
fn predictor_columns(
    past: &VecDeque<Observation>,
    morning: &Morning,
    weightings: &[Vec<f64>],
) -> Vec<Vec<f64>> {
    let columns = |(index, today): (usize, &Vec<f64>)| {
        let days: Vec<&[f64]> = past.iter().map(|day| &day.morning.predictors[index][..]).collect();
        let spread = spread_of(&days).unwrap_or(f64::INFINITY);
        [BASE, YESTERDAY, LATEST_OF_KIND]
            .map(|weighting| scaled_difference(today, &weighted_mean(&days, &weightings[weighting]), spread))
    };
    morning.predictors.iter().enumerate().flat_map(columns).collect()
}

fn at_bus(days: &[&[f64]], weightings: &[Vec<f64>], predictors: &[Vec<f64>]) -> Features {
    let intervals = Intervals::of_day(days[0]);
    let spread = spread_of(days).unwrap_or(days[0][0].abs().max(f64::MIN_POSITIVE.sqrt()));
    let usual: Vec<f64> = (0..intervals.count())
        .map(|interval| median(days.iter().take(RECENT_DAYS).map(|day| day[interval]).collect()))
        .collect();
    let tamed = |day: &&[f64]| -> Vec<f64> {
        let reach = OUTLIER * spread;
        day.iter().zip(&usual).map(|(price, usual)| price.clamp(usual - reach, usual + reach)).collect()
    };
    let days: Vec<Vec<f64>> = days.iter().map(tamed).collect();
    let base = weighted_mean(&days, &weightings[BASE]);

    let mut columns: Vec<Vec<f64>> = weightings[YESTERDAY..]
        .iter()
        .map(|weights| scaled_difference(&weighted_mean(&days, weights), &base, spread))
        .collect();
    let last_night = columns[0][intervals.count() - 1];
    let fading = |interval: usize| (-(interval as f64) * intervals.length().0 / CARRY_OVER_HOURS).exp();
    columns.push((0..intervals.count()).map(|interval| last_night * fading(interval)).collect());
    columns.extend_from_slice(predictors);

    let level: Vec<f64> = columns.iter().map(|column| mean(column)).collect();
    let row =
        |interval: usize| columns.iter().zip(&level).map(|(column, mean)| column[interval] - mean).collect();
    let shape = (0..intervals.count()).map(row).collect();
    Features { base, spread, level, shape }
}

/// There are none without a past day.
pub(super) fn by_bus(past: &VecDeque<Observation>, morning: &Morning) -> Vec<(BusId, Features)> {
    let Some(latest) = past.front() else { return Vec::new() };
    let weightings = weightings(past, morning.weekday);
    let predictors = predictor_columns(past, morning, &weightings);
    let features = |&bus: &BusId| {
        let days: Vec<&[f64]> = past.iter().map(|day| &day.day_ahead[&bus][..]).collect();
        (bus, at_bus(&days, &weightings, &predictors))
    };
    latest.day_ahead.keys().map(features).collect()
}
