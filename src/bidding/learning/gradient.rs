//! Gradient ascent on a firm's own profit, by simultaneous perturbation (Spall, 1992).
//!
//! Over a round of days it plays a little to one side of its parameters on half of them, and as far to the other
//! side on the rest. The difference in mean profit, over the usual size of such differences, says how to move.
//! Both the probe and the move shrink from round to round.
//!
//! Near an equilibrium a rival's probe moves a firm's profit far more than its own does. So each firm has its own
//! rhythm, a column of a two-level factorial design, and the rivals' probes cancel within each round.

use serde::{Deserialize, Serialize};

use crate::math::random::Stream;

/// In its first round it moves by about `STEP`, and probes `PROBE` to each side. Parameters are logarithms, so both are shares.
const STEP: f64 = 0.4;
const PROBE: f64 = 0.3;
/// After `n` rounds the move is divided by `1 + n / SLOWING_ROUNDS`, and the probe by the square root of that.
const SLOWING_ROUNDS: f64 = 6.0;
/// The weight of the latest difference in their usual size.
const LATEST_WEIGHT: f64 = 0.2;
/// A smaller share of the profits compared is rounding.
const ROUNDING: f64 = 1e-7;

/// Where a firm stands in its rhythm today.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Beat {
    is_first_side: bool,
    ends_round: bool,
}

impl Beat {
    /// For the firm at `rank` among `count` gradient learners. The columns with an odd number of factors are
    /// orthogonal to each other and to the product of any two.
    pub(crate) fn of(day: u32, rank: usize, count: usize) -> Self {
        let days = 2 * count.next_power_of_two();
        let (column, today) =
            (2 * rank + usize::from(rank.count_ones().is_multiple_of(2)), (day as usize - 1) % days);
        Self { is_first_side: (column & today).count_ones().is_multiple_of(2), ends_round: today + 1 == days }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Gradient {
    /// Each runs from 0, true cost, to `span`.
    pub parameters: Vec<f64>,
    span: f64,
    /// Whether a firm that earns nothing, whatever it tries, is asking too much. Otherwise it is offering too much.
    retreats_if_idle: bool,
    rounds: f64,
    /// The first side of each parameter in this round. Empty between rounds.
    sides: Vec<f64>,
    /// On each side in this round: the sum of its profits, and how many.
    profits: [(f64, f64); 2],
    /// Of the differences in profit, for each unit of the probe.
    mean_square: f64,
    #[serde(skip)]
    beat: Option<Beat>,
}

impl Gradient {
    pub(super) fn new(parameters: Vec<f64>, span: f64, retreats_if_idle: bool) -> Self {
        Self {
            parameters,
            span,
            retreats_if_idle,
            rounds: 0.0,
            sides: Vec::new(),
            profits: [(0.0, 0.0); 2],
            mean_square: 0.0,
            beat: None,
        }
    }

    fn slowing(&self) -> f64 {
        1.0 + self.rounds / SLOWING_ROUNDS
    }

    fn probe(&self) -> f64 {
        PROBE / self.slowing().sqrt()
    }

    /// Today's parameters, as positions from 0 to 1.
    pub(super) fn choose(&mut self, beat: Beat, stream: &mut Stream) -> Vec<f64> {
        if self.sides.is_empty() {
            self.sides =
                self.parameters.iter().map(|_| if stream.chance(0.5) { 1.0 } else { -1.0 }).collect();
        }
        self.beat = Some(beat);
        let probe = if beat.is_first_side { self.probe() } else { -self.probe() };
        self.parameters.iter().zip(&self.sides).map(|(own, side)| self.position(own + side * probe)).collect()
    }

    pub(super) fn position(&self, parameter: f64) -> f64 {
        if self.span > 0.0 { (parameter / self.span).clamp(0.0, 1.0) } else { 0.0 }
    }

    pub(super) fn learn(&mut self, profit: f64) {
        let Some(beat) = self.beat.take() else { return };
        let (sum, count) = &mut self.profits[usize::from(!beat.is_first_side)];
        (*sum, *count) = (*sum + profit, *count + 1.0);
        if !beat.ends_round || self.profits.iter().any(|&(_, count)| count == 0.0) {
            return;
        }
        let [first, second] = std::mem::take(&mut self.profits).map(|(sum, count)| sum / count);
        let (probe, step) = (self.probe(), STEP / self.slowing());
        let slope = (first - second) / probe;
        self.rounds += 1.0;
        self.mean_square += LATEST_WEIGHT.max(1.0 / self.rounds) * (slope * slope - self.mean_square);
        let is_flat = (first - second).abs() <= ROUNDING * first.abs();
        for (parameter, side) in self.parameters.iter_mut().zip(std::mem::take(&mut self.sides)) {
            // Where its offer makes no difference it moves on, until it does.
            let direction = match is_flat {
                true if self.retreats_if_idle && first <= 0.0 => -1.0,
                true => 1.0,
                false => side * slope / self.mean_square.sqrt(),
            };
            // Just past an end of the range, both sides are played at that end.
            *parameter = (*parameter + step * direction).clamp(-probe, self.span + probe);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn within_a_round_the_probes_of_any_one_two_or_three_firms_cancel() {
        for count in 1..=9_usize {
            let days = 2 * count.next_power_of_two() as u32;
            let sign = |day: u32, rank: usize| if Beat::of(day, rank, count).is_first_side { 1 } else { -1 };
            for firms in (1..1_u32 << count).filter(|firms| firms.count_ones() <= 3) {
                let product = |day: u32| {
                    (0..count)
                        .filter(|rank| firms >> rank & 1 == 1)
                        .map(|rank| sign(day, rank))
                        .product::<i32>()
                };
                assert_eq!((1..=days).map(product).sum::<i32>(), 0);
            }
        }
    }
}
