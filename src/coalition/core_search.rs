//! The search for the subgroup with the greatest excess, in a group too large to value every subgroup.
//!
//! Subgroups are ranked by a cheap estimate, and the most promising are then valued in full. So an
//! objection that is found is real, but finding none does not prove that the allocation is in the core.

use std::collections::BTreeMap;

use super::game::Objection;
use super::{Group, Values, singles};
use crate::error::Result;

/// How many of the subgroups that look most aggrieved are valued in full.
const VALUED_SUBGROUPS: usize = 3;
/// An excess below this share of the largest value involved is rounding.
const ROUNDING: f64 = 1e-8;

struct CoreSearch<'a, V> {
    values: &'a mut V,
    group: &'a [usize],
    /// Each member's allocation less its value alone.
    gains: Vec<f64>,
    /// The group's true surplus over its estimated one, by which every estimate is scaled.
    calibration: f64,
    /// By subgroup, whose members are numbered within the group.
    estimated_excesses: BTreeMap<Group, f64>,
}

impl<V: Values> CoreSearch<'_, V> {
    fn players(&self, members: &[usize]) -> Group {
        members.iter().map(|&member| self.group[member]).collect()
    }

    fn estimated_excess(&mut self, members: &Group) -> Result<f64> {
        if let Some(&known) = self.estimated_excesses.get(members) {
            return Ok(known);
        }
        let surplus = self.calibration * self.values.estimate_merger(&singles(&self.players(members)))?;
        let excess = surplus - members.iter().map(|&member| self.gains[member]).sum::<f64>();
        self.estimated_excesses.insert(members.clone(), excess);
        Ok(excess)
    }

    /// Adds or drops one member at a time, for as long as that raises the estimated excess.
    fn climb(&mut self, mut members: Group) -> Result<()> {
        let mut excess = f64::NEG_INFINITY;
        loop {
            let mut best = None;
            for toggled in 0..self.group.len() {
                let is_in = |member: &usize| members.contains(member) != (*member == toggled);
                let neighbour: Group = (0..self.group.len()).filter(is_in).collect();
                if (2..self.group.len()).contains(&neighbour.len()) {
                    let own = self.estimated_excess(&neighbour)?;
                    if own > excess {
                        (excess, best) = (own, Some(neighbour));
                    }
                }
            }
            let Some(better) = best else { return Ok(()) };
            members = better;
        }
    }
}

/// The most aggrieved subgroup that was found, with its members numbered within the prepared `group`.
pub(crate) fn most_aggrieved(
    values: &mut impl Values,
    group: &[usize],
    allocations: &[f64],
) -> Result<Option<Objection>> {
    let alone: Vec<f64> = group.iter().map(|&player| values.of(&[player]).value).collect();
    let gains: Vec<f64> =
        allocations.iter().zip(&alone).map(|(allocation, alone)| allocation - alone).collect();
    let (surplus, estimate) = (gains.iter().sum::<f64>(), values.estimate_merger(&singles(group))?);
    let calibration = if surplus > 0.0 && estimate > 0.0 { surplus / estimate } else { 1.0 };
    let mut search = CoreSearch { values, group, gains, calibration, estimated_excesses: BTreeMap::new() };
    let everyone: Group = (0..group.len()).collect();
    for start in singles(&everyone).into_iter().chain([everyone.clone()]) {
        search.climb(start)?;
    }

    let mut ranked: Vec<(&Group, f64)> =
        search.estimated_excesses.iter().map(|(members, &excess)| (members, excess)).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let promising = ranked.into_iter().take(VALUED_SUBGROUPS).map(|(members, _)| members.clone());
    let candidates: Vec<Group> = singles(&everyone).into_iter().chain(promising).collect();
    let subgroups: Vec<Group> = candidates.iter().map(|members| search.players(members)).collect();
    values.prepare(&subgroups)?;

    let tolerance = ROUNDING * allocations.iter().chain(&alone).map(|value| value.abs()).sum::<f64>();
    let mut worst: Option<Objection> = None;
    for (members, players) in candidates.into_iter().zip(subgroups) {
        let gain = values.of(&players).value - members.iter().map(|&member| allocations[member]).sum::<f64>();
        if gain > tolerance + worst.as_ref().map_or(0.0, |worst| worst.gain) {
            worst = Some(Objection { group: members, gain });
        }
    }
    Ok(worst)
}
