//! Who may join a coalition, and by what rules.

use crate::coalition::allocation::Rule;
use crate::coalition::{self, Group};
use crate::error::suggestion;

use super::Owner;

/// An owner with all its assets, or one asset.
#[derive(Clone, Debug)]
pub(crate) struct Player {
    pub name: String,
    pub owner: usize,
    pub asset: Option<usize>,
}

impl AsRef<str> for Player {
    fn as_ref(&self) -> &str {
        &self.name
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FormationRule {
    /// The groups never change. There may be none.
    Fixed,
    MergeSplit,
    Optimal,
}

#[derive(Clone, Debug)]
pub(crate) struct Coalitions {
    pub players: Vec<Player>,
    /// The groups of two or more at the start.
    pub groups: Vec<Group>,
    pub formation: FormationRule,
    pub review_days: u32,
    pub allocation: Rule,
    pub cost_per_member: f64,
    pub max_size: usize,
}

impl Coalitions {
    pub(crate) fn name(&self, group: &[usize]) -> String {
        coalition::name(group, &self.players)
    }

    /// The player with this name, or all those of the owner with it. Otherwise, what to say.
    pub(crate) fn find(&self, name: &str, owners: &[Owner]) -> Result<Group, String> {
        let is_meant = |player: &Player| player.name == name || owners[player.owner].name == name;
        let found: Group =
            (0..self.players.len()).filter(|&player| is_meant(&self.players[player])).collect();
        if found.is_empty() {
            return Err(format!(
                "there is no such player; {}",
                suggestion(name, self.players.iter().map(Player::as_ref))
            ));
        }
        Ok(found)
    }
}
