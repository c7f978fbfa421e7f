//! Which groups merge: every candidate is valued, or with screening only the promising ones.

use super::{Change, Formation, Partition};
use crate::coalition::{Group, Values, union};
use crate::error::Result;

/// Merges of three or more groups are tried at each size that has at most this many candidates.
const MOST_MERGE_CANDIDATES: usize = 100;
/// With screening, a group stops looking for a partner until the next review after so many merges have failed.
const MOST_FAILED_MERGES: usize = 3;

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

impl<V: Values> Formation<'_, V> {
    /// Two groups if any will, or else three, and so on.
    pub(super) fn merge(&mut self, partition: &Partition) -> Result<Option<Change>> {
        let free: Vec<&Group> = partition.iter().filter(|group| !self.under_notice.contains(group)).collect();
        let sizes = 2..=free.len().min(self.max_size);
        for size in sizes.take_while(|&size| size == 2 || ways(free.len(), size) <= MOST_MERGE_CANDIDATES) {
            let candidates: Vec<Vec<Group>> = choices(free.len(), size)
                .into_iter()
                .map(|choice| choice.into_iter().map(|index| free[index].clone()).collect::<Vec<_>>())
                .filter(|groups| groups.iter().map(Vec::len).sum::<usize>() <= self.max_size)
                .collect();
            let change = if self.terms.screens {
                self.most_promising_merge(partition, candidates)?
            } else {
                self.best_merge(partition, candidates)?
            };
            if change.is_some() {
                return Ok(change);
            }
        }
        Ok(None)
    }

    fn best_merge(&mut self, partition: &Partition, candidates: Vec<Vec<Group>>) -> Result<Option<Change>> {
        let merged: Vec<Group> = candidates.iter().map(|groups| union(groups)).collect();
        self.values.assume(partition);
        self.values.prepare(&merged)?;
        let mut changes = Vec::new();
        for (before, after) in candidates.into_iter().zip(merged) {
            self.screen.solve_merge(&before);
            changes.push(self.change(partition, before, vec![after])?);
        }
        self.first_agreed(partition, changes)
    }

    /// Values the candidates one by one, from the greatest estimated gain down, and takes the first that is agreed.
    fn most_promising_merge(
        &mut self,
        partition: &Partition,
        candidates: Vec<Vec<Group>>,
    ) -> Result<Option<Change>> {
        let mut ranked = Vec::new();
        self.values.assume(partition);
        for groups in
            candidates.into_iter().filter(|groups| !self.screen.is_solved(groups)).collect::<Vec<_>>()
        {
            let estimate = self.screen.estimate_merge(&groups, || self.values.estimate_merger(&groups))?;
            ranked.extend((estimate > 0.0).then_some((estimate, groups)));
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, groups) in ranked {
            if groups.iter().any(|group| self.screen.failures(group) >= MOST_FAILED_MERGES) {
                continue;
            }
            match self.best_merge(partition, vec![groups.clone()])? {
                Some(change) => return Ok(Some(change)),
                None => self.screen.fail(&groups),
            }
        }
        Ok(None)
    }
}
