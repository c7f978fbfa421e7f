//! The mean of a sample with its 95% interval, by Student's t.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::spread::Spread;

#[derive(Clone, Copy, Default)]
pub(crate) struct Interval {
    pub count: u32,
    pub mean: Option<f64>,
    /// It takes two values to have one.
    half_width: Option<f64>,
}

impl Interval {
    pub(crate) fn of(values: &[f64]) -> Self {
        let (count, mut spread) = (values.len() as f64, Spread::default());
        values.iter().for_each(|&value| spread.add(value));
        let quantile = StudentsT::new(0.0, 1.0, count - 1.0).ok().map(|student| student.inverse_cdf(0.975));
        Self {
            count: values.len() as u32,
            mean: (count > 0.0).then(|| spread.sum() / count),
            half_width: quantile.map(|quantile| quantile * spread.deviation() / count.sqrt()),
        }
    }

    /// The mean, and the interval's ends.
    pub(crate) fn figures(self) -> [Option<f64>; 3] {
        let end = |side: f64| Some(self.mean? + side * self.half_width?);
        [self.mean, end(-1.0), end(1.0)]
    }
}
