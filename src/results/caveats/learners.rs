//! Warnings about firms that choose among markups: their actions may be powerless, and what they
//! learn need not be an equilibrium.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{BiddingSetup, MOST_NAMED, STILL_LEARNING};
use crate::error::listing;
use crate::results::Day;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Learners {
    /// The firms that learn, and whose regret is not measured. The `random` control is not among them.
    learning: BTreeSet<Arc<str>>,
    /// By market, each firm with units whose offer its actions cannot raise.
    limited: BTreeMap<String, BTreeMap<Arc<str>, Sales>>,
}

/// Which of a firm's units have sold any energy so far.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Sales {
    from_unraisable_units: bool,
    from_other_units: bool,
}

impl Learners {
    pub(super) fn add(&mut self, day: &Day, setup: &BiddingSetup) {
        for row in day.actions.iter().filter(|row| &*row.strategy != "best_response") {
            if &*row.strategy != "random" && (row.market != "energy" || !setup.measures_regret) {
                self.learning.insert(row.firm.clone());
            }
            let Some(units) = setup.unraisable_units.get(row.market).and_then(|firms| firms.get(&*row.firm))
            else {
                continue;
            };
            let sales =
                self.limited.entry(row.market.to_owned()).or_default().entry(row.firm.clone()).or_default();
            for sale in day.production.iter().filter(|sale| row.market == "energy" && sale.mwh > 0.0) {
                sales.from_unraisable_units |= units.names.iter().any(|name| **name == *sale.unit);
                sales.from_other_units |= units.others.contains(&*sale.unit);
            }
        }
    }

    pub(super) fn warnings(&self, day: &Day, setup: &BiddingSetup) -> Vec<String> {
        let powerless = setup.unraisable_units.iter().filter_map(|(&market, firms)| {
            let limited = self.limited.get(market)?;
            let named = firms.iter().filter(|(firm, units)| {
                limited.get(firm.as_str()).is_some_and(|sales| {
                    units.others.is_empty() || (sales.from_unraisable_units && !sales.from_other_units)
                })
            });
            let named: Vec<String> =
                named.map(|(firm, units)| format!("{firm} ({})", listing(&units.names, MOST_NAMED))).collect();
            (!named.is_empty()).then(|| {
                format!(
                    "in the {market} market, the actions of {} cannot raise the offers of the units that it sells \
                     from: an action is a markup on cost, and their cost is zero, negative or already at the cap; \
                     the run shows none of that firm's market power, so use best_response, or in the energy market actions = \"price\", or give withhold several shares",
                    listing(&named, MOST_NAMED)
                )
            })
        });
        let learning: Vec<_> = self.learning.iter().collect();
        let mut learnt = day.actions.iter().filter(|row| self.learning.contains(&row.firm));
        let are_learnt =
            if learnt.all(|row| row.settled_since.is_some()) { "are learnt" } else { STILL_LEARNING };
        let unproven = (!learning.is_empty()).then(|| {
            format!(
                "the offers of {} {are_learnt}, and what learners reach is often not an equilibrium, even once they \
                 have settled; their regret (what one would gain by changing its offer alone) is not measured, so \
                 prices can depend on the seed, and a comparison of designs can have the wrong sign",
                listing(&learning, MOST_NAMED)
            )
        });
        powerless.chain(unproven).collect()
    }
}
