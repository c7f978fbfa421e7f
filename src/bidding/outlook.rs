//! The scenarios of prices and weather that every portfolio plans on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::units::{BusId, Hourly, hourly};

/// One way in which the day may go.
#[derive(Clone, Debug)]
pub(crate) struct Future {
    pub name: String,
    pub probability: f64,
    /// Day-ahead prices, at least at every bus where a portfolio has an asset.
    pub prices: BTreeMap<BusId, Hourly<f64>>,
    pub profiles: Vec<Hourly<f64>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Outlook {
    pub futures: Vec<Future>,
}

/// What was published about a past day.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PastDay {
    pub day: u32,
    pub prices: BTreeMap<BusId, Hourly<f64>>,
    pub forecast_profiles: Vec<Hourly<f64>>,
    pub real_profiles: Vec<Hourly<f64>>,
}

impl Outlook {
    pub(crate) fn certain(prices: BTreeMap<BusId, Hourly<f64>>, profiles: Vec<Hourly<f64>>) -> Self {
        Self { futures: vec![Future { name: "forecast".to_owned(), probability: 1.0, prices, profiles }] }
    }

    /// One future for each past day: its prices, and today's forecast erring as that day's did.
    pub(crate) fn from_history<'a>(
        history: impl ExactSizeIterator<Item = &'a PastDay>,
        forecast: &[Hourly<f64>],
    ) -> Self {
        let probability = 1.0 / history.len() as f64;
        let future = |past: &PastDay| {
            let erring = |(profile, today): (usize, &Hourly<f64>)| {
                hourly(|hour| {
                    let (foreseen, real) =
                        (past.forecast_profiles[profile][hour], past.real_profiles[profile][hour]);
                    if foreseen > 0.0 { (today[hour] * (real / foreseen)).min(1.0) } else { today[hour] }
                })
            };
            Future {
                name: format!("day{}", past.day),
                probability,
                prices: past.prices.clone(),
                profiles: forecast.iter().enumerate().map(erring).collect(),
            }
        };
        Self { futures: history.map(future).collect() }
    }

    /// One future with the mean prices and the least of each profile.
    pub(crate) fn cautious(&self) -> Self {
        let futures = || self.futures.iter();
        let mean = |bus: BusId| {
            hourly(|hour| futures().map(|future| future.probability * future.prices[&bus][hour]).sum())
        };
        let least = |profile: usize| {
            hourly(|hour| futures().map(|future| future.profiles[profile][hour]).fold(1.0, f64::min))
        };
        Self::certain(
            self.futures[0].prices.keys().map(|&bus| (bus, mean(bus))).collect(),
            (0..self.futures[0].profiles.len()).map(least).collect(),
        )
    }

    pub(crate) fn probabilities(&self) -> Vec<f64> {
        self.futures.iter().map(|future| future.probability).collect()
    }

    /// At most `count` futures, by fast forward selection (Heitsch and Römisch, 2003): each step
    /// keeps the one that brings the rest nearest to a kept one, which then takes their probability.
    pub(crate) fn reduced(self, count: usize) -> Self {
        let all = 0..self.futures.len();
        if all.len() <= count {
            return self;
        }
        let points = self.standardised();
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
        Self { futures: futures.map(|(future, probability)| Future { probability, ..future }).collect() }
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

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(price: f64) -> BTreeMap<BusId, Hourly<f64>> {
        BTreeMap::from([(BusId(0), [price; 24])])
    }

    #[test]
    fn reduction_keeps_the_median_and_then_the_outlier() {
        let futures = [10.0, 11.0, 12.0, 13.0, 90.0].map(|price| Future {
            name: String::new(),
            probability: 0.2,
            prices: flat(price),
            profiles: vec![],
        });
        let kept = Outlook { futures: futures.into() }.reduced(2).futures;
        assert_eq!(kept.iter().map(|future| future.prices[&BusId(0)][0]).collect::<Vec<_>>(), [12.0, 90.0]);
        assert!((kept[0].probability - 0.8).abs() < 1e-12);
    }

    #[test]
    fn a_past_error_scales_the_forecast_up_to_full_output() {
        let past = PastDay {
            day: 1,
            prices: flat(1.0),
            forecast_profiles: vec![[0.25; 24]; 2],
            real_profiles: vec![[0.5; 24]; 2],
        };
        let outlook = Outlook::from_history([past].iter(), &[[0.125; 24], [0.75; 24]]);
        assert_eq!(outlook.futures[0].profiles, [[0.25; 24], [1.0; 24]]);
    }
}
