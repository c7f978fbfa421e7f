//! Which groups split: by agreement, or with free exit because some members would be better off outside.

use super::optimal::best_partition;
use super::{Change, Exit, Formation, Partition};
use crate::coalition::core_search::most_aggrieved;
use crate::coalition::game::MOST_EXACT_PLAYERS;
use crate::coalition::{Group, Values, singles, subsets, without};
use crate::error::Result;

/// A group of up to this size has so few subgroups that screening would save nothing.
const MOST_UNSCREENED_MEMBERS: usize = 3;
/// With screening, a larger group is valued without each of the members that seem to add least, up to this many.
const LIKELY_LEAVERS: usize = 2;

impl<V: Values> Formation<'_, V> {
    pub(super) fn split(&mut self, partition: &Partition) -> Result<Option<Change>> {
        let is_open = |group: &&Group| {
            group.len() > 1
                && !self.under_notice.contains(group)
                && !(self.is_screened(group) && self.screen.has_just_merged(group))
        };
        let groups: Vec<&Group> = partition.iter().filter(is_open).collect();
        let mut candidates = Vec::new();
        for &group in &groups {
            self.values.assume(partition);
            for parts in self.splits(group)? {
                candidates.push(self.change(partition, vec![group.clone()], parts)?);
            }
        }
        let agreed = self.first_agreed(partition, candidates)?;
        if agreed.is_some() || self.terms.exit == Exit::Agreed {
            return Ok(agreed);
        }
        for group in groups {
            if let Some(leavers) = self.would_walk_out(partition, group)? {
                let mut after = vec![without(group, &leavers), leavers.clone()];
                after.sort();
                self.values.prepare(&after)?;
                let change = Change { leavers, ..self.change(partition, vec![group.clone()], after)? };
                let gains = self.gains(partition, &change)?;
                return Ok(Some(Change { gains, is_unilateral: true, ..change }));
            }
        }
        Ok(None)
    }

    fn is_screened(&self, group: &[usize]) -> bool {
        self.terms.screens && group.len() > MOST_UNSCREENED_MEMBERS
    }

    /// The ways in which a group might split by agreement, with their parts prepared.
    fn splits(&mut self, group: &Group) -> Result<Vec<Partition>> {
        let in_two = |leavers: &Group| vec![leavers.clone(), without(group, leavers)];
        let one_leaving = || singles(group).iter().map(in_two).collect::<Vec<Partition>>();
        let splits = if self.is_screened(group) {
            let mut ranked = Vec::new();
            for parts in one_leaving() {
                let rest = singles(&parts[1]);
                ranked.push((
                    self.screen.estimate_split(&parts, || self.values.estimate_merger(&rest))?,
                    parts,
                ));
            }
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            ranked.into_iter().take(LIKELY_LEAVERS).map(|(_, parts)| parts).chain([singles(group)]).collect()
        } else if group.len() > MOST_EXACT_PLAYERS {
            one_leaving()
        } else if self.values.depends_on_partition() {
            let with_first = subsets(group).into_iter().filter(|part| part[0] == group[0] && part != group);
            with_first.map(|part| in_two(&part)).chain((group.len() > 2).then(|| singles(group))).collect()
        } else {
            self.screen.solve_split(std::slice::from_ref(group));
            return self.best_contented_split(group);
        };
        splits.iter().for_each(|parts| self.screen.solve_split(parts));
        self.values.prepare(&splits.concat())?;
        Ok(splits)
    }

    /// The most valuable partition of a group into parts in which nobody gets less than now, if there is one.
    fn best_contented_split(&mut self, group: &Group) -> Result<Vec<Partition>> {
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

    /// The members that gain most by leaving together, if each of them gains, whatever the others lose.
    pub(super) fn would_walk_out(&mut self, partition: &Partition, group: &Group) -> Result<Option<Group>> {
        self.values.assume(partition);
        self.values.prepare(std::slice::from_ref(group))?;
        let now = self.payoffs(std::slice::from_ref(group))?;
        let mut candidates = singles(group);
        if self.is_screened(group) || group.len() > MOST_EXACT_PLAYERS {
            let allocations: Vec<f64> = now.iter().map(|&(_, payoff)| payoff).collect();
            let objection = most_aggrieved(self.values, group, &allocations)?;
            candidates
                .extend(objection.map(|found| found.group.iter().map(|&member| group[member]).collect()));
        } else {
            candidates = subsets(group).into_iter().filter(|part| part != group).collect();
            candidates.sort_by_key(Vec::len);
        }
        // Each member bears an equal part of the noise and of the error in the group's surplus.
        let error = self.values.error(&singles(group), std::slice::from_ref(group));
        let margin = self.noise(group).max(error) / group.len() as f64;
        let mut best: Option<(f64, Group)> = None;
        for leavers in candidates {
            let own = now.iter().filter(|(player, _)| leavers.contains(player));
            let at_least: Vec<f64> =
                own.map(|(_, payoff)| payoff + self.terms.daily_switching_cost).collect();
            self.values.assume(partition);
            self.values.prepare(std::slice::from_ref(&leavers))?;
            let gain = self.values.of(&leavers).value - at_least.iter().sum::<f64>();
            if gain <= margin * leavers.len() as f64 + best.as_ref().map_or(0.0, |best| best.0) {
                continue;
            }
            self.values.assume(&self.terms.outsiders.after(partition, &leavers));
            let then = self.payoffs(std::slice::from_ref(&leavers))?;
            if then.iter().zip(&at_least).all(|(new, least)| new.1 >= least - margin) {
                best = Some((gain, leavers));
            }
        }
        self.values.assume(partition);
        Ok(best.map(|(_, leavers)| leavers))
    }
}
