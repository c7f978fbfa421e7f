//! The price makers' plans for the day, what they would have bid as price takers, and what they could have made.

use bevy_ecs::prelude::*;

use super::{Der, ExpectedCurves, Outlooks, Player, Portfolio, Rules};
use crate::bidding::outlook::Outlook;
use crate::bidding::portfolio::equilibrium::sum_of_others;
use crate::bidding::portfolio::{self as problem, Plan, Positions, Residual, true_cost};
use crate::error::Result;
use crate::sim::core::{Actor, MemberOf, Orders, Prices, Rows, SelfDispatched, Setting, Weather};
use crate::units::{Market, Money};

type Planner<'a> = (&'a Actor, &'a mut Portfolio, &'a mut SelfDispatched, Option<&'a Player>, Has<MemberOf>);

/// Gives each price maker that trades its plan in the equilibrium among the standing groups, and
/// each one in a coalition the plan that it would have if all players were apart.
pub(super) fn plan(
    (setting, rules, outlooks, curves): (Res<Setting>, Res<Rules>, Res<Outlooks>, Res<ExpectedCurves>),
    mut rows: ResMut<Rows>,
    ders: Query<&Der>,
    mut portfolios: Query<Planner>,
) -> Result<()> {
    let Some((outlook, curves)) = outlooks.today.as_ref().zip(curves.today.as_ref()) else { return Ok(()) };
    let mut all: Vec<_> = portfolios.iter_mut().sort::<&Actor>().collect();
    let problems: Vec<problem::Portfolio> = all
        .iter()
        .map(|(_, portfolio, _, player, is_member)| problem::Portfolio {
            holdings: portfolio.holdings(|der| ders.get(der).ok()),
            risk: player.filter(|_| !is_member).map_or(rules.planning.risk, |player| player.risk),
            setting: rules.problem(&setting, outlook),
            awarded: None,
        })
        .collect();
    let as_price_takers: Vec<Plan> = all.iter().map(|(_, portfolio, ..)| portfolio.plan.clone()).collect();
    let partition = |indices: &[usize]| -> (Vec<_>, Vec<_>) {
        indices.iter().map(|&index| (problems[index].clone(), Some(&as_price_takers[index]))).unzip()
    };
    let trading: Vec<usize> = (0..all.len()).filter(|&index| !all[index].4).collect();
    let players: Vec<usize> = (0..all.len()).filter(|&index| all[index].3.is_some()).collect();

    if players.iter().any(|&index| all[index].4 && problems[index].is_price_maker()) {
        let (groups, known) = partition(&players);
        players
            .iter()
            .zip(curves.equilibrium(&groups, &known)?.plans)
            .for_each(|(&index, plan)| all[index].1.plan = plan);
    }
    let (groups, known) = partition(&trading);
    let (equilibrium, competitive) =
        (curves.equilibrium(&groups, &known)?, curves.competitive_plans(&groups, &known)?);
    rows.0.price_maker_regret = Some(equilibrium.regret);
    for ((index, plan), competitive) in trading.into_iter().zip(equilibrium.plans).zip(competitive) {
        let (problem, (_, portfolio, declared, ..)) = (&problems[index], &mut all[index]);
        if problem.is_price_maker() {
            let expected_cost = |plan: &Plan| -> f64 {
                let futures = outlook.futures.iter().zip(&plan.courses);
                futures
                    .map(|(future, course)| {
                        future.probability * true_cost(&problem.holdings, &course.operations)
                    })
                    .sum()
            };
            let extra_cost = Money(expected_cost(&competitive) - expected_cost(&plan));
            declared.declare_competitive_plan(competitive.courses[0].positions.clone(), extra_cost);
        }
        portfolio.plan = plan;
    }
    Ok(())
}

/// Sets each price maker's day-ahead positions against others, on the day's own residual curves and forecast.
pub(super) fn look_back(
    (setting, rules, outlooks, curves): (Res<Setting>, Res<Rules>, Res<Outlooks>, Res<ExpectedCurves>),
    (prices, weather): (Res<Prices>, Res<Weather>),
    ders: Query<&Der>,
    mut portfolios: Query<(Planner, &Orders), Without<MemberOf>>,
) -> Result<()> {
    let (Some(outlook), Some(expected), Some(real)) = (&outlooks.today, &curves.today, curves.latest())
    else {
        return Ok(());
    };
    let day_ahead = outlooks.at_asset_buses(prices.clearings(Market::DayAhead));
    let day = Outlook::certain(outlook.intervals, day_ahead, weather.forecast.profiles.clone())
        .looking_ahead(outlook.ahead.clone());
    let mut all: Vec<_> = portfolios.iter_mut().sort::<&Actor>().collect();
    let sold: Vec<Positions> =
        all.iter().map(|((_, portfolio, ..), orders)| portfolio.award(orders, false, &prices)).collect();
    for (index, ((_, portfolio, declared, player, _), _)) in all.iter_mut().enumerate() {
        let morning = problem::Portfolio {
            holdings: portfolio.holdings(|der| ders.get(der).ok()),
            risk: player.map_or(rules.planning.risk, |player| player.risk),
            setting: rules.problem(&setting, outlook),
            awarded: None,
        };
        if morning.is_price_maker() {
            let others = sum_of_others(&sold, index);
            let as_it_was = problem::Portfolio { setting: rules.problem(&setting, &day), ..morning.clone() };
            let bid = (&portfolio.plan, &sold[index]);
            let hindsight = as_it_was.facing(Residual::new(real, &others)).hindsight(
                &morning,
                Residual::new(expected, &others),
                bid,
            )?;
            declared.hindsight = Some(hindsight);
        }
    }
    Ok(())
}
