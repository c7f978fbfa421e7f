//! The record of a review's candidate moves: which were only estimated, and which were valued in full.

use std::collections::{BTreeMap, BTreeSet};

use crate::coalition::{Group, union};
use crate::error::Result;

/// A merge goes by the groups that would merge, and a split by its parts.
#[derive(Default)]
pub(crate) struct Screen {
    merge_estimates: BTreeMap<Vec<Group>, f64>,
    split_estimates: BTreeMap<Vec<Group>, f64>,
    solved_merges: BTreeSet<Vec<Group>>,
    solved_splits: BTreeSet<Vec<Group>>,
    /// For each group, how many of its merges were valued and came to nothing.
    failed_merges: BTreeMap<Group, usize>,
}

fn remembered(
    estimates: &mut BTreeMap<Vec<Group>, f64>,
    groups: &[Group],
    estimate: impl FnOnce() -> Result<f64>,
) -> Result<f64> {
    if let Some(&known) = estimates.get(groups) {
        return Ok(known);
    }
    let estimate = estimate()?;
    estimates.insert(groups.to_vec(), estimate);
    Ok(estimate)
}

impl Screen {
    /// How many moves were valued in full.
    pub(crate) fn solved(&self) -> usize {
        self.solved_merges.len() + self.solved_splits.len()
    }

    /// How many moves were dropped on their estimate alone.
    pub(crate) fn screened_out(&self) -> usize {
        let merges = self.merge_estimates.keys().filter(|groups| !self.solved_merges.contains(*groups));
        let splits = self.split_estimates.keys().filter(|parts| !self.solved_splits.contains(*parts));
        merges.count() + splits.count()
    }

    pub(super) fn estimate_merge(
        &mut self,
        groups: &[Group],
        estimate: impl FnOnce() -> Result<f64>,
    ) -> Result<f64> {
        remembered(&mut self.merge_estimates, groups, estimate)
    }

    pub(super) fn estimate_split(
        &mut self,
        parts: &[Group],
        estimate: impl FnOnce() -> Result<f64>,
    ) -> Result<f64> {
        remembered(&mut self.split_estimates, parts, estimate)
    }

    pub(super) fn solve_merge(&mut self, groups: &[Group]) {
        self.solved_merges.insert(groups.to_vec());
    }

    pub(super) fn solve_split(&mut self, parts: &[Group]) {
        self.solved_splits.insert(parts.to_vec());
    }

    pub(super) fn is_solved(&self, groups: &[Group]) -> bool {
        self.solved_merges.contains(groups)
    }

    /// Whether a standing group came out of a merge in this review.
    pub(super) fn has_just_merged(&self, group: &[usize]) -> bool {
        self.solved_merges.iter().any(|groups| union(groups) == group)
    }

    pub(super) fn fail(&mut self, groups: &[Group]) {
        groups.iter().for_each(|group| *self.failed_merges.entry(group.clone()).or_default() += 1);
    }

    pub(super) fn failures(&self, group: &[usize]) -> usize {
        self.failed_merges.get(group).copied().unwrap_or(0)
    }
}
