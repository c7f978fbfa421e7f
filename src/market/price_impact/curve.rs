//! A price as a piecewise linear function of an injection, which never rises with it.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::math::scale::median_size;

/// A curve keeps no more points than this, which bounds the size of a price maker's program.
const MOST_POINTS: usize = 24;
/// A point that lies this near to the line through its neighbours, as a share of the price, is dropped.
const STRAIGHT: f64 = 1e-6;

/// Points of MW and price, in rising order of MW. It is level beyond its ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PriceCurve(Vec<(f64, f64)>);

fn on_line(from: (f64, f64), to: (f64, f64), mw: f64) -> f64 {
    from.1 + (to.1 - from.1) * (mw - from.0) / (to.0 - from.0)
}

impl PriceCurve {
    /// Samples `price_at` at some `first` injections, and then between those where the price does not run straight.
    pub(super) fn sample(mut first: Vec<f64>, mut price_at: impl FnMut(f64) -> Result<f64>) -> Result<Self> {
        const MOST_SAMPLES: usize = 64;
        /// A step in the price is located to within this share of the whole range.
        const RESOLUTION: f64 = 1.0 / 2048.0;

        first.sort_by(f64::total_cmp);
        let narrowest = RESOLUTION * (first[first.len() - 1] - first[0]);
        first.dedup_by(|later, earlier| *later - *earlier <= narrowest);
        let mut points: Vec<(f64, f64)> =
            first.into_iter().map(|mw| Ok((mw, price_at(mw)?))).collect::<Result<_>>()?;
        let usual_price = median_size(points.iter().map(|point| point.1));
        let mut unsure: Vec<[(f64, f64); 2]> = points.windows(2).map(|pair| [pair[0], pair[1]]).collect();
        // A jump to the price cap must not draw all the samples away from the ordinary prices.
        let doubt = |[from, to]: &[(f64, f64); 2]| {
            (to.0 - from.0) * (from.1 - to.1).abs().min(usual_price.max(f64::MIN_POSITIVE))
        };
        while points.len() < MOST_SAMPLES {
            unsure.retain(|[from, to]| to.0 - from.0 > narrowest && from.1 != to.1);
            unsure.sort_by(|a, b| doubt(a).total_cmp(&doubt(b)));
            let Some([from, to]) = unsure.pop() else { break };
            // Off centre, so that an even flight of steps is not taken for a straight line.
            let mw = from.0 + 0.47 * (to.0 - from.0);
            let point = (mw, price_at(mw)?);
            points.push(point);
            if (point.1 - on_line(from, to, mw)).abs() > STRAIGHT * usual_price {
                unsure.extend([[from, point], [point, to]]);
            }
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A solver's duals may rise by rounding, and a flow's reversal may make them.
        (1..points.len()).for_each(|index| points[index].1 = points[index].1.min(points[index - 1].1));
        Ok(Self(points).simplified())
    }

    /// The mean price of some curves at each injection.
    pub(super) fn mean(curves: &[&Self]) -> Self {
        let mut all: Vec<f64> = curves.iter().flat_map(|curve| curve.0.iter().map(|point| point.0)).collect();
        all.sort_by(f64::total_cmp);
        all.dedup();
        let mean = |mw: f64| curves.iter().map(|curve| curve.at(mw)).sum::<f64>() / curves.len() as f64;
        Self(all.into_iter().map(|mw| (mw, mean(mw))).collect()).simplified()
    }

    /// Its ends, and then one after another the point that lies farthest from the lines through those kept.
    fn simplified(self) -> Self {
        let points = &self.0;
        let usual_price = median_size(points.iter().map(|point| point.1)).max(f64::MIN_POSITIVE);
        let mut kept = vec![0, points.len() - 1];
        kept.dedup();
        while kept.len() < MOST_POINTS {
            let errors = kept.windows(2).flat_map(|pair| {
                (pair[0] + 1..pair[1]).map(|index| {
                    let (mw, price) = points[index];
                    (
                        index,
                        (price - on_line(points[pair[0]], points[pair[1]], mw)).abs()
                            / (price.abs() + usual_price),
                    )
                })
            });
            let Some((index, _)) =
                errors.filter(|error| error.1 > STRAIGHT).max_by(|a, b| a.1.total_cmp(&b.1))
            else {
                break;
            };
            kept.insert(kept.partition_point(|&other| other < index), index);
        }
        Self(kept.into_iter().map(|index| points[index]).collect())
    }

    pub(crate) fn at(&self, mw: f64) -> f64 {
        match self.0.partition_point(|point| point.0 <= mw) {
            0 => self.0[0].1,
            next if next == self.0.len() => self.0[next - 1].1,
            next => on_line(self.0[next - 1], self.0[next], mw),
        }
    }

    /// The injections at which it bends between two others, with those two.
    pub(crate) fn corners(&self, from_mw: f64, to_mw: f64) -> Vec<f64> {
        let inner = self.0.iter().map(|point| point.0).filter(|&mw| from_mw < mw && mw < to_mw);
        [from_mw].into_iter().chain(inner).chain([to_mw]).collect()
    }

    /// The integral of the price from no injection to `mw`.
    pub(crate) fn area_to(&self, mw: f64) -> f64 {
        let trapezium = |pair: &[f64]| (pair[1] - pair[0]) * (self.at(pair[0]) + self.at(pair[1])) / 2.0;
        mw.signum() * self.corners(mw.min(0.0), mw.max(0.0)).windows(2).map(trapezium).sum::<f64>()
    }

    /// The same curve with each point moved. The order of the injections must stay.
    pub(crate) fn map(&self, moved: impl Fn(f64, f64) -> (f64, f64)) -> Self {
        Self(self.0.iter().map(|&(mw, price)| moved(mw, price)).collect())
    }

    /// The change of the price from what it is at `mw`.
    pub(crate) fn relative_to(&self, mw: f64) -> Self {
        let reference = self.at(mw);
        self.map(|mw, price| (mw, price - reference))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sampling_finds_a_step_and_a_slope() {
        let price = |mw: f64| Ok(if mw < 30.0 { 80.0 } else { 50.0 - 0.1 * mw });
        let curve = PriceCurve::sample(vec![0.0, 50.0, 100.0], price).unwrap();
        for (mw, expected) in [(10.0, 80.0), (29.9, 80.0), (30.1, 46.99), (70.0, 43.0), (200.0, 40.0)] {
            assert!((curve.at(mw) - expected).abs() < 1e-9, "{curve:?} at {mw}");
        }
        assert!((curve.area_to(50.0) - (30.0 * 80.0 + 20.0 * 46.0)).abs() < 1.0);
    }
}
