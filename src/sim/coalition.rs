//! Coalitions: what one is worth beside its members, and the side payments that share its day's profit.

use bevy_ecs::prelude::*;

use super::actor::{Actor, TrueCost};
use super::clock::Given;
use super::iso::Prices;
use super::portfolio::Trader;
use super::record::Rows;
use super::settlement::{Accounts, Receipts};
use crate::bidding::portfolio::valuation::Valuation;
use crate::coalition::game::{Game, subsets};
use crate::coalition::surplus::{Bounded, Surplus, realised_shares};
use crate::results::{AllocationRow, CoalitionRow};
use crate::scenario::Scenario;
use crate::units::{Money, Mw};

/// What a coalition expects of today. Its lists are in the order of its members.
#[derive(Component, Default)]
pub(super) struct Coalition {
    value: f64,
    surplus: Surplus,
    standalone: Vec<f64>,
    allocations: Vec<f64>,
}

#[derive(Component)]
#[relationship(relationship_target = Members)]
pub(super) struct MemberOf(Entity);

/// In the order of the scenario's players.
#[derive(Component)]
#[relationship_target(relationship = MemberOf)]
pub(super) struct Members(Vec<Entity>);

impl Coalition {
    /// Every subset of `group` must have its plan.
    pub(super) fn valued(valuation: &Valuation, group: &[usize], cost_per_member: f64) -> Self {
        let worth = |players: &[usize]| {
            let (plan, cost) = (
                valuation.plan(players),
                if players.len() > 1 { cost_per_member * players.len() as f64 } else { 0.0 },
            );
            Bounded { value: plan.objective - cost, bound: plan.upper_bound - cost }
        };
        let apart: Vec<Bounded> = group.iter().map(|&player| worth(&[player])).collect();
        Self {
            value: worth(group).value,
            surplus: Surplus::new(worth(group), &apart),
            standalone: apart.iter().map(|member| member.value).collect(),
            allocations: Game::new(group.len(), subsets(group).iter().map(|players| worth(players).value))
                .shapley(),
        }
    }
}

pub(super) fn spawn(world: &mut World, scenario: &Scenario, players: &[Entity]) {
    for group in &scenario.coalitions.groups {
        let members: Vec<Entity> = group.iter().map(|&player| players[player]).collect();
        let names: Vec<&str> =
            members.iter().filter_map(|&member| world.get::<Actor>(member)).map(Actor::name).collect();
        let ders = members
            .iter()
            .filter_map(|&member| world.get::<Trader>(member))
            .flat_map(|trader| trader.ders.clone())
            .collect();
        let actor = Actor::new(&names.join("+"), "coalition");
        let coalition = world.spawn((actor, Coalition::default(), Trader::of(ders))).id();
        for member in members {
            world.entity_mut(member).insert(MemberOf(coalition));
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
        let mut receipts = Receipts::default();
        for (&bus, sold) in trader.positions() {
            receipts.add(
                &prices,
                bus,
                sold.map(Mw),
                given.rules.real_time.then(|| trader.delivered[&bus].map(Mw)),
                given.rules.dual_prices,
            );
        }
        receipts.total() - trader.cost
    };
    let day = rows.0.day;
    for (actor, coalition, members, trader, mut own_cost) in coalitions.iter_mut().sort::<&Actor>() {
        let members: Vec<_> = members
            .iter()
            .flat_map(|member| players.get(member))
            .map(|(actor, trader, cost)| (actor, profit_alone(trader), cost.0))
            .collect();
        own_cost.0 = Money(given.coalitions.cost_per_member * members.len() as f64);
        let profit = accounts.ledger.balance(&actor.name) - trader.cost - own_cost.0;
        let realised = profit - members.iter().map(|&(_, alone, _)| alone).sum();

        let Coalition { value, surplus, standalone, allocations } = coalition;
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
