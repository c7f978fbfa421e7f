//! Coalitions: who is in one, what it is worth, and the side payments that share its day's profit.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::delivery::cost_of_shedding;
use super::{Player, Portfolio, Rules};
use crate::coalition::allocation::Division;
use crate::coalition::game::{Game, MOST_EXACT_PLAYERS};
use crate::coalition::surplus::{Surplus, realised_shares};
use crate::coalition::{Group, Values};
use crate::error::Result;
use crate::results::{AllocationRow, CoalitionRow, StabilityRow};
use crate::scenario::Coalitions;
use crate::sim::core::{Accounts, Actor, Fit, MemberOf, Members, Prices, Receipts, Rows, Setting, TrueCost};
use crate::units::{Money, Mw};

/// A group of players that bids as one, and what it expects of today.
#[derive(Component, Default)]
pub(super) struct Coalition {
    pub group: Group,
    value: f64,
    surplus: Surplus,
    /// In the order of its members, like the allocations.
    standalone: Vec<f64>,
    division: Division,
}

impl Coalition {
    /// Values and divides it for the day, and checks the division against the core.
    pub(super) fn appraise(
        &mut self,
        values: &mut impl Values,
        coalitions: &Coalitions,
        seed: u64,
        day: u32,
    ) -> Result<StabilityRow> {
        let group = &self.group;
        let game = (group.len() <= MOST_EXACT_PLAYERS).then(|| Game::among(values, group)).transpose()?;
        self.division = coalitions.allocation.divide(values, group, seed)?;
        self.value = values.of(group).value;
        self.surplus = Surplus::of(values, group);
        self.standalone = group.iter().map(|&player| values.of(&[player]).value).collect();

        let objection = game.as_ref().and_then(|game| game.objection(&self.division.allocations));
        let name = |members: &Group| {
            Arc::from(coalitions.name(&members.iter().map(|&member| group[member]).collect::<Group>()))
        };
        Ok(StabilityRow {
            day,
            coalition: coalitions.name(group).into(),
            in_core: game.is_some().then_some(objection.is_none()),
            least_core_epsilon: game.map_or(Ok(None), |game| game.least_core_epsilon())?,
            would_leave: objection.as_ref().map(|objection| name(&objection.group)),
            leaving_gain: objection.map(|objection| objection.gain),
            standard_error: self.division.standard_error,
        })
    }
}

pub(super) fn save(world: &World) -> Result<Vec<Group>> {
    let Some(mut coalitions) = world.try_query::<&Coalition>() else { return Ok(Vec::new()) };
    let mut groups: Vec<Group> = coalitions.iter(world).map(|coalition| coalition.group.clone()).collect();
    groups.sort();
    Ok(groups)
}

/// Groups that never change are the scenario's own, also in a fork with other ones.
pub(super) fn restore(world: &mut World, groups: Vec<Group>, _: Fit) -> Result<()> {
    if world.resource::<Rules>().coalitions.formation != crate::scenario::FormationRule::Fixed {
        regroup(world, &groups);
    }
    Ok(())
}

/// Makes these groups, where they have two or more members, the only coalitions.
pub(super) fn regroup(world: &mut World, groups: &[Group]) {
    let standing: Vec<(Entity, Group)> = world
        .query::<(Entity, &Coalition)>()
        .iter(world)
        .map(|(entity, coalition)| (entity, coalition.group.clone()))
        .collect();
    for &(entity, _) in standing.iter().filter(|(_, group)| !groups.contains(group)) {
        world.despawn(entity);
    }
    let players: Vec<(Entity, Vec<Entity>)> = world
        .query::<(Entity, &Player, &Portfolio)>()
        .iter(world)
        .sort_by_key::<&Player, _>(|player| player.index)
        .map(|(entity, _, portfolio)| (entity, portfolio.ders.clone()))
        .collect();
    for group in
        groups.iter().filter(|&group| group.len() > 1 && !standing.iter().any(|(_, own)| own == group))
    {
        let actor = Actor::new(&world.resource::<Rules>().coalitions.name(group), "coalition");
        let portfolio =
            Portfolio::of(world, group.iter().flat_map(|&player| players[player].1.clone()).collect());
        let coalition =
            world.spawn((actor, Coalition { group: group.clone(), ..Coalition::default() }, portfolio)).id();
        for &player in group {
            world.entity_mut(players[player].0).insert(MemberOf(coalition));
        }
    }
}

/// Each member gets the profit that it would have made alone, and its share of the realised surplus.
pub(super) fn divide(
    (setting, rules, prices): (Res<Setting>, Res<Rules>, Res<Prices>),
    mut accounts: ResMut<Accounts>,
    mut rows: ResMut<Rows>,
    mut coalitions: Query<(&Actor, &Coalition, &Members, &Portfolio, &mut TrueCost)>,
    players: Query<(&Actor, &Portfolio, &TrueCost), Without<Coalition>>,
) {
    let profit_alone = |portfolio: &Portfolio| {
        let (mut receipts, mut cost) = (Receipts::default(), portfolio.cost);
        for (&bus, sold) in &portfolio.sold {
            let delivered = prices.ration(
                setting.rules().last_market(),
                bus,
                portfolio.delivered[&bus].iter().copied().map(Mw),
            );
            let positions =
                (|interval: usize| Mw(sold[interval]), |interval: usize| delivered[interval].net());
            receipts.add((setting.rules(), &prices), bus, positions, setting.rules().dual_prices);
            cost += cost_of_shedding(&setting, delivered);
        }
        receipts.total() - cost
    };
    let day = rows.0.day;
    for (actor, coalition, members, portfolio, mut own_cost) in coalitions.iter_mut().sort::<&Actor>() {
        let members: Vec<_> = members
            .iter()
            .flat_map(|member| players.get(member))
            .map(|(actor, portfolio, cost)| (actor, profit_alone(portfolio), cost.0))
            .collect();
        own_cost.0 += Money(rules.coalitions.cost_per_member * members.len() as f64);
        let profit = accounts.balance(actor) - portfolio.cost - own_cost.0;
        let realised = profit - members.iter().map(|&(_, alone, _)| alone).sum();

        let Coalition { value, surplus, standalone, division: Division { allocations, .. }, .. } = coalition;
        for (index, ((member, alone, cost), share)) in
            members.into_iter().zip(realised_shares(allocations, standalone)).enumerate()
        {
            accounts.pay(actor, member, "coalition_share", alone + realised * share + cost);
            rows.0.allocations.push(AllocationRow {
                day,
                coalition: actor.name.clone(),
                member: member.name.clone(),
                standalone: standalone[index],
                allocation: allocations[index],
            });
        }
        rows.0.coalitions.push(CoalitionRow {
            day,
            coalition: actor.name.clone(),
            value: *value,
            surplus: surplus.found,
            surplus_lower: surplus.lower,
            surplus_upper: surplus.upper,
            realised_surplus: realised.0,
        });
    }
}

pub(super) fn plugin(setup: &mut crate::sim::core::Setup) {
    use super::planning::{KnownPlans, review};
    use crate::sim::core::{Step, halt};

    setup.world.init_resource::<KnownPlans>();
    regroup(&mut setup.world, &setup.scenario.coalitions.groups);
    setup.state.custom("coalitions", save, restore).resource::<KnownPlans>("plans");
    if !setup.scenario.owners.is_empty() {
        setup.add(Step::FormCoalitions, review.pipe(halt)).add(Step::SettleCustomers, divide);
    }
}
