//! Cooperative games over any value function: what a group gains, how to share it, and who joins whom.

pub(crate) mod allocation;
pub(crate) mod core_search;
pub(crate) mod formation;
pub(crate) mod game;
mod nucleolus;
pub(crate) mod surplus;
#[cfg(test)]
mod tests;

use crate::error::{Error, Result};

/// Players by their index, in rising order.
pub(crate) type Group = Vec<usize>;

/// A value that was reached, and one that cannot be passed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounded {
    pub value: f64,
    pub bound: f64,
}

/// What groups are worth. Finding out is dear, so it is asked for in batches.
pub(crate) trait Values {
    /// Values these groups, and each of their members alone.
    fn prepare(&mut self, groups: &[Group]) -> Result<()>;

    /// The worth of a group that has been prepared.
    fn of(&self, group: &[usize]) -> Bounded;

    /// An amount of money that is small for this group. Noise in its value is measured against this
    /// where its members alone are worth next to nothing. Exact values need none.
    fn small_amount(&self, _group: &[usize]) -> f64 {
        0.0
    }

    /// The standard error of what the prepared groups `after` are worth beyond those `before`, where
    /// values are means over a sample.
    fn error(&self, _before: &[Group], _after: &[Group]) -> f64 {
        0.0
    }

    /// A cheap and rather hopeful estimate of what these prepared groups would gain by merging.
    fn estimate_merger(&mut self, parts: &[Group]) -> Result<f64> {
        let merged = union(parts);
        self.prepare(std::slice::from_ref(&merged))?;
        Ok(self.of(&merged).value - parts.iter().map(|part| self.of(part).value).sum::<f64>())
    }

    /// For each member of a prepared group, what its assets are worth at the dual prices of the
    /// group's plan, less its value alone.
    fn dual_gains(&mut self, _group: &[usize]) -> Result<Vec<f64>> {
        Err(Error::input("the dual allocation needs groups that plan as portfolios"))
    }

    /// Whether a group's value depends on how the others are grouped (a game in partition function form).
    fn depends_on_partition(&self) -> bool {
        false
    }

    /// Sets the partition out of which the groups that are valued from now on would form. They must be prepared again.
    fn assume(&mut self, _partition: &[Group]) {}
}

/// What a group that forms expects of the players whom its members leave behind (Hart and Kurz, 1983).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outsiders {
    Stay,
    Split,
}

impl Outsiders {
    pub(crate) const NAMED: [(&str, Self); 2] = [("stay", Self::Stay), ("split", Self::Split)];

    /// The partition that `group` expects once it has formed out of `partition`.
    pub(crate) fn after(self, partition: &[Group], group: &[usize]) -> Vec<Group> {
        let mut after = vec![group.to_vec()];
        for standing in partition {
            let rest = without(standing, group);
            if self == Self::Split && rest.len() < standing.len() {
                after.extend(singles(&rest));
            } else if !rest.is_empty() {
                after.push(rest);
            }
        }
        after.sort();
        after
    }
}

pub(crate) fn union(groups: &[Group]) -> Group {
    let mut union = groups.concat();
    union.sort_unstable();
    union
}

/// Each member as a group of its own.
pub(crate) fn singles(group: &[usize]) -> Vec<Group> {
    group.iter().map(|&player| vec![player]).collect()
}

fn without(group: &[usize], leavers: &[usize]) -> Group {
    group.iter().copied().filter(|player| !leavers.contains(player)).collect()
}

/// The partition in which the groups `after` have taken the place of those `before`.
pub(crate) fn replaced(partition: &[Group], before: &[Group], after: &[Group]) -> Vec<Group> {
    let kept = partition.iter().filter(|group| !before.contains(group));
    let mut replaced: Vec<Group> = kept.chain(after).cloned().collect();
    replaced.sort();
    replaced
}

/// A group's name: its members' joined with `+`.
pub(crate) fn name(group: &[usize], players: &[impl AsRef<str>]) -> String {
    group.iter().map(|&player| players[player].as_ref()).collect::<Vec<_>>().join("+")
}

/// The members whose bits are set.
fn pick(members: &[usize], set: usize) -> Group {
    (0..members.len()).filter(|bit| set >> bit & 1 == 1).map(|bit| members[bit]).collect()
}

/// Every non-empty subset of `members`, in the order of their bit sets.
pub(crate) fn subsets(members: &[usize]) -> Vec<Group> {
    (1..1 << members.len()).map(|set| pick(members, set)).collect()
}
