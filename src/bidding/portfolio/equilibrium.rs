//! The plans of all groups of a partition, where some of them move prices: a Nash equilibrium in quantities.
//!
//! Each price maker in turn takes its best plan against the others' expected injections, until none
//! changes. On a straight residual curve this game has a potential, so the turns converge (Monderer and Shapley, 1996).

use super::price_making::{Conduct, Residual};
use super::{Plan, Portfolio, Positions, Setting, net_injection, sum_of};
use crate::error::Result;
use crate::market::price_impact::ResidualCurves;

/// Steps in the residual curve can make best responses go round in a circle.
const MOST_ROUNDS: usize = 30;
/// The turns end once no group gains more than this share of its value in a round.
const SETTLED: f64 = 1e-5;

pub(crate) struct Equilibrium {
    /// In the order of the groups, like the values.
    pub plans: Vec<Plan>,
    /// Each plan's objective at the prices that all plans bring about together.
    pub values: Vec<f64>,
    /// The largest share of its value that a price maker gained by its last turn.
    pub regret: f64,
}

impl Portfolio<'_> {
    /// The mean over the futures of what a plan injects.
    pub(crate) fn expected_injection(&self, plan: &Plan) -> Positions {
        let net: Vec<Positions> =
            plan.courses.iter().map(|course| net_injection(&self.holdings, &course.operations)).collect();
        sum_of(self.setting.outlook.probabilities().into_iter().zip(&net))
    }

    /// The same portfolio, facing this residual market.
    pub(crate) fn facing<'a>(&'a self, residual: Residual<'a>) -> Portfolio<'a> {
        Portfolio { setting: Setting { residual: Some(residual), ..self.setting }, ..self.clone() }
    }
}

/// The sum of all but one of some injections.
pub(crate) fn sum_of_others(injections: &[Positions], own: usize) -> Positions {
    sum_of(
        injections
            .iter()
            .enumerate()
            .filter(|&(index, _)| index != own)
            .map(|(_, injection)| (1.0, injection)),
    )
}

impl ResidualCurves {
    /// `groups` hold every portfolio's assets between them. A price taker keeps its `known` plan, if it has one.
    pub(crate) fn equilibrium(&self, groups: &[Portfolio], known: &[Option<&Plan>]) -> Result<Equilibrium> {
        self.take_turns(groups, known, Conduct::STRATEGIC)
    }

    /// The competitive benchmark: the plans that the price makers would have if they took as given the prices that result.
    pub(crate) fn competitive_plans(
        &self,
        groups: &[Portfolio],
        known: &[Option<&Plan>],
    ) -> Result<Vec<Plan>> {
        Ok(self.take_turns(groups, known, Conduct::COMPETITIVE)?.plans)
    }

    fn take_turns(
        &self,
        groups: &[Portfolio],
        known: &[Option<&Plan>],
        conduct: Conduct,
    ) -> Result<Equilibrium> {
        let first_plan = |(group, known): (&Portfolio, &Option<&Plan>)| match known {
            _ if group.is_price_maker() => Ok(Plan::default()),
            Some(plan) => Ok((*plan).clone()),
            None => group.plan(None),
        };
        let mut plans: Vec<Plan> = groups.iter().zip(known).map(first_plan).collect::<Result<_>>()?;
        let mut injections: Vec<Positions> =
            groups.iter().zip(&plans).map(|(group, plan)| group.expected_injection(plan)).collect();
        let makers: Vec<usize> = (0..groups.len()).filter(|&index| groups[index].is_price_maker()).collect();
        let mut regret = 0.0;
        for _ in 0..if makers.len() == 1 { 1 } else { MOST_ROUNDS } {
            regret = 0.0;
            for &index in &makers {
                let others = sum_of_others(&injections, index);
                let group = groups[index].facing(Residual::new(self, &others).with_conduct(conduct));
                let start =
                    Some(std::mem::take(&mut plans[index].courses)).filter(|courses| !courses.is_empty());
                let before = start.as_deref().map(|courses| group.objective(courses));
                plans[index] = group.plan(start)?;
                let (value, least_value) = (plans[index].objective, group.hourly_turnover());
                let gain = before.map_or(f64::from(makers.len() > 1), |before| {
                    (value - before) / value.abs().max(least_value)
                });
                (regret, injections[index]) = (gain.max(regret), group.expected_injection(&plans[index]));
            }
            if regret <= SETTLED {
                break;
            }
        }
        let value = |(index, group): (usize, &Portfolio)| {
            let others = sum_of_others(&injections, index);
            let (residual, plan) = (Residual::new(self, &others), &plans[index]);
            if group.is_price_maker() {
                return group.facing(residual).objective(&plan.courses);
            }
            let intervals = group.intervals();
            let gains = injections[index].iter().flat_map(|(&bus, day)| {
                day.iter()
                    .enumerate()
                    .map(move |(interval, &mw)| residual.area(intervals, interval, bus).gain(mw))
            });
            plan.objective + gains.sum::<f64>() * intervals.length().0
        };
        let values = groups.iter().enumerate().map(value).collect();
        Ok(Equilibrium { plans, values, regret })
    }
}
