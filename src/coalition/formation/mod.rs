//! Coalitions that form by themselves: by merging and splitting (Apt and Witzel, 2009), or as the
//! partition of greatest total value.

mod merge;
mod optimal;
mod screen;
mod split;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use super::allocation::Rule;
use super::surplus::{Surplus, worth_in};
use super::{Group, Outsiders, Values, replaced, union, without};
use crate::error::Result;
pub(crate) use merge::ways;
pub(crate) use optimal::{MOST_INTERDEPENDENT_PLAYERS, MOST_PARTITIONED_PLAYERS, partitions};
use screen::Screen;

/// A gain below this share of the values involved is within the solver's noise, and moves nobody.
const NOISE: f64 = 1e-5;

/// All players, in disjoint groups.
pub(crate) type Partition = Vec<Group>;

/// Whose consent it takes to leave a group.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Exit {
    /// No member may lose.
    Agreed,
    /// Only those who leave must gain.
    Free,
}

/// What the value of a group is taken to be, when groups form and divide their gains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Basis {
    /// The objective of its plan, on the scenarios that the plan was fitted to.
    Planned,
    /// The same objective on scenarios that no plan has seen, over days like the coming ones.
    Validated,
    /// The mean profit that it would have made on the last few days.
    Realised { memory_days: usize },
}

/// The terms on which groups merge and split.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    pub exit: Exit,
    pub outsiders: Outsiders,
    /// What it costs a member to leave, spread over the days until the next review.
    pub daily_switching_cost: f64,
    /// Whether a split takes effect only some days after it is decided.
    pub needs_notice: bool,
    /// Whether only the moves that a cheap estimate finds promising are valued in full.
    pub screens: bool,
}

impl Default for Terms {
    fn default() -> Self {
        Self {
            exit: Exit::Agreed,
            outsiders: Outsiders::Stay,
            daily_switching_cost: 0.0,
            needs_notice: false,
            screens: false,
        }
    }
}

/// Several groups becoming one, or one becoming several.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub before: Vec<Group>,
    pub after: Vec<Group>,
    /// What the players involved gain together, before any switching cost.
    pub gain: Surplus,
    /// The standard error of that, or 0 where values are not sampled.
    pub error: f64,
    /// Each one's gain under the allocation rule and after any switching cost, where they had a say.
    pub gains: Vec<(usize, f64)>,
    /// Those who leave in a split, and pay the switching cost.
    pub leavers: Group,
    /// Whether they leave without the others' consent.
    pub is_unilateral: bool,
}

/// Plays out one review.
pub(crate) struct Formation<'a, V> {
    values: &'a mut V,
    rule: Rule,
    seed: u64,
    max_size: usize,
    pub terms: Terms,
    /// Groups whose split is decided and has not taken effect. They make no other move.
    pub under_notice: Vec<Group>,
    pub screen: Screen,
}

impl<'a, V: Values> Formation<'a, V> {
    pub(crate) fn new(values: &'a mut V, rule: Rule, seed: u64, max_size: usize) -> Self {
        Self {
            values,
            rule,
            seed,
            max_size,
            terms: Terms::default(),
            under_notice: Vec::new(),
            screen: Screen::default(),
        }
    }

    fn noise(&self, group: &[usize]) -> f64 {
        if self.values.depends_on_partition() {
            // An equilibrium is found by turns, and so far less exactly than one plan.
            return self.values.small_amount(group);
        }
        let alone: f64 = group.iter().map(|&player| self.values.of(&[player]).value.abs()).sum();
        NOISE * alone.max(self.values.small_amount(group))
    }

    fn change(&mut self, partition: &Partition, before: Vec<Group>, after: Vec<Group>) -> Result<Change> {
        let new = worth_in(self.values, &replaced(partition, &before, &after), &after)?;
        let old = worth_in(self.values, partition, &before)?;
        // In a split, the largest part carries the group on if it still is one.
        let remaining = after.iter().rev().max_by_key(|part| part.len()).filter(|part| part.len() > 1);
        Ok(Change {
            gain: Surplus::between(&old, &new),
            error: self.values.error(&before, &after),
            gains: Vec::new(),
            leavers: without(&union(&before), remaining.map_or(&[], |part| part)),
            is_unilateral: false,
            before,
            after,
        })
    }

    fn payoffs(&mut self, groups: &[Group]) -> Result<Vec<(usize, f64)>> {
        let mut payoffs = Vec::new();
        for group in groups {
            payoffs.extend(
                group.iter().copied().zip(self.rule.divide(self.values, group, self.seed)?.allocations),
            );
        }
        payoffs.sort_by_key(|&(player, _)| player);
        Ok(payoffs)
    }

    /// What each player involved in a change gains by it.
    fn gains(&mut self, partition: &Partition, change: &Change) -> Result<Vec<(usize, f64)>> {
        self.values.assume(&replaced(partition, &change.before, &change.after));
        let new = self.payoffs(&change.after)?;
        self.values.assume(partition);
        let old = self.payoffs(&change.before)?;
        let cost = |player: usize| {
            if change.leavers.contains(&player) { self.terms.daily_switching_cost } else { 0.0 }
        };
        Ok(new.iter().zip(old).map(|(new, old)| (new.0, new.1 - old.1 - cost(new.0))).collect())
    }

    /// A smaller gain cannot be told from none.
    fn margin(&self, change: &Change) -> f64 {
        self.noise(&union(&change.before)).max(change.error)
    }

    fn pays(&self, change: &Change) -> bool {
        change.gain.found - self.terms.daily_switching_cost * change.leavers.len() as f64
            > self.margin(change)
    }

    /// The change of greatest gain in which no member loses. With free exit, nobody forms a group
    /// that some of its members would at once walk out of.
    fn first_agreed(&mut self, partition: &Partition, mut candidates: Vec<Change>) -> Result<Option<Change>> {
        candidates.retain(|change| self.pays(change));
        candidates.sort_by(|a, b| b.gain.found.total_cmp(&a.gain.found));
        for change in candidates {
            let gains = self.gains(partition, &change)?;
            // Dividing values more groups, which may have raised those of the groups at hand.
            let change = self.change(partition, change.before, change.after)?;
            let slack = self.margin(&change) / gains.len() as f64;
            if !self.pays(&change) || gains.iter().any(|&(_, gain)| gain < -slack) {
                continue;
            }
            if let (Exit::Free, [merged]) = (self.terms.exit, &change.after[..])
                && self.would_walk_out(&replaced(partition, &change.before, &change.after), merged)?.is_some()
            {
                continue;
            }
            return Ok(Some(Change { gains, ..change }));
        }
        Ok(None)
    }

    /// Groups split or merge until nothing moves. A split that needs notice is returned with the
    /// others, but its group stays in the partition.
    pub(crate) fn merge_and_split(&mut self, partition: &mut Partition) -> Result<Vec<Change>> {
        partition.sort();
        self.values.assume(partition);
        self.values.prepare(partition)?;
        let (mut changes, mut seen) = (Vec::new(), BTreeSet::new());
        // With free exit, or where values rise along the way, a partition can come back.
        while seen.insert((partition.clone(), self.under_notice.len())) {
            let change = match self.split(partition)? {
                Some(split) => Some(split),
                None => self.merge(partition)?,
            };
            let Some(change) = change else { break };
            if self.terms.needs_notice && change.after.len() > 1 {
                self.under_notice.extend(change.before.iter().cloned());
            } else {
                *partition = replaced(partition, &change.before, &change.after);
            }
            changes.push(change);
        }
        Ok(changes)
    }
}
