//! Coalitions that form by themselves: by merging and splitting (Apt and Witzel, 2009), or as the
//! partition of greatest total value.

use std::collections::BTreeSet;

use super::allocation::Rule;
use super::game::MOST_EXACT_PLAYERS;
use super::surplus::Surplus;
use super::{Group, Values, pick, subsets};
use crate::error::Result;

/// The best partition is found among this many players at most, if few enough groups are allowed.
pub(crate) const MOST_PARTITIONED_PLAYERS: usize = 16;
/// Merges of three or more groups are tried at each size that has at most this many candidates.
const MOST_MERGE_CANDIDATES: usize = 100;
/// A gain below this share of the values involved is within the solver's noise, and moves nobody.
const NOISE: f64 = 1e-5;

/// All players, in disjoint groups.
pub(crate) type Partition = Vec<Group>;

/// Several groups becoming one, or one becoming several.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub before: Vec<Group>,
    pub after: Vec<Group>,
    /// What the players involved gain together.
    pub gain: Surplus,
    /// Each one's gain under the allocation rule, where they had a say.
    pub gains: Vec<(usize, f64)>,
}

/// Plays out one review.
pub(crate) struct Formation<'a, V> {
    pub values: &'a mut V,
    pub rule: Rule,
    pub seed: u64,
    pub max_size: usize,
}

/// How many ways there are to pick `size` of `count`, or `usize::MAX` if that overflows.
pub(crate) fn ways(count: usize, size: usize) -> usize {
    (0..size)
        .try_fold(1_usize, |ways, taken| Some(ways.checked_mul(count.saturating_sub(taken))? / (taken + 1)))
        .unwrap_or(usize::MAX)
}

/// Every rising choice of `size` numbers below `count`.
fn choices(count: usize, size: usize) -> Vec<Vec<usize>> {
    (0..size).fold(vec![Vec::new()], |choices, _| {
        let longer = |choice: Vec<usize>| {
            (choice.last().map_or(0, |last| last + 1)..count).map(move |next| [&choice[..], &[next]].concat())
        };
        choices.into_iter().flat_map(longer).collect()
    })
}

fn union(groups: &[Group]) -> Group {
    let mut union = groups.concat();
    union.sort_unstable();
    union
}

/// The partition of `members` with the greatest total, among groups that have a `worth` by their bit set.
fn best_partition(members: &[usize], worth: &[Option<f64>]) -> Option<Partition> {
    // For each set, its best total and the group in it that holds its first member.
    let mut best: Vec<Option<(f64, usize)>> = vec![Some((0.0, 0))];
    for set in 1..worth.len() {
        let others = set & (set - 1);
        let companions =
            std::iter::successors(Some(others), |&subset| (subset > 0).then(|| (subset - 1) & others));
        let totals = companions
            .map(|companions| set - others + companions)
            .filter_map(|group| Some((worth[group]? + best[set - group]?.0, group)));
        best.push(totals.max_by(|a, b| a.0.total_cmp(&b.0)));
    }
    let (mut left, mut partition) = (worth.len() - 1, Vec::new());
    while left > 0 {
        let (_, group) = best[left]?;
        partition.push(pick(members, group));
        left -= group;
    }
    Some(partition)
}

impl<V: Values> Formation<'_, V> {
    fn noise(&self, group: &[usize]) -> f64 {
        let alone: f64 = group.iter().map(|&player| self.values.of(&[player]).value.abs()).sum();
        NOISE * alone.max(self.values.small_amount(group))
    }

    fn change(&self, before: Vec<Group>, after: Vec<Group>) -> Change {
        let worth = |groups: &[Group]| groups.iter().map(|group| self.values.of(group)).collect::<Vec<_>>();
        Change { gain: Surplus::between(&worth(&before), &worth(&after)), before, after, gains: Vec::new() }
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

    /// The change of greatest gain in which no member loses.
    fn first_agreed(&mut self, mut candidates: Vec<Change>) -> Result<Option<Change>> {
        candidates.retain(|change| change.gain.found > self.noise(&union(&change.before)));
        candidates.sort_by(|a, b| b.gain.found.total_cmp(&a.gain.found));
        for Change { before, after, .. } in candidates {
            let (new, old) = (self.payoffs(&after)?, self.payoffs(&before)?);
            let gains: Vec<(usize, f64)> =
                new.iter().zip(old).map(|(new, old)| (new.0, new.1 - old.1)).collect();
            // Dividing values more groups, which may have raised those of the groups at hand.
            let (noise, change) = (self.noise(&union(&before)), self.change(before, after));
            if change.gain.found > noise && gains.iter().all(|&(_, gain)| gain >= -noise / gains.len() as f64)
            {
                return Ok(Some(Change { gains, ..change }));
            }
        }
        Ok(None)
    }

    /// Two groups if any will, or else three, and so on.
    fn merge(&mut self, partition: &Partition) -> Result<Option<Change>> {
        let sizes = 2..=partition.len().min(self.max_size);
        for size in
            sizes.take_while(|&size| size == 2 || ways(partition.len(), size) <= MOST_MERGE_CANDIDATES)
        {
            let collections = choices(partition.len(), size)
                .into_iter()
                .map(|choice| choice.into_iter().map(|index| partition[index].clone()).collect::<Vec<_>>());
            let collections: Vec<Vec<Group>> = collections
                .filter(|groups| groups.iter().map(Vec::len).sum::<usize>() <= self.max_size)
                .collect();
            let merged: Vec<Group> = collections.iter().map(|groups| union(groups)).collect();
            self.values.prepare(&merged)?;
            let candidates = collections
                .into_iter()
                .zip(merged)
                .map(|(before, after)| self.change(before, vec![after]))
                .collect();
            if let Some(change) = self.first_agreed(candidates)? {
                return Ok(Some(change));
            }
        }
        Ok(None)
    }

    /// The ways in which a group might split: its best partition into parts whose members are
    /// content, or for a large group one member leaving.
    fn splits(&mut self, group: &Group) -> Result<Vec<Partition>> {
        if group.len() > MOST_EXACT_PLAYERS {
            let splits: Vec<Partition> = group
                .iter()
                .map(|&leaver| {
                    vec![vec![leaver], group.iter().copied().filter(|&member| member != leaver).collect()]
                })
                .collect();
            self.values.prepare(&splits.concat())?;
            return Ok(splits);
        }
        let parts = subsets(group);
        self.values.prepare(&parts)?;
        let (now, slack) =
            (self.payoffs(std::slice::from_ref(group))?, self.noise(group) / group.len() as f64);
        let mut worth = vec![None];
        for part in &parts {
            let at_least: Vec<f64> = now
                .iter()
                .filter(|(player, _)| part.contains(player))
                .map(|(_, payoff)| payoff - slack)
                .collect();
            let value = self.values.of(part).value;
            let is_content = part != group
                && value >= at_least.iter().sum()
                && self
                    .payoffs(std::slice::from_ref(part))?
                    .iter()
                    .zip(&at_least)
                    .all(|(new, &least)| new.1 >= least);
            worth.push(is_content.then_some(value));
        }
        Ok(best_partition(group, &worth).into_iter().collect())
    }

    fn split(&mut self, partition: &Partition) -> Result<Option<Change>> {
        let mut candidates = Vec::new();
        for group in partition.iter().filter(|group| group.len() > 1) {
            candidates
                .extend(self.splits(group)?.into_iter().map(|parts| self.change(vec![group.clone()], parts)));
        }
        self.first_agreed(candidates)
    }

    /// Groups split or merge whenever no member loses and one gains, until nothing moves.
    pub(crate) fn merge_and_split(&mut self, partition: &mut Partition) -> Result<Vec<Change>> {
        self.values.prepare(partition)?;
        partition.sort();
        let (mut changes, mut seen) = (Vec::new(), BTreeSet::new());
        // Every move gains, so a partition could come back only if values rose along the way.
        while seen.insert(partition.clone()) {
            let change = match self.split(partition)? {
                Some(split) => Some(split),
                None => self.merge(partition)?,
            };
            if let Some(change) = change {
                partition.retain(|group| !change.before.contains(group));
                partition.extend(change.after.iter().cloned());
                partition.sort();
                changes.push(change);
            }
        }
        Ok(changes)
    }

    /// Moves to the partition of greatest total value, by splits and then merges.
    pub(crate) fn optimise(&mut self, partition: &mut Partition) -> Result<Vec<Change>> {
        let everyone = union(partition);
        let groups = subsets(&everyone);
        let is_allowed = |group: &Group| group.len() <= self.max_size;
        self.values.prepare(&groups.iter().filter(|group| is_allowed(group)).cloned().collect::<Vec<_>>())?;
        // Of partitions that differ only by noise, keep the groups there are, and else take the smallest.
        let handicap = |group: &Group| {
            if partition.contains(group) {
                0.0
            } else {
                self.noise(group) * (group.len() - 1) as f64 + self.noise(group) / everyone.len() as f64
            }
        };
        let worth: Vec<Option<f64>> = [None]
            .into_iter()
            .chain(
                groups
                    .iter()
                    .map(|group| is_allowed(group).then(|| self.values.of(group).value - handicap(group))),
            )
            .collect();
        let best = best_partition(&everyone, &worth).unwrap_or_else(|| partition.clone());

        let pieces = |group: &Group, others: &Partition| -> Vec<Group> {
            others
                .iter()
                .map(|other| group.iter().copied().filter(|player| other.contains(player)).collect::<Group>())
                .filter(|piece| !piece.is_empty())
                .collect()
        };
        let splits = partition.iter().map(|group| (vec![group.clone()], pieces(group, &best)));
        let merges = best.iter().map(|group| (pieces(group, partition), vec![group.clone()]));
        let changes = splits
            .chain(merges)
            .filter(|(before, after)| before != after)
            .map(|(before, after)| self.change(before, after))
            .collect();
        *partition = best;
        Ok(changes)
    }
}
