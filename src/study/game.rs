//! A cooperative game's core, and its division by each rule.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use crate::coalition::allocation::Rule;
use crate::coalition::game::Game;
use crate::coalition::{Values, name};
use crate::error::Result;
use crate::results::folder::Folder;
use crate::scenario::formats;
use crate::scenario::input::source::Inputs;
use crate::scenario::input::table::Expected;

#[derive(Serialize)]
pub(crate) struct Summary {
    pub players: Vec<String>,
    /// The grand coalition's.
    pub value: f64,
    pub core_empty: bool,
    pub least_core_epsilon: Option<f64>,
    /// By the rule's name.
    pub rules: BTreeMap<&'static str, Verdict>,
    #[serde(skip)]
    standalone: Vec<f64>,
}

#[derive(Serialize)]
pub(crate) struct Verdict {
    pub allocations: Vec<f64>,
    pub in_core: bool,
    pub would_leave: Option<String>,
    pub leaving_gain: Option<f64>,
}

/// With the warnings about its file.
pub(crate) fn run(file: &Path, mut folder: Folder) -> Result<(Summary, Vec<String>)> {
    let mut inputs = Inputs::default();
    let (players, game) =
        formats::game::read(&*inputs.named_table(file, Expected::Columns(&formats::game::COLUMNS))?)?;
    let summary = Summary::of(players, game)?;
    let provenance = inputs.finish();
    folder.begin(&provenance.origin(None), &["allocations"])?;
    summary.write_allocations(&folder)?;
    folder.finish(&summary)?;
    Ok((summary, provenance.warnings))
}

impl Verdict {
    pub(super) fn of(game: &mut Game, rule: Rule, players: &[String]) -> Result<Self> {
        let everyone = game.everyone();
        // With every value at hand, the Shapley value is exact for any number of players.
        let allocations =
            if rule == Rule::Shapley { game.shapley() } else { rule.divide(game, &everyone, 0)?.allocations };
        let (would_leave, leaving_gain) = game
            .objection(&allocations)
            .map(|objection| (name(&objection.group, players), objection.gain))
            .unzip();
        Ok(Self { allocations, in_core: would_leave.is_none(), would_leave, leaving_gain })
    }
}

impl Summary {
    pub(super) fn of(players: Vec<String>, mut game: Game) -> Result<Self> {
        let everyone = game.everyone();
        let mut rules = BTreeMap::new();
        for (rule_name, rule) in Rule::NAMED {
            rules.insert(rule_name, Verdict::of(&mut game, rule, &players)?);
        }
        let least_core_epsilon = game.least_core_epsilon()?;
        Ok(Self {
            players,
            value: game.of(&everyone).value,
            core_empty: least_core_epsilon.is_some_and(|epsilon| epsilon > game.tolerance()),
            least_core_epsilon,
            rules,
            standalone: everyone.iter().map(|&player| game.of(&[player]).value).collect(),
        })
    }

    pub(super) fn write_allocations(&self, folder: &Folder) -> Result<()> {
        let names = Rule::NAMED.map(|(name, _)| name);
        let row = |(index, player): (usize, &String)| {
            let [a, b, c, d] = names.map(|name| self.rules[name].allocations[index]);
            (player.clone(), a, b, c, d, self.standalone[index])
        };
        folder
            .table("allocations", &[&["player"], &names[..], &["standalone"]].concat())?
            .append(&self.players.iter().enumerate().map(row).collect::<Vec<_>>())
    }
}
