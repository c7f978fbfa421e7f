//! Simulated day-ahead prices beside observed ones, and how far apart they are.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::rounded;
use super::row::row;
use crate::time::MINUTES_PER_HOUR;

/// Prices whose standard deviation is a smaller share of their mean are constant but for rounding.
const CONSTANT: f64 = 1e-9;

row! {
    /// An observed day-ahead price and the simulated one. Without a bus, the simulated one is the mean over all buses.
    ObservedRow { day: u32, hour: u32, time: Arc<str>, bus: Option<u32>, simulated: f64, observed: f64 } minutes
}

/// How closely the simulated day-ahead prices follow the observed ones. Every observed price counts equally.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObservedSummary {
    /// The time for which there is an observed price at one bus or more.
    pub hours: f64,
    /// The mean absolute error.
    pub mae: f64,
    /// The root of the mean squared error.
    pub rmse: f64,
    /// The mean of the simulated price less the observed one.
    pub bias: f64,
    /// Pearson's correlation coefficient, unless one of the two prices is constant.
    pub correlation: Option<f64>,
    /// The standard deviation of the simulated prices in those hours.
    pub simulated_std: f64,
    /// The standard deviation of the observed prices.
    pub observed_std: f64,
    /// How many of those hours have a simulated price below zero, as a mean over the observed buses.
    pub simulated_negative_hours: f64,
    /// How many have an observed price below zero.
    pub observed_negative_hours: f64,
    /// How many prices were compared, counted by interval and bus.
    pub prices: u64,
}

/// Running sums for an [`ObservedSummary`]. Each pair has the simulated price first.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct PriceComparison {
    count: u64,
    minutes: u64,
    absolute_error: f64,
    squared_error: f64,
    means: [f64; 2],
    /// Sums of squares and of products about the means, by Welford's method.
    squares: [f64; 2],
    products: f64,
    negative_minutes: [f64; 2],
}

impl PriceComparison {
    /// Takes in rows that are in the order of time.
    pub(crate) fn add(&mut self, rows: &[ObservedRow]) {
        for interval in rows.chunk_by(|one, next| one.time == next.time) {
            let minutes = interval[0].minutes;
            self.minutes += u64::from(minutes);
            for row in interval {
                self.add_pair([row.simulated, row.observed], f64::from(minutes) / interval.len() as f64);
            }
        }
    }

    fn add_pair(&mut self, prices: [f64; 2], minutes: f64) {
        let error = prices[0] - prices[1];
        self.count += 1;
        self.absolute_error += error.abs();
        self.squared_error += error * error;
        let deviations = [0, 1].map(|side| prices[side] - self.means[side]);
        for (side, price) in prices.into_iter().enumerate() {
            self.means[side] += deviations[side] / self.count as f64;
            self.squares[side] += deviations[side] * (price - self.means[side]);
            // A price that the tables show as zero is not negative.
            self.negative_minutes[side] += if rounded(price) < 0.0 { minutes } else { 0.0 };
        }
        self.products += deviations[0] * (prices[1] - self.means[1]);
    }

    /// `None` until there is a price to compare.
    pub(crate) fn summary(&self) -> Option<ObservedSummary> {
        let (count, hours) = (self.count as f64, |minutes: f64| minutes / f64::from(MINUTES_PER_HOUR));
        let spreads = self.squares.map(|squares| (squares / count).sqrt());
        let both_vary = [0, 1].iter().all(|&side| spreads[side] > CONSTANT * self.means[side].abs());
        (self.count > 0).then(|| ObservedSummary {
            hours: hours(self.minutes as f64),
            mae: self.absolute_error / count,
            rmse: (self.squared_error / count).sqrt(),
            bias: self.means[0] - self.means[1],
            correlation: both_vary
                .then(|| (self.products / count / (spreads[0] * spreads[1])).clamp(-1.0, 1.0)),
            simulated_std: spreads[0],
            observed_std: spreads[1],
            simulated_negative_hours: hours(self.negative_minutes[0]),
            observed_negative_hours: hours(self.negative_minutes[1]),
            prices: self.count,
        })
    }
}
