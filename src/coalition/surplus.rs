//! What a coalition gains over its members apart, and how the day's real gain is shared.

use super::{Bounded, Group, Values, replaced, singles};
use crate::error::Result;

/// The surplus as found, and the range in which the true one lies.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Surplus {
    pub found: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Surplus {
    /// What the groups `after` are worth beyond those `before`.
    pub(crate) fn between(before: &[Bounded], after: &[Bounded]) -> Self {
        let total = |groups: &[Bounded]| {
            groups.iter().fold((0.0, 0.0), |sum, group| (sum.0 + group.value, sum.1 + group.bound))
        };
        let ((old, old_bound), (new, new_bound)) = (total(before), total(after));
        // The surplus is a difference of large sums, whose rounding must not read as a gain or a loss.
        let rounding = 1e-11 * before.iter().map(|group| group.value.abs()).sum::<f64>();
        let clean = |difference: f64| if difference.abs() <= rounding { 0.0 } else { difference };
        Self { found: clean(new - old), lower: clean(new - old_bound), upper: clean(new_bound - old) }
    }

    /// What a group that has been prepared is worth beyond its members alone.
    pub(crate) fn of(values: &impl Values, group: &[usize]) -> Self {
        Self::between(
            &group.iter().map(|&player| values.of(&[player])).collect::<Vec<_>>(),
            &[values.of(group)],
        )
    }
}

/// What each of some groups is worth when `partition`, which holds them, stands. It is then the assumed one.
pub(crate) fn worth_in(
    values: &mut impl Values,
    partition: &[Group],
    groups: &[Group],
) -> Result<Vec<Bounded>> {
    if values.depends_on_partition() {
        values.assume(partition);
        values.prepare(groups)?;
    }
    Ok(groups.iter().map(|group| values.of(group)).collect())
}

/// What the members of a prepared group of `partition` would be worth if it broke up altogether.
pub(crate) fn worth_apart(
    values: &mut impl Values,
    partition: &[Group],
    group: &Group,
) -> Result<Vec<Bounded>> {
    let members = singles(group);
    let apart = worth_in(values, &replaced(partition, std::slice::from_ref(group), &members), &members)?;
    worth_in(values, partition, std::slice::from_ref(group))?;
    Ok(apart)
}

/// Each member's share of the realised surplus: its share of the expected gains, or an even one
/// where none were expected.
pub(crate) fn realised_shares(allocations: &[f64], standalone: &[f64]) -> Vec<f64> {
    /// Expected gains below this share of the members' own values are solver noise, and no basis for sharing.
    const NO_GAIN: f64 = 1e-9;

    let gains: Vec<f64> =
        allocations.iter().zip(standalone).map(|(allocation, alone)| (allocation - alone).max(0.0)).collect();
    let total: f64 = gains.iter().sum();
    let noise = NO_GAIN * standalone.iter().map(|value| value.abs()).sum::<f64>();
    gains.iter().map(|gain| if total > noise { gain / total } else { 1.0 / gains.len() as f64 }).collect()
}
