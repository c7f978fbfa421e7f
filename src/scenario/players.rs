//! Who may join a coalition, and by what rules.

use crate::coalition::allocation::Rule;
use crate::coalition::formation::{Basis, Exit, Terms};
use crate::coalition::{self, Group, Outsiders};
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
    pub decide_on: Basis,
    pub exit: Exit,
    pub outsiders: Outsiders,
    /// What a member pays, once, when it leaves a group.
    pub switching_cost: f64,
    pub notice_days: u32,
    pub screening: bool,
    /// Whether a run carries a twin in which everyone stays apart.
    pub twin: bool,
}

impl Coalitions {
    /// What decisions go by. Without scenarios to validate on, that can only be the plans.
    pub(crate) fn basis(&self, validation_scenarios: usize) -> Basis {
        if self.decide_on == Basis::Validated && validation_scenarios == 0 {
            Basis::Planned
        } else {
            self.decide_on
        }
    }

    /// Whether any two players may ever bid together.
    pub(crate) fn are_possible(&self) -> bool {
        self.formation != FormationRule::Fixed || !self.groups.is_empty()
    }

    pub(crate) fn terms(&self) -> Terms {
        Terms {
            exit: self.exit,
            outsiders: self.outsiders,
            daily_switching_cost: self.switching_cost / f64::from(self.review_days),
            needs_notice: self.notice_days > 0,
            screens: self.screening,
        }
    }

    pub(crate) fn name(&self, group: &[usize]) -> String {
        coalition::name(group, &self.players)
    }

    /// The groups' names, with a bar between two.
    pub(crate) fn names(&self, groups: &[Group]) -> String {
        groups.iter().map(|group| self.name(group)).collect::<Vec<_>>().join(" | ")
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
