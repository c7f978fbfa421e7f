//! Coalitions: who is in one, what it is worth, and the side payments that share its day's profit.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::actor::{Actor, TrueCost};
use super::clock::Given;
use super::iso::Prices;
use super::portfolio::{Player, Trader, cost_of_shedding};
use super::record::Rows;
use super::settlement::{Accounts, Receipts};
use crate::coalition::allocation::Division;
use crate::coalition::game::{Game, MOST_EXACT_PLAYERS};
use crate::coalition::surplus::{Surplus, realised_shares};
use crate::coalition::{Group, Values};
use crate::error::Result;
use crate::market::energy::Award;
use crate::results::{AllocationRow, CoalitionRow, StabilityRow};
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

#[derive(Component)]
#[relationship(relationship_target = Members)]
pub(super) struct MemberOf(Entity);

/// In the order of the scenario's players.
#[derive(Component)]
#[relationship_target(relationship = MemberOf)]
pub(super) struct Members(Vec<Entity>);

impl Coalition {
    /// Values and divides it for the day, and checks the division against the core.
    pub(super) fn appraise(
        &mut self,
        values: &mut impl Values,
        given: &Given,
        day: u32,
    ) -> Result<StabilityRow> {
        let (group, coalitions) = (&self.group, &given.coalitions);
        let game = (group.len() <= MOST_EXACT_PLAYERS).then(|| Game::among(values, group)).transpose()?;
        self.division = coalitions.allocation.divide(values, group, given.calendar().seed)?;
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
        .query::<(Entity, &Player, &Trader)>()
        .iter(world)
        .sort_by_key::<&Player, _>(|player| player.0)
        .map(|(entity, _, trader)| (entity, trader.ders.clone()))
        .collect();
    for group in
        groups.iter().filter(|&group| group.len() > 1 && !standing.iter().any(|(_, own)| own == group))
    {
        let actor = Actor::new(&world.resource::<Given>().coalitions.name(group), "coalition");
        let trader = Trader::of(group.iter().flat_map(|&player| players[player].1.clone()).collect());
        let coalition =
            world.spawn((actor, Coalition { group: group.clone(), ..Coalition::default() }, trader)).id();
        for &player in group {
            world.entity_mut(players[player].0).insert(MemberOf(coalition));
        }
    }
}

/// Each member gets the profit that it would have made alone, and its share of the realised surplus.
pub(super) fn divide(
    given: Res<Given>,
    prices: Res<Prices>,
    mut accounts: ResMut<Accounts>,
    mut rows: ResMut<Rows>,
    mut coalitions: Query<(&Actor, &Coalition, &Members, &Trader, &mut TrueCost)>,
    players: Query<(&Actor, &Trader, &TrueCost), Without<Coalition>>,
) {
    let profit_alone = |trader: &Trader| {
        let (mut receipts, mut cost) = (Receipts::default(), trader.cost);
        for (&bus, sold) in &trader.sold {
            let delivered = prices.ration(given.rules.last_market(), bus, &trader.delivered[&bus]);
            receipts.add(
                &prices,
                bus,
                sold.map(Mw),
                given.rules.real_time.then(|| delivered.map(Award::net)),
                given.rules.dual_prices,
            );
            cost += cost_of_shedding(&given, delivered);
        }
        receipts.total() - cost
    };
    let day = rows.0.day;
    for (actor, coalition, members, trader, mut own_cost) in coalitions.iter_mut().sort::<&Actor>() {
        let members: Vec<_> = members
            .iter()
            .flat_map(|member| players.get(member))
            .map(|(actor, trader, cost)| (actor, profit_alone(trader), cost.0))
            .collect();
        own_cost.0 += Money(given.coalitions.cost_per_member * members.len() as f64);
        let profit = accounts.ledger.balance(&actor.name) - trader.cost - own_cost.0;
        let realised = profit - members.iter().map(|&(_, alone, _)| alone).sum();

        let Coalition { value, surplus, standalone, division: Division { allocations, .. }, .. } = coalition;
        for (index, ((member, alone, cost), share)) in
            members.into_iter().zip(realised_shares(allocations, standalone)).enumerate()
        {
            accounts.ledger.pay(
                &actor.name,
                &member.name,
                "coalition_share",
                alone + realised * share + cost,
            );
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
