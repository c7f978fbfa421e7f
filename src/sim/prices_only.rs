//! A simulation of which only the prices are wanted, without the work that cannot change them.

use std::sync::Arc;

use super::Simulation;
use super::core::Step;
use crate::bidding::bidder::Rule;
use crate::error::Result;
use crate::scenario::Scenario;

/// Whether anything but the monitor's own figures may depend on the market as it would clear at true cost.
fn needs_benchmark(scenario: &Scenario) -> bool {
    let may_read_it = |rule: &Rule| {
        matches!(
            rule,
            Rule::Learning(..) | Rule::BestResponse { .. } | Rule::Equilibrium(_) | Rule::Registered(_)
        )
    };
    scenario.sells_forward() || scenario.strategies().any(|strategy| may_read_it(&strategy.rule))
}

impl Simulation {
    /// It has the prices of [`Simulation::new`], and the rest of its rows and its summary are not to be used.
    pub(crate) fn for_prices(scenario: Scenario) -> Result<Self> {
        let skipped: &[Step] = match (scenario.plugins.is_empty(), needs_benchmark(&scenario)) {
            // A user's plugin may act on any row of the day.
            (false, _) => &[],
            (true, true) => &[Step::Measure],
            (true, false) => &[Step::Measure, Step::ClearAtTrueCost],
        };
        Self::build_without(Arc::new(scenario), skipped)
    }
}
