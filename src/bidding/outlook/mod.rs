//! The scenarios of prices and weather that every portfolio plans on.

pub(crate) mod forecaster;
pub(crate) mod given;
mod reduction;
mod regression;
pub(crate) mod score;

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::time::{Intervals, resample_day};
use crate::units::BusId;

/// A day of values at each of some buses.
pub(crate) type ByBus = BTreeMap<BusId, Vec<f64>>;

/// One scenario of an outlook: a way in which the day may go, with a value for each interval.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Future {
    pub name: String,
    pub probability: f64,
    /// Day-ahead prices, at least at every bus where a portfolio has an asset.
    pub prices: BTreeMap<BusId, Vec<f64>>,
    pub profiles: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Outlook {
    #[serde(serialize_with = "write_minutes", deserialize_with = "read_minutes")]
    pub intervals: Intervals,
    pub futures: Vec<Future>,
    /// The expected day-ahead price in each hour past midnight. Empty unless portfolios look ahead.
    pub ahead: ByBus,
}

fn write_minutes<S: Serializer>(intervals: &Intervals, serializer: S) -> Result<S::Ok, S::Error> {
    intervals.minutes().serialize(serializer)
}

fn read_minutes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Intervals, D::Error> {
    let minutes = u32::deserialize(deserializer)?;
    Intervals::of_minutes(minutes).ok_or_else(|| serde::de::Error::custom("no market has such intervals"))
}

/// One way in which a day may turn out, drawn at random to validate a plan that has not seen it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Draw {
    /// What a portfolio knows when it redispatches: a single future on the real-time intervals, with
    /// the day-ahead prices and the real profiles.
    pub day: Outlook,
    /// The prices of each market, on its own intervals.
    pub day_ahead: ByBus,
    pub real_time: ByBus,
    /// The morning's public forecast of the profiles. A portfolio that offers in real time goes by it for later hours.
    pub forecast_profiles: Vec<Vec<f64>>,
}

/// An imagined day like the coming ones: the outlook of its morning, and ways in which it may then turn out.
#[derive(Clone, Debug)]
pub(crate) struct LikeDay {
    pub outlook: Outlook,
    pub draws: Vec<Draw>,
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
pub(crate) fn resample_by_bus(
    days: &BTreeMap<BusId, Vec<f64>>,
    intervals: Intervals,
) -> BTreeMap<BusId, Vec<f64>> {
    days.iter().map(|(&bus, day)| (bus, resample_day(day, intervals))).collect()
}

impl Outlook {
    pub(crate) fn new(intervals: Intervals, futures: Vec<Future>) -> Self {
        Self { intervals, futures, ahead: ByBus::new() }
    }

    pub(crate) fn looking_ahead(self, ahead: ByBus) -> Self {
        Self { ahead, ..self }
    }

    /// A single future. Its prices and profiles are held or averaged over `intervals`.
    pub(crate) fn certain(
        intervals: Intervals,
        prices: BTreeMap<BusId, Vec<f64>>,
        profiles: Vec<Vec<f64>>,
    ) -> Self {
        let future = Future { name: "forecast".to_owned(), probability: 1.0, prices, profiles };
        Self::new(intervals, vec![future.over(intervals)])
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
        Self::new(intervals, history.map(future).collect())
    }

    /// The same futures, held over shorter intervals or averaged over longer ones.
    pub(crate) fn over(&self, intervals: Intervals) -> Self {
        Self::new(intervals, self.futures.iter().map(|future| future.over(intervals)).collect())
            .looking_ahead(self.ahead.clone())
    }

    /// One future with the mean prices and the least of each profile.
    pub(crate) fn cautious(&self) -> Self {
        let (futures, day) = (|| self.futures.iter(), || 0..self.intervals.count());
        let least = |profile: usize, interval: usize| {
            futures().map(|future| future.profiles[profile][interval]).fold(1.0, f64::min)
        };
        let profiles = 0..self.futures[0].profiles.len();
        Self::certain(
            self.intervals,
            self.mean_prices(),
            profiles.map(|profile| day().map(|interval| least(profile, interval)).collect()).collect(),
        )
        .looking_ahead(self.ahead.clone())
    }

    pub(crate) fn probabilities(&self) -> Vec<f64> {
        self.futures.iter().map(|future| future.probability).collect()
    }

    /// The expected day-ahead prices.
    pub(crate) fn mean_prices(&self) -> ByBus {
        let mean = |bus: BusId, interval: usize| -> f64 {
            self.futures.iter().map(|future| future.probability * future.prices[&bus][interval]).sum()
        };
        let day = |bus: BusId| (0..self.intervals.count()).map(|interval| mean(bus, interval)).collect();
        self.futures[0].prices.keys().map(|&bus| (bus, day(bus))).collect()
    }

    /// Shifts the prices of all futures alike, so that their mean is `expected`.
    pub(crate) fn centred_on(mut self, expected: &ByBus) -> Self {
        let means = self.mean_prices();
        for (bus, prices) in self.futures.iter_mut().flat_map(|future| &mut future.prices) {
            for ((price, mean), expected) in prices.iter_mut().zip(&means[bus]).zip(&expected[bus]) {
                *price += expected - mean;
            }
        }
        self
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
        let kept = Outlook::new(Intervals::HOURLY, futures.into()).reduced(2).futures;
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
