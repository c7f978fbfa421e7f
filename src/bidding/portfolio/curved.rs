//! Straight pieces in place of a cost per hour of `factor·power²`.

use crate::math::linear::{Expression, Program};

/// How pieces follow the curve between the points that they share with it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pieces {
    /// They understate the cost, so the model's bound is a true bound.
    Tangents,
    /// They overstate it, so a solution is worth at least what the model says.
    Chords,
}

pub(super) struct Curved {
    pub factor: f64,
    /// The least and the most that the power can be.
    pub range: (f64, f64),
    /// The powers at which the marginal cost meets the market's price and those of a surplus and a
    /// deficit. Chords meet there, so an asset that nothing else holds back ends exactly at its optimum.
    pub at_prices: [f64; 3],
}

impl Curved {
    /// Points that keep the error within `tolerance` across `focus`, and thin out away from it.
    fn points(&self, focus: (f64, f64), tolerance: f64, pieces: Pieces) -> Vec<f64> {
        /// Keeps the model small where a cost is steep over a wide range. The bound stays true.
        const MOST_STEPS: f64 = 24.0;
        /// Away from the focus, each piece is this many times as wide as the last.
        const WIDENING: f64 = 3.0;
        /// Points that are nearer than this, in per-unit power, differ by rounding alone.
        const SAME_POINT: f64 = 1e-9;

        let (least, most) = self.range;
        let (low, high) = (focus.0.clamp(least, most), focus.1.clamp(least, most));
        let step = (2.0 * (tolerance / self.factor).sqrt()).max((high - low) / MOST_STEPS);
        let steps = ((high - low) / step).ceil();
        let mut points = vec![least, low, most];
        points.extend((1..=steps as usize).map(|index| low + (high - low) * index as f64 / steps));
        if pieces == Pieces::Chords {
            points.extend(self.at_prices.map(|power| power.clamp(least, most)));
        }
        let mut reach = step;
        while reach < most - least {
            points.extend(
                [low - reach, high + reach].into_iter().filter(|&point| least < point && point < most),
            );
            reach *= WIDENING;
        }
        points.sort_by(f64::total_cmp);
        points.dedup_by(|later, earlier| *later - *earlier < SAME_POINT);
        points
    }

    /// The cost of `power`, within `tolerance` while the power is within `focus`.
    pub(super) fn add(
        &self,
        program: &mut Program,
        power: &Expression,
        focus: (f64, f64),
        tolerance: f64,
        pieces: Pieces,
    ) -> Expression {
        let (least, most) = self.range;
        if self.factor * (most - least).powi(2) / 4.0 <= tolerance {
            // One line will do: the chord across the range, or the tangent beside it.
            let middle = (least + most) / 2.0;
            let product = if pieces == Pieces::Chords { least * most } else { middle * middle };
            return Expression::constant(-self.factor * product).plus(2.0 * self.factor * middle, power);
        }
        let points = self.points(focus, tolerance, pieces);
        let between = points.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0);
        // A piece's slope is the curve's at a tangent's own point, or at a chord's middle.
        let (ends, slopes_at): (Vec<f64>, Vec<f64>) = match pieces {
            Pieces::Tangents => (between.chain([most]).collect(), points.clone()),
            Pieces::Chords => (points[1..].to_vec(), between.collect()),
        };
        let mut cost = Expression::constant(self.factor * least * least);
        let mut rest = power.clone();
        let mut start = least;
        for (end, at) in ends.into_iter().zip(slopes_at) {
            let piece = program.column(0.0, 0.0, end - start);
            cost.add(2.0 * self.factor * at, piece);
            rest.add(-1.0, piece);
            start = end;
        }
        program.require(least, least, &rest);
        cost
    }
}
