//! What the study of market power does not show.

use super::{Findings, Merger, Review};
use crate::bidding::bidder::Rule;
use crate::bidding::strategy::Arena;
use crate::error::listing;
use crate::scenario::Scenario;
use crate::study::omissions::{self, Feature};

const MOST_NAMED: usize = 5;
const NO_EQUILIBRIUM_SOUGHT: &str = "the merger's effect on equilibrium prices is not computed, so an unchanged HHI or \
    Lerner index does not clear it; leave out --screens-only, or compare the pivotal hours and the best responses";
/// What a study of one day leaves out.
const OMITTED_FROM_A_DAY: [(Feature, &str); 4] = [
    (Feature::LaterOwners, "the changes of ownership after the first day"),
    (Feature::DifferentDays, "the days after the first, which differ from it (--days covers more)"),
    (Feature::ForcedOutages, "forced outages, but for any that were drawn for this day"),
    (Feature::FlexiblePortfolios, "the answer of portfolios to higher prices on later days"),
];
const OMITTED: [(Feature, &str); 7] = [
    (Feature::RealTimeSurprises, "market power in real time"),
    (Feature::ReactiveMarket, "market power in the reactive market"),
    (Feature::CapacityMarket, "market power in the capacity market"),
    (Feature::Cartels, "a joint best response of a cartel's members"),
    (Feature::FlexiblePortfolios, "any market power of portfolios"),
    (Feature::Stores, "market power in stores that needs a plan over several days"),
    (Feature::Retailers, "any market power of retailers"),
];

pub(super) fn warnings(
    scenario: &Scenario,
    days: u32,
    before: &Findings,
    merger: Option<&Merger>,
) -> Vec<String> {
    let omitted = [if days == 1 { &OMITTED_FROM_A_DAY[..] } else { &[] }, &OMITTED].concat();
    let mut warnings: Vec<String> = omissions::warning(scenario, &omitted)
        .map(|omitted| format!("{omitted}; so a firm that shows no gain here may still have one"))
        .into_iter()
        .collect();
    if before.tried_markups {
        warnings.push(
            "a best response takes no account of commitment, reserve, swings within the hour or a price rule other than the marginal one, \
             or of how storage and portfolios' curves answer the price, so plain markups were tried too; a firm \
             may gain more than is shown, even one that shows no gain"
                .to_owned(),
        );
    } else if before.gains_are_lower_bounds
        || merger.is_some_and(|merger| merger.after.gains_are_lower_bounds)
    {
        warnings.push(
            "in a congested hour a best response is a local search, so a firm may gain more than is shown"
                .to_owned(),
        );
    }
    warnings.extend(before.commitment_gap.map(|gap| {
        format!(
            "a small gain may be the luck of the search for a commitment, whose gap at true cost is {:.3}%",
            100.0 * gap
        )
    }));
    warnings.extend(first_days_of_strategies(scenario, days));
    if let Some(Merger { firm, strategy, changes_strategy, has_mixed_cover, review, .. }) = merger {
        warnings.extend(changes_strategy.then(|| {
            format!(
                "the merging firms bid differently, and {firm} takes the strategy {strategy}, so the change \
                 \"as it bids\" is not the merger's alone; compare the best responses"
            )
        }));
        warnings.extend(has_mixed_cover.then(|| {
            format!(
                "the merging firms have sold different shares forward, and each unit keeps its own share in {firm}; \
                 once those contracts run out, the merged firm may choose another cover"
            )
        }));
        warnings
            .push(review.as_ref().map_or_else(|| NO_EQUILIBRIUM_SOUGHT.to_owned(), doubt_about_equilibrium));
        if review.is_some() && days > 1 && !scenario.ownership_changes.later.is_empty() {
            warnings.push("the merger's equilibrium keeps the other owners of day 1, and leaves out the scenario's later changes".to_owned());
        }
    }
    warnings
}

fn doubt_about_equilibrium(Review { equilibrium, .. }: &Review) -> String {
    if equilibrium.is_equilibrium {
        return format!(
            "the equilibrium prices are those that firms reach by {}; the market may have other equilibria, and \
             --set bidding.strategy=NAME tries another kind of competition",
            equilibrium.method.strategy
        );
    }
    format!(
        "no equilibrium prices were found: regret is {:.1}% before the merger and {:.1}% after it, and an equilibrium \
         needs 5% or less, so the changes in price and welfare can have the wrong sign, and a remedy may not hold",
        100.0 * equilibrium.before.regret,
        100.0 * equilibrium.after.regret
    )
}

/// Learners, and firms that answer each other, do not bid on their first day as they will later.
fn first_days_of_strategies(scenario: &Scenario, days: u32) -> Option<String> {
    let bidders = || scenario.bidders().filter(|(_, strategy)| strategy.arenas[Arena::Energy as usize]);
    let has_rivals = bidders().filter(|(_, strategy)| strategy.rule != Rule::TrueCost).count() > 1;
    let adapting = bidders().filter(|(_, strategy)| match strategy.rule {
        Rule::Learning(..) => true,
        Rule::BestResponse { .. } => has_rivals,
        _ => false,
    });
    let names: Vec<&str> = adapting.map(|(name, _)| name).collect();
    (!names.is_empty()).then(|| {
        if days > 1 {
            return format!(
                "the figures \"as it bids\" are of the first {days} days of {}, who learn or answer each other, and \
                 are not shown to be an equilibrium",
                listing(&names, MOST_NAMED)
            );
        }
        format!(
            "the figures \"as it bids\" are of the first day of {}, when a learner chooses at random and a best \
             response expects its rivals at true cost; a run shows what they come to",
            listing(&names, MOST_NAMED)
        )
    })
}
