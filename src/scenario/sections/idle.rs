//! Warnings of keys that the rest of the scenario leaves nothing to act on.

use super::{bidding, design, markets};
use crate::bidding::bidder::Behaviour;
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::input::section::Section;
use crate::scenario::input::source::Inputs;
use crate::units::{Hours, Mw};

pub(super) fn warn(root: &Section, scenario: &Scenario, inputs: &mut Inputs) -> Result<()> {
    let (market, solver, commits) =
        (markets::day_ahead(root)?, design::solver(root)?, scenario.design.commits);
    let has_blocks = scenario.order_book.as_ref().is_some_and(|book| !book.auctions.is_empty());
    let emits = scenario.units.iter().any(|unit| unit.burns(Mw(unit.max_mw), None, Hours(1.0)).1 != 0.0);
    for (field, is_used, need) in [
        (market.key("reserve_shortage_price"), scenario.reserve.is_some(), "a reserve"),
        (solver.key("commitment_gap"), commits || has_blocks, "commitment"),
        (solver.key("commitment_nodes"), commits || has_blocks, "commitment"),
        (
            market.key("look_ahead_hours"),
            commits || scenario.design.has_self_commitment || !scenario.stores.is_empty(),
            "commitment or storage",
        ),
        (root.key("carbon"), emits, "a unit that emits"),
    ] {
        if field.is_given() && !is_used {
            field.warn(format_args!("has no effect without {need}"), inputs);
        }
    }
    let open = [true, scenario.reactive.is_some(), scenario.capacity.is_on];
    let is_idle =
        |strategy: &Behaviour| !strategy.arenas.iter().zip(open).any(|(&acts, is_open)| acts && is_open);
    let firms = scenario.firms.iter().map(|firm| (&firm.name, &firm.strategy));
    let idle: Vec<&String> = firms
        .chain(scenario.cartels.iter().map(|cartel| (&cartel.name, &cartel.strategy)))
        .filter(|(_, strategy)| is_idle(strategy))
        .map(|(name, _)| name)
        .collect();
    if !idle.is_empty() {
        let names = crate::error::listing(&idle, 5);
        bidding::section(&root.key("bidding"))?
            .key("markets")
            .warn(format_args!("names only markets that are off, for {names}"), inputs);
    }
    Ok(())
}
