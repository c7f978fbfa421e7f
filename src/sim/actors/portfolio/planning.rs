//! What each player and each coalition will bid on the morning's outlook, and what the coalitions expect of it.

use bevy_ecs::prelude::*;

use super::coalition::{Agreements, Coalition, partition};
use super::outlook::PriceResponse;
use super::{Der, ExpectedCurves, Outlooks, Player, Portfolio, Rules};
use crate::bidding::outlook::{Draw, Outlook};
use crate::bidding::portfolio::valuation::rivalry::Rivalry;
use crate::bidding::portfolio::valuation::validation::Unseen;
use crate::bidding::portfolio::valuation::{Plans, Valuation};
use crate::bidding::portfolio::{self as problem, Holding, Plan, Positions, sum_of};
use crate::coalition::Values;
use crate::error::Result;
use crate::sim::core::{Actor, MemberOf, Rows, SavedState, Setting, Today};

/// What the review found serves the bids, and what has not changed serves tomorrow.
#[derive(Resource, Default)]
pub(super) struct KnownPlans(pub Plans);

pub(super) fn valuation<'a>(
    (setting, rules): (&Setting, &Rules),
    outlook: &'a Outlook,
    holdings: &'a [Vec<Holding<'a>>],
    plans: &'a mut Plans,
) -> Valuation<'a> {
    Valuation::new(
        holdings,
        rules.planning.risk,
        rules.problem(setting, outlook),
        rules.coalitions.cost_per_member,
        plans,
    )
}

pub(super) fn unseen<'a>(setting: &Setting, draws: &'a [Draw]) -> Unseen<'a> {
    Unseen { draws, dual_prices: setting.rules().dual_prices, limits: setting.rules().limits }
}

pub(super) fn plan(
    (setting, rules, today, outlooks): (Res<Setting>, Res<Rules>, Res<Today>, Res<Outlooks>),
    (mut plans, mut rows): (ResMut<KnownPlans>, ResMut<Rows>),
    (agreements, curves, response): (Res<Agreements>, Res<ExpectedCurves>, Res<PriceResponse>),
    ders: Query<&Der>,
    mut players: Query<(&Player, &mut Portfolio, Has<MemberOf>)>,
    mut coalitions: Query<(&Actor, &mut Coalition, &mut Portfolio), Without<Player>>,
) -> Result<()> {
    let Some(outlook) = &outlooks.today else { return Ok(()) };
    let mut players: Vec<_> = players.iter_mut().sort_by_key::<&Player, _>(|player| player.index).collect();
    let holdings: Vec<Vec<Holding>> =
        players.iter().map(|(_, portfolio, _)| portfolio.holdings(|der| ders.get(der).ok())).collect();
    let mut values = valuation((&setting, &rules), outlook, &holdings, &mut plans.0);

    let own_risk = |player: &Player, is_member: bool| {
        Some(player.risk).filter(|&risk| !is_member && risk != rules.planning.risk)
    };
    let common = players.iter().filter(|(player, _, is_member)| own_risk(player, *is_member).is_none());
    values.prepare(&common.map(|(player, ..)| vec![player.index]).collect::<Vec<_>>())?;
    for (own, portfolio, is_member) in &mut players {
        let player = own.index;
        portfolio.plan = match own_risk(own, *is_member) {
            None => values.plan(&[player]).clone(),
            Some(risk) => problem::Portfolio { risk, ..values.portfolio(&[player]) }.plan(None)?,
        };
    }
    let partition = partition(coalitions.iter().map(|(_, coalition, _)| coalition), holdings.len());
    let (terms, when) = ((&rules.coalitions, &*agreements), (setting.calendar().seed, today.day()));
    let mut coalitions: Vec<_> = coalitions.iter_mut().sort::<&Actor>().collect();
    let scenarios = if coalitions.is_empty() { 0 } else { rules.planning.validation_scenarios };
    if let Some(curves) = &curves.today {
        // The residual curves move the prices of these draws.
        let draws = outlooks.draws(&setting, scenarios, &response, &Positions::new());
        let unseen = (!draws.is_empty()).then(|| unseen(&setting, &draws));
        let mut rivals = Rivalry::new(&mut values, curves, rules.coalitions.outsiders);
        for (_, coalition, _) in &mut coalitions {
            rows.0.stability.push(coalition.appraise(&mut rivals, terms, &partition, when)?);
            coalition.validated =
                unseen.map(|unseen| rivals.validate(&coalition.group, unseen)).transpose()?;
        }
    }
    for (_, coalition, portfolio) in &mut coalitions {
        if curves.today.is_none() {
            rows.0.stability.push(coalition.appraise(&mut values, terms, &partition, when)?);
        } else {
            // A price maker's plan as a price taker is replaced later in the step.
            values.prepare(std::slice::from_ref(&coalition.group))?;
        }
        portfolio.plan = values.plan(&coalition.group).clone();
    }
    if curves.today.is_none() && scenarios > 0 {
        let alone =
            players.iter().filter(|(.., is_member)| !is_member).map(|(_, portfolio, _)| &portfolio.plan);
        let plans = alone.chain(coalitions.iter().map(|(.., portfolio)| &portfolio.plan));
        let draws = outlooks.draws(&setting, scenarios, &response, &expected_sales(plans, outlook));
        for (_, coalition, _) in &mut coalitions {
            coalition.validated = Some(values.validate(&coalition.group, unseen(&setting, &draws))?);
        }
    }
    Ok(())
}

/// The sum of some plans' day-ahead positions, as a mean over the outlook's scenarios.
fn expected_sales<'a>(plans: impl Iterator<Item = &'a Plan>, outlook: &Outlook) -> Positions {
    let courses = plans.flat_map(|plan| outlook.futures.iter().zip(&plan.courses));
    sum_of(courses.map(|(future, course)| (future.probability, &course.positions)))
}

impl SavedState for KnownPlans {
    type Saved = Plans;

    fn save(&self) -> Self::Saved {
        self.0.clone()
    }

    fn restore(&mut self, plans: Plans) {
        self.0 = plans;
    }
}
