//! A user's own forecast of one day, as points, quantiles or members of an ensemble, and the outlook made of it.

use std::collections::BTreeSet;

use super::{Future, Outlook};
use crate::math::random::Stream;
use crate::time::Intervals;
use crate::units::BusId;

/// The forecast of one series. A point forecast is an ensemble of one member.
#[derive(Clone, Debug)]
pub(crate) struct SeriesForecast {
    /// Whether the members of this series go with those of the others. Quantiles do not.
    is_ensemble: bool,
    /// Each member's or quantile's probability, and its value in each interval.
    paths: Vec<(f64, Vec<f64>)>,
}

impl SeriesForecast {
    /// The probabilities sum to 1.
    pub(crate) fn ensemble(members: Vec<(f64, Vec<f64>)>) -> Self {
        Self { is_ensemble: true, paths: members }
    }

    /// Of levels between 0 and 1, each with its values. A quantile stands for all levels that are nearest to its own.
    /// Quantiles that cross are put in order.
    pub(crate) fn quantiles(mut quantiles: Vec<(f64, Vec<f64>)>) -> Self {
        quantiles.sort_by(|a, b| a.0.total_cmp(&b.0));
        for interval in 0..quantiles[0].1.len() {
            let mut values: Vec<f64> = quantiles.iter().map(|(_, day)| day[interval]).collect();
            values.sort_by(f64::total_cmp);
            quantiles.iter_mut().zip(values).for_each(|((_, day), value)| day[interval] = value);
        }
        let midpoints = quantiles.windows(2).map(|pair| (pair[0].0 + pair[1].0) / 2.0);
        let edges: Vec<f64> = [0.0].into_iter().chain(midpoints).chain([1.0]).collect();
        let paths =
            quantiles.into_iter().zip(edges.windows(2)).map(|((_, day), edges)| (edges[1] - edges[0], day));
        Self { is_ensemble: false, paths: paths.collect() }
    }

    /// The number of its members, if it is an ensemble of several.
    pub(crate) fn members(&self) -> Option<usize> {
        Some(self.paths.len()).filter(|&count| self.is_ensemble && count > 1)
    }

    fn pick(&self, stream: &mut Stream) -> &[f64] {
        let mut left = stream.share();
        let picked = self.paths.iter().find(|(probability, _)| {
            left -= probability;
            left < 0.0
        });
        &picked.unwrap_or(&self.paths[0]).1
    }
}

#[derive(Clone, Debug)]
pub(crate) struct DayForecast {
    pub price: SeriesForecast,
    /// In the order of the scenario's profiles. Absent for one that the file does not forecast.
    pub profiles: Vec<Option<SeriesForecast>>,
}

impl DayForecast {
    /// The series whose members or quantiles become the futures: the price, unless it is a point beside an ensemble.
    fn leading(&self) -> &SeriesForecast {
        let ensemble = self.profiles.iter().flatten().find(|profile| profile.members().is_some());
        ensemble.filter(|_| self.price.paths.len() == 1).unwrap_or(&self.price)
    }

    fn goes_with_leading(&self, series: &SeriesForecast) -> bool {
        series.paths.len() == 1 || (series.is_ensemble && self.leading().is_ensemble)
    }

    /// The futures that the file itself spells out.
    pub(crate) fn count(&self) -> usize {
        self.leading().paths.len()
    }

    /// Whether some profile must be drawn at random for each future. `is_uncertain` says of the run's own
    /// profiles whether they may differ from their forecasts.
    pub(crate) fn needs_draws(&self, is_uncertain: &[bool]) -> bool {
        self.profiles.iter().zip(is_uncertain).any(|(profile, &is_uncertain)| {
            profile.as_ref().map_or(is_uncertain, |profile| !self.goes_with_leading(profile))
        })
    }

    /// So many `copies` of each future, with the same prices at all buses. Profiles that the file lacks come from `draw_profiles`.
    pub(crate) fn outlook(
        &self,
        buses: &BTreeSet<BusId>,
        copies: usize,
        stream: &mut Stream,
        draw_profiles: impl Fn(&mut Stream) -> Vec<Vec<f64>>,
    ) -> Outlook {
        let mut futures = Vec::new();
        for (index, (probability, _)) in
            self.leading().paths.iter().enumerate().filter(|(_, path)| path.0 > 0.0)
        {
            let own = |series: &SeriesForecast| series.paths[index.min(series.paths.len() - 1)].1.clone();
            for _ in 0..copies {
                let mut profiles = draw_profiles(stream);
                for (profile, given) in profiles.iter_mut().zip(&self.profiles) {
                    let Some(given) = given else { continue };
                    *profile =
                        if self.goes_with_leading(given) { own(given) } else { given.pick(stream).to_vec() };
                }
                futures.push(Future {
                    name: format!("forecast{}", futures.len() + 1),
                    probability: probability / copies as f64,
                    prices: buses.iter().map(|&bus| (bus, own(&self.price))).collect(),
                    profiles,
                });
            }
        }
        Outlook::new(Intervals::of_day(&self.price.paths[0].1), futures)
    }
}
