//! The numbers that a key or a column allows, and how to say so.

use std::fmt;

/// No quantity or price is this large, and the solvers lose their precision beyond it.
pub(crate) const LARGEST: f64 = 1e9;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Range {
    min: f64,
    max: f64,
    excludes_min: bool,
    excludes_max: bool,
}

pub(crate) const ANY: Range = Range::between(-LARGEST, LARGEST);
pub(crate) const NOT_NEGATIVE: Range = Range::at_least(0.0);
pub(crate) const POSITIVE: Range = NOT_NEGATIVE.above_min();
pub(crate) const SHARE: Range = Range::between(0.0, 1.0);
/// Wider than any air temperature on record, and narrow enough to catch kelvins and -999.
pub(crate) const CELSIUS: Range = Range::between(-90.0, 60.0);

impl Range {
    pub(crate) const fn between(min: f64, max: f64) -> Self {
        Self { min, max, excludes_min: false, excludes_max: false }
    }

    pub(crate) const fn at_least(min: f64) -> Self {
        Self::between(min, LARGEST)
    }

    pub(crate) const fn at_most(max: f64) -> Self {
        Self::between(-LARGEST, max)
    }

    pub(crate) const fn above_min(self) -> Self {
        Self { excludes_min: true, ..self }
    }

    pub(crate) const fn below_max(self) -> Self {
        Self { excludes_max: true, ..self }
    }

    pub(crate) fn holds(self, value: f64) -> bool {
        (self.min..=self.max).contains(&value)
            && !(self.excludes_min && value == self.min)
            && !(self.excludes_max && value == self.max)
    }

    /// What was expected in place of `value`, which is absent if it was no number at all.
    pub(crate) fn expected(self, value: Option<f64>) -> String {
        match value {
            Some(value) if value.abs() > LARGEST => format!("{self}, and no larger than {LARGEST:e}"),
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { min, max, excludes_min, excludes_max } = *self;
        let lower = if excludes_min { format!("above {min}") } else { format!("of at least {min}") };
        let upper = if excludes_max { format!("below {max}") } else { format!("of at most {max}") };
        match (min > -LARGEST, max < LARGEST) {
            (false, false) => write!(f, "a number"),
            (true, false) => write!(f, "a number {lower}"),
            (false, true) => write!(f, "a number {upper}"),
            (true, true) if !excludes_min && !excludes_max => write!(f, "a number from {min} to {max}"),
            (true, true) => write!(f, "a number {lower} and {}", upper.trim_start_matches("of ")),
        }
    }
}

/// The whole numbers from the first to the second.
#[derive(Clone, Copy)]
pub(crate) struct Whole(pub u32, pub u32);

pub(crate) const BUS_NUMBER: Whole = Whole(0, u32::MAX);

impl Whole {
    pub(crate) fn take(self, value: f64) -> Option<u32> {
        (value.fract() == 0.0 && (f64::from(self.0)..=f64::from(self.1)).contains(&value))
            .then_some(value as u32)
    }
}

impl fmt::Display for Whole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self(min, u32::MAX) => write!(f, "a whole number of at least {min}"),
            Self(min, max) => write!(f, "a whole number from {min} to {max}"),
        }
    }
}

/// Probabilities scaled to sum to exactly 1, or their sum if rounding cannot explain it.
pub(crate) fn normalised(probabilities: &[f64]) -> Result<Vec<f64>, f64> {
    /// Thirds written with four decimals miss by this much.
    const ROUNDING: f64 = 1.01e-4;

    let sum: f64 = probabilities.iter().sum();
    if (sum - 1.0).abs() > ROUNDING {
        return Err((sum * 1e9).round() / 1e9);
    }
    Ok(probabilities.iter().map(|probability| probability / sum).collect())
}
