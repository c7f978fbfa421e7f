//! The sum and the sample standard deviation of values that come one by one, by Welford's update.

#[derive(Clone, Copy, Default)]
pub(crate) struct Spread {
    count: f64,
    mean: f64,
    /// The sum of squared distances from the mean.
    squares: f64,
}

impl Spread {
    pub(crate) fn add(&mut self, value: f64) {
        let distance = value - self.mean;
        self.count += 1.0;
        self.mean += distance / self.count;
        self.squares += distance * (value - self.mean);
    }

    pub(crate) fn sum(&self) -> f64 {
        self.count * self.mean
    }

    /// With `n − 1` degrees of freedom; 0 for a single value.
    pub(crate) fn deviation(&self) -> f64 {
        if self.count > 1.0 { (self.squares / (self.count - 1.0)).sqrt() } else { 0.0 }
    }

    /// The coefficient of variation, if the mean is positive.
    pub(crate) fn variation(&self) -> Option<f64> {
        (self.mean > 0.0).then(|| self.deviation() / self.mean)
    }
}

impl FromIterator<f64> for Spread {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut spread = Self::default();
        values.into_iter().for_each(|value| spread.add(value));
        spread
    }
}
