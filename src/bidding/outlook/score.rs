//! How well a set of scenarios foresaw what happened.

/// Means over the values that have been scored.
#[derive(Clone, Copy, Default)]
pub(crate) struct Score {
    count: f64,
    pub forecast: f64,
    pub actual: f64,
    pub absolute_error: f64,
    pub squared_error: f64,
    /// The continuous ranked probability score. For a single scenario it is the absolute error.
    pub crps: f64,
    /// The share of values that lay within the range of the scenarios.
    pub coverage: f64,
}

impl Score {
    /// Scores the scenarios of one value, each given with its probability.
    pub(crate) fn add(&mut self, mut scenarios: Vec<(f64, f64)>, actual: f64) {
        /// A value that misses the range by this share of itself does so from rounding.
        const ROUNDING: f64 = 1e-9;

        scenarios.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut forecast, mut crps, mut below) = (0.0, 0.0, 0.0);
        for &(value, probability) in &scenarios {
            forecast += probability * value;
            // The score is twice the pinball loss, averaged over all quantiles.
            let level = below + probability / 2.0;
            crps += 2.0 * probability * (value - actual) * (f64::from(actual < value) - level);
            below += probability;
        }
        let slack = ROUNDING * actual.abs();
        let is_covered =
            (scenarios[0].0 - slack..=scenarios[scenarios.len() - 1].0 + slack).contains(&actual);

        self.count += 1.0;
        for (mean, value) in [
            (&mut self.forecast, forecast),
            (&mut self.actual, actual),
            (&mut self.absolute_error, (forecast - actual).abs()),
            (&mut self.squared_error, (forecast - actual).powi(2)),
            (&mut self.crps, crps),
            (&mut self.coverage, f64::from(is_covered)),
        ] {
            *mean += (value - *mean) / self.count;
        }
    }
}
