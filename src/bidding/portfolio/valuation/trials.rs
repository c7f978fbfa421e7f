//! Groups valued by trial: each plans on several mornings, and is judged on how those days turn out.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Valuation;
use super::estimate::estimate_merger;
use super::outcomes::Outcomes;
use super::validation::Unseen;
use crate::coalition::{Bounded, Group, Values, singles};
use crate::error::Result;
use crate::math::risk::Risk;

pub(crate) struct Trials<'a> {
    /// For each day, the plans made on its morning and the scenarios that they are tried on. There is at least one.
    days: Vec<(Valuation<'a>, Unseen<'a>)>,
    /// Whether the scenarios are a random sample, and not what really happened.
    is_sample: bool,
    outcomes: BTreeMap<Group, Outcomes>,
}

impl<'a> Trials<'a> {
    /// On days like the coming ones, each with a sample of scenarios.
    pub(crate) fn on_samples(days: Vec<(Valuation<'a>, Unseen<'a>)>) -> Self {
        Self { days, is_sample: true, outcomes: BTreeMap::new() }
    }

    /// On past days, each with the one way in which it went.
    pub(crate) fn on_history(days: Vec<(Valuation<'a>, Unseen<'a>)>) -> Self {
        Self { is_sample: false, ..Self::on_samples(days) }
    }

    /// The players, their attitude to risk and the fees are the same on every day.
    fn first(&self) -> &Valuation<'a> {
        &self.days[0].0
    }

    fn risk(&self) -> Risk {
        self.first().risk
    }

    fn outcomes_of(&self, groups: &[Group]) -> Vec<&Outcomes> {
        groups.iter().map(|group| &self.outcomes[group]).collect()
    }
}

impl Values for Trials<'_> {
    fn prepare(&mut self, groups: &[Group]) -> Result<()> {
        let mut new: Vec<Group> = groups.iter().cloned().chain(singles(&groups.concat())).collect();
        new.retain(|group| !self.outcomes.contains_key(group));
        new.sort();
        new.dedup();
        if new.is_empty() {
            return Ok(());
        }
        let planned: Vec<Result<()>> =
            self.days.par_iter_mut().map(|(plans, _)| plans.prepare(&new)).collect();
        planned.into_iter().collect::<Result<()>>()?;
        let try_out = |group: &Group| {
            let days = self.days.iter().map(|(plans, unseen)| unseen.outcomes(&plans.bidder(group), None));
            Ok(Outcomes::new(&self.first().portfolio(group).holdings, days.collect::<Result<_>>()?))
        };
        let outcomes: Vec<Result<Outcomes>> = new.par_iter().map(try_out).collect();
        for (group, outcomes) in new.into_iter().zip(outcomes) {
            self.outcomes.insert(group, outcomes?);
        }
        Ok(())
    }

    /// The value is that of the plans as found, so the solver's bound says nothing of it.
    fn of(&self, group: &[usize]) -> Bounded {
        let value = self.outcomes[group].value(self.risk()) - self.first().fees(group.len());
        Bounded { value, bound: value }
    }

    fn small_amount(&self, group: &[usize]) -> f64 {
        self.first().small_amount(group)
    }

    fn error(&self, before: &[Group], after: &[Group]) -> f64 {
        if !self.is_sample {
            return 0.0;
        }
        Outcomes::error(&self.outcomes_of(before), &self.outcomes_of(after), self.risk())
    }

    fn estimate_merger(&mut self, parts: &[Group]) -> Result<f64> {
        Ok(estimate_merger(&self.outcomes_of(parts), self.risk()) - self.first().added_fees(parts))
    }

    /// Dual prices belong to plans, so these are the means of the days' planned gains.
    fn dual_gains(&mut self, group: &[usize]) -> Result<Vec<f64>> {
        let (mut means, days) = (vec![0.0; group.len()], self.days.len() as f64);
        for (plans, _) in &mut self.days {
            means.iter_mut().zip(plans.dual_gains(group)?).for_each(|(mean, gain)| *mean += gain / days);
        }
        Ok(means)
    }
}
