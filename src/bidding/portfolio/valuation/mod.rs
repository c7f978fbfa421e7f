//! The plans of groups of players on one day, each found once and from the best union of its parts.

mod estimate;
mod outcomes;
pub(crate) mod rivalry;
pub(crate) mod trials;
pub(crate) mod validation;

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Course, Holding, Plan, Portfolio, Positions, Setting, add_at};
use crate::coalition::{Bounded, Group, Values};
use crate::error::Result;
use crate::math::risk::Risk;
use outcomes::{Outcome, Outcomes};

/// Plans that outlast a valuation, with all that they rest on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Plans {
    by_group: BTreeMap<Group, Plan>,
    /// For each player, its assets' states and its part of the outlook.
    circumstances: Vec<Vec<f64>>,
}

pub(crate) struct Valuation<'a> {
    /// Each player's holdings.
    players: &'a [Vec<Holding<'a>>],
    risk: Risk,
    setting: Setting<'a>,
    cost_per_member: f64,
    plans: &'a mut BTreeMap<Group, Plan>,
    /// What the plans lead to on the outlook's own scenarios, for the groups whose mergers have been estimated.
    outcomes: BTreeMap<Group, Outcomes>,
}

fn circumstances(holdings: &[Holding], setting: Setting) -> Vec<f64> {
    let mut figures = Vec::new();
    for Holding { asset, state, .. } in holdings {
        figures.extend([state.mw, f64::from(state.on), state.stored_mwh]);
        figures.extend((state.break_minutes > 0).then_some(f64::from(state.break_minutes)));
        figures.extend(state.stayed_all_day.then_some(-1.0));
        figures.extend(setting.outlook.ahead.get(&asset.bus).into_iter().flatten());
        for future in &setting.outlook.futures {
            figures.push(future.probability);
            figures.extend(&future.prices[&asset.bus]);
            for profile in asset.profiles() {
                figures.extend(&future.profiles[profile.0]);
            }
        }
    }
    figures
}

impl Values for Valuation<'_> {
    /// Groups of one size are planned in parallel and see only smaller ones, so the threads do not
    /// change the result. A known group is planned again if its parts turn out to be worth more.
    fn prepare(&mut self, groups: &[Group]) -> Result<()> {
        let mut wanted: Vec<Group> =
            groups.iter().cloned().chain(groups.iter().flatten().map(|&player| vec![player])).collect();
        wanted.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        wanted.dedup();
        let mut has_new_plan = false;
        for alike in wanted.chunk_by(|a, b| a.len() == b.len()) {
            let to_plan: Vec<&Group> =
                alike.iter().filter(|&group| has_new_plan || !self.plans.contains_key(group)).collect();
            let plans: Vec<Result<Option<Plan>>> =
                to_plan.par_iter().with_max_len(1).map(|group| self.better_plan(group)).collect();
            for (group, plan) in to_plan.into_iter().zip(plans) {
                if let Some(plan) = plan? {
                    self.plans.insert(group.clone(), plan);
                    has_new_plan = true;
                }
            }
        }
        Ok(())
    }

    fn of(&self, group: &[usize]) -> Bounded {
        let (plan, cost) = (self.plan(group), self.fees(group.len()));
        Bounded { value: plan.objective - cost, bound: plan.upper_bound - cost }
    }

    /// A hundredth of what one asset turns over in an hour.
    fn small_amount(&self, group: &[usize]) -> f64 {
        self.portfolio(group).hourly_turnover() / 100.0
    }

    fn estimate_merger(&mut self, parts: &[Group]) -> Result<f64> {
        for part in parts {
            if !self.outcomes.contains_key(part) {
                self.outcomes.insert(part.clone(), self.planned_outcomes(part));
            }
        }
        let outcomes: Vec<&Outcomes> = parts.iter().map(|part| &self.outcomes[part]).collect();
        Ok(estimate::estimate_merger(&outcomes, self.risk) - self.added_fees(parts))
    }

    fn dual_gains(&mut self, group: &[usize]) -> Result<Vec<f64>> {
        let mut by_holding = self.portfolio(group).dual_values(self.plan(group))?.into_iter();
        let gain = |&player: &usize| {
            by_holding.by_ref().take(self.players[player].len()).sum::<f64>() - self.plan(&[player]).objective
        };
        Ok(group.iter().map(gain).collect())
    }
}

impl<'a> Valuation<'a> {
    /// `plans` must have served the same players, risk and rules. Those of groups whose members'
    /// circumstances have not changed are kept.
    pub(crate) fn new(
        players: &'a [Vec<Holding<'a>>],
        risk: Risk,
        setting: Setting<'a>,
        cost_per_member: f64,
        plans: &'a mut Plans,
    ) -> Self {
        let now: Vec<Vec<f64>> = players.iter().map(|holdings| circumstances(holdings, setting)).collect();
        let is_unchanged: Vec<bool> = now
            .iter()
            .enumerate()
            .map(|(player, now)| plans.circumstances.get(player) == Some(now))
            .collect();
        plans.by_group.retain(|group, _| group.iter().all(|&player| is_unchanged[player]));
        plans.circumstances = now;
        Self {
            players,
            risk,
            setting,
            cost_per_member,
            plans: &mut plans.by_group,
            outcomes: BTreeMap::new(),
        }
    }

    /// A group's holdings are its members', one after another.
    pub(crate) fn portfolio(&self, group: &[usize]) -> Portfolio<'a> {
        let holdings = group.iter().flat_map(|&player| self.players[player].iter().copied()).collect();
        Portfolio { holdings, risk: self.risk, setting: self.setting, awarded: None }
    }

    /// The plan of a group that has been prepared.
    pub(crate) fn plan(&self, group: &[usize]) -> &Plan {
        &self.plans[group]
    }

    /// What a group of so many pays in a day for being one.
    fn fees(&self, members: usize) -> f64 {
        if members > 1 { self.cost_per_member * members as f64 } else { 0.0 }
    }

    /// How much more these groups would pay in fees as one.
    fn added_fees(&self, parts: &[Group]) -> f64 {
        self.fees(parts.iter().map(Vec::len).sum())
            - parts.iter().map(|part| self.fees(part.len())).sum::<f64>()
    }

    fn planned_outcomes(&self, group: &[usize]) -> Outcomes {
        let (portfolio, courses) = (self.portfolio(group), &self.plan(group).courses);
        let futures = self.setting.outlook.futures.iter().zip(courses);
        let day = futures.map(|(future, course)| Outcome::of(&portfolio, future, course, future.probability));
        Outcomes::new(&portfolio.holdings, vec![day.collect()])
    }

    /// A plan for a group that has none, or one that its parts beat.
    fn better_plan(&self, group: &[usize]) -> Result<Option<Plan>> {
        /// Sums of objectives differ by this share from rounding alone.
        const ROUNDING: f64 = 1e-12;

        let (portfolio, known) = (self.portfolio(group), self.plans.get(group));
        let Some((parts, worth)) = self.best_split(group) else {
            return known.is_none().then(|| portfolio.plan(None)).transpose();
        };
        if known.is_some_and(|plan| plan.objective >= worth - ROUNDING * worth.abs()) {
            return Ok(None);
        }
        let futures = self.setting.outlook.futures.len();
        let courses: Vec<Course> = (0..futures).map(|future| self.union(&parts, future)).collect();
        if futures == 1 && portfolio.is_sum_of_parts_when_certain() {
            // Where nothing is uncertain and nothing is shared, there is nothing to pool.
            return Ok(Some(Plan {
                courses,
                objective: worth,
                upper_bound: parts.iter().map(|part| self.plans[part].upper_bound).sum(),
            }));
        }
        portfolio.plan(Some(courses)).map(Some)
    }

    /// The most valuable known way to split a group, into its members or in two, and its worth.
    fn best_split(&self, group: &[usize]) -> Option<(Vec<Group>, f64)> {
        let with_first = self.plans.range(vec![group[0]]..vec![group[0] + 1]).map(|(part, _)| part);
        let halves =
            with_first.filter(|part| part.iter().all(|player| group.contains(player))).filter_map(|part| {
                let rest: Group = group.iter().copied().filter(|player| !part.contains(player)).collect();
                self.plans.contains_key(&rest).then(|| vec![part.clone(), rest])
            });
        let members = (group.len() > 1).then(|| group.iter().map(|&player| vec![player]).collect());
        let with_worth = |parts: Vec<Group>| {
            let worth: f64 = parts.iter().map(|part| self.plans[part].objective).sum();
            (parts, worth)
        };
        halves.chain(members).map(with_worth).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn union(&self, parts: &[Group], future: usize) -> Course {
        let mut positions = Positions::new();
        let mut by_player = BTreeMap::new();
        for part in parts {
            let course = &self.plans[part].courses[future];
            course.positions.iter().for_each(|(&bus, mw)| add_at(&mut positions, bus, mw));
            let mut operations = course.operations.iter().cloned();
            for &player in part {
                by_player
                    .insert(player, operations.by_ref().take(self.players[player].len()).collect::<Vec<_>>());
            }
        }
        Course { positions, operations: by_player.into_values().flatten().collect() }
    }
}
