//! Gradient ascent on a firm's own profit, by simultaneous perturbation (Spall, 1992).
//!
//! On one day it plays a little to one side of its parameters, and on the next as far to the other. The
//! difference in profit, over the usual size of such differences, says how to move. Both steps shrink with time.

use serde::{Deserialize, Serialize};

use crate::math::random::Stream;

/// After `n` pairs of days it moves by up to about `STEP / (n + STEP_DELAY)`. Parameters are logarithms, so this is a share.
const STEP: f64 = 2.0;
const STEP_DELAY: f64 = 10.0;
/// It then tries `PROBE / √(1 + n / PROBE_DELAY)` to each side.
const PROBE: f64 = 0.3;
const PROBE_DELAY: f64 = 20.0;
/// The weight of the latest difference in their usual size.
const LATEST_WEIGHT: f64 = 0.05;
/// A smaller share of the profits compared is rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Gradient {
    /// Each runs from 0, true cost, to `span`.
    pub parameters: Vec<f64>,
    span: f64,
    /// Whether a firm that earns nothing, whatever it tries, is asking too much. Otherwise it is offering too much.
    retreats_if_idle: bool,
    pairs: f64,
    /// The side to which each parameter is tried first.
    sides: Vec<f64>,
    /// That of the pair's first day, once it is known.
    first_profit: Option<f64>,
    /// Of the differences in profit, for each unit of the probe.
    mean_square: f64,
}

impl Gradient {
    pub(super) fn new(parameters: Vec<f64>, span: f64, retreats_if_idle: bool) -> Self {
        Self {
            parameters,
            span,
            retreats_if_idle,
            pairs: 0.0,
            sides: Vec::new(),
            first_profit: None,
            mean_square: 0.0,
        }
    }

    fn probe(&self) -> f64 {
        PROBE / (1.0 + self.pairs / PROBE_DELAY).sqrt()
    }

    /// Today's parameters, as positions from 0 to 1.
    pub(super) fn choose(&mut self, stream: &mut Stream) -> Vec<f64> {
        if self.first_profit.is_none() {
            self.sides =
                self.parameters.iter().map(|_| if stream.chance(0.5) { 1.0 } else { -1.0 }).collect();
        }
        let probe = if self.first_profit.is_none() { self.probe() } else { -self.probe() };
        self.parameters.iter().zip(&self.sides).map(|(own, side)| self.position(own + side * probe)).collect()
    }

    pub(super) fn position(&self, parameter: f64) -> f64 {
        if self.span > 0.0 { (parameter / self.span).clamp(0.0, 1.0) } else { 0.0 }
    }

    pub(super) fn learn(&mut self, profit: f64) {
        let Some(first) = self.first_profit.take() else { return self.first_profit = Some(profit) };
        let (probe, step) = (self.probe(), STEP / (self.pairs + STEP_DELAY));
        let slope = (first - profit) / probe;
        self.pairs += 1.0;
        self.mean_square += LATEST_WEIGHT.max(1.0 / self.pairs) * (slope * slope - self.mean_square);
        let is_flat = (first - profit).abs() <= ROUNDING * first.abs();
        for (parameter, side) in self.parameters.iter_mut().zip(&self.sides) {
            // Where its offer makes no difference it moves on, until it does.
            let direction = match is_flat {
                true if self.retreats_if_idle && profit <= 0.0 => -1.0,
                true => 1.0,
                false => side * slope / self.mean_square.sqrt(),
            };
            // Just past an end of the range, both days are played at that end.
            *parameter = (*parameter + step * direction).clamp(-probe, self.span + probe);
        }
    }
}
