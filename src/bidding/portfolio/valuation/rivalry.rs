//! Values that depend on the partition: with price makers, a group is worth what it earns in the equilibrium among all groups.

use std::collections::BTreeMap;

use super::Valuation;
use super::validation::{Bidder, Market, Unseen, Validated};
use crate::bidding::portfolio::equilibrium::Equilibrium;
use crate::bidding::portfolio::{Plan, Portfolio, Positions, sum_of};
use crate::coalition::formation::Partition;
use crate::coalition::{Bounded, Group, Outsiders, Values, singles, union};
use crate::error::Result;
use crate::market::price_impact::ResidualCurves;

pub(crate) struct Rivalry<'a, 'v> {
    /// What groups would plan if they took prices as given.
    takers: &'v mut Valuation<'a>,
    /// Where players go by validated or realised values, those of price takers. Each group then adds
    /// to that value what the equilibrium adds to its planned one.
    trials: Option<&'v mut dyn Values>,
    curves: &'v ResidualCurves,
    outsiders: Outsiders,
    assumed: Partition,
    equilibria: BTreeMap<Partition, Equilibrium>,
}

impl<'a, 'v> Rivalry<'a, 'v> {
    /// It assumes at first that everyone is apart.
    pub(crate) fn new(
        takers: &'v mut Valuation<'a>,
        curves: &'v ResidualCurves,
        outsiders: Outsiders,
    ) -> Self {
        let assumed = singles(&Vec::from_iter(0..takers.players.len()));
        Self { takers, trials: None, curves, outsiders, assumed, equilibria: BTreeMap::new() }
    }

    pub(crate) fn corrected_by(self, trials: &'v mut dyn Values) -> Self {
        Self { trials: Some(trials), ..self }
    }

    /// Changes what groups expect of the players whom they leave. They must be prepared again.
    pub(crate) fn expect(&mut self, outsiders: Outsiders) {
        self.outsiders = outsiders;
    }

    /// The largest regret of any equilibrium that was found, as a share of a group's value.
    pub(crate) fn regret(&self) -> f64 {
        self.equilibria.values().map(|equilibrium| equilibrium.regret).fold(0.0, f64::max)
    }

    fn solve(&mut self, partition: Partition) -> Result<()> {
        if self.equilibria.contains_key(&partition) {
            return Ok(());
        }
        let groups: Vec<Portfolio> = partition.iter().map(|group| self.takers.portfolio(group)).collect();
        let is_taker: Vec<bool> = groups.iter().map(|group| !group.is_price_maker()).collect();
        let takers = || partition.iter().zip(&is_taker);
        self.takers.prepare(
            &takers().filter(|(_, is_taker)| **is_taker).map(|(group, _)| group.clone()).collect::<Vec<_>>(),
        )?;
        let known: Vec<Option<&Plan>> =
            takers().map(|(group, is_taker)| is_taker.then(|| self.takers.plan(group))).collect();
        let equilibrium = self.curves.equilibrium(&groups, &known)?;
        self.equilibria.insert(partition, equilibrium);
        Ok(())
    }

    /// A group's plan and its value before fees, in a partition that has been solved.
    fn outcome(&self, partition: &Partition, group: &[usize]) -> (&Plan, f64) {
        let (equilibrium, index) =
            (&self.equilibria[partition], partition.partition_point(|other| other[..] < *group));
        (&equilibrium.plans[index], equilibrium.values[index])
    }

    /// Tries the bids of a group in the assumed partition, and those that its members would make if all
    /// players were apart. Both meet the prices that the assumed partition brings about.
    pub(crate) fn validate(&mut self, group: &[usize], unseen: Unseen) -> Result<Validated> {
        let apart = singles(&union(&self.assumed));
        self.solve(self.assumed.clone())?;
        self.solve(apart.clone())?;
        let bidder = |partition: &Partition, group: &[usize]| -> Bidder {
            (self.takers.portfolio(group), self.outcome(partition, group).0)
        };
        let injections: Vec<Positions> = self
            .assumed
            .iter()
            .map(|group| bidder(&self.assumed, group))
            .map(|(own, plan)| own.expected_injection(plan))
            .collect();
        let traded = sum_of(injections.iter().map(|injection| (1.0, injection)));
        let members: Vec<Bidder> = group.iter().map(|&member| bidder(&apart, &[member])).collect();
        let market = Market { curves: self.curves, traded: &traded };
        self.takers.compare(&bidder(&self.assumed, group), &members, unseen, Some(market))
    }
}

impl Values for Rivalry<'_, '_> {
    fn prepare(&mut self, groups: &[Group]) -> Result<()> {
        for group in groups.iter().chain(&singles(&groups.concat())) {
            self.solve(self.outsiders.after(&self.assumed, group))?;
        }
        if let Some(trials) = &mut self.trials {
            trials.prepare(groups)?;
            self.takers.prepare(groups)?;
        }
        Ok(())
    }

    /// The bound is on the group's best response to the others' plans.
    fn of(&self, group: &[usize]) -> Bounded {
        let (plan, value) = self.outcome(&self.outsiders.after(&self.assumed, group), group);
        let correction =
            self.trials.as_ref().map_or(0.0, |trials| trials.of(group).value - self.takers.of(group).value);
        let value = value - self.takers.fees(group.len()) + correction;
        Bounded { value, bound: value + (plan.upper_bound - plan.objective) }
    }

    fn small_amount(&self, group: &[usize]) -> f64 {
        self.takers.small_amount(group)
    }

    fn error(&self, before: &[Group], after: &[Group]) -> f64 {
        self.trials.as_ref().map_or(0.0, |trials| trials.error(before, after))
    }

    /// No cheap estimate covers market power, so a merger with a price maker is valued in full.
    fn estimate_merger(&mut self, parts: &[Group]) -> Result<f64> {
        let merged = union(parts);
        if self.takers.portfolio(&merged).is_price_maker() {
            self.prepare(&[parts, std::slice::from_ref(&merged)].concat())?;
            return Ok(self.of(&merged).value - parts.iter().map(|part| self.of(part).value).sum::<f64>());
        }
        let values: &mut dyn Values = match &mut self.trials {
            Some(trials) => *trials,
            None => self.takers,
        };
        values.prepare(parts)?;
        values.estimate_merger(parts)
    }

    fn depends_on_partition(&self) -> bool {
        true
    }

    fn assume(&mut self, partition: &[Group]) {
        self.assumed = partition.to_vec();
        self.assumed.sort();
    }
}
