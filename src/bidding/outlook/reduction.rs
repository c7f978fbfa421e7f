//! Scenario reduction: a few futures that stand for many.

use super::{Future, Outlook};
use crate::time::Intervals;

impl Outlook {
    /// At most `count` futures, by fast forward selection (Heitsch and Römisch, 2003): each step
    /// keeps the one that brings the rest nearest to a kept one, which then takes their probability.
    pub(crate) fn reduced(self, count: usize) -> Self {
        let all = 0..self.futures.len();
        if all.len() <= count {
            return self;
        }
        // Repeated values would round differently, and so might break a tie in another way.
        let points = self.over(self.longest_constant_intervals()).standardised();
        let distance = |a: usize, b: usize| {
            points[a].iter().zip(&points[b]).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
        };
        let distances: Vec<Vec<f64>> =
            all.clone().map(|a| all.clone().map(|b| distance(a, b)).collect()).collect();

        // For each future, the kept one nearest to it and how far that is.
        let mut nearest = vec![(0, f64::INFINITY); all.len()];
        for _ in 0..count {
            let left_over = |candidate: usize| -> f64 {
                all.clone()
                    .map(|other| {
                        self.futures[other].probability * nearest[other].1.min(distances[candidate][other])
                    })
                    .sum()
            };
            let Some((kept, _)) = all
                .clone()
                .map(|candidate| (candidate, left_over(candidate)))
                .min_by(|a, b| a.1.total_cmp(&b.1))
            else {
                break;
            };
            for (nearest, &distance) in nearest.iter_mut().zip(&distances[kept]) {
                if distance < nearest.1 {
                    *nearest = (kept, distance);
                }
            }
        }
        let mut probabilities = vec![0.0; all.len()];
        for (future, (kept, _)) in self.futures.iter().zip(nearest) {
            probabilities[kept] += future.probability;
        }
        let futures =
            self.futures.into_iter().zip(probabilities).filter(|(_, probability)| *probability > 0.0);
        let futures = futures.map(|(future, probability)| Future { probability, ..future }).collect();
        Self { futures, ..self }
    }

    fn longest_constant_intervals(&self) -> Intervals {
        let series = self.futures.iter().flat_map(|future| future.prices.values().chain(&future.profiles));
        series
            .map(|day| Intervals::longest_constant(day, f64::eq))
            .fold(Intervals::HOURLY, Intervals::shorter_of)
    }

    /// Each future as a point, scaled so that prices as a whole and each profile spread alike.
    fn standardised(&self) -> Vec<Vec<f64>> {
        let mut groups: Vec<Vec<Vec<f64>>> = vec![
            self.futures.iter().map(|future| future.prices.values().flatten().copied().collect()).collect(),
        ];
        for profile in 0..self.futures[0].profiles.len() {
            groups.push(self.futures.iter().map(|future| future.profiles[profile].to_vec()).collect());
        }
        let mut points = vec![Vec::new(); self.futures.len()];
        for group in groups.iter().filter(|group| group.iter().any(|values| *values != group[0])) {
            let weighted =
                || group.iter().zip(&self.futures).map(|(values, future)| (values, future.probability));
            let variance: f64 = (0..group[0].len())
                .map(|entry| {
                    let mean: f64 = weighted().map(|(values, probability)| probability * values[entry]).sum();
                    weighted()
                        .map(|(values, probability)| probability * (values[entry] - mean).powi(2))
                        .sum::<f64>()
                })
                .sum();
            let spread = variance.sqrt().max(f64::EPSILON);
            for (point, values) in points.iter_mut().zip(group) {
                point.extend(values.iter().map(|value| value / spread));
            }
        }
        points
    }
}
