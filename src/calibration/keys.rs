//! The keys to fit: their checks, and the map from their ranges to the unit cube in which the search moves.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::scenario::observed::FitRange;

/// Values are rounded to so many decimal digits of their range, so that `fitted.toml` holds exactly what was run.
const DIGITS: i32 = 7;
/// A share of a range that is no round number in any usual one.
const INTERIOR: f64 = 0.414_213_6;
/// A key that takes a whole number, and none this close to it, takes only whole numbers.
const NEARBY: f64 = 1e-3;
/// These say what is compared and when, and not how the market behaves.
const NOT_BEHAVIOUR: [&str; 7] =
    ["observed", "calibrate", "sweep", "output", "format", "simulation.days", "simulation.seed"];

#[derive(Clone, Serialize)]
pub(crate) struct Key {
    pub key: String,
    pub low: f64,
    pub high: f64,
    /// The scenario's own value, if it gives one.
    pub start: Option<f64>,
    #[serde(skip)]
    is_whole: bool,
}

impl Key {
    /// `own` is what the scenario gives for the key, and `try_value` reads the scenario with another value.
    pub(super) fn new(
        FitRange { key, low, high }: FitRange,
        own: Option<toml::Value>,
        try_value: impl Fn(f64) -> Result<()>,
    ) -> Result<Self> {
        let refusal = |fault: String| Error::input(format_args!("cannot fit {key}: {fault}"));
        if NOT_BEHAVIOUR.iter().any(|part| format!("{key}.").starts_with(&format!("{part}."))) {
            return Err(refusal("it does not describe the market".to_owned()));
        }
        let start = own.map(|own| as_number(&own).map_err(&refusal)).transpose()?;
        let interior = low + INTERIOR * (high - low);
        let mut fitted = Self { key: key.clone(), low, high, start, is_whole: false };
        let Err(fault) = try_value(interior) else { return Ok(fitted) };
        let mut others = [interior.round(), low, high, low.ceil(), high.floor()].into_iter().chain(start);
        let Some(taken) = others.find(|&value| fitted.holds(value) && try_value(value).is_ok()) else {
            return Err(refusal(format!("the scenario takes no value from {low} to {high}: {fault}")));
        };
        if taken.fract() == 0.0
            && [taken - NEARBY, taken + NEARBY].iter().all(|&near| try_value(near).is_err())
        {
            fitted = Self { low: low.ceil(), high: high.floor(), is_whole: true, ..fitted };
            if fitted.low == fitted.high {
                return Err(refusal(format!("it takes whole numbers, and {low}..{high} holds only one")));
            }
        }
        Ok(fitted)
    }

    pub(super) fn holds(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    fn width(&self) -> f64 {
        self.high - self.low
    }

    /// Where a value lies in the range, from 0 to 1.
    pub(super) fn share_of(&self, value: f64) -> f64 {
        ((value - self.low) / self.width()).clamp(0.0, 1.0)
    }

    /// The value at a share of the range. The ends and the scenario's own value are kept exactly.
    pub(super) fn value_at(&self, share: f64) -> f64 {
        let exact = [self.low, self.high].into_iter().chain(self.start.filter(|&start| self.holds(start)));
        if let Some(value) = exact.into_iter().find(|&value| self.share_of(value) == share) {
            return value;
        }
        let value = self.low + share * self.width();
        let decimals = if self.is_whole { 0 } else { DIGITS - self.width().log10().ceil() as i32 };
        let rounded = format!("{value:.*}", decimals.max(0) as usize).parse().unwrap_or(value);
        // Adding zero turns -0 into 0.
        rounded.clamp(self.low, self.high) + 0.0
    }

    /// The least share of the range by which the value can change.
    pub(super) fn least_step(&self) -> f64 {
        if self.is_whole { 1.0 / self.width() } else { 10.0_f64.powi(1 - DIGITS) }
    }
}

/// Keys may hold their numbers in quotes.
fn as_number(value: &toml::Value) -> Result<f64, String> {
    let quoted = || value.as_str()?.trim().parse().ok();
    let number = value.as_float().or(value.as_integer().map(|whole| whole as f64)).or_else(quoted);
    number.ok_or_else(|| match value {
        toml::Value::Table(_) => "the scenario gives it a table or a series, and not a number".to_owned(),
        toml::Value::Array(_) => "the scenario gives it a list, and not a number".to_owned(),
        other => format!("the scenario gives it {other}, which is not a number"),
    })
}
