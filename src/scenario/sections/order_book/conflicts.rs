//! The features that an order book, its blocks, or limits that change by the interval cannot go with.

use crate::error::Result;
use crate::market::design::{PriceRule, Pricing};
use crate::scenario::Scenario;
use crate::scenario::input::section::Section;
use crate::scenario::input::table::Row;

fn first<'a>(features: impl IntoIterator<Item = (bool, &'a str)>) -> Option<&'a str> {
    features.into_iter().find_map(|(is_there, feature)| is_there.then_some(feature))
}

/// Who else trades in the day-ahead market, if anyone does.
pub(super) fn other_trader(scenario: &Scenario) -> Option<&'static str> {
    let has_load =
        scenario.network.bus_ids().any(|bus| scenario.environment.has_load(&scenario.network, bus));
    first([
        (!scenario.units.is_empty(), "units"),
        (has_load || !scenario.demand_bids.is_empty(), "loads"),
        (!scenario.stores.is_empty(), "[[storage]]"),
        (!scenario.owners.is_empty(), "portfolios"),
        (!scenario.retailers.is_empty(), "retailers"),
        (!scenario.exchanges.is_empty(), "[[exchange]]"),
        (scenario.prices.is_some(), "[prices]"),
    ])
}

pub(super) fn check(root: &Section, scenario: &Scenario) -> Result<()> {
    if !scenario.changing_limits.is_empty() && scenario.capacity.is_on {
        return Err(root.key("market").error(
            "has a capacity market, which cannot go with network.link_limits or with transfer limits that follow a series: it plans on one network for its whole period",
        ));
    }
    let (Some(book), design) = (&scenario.order_book, &scenario.design) else { return Ok(()) };
    let field = root.key("order_book");
    let obstacle = first([
        (design.pays_as_bid(), "pay as bid: its orders were made for a uniform price"),
        (
            design.price_rule != PriceRule::Marginal,
            "the price rule \"highest_accepted_offer\": an actor's sell and buy orders clear as one net curve",
        ),
        (
            scenario.capacity.is_on,
            "the capacity market: orders say nothing of firm capacity or of peak demand",
        ),
        (scenario.reactive.is_some(), "the reactive market: orders say nothing of reactive power"),
    ]);
    if let Some(obstacle) = obstacle {
        return Err(field.error(format_args!("cannot go with {obstacle}")));
    }
    if !root.key("network").is_given() && scenario.prices.is_none() && scenario.network.buses.len() > 1 {
        return Err(field.error("needs a [network] that joins the buses that the scenario's actors name"));
    }
    match design.obstacle_to_blocks().filter(|_| !book.auctions.is_empty()) {
        Some(obstacle) => Err(field.error(format_args!("has block orders, which cannot go with {obstacle}"))),
        None => Ok(()),
    }
}

/// A block that crosses midnight is selected before the second day begins, so all that bears on it must be in the files.
pub(super) fn check_crossing(row: Row, scenario: &Scenario) -> Result<()> {
    let branches = &scenario.network.branches;
    let has_outages =
        branches.iter().any(|branch| scenario.in_a_run(branch.reliability).forced_outage_rate > 0.0)
            || scenario.environment.events.iter().any(|event| !event.branches.is_empty());
    let obstacle = other_trader(scenario).or(first([
        (matches!(scenario.design.pricing, Pricing::Zonal(_)), "zonal pricing"),
        (scenario.reserve.is_some(), "a reserve"),
        (has_outages, "outages of branches"),
    ]));
    obstacle.map_or(Ok(()), |obstacle| {
        Err(row.refusal("block", format_args!(
            "it crosses midnight on the run's clock, alone or with linked or exclusive blocks, which cannot go with {obstacle}; if the market's days are in summer time, set simulation.timezone to that offset, such as \"Etc/GMT-2\" for UTC+2"
        )))
    })
}
