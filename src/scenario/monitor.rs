//! What the market monitor measures beyond its daily indices, and the strategies that events impose.

use std::ops::RangeInclusive;

use super::Scenario;
use crate::bidding::bidder::Behaviour;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Monitor {
    pub regret: bool,
    /// Without it, a fifth of the run.
    pub regret_days: Option<u32>,
    /// Whether what the learners have learnt is written on the last day.
    pub learner_values: bool,
}

/// A strategy that a firm follows on some days, in place of its own.
#[derive(Clone, Debug)]
pub(crate) struct Override {
    pub days: RangeInclusive<u32>,
    pub firm: String,
    pub strategy: Behaviour,
}

impl Scenario {
    /// The last days of the run, over which regret and the `window` summary are taken.
    pub(crate) fn window(&self) -> RangeInclusive<u32> {
        let days = self.monitor.regret_days.unwrap_or(self.days() / 5).clamp(1, self.days());
        self.days() + 1 - days..=self.days()
    }

    /// Every strategy that is followed on some day.
    pub(crate) fn strategies(&self) -> impl Iterator<Item = &Behaviour> {
        self.bidders().map(|(_, strategy)| strategy).chain(self.overrides.iter().map(|own| &own.strategy))
    }
}
