//! Warnings that a run's figures may not mean what they seem to.
//!
//! They follow from the scenario's [`BiddingSetup`] and from the days' rows. What the rows have shown
//! is saved in the checkpoint, so a resumed run gives the same warnings.

mod learners;
mod price_takers;
mod responses;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Day;
use crate::bidding::equilibrium::NO_SLOPE;
use crate::error::listing;
use learners::Learners;
use price_takers::PriceTakers;
use responses::Responses;

/// How many names a warning lists before it counts the rest.
const MOST_NAMED: usize = 5;

const STILL_LEARNING: &str = "are still being learnt";

/// Whether a warning only explains what the closing summary shows anyway: that learners have not settled, or that regret is high.
pub(crate) fn is_note(warning: &str) -> bool {
    warning.contains(STILL_LEARNING) || warning.ends_with(super::equilibrium::NOT_AN_EQUILIBRIUM)
}

/// For results whose `summary.json` has no `warnings`, which dates them.
pub(crate) const FROM_EARLIER_VERSION: &str = "these results come from an earlier version of gridbazaar, in which \
    the Lerner index, the HHIs and the largest share were means of daily figures and the excess payment covered \
    energy alone; run them again for figures of the whole run";

/// What the warnings need to know of a scenario, beyond what its rows show.
#[derive(Clone, Debug, Default)]
pub(crate) struct BiddingSetup {
    /// By market and learning firm or cartel, its units whose offer no action can raise.
    pub unraisable_units: BTreeMap<&'static str, BTreeMap<String, UnraisableUnits>>,
    /// The first and the last day over which regret is measured, and whether it is.
    pub window: (u32, u32),
    pub measures_regret: bool,
    /// The names of the loads that respond to the price.
    pub demand_bids: BTreeSet<String>,
    /// What the energy market has and a best response's copy of it lacks. Empty if nobody bids one there, or regret is measured.
    pub unseen_by_best_responses: Vec<&'static str>,
    /// Whether a unit's state at midnight binds its next day.
    pub commits: bool,
}

/// What the strategies could not do on a day.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BiddingLimits {
    /// Each store that its firm's strategy cannot bid, with that firm.
    pub stores_at_cost: Vec<String>,
    /// The firms that compute an equilibrium, and in some hour found nothing that answers to the price.
    pub without_slope: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct UnraisableUnits {
    pub names: Vec<String>,
    /// The learner's other units.
    pub others: BTreeSet<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Caveats {
    learners: Learners,
    responses: Responses,
    price_takers: PriceTakers,
    #[serde(default)]
    without_slope: BTreeSet<String>,
}

impl Caveats {
    /// Offers from before a change of ownership say nothing of a cycle after it.
    pub(super) fn forget_responses(&mut self) {
        self.responses = Responses::default();
    }

    /// Takes in a day, and returns the warnings for the run so far.
    pub(super) fn add(&mut self, day: &Day, setup: &BiddingSetup) -> Vec<String> {
        self.learners.add(day, setup);
        self.responses.add(day, setup);
        self.price_takers.add(day);
        let mut warnings = self.learners.warnings(day, setup);
        warnings.extend(self.responses.warnings(setup));
        warnings.extend(blind_best_responses(setup));
        warnings.extend(benchmark_from_midnight(day, setup));
        warnings.extend(self.price_takers.warning());
        warnings.extend(stores_left_at_cost(day));
        self.without_slope.extend(day.bidding_limits.without_slope.iter().cloned());
        warnings.extend((!self.without_slope.is_empty()).then(|| {
            format!(
                "{} offered true cost in some hours, in which {NO_SLOPE}",
                listing(&Vec::from_iter(&self.without_slope), MOST_NAMED)
            )
        }));
        warnings
    }
}

fn benchmark_from_midnight(day: &Day, setup: &BiddingSetup) -> Option<String> {
    let is_strategic = day.bids.iter().any(|row| &*row.strategy != "true_cost");
    (setup.commits && day.day > 1 && is_strategic).then(|| {
        "each day's benchmark starts from the units that the run has left on, so the Lerner index, the excess \
         payment and the welfare loss can differ from the effect of all the days' offers; for that, compare with \
         a run at true cost"
            .to_owned()
    })
}

fn blind_best_responses(setup: &BiddingSetup) -> Option<String> {
    (!setup.unseen_by_best_responses.is_empty()).then(|| {
        format!(
            "a best response takes no account of {}, so even one that has settled may earn far less than another \
             offer would, and these prices may understate market power",
            setup.unseen_by_best_responses.join(" or ")
        )
    })
}

fn stores_left_at_cost(day: &Day) -> Option<String> {
    let stores = &day.bidding_limits.stores_at_cost;
    (!stores.is_empty()).then(|| {
        format!(
            "the ISO schedules {} at cost, since the owner's strategy has no action that changes a store's offer; prices, \
             profits and the Lerner index leave out any market power in that storage",
            listing(stores, MOST_NAMED)
        )
    })
}
