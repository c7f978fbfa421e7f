//! Each group's value in each partition, and the study of players among whom some move prices.

use std::collections::BTreeMap;

use super::{Case, Summary, VALUE_COLUMNS, smallest_first, write_cases};
use crate::bidding::portfolio::valuation::Valuation;
use crate::bidding::portfolio::valuation::rivalry::Rivalry;
use crate::coalition::formation::{Formation, MOST_INTERDEPENDENT_PLAYERS, partitions};
use crate::coalition::game::Game;
use crate::coalition::surplus::{Surplus, worth_in};
use crate::coalition::{Group, Outsiders, Values, singles};
use crate::error::{Error, Result};
use crate::market::price_impact::ResidualCurves;
use crate::results::folder::Folder;
use crate::scenario::{Owner, Scenario};
use crate::study::day::StudyDay;
use crate::study::game;

pub(super) const COLUMNS: [&str; 3] = ["partition", "coalition", "value"];
/// An equilibrium in which a group could gain more than this share of its value is warned of.
const TOLERATED_REGRET: f64 = 0.01;

pub(super) fn check_size(scenario: &Scenario) -> Result<()> {
    let players = scenario.coalitions.players.len();
    if players > MOST_INTERDEPENDENT_PLAYERS && scenario.owners.iter().any(Owner::is_price_maker) {
        let message = format!(
            "with price_maker = true this study values every partition, so it takes at most {MOST_INTERDEPENDENT_PLAYERS} players, and the scenario has {players}"
        );
        return Err(Error::input(message).within(&scenario.name));
    }
    Ok(())
}

/// The rows of `partitions.csv`. More players have too many partitions, and being price takers need none.
/// Values that do not depend on the partition must have been prepared.
pub(super) fn values(scenario: &Scenario, values: &mut impl Values) -> Result<Vec<(String, String, f64)>> {
    let (rules, mut rows) = (&scenario.coalitions, Vec::new());
    if rules.players.len() > MOST_INTERDEPENDENT_PLAYERS {
        return Ok(rows);
    }
    for partition in partitions(&Vec::from_iter(0..rules.players.len()), usize::MAX) {
        for (group, worth) in partition.iter().zip(worth_in(values, &partition, &partition)?) {
            rows.push((rules.names(&partition), rules.name(group), worth.value));
        }
    }
    Ok(rows)
}

/// The game is that of leaving the grand coalition. The frontier and the paper's other cases are those of price takers, and are left out.
pub(super) fn study(
    day: &StudyDay,
    takers: &mut Valuation,
    curves: &ResidualCurves,
    mut folder: Folder,
) -> Result<Summary> {
    let (scenario, rules) = (day.scenario, &day.scenario.coalitions);
    let everyone: Group = (0..rules.players.len()).collect();
    let (grand, players) =
        (takers.portfolio(&everyone), Vec::from_iter(rules.players.iter().map(|player| player.name.clone())));
    let mut rivals = Rivalry::new(takers, curves, rules.outsiders);
    let by_partition = values(scenario, &mut rivals)?;
    let mut best = singles(&everyone);
    let apart = worth_in(&mut rivals, &best, &best)?;
    Formation::new(&mut rivals, rules.allocation, 0, rules.max_size).optimise(&mut best)?;

    rivals.assume(std::slice::from_ref(&everyone));
    let mut stability = BTreeMap::new();
    for (name, outsiders) in Outsiders::NAMED {
        rivals.expect(outsiders);
        stability.insert(
            name,
            game::Verdict::of(&mut Game::among(&mut rivals, &everyone)?, rules.allocation, &players)?,
        );
    }
    rivals.expect(rules.outsiders);
    let game = Game::among(&mut rivals, &everyone)?;
    let surplus = |group: &Group| {
        Surplus::between(&group.iter().map(|&player| apart[player]).collect::<Vec<_>>(), &[rivals.of(group)])
    };
    let row = |group: &Group| {
        let (worth, Surplus { found, lower, upper }) = (rivals.of(group), surplus(group));
        (rules.name(group), worth.value, worth.bound, None::<f64>, None::<f64>, found, lower, upper)
    };
    let by_group: Vec<_> = smallest_first(&everyone).iter().map(row).collect();
    let (case, regret) =
        (Case::with(&grand, rivals.of(&everyone).value, surplus(&everyone)), rivals.regret());
    let unsettled = (regret > TOLERATED_REGRET).then(|| {
        format!(
            "in some partition the price makers' best responses did not settle, and a group could gain {:.1}% by another plan; its values are not those of an equilibrium",
            100.0 * regret
        )
    });
    let summary = Summary {
        case,
        game: game::Summary::of(players, game)?,
        best_partition: best.iter().map(|group| rules.name(group)).collect(),
        cases: vec![case],
        stability,
        regret: Some(regret),
        warnings: day.warnings.iter().cloned().chain(unsettled).collect(),
    };

    folder.begin(&scenario.origin(), &["values", "allocations", "cases", "partitions"])?;
    folder.table("values", &VALUE_COLUMNS)?.append(&by_group)?;
    folder.table("partitions", &COLUMNS)?.append(&by_partition)?;
    summary.game.write_allocations(&folder)?;
    write_cases(&folder, &summary.cases)?;
    folder.finish(&summary)?;
    Ok(summary)
}
