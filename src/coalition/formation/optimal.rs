//! The partition of greatest total value.

use super::{Change, Formation, Partition};
use crate::coalition::surplus::worth_in;
use crate::coalition::{Group, Values, pick, replaced, singles, subsets, union};
use crate::error::Result;

/// The best partition is found among this many players at most, if few enough groups are allowed.
pub(crate) const MOST_PARTITIONED_PLAYERS: usize = 16;
/// Where values depend on the partition, every partition is valued, and this many players have 203.
pub(crate) const MOST_INTERDEPENDENT_PLAYERS: usize = 6;

/// Every partition of the players into groups of at most `max_size`.
pub(crate) fn partitions(players: &[usize], max_size: usize) -> Vec<Partition> {
    let mut partitions = vec![Partition::new()];
    for &player in players {
        let mut longer = Vec::new();
        for partition in partitions {
            for index in (0..partition.len()).filter(|&index| partition[index].len() < max_size) {
                let mut joined = partition.clone();
                joined[index].push(player);
                longer.push(joined);
            }
            longer.push([partition, vec![vec![player]]].concat());
        }
        partitions = longer;
    }
    partitions
}

/// The partition of `members` with the greatest total, among groups that have a `worth` by their bit set.
pub(super) fn best_partition(members: &[usize], worth: &[Option<f64>]) -> Option<Partition> {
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
    /// Moves to the partition of greatest total value, by splits and then merges.
    pub(crate) fn optimise(&mut self, partition: &mut Partition) -> Result<Vec<Change>> {
        let everyone = union(partition);
        let best = if self.values.depends_on_partition() {
            self.best_of_all_partitions(partition, &everyone)?
        } else {
            self.best_by_subsets(partition, &everyone)?
        };
        let pieces = |group: &Group, others: &Partition| -> Vec<Group> {
            others
                .iter()
                .map(|other| group.iter().copied().filter(|player| other.contains(player)).collect::<Group>())
                .filter(|piece| !piece.is_empty())
                .collect()
        };
        let splits = partition.iter().map(|group| (vec![group.clone()], pieces(group, &best)));
        let merges = best.iter().map(|group| (pieces(group, partition), vec![group.clone()]));
        let moves: Vec<_> = splits.chain(merges).filter(|(before, after)| before != after).collect();
        let mut changes = Vec::new();
        for (before, after) in moves {
            let change = self.change(partition, before, after)?;
            *partition = replaced(partition, &change.before, &change.after);
            changes.push(change);
        }
        *partition = best;
        Ok(changes)
    }

    fn best_by_subsets(&mut self, partition: &Partition, everyone: &Group) -> Result<Partition> {
        let groups = subsets(everyone);
        let is_allowed = |group: &Group| group.len() <= self.max_size;
        self.values.prepare(&groups.iter().filter(|group| is_allowed(group)).cloned().collect::<Vec<_>>())?;
        // Of partitions that differ only by noise, keep the groups there are, and else take the smallest.
        let handicap = |group: &Group| {
            if partition.contains(group) { 0.0 } else { self.handicap(group, partition, everyone.len()) }
        };
        let worth: Vec<Option<f64>> = [None]
            .into_iter()
            .chain(
                groups
                    .iter()
                    .map(|group| is_allowed(group).then(|| self.values.of(group).value - handicap(group))),
            )
            .collect();
        Ok(best_partition(everyone, &worth).unwrap_or_else(|| partition.clone()))
    }

    /// What a group that does not stand yet must gain beyond the noise in its value and its standard error.
    fn handicap(&self, group: &Group, partition: &Partition, players: usize) -> f64 {
        let noise = self.noise(group) * (group.len() - 1) as f64 + self.noise(group) / players as f64;
        let standing = partition.iter().find(|standing| standing.contains(&group[0]));
        let error = match standing {
            // The members of a group that breaks up bear the error of its surplus between them.
            Some(standing) if group.iter().all(|player| standing.contains(player)) => {
                self.values.error(&singles(standing), std::slice::from_ref(standing)) * group.len() as f64
                    / standing.len() as f64
            }
            _ => self.values.error(&singles(group), std::slice::from_ref(group)),
        };
        noise + error
    }

    /// Where values depend on the partition, each partition is valued by itself.
    fn best_of_all_partitions(&mut self, partition: &Partition, everyone: &Group) -> Result<Partition> {
        let mut best = (f64::NEG_INFINITY, partition.clone());
        for other in partitions(everyone, self.max_size) {
            let total: f64 = worth_in(self.values, &other, &other)?.iter().map(|worth| worth.value).sum();
            let new = other.iter().filter(|group| !partition.contains(group));
            let total = total - new.map(|group| self.noise(group) * group.len() as f64).sum::<f64>();
            if total > best.0 {
                best = (total, other);
            }
        }
        Ok(best.1)
    }
}
