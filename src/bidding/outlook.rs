//! The scenarios of prices and weather that every portfolio plans on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::time::{Intervals, resample_day};
use crate::units::BusId;

/// One scenario of an outlook: a way in which the day may go, with a value for each interval.
#[derive(Clone, Debug)]
pub(crate) struct Future {
    pub name: String,
    pub probability: f64,
    /// Day-ahead prices, at least at every bus where a portfolio has an asset.
    pub prices: BTreeMap<BusId, Vec<f64>>,
    pub profiles: Vec<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Outlook {
    pub intervals: Intervals,
    pub futures: Vec<Future>,
}

/// What was published about a past day.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PastDay {
    pub day: u32,
    pub prices: BTreeMap<BusId, Vec<f64>>,
    pub forecast_profiles: Vec<Vec<f64>>,
    pub real_profiles: Vec<Vec<f64>>,
}

impl Future {
    fn over(&self, intervals: Intervals) -> Self {
        Self {
            name: self.name.clone(),
            probability: self.probability,
            prices: resample_by_bus(&self.prices, intervals),
            profiles: self.profiles.iter().map(|profile| resample_day(profile, intervals)).collect(),
        }
    }
}

/// Holds each bus's day of values over shorter intervals, or averages it over longer ones.
pub(super) fn resample_by_bus(
    days: &BTreeMap<BusId, Vec<f64>>,
    intervals: Intervals,
) -> BTreeMap<BusId, Vec<f64>> {
    days.iter().map(|(&bus, day)| (bus, resample_day(day, intervals))).collect()
}

impl Outlook {
    /// A single future. Its prices and profiles are held or averaged over `intervals`.
    pub(crate) fn certain(
        intervals: Intervals,
        prices: BTreeMap<BusId, Vec<f64>>,
        profiles: Vec<Vec<f64>>,
    ) -> Self {
        let future = Future { name: "forecast".to_owned(), probability: 1.0, prices, profiles };
        Self { intervals, futures: vec![future.over(intervals)] }
    }

    /// One future for each past day: its prices, and today's forecast with that day's relative error.
    pub(crate) fn from_history<'a>(
        intervals: Intervals,
        history: impl ExactSizeIterator<Item = &'a PastDay>,
        forecast: &[Vec<f64>],
    ) -> Self {
        let probability = 1.0 / history.len() as f64;
        let future = |past: &PastDay| {
            let with_past_error = |(profile, today): (usize, &Vec<f64>)| {
                let [foreseen, real] = [&past.forecast_profiles, &past.real_profiles]
                    .map(|profiles| resample_day(&profiles[profile], intervals));
                let scaled = |(&today, (foreseen, real)): (&f64, (f64, f64))| {
                    if foreseen > 0.0 { (today * (real / foreseen)).min(1.0) } else { today }
                };
                today.iter().zip(foreseen.into_iter().zip(real)).map(scaled).collect()
            };
            Future {
                name: format!("day{}", past.day),
                probability,
                prices: resample_by_bus(&past.prices, intervals),
                profiles: forecast.iter().enumerate().map(with_past_error).collect(),
            }
        };
        Self { intervals, futures: history.map(future).collect() }
    }

    /// The same futures, held over shorter intervals or averaged over longer ones.
    pub(crate) fn over(&self, intervals: Intervals) -> Self {
        Self { intervals, futures: self.futures.iter().map(|future| future.over(intervals)).collect() }
    }

    /// One future with the mean prices and the least of each profile.
    pub(crate) fn cautious(&self) -> Self {
        let (futures, day) = (|| self.futures.iter(), || 0..self.intervals.count());
        let mean = |bus: BusId, interval: usize| -> f64 {
            futures().map(|future| future.probability * future.prices[&bus][interval]).sum()
        };
        let least = |profile: usize, interval: usize| {
            futures().map(|future| future.profiles[profile][interval]).fold(1.0, f64::min)
        };
        let (buses, profiles) = (self.futures[0].prices.keys(), 0..self.futures[0].profiles.len());
        Self::certain(
            self.intervals,
            buses.map(|&bus| (bus, day().map(|interval| mean(bus, interval)).collect())).collect(),
            profiles.map(|profile| day().map(|interval| least(profile, interval)).collect()).collect(),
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
        Self { intervals: self.intervals, futures }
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

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(price: f64) -> BTreeMap<BusId, Vec<f64>> {
        BTreeMap::from([(BusId(0), vec![price; 24])])
    }

    #[test]
    fn reduction_keeps_the_median_and_then_the_outlier() {
        let futures = [10.0, 11.0, 12.0, 13.0, 90.0].map(|price| Future {
            name: String::new(),
            probability: 0.2,
            prices: flat(price),
            profiles: vec![],
        });
        let kept = Outlook { intervals: Intervals::HOURLY, futures: futures.into() }.reduced(2).futures;
        assert_eq!(kept.iter().map(|future| future.prices[&BusId(0)][0]).collect::<Vec<_>>(), [12.0, 90.0]);
        assert!((kept[0].probability - 0.8).abs() < 1e-12);
    }

    #[test]
    fn a_past_error_scales_the_forecast_up_to_full_output() {
        let past = PastDay {
            day: 1,
            prices: flat(1.0),
            forecast_profiles: vec![vec![0.25; 24]; 2],
            real_profiles: vec![vec![0.5; 24]; 2],
        };
        let outlook =
            Outlook::from_history(Intervals::HOURLY, [past].iter(), &[vec![0.125; 24], vec![0.75; 24]]);
        assert_eq!(outlook.futures[0].profiles, [[0.25; 24], [1.0; 24]]);
    }
}
