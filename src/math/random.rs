//! Random streams keyed by seed, purpose, name and day, so that no draw depends on any other actor.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};
use sha2::{Digest, Sha256};

/// A repeatable sequence of random draws, from [`Today::random`](crate::Today::random).
pub struct Stream(ChaCha8Rng);

impl Stream {
    pub(crate) fn new(seed: u64, purpose: &str, name: &str, day: i64) -> Self {
        let mut key = Sha256::new();
        key.update(seed.to_le_bytes());
        key.update(day.to_le_bytes());
        // The length keeps ("ab", "c") apart from ("a", "bc").
        key.update((purpose.len() as u64).to_le_bytes());
        key.update(purpose);
        key.update(name);
        Self(ChaCha8Rng::from_seed(key.finalize().into()))
    }

    /// From another stream's [`Stream::bits`].
    pub(crate) fn from_bits(bits: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(bits))
    }

    /// True with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.share() < probability
    }

    /// Uniform from 0 up to 1.
    pub fn share(&mut self) -> f64 {
        self.0.random()
    }

    /// One of `0..count`, which must not be empty.
    pub(crate) fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u32) as usize
    }

    /// Random bits, such as for the seed of a generator of your own.
    pub fn bits(&mut self) -> u64 {
        self.0.random()
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        items.shuffle(&mut self.0);
    }

    /// With a mean of 1.
    pub(crate) fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    /// Normal, with a mean of 0 and a standard deviation of 1.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Standard normal values, each with the given correlation to the one before.
    pub(crate) fn autocorrelated<const N: usize>(&mut self, correlation: f64) -> [f64; N] {
        let mut value = self.normal();
        std::array::from_fn(|_| {
            value = correlation * value + (1.0 - correlation * correlation).sqrt() * self.normal();
            value
        })
    }
}
