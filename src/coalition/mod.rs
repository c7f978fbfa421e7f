//! Cooperative games over any value function: what a group gains, how to share it, and who joins whom.

pub(crate) mod allocation;
pub(crate) mod formation;
pub(crate) mod game;
mod nucleolus;
pub(crate) mod surplus;
#[cfg(test)]
mod tests;

use crate::error::Result;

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
