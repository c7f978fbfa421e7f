//! The rules that divide a group's value among its members.

use super::game::{Game, MOST_EXACT_PLAYERS};
use super::{Group, Values};
use crate::error::Result;
use crate::math::random::Stream;

/// A sampled Shapley value takes this many orders of joining, and each in reverse as well.
const SAMPLED_ORDERS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    Shapley,
    Nucleolus,
    /// Each member's own value, and the surplus in proportion to the size of that.
    Proportional,
    /// Each member's own value, and an equal part of the surplus.
    Equal,
    /// Each member's own value, and the surplus in proportion to what its assets gain at the dual
    /// prices of the group's plan. For a linear programme without fees that is Owen's (1975) allocation.
    Dual,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Division {
    /// In the order of the members. They sum to the group's value.
    pub allocations: Vec<f64>,
    /// The largest of any member's, if they were sampled.
    pub standard_error: Option<f64>,
}

impl Rule {
    /// The rules that need nothing but the values of groups.
    pub(crate) const NAMED: [(&str, Self); 4] = [
        ("shapley", Self::Shapley),
        ("nucleolus", Self::Nucleolus),
        ("proportional", Self::Proportional),
        ("equal", Self::Equal),
    ];

    /// Whether dividing a group of this size values all its subgroups.
    pub(crate) fn enumerates(self, members: usize) -> bool {
        matches!(self, Self::Shapley | Self::Nucleolus) && members <= MOST_EXACT_PLAYERS
    }

    /// `seed` keys any sampling, so one group is always divided the same way.
    pub(crate) fn divide(self, values: &mut impl Values, group: &[usize], seed: u64) -> Result<Division> {
        let allocations = match self {
            Self::Shapley if group.len() > MOST_EXACT_PLAYERS => return sampled_shapley(values, group, seed),
            Self::Shapley => Game::among(values, group)?.shapley(),
            Self::Nucleolus => Game::among(values, group)?.nucleolus()?,
            Self::Proportional | Self::Equal | Self::Dual => {
                values.prepare(&[group.to_vec()])?;
                let alone: Vec<f64> = group.iter().map(|&player| values.of(&[player]).value).collect();
                let surplus = values.of(group).value - alone.iter().sum::<f64>();
                let weights: Vec<f64> = match self {
                    Self::Proportional => alone.iter().map(|value| value.abs()).collect(),
                    Self::Dual if group.len() > 1 => dual_weights(values, group)?,
                    _ => vec![0.0; group.len()],
                };
                let total: f64 = weights.iter().sum();
                let share = |weight: f64| if total > 0.0 { weight / total } else { 1.0 / group.len() as f64 };
                alone.iter().zip(weights).map(|(value, weight)| value + surplus * share(weight)).collect()
            }
        };
        Ok(Division { allocations, standard_error: None })
    }
}

/// The members' gains at the group's dual prices. On-off decisions can make one negative, and that counts as none.
fn dual_weights(values: &mut impl Values, group: &[usize]) -> Result<Vec<f64>> {
    /// A gain below this share of the group's small amount of money is the solver's rounding.
    const ROUNDING: f64 = 1e-3;

    let least = ROUNDING * values.small_amount(group);
    Ok(values.dual_gains(group)?.into_iter().map(|gain| if gain > least { gain } else { 0.0 }).collect())
}

/// Mean contributions over random orders of joining (Castro, Gómez and Tejada, 2009).
fn sampled_shapley(values: &mut impl Values, group: &[usize], seed: u64) -> Result<Division> {
    let mut stream = Stream::new(seed, "shapley", &format!("{group:?}"), 0);
    let mut order: Vec<usize> = (0..group.len()).collect();
    let pairs: Vec<[Vec<usize>; 2]> = (0..SAMPLED_ORDERS)
        .map(|_| {
            stream.shuffle(&mut order);
            [order.clone(), order.iter().rev().copied().collect()]
        })
        .collect();
    let arrived = |order: &[usize], count: usize| -> Group {
        (0..group.len())
            .filter(|member| order[..count].contains(member))
            .map(|member| group[member])
            .collect()
    };
    values.prepare(
        &pairs
            .iter()
            .flatten()
            .flat_map(|order| (1..=group.len()).map(|count| arrived(order, count)))
            .collect::<Vec<_>>(),
    )?;

    let mut samples = vec![[0.0; SAMPLED_ORDERS]; group.len()];
    for (sample, pair) in pairs.iter().enumerate() {
        for order in pair {
            let mut before = 0.0;
            for (position, &member) in order.iter().enumerate() {
                let value = values.of(&arrived(order, position + 1)).value;
                samples[member][sample] += (value - before) / 2.0;
                before = value;
            }
        }
    }
    let count = SAMPLED_ORDERS as f64;
    let allocations: Vec<f64> = samples.iter().map(|samples| samples.iter().sum::<f64>() / count).collect();
    let errors = samples.iter().zip(&allocations).map(|(samples, mean)| {
        (samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt()
    });
    Ok(Division { standard_error: errors.reduce(f64::max), allocations })
}
