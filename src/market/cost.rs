//! What an hour's output truly costs a unit.

use super::curve::{Curve, Segment};
use crate::units::{Money, Mw, Price};

/// Published piecewise costs dip by rounding. A slope may fall by this share of itself.
const ROUNDING_DIP: f64 = 1e-4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cost {
    Polynomial {
        quadratic: f64,
        linear: f64,
        constant: f64,
    },
    /// Two or more convex `(MW, cost)` points. The end pieces go on beyond them.
    Piecewise(Vec<(f64, f64)>),
}

fn slope(from: (f64, f64), to: (f64, f64)) -> f64 {
    (to.1 - from.1) / (to.0 - from.0)
}

impl Cost {
    pub(crate) const FREE: Self = Self::Polynomial { quadratic: 0.0, linear: 0.0, constant: 0.0 };

    /// The lower convex hull of points that are convex but for rounding, or what is wrong with them.
    pub(crate) fn piecewise(points: &[(f64, f64)]) -> Result<Self, String> {
        let mut points = points.to_vec();
        points.dedup();
        if let [(_, constant)] = points[..] {
            return Ok(Self::Polynomial { quadratic: 0.0, linear: 0.0, constant });
        }
        if points.is_empty() || points.windows(2).any(|pair| pair[1].0 <= pair[0].0) {
            return Err("needs points in rising order of MW".to_owned());
        }
        for three in points.windows(3) {
            let (before, after) = (slope(three[0], three[1]), slope(three[1], three[2]));
            if after < before - ROUNDING_DIP * before.abs() {
                return Err(format!(
                    "is not convex: its slope falls from {before} to {after} at {} MW",
                    three[1].0
                ));
            }
        }
        let mut hull: Vec<(f64, f64)> = Vec::new();
        for point in points {
            while let [.., a, b] = hull[..]
                && slope(a, b) >= slope(b, point)
            {
                hull.pop();
            }
            hull.push(point);
        }
        Ok(Self::Piecewise(hull))
    }

    pub(crate) fn linear(linear: f64) -> Self {
        Self::Polynomial { quadratic: 0.0, linear, constant: 0.0 }
    }

    pub(crate) fn is_curved(&self) -> bool {
        matches!(self, Self::Polynomial { quadratic, .. } if *quadratic != 0.0)
    }

    /// With `other` at a price, which may be negative only if `other` is linear. A curved cost does not go with a piecewise one.
    pub(crate) fn plus(&self, price: f64, other: &Self) -> Self {
        if let (
            Self::Polynomial { quadratic, linear, constant },
            Self::Polynomial { quadratic: square, linear: slope, constant: base },
        ) = (self, other)
        {
            return Self::Polynomial {
                quadratic: quadratic + price * square,
                linear: linear + price * slope,
                constant: constant + price * base,
            };
        }
        let mut corners: Vec<f64> = [self, other]
            .into_iter()
            .flat_map(|cost| if let Self::Piecewise(points) = cost { &points[..] } else { &[] })
            .map(|point| point.0)
            .collect();
        corners.sort_by(f64::total_cmp);
        corners.dedup();
        Self::Piecewise(
            corners
                .into_iter()
                .map(|mw| (mw, (self.total(Mw(mw)) + other.total(Mw(mw)) * price).0))
                .collect(),
        )
    }

    /// The cost of an hour at this output, with the constant term.
    pub(crate) fn total(&self, Mw(mw): Mw) -> Money {
        Money(match self {
            Self::Polynomial { quadratic, linear, constant } => (quadratic * mw + linear) * mw + constant,
            Self::Piecewise(points) => points
                .windows(2)
                .map(|pair| pair[0].1 + slope(pair[0], pair[1]) * (mw - pair[0].0))
                .fold(f64::NEG_INFINITY, f64::max),
        })
    }

    /// The cost of an hour at this output, without the no-load cost.
    pub(crate) fn variable(&self, mw: Mw) -> Money {
        self.total(mw) - self.total(Mw(0.0))
    }

    /// The marginal cost between two outputs.
    pub(crate) fn marginal(&self, Mw(low): Mw, Mw(high): Mw) -> Curve {
        if high <= low {
            return Curve::default();
        }
        match self {
            Self::Polynomial { quadratic, linear, .. } => {
                let at = |mw: f64| Price(2.0 * quadratic * mw + linear);
                Curve::from_iter([Segment { mw: Mw(high - low), from: at(low), to: at(high) }])
            }
            Self::Piecewise(points) => {
                let edge = |index: usize| match index {
                    0 => low,
                    _ if index == points.len() - 1 => high,
                    _ => points[index].0.clamp(low, high),
                };
                (1..points.len())
                    .map(|end| {
                        Segment::flat(
                            Mw(edge(end) - edge(end - 1)),
                            Price(slope(points[end - 1], points[end])),
                        )
                    })
                    .collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dip_from_rounding_is_bridged_and_a_real_one_refused() {
        let rounded = Cost::piecewise(&[(0.0, 0.0), (10.0, 100.001), (20.0, 200.0)]);
        assert_eq!(rounded, Ok(Cost::Piecewise(vec![(0.0, 0.0), (20.0, 200.0)])));
        assert!(
            Cost::piecewise(&[(0.0, 0.0), (10.0, 101.0), (20.0, 200.0)]).unwrap_err().contains("not convex")
        );
    }

    #[test]
    fn end_pieces_go_on_beyond_the_points() {
        let cost = Cost::piecewise(&[(10.0, 150.0), (20.0, 250.0), (30.0, 450.0)]).unwrap();
        let steps = [Segment::flat(Mw(20.0), Price(10.0)), Segment::flat(Mw(20.0), Price(20.0))];
        assert_eq!(cost.marginal(Mw(0.0), Mw(40.0)).segments(), steps);
        assert_eq!(cost.variable(Mw(40.0)), Money(600.0));
        assert_eq!(cost.total(Mw(0.0)), Money(50.0));
    }
}
