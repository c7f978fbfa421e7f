//! The plans of groups of players on one day, each found once and from the best union of its parts.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Course, Holding, Plan, Portfolio, Positions, Setting, add_at};
use crate::error::Result;
use crate::math::risk::Risk;

/// Players by their index, in rising order.
pub(crate) type Group = Vec<usize>;

pub(crate) struct Valuation<'a> {
    /// Each player's holdings.
    players: &'a [Vec<Holding<'a>>],
    risk: Risk,
    setting: Setting<'a>,
    plans: BTreeMap<Group, Plan>,
}

impl<'a> Valuation<'a> {
    pub(crate) fn new(players: &'a [Vec<Holding<'a>>], risk: Risk, setting: Setting<'a>) -> Self {
        Self { players, risk, setting, plans: BTreeMap::new() }
    }

    /// A group's holdings are its members', one after another.
    pub(crate) fn portfolio(&self, group: &[usize]) -> Portfolio<'a> {
        let holdings = group.iter().flat_map(|&player| self.players[player].iter().copied()).collect();
        Portfolio { holdings, risk: self.risk, setting: self.setting, awarded: None }
    }

    /// The plan of a group that has been through [`Self::plan_all`].
    pub(crate) fn plan(&self, group: &[usize]) -> &Plan {
        &self.plans[group]
    }

    /// Plans these groups and each of their members alone. Groups of one size are planned in
    /// parallel and see only smaller ones, so the threads do not change the result.
    pub(crate) fn plan_all(&mut self, groups: &[Group]) -> Result<()> {
        let alone = groups.iter().flatten().map(|&player| vec![player]);
        let mut wanted: Vec<Group> =
            groups.iter().cloned().chain(alone).filter(|group| !self.plans.contains_key(group)).collect();
        wanted.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        wanted.dedup();
        for alike in wanted.chunk_by(|a, b| a.len() == b.len()) {
            let plans: Vec<Result<Plan>> =
                alike.par_iter().map(|group| self.portfolio(group).plan(self.best_union(group))).collect();
            for (group, plan) in alike.iter().zip(plans) {
                self.plans.insert(group.clone(), plan?);
            }
        }
        Ok(())
    }

    /// The courses of the most valuable known way to split a group: into its members, or in two.
    fn best_union(&self, group: &[usize]) -> Option<Vec<Course>> {
        if group.len() < 2 {
            return None;
        }
        let halves = self
            .plans
            .keys()
            .filter(|part| part[0] == group[0] && part.iter().all(|player| group.contains(player)))
            .filter_map(|part| {
                let rest: Group = group.iter().copied().filter(|player| !part.contains(player)).collect();
                self.plans.contains_key(&rest).then(|| vec![part.clone(), rest])
            });
        let members: Vec<Group> = group.iter().map(|&player| vec![player]).collect();
        let worth = |parts: &[Group]| parts.iter().map(|part| self.plans[part].objective).sum::<f64>();
        let parts = halves.chain([members]).max_by(|a, b| worth(a).total_cmp(&worth(b)))?;
        Some((0..self.setting.outlook.futures.len()).map(|future| self.union(&parts, future)).collect())
    }

    fn union(&self, parts: &[Group], future: usize) -> Course {
        let mut positions = Positions::new();
        let mut by_player = BTreeMap::new();
        for part in parts {
            let course = &self.plans[part].courses[future];
            course.positions.iter().for_each(|(&bus, energy)| add_at(&mut positions, bus, energy));
            let mut operations = course.operations.iter().cloned();
            for &player in part {
                by_player
                    .insert(player, operations.by_ref().take(self.players[player].len()).collect::<Vec<_>>());
            }
        }
        Course { positions, operations: by_player.into_values().flatten().collect() }
    }
}
