//! Regret matching (Hart and Mas-Colell, 2000) over a range of actions that it divides more finely where it plays.
//!
//! Each action is played in proportion to its positive regret: what it would have earned beyond the learner's own mix.
//! As in discounted regret matching (Brown and Sandholm, 2019), old regrets fade and negative ones fade faster, so that it
//! follows rivals who are learning too.

use serde::{Deserialize, Serialize};

use crate::math::random::Stream;

/// The range from 0 to 1 starts as so many cells, with each end as an action of its own.
const FIRST_CELLS: usize = 12;
/// Every so many days a cell is halved if it is played with more than one probability, and two halves are joined below the other.
const DIVIDE_EVERY: u32 = 5;
const SPLIT_ABOVE: f64 = 0.05;
const JOIN_BELOW: f64 = 0.01;
const NARROWEST_CELL: f64 = 2e-5;
/// To its neighbours, a narrower cell or an end of the range counts as this wide.
const NARROWEST_BESIDE: f64 = 3e-4;
/// What is kept each day of a negative regret.
const NEGATIVE_KEPT: f64 = 0.95;
/// Yesterday's regret counts so many times more, as a forecast of today's. That damps cycles of undercutting.
const FORECAST_WEIGHT: f64 = 6.0;
/// A day's regrets are divided by a moving mean of their size, in which that day has this weight. So they have no unit
/// of money, and the small gains near an equilibrium count as much as the large ones on the way there.
const LATEST_WEIGHT: f64 = 0.02;
/// A smaller share of the profits compared is rounding.
const ROUNDING: f64 = 1e-6;

/// One action, or if `from < to` an action drawn evenly from that cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Arm {
    pub from: f64,
    pub to: f64,
    pub regret: f64,
    /// Yesterday's regret alone.
    last: f64,
    pub probability: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct RegretMatching {
    pub arms: Vec<Arm>,
    days: u32,
    scale: f64,
    /// Where in each cell today's action lies, as a share of its width.
    offset: f64,
}

impl RegretMatching {
    /// Over the positions from 0 to 1.
    pub(super) fn continuous() -> Self {
        let edge = |cell: usize| cell as f64 / FIRST_CELLS as f64;
        let cells = (0..FIRST_CELLS).map(|cell| (edge(cell), edge(cell + 1)));
        Self::of([(0.0, 0.0)].into_iter().chain(cells).chain([(1.0, 1.0)]))
    }

    /// The same, with an even mix of them at first.
    pub(super) fn starting_anywhere(mut self) -> Self {
        let probability = 1.0 / self.arms.len() as f64;
        self.arms.iter_mut().for_each(|arm| arm.probability = probability);
        self
    }

    /// Over the whole numbers below `count`.
    pub(super) fn discrete(count: usize) -> Self {
        Self::of((0..count).map(|action| (action as f64, action as f64)))
    }

    /// It starts with the first, which is true cost.
    fn of(arms: impl Iterator<Item = (f64, f64)>) -> Self {
        let arm = |(index, (from, to))| Arm {
            from,
            to,
            regret: 0.0,
            last: 0.0,
            probability: f64::from(index == 0),
        };
        Self { arms: arms.enumerate().map(arm).collect(), days: 0, scale: 0.0, offset: 0.0 }
    }

    /// Today's action for each arm, in rising order.
    pub(super) fn positions(&self) -> Vec<f64> {
        self.arms.iter().map(|arm| arm.from + self.offset * (arm.to - arm.from)).collect()
    }

    /// An action, and the probability of its arm.
    pub(super) fn choose(&mut self, stream: &mut Stream) -> (f64, f64) {
        self.offset = stream.share();
        let probabilities: Vec<f64> = self.arms.iter().map(|arm| arm.probability).collect();
        let arm = super::draw(&probabilities, stream);
        (self.positions()[arm], probabilities[arm])
    }

    /// `profits` are those of [`Self::positions`].
    pub(super) fn learn(&mut self, profits: &[f64]) {
        let mean = |value: &dyn Fn(f64) -> f64| -> f64 {
            self.arms.iter().zip(profits).map(|(arm, &profit)| arm.probability * value(profit)).sum()
        };
        let own = mean(&|profit| profit);
        let regret =
            |profit: f64| if (profit - own).abs() > ROUNDING * own.abs() { profit - own } else { 0.0 };
        let spread = mean(&|profit| regret(profit).powi(2)).sqrt();
        let size = profits.iter().map(|&profit| regret(profit)).fold(spread, f64::max);
        self.days += 1;
        self.scale += LATEST_WEIGHT.max(1.0 / f64::from(self.days)) * (size - self.scale);
        let kept = (f64::from(self.days) / f64::from(self.days + 1)).powi(2);
        for (arm, &profit) in self.arms.iter_mut().zip(profits) {
            arm.last = if self.scale > 0.0 { regret(profit) / self.scale } else { 0.0 };
            arm.regret = kept * arm.regret + arm.last;
            if arm.regret < 0.0 {
                arm.regret *= NEGATIVE_KEPT;
            }
        }
        let weight = |arm: &Arm| (arm.regret + FORECAST_WEIGHT * arm.last).max(0.0);
        let total: f64 = self.arms.iter().map(weight).sum();
        // With nothing to regret it plays as before.
        if total > 0.0 {
            self.arms.iter_mut().for_each(|arm| arm.probability = weight(arm) / total);
        }
        if self.days.is_multiple_of(DIVIDE_EVERY) {
            self.divide();
        }
    }

    /// A wide cell beside a narrow one that is played is halved too. Its mean could otherwise hide a peak near their border.
    fn divide(&mut self) {
        let old = std::mem::take(&mut self.arms);
        let width_if_played = |index: usize| {
            old.get(index)
                .filter(|arm| arm.probability > JOIN_BELOW)
                .map_or(1.0, |arm| (arm.to - arm.from).max(NARROWEST_BESIDE))
        };
        for (index, arm) in old.iter().cloned().enumerate() {
            let (width, beside) =
                (arm.to - arm.from, width_if_played(index.wrapping_sub(1)).min(width_if_played(index + 1)));
            let is_idle = |left: &Arm| {
                left.probability + arm.probability < JOIN_BELOW
                    && width < beside.min(width_if_played(index.wrapping_sub(2)))
            };
            match self.arms.last_mut() {
                Some(left) if is_idle(left) && are_halves(left, &arm) => {
                    let regret = left.regret.max(arm.regret) + left.regret.min(arm.regret).max(0.0);
                    *left = Arm {
                        from: left.from,
                        regret,
                        probability: left.probability + arm.probability,
                        ..arm
                    };
                }
                _ if (arm.probability > SPLIT_ABOVE && width > NARROWEST_CELL) || width > 3.0 * beside => {
                    let middle = (arm.from + arm.to) / 2.0;
                    let half = Arm {
                        regret: arm.regret.min(arm.regret / 2.0),
                        probability: arm.probability / 2.0,
                        ..arm
                    };
                    self.arms.extend([Arm { to: middle, ..half }, Arm { from: middle, ..half }]);
                }
                _ => self.arms.push(arm),
            }
        }
    }
}

/// Whether two neighbours came from one cell.
fn are_halves(left: &Arm, right: &Arm) -> bool {
    let width = left.to - left.from;
    (0.0..0.75 / FIRST_CELLS as f64).contains(&width)
        && width > 0.0
        && ((right.to - right.from) / width - 1.0).abs() < 0.25
        && (left.from / width).round() % 2.0 == 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_closes_in_on_a_peak_at_any_scale_of_money() {
        // The last two lie just inside a first cell, whose mean is worse than its border.
        for (scale, peak) in [(1e-6, 0.314), (1.0, 0.26), (1e9, 0.01)] {
            let (mut learner, mut stream) = (RegretMatching::continuous(), Stream::from_bits(1));
            let mut action = 0.0;
            for _ in 0..300 {
                action = learner.choose(&mut stream).0;
                let profits: Vec<f64> =
                    learner.positions().iter().map(|own| -scale * (own - peak).powi(2)).collect();
                learner.learn(&profits);
            }
            assert!(
                (action - peak).abs() < 2e-3 && learner.arms.len() < 60,
                "{action} {}",
                learner.arms.len()
            );
        }
    }
}
