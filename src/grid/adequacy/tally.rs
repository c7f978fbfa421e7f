//! Sums over samples, and the estimates and standard errors that they give.

use std::collections::BTreeMap;

use super::{Assessment, Estimate};

/// A batch, a group in it, and a state in that.
pub(super) type Address = (usize, usize, usize);

/// The states that lost load, and for each of their samples how many it stands for and its unserved energy.
#[derive(Clone, Default)]
pub(super) struct Lost(BTreeMap<Address, Vec<(f64, f64)>>);

impl Lost {
    pub(super) fn addresses(&self) -> Vec<Address> {
        self.0.keys().copied().collect()
    }

    /// The standard error of the difference of two assessments' EENS on the same samples.
    pub(super) fn paired_error(&self, other: &Self, samples: u32) -> f64 {
        let mut sums = Sums::default();
        for (address, own) in
            self.0.iter().chain(other.0.iter().filter(|(address, _)| !self.0.contains_key(address)))
        {
            let energy =
                |lost: &Self, sample: usize| lost.0.get(address).map_or(0.0, |samples| samples[sample].1);
            own.iter().enumerate().for_each(|(sample, &(count, _))| {
                sums.add(count, energy(self, sample) - energy(other, sample))
            });
        }
        sums.estimate(samples).standard_error
    }
}

/// Of the values that are not zero, and of their squares.
#[derive(Clone, Copy, Default)]
struct Sums(f64, f64);

impl Sums {
    fn add(&mut self, count: f64, value: f64) {
        *self = Self(self.0 + count * value, self.1 + count * value * value);
    }

    fn estimate(self, samples: u32) -> Estimate {
        let (count, value) = (f64::from(samples), self.0 / f64::from(samples));
        Estimate {
            value,
            standard_error: ((self.1 / count - value * value).max(0.0) / (count - 1.0).max(1.0)).sqrt(),
        }
    }
}

/// Sums of the three indices, then of EENS by bus, then of relief by bus.
pub(super) struct Tally {
    sums: Vec<Sums>,
    pub lost: Lost,
}

impl Tally {
    pub(super) fn new(buses: usize) -> Self {
        Self { sums: vec![Sums::default(); 3 + 2 * buses], lost: Lost::default() }
    }

    /// Takes in a state's samples, each with how many it stands for and its figures, which are empty without a loss.
    pub(super) fn add(&mut self, address: Address, samples: &[(f64, Vec<f64>)]) {
        if samples.iter().any(|(_, figures)| !figures.is_empty()) {
            for (count, figures) in samples {
                self.sums.iter_mut().zip(figures).for_each(|(sums, &figure)| sums.add(*count, figure));
            }
            self.lost.0.insert(
                address,
                samples
                    .iter()
                    .map(|(count, figures)| (*count, figures.get(2).copied().unwrap_or(0.0)))
                    .collect(),
            );
        }
    }

    pub(super) fn take_in(&mut self, other: Self) {
        self.sums
            .iter_mut()
            .zip(other.sums)
            .for_each(|(own, other)| *own = Sums(own.0 + other.0, own.1 + other.1));
        self.lost.0.extend(other.lost.0);
    }

    pub(super) fn assessment(&self, samples: u32) -> Assessment {
        let all: Vec<Estimate> = self.sums.iter().map(|sums| sums.estimate(samples)).collect();
        let (eens, relief) = all[3..].split_at((all.len() - 3) / 2);
        Assessment {
            lole_days: all[0],
            lole_hours: all[1],
            eens_mwh: all[2],
            eens_by_bus: eens.to_vec(),
            relief_by_bus: relief.to_vec(),
            samples,
            ..Assessment::default()
        }
    }
}
