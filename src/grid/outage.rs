//! Failure and repair as a two-state Markov chain by the hour.

use crate::math::random::Stream;
use crate::units::{Hourly, hourly};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reliability {
    /// The share of all hours spent out, in the long run.
    pub forced_outage_rate: f64,
    /// The mean length of an outage. At least 1.
    pub repair_hours: f64,
}

impl Reliability {
    /// It never fails. The repair time serves where only a rate is given.
    pub(crate) const PERFECT: Self = Self { forced_outage_rate: 0.0, repair_hours: 24.0 };

    /// The shortest mean repair that can give this rate when a failure takes at least an hour to come.
    pub(crate) fn shortest_repair_hours(forced_outage_rate: f64) -> f64 {
        if forced_outage_rate < 1.0 {
            (forced_outage_rate / (1.0 - forced_outage_rate)).max(1.0)
        } else {
            1.0
        }
    }
}

/// The state of one unit or branch.
#[derive(Clone, Debug)]
pub(crate) struct OutageChain {
    reliability: Reliability,
    seed: u64,
    purpose: &'static str,
    name: String,
    is_up: bool,
}

impl OutageChain {
    /// Starts from the long-run distribution, so the first day is like any other.
    pub(crate) fn new(reliability: Reliability, seed: u64, purpose: &'static str, name: &str) -> Self {
        let is_up = !Stream::new(seed, purpose, name, 0).chance(reliability.forced_outage_rate);
        Self { reliability, seed, purpose, name: name.to_owned(), is_up }
    }

    /// Whether it works now, at the turn of the day.
    pub(crate) fn is_up(&self) -> bool {
        self.is_up
    }

    pub(crate) fn set_up(&mut self, is_up: bool) {
        self.is_up = is_up;
    }

    /// Lives through a day, and says in which hours it worked.
    pub(crate) fn advance(&mut self, day: u32) -> Hourly<bool> {
        let rate = self.reliability.forced_outage_rate;
        if rate == 0.0 || rate == 1.0 {
            return hourly(|_| self.is_up);
        }
        let repair = 1.0 / self.reliability.repair_hours;
        let failure = repair * rate / (1.0 - rate);
        let mut stream = Stream::new(self.seed, self.purpose, &self.name, day.into());
        hourly(|_| {
            self.is_up ^= stream.chance(if self.is_up { failure } else { repair });
            self.is_up
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chain_has_the_given_rate_and_repair_time() {
        let reliability = Reliability { forced_outage_rate: 0.2, repair_hours: 10.0 };
        let mut chain = OutageChain::new(reliability, 1, "unit outage", "a");
        let hours: Vec<bool> = (1..=20_000).flat_map(|day| chain.advance(day)).collect();
        let down = hours.iter().filter(|&&up| !up).count() as f64;
        let failures = hours.windows(2).filter(|pair| pair[0] && !pair[1]).count() as f64;
        // About 9,600 outages: both tolerances are four standard errors.
        assert!((down / hours.len() as f64 - 0.2).abs() < 0.009);
        assert!((down / failures - 10.0).abs() < 0.4);
    }
}
