//! New prices, drawn from the errors that the forecast made on past days.

use std::collections::{BTreeMap, VecDeque};
use std::f64::consts::FRAC_PI_2;

use super::Observation;
use crate::bidding::outlook::regression::Regression;
use crate::bidding::outlook::{ByBus, resample_by_bus};
use crate::math::dot;
use crate::math::random::Stream;
use crate::time::Intervals;
use crate::units::{BusId, HOURS};

/// A day's errors count this much less for each day of age, as volatility changes.
const DAILY_DISCOUNT: f64 = 0.96;
/// As much as one day on which wind or sun missed its forecast by a tenth of capacity.
const SURPRISE_PENALTY: f64 = HOURS as f64 * 0.01;

/// Errors that differ by less than this share of the highest price are the same. Scenario reduction
/// scales any spread up, and would otherwise choose by rounding.
const ROUNDING: f64 = 1e-9;

/// One kind of error on past days.
#[derive(Default)]
struct Sample {
    /// Each day's errors less their mean, the latest first.
    days: Vec<ByBus>,
    /// They sum to 1.
    weights: Vec<f64>,
    mean: ByBus,
}

/// The random choice of two past days and of their shares in a new one.
pub(crate) struct Blend {
    /// Each from 0 to 1, as a position in the cumulative weights.
    picks: [f64; 2],
    /// Their squares sum to 1, so that the blend varies as much as the days themselves do.
    shares: [f64; 2],
}

impl Sample {
    fn new(mut days: Vec<ByBus>, highest_price: f64) -> Self {
        let Some(first) = days.first() else { return Self::default() };
        let discounts = || (0..days.len() as i32).map(|age| DAILY_DISCOUNT.powi(age));
        let total: f64 = discounts().sum();
        let weights: Vec<f64> = discounts().map(|discount| discount / total).collect();
        let mut mean: ByBus = first.iter().map(|(&bus, day)| (bus, vec![0.0; day.len()])).collect();
        days.iter().zip(&weights).for_each(|(day, &weight)| add(&mut mean, day, weight));
        for day in &mut days {
            add(day, &mean, -1.0);
            day.values_mut()
                .flatten()
                .filter(|error| error.abs() <= ROUNDING * highest_price)
                .for_each(|error| *error = 0.0);
        }
        Self { days, weights, mean }
    }

    fn add_to(&self, prices: &mut ByBus, blend: &Blend) {
        let Some(oldest) = self.days.last() else { return };
        for (mut left, share) in blend.picks.into_iter().zip(blend.shares) {
            let picked = self.weights.iter().position(|weight| {
                left -= weight;
                left < 0.0
            });
            add(prices, picked.map_or(oldest, |age| &self.days[age]), share);
        }
        add(prices, &self.mean, 1.0);
    }
}

fn add(totals: &mut ByBus, values: &ByBus, factor: f64) {
    for (bus, totals) in totals {
        totals.iter_mut().zip(&values[bus]).for_each(|(total, value)| *total += factor * value);
    }
}

fn difference(values: &ByBus, others: &ByBus) -> ByBus {
    let mut difference = values.clone();
    add(&mut difference, others, -1.0);
    difference
}

fn in_interval(series: &[Vec<f64>], interval: usize) -> Vec<f64> {
    series.iter().map(|day| day[interval]).collect()
}

/// Each error was made out of sample, on a day that the forecast had not yet seen.
pub(crate) struct PriceErrors {
    day_ahead: Sample,
    /// The real-time price less the day-ahead one, as far as the surprises in wind and sun do not explain it.
    real_time: Sample,
    /// What each surprise adds to the real-time price.
    slopes: BTreeMap<BusId, Vec<f64>>,
}

impl PriceErrors {
    pub(super) fn of(past: &VecDeque<Observation>) -> Self {
        let premium = |day: &Observation| {
            let intervals = day.real_time.values().next().map(|prices| Intervals::of_day(prices));
            difference(&day.real_time, &resample_by_bus(&day.day_ahead, intervals.unwrap_or_default()))
        };
        let mut premiums: Vec<ByBus> = past.iter().map(premium).collect();
        let mut fits: BTreeMap<BusId, Regression> = BTreeMap::new();
        for (day, premiums) in past.iter().zip(&premiums) {
            for (&bus, premiums) in premiums {
                let (fit, hours_each) = (fits.entry(bus).or_default(), HOURS as f64 / premiums.len() as f64);
                for (interval, &premium) in premiums.iter().enumerate() {
                    fit.observe(&in_interval(&day.surprises, interval), premium, hours_each);
                }
            }
        }
        let slopes = fits.into_iter().map(|(bus, fit)| (bus, fit.coefficients(SURPRISE_PENALTY))).collect();
        for (day, premiums) in past.iter().zip(&mut premiums) {
            add_effect(premiums, &slopes, &day.surprises, -1.0);
        }
        let misses = past.iter().filter_map(|day| Some(difference(&day.day_ahead, day.expected.as_ref()?)));
        let prices = past.iter().flat_map(|day| day.day_ahead.values().flatten());
        let highest = prices.fold(0.0, |highest, price| price.abs().max(highest));
        Self {
            day_ahead: Sample::new(misses.collect(), highest),
            real_time: Sample::new(premiums, highest),
            slopes,
        }
    }

    /// One blend serves all buses and both markets, which keeps the correlation between them.
    pub(crate) fn blend(stream: &mut Stream) -> Blend {
        let angle = FRAC_PI_2 * stream.share();
        Blend { picks: [stream.share(), stream.share()], shares: [angle.cos(), angle.sin()] }
    }

    pub(crate) fn day_ahead(&self, expected: &ByBus, blend: &Blend) -> ByBus {
        let mut prices = expected.clone();
        self.day_ahead.add_to(&mut prices, blend);
        prices
    }

    /// `prices` are the day-ahead ones, on the real-time intervals.
    pub(crate) fn real_time(&self, mut prices: ByBus, surprises: &[Vec<f64>], blend: &Blend) -> ByBus {
        self.real_time.add_to(&mut prices, blend);
        add_effect(&mut prices, &self.slopes, surprises, 1.0);
        prices
    }
}

fn add_effect(prices: &mut ByBus, slopes: &BTreeMap<BusId, Vec<f64>>, surprises: &[Vec<f64>], sign: f64) {
    for (bus, prices) in prices {
        let Some(slopes) = slopes.get(bus) else { continue };
        for (interval, price) in prices.iter_mut().enumerate() {
            *price += sign * dot(slopes, &in_interval(surprises, interval));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bidding::outlook::forecaster::Morning;

    #[test]
    fn draws_keep_the_mean_and_variance_of_past_errors_and_the_effect_of_wind() {
        let flat = |value: f64| ByBus::from([(BusId(0), vec![value; HOURS])]);
        // Prices miss by 3 ± 10, and a tenth more wind takes 8 off the real-time price.
        let observation = |day: u32| {
            let (price, wind) = ([63.0, 43.0][day as usize % 2], [0.3, -0.3][day as usize / 2 % 2]);
            Observation {
                morning: Morning { day, weekday: 0, predictors: Vec::new() },
                day_ahead: flat(price),
                expected: Some(flat(50.0)),
                real_time: flat(price - 80.0 * wind),
                surprises: vec![vec![wind; HOURS]],
            }
        };
        let (errors, mut stream) =
            (PriceErrors::of(&(0..56).map(observation).collect()), Stream::from_bits(1));
        let prices: Vec<f64> = (0..4000)
            .map(|_| errors.day_ahead(&flat(20.0), &PriceErrors::blend(&mut stream))[&BusId(0)][0])
            .collect();
        let variance = prices.iter().map(|price| (price - 23.0).powi(2)).sum::<f64>() / 4000.0;
        assert!((crate::time::mean(&prices) - 23.0).abs() < 0.7 && (variance - 100.0).abs() < 7.0);
        let real_time = errors.real_time(flat(20.0), &[vec![0.1; HOURS]], &PriceErrors::blend(&mut stream));
        assert!((real_time[&BusId(0)][0] - 12.0).abs() < 0.1);
    }
}
