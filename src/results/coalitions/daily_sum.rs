//! A sum over days, with a standard error that allows for the correlation between one day and the next.

use serde::{Deserialize, Serialize};

/// The widening grows without limit as the correlation nears 1, which a short run cannot tell from this.
const MOST_CORRELATION: f64 = 0.9;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct DailySum {
    pub days: u32,
    pub total: f64,
    /// The sums below are of each day's distance from the first, which keeps a steady series free of rounding.
    first: f64,
    distances: f64,
    squares: f64,
    /// Of each day's distance times that of the day before.
    products: f64,
    last_distance: f64,
}

impl DailySum {
    pub(super) fn add(&mut self, value: f64) {
        if self.days == 0 {
            self.first = value;
        }
        let distance = value - self.first;
        self.days += 1;
        self.total += value;
        self.distances += distance;
        self.squares += distance * distance;
        self.products += distance * self.last_distance;
        self.last_distance = distance;
    }

    /// The standard error of the total, if there are two days or more. The days are taken as an
    /// autoregression of order 1, whose correlation `r` widens the variance by `(1 + r) / (1 − r)`.
    /// A negative correlation is not allowed to narrow it.
    pub(super) fn error(&self) -> Option<f64> {
        let days = f64::from(self.days);
        (self.days > 1).then(|| {
            let mean = self.distances / days;
            let variation = (self.squares - days * mean * mean).max(0.0);
            let covariation = self.products - mean * (2.0 * self.distances - self.last_distance)
                + (days - 1.0) * mean * mean;
            let correlation =
                if variation > 0.0 { (covariation / variation).clamp(0.0, MOST_CORRELATION) } else { 0.0 };
            (days * variation / (days - 1.0) * (1.0 + correlation) / (1.0 - correlation)).sqrt()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(values: &[f64]) -> f64 {
        let mut sum = DailySum::default();
        values.iter().for_each(|&value| sum.add(value));
        sum.error().unwrap()
    }

    #[test]
    fn days_that_come_in_spells_widen_the_error() {
        // Both have a sample variance of 6/5. In spells, four of the five products of neighbours are 1 and one is -1, so r = 3/6.
        assert!((error(&[9.0, 11.0, 9.0, 11.0, 9.0, 11.0]) - 7.2_f64.sqrt()).abs() < 1e-12);
        assert!((error(&[9.0, 9.0, 9.0, 11.0, 11.0, 11.0]) - (3.0 * 7.2_f64).sqrt()).abs() < 1e-12);
    }
}
